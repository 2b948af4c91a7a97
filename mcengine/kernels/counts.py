"""The counts behind the Hollander-Proschan NBU test and Deshpande's test, on complete samples."""

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty, empty_indices, empty_words, zeros
from mcengine.kernels.jit import kernel
from mcengine.kernels.ranks import fill_table, rank, table_size
from mcengine.kernels.simd import LANES, count_to_real, load, minimum, splat, store
from mcengine.kernels.sums import STRICT, TOLERANCE

_LENIENT = 1.0 / (1.0 - TOLERANCE)


@kernel
def ordered_triples_in_lanes(tiles: Floats) -> Floats:
    """The number of i < j < k with x_k > x_i + x_j, an equality counting ½. For small samples."""
    count, n, _ = tiles.shape
    out = empty(count * LANES)
    for tile in range(count):
        first = tile * n
        halves = splat(0)
        for j in range(first + 1, first + n - 1):
            for k in range(j + 1, first + n):
                least = load(tiles, k) * STRICT - load(tiles, j)
                most = load(tiles, k) * _LENIENT - load(tiles, j)
                for i in range(first, j):
                    halves = halves - (load(tiles, i) < least) - (load(tiles, i) <= most)
        store(out, tile, count_to_real(halves) * 0.5)
    return out


@kernel
def ordered_triples_by_ranks(tiles: Floats, samples: int) -> Floats:
    """The same for the first `samples` samples, in O(n²). Ranks are among distinct times, to spare ties."""
    count, n, _ = tiles.shape
    out = zeros(count * LANES)
    x, distinct, table = empty(n + 1), empty(n + 1), empty_indices(table_size(n))
    before, x[n] = empty_words(n + 1), np.inf
    for sample in range(samples):
        m = 0
        for i in range(n):
            x[i] = distinct[m] = tiles[sample // LANES, i, sample % LANES]
            before[m] = i
            m += i == 0 or x[i] > x[i - 1]
        distinct[m], before[m] = np.inf, n
        grid = fill_table(table, distinct, m)
        halves = np.uint64(0)
        for j in range(1, n - 1):
            middle, k = x[j], np.uint64(j + 1)
            while x[k] * STRICT - middle <= middle:
                exceeded = reached = rank(table, grid, distinct, x[k] * STRICT - middle)
                while distinct[reached] <= x[k] * _LENIENT - middle:
                    reached += np.uint64(1)
                halves += before[exceeded] + np.uint64(minimum(before[reached], j))
                k += np.uint64(1)
            halves += np.uint64(2 * j) * (np.uint64(n) - k)
        out[sample] = halves / 2
    return out


@kernel
def pairs_in_lanes(tiles: Floats, ratio: float) -> Floats:
    """The number of ordered pairs i ≠ j with x_i > ratio · x_j, for ratio < 1. For small samples."""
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
    """The same for the first `samples` samples, in O(n)."""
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
    """The triple count, by the kernel that is faster at this size."""
    return (
        ordered_triples_in_lanes(tiles) if tiles.shape[1] <= 40 else ordered_triples_by_ranks(tiles, samples)
    )


def exceeding_pairs(tiles: Floats, ratio: float, samples: int) -> Floats:
    """The pair count, likewise."""
    return pairs_in_lanes(tiles, ratio) if tiles.shape[1] <= 240 else pairs_by_merging(tiles, ratio, samples)
