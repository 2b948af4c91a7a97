"""Wording that the verdict, the class tests and the warnings share."""

import math

from mcengine._util import limits


def pvalue_text(value: float, interval: tuple[float, float]) -> str:
    """A p-value with only the digits that its Monte Carlo `interval` supports, as in "p = 0.031 ± 0.002"."""
    low, high = interval
    if low == high or high < 1e-10:
        return f"p = {value:.3g}" if value >= 1e-10 else "p < 1e-10"
    error = max(value - low, high - value)
    if error > value / 2 and high < 0.1:  # Hardly any replicate was as extreme, so only a bound is known.
        return f"p < {_rounded_up(high, -math.floor(math.log10(high)))}"
    decimals = max(-math.floor(math.log10(error)), 1)
    return f"p = {value:.{decimals}f} ± {_rounded_up(error, decimals)}"


def _rounded_up(value: float, decimals: int) -> str:
    return f"{math.ceil(value * 10**decimals) / 10**decimals:.{decimals}f}"


def replications_advice(alpha: float, replications: int) -> str:
    """What to do when `replications` are too few for any p-value to reach `alpha`."""
    needed, most = 10 * max(1 / alpha, replications), limits.MAX_TEST_REPLICATIONS
    if needed <= most:
        return f"Use --replications {round(needed)} (replications=)."
    return f"Use a larger --alpha (alpha=), since --replications cannot exceed {most:,}."
