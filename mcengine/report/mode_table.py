"""The table of `mcengine test --mode`, with a row for each failure mode."""

import math
from collections.abc import Iterator

from mcengine.inference import verdict_sentences
from mcengine.inference.file_tests import Verdicts
from mcengine.inference.phrases import pvalue_text
from mcengine.inference.results import WearOutResult
from mcengine.inference.weibull_sentences import does_not_fit, figures_with_interval
from mcengine.report.grid import Cell, Grid, GridColumn
from mcengine.report.numbers import verbatim_number
from mcengine.report.rows import visible


def modes_grid(modes: Verdicts) -> Grid:
    """The verdict, the shape and the B10 life of each mode. The notes hold whatever qualifies a row."""
    results = [modes.results.get(name) for name in modes.counts]
    is_repairs = any(counts.systems for counts in modes.counts.values())
    columns: dict[str, list[Cell]] = {
        "repairs" if is_repairs else "failures": [
            verbatim_number(str(counts.events)) for counts in modes.counts.values()
        ],
        "verdict": [each.verdict if each and not each.doubt else "no verdict" for each in results],
        "smaller p-value": [_smaller_pvalue(each) if each else "" for each in results],
        "shape": [_estimate(each.shape, each.shape_interval) if each else "" for each in results],
    }
    if any(each and each.b10 for each in results):
        columns["B10 life"] = [_estimate(each.b10, each.b10_interval) if each else "" for each in results]
    others = "left out" if is_repairs else "counted as censored"
    caption = f"Each failure mode on its own, with the other modes {others}. Brackets hold 95% intervals."
    names = GridColumn("", "mode", [visible(str(name)) for name in modes.counts])
    return Grid(caption, [names], [GridColumn("", *pair) for pair in columns.items()], list(_notes(modes)))


def _smaller_pvalue(result: WearOutResult) -> str:
    """The p-value in the direction in which the data lean."""
    pvalues = (
        (result.pvalue, result.pvalue_interval),
        (result.opposite_pvalue, result.opposite_pvalue_interval),
    )
    return pvalue_text(*min(pvalues)).removeprefix("p ").removeprefix("= ")


def _estimate(value: float | None, interval: tuple[float, float] | None) -> str:
    if not (value and interval and value < math.inf):
        return "no estimate"
    return "{} ({})".format(*figures_with_interval(value, interval))


def _notes(modes: Verdicts) -> Iterator[str]:
    for name in modes.counts:
        label, result = visible(str(name)), modes.results.get(name)
        if result is None:
            yield f"{label}: {modes.untested[name]}"
            continue
        if result.doubt:
            yield f"{label}: {verdict_sentences.headline(result)}"
        if result.grid:
            yield f"{label}: the figures take the times as exact, and can be far off without --rounded."
        if does_not_fit(result):
            shape = f", as its rate has a {result.pattern} shape" if result.pattern else ""
            yield f"{label}: the fitted law does not fit{shape}, so its figures are only a rough guide."
        if result.b10 and result.ages and not 2 * result.ages[0] <= result.b10 <= result.ages[1]:
            yield f"{label}: the B10 life is an extrapolation beyond the ages that were watched."
    if len(modes.counts) > 1 and any(test.data.has_intervals for test in modes.tests.values()):
        yield "The figures take the other modes' rates as constant within each interval."
    if len(modes.results) > 1:
        yield "Each row assumes that the modes act independently, and is not adjusted for multiple testing."
