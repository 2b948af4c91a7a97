"""The functions 2^x, log₂ x and sin x on vectors.

All reduce the argument to a short range, and evaluate a polynomial there. Base 2 makes the reduction exact,
so the first two are accurate to three units in the last place. Callers fold ln 2 into a factor that they
apply anyway. The sine has 14 correct digits, except within about 1e-15 of a zero other than 0.
"""

import math

from mcengine.kernels.jit import inline
from mcengine.kernels.simd import Vector, bits_of, floor, fma, from_bits, maximum, minimum, polynomial, where

LN2 = math.log(2.0)
# Adding this to x rounds x to an integer, and leaves that integer's biased exponent in the low bits.
_ROUNDER = 1.5 * 2.0**52 + 1023.0
_ONE_BITS = 0x3FF << 52
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_FRACTION = (1 << 52) - 1

# The coefficients of the Chebyshev interpolant of 2^f on |f| <= ½, from the constant term up.
_EXP2 = (
    1.0,
    0.69314718055995,
    0.24022650695910097,
    0.05550410866444772,
    0.009618129107606888,
    0.0013333558230164974,
    0.0001540353044173605,
    1.5252657260200837e-05,
    1.321544258792169e-06,
    1.0208690299958306e-07,
    7.072585949269223e-09,
)
_EXP2_SLOPE = _EXP2[1:]
# The Chebyshev interpolant of 2 atanh(s)/(s ln 2) as a polynomial in s², on |s| <= 3 - 2√2.
_LOG2 = (
    2.8853900817779268,
    0.9617966939259898,
    0.5770780163455203,
    0.4121985858409005,
    0.32059853491395984,
    0.262334352504183,
    0.2209130842311768,
    0.2136589569431927,
)
# The Taylor series of sin(r)/r in r², which is enough for |r| <= π/2.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(11))
# π in three parts, so short that the products of the first two with a count of half turns are exact.
_PI_HIGH = math.ldexp(math.floor(math.ldexp(math.pi, 28)), -28)
_PI_MIDDLE, _PI_LOW = math.pi - _PI_HIGH, 1.2246467991473532e-16
LARGEST_ANGLE = 1e6


@inline
def _reduced(x: Vector) -> tuple[Vector, Vector]:
    """Return f and 2^k, where x = k + f, k is an integer and |f| <= ½."""
    shifted = x + _ROUNDER
    return x - (shifted - _ROUNDER), from_bits(bits_of(shifted) << 52)


@inline
def exp2(x: Vector) -> Vector:
    """Return 2^x for x <= 1023. Below -1022.5, where 2^x is no longer a normal float, return 0."""
    fraction, power = _reduced(maximum(x, -1023.0))
    return polynomial(fraction, _EXP2) * power


@inline
def exp2_anywhere(x: Vector) -> Vector:
    """Return 2^x for any x, including NaN. From 1023.5 up the result is infinite."""
    fraction, power = _reduced(minimum(1024.0, maximum(-1023.0, x)))
    return polynomial(fraction, _EXP2) * power


@inline
def exp2_less_one(x: Vector) -> Vector:
    """Return 2^x - 1 for any x, with fourteen correct digits near 0."""
    fraction, power = _reduced(minimum(1023.0, maximum(-1023.0, x)))
    return where(x > 1023.0, math.inf, fma(fraction * polynomial(fraction, _EXP2_SLOPE), power, power - 1.0))


@inline
def log2(x: Vector) -> Vector:
    """Return log₂ x, where x is a positive normal float (not subnormal, infinite or NaN)."""
    shifted = bits_of(x) + (_ONE_BITS - _ROOT_HALF_BITS)
    exponent = from_bits((shifted >> 52) | (0x433 << 52)) - (2.0**52 + 1023.0)
    fraction = from_bits((shifted & _FRACTION) + _ROOT_HALF_BITS)
    s = (fraction - 1.0) / (fraction + 1.0)
    return fma(s, polynomial(s * s, _LOG2), exponent)


@inline
def sine(x: Vector, phase: float) -> Vector:
    """Return sin(x + π · phase) for |x| <= LARGEST_ANGLE, by the reduction of Cody and Waite (1980)."""
    half_turns = floor(x * (1.0 / math.pi) + (phase + 0.5))
    shift = half_turns - phase
    r = ((x - shift * _PI_HIGH) - shift * _PI_MIDDLE) - shift * _PI_LOW
    is_odd = half_turns - 2.0 * floor(0.5 * half_turns)
    return (1.0 - 2.0 * is_odd) * r * polynomial(r * r, _SINE)
