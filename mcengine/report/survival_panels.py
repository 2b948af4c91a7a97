"""The panels that show the estimate of survival: as a curve, and as a Weibull probability plot."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mcengine._util.types import Floats
from mcengine.inference.survival_curve import DELAYED_ENTRY, KAPLAN_MEIER, SurvivalCurve
from mcengine.report.figures import describe_panel
from mcengine.report.plotted_sample import PlottedSample, thinned
from mcengine.report.scales import Scale, label_as_proportions_failed, log_scale_around, number_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CENSORING_MARKS = 200


def draw_survival(axes: "Axes", samples: Sequence[PlottedSample], ages: Scale) -> None:
    """Draw each sample's estimate of survival, with the fitted laws conditioned alike."""
    from matplotlib.ticker import PercentFormatter

    ages.set_x(axes)
    curves = [each.survival() for each in samples]
    for sample, curve in zip(samples, curves, strict=True):
        _draw_curve(axes, sample, curve, ages)
        grid = ages.grid(curve.start, curve.end)
        for law, line in sample.fits() if sample.in_detail else []:
            axes.plot(grid, np.exp(-sample.accumulated(law, curve.start, grid)), **line)

    # When few units fail, the whole range would show a flat line.
    drop = 1.0 - min(float(curve.levels[-1]) for curve in curves) or 1.0
    axes.set_ylim(0.0 if drop > 0.7 else 1.0 - 1.15 * drop, 1.0 + 0.03 * drop)
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    methods = {curve.method for curve in curves}
    if DELAYED_ENTRY in methods:
        methods.discard(KAPLAN_MEIER)
    title = f"{' and '.join(sorted(methods))} survival"
    if any(each.data.has_late_entry for each in samples):
        title += ", with late entry"
    hints = [_condition(curves)]
    if any((curve.left < curve.right).any() for curve in curves):
        hints.append("it falls somewhere in each box")
    if not any(hints) and samples[0].in_detail:
        hints.append("wear-out starts above the constant rate")
    # Two hints on one line would be wider than the panel.
    describe_panel(axes, "\n".join([title, *(f"({hint})" for hint in hints if hint)]), "", "surviving")


def _condition(curves: Sequence[SurvivalCurve]) -> str:
    starts = {curve.start for curve in curves}
    if len(starts) > 1:
        return "given survival to where each curve starts"
    start = starts.pop()
    return f"given survival to {number_text(float(f'{start:.6g}'))}" if start else ""


def _draw_curve(axes: "Axes", sample: PlottedSample, curve: SurvivalCurve, ages: Scale) -> None:
    """Draw a line where the estimate is determined, and a box over each interval in which it falls."""
    kept = thinned(len(curve.right))
    left, right = (np.maximum(each[kept], ages.low) for each in (curve.left, curve.right))
    levels = np.append(1.0, curve.levels[1:][kept])
    before, after = levels[:-1], levels[1:]
    is_box = left < right
    across = np.r_[max(curve.start, ages.low), np.c_[left, left, right].ravel(), curve.end]
    up = np.r_[1.0, np.c_[before, np.where(is_box, np.nan, after), after].ravel(), levels[-1]]
    if levels[-1] == 0.0:
        across[-1] = across[-2]
    style = sample.style
    axes.plot(*sample.without_gaps(across, up), **sample.line_style)
    if is_box.any():
        breaks = np.full(len(left), np.nan)
        sides = (np.c_[a, b, breaks][is_box].ravel() for a, b in ((left, right), (after,) * 2, (before,) * 2))
        axes.fill_between(
            *sides, facecolor=(style["color"], 0.07), edgecolor=style["color"], linewidth=0.7, zorder=3
        )
        # Where boxes touch, the curve is known only at their common corner.
        size = 3 if len(right) <= 60 else 1
        axes.plot(right[is_box], after[is_box], **sample.point_style(size))
        return
    ends = np.unique(sample.data.lower[~sample.data.event])
    ends = ends[(max(curve.start, ages.low) <= ends) & (ends <= curve.end)]
    if len(ends) * sample.among <= _MOST_CENSORING_MARKS:
        axes.plot(ends, curve.at(ends), "|", color=style["color"], markersize=6)


def draw_weibull(axes: "Axes", samples: Sequence[PlottedSample]) -> None:
    """Plot the cumulative hazard against age on log scales, on which a Weibull law is a straight line.

    Under late entry the points and the lines both count from the start of the curve, so the lines bend.
    """
    points = [_weibull_points(each.survival()) for each in samples]
    all_ages, all_hazards = map(np.concatenate, zip(*points, strict=True))
    across, up = log_scale_around(all_ages), log_scale_around(all_hazards, 0.2)
    across.set_x(axes)
    label_as_proportions_failed(axes, up)
    if not len(all_ages):
        axes.set_xticks([])
        axes.text(0.5, 0.5, "no failure can be plotted", ha="center", fontsize=9, transform=axes.transAxes)
    for sample, (ages, hazards) in zip(samples, points, strict=True):
        axes.plot(ages, hazards, **sample.point_style())
        curve = sample.survival()
        grid = across.grid(curve.start, across.high if sample.among == 1 else curve.end)
        for law, line in sample.fits():
            if len(ages) and (sample.in_detail or law is sample.weibull):
                axes.plot(grid, sample.accumulated(law, curve.start, grid).clip(1e-30, 1e30), **line)
    hint = "(wear-out is steeper than the constant rate)"
    if condition := _condition([each.survival() for each in samples]):
        hint = f"({condition})\n(that condition bends the lines)"
    elif not samples[0].in_detail:
        hint = "(the steeper the line, the greater the shape)"
    describe_panel(axes, f"Weibull probability plot\n{hint}", "", "failed")


def _weibull_points(curve: SurvivalCurve) -> tuple[Floats, Floats]:
    """An exact failure is plotted at the middle of its step, and an interval's failures at its end."""
    before, after = curve.levels[:-1], curve.levels[1:]
    levels = np.where(curve.left == curve.right, (before + after) / 2, after)
    kept = np.flatnonzero((curve.right > 0.0) & (levels > 0.0) & (levels < 1.0))
    kept = kept[thinned(len(kept))]
    return curve.right[kept], -np.log(levels[kept])
