"""How the two sides of an inequality become a verdict and a margin."""

import math


def verdict_of(holds_somewhere: bool, fails_somewhere: bool) -> str:
    """Both arguments are about strict inequality, beyond numerical error."""
    if fails_somewhere:
        return "neither" if holds_somewhere else "dual"
    return "holds" if holds_somewhere else "boundary"


def margin_of(log_ratio: float) -> float:
    """The difference of the two sides over the larger one: from −1 to 1, and negative for a failure."""
    return math.copysign(-math.expm1(-abs(log_ratio)), log_ratio) + 0.0
