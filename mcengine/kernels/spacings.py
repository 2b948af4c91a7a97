"""Sums over the spacings of complete samples."""

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty, zeros
from mcengine.kernels.elementary import LN2, log2
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import LANES, count_to_real, load, maximum, minimum, splat, store, where
from mcengine.kernels.sums import TOLERANCE


@kernel
def mean_log_window(tiles: Floats, scale: Floats, m: int) -> Floats:
    """The average of ln(Y_(i+m) - Y_(i-m)), with the indices kept within the sample."""
    count, n, _ = tiles.shape
    out = empty(count * LANES)
    for tile in range(count):
        sum_ = splat(0.0)
        for i in range(n):
            width = load(tiles, tile * n + minimum(i + m, n - 1)) - load(tiles, tile * n + maximum(i - m, 0))
            sum_ = sum_ + where(width > 0.0, log2(width * load(scale, tile)), -np.inf)
        store(out, tile, sum_ * (LN2 / n))
    return out


@kernel
def _bounds(tiles: Floats, tile: int, bounds: Floats) -> None:
    """Below and above each normalised spacing, by the tolerance for ties. Two that overlap are equal."""
    n, previous = tiles.shape[1], splat(0.0)
    for i in range(n):
        time = load(tiles, tile * n + i)
        spacing, slack = (time - previous) * (n - i), time * (TOLERANCE / 2 * (n - i))
        store(bounds, i, spacing - slack)
        store(bounds, n + i, spacing + slack)
        previous = time


@kernel
def falling_in_lanes(tiles: Floats) -> Floats:
    """The number of i < j with D_i > D_j, a tie counting ½. For small samples."""
    count, n, _ = tiles.shape
    out, bounds = empty(count * LANES), empty((2 * n, LANES))
    for tile in range(count):
        _bounds(tiles, tile, bounds)
        halves = splat(0)
        for j in range(1, n):
            low, high = load(bounds, j), load(bounds, n + j)
            for i in range(j):
                halves = halves - (load(bounds, i) > high) - (load(bounds, n + i) >= low)
        store(out, tile, count_to_real(halves) * 0.5)
    return out


@inline
def _above(left: Floats, right: Floats, start: int, middle: int, stop: int) -> int:
    """The pairs with a value of `left` before `middle` above one of `right` after it. Both runs rise."""
    pairs, j = 0, middle
    for i in range(start, middle):
        while j < stop and right[j] < left[i]:
            j += 1
        pairs += j - middle
    return pairs


@inline
def _merge(values: Floats, spare: Floats, start: int, middle: int, stop: int) -> None:
    i, j = start, middle
    for k in range(start, stop):
        from_left = j == stop or (i < middle and values[i] <= values[j])
        spare[k] = values[i if from_left else j]
        i, j = i + from_left, j + (not from_left)
    for k in range(start, stop):
        values[k] = spare[k]


@kernel
def falling_by_merging(tiles: Floats, samples: int) -> Floats:
    """The same for the first `samples` samples, in O(n log n)."""
    count, n, _ = tiles.shape
    out, bounds = zeros(count * LANES), empty((2 * n, LANES))
    # `high` is raised by a bit, so that > serves for ≥.
    low, high, spare = empty(n), empty(n), empty(n)
    for sample in range(samples):
        if sample % LANES == 0:
            _bounds(tiles, sample // LANES, bounds)
        for i in range(n):
            low[i], high[i] = bounds[i, sample % LANES], np.nextafter(bounds[n + i, sample % LANES], np.inf)
        halves, width = 0, 1
        while width < n:
            for start in range(0, n - width, 2 * width):
                middle, stop = start + width, minimum(start + 2 * width, n)
                halves += _above(low, high, start, middle, stop) + _above(high, low, start, middle, stop)
                _merge(low, spare, start, middle, stop)
                _merge(high, spare, start, middle, stop)
            width *= 2
        out[sample] = halves / 2
    return out


def falling_pairs(tiles: Floats, samples: int) -> Floats:
    """The count, by the kernel that is faster at this size."""
    return falling_in_lanes(tiles) if tiles.shape[1] <= 2500 else falling_by_merging(tiles, samples)
