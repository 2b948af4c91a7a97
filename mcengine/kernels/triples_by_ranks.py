"""The two triple sums that `triples.py` defines, in O(n²), one sample at a time, with or without weights."""

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty, empty_indices, empty_words, zeros
from mcengine.kernels.draws import Words
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.lookup import look_up
from mcengine.kernels.ranks import BucketGrid, BucketTable, buckets_of, fill_table, rank_in_bucket, table_size
from mcengine.kernels.simd import (
    LANES,
    count_true,
    fma,
    load,
    load_at,
    maximum,
    minimum,
    splat,
    store,
    store_at,
)
from mcengine.kernels.sums import STRICT

# The capacity of the queue of pairs (j, k).
_QUEUE = 34 * LANES


@inline
def _gather(tiles: Floats, weights: Floats | None, sample: int, x: Floats, w: Floats) -> int:
    """Copy one sample's distinct times of positive mass to x, and their masses to w. Return their number."""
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
    store_at(x, m, splat(np.inf))
    return m


@inline
def _running_moments(x: Floats, w: Floats, m: int, below: Floats, above: Floats) -> None:
    """Fill `below` and `above`, of shape (n + 1, 4), with partial moments of the first m times.

    Row r of `below` is (x_{r-1}, Σw, Σw·d, Σw·d²) over i < r, where d = x_{r-1} - x_i. Row r of `above` is
    (x_r, Σw, Σw·d, Σw·d²) over k >= r, where d = x_k - x_r. Every term is positive, so nothing cancels.
    """
    mass = first = second = 0.0
    for r in range(m):
        gap = x[r] - x[maximum(r - 1, 0)]
        second += gap * (2.0 * first + gap * mass)
        first += gap * mass
        mass += w[r]
        below[r + 1, 0], below[r + 1, 1], below[r + 1, 2], below[r + 1, 3] = x[r], mass, first, second
    mass = first = second = above[m, 1] = above[m, 2] = above[m, 3] = 0.0
    for r in range(m - 1, -1, -1):
        gap = x[minimum(r + 1, m - 1)] - x[r]
        second += gap * (2.0 * first + gap * mass)
        first += gap * mass
        mass += w[r]
        above[r, 0], above[r, 1], above[r, 2], above[r, 3] = x[r], mass, first, second


@inline
def _sum_pairs(
    pairs: Floats,
    size: int,
    places: Words,
    table: BucketTable,
    grid: BucketGrid,
    x: Floats,
    below: Floats,
    sums: Floats,
) -> None:
    """Add to the two rows of `sums` the terms with i < j, for the first `size` queued pairs (j, k).

    `pairs` has three rows of length _QUEUE: the bound that x_i must be below, x_k - x_j, and w_j w_k.
    """
    for part in range(3):
        store_at(pairs, part * _QUEUE + size, splat(0.0))
    rows = (size + LANES - 1) // LANES
    for row in range(rows):
        store(places, row, buckets_of(load(pairs, row), grid))
    for pair in range(np.uint64(size)):
        places[pair] = rank_in_bucket(table, places[pair], x, pairs[pair])
    hits, squares = load(sums, 0), load(sums, 1)
    for row in range(rows):
        last, mass, first, second = look_up(below, 4, places, row)
        gap, weight = load_at(pairs, _QUEUE + row * LANES) - last, load_at(pairs, 2 * _QUEUE + row * LANES)
        hits = fma(weight, mass, hits)
        squares = fma(weight, fma(gap, fma(gap, mass, first + first), second), squares)
    store(sums, 0, hits)
    store(sums, 1, squares)


@inline
def _far_terms(x: Floats, w: Floats, j: int, k: int, below: Floats, above: Floats) -> tuple[float, float]:
    """Return, in closed form, both sums over i <= j and over all times from x_k on, where x_k > 2 x_j.

    p0 to p2 are the partial moments up to x_j, with each i < j counted twice. s0 to s2 are those from x_k on.
    """
    p0, p1, p2 = 2.0 * below[j + 1, 1] - w[j], 2.0 * below[j + 1, 2], 2.0 * below[j + 1, 3]
    s0, s1, s2, gap = above[k, 1], above[k, 2], above[k, 3], above[k, 0] - 2.0 * x[j]
    squares = p2 * s0 + p0 * s2 + 2.0 * p1 * s1 + gap * (2.0 * (p1 * s0 + p0 * s1) + gap * p0 * s0)
    return w[j] * p0 * s0, w[j] * squares


@kernel
def by_ranks(tiles: Floats, weights: Floats | None, samples: int) -> tuple[Floats, Floats]:
    """Return the proportion and the squares for each of the first `samples` samples, in O(n²).

    By symmetry, take i <= j. For the *near* pairs, with x_k <= 2 x_j, the sum over i is read from the running
    moments at the rank of x_k - x_j. Those pairs are queued, and then processed in long loops whose branches
    the processor can predict. For the *far* pairs every i counts, so all of them are summed in closed form.
    """
    count, n, _ = tiles.shape
    proportion, squares = zeros(count * LANES), zeros(count * LANES)
    x, w, table = empty(n + LANES), zeros(n + LANES), empty_indices(table_size(n))
    below, above = zeros((n + 1, 4)), zeros((n + 1, 4))
    pairs, places, sums = empty(3 * _QUEUE), empty_words(_QUEUE), empty(2 * LANES)
    divisor = float(n * n * n) if weights is None else 1.0
    for sample in range(samples):
        m = _gather(tiles, weights, sample, x, w)
        _running_moments(x, w, m, below, above)
        grid = fill_table(table, x, m)
        store(sums, 0, splat(0.0))
        store(sums, 1, splat(0.0))
        far_proportion = far_squares = 0.0
        queued, j, k = 0, 0, 1
        while j < m - 1:
            strict_gap = load_at(x, k) * STRICT - x[j]
            store_at(pairs, queued, strict_gap)
            store_at(pairs, _QUEUE + queued, load_at(x, k) - x[j])
            store_at(pairs, 2 * _QUEUE + queued, load_at(w, k) * w[j])
            near = count_true(strict_gap <= x[j])
            queued, k = queued + near, k + near
            if near < LANES:
                terms = _far_terms(x, w, j, k, below, above)
                far_proportion, far_squares, j, k = (
                    far_proportion + terms[0],
                    far_squares + terms[1],
                    j + 1,
                    j + 2,
                )
            if queued > _QUEUE - 2 * LANES or j == m - 1:
                _sum_pairs(pairs, queued, places, table, grid, x, below, sums)
                queued = 0
        near_proportion = near_squares = 0.0
        for lane in range(LANES):
            near_proportion, near_squares = near_proportion + sums[lane], near_squares + sums[LANES + lane]
        proportion[sample] = (far_proportion + 2.0 * near_proportion) / divisor
        squares[sample] = (far_squares + 2.0 * near_squares) / divisor
    return proportion, squares
