"""Sums over the spacings of complete samples.

D_i = (n - i + 1)(x_i - x_(i-1)) is the i-th normalised spacing.
"""

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty, zeros
from mcengine.kernels.elementary import LN2, log2
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import LANES, count_to_real, load, maximum, minimum, splat, store, where
from mcengine.kernels.sums import TOLERANCE


@kernel
def mean_log_window(tiles: Floats, scale: Floats, m: int) -> Floats:
    """Return each sample's average of ln(Y_(i+m) - Y_(i-m)), as in the entropy estimate of Vasicek (1976).

    Y is time · scale, where `scale` has one value per sample. Indices beyond the sample are moved to its
    ends. A spacing of 0 makes the result -inf.
    """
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
def _spacing_bounds(tiles: Floats, tile: int, bounds: Floats) -> None:
    """Fill `bounds`, of shape (2n, LANES), with lower and then upper bounds on one tile's D_i.

    The bounds allow for the tolerance for ties. Two spacings whose bounds overlap count as equal.
    """
    n, previous = tiles.shape[1], splat(0.0)
    for i in range(n):
        time = load(tiles, tile * n + i)
        spacing, slack = (time - previous) * (n - i), time * (TOLERANCE / 2 * (n - i))
        store(bounds, i, spacing - slack)
        store(bounds, n + i, spacing + slack)
        previous = time


@kernel
def falling_in_lanes(tiles: Floats) -> Floats:
    """For each sample, count the pairs i < j with D_i > D_j. A tie counts ½.

    This is the direct O(n²) loop, on LANES samples at once. It is the faster kernel for small samples.
    """
    count, n, _ = tiles.shape
    out, bounds = empty(count * LANES), empty((2 * n, LANES))
    for tile in range(count):
        _spacing_bounds(tiles, tile, bounds)
        twice_count = splat(0)
        for j in range(1, n):
            low, high = load(bounds, j), load(bounds, n + j)
            for i in range(j):
                twice_count = twice_count - (load(bounds, i) > high) - (load(bounds, n + i) >= low)
        store(out, tile, count_to_real(twice_count) * 0.5)
    return out


@inline
def _count_inversions(left: Floats, right: Floats, start: int, middle: int, stop: int) -> int:
    """Count the pairs with left[i] > right[j], where start <= i < middle <= j < stop.

    Both of those runs must be in increasing order.
    """
    pairs, j = 0, middle
    for i in range(start, middle):
        while j < stop and right[j] < left[i]:
            j += 1
        pairs += j - middle
    return pairs


@inline
def _merge(values: Floats, buffer: Floats, start: int, middle: int, stop: int) -> None:
    """Merge the ordered runs values[start:middle] and values[middle:stop] in place."""
    i, j = start, middle
    for k in range(start, stop):
        from_left = j == stop or (i < middle and values[i] <= values[j])
        buffer[k] = values[i if from_left else j]
        i, j = i + from_left, j + (not from_left)
    for k in range(start, stop):
        values[k] = buffer[k]


@kernel
def falling_by_merging(tiles: Floats, samples: int) -> Floats:
    """Count the pairs of `falling_in_lanes` for the first `samples` samples, by an O(n log n) merge sort."""
    count, n, _ = tiles.shape
    out, bounds = zeros(count * LANES), empty((2 * n, LANES))
    # `high` is raised to the next float, so that > serves for ≥.
    low, high, buffer = empty(n), empty(n), empty(n)
    for sample in range(samples):
        if sample % LANES == 0:
            _spacing_bounds(tiles, sample // LANES, bounds)
        for i in range(n):
            low[i], high[i] = bounds[i, sample % LANES], np.nextafter(bounds[n + i, sample % LANES], np.inf)
        twice_count, width = 0, 1
        while width < n:
            for start in range(0, n - width, 2 * width):
                middle, stop = start + width, minimum(start + 2 * width, n)
                twice_count += _count_inversions(low, high, start, middle, stop) + _count_inversions(
                    high, low, start, middle, stop
                )
                _merge(low, buffer, start, middle, stop)
                _merge(high, buffer, start, middle, stop)
            width *= 2
        out[sample] = twice_count / 2
    return out


def falling_pairs(tiles: Floats, samples: int) -> Floats:
    """Return the count of Proschan and Pyke (1967), by the kernel that is faster at this n."""
    return falling_in_lanes(tiles) if tiles.shape[1] <= 2500 else falling_by_merging(tiles, samples)
