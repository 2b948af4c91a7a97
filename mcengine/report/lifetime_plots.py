"""What an engineer reads: total time on test, the Weibull probability plot and the survival curve."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.inference.observed import Observed
from mcengine.report.figures import describe_panel, line_style
from mcengine.sums.sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 1500
# The shares failed that may label the Weibull plot, the roundest first.
_SHARES = [0.1, 0.5, 0.9, *(10.0**-k for k in range(2, 9)), 0.999, 0.99, 0.3, 0.7, 0.2]
_SHARES += [multiple * 10.0**-k for multiple in (5, 2, 3) for k in range(2, 9)]
_GREY: dict[str, Any] = {"color": "0.35", "linestyle": "--", "linewidth": 1}


def draw(panels: Sequence["Axes"], tests: Sequence[Observed], labels: Sequence[str | None]) -> None:
    """Each sample in a colour of its own. `labels` name them, or is [None] for one alone."""
    ttt, weibull, survival = panels
    alone = labels[0] is None
    ttt.plot([0, 1], [0, 1], **_GREY)
    if alone:
        _draw_band(ttt, tests[0].sample)
    for index, (test, label) in enumerate(zip(tests, labels, strict=True)):
        style = line_style(index) | {"markersize": 3}
        _draw_ttt(ttt, test.sample, style, label)
        _draw_weibull(weibull, test, style, alone=alone)
        _draw_survival(survival, _every_unit(test), style, alone=alone)
    band = "; grey: 90% by chance" * alone
    describe_panel(
        ttt,
        f"Total time on test\n(wear-out lies above the diagonal{band})",
        "share of failures",
        "share of all time on test",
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


def _every_unit(test: Observed, place: float = 0.5) -> Sample:
    """The recorded sample, with a rounded death at this share of the way through its interval."""
    if not (rounded := test.rounded):
        return test.recorded
    return Sample.ordered(
        (rounded.low + place * (rounded.high - rounded.low)) * rounded.rounding.step, rounded.event
    )


def _thinned(count: int) -> Integers:
    """The places of as many points as the eye can use. Those at both ends stay, for the log scales."""
    if count <= _MOST_POINTS:
        return np.arange(count)
    ends = np.geomspace(1, count, _MOST_POINTS // 3).round() - 1
    return np.unique(
        np.concatenate([np.linspace(0, count - 1, _MOST_POINTS // 3), ends, count - 1 - ends]).astype(int)
    )


def _draw_band(axes: "Axes", sample: Sample) -> None:
    from scipy.special import betaincinv

    count = len(sample.shares_of_time_on_test())
    ranks = _thinned(count) + 1
    low, high = (np.r_[0.0, betaincinv(ranks, count + 1 - ranks, share), 1.0] for share in (0.05, 0.95))
    axes.fill_between(np.r_[0.0, ranks / (count + 1), 1.0], low, high, color="0.5", alpha=0.15, linewidth=0)


def _draw_ttt(axes: "Axes", sample: Sample, style: dict[str, Any], label: str | None) -> None:
    shares = np.r_[0.0, sample.shares_of_time_on_test(), 1.0]
    kept = _thinned(len(shares))
    every: Any = (slice(1, -1) if len(kept) <= 62 else []) if label is None else math.ceil(len(kept) / 30)
    axes.plot(kept / (len(shares) - 1), shares[kept], label=label, markevery=every, **style)


def _survival(sample: Sample) -> Floats:
    return np.cumprod(1.0 - sample.event / np.arange(sample.n, 0, -1), dtype=np.float64)


def _draw_weibull(axes: "Axes", test: Observed, style: dict[str, Any], *, alone: bool) -> None:
    """Both axes are logarithms: of the time, and of the cumulative hazard."""
    sample = _every_unit(test, 1.0)
    after = _survival(sample)[sample.event]
    times, levels = sample.times[sample.event], (after + np.append(1.0, after[:-1])) / 2
    if test.rounded:  # Only the end of an interval has a known share failed.
        last = np.append(np.diff(times) > 0.0, True)
        times, levels = times[last], np.where(after > 0.0, after, levels)[last]
    kept = np.flatnonzero(times > 0.0)
    kept = kept[_thinned(len(kept))]
    across, up = np.log(times[kept]), np.log(-np.log(levels[kept]))
    axes.plot(across, up, linestyle="", color=style["color"], marker=style["marker"], markersize=3)
    whole, fit = _every_unit(test), test.fit()
    # A line widens the axes to hold its point. At the last time these two are close together.
    end = math.log(whole.times[-1])
    if 0.0 < fit.shape < math.inf:
        point = (float(across.mean()), fit.shape * (float(across.mean()) - fit.log_scale))
        label = f"Weibull fit, shape {fit.shape:.3g}"
        axes.axline(point, slope=fit.shape, color=style["color"], linewidth=1.2, label=label)
    level = math.log(whole.events * (whole.times[-1] / whole.times.sum()))
    axes.axline((end, level), slope=1.0, label="exponential, shape 1", **_dashed(style, alone=alone))
    if alone and (zeros := int((times == 0.0).sum())):
        axes.plot([], [], " ", label=f"not shown: {zeros:,} at time 0")


def _label_weibull(axes: "Axes", *, alone: bool) -> None:
    from matplotlib.ticker import MaxNLocator

    (left, bottom), (right, top) = axes.dataLim.get_points()
    across, up = max(0.06 * (right - left), 0.2 * (right == left)), max(0.06 * (top - bottom), 0.2)
    left, right, bottom, top = left - across, right + across, bottom - up, top + up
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
    room = (max(map(len, texts.values())) + 2) / 52
    _set_ticks(axes.xaxis, texts, left, right, room)
    texts = {math.log(-math.log1p(-share)): f"{100 * share:.3g}%" for share in _SHARES}
    _set_ticks(axes.yaxis, texts, bottom, top, 0.08)
    if alone:
        axes.legend(fontsize=8, loc="upper left", frameon=False)


def _set_ticks(axis: Any, texts: dict[float, str], low: float, high: float, room: float) -> None:
    """Of those in view, take each that leaves this share of the axis clear of those before it."""
    kept: list[float] = []
    for place in texts:
        if low <= place <= high and all(abs(place - other) >= room * (high - low) for other in kept):
            kept.append(place)
    axis.set_ticks(sorted(kept), [texts[place] for place in sorted(kept)])


def _draw_survival(axes: "Axes", sample: Sample, style: dict[str, Any], *, alone: bool) -> None:
    survival, colour = _survival(sample), style["color"]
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

    # When few units fail, the whole range would show a flat line.
    drop = 1.0 - axes.dataLim.y0
    axes.set(xlim=0, ylim=(0.0 if drop > 0.7 else 1.0 - 1.08 * drop, 1.0 + 0.03 * drop))
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    axes.locator_params(axis="x", nbins=5)
    axes.ticklabel_format(axis="x", scilimits=(-3, 6))
