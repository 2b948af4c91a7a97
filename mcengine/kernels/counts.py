"""The counts behind the NBU test of Hollander and Proschan (1972) and the test of Deshpande (1983).

Both are for complete samples. A comparison of vectors gives -1 where it holds, so the kernels count by
subtracting.
"""

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty, empty_indices, empty_words, zeros
from mcengine.kernels.jit import kernel
from mcengine.kernels.ranks import fill_table, rank, table_size
from mcengine.kernels.simd import LANES, count_to_real, load, minimum, splat, store
from mcengine.kernels.sums import STRICT, TOLERANCE

# A time multiplied by this is at the top of its tolerance for ties, as by STRICT it is at the bottom.
_LENIENT = 1.0 / (1.0 - TOLERANCE)


@kernel
def ordered_triples_in_lanes(tiles: Floats) -> Floats:
    """For each sample, count the triples i < j < k with x_k > x_i + x_j. An equality counts ½.

    This is the direct O(n³) loop, on LANES samples at once. It is the faster kernel for small samples.
    """
    count, n, _ = tiles.shape
    out = empty(count * LANES)
    for tile in range(count):
        first = tile * n
        twice_count = splat(0)
        for j in range(first + 1, first + n - 1):
            for k in range(j + 1, first + n):
                gap_low = load(tiles, k) * STRICT - load(tiles, j)
                gap_high = load(tiles, k) * _LENIENT - load(tiles, j)
                for i in range(first, j):
                    twice_count = twice_count - (load(tiles, i) < gap_low) - (load(tiles, i) <= gap_high)
        store(out, tile, count_to_real(twice_count) * 0.5)
    return out


@kernel
def ordered_triples_by_ranks(tiles: Floats, samples: int) -> Floats:
    """Count the triples of `ordered_triples_in_lanes` in O(n²), for the first `samples` samples.

    For each pair j < k, the number of i is read from the rank of x_k - x_j. Ranks are taken among the
    distinct times, so that ties do not slow the search. Once x_k > 2 x_j, every i counts.
    """
    count, n, _ = tiles.shape
    out = zeros(count * LANES)
    x, distinct, table = empty(n + 1), empty(n + 1), empty_indices(table_size(n))
    count_below, x[n] = empty_words(n + 1), np.inf
    for sample in range(samples):
        distinct_count = 0
        for i in range(n):
            x[i] = distinct[distinct_count] = tiles[sample // LANES, i, sample % LANES]
            count_below[distinct_count] = i
            distinct_count += i == 0 or x[i] > x[i - 1]
        distinct[distinct_count], count_below[distinct_count] = np.inf, n
        grid = fill_table(table, distinct, distinct_count)
        twice_count = np.uint64(0)
        for j in range(1, n - 1):
            middle, k = x[j], np.uint64(j + 1)
            while x[k] * STRICT - middle <= middle:
                exceeded = reached = rank(table, grid, distinct, x[k] * STRICT - middle)
                while distinct[reached] <= x[k] * _LENIENT - middle:
                    reached += np.uint64(1)
                twice_count += count_below[exceeded] + np.uint64(minimum(count_below[reached], j))
                k += np.uint64(1)
            twice_count += np.uint64(2 * j) * (np.uint64(n) - k)
        out[sample] = twice_count / 2
    return out


@kernel
def pairs_in_lanes(tiles: Floats, ratio: float) -> Floats:
    """For each sample, count the ordered pairs i ≠ j with x_i > ratio · x_j, where ratio < 1.

    This is the direct O(n²) loop, on LANES samples at once. It is the faster kernel for small samples.
    """
    count, n, _ = tiles.shape
    out = empty(count * LANES)
    for tile in range(count):
        first = tile * n
        pairs = splat(0)
        for j in range(first + 1, first + n):
            bound = load(tiles, j) * (ratio * (1.0 + TOLERANCE))
            # A positive time exceeds `ratio` times each earlier one.
            pairs = pairs + ((load(tiles, j) > 0.0) & (j - first))
            for i in range(first, j):
                pairs = pairs - (load(tiles, i) > bound)
        store(out, tile, count_to_real(pairs))
    return out


@kernel
def pairs_by_merging(tiles: Floats, ratio: float, samples: int) -> Floats:
    """Count the pairs of `pairs_in_lanes` for the first `samples` samples, by one O(n) merging pass."""
    count, n, _ = tiles.shape
    out = zeros(count * LANES)
    x = empty(n)
    for sample in range(samples):
        for i in range(n):
            x[i] = tiles[sample // LANES, i, sample % LANES]
        pairs = j = 0
        for i in range(n):
            while j < n and x[i] > x[j] * (ratio * (1.0 + TOLERANCE)):
                j += 1
            pairs += j - (j > i)
        out[sample] = pairs
    return out


def ordered_triples(tiles: Floats, samples: int) -> Floats:
    """Return Hollander and Proschan's count of triples, by the kernel that is faster at this n."""
    if tiles.shape[1] <= 40:
        return ordered_triples_in_lanes(tiles)
    return ordered_triples_by_ranks(tiles, samples)


def exceeding_pairs(tiles: Floats, ratio: float, samples: int) -> Floats:
    """Return Deshpande's count of pairs, by the kernel that is faster at this n."""
    return pairs_in_lanes(tiles, ratio) if tiles.shape[1] <= 240 else pairs_by_merging(tiles, ratio, samples)
