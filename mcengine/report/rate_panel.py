"""The panel of the failure rate, or the rate of repairs, against age."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mcengine._util.types import Floats
from mcengine.inference.failure_rate import MOST_BINS, FailureRate, failure_rate
from mcengine.report.figures import describe_panel, literal
from mcengine.report.plotted_sample import PlottedSample
from mcengine.report.scales import Scale, log_scale_around

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The rates are on a log scale if the largest is this many times the smallest.
_WIDE_RANGE = 30

# A longer heading does not fit beside the axis, and the other axis shows it anyway.
_LONGEST_UNIT = 14


def draw_rate(axes: "Axes", samples: Sequence[PlottedSample], ages: Scale, time_label: str) -> None:
    """Draw each sample's binned rate and its band, with the fitted constant rate and Weibull hazard."""
    bins = MOST_BINS if len(samples) == 1 else MOST_BINS // 2
    estimates = [(each, failure_rate(each.data, bins, band=each.in_detail)) for each in samples]
    found = [(each, rate) for each, rate in estimates if rate]
    heights = _rate_scale([rate for _, rate in found])
    ages.set_x(axes)
    heights.set_y(axes)
    for sample, rate in found:
        _draw_steps(axes, sample, rate, ages, heights)
        grid = ages.grid(*sample.span())
        for law, line in sample.fits() if sample.in_detail else []:
            axes.plot(grid, _near(heights, law.rate(grid)), **line)

    unit = f" (1 / {literal(time_label)})" if 0 < len(time_label) <= _LONGEST_UNIT else ""
    if samples[0].data.is_repairs:
        title = "Rate of repairs against age\n(rising means that repairs come faster)"
        describe_panel(axes, title, "", f"repair rate per system{unit}")
    else:
        title = "Failure rate against age\n(rising means wear-out; falling, early failures)"
        describe_panel(axes, title, "", f"failure rate{unit}")


def _rate_scale(estimates: Sequence[FailureRate]) -> Scale:
    """A scale that holds every rate, and as much of the bands as will not flatten the rates."""
    if not estimates:
        return Scale(0.0, 1.0, False)
    rates = np.concatenate([each.rates for each in estimates])
    lows, highs = (np.concatenate(side) for side in zip(*((e.low, e.high) for e in estimates), strict=True))
    positive = rates[rates > 0.0]
    if not len(positive):
        return Scale(0.0, 1.05 * float(highs.max()) or 1.0, False)
    if positive.max() / _WIDE_RANGE > positive.min():
        limits = np.append(lows[rates > 0.0], highs[highs > 0.0]).clip(positive.min() / 5, positive.max() * 5)
        return log_scale_around(limits)
    return Scale(0.0, 1.05 * min(float(highs.max()), 2.5 * float(positive.max())), False)


def _near(scale: Scale, values: Floats) -> Floats:
    """The values, with those far out of view brought near enough to be drawn."""
    return values.clip(scale.low / 1e3, min(scale.high * 1e3, 1e308))


def _draw_steps(axes: "Axes", sample: PlottedSample, rate: FailureRate, ages: Scale, heights: Scale) -> None:
    edges = np.maximum(rate.edges, ages.low)
    corners = edges.repeat(2)[1:-1]
    # A rate of 0 has no place on a log scale, so it is drawn along the bottom.
    rates = np.maximum(rate.rates, heights.low)
    axes.plot(*sample.without_gaps(corners, rates.repeat(2)), **sample.line_style)
    if sample.in_detail:
        (across, low), (_, high) = (
            sample.without_gaps(corners, _near(heights, limits).repeat(2)) for limits in (rate.low, rate.high)
        )
        axes.fill_between(across, low, high, **sample.band_style)
    if sample.label is not None:
        middles = np.sqrt(edges[:-1]) * np.sqrt(edges[1:]) if ages.is_log else (edges[:-1] + edges[1:]) / 2
        axes.plot(middles, rates, **sample.point_style(4))
