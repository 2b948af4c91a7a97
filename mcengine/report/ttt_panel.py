"""The scaled total-time-on-test (TTT) plot of Barlow and Campo (1975)."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mcengine._util.types import Floats
from mcengine.inference.observed import ObservedData
from mcengine.report.figures import describe_panel
from mcengine.report.plotted_sample import CONSTANT_LINE, PlottedSample, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Midpoints may stand for intervals that hold on average at most this part of the total time on test.
_NARROW = 0.05


def has_ttt(data: ObservedData) -> bool:
    """Whether the failures' places on the scale of total time on test are known well enough to plot."""
    if data.rounded or not data.has_intervals:
        return True
    risk_set = data.risk_set()
    lower, upper = (risk_set.time_on_test_at(np.sort(each[data.event])) for each in (data.lower, data.upper))
    return bool(((upper - lower) / risk_set.total_time).mean() <= _NARROW)


def draw_ttt(axes: "Axes", samples: Sequence[PlottedSample]) -> None:
    """Draw a curve for each sample that has failures, and the null band if there is one sample."""
    axes.plot([0, 1], [0, 1], **CONSTANT_LINE)
    band = ""
    for sample in samples:
        fractions = np.r_[0.0, _scaled_times_on_test(sample.data), 1.0]
        if len(fractions) == 2:
            continue
        if sample.among == 1 and (sample.data.rounded or not sample.data.has_intervals):
            _draw_null_band(axes, len(fractions) - 2)
            band = "; grey: 90% null band"
        ranks = np.arange(len(fractions), dtype=float)
        if sample.data.has_intervals:
            # The failures of one interval share a midpoint, and their steps would look like a pattern.
            fractions, first, ties = np.unique(fractions, return_index=True, return_counts=True)
            ranks = np.r_[0.0, (first + (ties - 1) / 2)[1:-1], ranks[-1]]
        kept = thinned(len(fractions))
        markers: int | slice | list[int] = []
        if sample.label is not None:
            markers = math.ceil(len(kept) / 30)  # About 30 markers are enough to tell the groups apart.
        elif len(kept) <= 62:
            markers = slice(1, -1)
        axes.plot(ranks[kept] / ranks[-1], fractions[kept], markevery=markers, **sample.style)
    describe_panel(
        axes,
        f"Total time on test\n(wear-out lies above the diagonal{band})",
        "proportion of failures",
        "proportion of total time on test",
    )
    axes.set(xlim=(0, 1), ylim=(0, 1.01))


def _scaled_times_on_test(data: ObservedData) -> Floats:
    """The proportion of the time at risk before each failure, less a last failure that ends the test."""
    if data.rounded:
        data = ObservedData.plain(data.sample)
    risk_set = data.risk_set()
    if not data.events or risk_set.total_time == 0.0:
        return np.empty(0)
    ages = np.sort((data.lower + data.upper)[data.event] / 2)
    fractions = risk_set.time_on_test_at(ages) / risk_set.total_time
    return fractions[:-1] if ages[-1] == risk_set.ages[-1] else fractions


def _draw_null_band(axes: "Axes", count: int) -> None:
    """Shade the pointwise 90% null band of the TTT plot, whose points are uniform order statistics."""
    from scipy.special import betaincinv

    ranks = thinned(count) + 1
    low, high = (np.r_[0.0, betaincinv(ranks, count + 1 - ranks, level), 1.0] for level in (0.05, 0.95))
    axes.fill_between(np.r_[0.0, ranks / (count + 1), 1.0], low, high, color="0.5", alpha=0.15, linewidth=0)
