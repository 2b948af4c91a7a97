"""The sums over pairs in the two Laplace transform omnibus tests, for complete samples.

Each term is rounded and added in the order that the interpreter follows for the test's formula. The kernels
are faster because the terms stay in registers, and two terms share one division. The sums keep their bits
only on a processor with a fused multiply-add, which `_quotient` and `_reciprocal` need to round exactly.
"""

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import LANES, Vector, fma, load, splat, store

# Each kernel passes one of these as a constant, so the other test's branches are compiled away.
_BARINGHAUS_HENZE, _HENZE_MEINTANIS = 0, 1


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


@inline
def _henze_meintanis_fraction(s: Vector) -> tuple[Vector, Vector]:
    """Return the numerator and the denominator of a term."""
    return 1.0 + (s + 1.0) * (s + 1.0), s * s * s


@inline
def _one_term(x: Vector, later: Vector, a: float, test: int) -> Vector:
    """Return the term of the pair x <= later."""
    if test == _BARINGHAUS_HENZE:
        return _baringhaus_henze_term(x, later, 1.0 / (x + later + a))
    top, bottom = _henze_meintanis_fraction(x + later + a)
    return top / bottom


@inline
def _two_terms(first: Vector, second: Vector, later: Vector, a: float, test: int) -> tuple[Vector, Vector]:
    """Return `_one_term` of `first` and of `second`, from one division."""
    first_sum, second_sum = first + later + a, second + later + a
    if test == _BARINGHAUS_HENZE:
        first_inverse, second_inverse = _inverses(first_sum, second_sum)
        return (
            _baringhaus_henze_term(first, later, _reciprocal(first_sum, first_inverse)),
            _baringhaus_henze_term(second, later, _reciprocal(second_sum, second_inverse)),
        )
    first_top, first_bottom = _henze_meintanis_fraction(first_sum)
    second_top, second_bottom = _henze_meintanis_fraction(second_sum)
    first_inverse, second_inverse = _inverses(first_bottom, second_bottom)
    return (
        _quotient(first_top, first_bottom, first_inverse),
        _quotient(second_top, second_bottom, second_inverse),
    )


@inline
def _sum_over_pairs(y: Floats, a: float, test: int) -> Vector:
    """Return the sum of a test's terms over i ≠ j, for the scaled times `y` of one tile."""
    total = splat(0.0)
    for j in range(1, len(y)):
        later = load(y, j)
        for i in range(0, j - 1, 2):
            first, second = _two_terms(load(y, i), load(y, i + 1), later, a, test)
            total = total + first + second
        if j & 1:
            total = total + _one_term(load(y, j - 1), later, a, test)
    return total + total


@kernel
def baringhaus_henze(tiles: Floats, means: Floats, a: float) -> Floats:
    """Return each sample's sum over i ≠ j of (1 - Y_i)(1 - Y_j)/S + (Q - Y_i - Y_j)/S² + Q/S³.

    Y is time/mean, S is Y_i + Y_j + a, and Q is 2 Y_i Y_j.
    """
    count, n, _ = tiles.shape
    out, y = empty(count * LANES), empty((n, LANES))
    for tile in range(count):
        _divide_by_mean(tiles, means, tile, y)
        store(out, tile, _sum_over_pairs(y, a, _BARINGHAUS_HENZE))
    return out


@kernel
def henze_meintanis(tiles: Floats, means: Floats, a: float) -> Floats:
    """Return each sample's sum over i ≠ j of (1 + (S + 1)²)/S³, with S as in `baringhaus_henze`."""
    count, n, _ = tiles.shape
    out, y = empty(count * LANES), empty((n, LANES))
    for tile in range(count):
        _divide_by_mean(tiles, means, tile, y)
        store(out, tile, _sum_over_pairs(y, a, _HENZE_MEINTANIS))
    return out
