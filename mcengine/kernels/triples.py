"""The two triple sums, over all i, j, k:

share   = ΣΣΣ w_i w_j w_k [x_k > x_i + x_j]
squares = ΣΣΣ w_i w_j w_k (x_k - x_i - x_j)₊²
"""

import numpy as np

from mcengine._types import Floats
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.ranks import fill_table, new_table, rank
from mcengine.kernels.simd import LANES, Vector, count_to_real, fma, load, splat, store, where
from mcengine.kernels.sums import TOLERANCE

STRICT = 1.0 / (1.0 + TOLERANCE)


@kernel
def share_in_lanes(tiles: Floats) -> Floats:
    """n³/6 steps without a branch, LANES samples at once: the faster form for small complete samples."""
    count, n, _ = tiles.shape
    out = np.empty(count * LANES)
    for tile in range(count):
        first = tile * n
        distinct = repeated = splat(0)
        for j in range(first, first + n - 1):
            for k in range(j + 1, first + n):
                room = load(tiles, k) * STRICT - load(tiles, j)
                repeated = repeated - (load(tiles, j) < room)
                for i in range(first, j):
                    distinct = distinct - (load(tiles, i) < room)
        store(out, tile, count_to_real(distinct + distinct + repeated) / n**3)
    return out


@inline
def _add_triple(hits: Vector, squares: Vector, x: Vector, room: Vector, gap: Vector) -> tuple[Vector, Vector]:
    fits, excess = x < room, gap - x
    return hits - fits, where(fits, fma(excess, excess, squares), squares)


@kernel
def both_in_lanes(tiles: Floats) -> tuple[Floats, Floats]:
    """As `share_in_lanes`. The comparison that picks the squares counts the share too."""
    count, n, _ = tiles.shape
    share, squares = np.empty(count * LANES), np.empty(count * LANES)
    for tile in range(count):
        first = tile * n
        distinct = repeated = splat(0)
        distinct_sum = repeated_sum = splat(0.0)
        for j in range(first, first + n - 1):
            for k in range(j + 1, first + n):
                room, gap = load(tiles, k) * STRICT - load(tiles, j), load(tiles, k) - load(tiles, j)
                repeated, repeated_sum = _add_triple(repeated, repeated_sum, load(tiles, j), room, gap)
                for i in range(first, j):
                    distinct, distinct_sum = _add_triple(distinct, distinct_sum, load(tiles, i), room, gap)
        store(share, tile, count_to_real(distinct + distinct + repeated) / n**3)
        store(squares, tile, fma(distinct_sum, 2.0, repeated_sum) / n**3)
    return share, squares


@inline
def _gather(tiles: Floats, weights: Floats | None, sample: int, x: Floats, w: Floats) -> int:
    """Copy out the distinct times of one sample that carry mass, and return how many there are."""
    tile, lane = sample // LANES, sample % LANES
    m, previous = 0, -1.0
    for i in range(tiles.shape[1]):
        time = tiles[tile, i, lane]
        mass = 1.0 if weights is None else weights[tile, i, lane]
        if time == previous:
            w[m - 1] += mass
        else:
            x[np.uint64(m)], w[np.uint64(m)] = time, mass
            m += mass > 0.0
            previous = time if mass > 0.0 else previous
    x[m] = np.inf
    return m


@inline
def _running_moments(x: Floats, w: Floats, m: int, below: Floats, above: Floats) -> None:
    """Row r of `below` is (x_{r-1}, Σw, Σw·d, Σw·d²) over i < r, where d = x_{r-1} - x_i.

    Row r of `above` is the same over k >= r, about x_r. Every term is positive, so nothing cancels.
    """
    mass = first = second = 0.0
    for r in range(m):
        gap = x[r] - x[max(r - 1, 0)]
        second += gap * (2.0 * first + gap * mass)
        first += gap * mass
        mass += w[r]
        below[r + 1, 0], below[r + 1, 1], below[r + 1, 2], below[r + 1, 3] = x[r], mass, first, second
    mass = first = second = 0.0
    for r in range(m - 1, -1, -1):
        gap = x[min(r + 1, m - 1)] - x[r]
        second += gap * (2.0 * first + gap * mass)
        first += gap * mass
        mass += w[r]
        above[r, 0], above[r, 1], above[r, 2], above[r, 3] = x[r], mass, first, second


@kernel
def by_ranks(tiles: Floats, weights: Floats | None, samples: int) -> tuple[Floats, Floats]:
    """Both sums for the first `samples` samples, in O(n²).

    Take i <= j by symmetry. While x_k <= 2 x_j, the sum over i is read from running moments at the
    rank of x_k - x_j. Past that every i counts, and all later k are summed in closed form.
    """
    count, n, _ = tiles.shape
    share, squares = np.zeros(count * LANES), np.zeros(count * LANES)
    x, w, table = np.empty(n + 1), np.empty(n + 1), new_table(n)
    below, above = np.zeros((n + 1, 4)), np.zeros((n + 1, 4))
    norm = float(n**3) if weights is None else 1.0
    for sample in range(samples):
        m = _gather(tiles, weights, sample, x, w)
        _running_moments(x, w, m, below, above)
        grid = fill_table(table, x, m)
        share_sum = square_sum = 0.0
        for j in range(m - 1):
            middle, k = x[j], np.uint64(j + 1)
            hits = excess = 0.0
            while x[k] * STRICT - middle <= middle:
                r = rank(table, grid, x, x[k] * STRICT - middle)
                gap, mass = x[k] - middle - below[r, 0], below[r, 1]
                hits += w[k] * mass
                excess += w[k] * (below[r, 3] + gap * (2.0 * below[r, 2] + gap * mass))
                k += np.uint64(1)
            hits, excess = 2.0 * hits, 2.0 * excess
            if k < m:
                p0, p1, p2 = 2.0 * below[j + 1, 1] - w[j], 2.0 * below[j + 1, 2], 2.0 * below[j + 1, 3]
                s0, s1, s2 = above[k, 1], above[k, 2], above[k, 3]
                gap = x[k] - 2.0 * middle
                hits += p0 * s0
                excess += p2 * s0 + p0 * s2 + 2.0 * p1 * s1
                excess += gap * (2.0 * (p1 * s0 + p0 * s1) + gap * p0 * s0)
            share_sum += w[j] * hits
            square_sum += w[j] * excess
        share[sample], squares[sample] = share_sum / norm, square_sum / norm
    return share, squares


def triple_sums(tiles: Floats, weights: Floats | None, samples: int) -> tuple[Floats, Floats]:
    """Both sums, by the kernel that is faster at this size."""
    in_lanes = weights is None and tiles.shape[1] <= 44
    return both_in_lanes(tiles) if in_lanes else by_ranks(tiles, weights, samples)


def triple_share(tiles: Floats, weights: Floats | None, samples: int) -> Floats:
    """The first sum alone. For complete samples every kernel counts exactly, so the bits are the same."""
    in_lanes = weights is None and tiles.shape[1] <= 72
    return share_in_lanes(tiles) if in_lanes else by_ranks(tiles, weights, samples)[0]
