"""exp and log on vectors, good to two units in the last place."""

import math

from mcengine.kernels.jit import inline
from mcengine.kernels.simd import Vector, bits_of, fma, from_bits, maximum, polynomial

_LN2 = math.log(2.0)
_LN2_HEAD = float.fromhex("0x1.62e42fee00000p-1")  # Short enough that its multiples are exact.
_LN2_REST = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # Adding it rounds to an integer and leaves that in the low bits.
_ONE_BITS = 0x3FF << 52
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_FRACTION = (1 << 52) - 1

# Chebyshev interpolant of e^r on |r| <= ln(2)/2, its first two terms held exact.
_EXP = (
    1.0,
    1.0,
    0.5000000000000001,
    0.16666666666666669,
    0.04166666666662413,
    0.008333333333330062,
    0.0013888888917213717,
    0.00019841269863053618,
    2.4801521295954376e-05,
    2.7557268459997064e-06,
    2.7620088445409746e-07,
    2.510038549551032e-08,
)
# The same for 2 atanh(s)/s as a function of s², on |s| <= 3 - 2√2.
_LOG = (
    2.0,
    0.666666666666667,
    0.39999999999899444,
    0.2857142862600327,
    0.22222211130259878,
    0.18182889455674947,
    0.15331710618210773,
    0.14616585424888623,
)


@inline
def exp(x: Vector) -> Vector:
    """e^x for x <= 709. Below -708.75, where e^x is no longer a normal number, it gives zero."""
    x = maximum(x, -709.0)
    shifted = fma(x, 1.0 / _LN2, _ROUNDER + 1023.0)
    twos = shifted - (_ROUNDER + 1023.0)
    rest = fma(twos, -_LN2_REST, fma(twos, -_LN2_HEAD, x))
    return polynomial(rest, _EXP) * from_bits(bits_of(shifted) << 52)


@inline
def log(x: Vector) -> Vector:
    """log x for positive normal x."""
    moved = bits_of(x) + (_ONE_BITS - _ROOT_HALF_BITS)
    twos = from_bits((moved >> 52) | (0x433 << 52)) - (2.0**52 + 1023.0)
    fraction = from_bits((moved & _FRACTION) + _ROOT_HALF_BITS)
    s = (fraction - 1.0) / (fraction + 1.0)
    return fma(s, polynomial(s * s, _LOG), twos * _LN2)
