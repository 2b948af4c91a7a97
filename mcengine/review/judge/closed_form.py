"""Showing a computed number with the simple fraction that it matches, if chance cannot explain the match."""

import math
from fractions import Fraction

_LARGEST_DENOMINATOR = 2000
# The relative gap up to which a match is considered, and that below which it may be mere rounding.
_MATCH, _ROUNDING = 2e-9, 1e-13
# With this, about one arbitrary number in 100,000 is given a fraction.
_BY_CHANCE = 1e-6


def matching_fraction(value: float) -> Fraction | None:
    """The fraction that `value` matches, other than a whole number, or None."""
    if not math.isfinite(value):
        return None
    fraction = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    gap = max(abs(float(fraction) - value), _ROUNDING * abs(value))
    # A unit of length holds about 3q²/π² fractions with denominators up to q, however large the numbers.
    as_close_by_chance = 2 * gap * 3 * (fraction.denominator / math.pi) ** 2
    if fraction.denominator > 1 and gap <= _MATCH * abs(value) and as_close_by_chance < _BY_CHANCE:
        return fraction
    return None


def with_fraction(value: float) -> str:
    """As in "0.0833333 (numerically 1/12)"."""
    fraction = matching_fraction(value)
    return f"{value:.6g} (numerically {fraction})" if fraction else f"{value:.6g}"
