"""Detecting a failure rate that both falls and rises, which a test of trend can miss.

The scaled total-time-on-test (TTT) plot of exponential lifetimes follows its diagonal. A bathtub hazard takes
it below the diagonal and then above, and a hump-shaped hazard does the reverse (Aarset, 1987).
"""

import math
from collections.abc import Sequence

import numpy as np

from mcengine._util.types import Floats
from mcengine.inference.field.null_model import evenly_spread
from mcengine.inference.field.rounding import with_repairs_spread
from mcengine.inference.field.score import score_of
from mcengine.inference.field.type_two import has_exact_null
from mcengine.inference.observed import ObservedData
from mcengine.inference.result_fields import BATHTUB, HUMP
from mcengine.inference.scenarios import Scenario
from mcengine.inference.weibull import WeibullFit
from mcengine.sums.sample import standardised_sum

# A Brownian bridge crosses both +c and -c with probability 2exp(-8c²) - 2exp(-18c²) + …, which is 2.5% here.
_CROSSING_CRITICAL_VALUE = 0.7398
# The upper 10%, 5% and 1% points of the standard normal distribution.
_NORMAL_10_PERCENT, _NORMAL_5_PERCENT, _NORMAL_1_PERCENT = 1.282, 1.645, 2.326
# The proportions of the failures at which the data are split in search of a lopsided bathtub, each with the
# score by which the rate must fall before it. Stricter scores at the early splits keep false alarms rare.
_SPLITS = dict.fromkeys((0.02, 0.05, 0.1), _NORMAL_1_PERCENT)
_SPLITS |= dict.fromkeys((0.2, 0.35, 0.5, 0.65, 0.8), _NORMAL_10_PERCENT)
# No shape is sought if groups bias the score by more than this many standard deviations.
_LARGEST_BIAS = 0.6


def hazard_shape(data: ObservedData, scenarios: Sequence[Scenario], fit: WeibullFit) -> str | None:
    """The code "bathtub" or "hump" if the data show that shape under each of the scenarios, or else None."""
    if data.recorded is not None and (shape := crossing_shape(data.sample.scaled_times_on_test())):
        return shape
    # Each censored group biases the sum of the fractions by up to a half, and many can imitate a bathtub.
    is_biased = data.depletion() / 2 > _LARGEST_BIAS * math.sqrt(data.events / 12)
    if data.strata > 1 and not data.is_repairs and is_biased and not has_exact_null(data):
        return None
    shapes = set()
    for scenario in scenarios:
        fractions = _fractions(scenario.as_intervals(), fit)
        shape = None if data.recorded is not None else crossing_shape(fractions)
        shapes.add(shape or (BATHTUB if _falls_then_rises(fractions) else None))
        if None in shapes or len(shapes) > 1:
            return None
    return shapes.pop()


def crossing_shape(fractions: Floats) -> str | None:
    """The shape that the TTT plot of these increasing `fractions` shows by crossing its diagonal."""
    if not len(fractions):
        return None
    if shape := _by_kolmogorov_smirnov(fractions):
        return shape
    has_trend = abs(standardised_sum(fractions)) >= _NORMAL_5_PERCENT
    return None if has_trend else _by_neyman_component(fractions)


def _fractions(data: ObservedData, fit: WeibullFit) -> Floats:
    """Each failure's fraction of the time on test, in increasing order.

    Failures are spread over their intervals as the fitted Weibull law has them. Its rate is monotone, so that
    can hide a bathtub but not make one.
    """
    if data.is_repairs and data.rounding:
        data = with_repairs_spread(data)
    if not data.has_intervals:
        return score_of(data).fractions if data.recorded is None else data.sample.scaled_times_on_test()
    if not 0.0 < fit.shape < math.inf or len(fit.log_scales) != data.strata:
        return np.empty(0)
    rows = np.flatnonzero(data.is_interval)
    rows = rows[np.lexsort((data.lower[rows], data.upper[rows], data.stratum[rows]))]
    lower, upper = data.lower[rows], data.upper[rows]
    # Work with the cumulative hazard as a proportion of its value at the upper bound, which cannot overflow.
    at_lower = (lower / upper) ** fit.shape
    at_upper = np.exp(np.clip(fit.shape * (np.log(upper) - fit.log_scales[data.stratum[rows]]), -50.0, 50.0))
    gained = -np.log1p(evenly_spread(len(rows)) * np.expm1(-at_upper * (1.0 - at_lower))) / at_upper
    ages = data.lower.copy()
    ages[rows] = np.clip(upper * (at_lower + gained) ** (1 / fit.shape), lower, upper)
    return score_of(
        ObservedData(ages, np.where(data.event, ages, np.inf), data.entry, data.stratum)
    ).fractions


def _falls_then_rises(fractions: Floats) -> bool:
    """Whether, for some split, the trend test finds a falling rate before it and a rising rate after it.

    This finds a lopsided bathtub, whose TTT plot lies nearly all on one side of the diagonal.
    """
    for proportion, least_fall in _SPLITS.items() if len(fractions) >= 5 else ():
        split = fractions[math.ceil(proportion * len(fractions)) - 1]
        before, after = fractions[fractions < split], fractions[fractions > split]
        if (
            len(before)
            and len(after)
            and standardised_sum(before / split) < -least_fall
            and standardised_sum((after - split) / (1.0 - split)) > _NORMAL_1_PERCENT
        ):
            return True
    return False


def _by_kolmogorov_smirnov(fractions: Floats) -> str | None:
    """The shape, if both one-sided Kolmogorov-Smirnov distances of the TTT `fractions` are large."""
    count = len(fractions)
    # Tied failures may have come in any order, so each gets the smallest distance that it could have.
    above = fractions - (np.searchsorted(fractions, fractions, "right") - 1) / count
    below = (np.searchsorted(fractions, fractions, "left") + 1) / count - fractions
    scale = math.sqrt(count) + 0.12 + 0.11 / math.sqrt(count)  # The small-sample form of Stephens (1970).
    if min(above.max(), below.max()) * scale < _CROSSING_CRITICAL_VALUE:
        return None
    return BATHTUB if below.argmax() < above.argmax() else HUMP


def _by_neyman_component(fractions: Floats) -> str | None:
    """The shape, if the second component of Neyman's (1937) smooth test of uniformity is large.

    That component measures whether the TTT `fractions` crowd both ends or the middle. Where there is no
    trend, it is more powerful than the Kolmogorov-Smirnov distances.
    """
    scale = math.sqrt(180 * len(fractions))
    component = float(((fractions - 0.5) ** 2 - 1 / 12).mean()) * scale
    # Tied failures may lie anywhere in their interval, and have lost their spread within it.
    distinct, counts = np.unique(fractions, return_counts=True)
    widths = counts * (counts > 1) / len(fractions)
    tie_allowance = (abs(float((widths**2 * (distinct - 0.5)).sum())) + float((widths**3).sum()) / 12) * scale
    if abs(component) < _NORMAL_1_PERCENT + tie_allowance:
        return None
    return BATHTUB if component > 0.0 else HUMP
