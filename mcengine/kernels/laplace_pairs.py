"""The sums over pairs in the two Laplace transform omnibus tests, for complete samples.

Each term is rounded and added in the order that the interpreter follows for the test's formula, so both give
the same sum. These kernels are faster because the terms stay in registers, and two terms share one division.
"""

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import LANES, Vector, fma, load, splat, store


@inline
def _quotient(top: Vector, bottom: Vector, inverse: Vector) -> Vector:
    """Return top/bottom, given 1/bottom to within a few units in the last place.

    The estimate is corrected by its remainder. With a fused multiply-add it then rounds like a division,
    unless the exact quotient is within a relative 1e-30 or so of halfway between two floats.
    """
    estimate = top * inverse
    return fma(fma(estimate, 0.0 - bottom, top), inverse, estimate)


@inline
def _reciprocal(x: Vector, inverse: Vector) -> Vector:
    """Return 1/x, given it to within a few units in the last place, by one step of Newton's method.

    The step falls short by up to a relative 2⁻¹⁰². That matters if x is just below a power of 2, as rounded
    times often make it, since 1/x is then just past halfway between two floats. So a little is added.
    """
    return fma(fma(inverse, 0.0 - x, 1.0) + 2.0**-100, inverse, inverse)


@inline
def _inverses(first: Vector, second: Vector) -> tuple[Vector, Vector]:
    """Return the approximate reciprocals of two values, from one division."""
    shared = 1.0 / (first * second)
    return shared * second, shared * first


@inline
def _divide_by_mean(tiles: Floats, means: Floats, tile: int, y: Floats) -> None:
    """Fill `y`, of shape (n, LANES), with one tile's times divided by their means."""
    n, mean = len(y), load(means, tile)
    inverse = 1.0 / mean
    for i in range(n):
        store(y, i, _quotient(load(tiles, tile * n + i), mean, inverse))


@inline
def _baringhaus_henze_term(x: Vector, y: Vector, inverse: Vector) -> Vector:
    """Return the term of the pair x <= y, where `inverse` is 1/(x + y + a)."""
    product = x * (y + y)
    return inverse * ((1.0 - x) * (1.0 - y) + inverse * (product - (x + y) + inverse * product))


@kernel
def baringhaus_henze(tiles: Floats, means: Floats, a: float) -> Floats:
    """Return each sample's sum over i ≠ j of (1 - Y_i)(1 - Y_j)/S + (Q - Y_i - Y_j)/S² + Q/S³.

    Y is time/mean, S is Y_i + Y_j + a, and Q is 2 Y_i Y_j.
    """
    count, n, _ = tiles.shape
    out, y = empty(count * LANES), empty((n, LANES))
    for tile in range(count):
        _divide_by_mean(tiles, means, tile, y)
        total = splat(0.0)
        for j in range(1, n):
            later = load(y, j)
            for i in range(0, j - 1, 2):
                first, second = load(y, i), load(y, i + 1)
                first_sum, second_sum = first + later + a, second + later + a
                first_inverse, second_inverse = _inverses(first_sum, second_sum)
                total = total + _baringhaus_henze_term(first, later, _reciprocal(first_sum, first_inverse))
                total = total + _baringhaus_henze_term(second, later, _reciprocal(second_sum, second_inverse))
            if j & 1:
                last = load(y, j - 1)
                total = total + _baringhaus_henze_term(last, later, 1.0 / (last + later + a))
        store(out, tile, total + total)
    return out


@inline
def _henze_meintanis_fraction(s: Vector) -> tuple[Vector, Vector]:
    """Return the numerator and the denominator of a term."""
    return 1.0 + (s + 1.0) * (s + 1.0), s * s * s


@kernel
def henze_meintanis(tiles: Floats, means: Floats, a: float) -> Floats:
    """Return each sample's sum over i ≠ j of (1 + (S + 1)²)/S³, with S as in `baringhaus_henze`."""
    count, n, _ = tiles.shape
    out, y = empty(count * LANES), empty((n, LANES))
    for tile in range(count):
        _divide_by_mean(tiles, means, tile, y)
        total = splat(0.0)
        for j in range(1, n):
            later = load(y, j)
            for i in range(0, j - 1, 2):
                first_top, first_bottom = _henze_meintanis_fraction(load(y, i) + later + a)
                second_top, second_bottom = _henze_meintanis_fraction(load(y, i + 1) + later + a)
                first_inverse, second_inverse = _inverses(first_bottom, second_bottom)
                total = total + _quotient(first_top, first_bottom, first_inverse)
                total = total + _quotient(second_top, second_bottom, second_inverse)
            if j & 1:
                top, bottom = _henze_meintanis_fraction(load(y, j - 1) + later + a)
                total = total + top / bottom
        store(out, tile, total + total)
    return out
