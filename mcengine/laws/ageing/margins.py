"""Turning the comparison of the two sides of an inequality into a verdict and a margin."""

import math


def verdict_of(holds_somewhere: bool, fails_somewhere: bool) -> str:
    """Return the verdict on an inequality, given whether it holds and whether it fails at any point.

    Both arguments refer to strict inequality, by more than the numerical error.
    """
    if fails_somewhere:
        return "neither" if holds_somewhere else "dual"
    return "holds" if holds_somewhere else "boundary"


def margin_of(log_ratio: float) -> float:
    """Return the difference of the two sides divided by the larger, given the logarithm of their ratio.

    The margin lies between −1 and 1, and is negative if the inequality fails.
    """
    return math.copysign(-math.expm1(-abs(log_ratio)), log_ratio) + 0.0
