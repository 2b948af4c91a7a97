"""Approximate triple sums from a histogram of each sample, in a time that does not grow with n².

The histogram is made by linear binning: the mass of each time is split between the two nearest points of a
grid from 0 to the largest time, in such a way that its mean is kept. The distribution of X + Y is then one
discrete convolution. Here X, Y and Z are independent draws from the histogram, and D stands for Z - X - Y, in
steps of the grid. `triples.py` defines the exact sums.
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
PROPORTION, DOUBLES, SPREAD, SQUARES, EXCESS, ROWS = range(6)
# The error of `PROPORTION` is not expected to exceed this multiple of `SPREAD`. Its standard deviation is
# about
# half of `SPREAD`.
MOST_SPREADS = 6.0
# The number of empty grid points on each side, so that no loop needs a special case at its ends.
_PAD = 4
# Adding this to a whole number leaves that number in the low bits of the float.
_INTEGER_SHIFT = 2.0**52
# The relative allowance for rounding error in `SQUARES`.
_ROUNDING = 1e-9


@kernel
def _convolve(masses: Floats, size: int, out: Floats) -> None:
    """Convolve a histogram p with itself: row s of `out` becomes Σ p_a p_(s-a), for s < `size`.

    Both arrays have a row of LANES for each grid point, and p starts at row _PAD of `masses`.
    """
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
    """In each lane, add the two rows of `parts` to the grid point at `places` and to the next one."""
    for lane in range(np.uint64(LANES)):
        place = places[lane] + lane
        masses[place] += parts[lane]
        masses[place + np.uint64(LANES)] += parts[lane + np.uint64(LANES)]


@kernel
def binned_sums(tiles: Floats, weights: Floats | None, steps: int, counting: bool) -> Floats:
    """Estimate the triple sums of each sample, and their errors, on a grid of an even number of `steps`.

    The result has shape (ROWS · count · LANES,), and holds the following rows end to end. The first three are
    filled only if `counting`.

    - `PROPORTION` is P(D > 0), with the edge at 0 sharpened by as much as binning has blurred it.
    - `DOUBLES` is P(Z - 2X > 0), sharpened in the same way.
    - `SPREAD` is the typical size of the error of `PROPORTION`. It is infinite if times are tied, as they are
      when they lie on a grid of their own.
    - `SQUARES` is E[D₊²] in the unit of the times. By Jensen's inequality it is never below the exact sum.
    - `EXCESS` is the most by which `SQUARES` can exceed the exact sum. Binning adds a variance of at most ¾,
      and that matters only where D >= -2.

    The error of `PROPORTION` arises in the cells near D = 0, so `SPREAD` grows as the square root of the sum
    of their squared masses. Its two terms were fitted by simulation. One is for random variation within a
    cell, and the other for a density that is not smooth.
    """
    count, n, _ = tiles.shape
    masses, pair_masses = zeros((steps + 3 * _PAD) * LANES), empty((steps + 2 * _PAD) * LANES)
    coarse = zeros((steps // 2 + 3 * _PAD) * LANES)
    places, parts, out = empty_words(LANES), empty(2 * LANES), empty(ROWS * count * LANES)
    for tile in range(count):
        largest = load(tiles, tile * n + n - 1)
        steps_per_unit = steps / largest
        for row in range(_PAD, _PAD + steps + 2):
            store(masses, row, splat(0.0))
        ties = squared_weights = weight = splat(0.0)
        previous = splat(-1.0)
        for row in range(tile * n, tile * n + n):
            time = load(tiles, row)
            weight = splat(1.0 / n) if weights is None else load(weights, row)
            place = minimum(time * steps_per_unit, float(steps))  # This maps NaN onto the grid too.
            below = floor(place)
            upper = (place - below) * weight
            store(places, 0, ((bits_of(below + _INTEGER_SHIFT) & 0xFFFF) + _PAD) << 4)
            store(parts, 0, weight - upper)
            store(parts, 1, upper)
            _scatter(masses, places, parts)
            ties = where((time * STRICT <= previous) & (weight > 0.0) & (time < largest), np.inf, ties)
            previous = where(weight > 0.0, time, previous)
            squared_weights = fma(weight, weight, squared_weights)

        _convolve(masses, steps + 3, pair_masses)
        # Going down the grid, accumulate P(Z > s), E(Z - s)₊ and E(Z - s)₊², and weight them by P(X + Y = s).
        tail_mass = tail_first = tail_second = squares = affected_mass = proportion = doubles = near = splat(
            0.0
        )
        for s in range(steps + 2, -1, -1):
            lower, here = load(masses, _PAD + s - 1), load(masses, _PAD + s)
            higher, pairs = load(masses, _PAD + s + 1), load(pair_masses, s)
            tail_mass = tail_mass + higher
            tail_second = tail_second + fma(tail_first, 2.0, tail_mass)
            tail_first = tail_first + tail_mass
            squares = fma(pairs, tail_second, squares)
            affected_mass = fma(pairs, tail_mass + here + lower + load(masses, _PAD + s - 2), affected_mass)
            if counting:
                exceeding = fma(higher - lower, 1 / 6, fma(here, 0.5, tail_mass))
                proportion, near = fma(pairs, exceeding, proportion), fma(pairs, lower + here + higher, near)
                if s & 1 == 0:
                    doubles = fma(load(masses, _PAD + (s >> 1)), exceeding, doubles)
        squared_step = where(
            (largest > 1e-100) & (largest < 1e100), 1.0 / (steps_per_unit * steps_per_unit), np.nan
        )
        store(out, SQUARES * count + tile, squares * squared_step)
        store(out, EXCESS * count + tile, (0.75 * affected_mass + _ROUNDING * squares) * squared_step)
        if not counting:
            continue

        # The largest time lies exactly on the grid, and may hold all the mass that censoring leaves over.
        last_squared, at_zero, at_one = weight * weight, load(masses, _PAD), load(masses, _PAD + 1)
        other_squared, at_end = (
            squared_weights - last_squared,
            load(pair_masses, steps - 1) + load(pair_masses, steps),
        )
        # A time never exceeds itself plus another time, but after binning its two parts can. Remove that.
        self_triples = other_squared * (at_zero - (at_one + load(masses, _PAD + 2)) / 18.0) + last_squared * (
            at_zero - at_one / 3.0
        )
        store(out, PROPORTION * count + tile, proportion - self_triples)
        store(out, DOUBLES * count + tile, doubles)
        # Half the resolution is enough for the size of the error, at a quarter of the cost.
        concentration = splat(0.0)
        for a in range(steps // 2 + 1):
            even, odd = load(masses, _PAD + 2 * a), load(masses, _PAD + 2 * a + 1)
            store(coarse, _PAD + a, fma(even, even, odd * odd))
            concentration = concentration + load(coarse, _PAD + a)
        _convolve(coarse, steps // 2 + 2, pair_masses)
        roughness = splat(0.0)
        for s in range(steps // 2 + 2):
            near = load(coarse, _PAD + s - 1) + load(coarse, _PAD + s) + load(coarse, _PAD + s + 1)
            roughness = fma(load(pair_masses, s), near, roughness)
        concentration = concentration - last_squared
        uncertain_mass = maximum(
            0.2 * maximum(near, 4.0 / steps),
            0.05 * roughness / (concentration * concentration * concentration),
        )
        random_error = other_squared * sqrt(uncertain_mass * other_squared + 0.8 * last_squared * at_end)
        spread = random_error + (0.3 * concentration + 3.0 * at_zero * at_zero) * sqrt(roughness)
        store(out, SPREAD * count + tile, where(squared_step > 0.0, spread + ties, np.nan))
    return out
