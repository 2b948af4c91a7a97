"""Detecting a failure rate that both falls and rises, which a test of trend can miss.

The scaled total-time-on-test (TTT) plot of exponential lifetimes follows its diagonal. A bathtub hazard takes
it below the diagonal and then above, and a hump-shaped hazard does the reverse (Aarset, 1987).
"""

import math

import numpy as np

from mcengine._util.types import Floats
from mcengine.inference.result_fields import BATHTUB, HUMP
from mcengine.sums.sample import Sample

# A Brownian bridge crosses both +c and -c with probability 2exp(-8c²) - 2exp(-18c²) + …, which is 2.5% here.
_CROSSING_CRITICAL_VALUE = 0.7398
# The upper 5% and 1% points of the standard normal distribution.
_NORMAL_5_PERCENT, _NORMAL_1_PERCENT = 1.645, 2.326


def hazard_shape(sample: Sample) -> str | None:
    """The code "bathtub" or "hump" if the sample shows that shape, and otherwise None."""
    fractions = sample.scaled_times_on_test()
    if shape := _by_kolmogorov_smirnov(fractions):
        return shape
    has_trend = abs(sample.wear_out_score()) >= _NORMAL_5_PERCENT
    return None if has_trend else _by_neyman_component(fractions)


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
