"""Weighted sums over each sample, in one pass.

`tiles` has shape (tiles, n, LANES): an ordered sample runs down each lane. `weights` has the same shape,
or is None for 1/n. `scale` and every result hold one number a sample; Y is time · scale.
"""

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty
from mcengine.kernels.elementary import LN2, exp2
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import LANES, Vector, fma, load, maximum, minimum, splat, store, where

# Times that differ by less than this share are equal, so a change of unit cannot flip a comparison.
TOLERANCE = 1e-12
STRICT = 1.0 / (1.0 + TOLERANCE)
_ROWS_AT_ONCE = 64


@inline
def _add(sum_: Vector, term: Vector, weights: Floats | None, row: int) -> Vector:
    if weights is None:
        return sum_ + term
    return fma(load(weights, row), term, sum_)


@inline
def _average(sum_: Vector, weights: Floats | None, n: int) -> Vector:
    if weights is None:
        return sum_ / n
    return sum_


@inline
def _raised(y: Vector, order: int) -> Vector:
    result = y
    for _ in range(order - 1):
        result = result * y
    return result


@kernel
def mean(tiles: Floats, weights: Floats | None) -> Floats:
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
    """Σ w Y^order, for order >= 1."""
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
    """Those of orders 2, 3 and 4, in the time that `moment` takes for one."""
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
    """Σ w e^{-sY} and Σ w Y e^{-sY}."""
    count, n, _ = tiles.shape
    plain, tilted = empty(count * LANES), empty(count * LANES)
    decays = empty(_ROWS_AT_ONCE * LANES)
    for tile in range(count):
        rate = load(scale, tile) * (-s / LN2)
        plain_sum = tilted_sum = splat(0.0)
        for first in range(tile * n, tile * n + n, _ROWS_AT_ONCE):
            stop = minimum(first + _ROWS_AT_ONCE, tile * n + n)
            # Two short loops overlap their steps better than one long one.
            for row in range(first, stop):
                store(decays, row - first, exp2(load(tiles, row) * rate))
            for row in range(first, stop):
                decay = load(decays, row - first)
                if weights is not None:
                    decay = decay * load(weights, row)
                plain_sum, tilted_sum = plain_sum + decay, fma(decay, load(tiles, row), tilted_sum)
        store(plain, tile, _average(plain_sum, weights, n))
        store(tilted, tile, _average(tilted_sum, weights, n) * load(scale, tile))
    return plain, tilted


@kernel
def laplace_remainder(
    tiles: Floats, weights: Floats | None, scale: Floats, s: float, order: int, inverse_factorials: Floats
) -> Floats:
    """Σ w Y^k R_k(sY) for k = order, where R_k(u) = Σ_j (-u)^j/(j+k)!.

    That is what is left of e^{-u} past k terms of its series. Below u = k the series is summed, to
    the length of `inverse_factorials`; above, the recurrence R_{j+1} = (1/j! - R_j)/u is stable.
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
            closed, inverse = exp2(u * (-1.0 / LN2)), 1.0 / maximum(u, order)
            for j in range(order):
                closed = (inverse_factorials[j] - closed) * inverse
            sum_ = _add(sum_, where(u < order, series, closed) * _raised(y, order), weights, row)
        store(out, tile, _average(sum_, weights, n))
    return out


@kernel
def linear(tiles: Floats, coefficients: Floats) -> Floats:
    """Σ c_i x_(i)."""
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
    """ΣΣ w_i w_k [x_i > x_k]."""
    count, n, _ = tiles.shape
    out = empty(count * LANES)
    for tile in range(count):
        sum_ = passed = below = previous = splat(0.0)
        for row in range(tile * n, tile * n + n):
            time = load(tiles, row)
            below = where(time > previous * (1.0 + TOLERANCE), passed, below)
            sum_ = _add(sum_, below, weights, row)
            passed = _add(passed, splat(1.0), weights, row)
            previous = time
        store(out, tile, _average(sum_, weights, n * n))
    return out
