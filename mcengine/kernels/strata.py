"""Importance sampling on the spacings: drawing, counting and fitting the strata of a linear predictor.

The m normalised spacings of an exponential sample, divided by their total, are a point S that is uniform on
the simplex. The predictor is W = Σ c_j S_j, and a stratum is a range of W. Dividing spacing j by 1 - θc_j
*tilts* the sample: it multiplies the density of S by Π(1 - θc_j)/(1 - θW)^m. That factor depends on W alone,
so rejection sampling can make it constant within each stratum. An accepted sample then has exactly the
distribution of an untilted one from the same stratum.
"""

from typing import NamedTuple

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.kernels.arrays import empty, empty_indices, empty_words, zeros
from mcengine.kernels.draws import STATE_ROWS, Words, put_uniforms
from mcengine.kernels.elementary import log2
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import (
    LANES,
    Vector,
    floor,
    fma,
    load,
    load_at,
    maximum,
    minimum,
    splat,
    store,
    where,
)

STRATA = 32
# The columns of the counts of a stratum's values: those that are undefined, above the window, or neither.
UNDEFINED, OTHERS, ABOVE = range(3)
# A saved generator keeps its counter in this row. The counter's top bit says whether the sample was tilted.
_COUNTER, _TOP_BIT = 3, 63


class Proposal(NamedTuple):
    """How candidate samples are drawn, and which of them are accepted.

    In the first three arrays, row 0 is for untilted candidates and row 1 for tilted ones. `steps` turns the
    binary logarithm of a uniform variate into the gap between two failures, and `loads` holds c_j/(1 - θc_j).
    A candidate in stratum k is accepted with probability 2^limits[k] · (1 - θW)^m, or 1 if that is larger.

    Stratum k holds the W for which W/(`width` + |W|) lies in the kth of STRATA equal parts of (-1, 1), so the
    strata are narrowest near W = 0.
    """

    steps: Floats
    loads: Floats
    limits: Floats
    tilt: float
    tilted_share: float
    width: float


@inline
def _put_logarithms(state: Words, times: Floats, count: int) -> None:
    put_uniforms(state, times, 0, count)
    for j in range(count):
        store(times, j, log2(load(times, j)))


@inline
def _accumulate(logarithms: Floats, times: Floats, proposal: Proposal, kind: int) -> tuple[Vector, Vector]:
    """Fill a tile of failure times. Return W, and the factor 1 - θW that restores the untilted total."""
    time = total = loaded = splat(0.0)
    for j in range(len(times)):
        logarithm = load(logarithms, j)
        time, total = fma(logarithm, proposal.steps[kind, j], time), total + logarithm
        loaded = fma(logarithm, proposal.loads[kind, j], loaded)
        store(times, j, time)
    inverse = 1.0 / fma(loaded, proposal.tilt * kind, total)
    return loaded * inverse, total * inverse


@kernel
def fill_stratified(state: Words, starts: Words, tiles: Floats, strata: Floats, proposal: Proposal) -> None:
    """Put accepted exponential failure times in the first m rows of `tiles`, and their strata in `strata`.

    Unless `starts` is empty, each sample's generator is saved there for `refill_stratified`. Candidates that
    are left over at the end are dropped, so the same samples need the same sequence of calls.
    """
    m, wanted, limits = proposal.steps.shape[1], len(tiles) * LANES, proposal.limits
    # One more row of variates decides which candidates are accepted.
    logarithms, times = empty((m + 1, LANES)), empty((m, LANES))
    margins, scales, found, accepted = empty(LANES), empty(LANES), empty(LANES), empty_indices(LANES)
    before, choices, filled, tried = empty_words((STATE_ROWS // 2, LANES)), empty(LANES), 0, 0
    while filled < wanted:
        if tried % LANES == 0:
            put_uniforms(state, choices, 0, 1)
        kind, tried = 1 if choices[tried % LANES] < proposal.tilted_share else 0, tried + 1
        if len(starts):
            for row in range(STATE_ROWS // 2):
                store(before, row, load(state, row) | ((kind if row == _COUNTER else 0) << _TOP_BIT))
        _put_logarithms(state, logarithms, m + 1)
        predictor, scale = _accumulate(logarithms, times, proposal, kind)
        place = predictor / (maximum(predictor, 0.0 - predictor) + proposal.width)
        store(found, 0, minimum(floor(fma(place, STRATA / 2, STRATA / 2)), STRATA - 1.0))
        store(margins, 0, load(logarithms, m) - log2(scale) * m)
        store(scales, 0, scale)
        count = 0
        for lane in range(LANES):
            accepted[count] = lane
            count += margins[lane] <= limits[kind, np.uint32(found[lane])]
        for k in range(minimum(count, wanted - filled)):
            lane, tile, to_lane = accepted[k], np.uint64(filled >> 4), np.uint64(filled & (LANES - 1))
            own_scale, strata[filled] = scales[lane], found[lane]
            for j in range(np.uint64(m)):
                tiles[tile, j, to_lane] = times[j, lane] * own_scale
            if len(starts):
                for row in range(STATE_ROWS // 2):
                    starts[tile, row, to_lane] = before[row, lane]
            filled += 1


@kernel
def refill_stratified(state: Words, starts: Words, tiles: Floats, proposal: Proposal) -> None:
    """Fill `tiles` again with the failure times whose generators `fill_stratified` saved in `starts`."""
    m = proposal.steps.shape[1]
    logarithms, untilted, tilted = empty((m, LANES)), empty((m, LANES)), empty((m, LANES))
    for tile in range(len(tiles)):
        for row in range(STATE_ROWS // 2):
            store(state, row, load(starts, tile * STATE_ROWS + row))
        is_tilted = load(state, _COUNTER)
        store(state, _COUNTER, (is_tilted << 1) >> 1)
        _put_logarithms(state, logarithms, m)
        one, other = (
            _accumulate(logarithms, tilted, proposal, 1)[1],
            _accumulate(logarithms, untilted, proposal, 0)[1],
        )
        for j in range(m):
            time = where(is_tilted, load(tilted, j) * one, load(untilted, j) * other)
            store(tiles, tile * tiles.shape[1] + j, time)


@kernel
def add_withdrawn(tiles: Floats, events: Floats, ranks: Integers) -> None:
    """Move the failure times in the first rows of `tiles` to their `ranks`, and fill in the units withdrawn.

    `ranks` is as in `fill_progressive_exponential`. `events` is filled too.
    """
    count, n, _ = tiles.shape
    for first in range(0, count * n, n):
        for j in range(ranks.size - 2, -1, -1):
            time = load(tiles, first + j)
            for i in range(ranks[j], ranks[j + 1]):
                store(tiles, first + i, time)
                store(events, first + i, splat(1.0 if i == ranks[j] else 0.0))


@kernel
def sift_by_stratum(
    values: Floats, strata: Floats, low: float, high: float, counts: Integers, inside: Integers
) -> int:
    """Add each of the `values` to the `counts` of its stratum, which has the columns UNDEFINED to ABOVE.

    The places of the values from `low` to `high` go in `inside`, and their number is returned.
    """
    size = 0
    for place in range(values.size):
        value = values[place]
        counts[np.uint32(strata[place]), np.uint32(value > -np.inf) + np.uint32(value > high)] += 1
        inside[np.uint64(size)] = place
        size += (value >= low) & (value <= high)
    return size


@kernel
def spline_sums(tiles: Floats, ranks: Integers, places: Floats, out: Floats, first: int) -> None:
    """Store Σ_j B_k(j) S_j in row k of `out`, from its column `first`, for each sample of `tiles`.

    `ranks` holds the row of each failure. The B_k are the linear B-splines with knots at 0, 1, 2, …, and
    `places` holds the place of each failure on that scale, which is below the last knot.
    """
    count, n, _ = tiles.shape
    for tile in range(count):
        sums = zeros((len(out), LANES))
        previous = total = splat(0.0)
        for j in range(places.size):
            time, knot = load(tiles, tile * n + ranks[j]), int(places[j])
            spacing = (time - previous) * (n - ranks[j])
            store(sums, knot, fma(spacing, knot + 1 - places[j], load(sums, knot)))
            store(sums, knot + 1, fma(spacing, places[j] - knot, load(sums, knot + 1)))
            previous, total = time, total + spacing
        for k in range(len(out)):
            store(out, (k * out.shape[1] + first) // LANES + tile, load(sums, k) / total)


@kernel
def cross_products(rows: Floats, weights: Floats) -> Floats:
    """Return the matrix Σ_s weights[s] · rows[a, s] · rows[b, s]. The length of a row is a multiple of LANES.

    A matrix product would do, but its rounding can depend on the number of threads.
    """
    count, length = rows.shape
    products, weighted, lanes = empty((count, count)), empty(length), empty(LANES)
    for a in range(count):
        for start in range(0, length, LANES):
            store(weighted, start // LANES, load_at(rows, a * length + start) * load_at(weights, start))
        for b in range(a + 1):
            sum_ = splat(0.0)
            for start in range(0, length, LANES):
                sum_ = fma(load_at(weighted, start), load_at(rows, b * length + start), sum_)
            store(lanes, 0, sum_)
            total = 0.0
            for lane in range(LANES):
                total += lanes[lane]
            products[a, b] = products[b, a] = total
    return products
