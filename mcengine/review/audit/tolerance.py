"""When a printed number matches a computed one. A z is positive where the printed number is the larger."""

import math
from fractions import Fraction

import numpy as np

from mcengine.review.audit.cells import last_place, rounding_range

REPRODUCED, EXPLAINED, UNEXPLAINED = VERDICTS = ("reproduced", "explained", "unexplained")
NOT_AVAILABLE = "not available"

MOST_Z = 4.0
# With fewer of the paper's replications beyond a quantile, its z cannot pass 5 on the far side.
_FEWEST_BEYOND = 25
# No term of Fisher's tail matters past this many.
_MOST_TERMS = 10**5


def quantile_z(level: float, least: float, most: float, theirs: int, ours: int) -> float:
    """For a printed quantile, across whose rounding our distribution function runs from `least` to `most`."""
    kindest = min(max(level, least), most)
    return (kindest - level) / math.sqrt(level * (1 - level) * (1 / theirs + 1 / ours))


def far_quantile_z(level: float, beyond: int, theirs: int, ours: int) -> float:
    """Fisher's test for a point that `beyond` of our values reach, where `quantile_z` is blind; else 0."""
    count = math.floor((1 - level) * theirs * (1 + 1e-12))
    if count >= _FEWEST_BEYOND or count * ours <= beyond * theirs:
        return 0.0
    return _fisher_z(count, theirs, beyond, ours)


def form_gap(text: str) -> float:
    """How far a cell may lie from a formula, which has no Monte Carlo error."""
    return float(2 * last_place(text))


def alphas_about(alpha: float, theirs: int) -> tuple[float, float]:
    """The true size of the paper's own simulated critical value, two standard errors down and up."""
    reach = 2 * math.sqrt(alpha * (1 - alpha) / theirs)
    return max(alpha - reach, alpha / 4), min(alpha + reach, 1 - (1 - alpha) / 4)


def widening(power: float, swing: float, theirs: int, ours: int) -> float:
    """What that critical value multiplies a power's error by, if `alphas_about` move the power by `swing`."""
    binomial = max(power * (1 - power), 1 / ours) * (1 / theirs + 1 / ours)
    return math.sqrt(1 + (swing / 4) ** 2 / binomial)


def proportion_z(text: str, theirs: int, hits: int, ours: int) -> float:
    """The tail of Fisher's exact test as a normal deviate, for the kindest count within the rounding."""
    low, high = rounding_range(text)
    if high < 0 or low > 1:
        return math.copysign(math.inf, low)
    fewest, most = math.ceil(low * theirs), math.floor(high * theirs)
    if fewest > most:  # More digits were printed than any count gives.
        fewest = most = round(float(text) * theirs)
    return _fisher_z(min(max(round(hits * theirs / ours), fewest), most), theirs, hits, ours)


def _fisher_z(count: int, theirs: int, hits: int, ours: int) -> float:
    from scipy.special import logsumexp, ndtri_exp
    from scipy.stats import hypergeom

    larger = count * ours > hits * theirs
    ends = (count, min(theirs, count + _MOST_TERMS)) if larger else (max(count - _MOST_TERMS, 0), count)
    tail = np.arange(ends[0], ends[1] + 1)
    # In logarithms, since the tail underflows for a cell that is far off.
    log_tail = logsumexp(hypergeom.logpmf(tail, theirs + ours, count + hits, theirs))
    if log_tail >= math.log(0.5):
        return 0.0
    return float(-ndtri_exp(log_tail) if larger else ndtri_exp(log_tail))


def same_digits(text: str, value: float) -> bool:
    """For a number with no Monte Carlo error. The papers both round and truncate; fractions are exact."""
    if "." not in text:
        return math.isclose(Fraction(text), value, rel_tol=1e-9)
    return abs(float(text) - value) < last_place(text)
