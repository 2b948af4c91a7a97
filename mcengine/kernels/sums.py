"""Weighted sums over each sample, in one pass: moments, Laplace transforms and L-statistics.

`scale` and every result hold one value per sample. Y is time · scale, and w is a time's weight, which is 1/n
if `weights` is None.
"""

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty
from mcengine.kernels.elementary import LN2, exp2
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import LANES, Vector, fma, load, maximum, minimum, splat, store, where

# Times whose relative difference is below this count as tied, so a change of unit cannot flip a comparison.
TOLERANCE = 1e-12
# `x * STRICT > y` holds only if x exceeds y by more than the tolerance.
STRICT = 1.0 / (1.0 + TOLERANCE)
_ROWS_AT_ONCE = 64


@inline
def _add(sum_: Vector, term: Vector, weights: Floats | None, row: int) -> Vector:
    """Return `sum_` plus `term`, which is multiplied by its weight if there are weights."""
    if weights is None:
        return sum_ + term
    return fma(load(weights, row), term, sum_)


@inline
def _average(sum_: Vector, weights: Floats | None, n: int) -> Vector:
    """Finish a sum made with `_add`, by dividing it by n if it was not weighted."""
    if weights is None:
        return sum_ / n
    return sum_


@inline
def _raised(y: Vector, order: int) -> Vector:
    """Return y to the whole power `order`, which is at least 1."""
    result = y
    for _ in range(order - 1):
        result = result * y
    return result


@kernel
def mean(tiles: Floats, weights: Floats | None) -> Floats:
    """Return the mean Σ w x of each sample."""
    count, n, _ = tiles.shape
    out = empty(count * LANES)
    for tile in range(count):
        sum_ = splat(0.0)
        for row in range(tile * n, tile * n + n):
            sum_ = _add(sum_, load(tiles, row), weights, row)
        store(out, tile, _average(sum_, weights, n))
    return out


@kernel
def moment(tiles: Floats, weights: Floats | None, scale: Floats, order: int) -> Floats:
    """Return the moment Σ w Y^order of each sample, for order >= 1."""
    count, n, _ = tiles.shape
    out = empty(count * LANES)
    for tile in range(count):
        sum_ = splat(0.0)
        for row in range(tile * n, tile * n + n):
            sum_ = _add(sum_, _raised(load(tiles, row) * load(scale, tile), order), weights, row)
        store(out, tile, _average(sum_, weights, n))
    return out


@kernel
def low_moments(tiles: Floats, weights: Floats | None, scale: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each sample's moments of orders 2, 3 and 4, in the time that `moment` takes for one."""
    count, n, _ = tiles.shape
    second, third, fourth = empty(count * LANES), empty(count * LANES), empty(count * LANES)
    for tile in range(count):
        squares = cubes = fourths = splat(0.0)
        for row in range(tile * n, tile * n + n):
            y = load(tiles, row) * load(scale, tile)
            square = y * y
            term = square if weights is None else square * load(weights, row)
            squares, cubes, fourths = squares + term, fma(term, y, cubes), fma(term, square, fourths)
        store(second, tile, _average(squares, weights, n))
        store(third, tile, _average(cubes, weights, n))
        store(fourth, tile, _average(fourths, weights, n))
    return second, third, fourth


@kernel
def laplace(tiles: Floats, weights: Floats | None, scale: Floats, s: float) -> tuple[Floats, Floats]:
    """Return each sample's empirical Laplace transform Σ w e^{-sY}, and also Σ w Y e^{-sY}."""
    count, n, _ = tiles.shape
    transform, weighted_transform = empty(count * LANES), empty(count * LANES)
    decays = empty(_ROWS_AT_ONCE * LANES)
    for tile in range(count):
        rate = load(scale, tile) * (-s / LN2)
        decay_sum = time_decay_sum = splat(0.0)
        for first in range(tile * n, tile * n + n, _ROWS_AT_ONCE):
            stop = minimum(first + _ROWS_AT_ONCE, tile * n + n)
            # The processor pipelines two short loops better than one long one.
            for row in range(first, stop):
                store(decays, row - first, exp2(load(tiles, row) * rate))
            for row in range(first, stop):
                decay = load(decays, row - first)
                if weights is not None:
                    decay = decay * load(weights, row)
                decay_sum, time_decay_sum = decay_sum + decay, fma(decay, load(tiles, row), time_decay_sum)
        store(transform, tile, _average(decay_sum, weights, n))
        store(weighted_transform, tile, _average(time_decay_sum, weights, n) * load(scale, tile))
    return transform, weighted_transform


@kernel
def laplace_remainder(
    tiles: Floats, weights: Floats | None, scale: Floats, s: float, order: int, inverse_factorials: Floats
) -> Floats:
    """Return Σ w Y^k R_k(sY) for each sample, where k = order and R_k(u) = Σ_j (-u)^j/(j+k)!.

    (-u)^k R_k(u) is the remainder of e^{-u} after k terms of its Taylor series. Below u = k the series of R_k
    is summed, as far as `inverse_factorials` (1/0!, 1/1!, …) goes. Above that, the recurrence R_{j+1} = (1/j!
    - R_j)/u is stable.
    """
    count, n, _ = tiles.shape
    out = empty(count * LANES)
    for tile in range(count):
        sum_ = splat(0.0)
        for row in range(tile * n, tile * n + n):
            y = load(tiles, row) * load(scale, tile)
            u = y * s
            minus_small = 0.0 - minimum(u, order)
            series = splat(0.0)
            for j in range(inverse_factorials.size - 1, order - 1, -1):
                series = fma(series, minus_small, inverse_factorials[j])
            recurrence, inverse = exp2(u * (-1.0 / LN2)), 1.0 / maximum(u, order)
            for j in range(order):
                recurrence = (inverse_factorials[j] - recurrence) * inverse
            sum_ = _add(sum_, where(u < order, series, recurrence) * _raised(y, order), weights, row)
        store(out, tile, _average(sum_, weights, n))
    return out


@kernel
def linear(tiles: Floats, coefficients: Floats) -> Floats:
    """Return the L-statistic Σ c_i x_(i) of each sample. `coefficients` has shape (n,)."""
    count, n, _ = tiles.shape
    out = empty(count * LANES)
    for tile in range(count):
        sum_ = splat(0.0)
        for i in range(n):
            sum_ = fma(load(tiles, tile * n + i), coefficients[i], sum_)
        store(out, tile, sum_)
    return out


@kernel
def unequal_pairs(tiles: Floats, weights: Floats | None) -> Floats:
    """Return the V-statistic ΣΣ w_i w_k [x_i > x_k] of each sample. Tied pairs count for nothing."""
    count, n, _ = tiles.shape
    out = empty(count * LANES)
    for tile in range(count):
        sum_ = mass_so_far = mass_below = previous = splat(0.0)
        for row in range(tile * n, tile * n + n):
            time = load(tiles, row)
            mass_below = where(time > previous * (1.0 + TOLERANCE), mass_so_far, mass_below)
            sum_ = _add(sum_, mass_below, weights, row)
            mass_so_far = _add(mass_so_far, splat(1.0), weights, row)
            previous = time
        store(out, tile, _average(sum_, weights, n * n))
    return out
