"""The score of the total-time-on-test trend test, for failures that are interval-censored.

Each failure is placed at its conditional mean within its interval, under the null. In every interval the
observed less the expected failures then have mean 0. The score weights those differences by the interval's
midpoint in total time on test, just as the score for exact times weights each failure.

Throughout, failure i lies between `low[i]` and `high[i]`, and two intervals are either equal or disjoint. The
intervals and the censored times, `survivors`, are in increasing order.
"""

import math

import numpy as np

from mcengine._util.types import Floats
from mcengine.inference.rounded_sample import exponential_rate_mle

# Shifting the score by this much only takes a test's size from 0.05 to 0.057.
NEGLIGIBLE_SHIFT = 1 / 16


def interval_score(low: Floats, high: Floats, survivors: Floats, *, survivors_exact: bool) -> float:
    """The standardised score, which is asymptotically normal under the null."""
    means = _conditional_means(low, high, survivors)
    # A survivor at the midpoint of an interval stands for any time in it, so it moves with the failures.
    midpoints = (low + high) / 2
    nearest = np.minimum(np.searchsorted(midpoints, survivors), len(low) - 1)
    moved_survivors = np.where(midpoints[nearest] == survivors, means[nearest], survivors)
    score = _score_at(low, high, means, moved_survivors)
    if survivors_exact:
        # Those means assume that survivors leave evenly, but cohorts leave together. The actual risk sets are
        # used if they make a difference. Far out in a tail, a larger shift is negligible too.
        refined = _score_at(low, high, _means_from_risk_sets(low, high, means, survivors), survivors)
        if abs(refined - score) > NEGLIGIBLE_SHIFT * max(abs(score) / 3, 1.0):
            return refined
    return score


def _score_at(low: Floats, high: Floats, failures: Floats, survivors: Floats) -> float:
    """The score with the failures placed at these times, standardised by its variance for grouped data."""
    from scipy.special import exprel

    times = np.sort(np.append(failures, survivors))
    rate = len(failures) / times.sum()
    edges = np.union1d([0.0, max(times[-1], high[-1])], np.append(low, high))
    ended = np.searchsorted(times, edges)
    # The total time on test at each edge, in units of expected failures.
    on_test = rate * (np.append(0.0, np.cumsum(times))[ended] + edges * (len(times) - ended))
    expected = np.diff(on_test)
    weights = (on_test[1:] + on_test[:-1] - on_test[-1]) / 2
    with_failure = np.searchsorted(edges, low)
    # A stretch with no failure may be many intervals long, so its weight varies along it.
    variances = expected * (weights**2 + expected**2 / 12)
    # A failure known only to an interval of hazard h carries the proportion h²exp(-h)/(1 - exp(-h))² of the
    # Fisher information of an exact one.
    hazards = rate * (high - low)
    variances[with_failure] = (expected * weights**2)[with_failure] * np.exp(-hazards) / exprel(-hazards) ** 2
    sd = math.sqrt(variances.sum())
    return float(weights[with_failure].sum()) / sd if sd > 1e-6 else 0.0


def _conditional_means(low: Floats, high: Floats, survivors: Floats) -> Floats:
    """The mean time of each failure within its interval, under the null.

    Failures and censoring shrink the risk set across an interval, so the mean lies before the midpoint.
    """
    from scipy.special import exprel

    widths = high - low
    rate = exponential_rate_mle(widths, float(low.sum() + survivors.sum()))
    before, after = np.searchsorted(survivors, low, "right"), np.searchsorted(survivors, high)
    # Half of the units that leave within an interval are still at risk at its midpoint.
    at_risk = len(survivors) - (before + after) / 2
    at_risk += len(low) - (np.searchsorted(low, low) + np.searchsorted(low, low, "right")) / 2
    decay = np.maximum(rate * widths + (after - before) / at_risk, 1e-6)
    return np.asarray(low + widths * (1.0 - 1.0 / exprel(decay)) / decay)


def _means_from_risk_sets(low: Floats, high: Floats, means: Floats, survivors: Floats) -> Floats:
    """The `means`, corrected in the intervals that contain exact censored times.

    Within such an interval, the density of a failure is proportional to the number of units at risk.
    """
    starts, first, interval_of_failure, failures = np.unique(
        low, return_index=True, return_inverse=True, return_counts=True
    )
    widths, ends = (high - low)[first], high[first]
    interval = np.maximum(np.searchsorted(starts, survivors) - 1, 0)
    is_inside = (survivors > starts[interval]) & (survivors < ends[interval])
    interval = interval[is_inside]
    fractions = (survivors[is_inside] - starts[interval]) / widths[interval]
    exposure = np.bincount(interval, fractions, len(starts))
    moment = np.bincount(interval, fractions**2 / 2, len(starts))
    outlasting = len(survivors) - np.searchsorted(survivors, ends) + len(low) - first - failures
    mean = (means[first] - starts) / widths
    for _ in range(4):  # The interval's own failures are at risk until about their mean, so iterate.
        total_moment = outlasting / 2 + moment + failures * (mean**2 + 1 / 12) / 2
        mean = total_moment / (outlasting + exposure + failures * mean)
    corrected = (starts + widths * mean)[interval_of_failure]
    return np.where(exposure[interval_of_failure] > 0.0, corrected, means)
