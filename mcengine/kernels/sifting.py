"""Reducing many simulated values to counts and a few kept values, for tallies and screens.

A window is an interval of values that may hold a wanted quantile. `windows` has a row (low, high) for each
one, and both ends belong to the window.
"""

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.kernels.arrays import empty
from mcengine.kernels.jit import kernel
from mcengine.kernels.simd import (
    LANES,
    count_true,
    lanes_of,
    load_at,
    lowest_bit,
    maximum,
    minimum,
    splat,
    store_at,
    where,
)


@kernel
def sift(values: Floats, windows: Floats, above: Integers, kept: Floats) -> tuple[int, int]:
    """Add to above[w] the number of `values` above window w, and copy those inside any window to `kept`.

    Return how many values were kept, and how many are -inf, which stands for an undefined statistic.
    """
    size = undefined = 0
    padded = empty(LANES)
    for start in range(0, values.size, LANES):
        if start + LANES <= values.size:
            chunk = load_at(values, start)
        else:
            store_at(padded, 0, splat(np.nan))
            for i in range(start, values.size):
                padded[i - start] = values[i]
            chunk = load_at(padded, 0)
        undefined += count_true(chunk <= -np.inf)
        inside = splat(0)
        for w in range(windows.shape[0]):
            above[w] += count_true(chunk > windows[w, 1])
            inside = inside | ((chunk >= windows[w, 0]) & (chunk <= windows[w, 1]))
        chosen = lanes_of(inside)
        while chosen:
            kept[size] = values[start + lowest_bit(chosen)]
            size, chosen = size + 1, chosen & (chosen - 1)
    return size, undefined


@kernel
def mark_unsettled(one: Floats, other: Floats, windows: Floats, marks: Floats) -> None:
    """Add 1 to the mark of each sample whose bounds overlap a window or are not finite.

    The statistic of such a sample must be computed exactly. `one` and `other` are the two bounds, in either
    order. They and `marks` have one value per sample.
    """
    for start in range(0, marks.size, LANES):
        a, b = load_at(one, start), load_at(other, start)
        low, high = minimum(a, b), maximum(a, b)
        settled = (a - b) * 0.0 <= 0.0  # This is false if either end is infinite or NaN.
        for w in range(windows.shape[0]):
            settled = settled & ((high < windows[w, 0]) | (low > windows[w, 1]))
        store_at(marks, start, load_at(marks, start) + where(settled, 0.0, 1.0))


@kernel
def gather(tiles: Floats, chosen: Integers, out: Floats, first: int) -> None:
    """Copy the samples with the `chosen` numbers from `tiles` to `out`, starting at its sample `first`.

    The last of them is repeated to fill its tile.
    """
    for place in range(first, -(-(first + chosen.size) // LANES) * LANES):
        sample = np.uint64(chosen[minimum(place - first, chosen.size - 1)])
        tile, lane = sample >> np.uint64(4), sample & np.uint64(LANES - 1)
        to_tile, to_lane = np.uint64(place >> 4), np.uint64(place & (LANES - 1))
        for i in range(np.uint64(tiles.shape[1])):
            out[to_tile, i, to_lane] = tiles[tile, i, lane]
