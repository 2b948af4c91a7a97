"""The output of `mcengine test`, as text and as JSON.

The verdicts and the class tests are separate reports, so that the verdicts can be printed before the slower
class tests are run.
"""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from mcengine._util.encodings import spelled_out
from mcengine.inference import class_sentences, verdict_sentences
from mcengine.inference.groups import GroupCounts
from mcengine.inference.results import AgeingResult, BatteryResult, WearOutResult
from mcengine.report.grid import Cell, Grid, GridColumn, Layout
from mcengine.report.numbers import Number, decimals_for, to_figures, verbatim_number
from mcengine.report.rows import visible
from mcengine.report.text import as_text, paragraphs
from mcengine.sums.statistic import AGEING

_ROUNDING_CAUTION = (
    "Ties or rounding distort these tests, which treat the times as exact; --rounded allows for it."
)


@dataclass(frozen=True)
class VerdictReport:
    """What was read, and the verdict on each group of it. An ungrouped sample is the single group None.

    `columns` maps each role, such as "time", to the column that was read for it. `sizes` covers every group,
    and `untested` says why a group has no verdict.
    """

    source: str
    columns: dict[str, str]
    notes: Sequence[str]
    seed: int
    verdicts: dict[str | None, WearOutResult]
    sizes: dict[str | None, GroupCounts]
    untested: dict[str | None, str]

    def counts(self, groups: Sequence[str | None]) -> dict[str, float]:
        """The numbers of units, failures and censored times, and the total time, of these groups together."""
        units, failures, times = zip(*(self.sizes[group] for group in groups), strict=True)
        n, events = sum(units), sum(failures)
        return {"n": n, "events": events, "censored": n - events, "total_time": math.fsum(times)}

    def conclusion(self, group: str | None) -> list[str]:
        if group in self.untested:
            return [f"No verdict: this group cannot be tested. {self.untested[group]}"]
        return verdict_sentences.conclusion(self.verdicts[group])


@dataclass(frozen=True)
class ClassTestReport:
    """The class tests on each group, if they were run, and a caution wherever rounding distorts them."""

    batteries: dict[str | None, BatteryResult] = field(default_factory=dict)
    rounding_cautions: Mapping[str | None, str] = field(default_factory=dict)
    notes: Sequence[str] = ()


def verdicts_text(report: VerdictReport, encoding: str = "utf-8") -> str:
    """The text of the verdicts, followed by a description of what was read."""
    blocks = []
    for group in report.sizes:
        lines = report.conclusion(group)
        if group is not None:
            lines = [f"Group {visible(group)}: {_counts_text(report.counts([group]))}", *lines]
        blocks.append(lines)
    if (count := len(report.verdicts)) > 1:
        blocks.append([f"The {count} groups are tested separately, with no adjustment for multiple testing."])
    used = "; ".join(f"{role}: {label}" for role, label in report.columns.items())
    read = [
        f"Read {report.source}" + (f" ({used})" if used else ""),
        *(f"  {note}" for note in report.notes),
    ]
    blocks.append([*map(visible, read), _counts_text(report.counts(list(report.sizes)))])
    return "\n".join(
        "\n".join(paragraphs([spelled_out(line, encoding) for line in each])) + "\n" for each in blocks
    )


def details_text(report: VerdictReport, details: ClassTestReport, encoding: str = "utf-8") -> str:
    """The text of the class tests: a table for each group, with its notes."""
    blocks = []
    for group, battery in details.batteries.items():
        verdict = report.verdicts[group]
        caption = "In detail" + (f" for group {visible(group)}" if group is not None else "")
        of_ageing = all(each.aim == AGEING for each in battery.results)
        subject = "against classes of ageing" if of_ageing else "of exponentiality"
        caption += f", tests {subject}. {_overall_text(battery)}"
        notes = (
            _monte_carlo_note(battery, report.seed, bool(verdict.rounded)),
            *map(visible, details.notes),
            *map(visible, _cautions(verdict, battery, details, group)),
        )
        grid = _battery_grid(battery, caption, [note for note in notes if note])
        blocks.append("\n" + as_text(Layout("", [grid], []), encoding).strip("\n") + "\n")
    return "".join(blocks)


def _cautions(
    verdict: WearOutResult, battery: BatteryResult, details: ClassTestReport, group: str | None
) -> list[str]:
    """Why the class tests disagree with the verdict, and whether rounding distorts them. Each may be ""."""
    disagreement = verdict_sentences.explain_disagreement(verdict, battery)
    caution = details.rounding_cautions.get(group, "")
    if caution and not verdict.rounded:
        # A short form is enough here, and none is needed if rounding has just been blamed.
        caution = "" if disagreement.blames_rounding else _ROUNDING_CAUTION
    return [disagreement.sentence, caution]


def _counts_text(counts: dict[str, float]) -> str:
    return "n = {n:,}, events {events:,}, censored {censored:,}, total time {total_time:.10g}".format(
        **counts
    )


def _battery_grid(battery: BatteryResult, caption: str, notes: list[str]) -> Grid:
    results = battery.results
    pvalues, intervals = zip(
        *(_pvalue_cells(each.pvalue, each.pvalue_interval) for each in results), strict=True
    )
    columns: dict[str, list[Cell]] = {
        "value": [to_figures(each.statistic, 5) or "" for each in results],
        "tail": [each.tail for each in results],
        "method": [each.method for each in results],
        "p-value": list(pvalues),
        "95% interval": list(intervals),
        "on its own": [class_sentences.short_outcome(each) for each in results],
    }
    names = GridColumn("", "test", [visible(each.name) for each in results])
    return Grid(caption, [names], [GridColumn("", *pair) for pair in columns.items()], notes)


def _pvalue_cells(value: float, interval: tuple[float, float]) -> tuple[Number, str]:
    """A p-value and its Monte Carlo interval, to the digits that the interval supports."""
    low, high = interval
    if low == high:
        return verbatim_number(f"{value:.3g}"), ""
    decimals = max(decimals_for((high - low) / 2), -math.floor(math.log10(value * 1.05)))
    return verbatim_number(f"{value:.{decimals}f}"), f"{low:.{decimals}f} to {high:.{decimals}f}"


def _monte_carlo_note(battery: BatteryResult, seed: int, rounded: bool) -> str:
    """The note that says what the intervals mean, or "" if nothing was simulated."""
    replications = max(each.replications for each in battery.results)
    if not replications:
        return ""
    note = f"Intervals: the Monte Carlo error of {replications:,} replications, seed {seed}"
    if undefined := max(each.undefined for each in battery.results):
        reason = "too few failures or too many ties" if rounded else "too few failures"
        note += f"; {undefined:,} had {reason}"
    return f"{note}."


def _overall_text(battery: BatteryResult) -> str:
    """The overall p-value, or "" for a single test. One with no interval is the Bonferroni bound."""
    if len(battery.results) == 1:
        return ""
    pvalue, interval = _pvalue_cells(battery.pvalue, battery.pvalue_interval)
    return f"Overall p-value: {pvalue.shown} ({interval or 'Bonferroni bound'})."


def report_json(report: VerdictReport, details: ClassTestReport, warnings: Sequence[str] = ()) -> str:
    """The whole answer as one JSON object, whose keys docs/python.md describes."""
    groups = list(report.sizes)
    answers = {
        group: {"wear_out": _verdict_json(report, group), "overall": _overall_json(report, details, group)}
        for group in groups
    }
    summaries = [{"group": group} | report.counts([group]) | answers[group] for group in groups]
    content: dict[str, Any] = report.counts(groups) | {"columns": report.columns, "notes": list(report.notes)}
    content |= {"warnings": list(warnings), "seed": report.seed}
    content |= answers[None] if groups == [None] else {"groups": summaries}
    content["results"] = [
        ({} if group is None else {"group": group}) | _test_json(result)
        for group, battery in details.batteries.items()
        for result in battery.results
    ]
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def _finite_or_none(value: float) -> float | None:
    """The value, or None in place of an infinity, which JSON cannot hold."""
    return value if math.isfinite(value) else None


def _verdict_json(report: VerdictReport, group: str | None) -> dict[str, Any]:
    if group in report.untested:
        return _untested_json(report, group)
    verdict = report.verdicts[group]
    shape = {
        "shape": _finite_or_none(verdict.shape),
        "shape_interval": list(map(_finite_or_none, verdict.shape_interval)),
    }
    return vars(verdict) | shape | {"conclusion": verdict.conclusion}


def _untested_json(report: VerdictReport, group: str | None) -> dict[str, Any]:
    """The entry of an untested group. It has every key of a verdict, so that programs can treat all alike."""
    n, events, _ = report.sizes[group]
    empty = {each.name: [None, None] if "interval" in each.name else None for each in fields(WearOutResult)}
    return empty | {
        "verdict": "no verdict",
        "n": n,
        "events": events,
        "events_tested": 0,
        "alpha": next(iter(report.verdicts.values())).alpha,
        "replications": 0,
        "undefined": 0,
        "hangs_on_rounding": False,
        "doubt": "too little data",
        "conclusion": " ".join(report.conclusion(group)),
    }


def _overall_json(
    report: VerdictReport, details: ClassTestReport, group: str | None
) -> dict[str, Any] | None:
    if group not in details.batteries:
        return None
    battery, verdict = details.batteries[group], report.verdicts[group]
    names = ("pvalue", "pvalue_interval", "opposite_pvalue", "ttt_score")
    conclusion = " ".join(filter(None, [verdict.conclusion, *_cautions(verdict, battery, details, group)]))
    return {name: getattr(battery, name) for name in names} | {"conclusion": conclusion}


def _test_json(result: AgeingResult) -> dict[str, Any]:
    rest = {
        key: value for key, value in vars(result).items() if key not in ("name", "statistic", "n", "events")
    }
    critical = {"critical_value": _finite_or_none(result.critical_value)}
    return {"statistic": result.name, "value": result.statistic} | rest | critical
