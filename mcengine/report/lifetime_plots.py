"""Three standard plots of lifetimes: total time on test, Weibull probability and Kaplan-Meier survival."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.inference.observed import ObservedData
from mcengine.inference.weibull import fit_weibull
from mcengine.report.figures import describe_panel, line_style
from mcengine.sums.sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_MOST_POINTS = 1500
# The failure probabilities that may label the Weibull plot, with the roundest first.
_TICK_PROBABILITIES = [0.1, 0.5, 0.9, *(10.0**-k for k in range(2, 9)), 0.999, 0.99, 0.3, 0.7, 0.2]
_TICK_PROBABILITIES += [multiple * 10.0**-k for multiple in (5, 2, 3) for k in range(2, 9)]
_GREY: dict[str, Any] = {"color": "0.35", "linestyle": "--", "linewidth": 1}


def draw(panels: Sequence["Axes"], samples: Sequence[ObservedData], labels: Sequence[str | None]) -> None:
    """Draw the three plots, with a colour for each sample. `labels` names them, or is [None] for just one."""
    ttt, weibull, survival = panels
    alone = labels[0] is None
    ttt.plot([0, 1], [0, 1], **_GREY)
    if alone:
        _draw_null_band(ttt, samples[0].sample)
    for index, (data, label) in enumerate(zip(samples, labels, strict=True)):
        style = line_style(index) | {"markersize": 3}
        _draw_ttt(ttt, data.sample, style, label)
        _draw_weibull(weibull, data, style, alone=alone)
        _draw_survival(survival, _all_units(data), style, alone=alone)
    band = "; grey: 90% null band" if alone else ""
    describe_panel(
        ttt,
        f"Total time on test\n(wear-out lies above the diagonal{band})",
        "proportion of failures",
        "proportion of total time on test",
    )
    describe_panel(
        weibull,
        "Weibull probability plot\n(wear-out is steeper than the dashed exponential)",
        "time",
        "failed",
    )
    describe_panel(survival, "Kaplan-Meier survival\n(dashed: the fitted exponential)", "time", "surviving")
    ttt.set(xlim=(0, 1), ylim=(0, 1.01))
    _label_weibull(weibull, alone=alone)
    _label_survival(survival)


def _dashed(style: dict[str, Any], *, alone: bool) -> dict[str, Any]:
    return _GREY if alone else _GREY | {"color": style["color"], "alpha": 0.6}


def _all_units(data: ObservedData, position: float = 0.5) -> Sample:
    """Every recorded unit, with each rounded failure at this `position` in its interval, from 0 to 1."""
    if not (rounded := data.rounded):
        return data.sample
    return Sample.ordered(
        (rounded.low + position * (rounded.high - rounded.low)) * rounded.rounding.step, rounded.event
    )


def _thinned(count: int) -> Integers:
    """The indices of the points to draw. They are densest at both ends, which the log scales magnify."""
    if count <= _MOST_POINTS:
        return np.arange(count)
    ends = np.geomspace(1, count, _MOST_POINTS // 3).round() - 1
    return np.unique(
        np.concatenate([np.linspace(0, count - 1, _MOST_POINTS // 3), ends, count - 1 - ends]).astype(int)
    )


def _draw_null_band(axes: "Axes", sample: Sample) -> None:
    """Shade the pointwise 90% null band of the TTT plot, whose points are uniform order statistics."""
    from scipy.special import betaincinv

    count = len(sample.scaled_times_on_test())
    ranks = _thinned(count) + 1
    low, high = (np.r_[0.0, betaincinv(ranks, count + 1 - ranks, level), 1.0] for level in (0.05, 0.95))
    axes.fill_between(np.r_[0.0, ranks / (count + 1), 1.0], low, high, color="0.5", alpha=0.15, linewidth=0)


def _draw_ttt(axes: "Axes", sample: Sample, style: dict[str, Any], label: str | None) -> None:
    """Draw the scaled total-time-on-test plot of Barlow and Campo (1975)."""
    fractions = np.r_[0.0, sample.scaled_times_on_test(), 1.0]
    kept = _thinned(len(fractions))
    markers: int | slice | list[int] = []
    if label is not None:
        markers = math.ceil(len(kept) / 30)  # About 30 markers are enough to tell the groups apart.
    elif len(kept) <= 62:
        markers = slice(1, -1)
    axes.plot(kept / (len(fractions) - 1), fractions[kept], label=label, markevery=markers, **style)


def _kaplan_meier(sample: Sample) -> Floats:
    """The Kaplan-Meier estimate of survival just after each of the sample's times."""
    return np.cumprod(1.0 - sample.event / np.arange(sample.n, 0, -1), dtype=np.float64)


def _draw_weibull(axes: "Axes", data: ObservedData, style: dict[str, Any], *, alone: bool) -> None:
    """Plot the log cumulative hazard against the log time, with the fitted Weibull and exponential lines.

    An exact failure is plotted at the middle of its Kaplan-Meier step.
    """
    sample = _all_units(data, 1.0)
    after = _kaplan_meier(sample)[sample.event]
    times, levels = sample.times[sample.event], (after + np.append(1.0, after[:-1])) / 2
    if data.rounded:  # The proportion failed is known only at the end of an interval.
        last = np.append(np.diff(times) > 0.0, True)
        times, levels = times[last], np.where(after > 0.0, after, levels)[last]
    kept = np.flatnonzero(times > 0.0)
    kept = kept[_thinned(len(kept))]
    x, y = np.log(times[kept]), np.log(-np.log(levels[kept]))
    axes.plot(x, y, linestyle="", color=style["color"], marker=style["marker"], markersize=3)
    all_units, fit = _all_units(data), fit_weibull(data)
    # The axes grow to include the point that anchors a line, so the exponential is anchored at the last time,
    # where it lies near the data.
    end = math.log(all_units.times[-1])
    if 0.0 < fit.shape < math.inf:
        point = (float(x.mean()), fit.shape * (float(x.mean()) - fit.log_scale))
        label = f"Weibull fit, shape {fit.shape:.3g}"
        axes.axline(point, slope=fit.shape, color=style["color"], linewidth=1.2, label=label)
    level = math.log(all_units.events * (all_units.times[-1] / all_units.times.sum()))
    axes.axline((end, level), slope=1.0, label="exponential, shape 1", **_dashed(style, alone=alone))
    if alone and (zeros := int((times == 0.0).sum())):
        axes.plot([], [], " ", label=f"not shown: {zeros:,} at time 0")


def _label_weibull(axes: "Axes", *, alone: bool) -> None:
    """Set the limits, and label the logarithmic axes with round times and percentages."""
    from matplotlib.ticker import MaxNLocator

    (left, bottom), (right, top) = axes.dataLim.get_points()
    x_margin = 0.2 if right == left else 0.06 * (right - left)
    y_margin = max(0.06 * (top - bottom), 0.2)
    left, right, bottom, top = left - x_margin, right + x_margin, bottom - y_margin, top + y_margin
    axes.set(xlim=(left, right), ylim=(bottom, top))

    decades = range(math.floor(left / math.log(10)), math.ceil(right / math.log(10)) + 1)
    times = [multiple * 10.0**k for multiple in (1, 5, 2, 3) for k in decades if k < 308]
    if right - left < 1.7:
        times = list(MaxNLocator(6).tick_values(math.exp(left), math.exp(right)))
    texts = {
        math.log(time): f"{time:,.10g}" if 1e-4 <= time < 1e7 else f"{time:.8g}"
        for time in times
        if time > 0.0
    }
    min_spacing = (max(map(len, texts.values())) + 2) / 52
    _set_ticks(axes.xaxis, texts, left, right, min_spacing)
    texts = {math.log(-math.log1p(-p)): f"{100 * p:.3g}%" for p in _TICK_PROBABILITIES}
    _set_ticks(axes.yaxis, texts, bottom, top, 0.08)
    if alone:
        axes.legend(fontsize=8, loc="upper left", frameon=False)


def _set_ticks(axis: "Axis", texts: dict[float, str], low: float, high: float, min_spacing: float) -> None:
    """Set the ticks in `texts` that are in view, skipping any that would crowd an earlier one.

    `min_spacing` is the least distance between two ticks, as a fraction of the axis.
    """
    kept: list[float] = []
    for position in texts:
        if low <= position <= high and all(
            abs(position - other) >= min_spacing * (high - low) for other in kept
        ):
            kept.append(position)
    axis.set_ticks(sorted(kept), [texts[position] for position in sorted(kept)])


def _draw_survival(axes: "Axes", sample: Sample, style: dict[str, Any], *, alone: bool) -> None:
    survival, colour = _kaplan_meier(sample), style["color"]
    steps = np.flatnonzero(sample.event)
    steps = np.append(steps[_thinned(len(steps))], sample.n - 1)
    line = {"color": colour, "linestyle": style["linestyle"]}
    axes.step(np.append(0.0, sample.times[steps]), np.append(1.0, survival[steps]), where="post", **line)
    ends, first = np.unique(sample.times[~sample.event], return_index=True)
    if len(ends) <= 200:
        axes.plot(ends, survival[~sample.event][first], "|", color=colour, markersize=6)
    grid = np.linspace(0.0, sample.times[-1], 200)
    fitted = np.exp(-grid * (sample.events / sample.times.sum()))
    axes.plot(grid, fitted, **_dashed(style, alone=alone))


def _label_survival(axes: "Axes") -> None:
    from matplotlib.ticker import PercentFormatter

    # When few units fail, the all_units range would show a flat line.
    drop = 1.0 - axes.dataLim.y0
    axes.set(xlim=0, ylim=(0.0 if drop > 0.7 else 1.0 - 1.08 * drop, 1.0 + 0.03 * drop))
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    axes.locator_params(axis="x", nbins=5)
    axes.ticklabel_format(axis="x", scilimits=(-3, 6))
