"""The figure of a tested sample: the verdict, plots of the data, and the null distributions of any tests."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mcengine.errors import InputError
from mcengine.inference.observed import ObservedData
from mcengine.inference.pvalues import SimulatedNull
from mcengine.inference.results import (
    AgeingResult,
    BatteryResult,
    Result,
    WearOutResult,
    headline_of,
    plot_data_of,
)
from mcengine.inference.verdict_sentences import conclusion
from mcengine.inference.weibull_sentences import does_not_fit
from mcengine.laws.exact import ExactLaw
from mcengine.report.figures import (
    COLOURS,
    describe_panel,
    literal,
    shortened,
    styled,
    wrapped_to,
)
from mcengine.report.lifetime_plots import LifetimePlots
from mcengine.report.plotted_sample import MOST_GROUPS
from mcengine.report.rows import visible
from mcengine.report.sample_answer import VerdictReport, conclusion_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NULLS_PER_ROW = 5
_REJECTS_WHEN = {"upper": "large", "lower": "small", "both": "large or small"}
# In inches.
_WIDTH, _MARGIN, _NULL_HEIGHT = 12.0, 0.15, 1.9
_VERDICT_FONT: dict[str, Any] = {"size": 13, "weight": "bold"}
_SENTENCE_FONT: dict[str, Any] = {"size": 10, "weight": "normal"}
_SMALL_FONT: dict[str, Any] = {"size": 9, "weight": "normal", "color": "0.3"}

ClassTests = Mapping[str | None, BatteryResult]


class _NullPanel(NamedTuple):
    """What one small panel shows: a test's result, and the null distribution of `sign` · statistic."""

    result: AgeingResult
    null: SimulatedNull
    group: str | None
    sign: float


def draw_file(report: VerdictReport, class_tests: ClassTests, warnings: Sequence[str] = ()) -> "Figure":
    """The figure for `mcengine test --plot`, with a curve for each group or else for each failure mode.

    A file without groups shows the null distribution of each of the `class_tests`. Each group shows only that
    of the test with its smallest p-value.
    """
    tests, panels = report.tests, []
    for group, outcome in class_tests.items():
        battery = tests.batteries[group]
        of_group = [
            _NullPanel(result, battery.nulls[statistic], group, statistic.sign)
            for statistic, result in zip(battery.methods, outcome.results, strict=True)
        ]
        panels += of_group if group is None else [min(of_group, key=lambda panel: panel.result.pvalue)]
    title, overall, drawn = os.path.basename(report.source), tests.groups, tests.groups
    if tests.within_groups.counts:
        title, overall = f"{title}: all the groups together, each at its own rate", tests.within_groups
    elif 1 < len(tests.modes.counts) <= MOST_GROUPS and tests.modes.results:
        title, drawn = f"{title}: the verdict is for all the failure modes together", tests.modes
    heading = [title, *conclusion_of(report, overall, None), *map(visible, warnings)]
    if drawn.untested and drawn.results:
        names = ", ".join(shortened(str(name), 24) for name in drawn.untested)
        heading.append(f"Not drawn, for too little data: {names}")
    if not drawn.results:  # No group has a verdict of its own.
        group_names = [str(name) for name in drawn.counts]
        return _draw([overall.tests[None].data], [None], panels, heading, report.time_label, group_names)
    labels = [None if name is None else _legend_label(name, each) for name, each in drawn.results.items()]
    return _draw([test.data for test in drawn.tests.values()], labels, panels, heading, report.time_label)


def draw_result(result: Result) -> "Figure":
    """The figure that `mc.plot` gives for the result of a test on data."""
    data = plot_data_of(result)
    if data is None:
        raise InputError("This result no longer holds its data. Plot the one that the test returned.")
    tests: tuple[AgeingResult, ...] = ()
    if isinstance(result, BatteryResult):
        tests = result.results
    elif isinstance(result, AgeingResult):
        tests = (result,)
    panels = [
        _NullPanel(test, null if isinstance(null, SimulatedNull) else _discretised(null), None, sign)
        for test, (null, sign) in zip(tests, data.nulls, strict=True)
    ]
    lines = conclusion(result) if isinstance(result, WearOutResult) else [headline_of(result)]
    return _draw([data.observed], [None], panels, ["", *lines], data.time_label, data.stratum_names)


def _discretised(law: ExactLaw) -> SimulatedNull:
    """A known distribution as weighted points, so that it can be drawn like a simulated one."""
    edges = np.linspace(law.ppf(1e-4), law.isf(1e-4), 401)
    return SimulatedNull((edges[1:] + edges[:-1]) / 2, np.diff([law.cdf(edge) for edge in edges]).clip(0.0))


def _draw(
    samples: list[ObservedData],
    labels: list[str | None],
    nulls: list[_NullPanel],
    heading: list[str],
    time_label: str = "",
    stratum_names: Sequence[str] = (),
) -> "Figure":
    """Lay out the figure, which grows to hold all its text.

    `heading` is the title (which may be ""), the verdict, and then any other sentences. A heading of one line
    is the verdict.
    """
    from matplotlib.figure import Figure

    plots = LifetimePlots(samples, labels, stratum_names)
    lines = _heading_lines(heading, list(plots.notes()))
    heading_height = 2 * _MARGIN + max((depth for depth, _, _ in lines), default=0.0)
    rows = math.ceil(len(nulls) / _NULLS_PER_ROW)
    heights = [plots.height, rows * _NULL_HEIGHT + 0.3] if rows else [plots.height]
    height = heading_height + sum(heights)
    figure = Figure(figsize=(_WIDTH, height))
    figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - heading_height / height))
    for depth, line, font in lines:
        figure.text(_MARGIN / _WIDTH, 1 - (_MARGIN + depth) / height, line, **font)

    parts = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0]
    plots.draw(parts[0], time_label)
    for index, panel in enumerate(nulls):
        _draw_null(styled(parts[1].add_subplot(rows, _NULLS_PER_ROW, index + 1)), *panel)
    if nulls:
        alpha = f"{100 * nulls[0].result.alpha:g}%"
        parts[1].suptitle(
            f"In detail: each test's null distribution, observed value (solid) and {alpha} critical value "
            f"(dotted)",
            fontsize=9,
        )
    return figure


def _heading_lines(heading: list[str], notes: list[str]) -> list[tuple[float, str, dict[str, Any]]]:
    """Each line of text above the panels, with the depth of its baseline in inches and its font."""
    fonts = [_VERDICT_FONT] if len(heading) == 1 else [_SMALL_FONT, _VERDICT_FONT]
    fonts += [_SENTENCE_FONT] * (len(heading) - len(fonts)) + [_SMALL_FONT] * len(notes)
    lines, depth = [], 0.0
    for text, font in zip(heading + notes, fonts, strict=False):
        for line in wrapped_to(text, _WIDTH - 3 * _MARGIN, font["size"], font["weight"]):
            depth += 1.3 * font["size"] / 72
            lines.append((depth, line, font))
        depth += 0.05 if text else 0.0
    return lines


def _legend_label(group: str, verdict: WearOutResult) -> str:
    words = "no verdict" if verdict.doubt else verdict.verdict
    caveat = " (Weibull does not fit)" if does_not_fit(verdict) else ""
    return literal(f"{shortened(group, 24)}: {words}, shape {verdict.shape:.3g}{caveat}")


def _draw_null(
    axes: "Axes", result: AgeingResult, null: SimulatedNull, group: str | None, sign: float
) -> None:
    """Draw one null distribution: as spikes if it has few distinct values, and otherwise as a histogram."""
    null = null.defined()
    values = sign * null.values
    weights = np.ones(len(values)) if null.weights is None else null.weights
    if len(values):
        # A long tail would squeeze the part that matters, so more is cut from the side that is not tested.
        levels = [0.01 if result.tail == "upper" else 0.0005, 0.99 if result.tail == "lower" else 0.9995]
        low, high = np.quantile(values, levels, method="inverted_cdf", weights=weights + 1e-300)
        shown = (low <= values) & (values <= high)
        distinct, positions = np.unique(values[shown], return_inverse=True)
        heights = np.bincount(positions, weights[shown])
        if len(distinct) <= 300:
            axes.vlines(distinct, 0, heights, color="0.7")
        else:
            axes.hist(distinct, 40, weights=heights, color="0.78", histtype="stepfilled")
    axes.axvline(result.statistic, color=COLOURS[1], linewidth=2)
    if np.isfinite(result.critical_value):
        axes.axvline(result.critical_value, color="0.3", linestyle=":")
    name = result.name if group is None else f"{shortened(group, 12)}: {result.name}"
    describe_panel(axes, f"{literal(shortened(name, 22))}, p = {result.pvalue:.2g}", "", "")
    axes.set_xlabel(f"rejects when {_REJECTS_WHEN[result.tail]}", fontsize=8, loc="left")
    axes.set(yticks=[], ylim=0)
    axes.locator_params(axis="x", nbins=3, prune="both", min_n_ticks=2)
    axes.ticklabel_format(axis="x", scilimits=(-4, 5), useOffset=False)
    axes.xaxis.get_offset_text().set_fontsize(7)
