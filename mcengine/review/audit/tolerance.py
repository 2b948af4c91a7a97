"""The tests of whether a printed number matches a computed one, and the names of the verdicts.

Each test allows for the Monte Carlo error of both simulations, and takes the most favourable value within the
printed rounding. A z is positive if the printed number is the larger.
"""

import math

import numpy as np

from mcengine._util.specs import as_number
from mcengine.review.audit.cells import last_place, rounding_range

REPRODUCED, EXPLAINED, UNEXPLAINED = VERDICTS = ("reproduced", "explained", "unexplained")
NOT_AVAILABLE = "not available"

# A printed number matches if its |z| is at most this.
MAX_Z = 4.0
# If fewer of the paper's replicates lie beyond a quantile, `quantile_z` cannot exceed 5, however far into the
# tail the printed value is.
_MIN_BEYOND = 25
# The hypergeometric tail is cut off after this many terms, since later ones are negligible.
_MAX_TERMS = 10**5


def quantile_z(
    level: float, least: float, most: float, printed_replications: int, our_replications: int
) -> float:
    """Return the two-sample z score of a printed quantile, on the probability scale.

    Our empirical distribution function runs from `least` to `most` across the rounding range of the printed
    value, and should equal `level` somewhere in it.
    """
    closest = min(max(level, least), most)
    return (closest - level) / math.sqrt(
        level * (1 - level) * (1 / printed_replications + 1 / our_replications)
    )


def far_quantile_z(level: float, beyond: int, printed_replications: int, our_replications: int) -> float:
    """Return Fisher's exact test, as a normal deviate, for a printed quantile that is too far into the tail.

    `beyond` of our replicates reach the printed value. The result is 0 unless `quantile_z` is too
    insensitive, which happens when few of the paper's replicates lie beyond the quantile.
    """
    count = math.floor((1 - level) * printed_replications * (1 + 1e-12))
    if count >= _MIN_BEYOND or count * our_replications <= beyond * printed_replications:
        return 0.0
    return _fisher_z(count, printed_replications, beyond, our_replications)


def formula_tolerance(text: str) -> float:
    """Return the tolerance for a cell that comes from a formula: two units in its last digit."""
    return float(2 * last_place(text))


def likely_sizes(alpha: float, printed_replications: int) -> tuple[float, float]:
    """Return the likely range of the true size of the paper's critical value: α ± 2 standard errors."""
    margin = 2 * math.sqrt(alpha * (1 - alpha) / printed_replications)
    return max(alpha - margin, alpha / 4), min(alpha + margin, 1 - (1 - alpha) / 4)


def matching_levels(alpha: float, printed_replications: int, our_replications: int) -> tuple[float, float]:
    """Return the least and the greatest tail probability that `quantile_z` would accept for `alpha`."""
    margin = MAX_Z * math.sqrt(alpha * (1 - alpha) * (1 / printed_replications + 1 / our_replications))
    return max(alpha - margin, alpha / 4), min(alpha + margin, 1 - (1 - alpha) / 4)


def error_inflation(
    power: float, power_range: float, printed_replications: int, our_replications: int
) -> float:
    """Return the factor by which the error in the paper's critical value inflates a power's standard error.

    `power_range` is the change in the power between the two levels of `likely_sizes`, which are four standard
    errors apart.
    """
    binomial = max(power * (1 - power), 1 / our_replications) * (
        1 / printed_replications + 1 / our_replications
    )
    return math.sqrt(1 + (power_range / 4) ** 2 / binomial)


def proportion_z(text: str, printed_replications: int, hits: int, our_replications: int) -> float:
    """Return Fisher's exact test of a printed proportion against ours, as a normal deviate.

    Of the counts that round to `text`, the one closest to our proportion is tested.
    """
    low, high = rounding_range(text)
    if high < 0 or low > 1:
        return math.copysign(math.inf, low)
    fewest, most = math.ceil(low * printed_replications), math.floor(high * printed_replications)
    if fewest > most:  # More digits were printed than any count gives.
        fewest = most = round(float(text) * printed_replications)
    return _fisher_z(
        min(max(round(hits * printed_replications / our_replications), fewest), most),
        printed_replications,
        hits,
        our_replications,
    )


def _fisher_z(count: int, printed_replications: int, hits: int, our_replications: int) -> float:
    """Return the one-sided p-value of Fisher's exact test as a normal deviate, or 0 if it is at least 1/2."""
    from scipy.special import logsumexp, ndtri_exp
    from scipy.stats import hypergeom

    larger = count * our_replications > hits * printed_replications
    if larger:
        tail = np.arange(count, min(printed_replications, count + _MAX_TERMS) + 1)
    else:
        tail = np.arange(max(count - _MAX_TERMS, 0), count + 1)
    # In logarithms, since the tail underflows for a cell that is far off.
    log_tail = logsumexp(
        hypergeom.logpmf(tail, printed_replications + our_replications, count + hits, printed_replications)
    )
    if log_tail >= math.log(0.5):
        return 0.0
    return float(-ndtri_exp(log_tail) if larger else ndtri_exp(log_tail))


def same_digits(text: str, value: float) -> bool:
    """Return whether a printed number with no Monte Carlo error agrees with `value`.

    A decimal must be less than one unit off in its last digit, since papers both round and truncate. A
    fraction or a whole number must be exact.
    """
    if "." not in text:
        return math.isclose(as_number(text), value, rel_tol=1e-9)
    return abs(float(text) - value) < last_place(text)
