"""The picture of a tested sample: the three plots of its lifetimes, above the null laws of its tests."""

import math
import re
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mcengine._util.files import PathLike
from mcengine.errors import InputError
from mcengine.inference import sentences
from mcengine.inference.groups import Groups
from mcengine.inference.observed import Observed
from mcengine.inference.pvalues import Null
from mcengine.inference.results import AgeingResult, BatteryResult, Result, WearOutResult, evidence_of
from mcengine.laws.exact import ExactLaw
from mcengine.report import lifetime_plots
from mcengine.report.figures import COLOURS, describe_panel, literal, save_figure, styled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_GROUPS = 14
_NULLS_ACROSS = 5
_REJECTED = {"upper": "large", "lower": "small", "both": "large or small"}
# In inches.
_WIDTH, _LEAD_HEIGHT, _NULL_HEIGHT = 12.0, 4.0, 1.9

Verdicts = Mapping[str | None, WearOutResult]
Outcomes = Mapping[str | None, BatteryResult]


def plot_samples(groups: Groups, verdicts: Verdicts, outcomes: Outcomes, title: str, path: PathLike) -> None:
    save_figure(draw_samples(groups, verdicts, outcomes, title), path)


def draw_samples(groups: Groups, verdicts: Verdicts, outcomes: Outcomes, title: str) -> "Figure":
    """One sample shows the null law of each test. Groups show that of the test with the smallest p-value."""
    nulls = []
    for group, outcome in outcomes.items():
        battery = groups.batteries[group]
        own = [
            (result, battery.nulls[each], group, each.sign)
            for each, result in zip(battery.methods, outcome.results, strict=True)
        ]
        nulls += own if group is None else [min(own, key=lambda entry: entry[0].pvalue)]
    labels = [None if group is None else _legend(group, verdict) for group, verdict in verdicts.items()]
    heading = [title, *([sentences.verdict(verdicts[None])] if None in verdicts else [])]
    if groups.untested:
        names = ", ".join(_shortened(str(group), 24) for group in groups.untested)
        heading.append(f"Not drawn, for too little data: {names}")
    return _draw(list(groups.verdict_tests.values()), labels, nulls, heading)


def draw_result(result: Result) -> "Figure":
    evidence = evidence_of(result)
    if evidence is None:
        raise InputError("This result no longer holds its data. Plot the one that the test returned.")
    tests = result.results if isinstance(result, BatteryResult) else [result] * len(evidence.nulls)
    nulls = [
        (test, null if isinstance(null, Null) else _sketch(null), None, sign)
        for test, (null, sign) in zip(tests, evidence.nulls, strict=True)
    ]
    return _draw([evidence.observed], [None], nulls, [re.split(r"(?<=\)\.) |\n", repr(result))[0]])


def _sketch(law: ExactLaw) -> Null:
    edges = np.linspace(law.ppf(1e-4), law.isf(1e-4), 401)
    return Null((edges[1:] + edges[:-1]) / 2, np.diff([law.cdf(edge) for edge in edges]).clip(0.0))


def _draw(
    samples: list[Observed], labels: list[str | None], nulls: list[Any], heading: list[str]
) -> "Figure":
    from matplotlib.figure import Figure

    rows = math.ceil(len(nulls) / _NULLS_ACROSS)
    legend_height = 0.0 if None in labels else 0.22 * math.ceil(len(labels) / 3)
    heights = [_LEAD_HEIGHT + legend_height, *[rows * _NULL_HEIGHT + 0.3] * bool(rows)]
    figure = Figure(figsize=(_WIDTH, sum(heights) + 0.6), layout="constrained")
    parts = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0]

    lead = [styled(axes) for axes in parts[0].subplots(1, 3)]
    lifetime_plots.draw(lead, samples, labels)
    if None not in labels:
        parts[0].legend(
            *lead[0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=3,
            fontsize=8,
            frameon=False,
        )
    for place, entry in enumerate(nulls):
        _draw_null(styled(parts[1].add_subplot(rows, _NULLS_ACROSS, place + 1)), *entry)
    if nulls:
        alpha = f"{100 * nulls[0][0].alpha:g}%"
        parts[1].suptitle(
            f"In detail: each test's null law, the observed value (solid) and the {alpha} point (dotted)",
            fontsize=9,
        )
    figure.suptitle(
        "\n".join(literal(line) for each in heading for line in textwrap.wrap(each, 130)), fontsize=11
    )
    return figure


def _legend(group: str, verdict: WearOutResult) -> str:
    words = "no verdict" if verdict.doubt else verdict.verdict
    return literal(f"{_shortened(group, 24)}: {words}, shape {verdict.shape:.3g}")


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def _draw_null(axes: "Axes", result: AgeingResult, null: Null, group: str | None, sign: float) -> None:
    null = null.defined()
    values = sign * null.values
    weights = np.ones(len(values)) if null.weights is None else null.weights
    if len(values):
        # A long tail would squeeze the part that matters, so the side that is not tested loses most.
        shares = [0.01 if result.tail == "upper" else 0.0005, 0.99 if result.tail == "lower" else 0.9995]
        low, high = np.quantile(values, shares, method="inverted_cdf", weights=weights + 1e-300)
        shown = (low <= values) & (values <= high)
        distinct, places = np.unique(values[shown], return_inverse=True)
        heights = np.bincount(places, weights[shown])
        if len(distinct) <= 300:
            axes.vlines(distinct, 0, heights, color="0.7")
        else:
            axes.hist(distinct, 40, weights=heights, color="0.78", histtype="stepfilled")
    axes.axvline(result.statistic, color=COLOURS[1], linewidth=2)
    if np.isfinite(result.critical_value):
        axes.axvline(result.critical_value, color="0.3", linestyle=":")
    name = result.name if group is None else f"{_shortened(group, 12)}: {result.name}"
    describe_panel(axes, f"{literal(_shortened(name, 22))}, p = {result.pvalue:.2g}", "", "")
    axes.set_xlabel(f"rejects when {_REJECTED[result.tail]}", fontsize=8, loc="left")
    axes.set(yticks=[], ylim=0)
    axes.locator_params(axis="x", nbins=3, prune="both", min_n_ticks=2)
    axes.ticklabel_format(axis="x", scilimits=(-4, 5), useOffset=False)
    axes.xaxis.get_offset_text().set_fontsize(7)
