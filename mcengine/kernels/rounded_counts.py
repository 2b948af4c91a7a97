"""The triple counts of small samples, with their times rounded down to 15 bits.

Sixteen such numbers fit where four floats do, and the rounding changes only a few triples, either way.
"""

import numpy as np
from numpy.typing import NDArray

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty, empty_shorts, empty_words
from mcengine.kernels.binned import DOUBLES, MOST_SPREADS, SHARE, SPREAD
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
# Those of the largest time, and of a mass of 1.
_STEPS, _UNITS = 32000.0, 16000.0


@kernel
def _of_complete(tiles: Floats, out: Floats) -> None:
    """Fill SHARE, DOUBLES and SPREAD as `binned_sums` does, for complete samples of n up to 360.

    A triple is in doubt if x_k is within a step of x_i + x_j. SPREAD goes with the number of those that the
    gaps between the times lead one to expect. It is infinite if times are tied, and 1/9 or
    more if five of them are crowded into a few steps.
    """
    count, n, _ = tiles.shape
    x = empty_shorts((n + 3) * LANES)
    for row in range(n, n + 3):
        store(x, row, as_shorts(splat(0.0)))  # So that k can go in fours: nothing is counted for these.
    for tile in range(count):
        first = tile * n
        largest = load(tiles, first + n - 1)
        rate = _STEPS / largest
        spread = rate * largest * 0.0  # NaN, if the times cannot be scaled.
        density, previous = splat(0.0), splat(-1.0)
        for i in range(n):
            time = load(tiles, first + i)
            store(x, i, as_shorts(minimum(time * rate, _STEPS)))
            spread, previous = where(time * STRICT <= previous, np.inf, spread), time
        for i in range(first + 4, first + n, 4):
            span = (load(tiles, i) - load(tiles, i - 4)) * rate
            density = density + where(span < 8.0, float(n * n), 16.0 / span)

        distinct = doubles = splat(0.0)
        for j in range(n - 1):
            middle = load(x, j)
            even = odd = doubled = middle - middle
            for k in range(j + 1, n, 4):
                a, b = load(x, k) - middle, load(x, k + 1) - middle
                c, d = load(x, k + 2) - middle, load(x, k + 3) - middle
                for i in range(j):
                    lowest = load(x, i)
                    even, odd = even - (lowest < a) - (lowest < c), odd - (lowest < b) - (lowest < d)
                doubled = doubled - (middle < a) - (middle < b) - (middle < c) - (middle < d)
            distinct, doubles = distinct + as_reals(even + odd), doubles + as_reals(doubled)
        store(out, SHARE * count + tile, (distinct + distinct + doubles) / (n * n * n))
        store(out, DOUBLES * count + tile, doubles / (n * n))
        store(out, SPREAD * count + tile, spread + (2.0 + density * (n / 9)) / (n * n * n))


@inline
def _weighted(total: Vector, sums: tuple[Vector, ...], masses: Floats, k: int) -> Vector:
    a, b, c, d = sums
    early = fma(as_reals(a), load(masses, k), as_reals(b) * load(masses, k + 1))
    return total + fma(as_reals(c), load(masses, k + 2), fma(as_reals(d), load(masses, k + 3), early))


@inline
def _passed(x: Shorts, running: Shorts, j: int, k: int, slack: int, own: Vector) -> tuple[Vector, ...]:
    """For four k, the running mass at the last i <= j that has x_i + slack < x_k - x_j."""
    middle = load(x, j)
    base = middle + slack
    p, q, r, s = load(x, k) - base, load(x, k + 1) - base, load(x, k + 2) - base, load(x, k + 3) - base
    a = b = c = d = middle - middle
    for i in range(j):
        lowest, mass = load(x, i), load(running, i)
        a, b = where(lowest < p, mass, a), where(lowest < q, mass, b)
        c, d = where(lowest < r, mass, c), where(lowest < s, mass, d)
    return (
        where(middle < p, own, a),
        where(middle < q, own, b),
        where(middle < r, own, c),
        where(middle < s, own, d),
    )


@kernel
def _of_weighted(tiles: Floats, weights: Floats, out: Floats) -> None:
    """Fill SHARE with the middle of two bounds, which are MOST_SPREADS times SPREAD from it.

    One triple can carry much of the mass, so these are proved. Three roundings move x_k - x_j - x_i by under
    two steps, and one more covers the tolerance for ties. Running masses are rounded down.
    """
    count, n, _ = tiles.shape
    x, running, masses = empty_shorts((n + 4) * LANES), empty_shorts(n * LANES), empty((n + 4) * LANES)
    places, ends = empty(LANES), empty_words(LANES)
    for tile in range(count):
        largest = load(tiles, tile * n + n - 1)
        rate = _STEPS / largest
        for row in range(n + 4):
            store(x, row, as_shorts(splat(0.0)))
            store(masses, row, splat(0.0))
        # Only the times that carry mass are kept, so each lane has an end of its own.
        store(ends, 0, splat(0))
        for i in range(n):
            store(places, 0, minimum(load(tiles, tile * n + i) * rate, _STEPS))
            for lane in range(np.uint64(LANES)):
                place, mass = ends[lane] + lane, weights[tile, i, lane]
                x[place], masses[place] = places[lane], mass
                ends[lane] += np.uint64(LANES * (mass > 0.0))
        longest = 0
        for lane in range(LANES):
            longest = maximum(longest, ends[lane])
        longest //= LANES

        low = high = rate * largest * 0.0  # NaN, if the times cannot be scaled.
        passed = splat(0.0)
        for j in range(longest - 1):
            mass = load(masses, j)
            own, passed = as_shorts(fma(passed, 2.0, mass) * _UNITS), passed + mass
            store(running, j, as_shorts(passed * (2.0 * _UNITS)))
            fewest = most = splat(0.0)
            for k in range(j + 1, longest, 4):
                fewest = _weighted(fewest, _passed(x, running, j, k, 2, own), masses, k)
                most = _weighted(most, _passed(x, running, j, k, -2, own), masses, k)
            low, high = fma(mass, fewest, low), fma(mass, most, high)
        store(out, SHARE * count + tile, (low + high + 0.5) / (2.0 * _UNITS))
        store(out, SPREAD * count + tile, (high - low + 0.501) / (2.0 * _UNITS * MOST_SPREADS))


@kernel
def rounded_counts(tiles: Floats, weights: Floats | None) -> Floats:
    """The first three rows of `binned_sums`, end to end."""
    out = empty((SPREAD + 1) * len(tiles) * LANES)
    if weights is None:
        _of_complete(tiles, out)
    else:
        _of_weighted(tiles, weights, out)
    return out
