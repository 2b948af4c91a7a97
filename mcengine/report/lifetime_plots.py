"""The plots of observed data: which panels suit them, their legend, and notes on what they leave out."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mcengine.inference.observed import ObservedData
from mcengine.report.figures import fitted_to, styled
from mcengine.report.plotted_sample import CONSTANT_LINE, MOST_IN_DETAIL, WEIBULL_LINE, plotted_samples
from mcengine.report.rate_panel import draw_rate
from mcengine.report.repair_panels import draw_repairs
from mcengine.report.scales import age_scale
from mcengine.report.survival_panels import draw_survival, draw_weibull
from mcengine.report.ttt_panel import draw_ttt, has_ttt

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import SubFigure

_LEGEND_COLUMNS = 3
# In inches.
_ROW_HEIGHT, _LEGEND_ROW_HEIGHT, _LONGEST_LABEL = 3.7, 0.2, 3.2


class LifetimePlots:
    """The panels for these samples, which `labels` name for the legend. A single sample's label is None.

    A single sample with several strata is drawn as its groups, which `stratum_names` name.
    """

    def __init__(
        self, samples: Sequence[ObservedData], labels: Sequence[str | None], stratum_names: Sequence[str] = ()
    ) -> None:
        self._samples = plotted_samples(samples, labels, stratum_names)
        self._is_repairs = samples[0].is_repairs
        self._shares_shape = len(self._samples) > len(samples)
        self._groups = samples[0].strata if self._shares_shape else len(samples)
        self._has_ttt = not self._is_repairs and all(has_ttt(each.data) for each in self._samples)
        self._legend = self._legend_entries()

    @property
    def height(self) -> float:
        """The height that the panels and their legend need, in inches."""
        legend_rows = math.ceil(len(self._legend) / self._legend_columns)
        return _ROW_HEIGHT * (2 if self._has_ttt else 1.1) + _LEGEND_ROW_HEIGHT * legend_rows

    @property
    def _legend_columns(self) -> int:
        return len(self._legend) if self._samples[0].label is None else _LEGEND_COLUMNS

    def draw(self, part: "SubFigure", time_label: str) -> None:
        """Fill this part of a figure. `time_label` is the user's own heading for the ages, or ""."""
        samples, time_label = self._samples, " ".join(time_label.split())
        rows, columns = (2, 2) if self._has_ttt else (1, 3)
        panels = [styled(part.add_subplot(rows, columns, place + 1)) for place in range(rows * columns)]
        ages = age_scale(samples)
        draw_rate(panels[0], samples, ages, time_label)
        if self._is_repairs:
            draw_repairs(panels[1], panels[2], samples)
        else:
            draw_survival(panels[1], samples, ages)
            draw_weibull(panels[2], samples)
        if self._has_ttt:
            draw_ttt(panels[3], samples)
        for axes in panels[:3]:
            axes.set_xlabel(fitted_to(time_label, _LONGEST_LABEL, 9) or "age", fontsize=9)
        part.legend(
            *zip(*self._legend, strict=True),
            loc="outside lower center",
            ncols=self._legend_columns,
            fontsize=8,
            handlelength=3,
            frameon=False,
        )

    def _legend_entries(self) -> list[tuple["Artist", str]]:
        from matplotlib.lines import Line2D
        from matplotlib.patches import Patch

        first = self._samples[0]
        entries: list[tuple[Artist, str]] = [
            (Line2D([], [], **each.style), each.label or "estimate from the data") for each in self._samples
        ]
        if first.in_detail:
            band = first.band_style if first.label is None else first.band_style | {"color": "0.3"}
            entries.append((Patch(**band), "95% pointwise band"))
        if laws := [each.weibull for each in self._samples if each.weibull]:
            name = "power-law process" if self._is_repairs else "Weibull law"
            shape = f", shape {laws[0].shape:.3g}" if first.among == 1 else ""
            if self._shares_shape:
                shape = f", common shape {laws[0].shape:.3g}"
            entries.append((Line2D([], [], **WEIBULL_LINE), f"fitted {name}{shape}"))
        if first.in_detail:
            entries.append((Line2D([], [], **CONSTANT_LINE), "fitted constant rate"))
        return entries

    def notes(self) -> Iterator[str]:
        """Sentences on what the panels leave out or assume."""
        samples = self._samples
        if self._groups > len(samples):
            yield f"Of the {self._groups:,} groups, the {len(samples)} with most failures are drawn."
        if not samples[0].in_detail:
            yield f"With over {MOST_IN_DETAIL} curves, the bands and most fitted laws are left out."
        if any(len(each.gaps()[0]) for each in samples):
            events = "repairs" if self._is_repairs else "failures"
            yield f"A line breaks at ages at which nothing was watched. No curve counts any {events} there."
        if self._is_repairs:
            if any(each.data.strata > 1 for each in samples):
                yield (
                    "The curves pool the systems, and can bend if those with long records differ from the "
                    "rest. The verdict compares each system only with itself."
                )
            if (open_ended := sum(_ending_at_a_repair(each.data) for each in samples)) > 1:
                yield (
                    f"{open_ended:,} records end at a repair. If those systems were watched for longer, the "
                    "curves rise too steeply at the greatest ages: add the age at which each record ends."
                )
            return
        if left_out := sum(each.survival().failures_left_out for each in samples):
            yield (
                f"The survival and Weibull plots leave out {left_out:,} failure(s), because too few units "
                "were at risk to join their ages to the rest of the curve."
            )
        if zeros := sum(np.count_nonzero(each.data.upper == 0.0) for each in samples):
            yield f"Log axes cannot show the {zeros:,} failure(s) at age 0, but the curves count them."


def _ending_at_a_repair(data: ObservedData) -> int:
    """The number of systems that have no row for the end of their record."""
    return data.strata - len(np.unique(data.stratum[~data.event]))
