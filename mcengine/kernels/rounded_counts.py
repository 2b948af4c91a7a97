"""Approximate triple counts of small samples, from their times rounded down to 15-bit integers.

Sixteen such integers fit in the register that holds four floats. The rounding changes the outcome of only a
few triples, in either direction.
"""

import numpy as np
from numpy.typing import NDArray

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty, empty_shorts, empty_words
from mcengine.kernels.binned import DOUBLES, MOST_SPREADS, PROPORTION, SPREAD
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import (
    LANES,
    Vector,
    as_reals,
    as_shorts,
    fma,
    load,
    maximum,
    minimum,
    splat,
    store,
    where,
)
from mcengine.kernels.sums import STRICT

Shorts = NDArray[np.int16]
# The integers that stand for the largest time of a sample, and for a probability mass of 1.
_STEPS, _UNITS = 32000.0, 16000.0


@kernel
def _of_complete(tiles: Floats, out: Floats) -> None:
    """Fill the rows `PROPORTION`, `DOUBLES` and `SPREAD` of `out`, for complete samples with n up to 360.

    The rows mean what they do in `binned_sums`. Rounding can change a triple only if x_k is within one step
    of x_i + x_j. `SPREAD` grows with the expected number of such triples, which is estimated from the gaps
    between the times. It is infinite if times are tied, and 1/9 or more if five times lie within a few steps.
    """
    count, n, _ = tiles.shape
    x = empty_shorts((n + 3) * LANES)
    for row in range(n, n + 3):
        store(x, row, as_shorts(splat(0.0)))  # This padding lets k go in fours, and counts for nothing.
    for tile in range(count):
        first = tile * n
        largest = load(tiles, first + n - 1)
        steps_per_unit = _STEPS / largest
        spread = steps_per_unit * largest * 0.0  # NaN, if the times cannot be scaled.
        density, previous = splat(0.0), splat(-1.0)
        for i in range(n):
            time = load(tiles, first + i)
            store(x, i, as_shorts(minimum(time * steps_per_unit, _STEPS)))
            spread, previous = where(time * STRICT <= previous, np.inf, spread), time
        for i in range(first + 4, first + n, 4):
            span = (load(tiles, i) - load(tiles, i - 4)) * steps_per_unit
            density = density + where(span < 8.0, float(n * n), 16.0 / span)

        distinct = doubles = splat(0.0)
        for j in range(n - 1):
            x_j = load(x, j)
            even = odd = doubled = x_j - x_j
            for k in range(j + 1, n, 4):
                a, b = load(x, k) - x_j, load(x, k + 1) - x_j
                c, d = load(x, k + 2) - x_j, load(x, k + 3) - x_j
                for i in range(j):
                    x_i = load(x, i)
                    even, odd = even - (x_i < a) - (x_i < c), odd - (x_i < b) - (x_i < d)
                doubled = doubled - (x_j < a) - (x_j < b) - (x_j < c) - (x_j < d)
            distinct, doubles = distinct + as_reals(even + odd), doubles + as_reals(doubled)
        store(out, PROPORTION * count + tile, (distinct + distinct + doubles) / (n * n * n))
        store(out, DOUBLES * count + tile, doubles / (n * n))
        store(out, SPREAD * count + tile, spread + (2.0 + density * (n / 9)) / (n * n * n))


@inline
def _add_weighted(total: Vector, sums: tuple[Vector, ...], masses: Floats, k: int) -> Vector:
    """Return `total` plus the four `sums`, weighted by rows k to k + 3 of `masses`."""
    a, b, c, d = sums
    early = fma(as_reals(a), load(masses, k), as_reals(b) * load(masses, k + 1))
    return total + fma(as_reals(c), load(masses, k + 2), fma(as_reals(d), load(masses, k + 3), early))


@inline
def _mass_below_gap(
    x: Shorts, running: Shorts, j: int, k: int, slack: int, mass_through_j: Vector
) -> tuple[Vector, ...]:
    """For each of k to k + 3, return the running mass at the last i <= j with x_i + slack < x_k - x_j.

    By symmetry the running mass counts each i < j twice, and i = j once.
    """
    x_j = load(x, j)
    base = x_j + slack
    p, q, r, s = load(x, k) - base, load(x, k + 1) - base, load(x, k + 2) - base, load(x, k + 3) - base
    a = b = c = d = x_j - x_j
    for i in range(j):
        x_i, mass = load(x, i), load(running, i)
        a, b = where(x_i < p, mass, a), where(x_i < q, mass, b)
        c, d = where(x_i < r, mass, c), where(x_i < s, mass, d)
    return (
        where(x_j < p, mass_through_j, a),
        where(x_j < q, mass_through_j, b),
        where(x_j < r, mass_through_j, c),
        where(x_j < s, mass_through_j, d),
    )


@kernel
def _of_weighted(tiles: Floats, weights: Floats, out: Floats) -> None:
    """Fill the rows `PROPORTION` and `SPREAD` of `out`, for samples with Kaplan-Meier weights.

    One triple can carry much of the mass, so the error is bounded rigorously, and not estimated. `PROPORTION`
    is the midpoint of a lower and an upper bound, each `MOST_SPREADS` times `SPREAD` away from it. The three
    roundings move x_k - x_j - x_i by less than two steps, and one more step covers the tolerance for ties.
    Running masses are rounded down.
    """
    count, n, _ = tiles.shape
    x, running, masses = empty_shorts((n + 4) * LANES), empty_shorts(n * LANES), empty((n + 4) * LANES)
    places, ends = empty(LANES), empty_words(LANES)
    for tile in range(count):
        largest = load(tiles, tile * n + n - 1)
        steps_per_unit = _STEPS / largest
        for row in range(n + 4):
            store(x, row, as_shorts(splat(0.0)))
            store(masses, row, splat(0.0))
        # Only the times that carry mass are kept, so each lane has its own length.
        store(ends, 0, splat(0))
        for i in range(n):
            store(places, 0, minimum(load(tiles, tile * n + i) * steps_per_unit, _STEPS))
            for lane in range(np.uint64(LANES)):
                place, mass = ends[lane] + lane, weights[tile, i, lane]
                x[place], masses[place] = places[lane], mass
                ends[lane] += np.uint64(LANES * (mass > 0.0))
        longest = 0
        for lane in range(LANES):
            longest = maximum(longest, ends[lane])
        longest //= LANES

        low = high = steps_per_unit * largest * 0.0  # NaN, if the times cannot be scaled.
        mass_so_far = splat(0.0)
        for j in range(longest - 1):
            mass = load(masses, j)
            mass_through_j, mass_so_far = as_shorts(fma(mass_so_far, 2.0, mass) * _UNITS), mass_so_far + mass
            store(running, j, as_shorts(mass_so_far * (2.0 * _UNITS)))
            fewest = most = splat(0.0)
            for k in range(j + 1, longest, 4):
                fewest = _add_weighted(
                    fewest, _mass_below_gap(x, running, j, k, 2, mass_through_j), masses, k
                )
                most = _add_weighted(most, _mass_below_gap(x, running, j, k, -2, mass_through_j), masses, k)
            low, high = fma(mass, fewest, low), fma(mass, most, high)
        store(out, PROPORTION * count + tile, (low + high + 0.5) / (2.0 * _UNITS))
        store(out, SPREAD * count + tile, (high - low + 0.501) / (2.0 * _UNITS * MOST_SPREADS))


@kernel
def rounded_counts(tiles: Floats, weights: Floats | None) -> Floats:
    """Return the first three rows of `binned_sums`, end to end, with shape (3 · count · LANES,).

    The row `DOUBLES` is filled only for complete samples.
    """
    out = empty((SPREAD + 1) * len(tiles) * LANES)
    if weights is None:
        _of_complete(tiles, out)
    else:
        _of_weighted(tiles, weights, out)
    return out
