"""The panels for repairable systems: the mean cumulative function, on linear scales and on log scales."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mcengine.inference.mean_cumulative import MeanCumulative, mean_cumulative
from mcengine.report.figures import describe_panel
from mcengine.report.plotted_sample import PlottedSample, thinned
from mcengine.report.scales import Scale, log_scale_around

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_repairs(linear: "Axes", log_log: "Axes", samples: Sequence[PlottedSample]) -> None:
    """Draw both panels, with the fitted power-law process and constant rate."""
    estimates = [mean_cumulative(each.data) for each in samples]
    _draw_mean_cumulative(linear, samples, estimates)
    _draw_crow_amsaa(log_log, samples, estimates)
    counted = "repairs so far" if all(each.systems == 1 for each in estimates) else "mean repairs per system"
    if any(each.span()[0] for each in samples):
        counted += ", from first entry"
    describe_panel(linear, "Mean cumulative function\n(bending upwards means faster)", "", counted)
    hint = "steeper than the constant rate means faster"
    describe_panel(log_log, f"Crow-AMSAA (Duane) plot\n({hint})", "", counted)


def _draw_mean_cumulative(
    axes: "Axes", samples: Sequence[PlottedSample], estimates: Sequence[MeanCumulative]
) -> None:
    last = max(each.span()[1] for each in samples) or 1.0
    ages = Scale(0.0, 1.02 * last, False)
    ages.set_x(axes)
    top = 0.0
    for sample, estimate in zip(samples, estimates, strict=True):
        start, end = sample.span()
        kept = thinned(len(estimate.ages))
        corners = np.r_[start, estimate.ages[kept].repeat(2), end]
        (across, means), (_, low), (_, high) = (
            sample.without_gaps(corners, np.append(0.0, values).repeat(2))
            for values in (estimate.means[kept], *estimate.band(kept))
        )
        axes.plot(across, means, **sample.line_style)
        top = max(top, float(np.nanmax(high if sample.in_detail else means)))
        if sample.in_detail:
            axes.fill_between(across, low, high, **sample.band_style)
            grid = ages.grid(start, end)
            for law, line in sample.fits():
                axes.plot(grid, sample.accumulated(law, start, grid), **line)
    Scale(0.0, 1.05 * top or 1.0, False).set_y(axes)


def _draw_crow_amsaa(
    axes: "Axes", samples: Sequence[PlottedSample], estimates: Sequence[MeanCumulative]
) -> None:
    """Plot the mean cumulative function on log scales, on which a power-law process is a straight line."""
    points = [(each.ages[each.ages > 0.0], each.means[each.ages > 0.0]) for each in estimates]
    all_ages, all_means = map(np.concatenate, zip(*points, strict=True))
    across = log_scale_around(all_ages)
    across.set_x(axes)
    log_scale_around(all_means, 0.2).set_y(axes)
    for sample, (ages, means) in zip(samples, points, strict=True):
        kept = thinned(len(ages))
        axes.plot(ages[kept], means[kept], **sample.point_style())
        start, end = sample.span()
        grid = across.grid(start, end)
        for law, line in sample.fits():
            if sample.in_detail or law is sample.weibull:
                axes.plot(grid, sample.accumulated(law, start, grid).clip(1e-30, 1e30), **line)
