"""Showing a computed number with the simple fraction that it matches, if chance cannot explain the match."""

import math
from fractions import Fraction

_LARGEST_DENOMINATOR = 2000
# A fraction is considered only if it is within this relative distance of the number.
_MATCH = 2e-9
# A smaller relative distance than this may be only a rounding error, so it earns no extra credit.
_ROUNDING = 1e-13
# The largest probability of so close a match by chance. With it, about one arbitrary number in 100,000 is
# given a fraction.
_BY_CHANCE = 1e-6


def matching_fraction(value: float) -> Fraction | None:
    """Return the simple fraction that `value` matches, or None if there is none or it is a whole number."""
    if not math.isfinite(value):
        return None
    fraction = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    gap = max(abs(float(fraction) - value), _ROUNDING * abs(value))
    # Any interval of length 1 holds about 3q²/π² fractions with denominators up to q (the Farey sequence).
    as_close_by_chance = 2 * gap * 3 * (fraction.denominator / math.pi) ** 2
    if fraction.denominator > 1 and gap <= _MATCH * abs(value) and as_close_by_chance < _BY_CHANCE:
        return fraction
    return None


def with_fraction(value: float) -> str:
    """Format a number with its matching fraction, if it has one: "0.0833333 (numerically 1/12)"."""
    fraction = matching_fraction(value)
    return f"{value:.6g} (numerically {fraction})" if fraction else f"{value:.6g}"
