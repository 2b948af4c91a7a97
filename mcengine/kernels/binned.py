"""The triple sums of a histogram of each sample, in a time that does not grow with n².

Each time is shared between the two nearest points of a grid from 0 to the largest, so that its mean is kept.
The law of X + Y is then one convolution. D stands for Z - X - Y, in steps of the grid.
"""

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty, empty_words, zeros
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import (
    LANES,
    bits_of,
    floor,
    fma,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    where,
)
from mcengine.kernels.sums import STRICT

# The rows of the results.
SHARE, DOUBLES, SPREAD, SQUARES, EXCESS, ROWS = range(6)
# No error of SHARE is expected past so many spreads. Its standard deviation is about half of one.
MOST_SPREADS = 6.0
# Empty grid points on each side, so that no loop needs a special end.
_PAD = 4
_WHOLE = 2.0**52
_ROUNDING = 1e-9


@kernel
def _convolve(masses: Floats, size: int, out: Floats) -> None:
    """Row s of `out` becomes Σ p_a p_(s-a), for s < size, where p starts at row _PAD of `masses`."""
    for half in range((size + 1) // 2):
        even = odd = splat(0.0)
        for a in range(half):
            mass = load(masses, _PAD + a)
            even = fma(mass, load(masses, _PAD + 2 * half - a), even)
            odd = fma(mass, load(masses, _PAD + 2 * half + 1 - a), odd)
        middle = load(masses, _PAD + half)
        store(out, 2 * half, fma(middle, middle, even + even))
        store(out, 2 * half + 1, fma(middle, load(masses, _PAD + half + 1), odd) * 2.0)


@inline
def _scatter(masses: Floats, places: Floats, parts: Floats) -> None:
    for lane in range(np.uint64(LANES)):
        place = places[lane] + lane
        masses[place] += parts[lane]
        masses[place + np.uint64(LANES)] += parts[lane + np.uint64(LANES)]


@kernel
def binned_sums(tiles: Floats, weights: Floats | None, steps: int, counting: bool) -> Floats:
    """These rows, end to end, for a grid of an even number of `steps`. The first three need `counting`.

    SQUARES  E[D₊²] in the unit of the times, which is never below the sample's own sum (Jensen)
    EXCESS   the most that it can be above it: sharing adds a variance of ¾ at most, and only where D >= -2
    SHARE    P(D > 0), with the edge at 0 sharpened by as much as sharing has blurred it
    DOUBLES  the same for Z - 2X
    SPREAD   the usual size of SHARE's error. It is infinite if times are tied, as on a grid of their own

    That error arises in the cells near D = 0, so SPREAD goes as the root of the sum of their squared masses.
    Its two terms, fitted by simulation, are for chance within a cell and for a density that is not smooth.
    """
    count, n, _ = tiles.shape
    masses, sums = zeros((steps + 3 * _PAD) * LANES), empty((steps + 2 * _PAD) * LANES)
    coarse = zeros((steps // 2 + 3 * _PAD) * LANES)
    places, parts, out = empty_words(LANES), empty(2 * LANES), empty(ROWS * count * LANES)
    for tile in range(count):
        largest = load(tiles, tile * n + n - 1)
        rate = steps / largest
        for row in range(_PAD, _PAD + steps + 2):
            store(masses, row, splat(0.0))
        ties = squared_weights = weight = splat(0.0)
        previous = splat(-1.0)
        for row in range(tile * n, tile * n + n):
            time = load(tiles, row)
            weight = splat(1.0 / n) if weights is None else load(weights, row)
            place = minimum(time * rate, float(steps))  # NaN too becomes a place on the grid.
            below = floor(place)
            upper = (place - below) * weight
            store(places, 0, ((bits_of(below + _WHOLE) & 0xFFFF) + _PAD) << 4)
            store(parts, 0, weight - upper)
            store(parts, 1, upper)
            _scatter(masses, places, parts)
            ties = where((time * STRICT <= previous) & (weight > 0.0) & (time < largest), np.inf, ties)
            previous = where(weight > 0.0, time, previous)
            squared_weights = fma(weight, weight, squared_weights)

        _convolve(masses, steps + 3, sums)
        beyond = first = second = squares = reach = share = doubles = near = splat(0.0)
        for s in range(steps + 2, -1, -1):
            lower, here = load(masses, _PAD + s - 1), load(masses, _PAD + s)
            higher, pairs = load(masses, _PAD + s + 1), load(sums, s)
            beyond = beyond + higher
            second = second + fma(first, 2.0, beyond)
            first = first + beyond
            squares = fma(pairs, second, squares)
            reach = fma(pairs, beyond + here + lower + load(masses, _PAD + s - 2), reach)
            if counting:
                exceeding = fma(higher - lower, 1 / 6, fma(here, 0.5, beyond))
                share, near = fma(pairs, exceeding, share), fma(pairs, lower + here + higher, near)
                if s & 1 == 0:
                    doubles = fma(load(masses, _PAD + (s >> 1)), exceeding, doubles)
        area = where((largest > 1e-100) & (largest < 1e100), 1.0 / (rate * rate), np.nan)
        store(out, SQUARES * count + tile, squares * area)
        store(out, EXCESS * count + tile, (0.75 * reach + _ROUNDING * squares) * area)
        if not counting:
            continue

        # The last time lies on the grid, and may hold all the mass that censoring leaves over.
        last, at_zero, at_one = weight * weight, load(masses, _PAD), load(masses, _PAD + 1)
        usual, at_end = squared_weights - last, load(sums, steps - 1) + load(sums, steps)
        # A time never exceeds itself plus another, as its two shares may seem to.
        itself = usual * (at_zero - (at_one + load(masses, _PAD + 2)) / 18.0) + last * (
            at_zero - at_one / 3.0
        )
        store(out, SHARE * count + tile, share - itself)
        store(out, DOUBLES * count + tile, doubles)
        # Half the resolution is enough for a scale, at a quarter of the cost.
        crowding = splat(0.0)
        for a in range(steps // 2 + 1):
            even, odd = load(masses, _PAD + 2 * a), load(masses, _PAD + 2 * a + 1)
            store(coarse, _PAD + a, fma(even, even, odd * odd))
            crowding = crowding + load(coarse, _PAD + a)
        _convolve(coarse, steps // 2 + 2, sums)
        roughness = splat(0.0)
        for s in range(steps // 2 + 2):
            near = load(coarse, _PAD + s - 1) + load(coarse, _PAD + s) + load(coarse, _PAD + s + 1)
            roughness = fma(load(sums, s), near, roughness)
        crowding = crowding - last
        in_doubt = maximum(
            0.2 * maximum(near, 4.0 / steps), 0.05 * roughness / (crowding * crowding * crowding)
        )
        chance = usual * sqrt(in_doubt * usual + 0.8 * last * at_end)
        spread = chance + (0.3 * crowding + 3.0 * at_zero * at_zero) * sqrt(roughness)
        store(out, SPREAD * count + tile, where(area > 0.0, spread + ties, np.nan))
    return out
