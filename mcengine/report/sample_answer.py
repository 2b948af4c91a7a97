"""The answer to "do these lifetimes wear out?", as text and as JSON."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from mcengine._util.encodings import spelt
from mcengine.inference import class_sentences, sentences
from mcengine.inference.results import AgeingResult, BatteryResult, WearOutResult
from mcengine.report.grid import Cell, Column, Grid, Layout
from mcengine.report.numbers import Number, bare, decimals_for, figures
from mcengine.report.rows import visible
from mcengine.report.text import as_text, paragraphs
from mcengine.sums.statistic import AGEING

_BENT = "These tests take the tied or rounded times as exact, which bends them; --rounded allows for it."


@dataclass(frozen=True)
class Findings:
    """What was read, and the verdict on each group of it. An ungrouped sample is the one group None.

    `sizes` has the units, the failures and the total time of every group. `untested` says why a group has no
    verdict.
    """

    source: str
    columns: dict[str, str]
    notes: Sequence[str]
    seed: int
    verdicts: dict[str | None, WearOutResult]
    sizes: dict[str | None, tuple[int, int, float]]
    untested: dict[str | None, str]

    def counts(self, groups: Sequence[str | None]) -> dict[str, Any]:
        units, failures, times = zip(*(self.sizes[group] for group in groups), strict=True)
        n, events = sum(units), sum(failures)
        return {"n": n, "events": events, "censored": n - events, "total_time": math.fsum(times)}

    def conclusion(self, group: str | None) -> list[str]:
        if group in self.untested:
            return [f"No verdict: this group cannot be tested. {self.untested[group]}"]
        return sentences.conclusion(self.verdicts[group])


@dataclass(frozen=True)
class Details:
    """The class tests on each group, if they were run, and a caution wherever rounding bends them."""

    batteries: dict[str | None, BatteryResult] = field(default_factory=dict)
    bent_by_rounding: Mapping[str | None, str] = field(default_factory=dict)
    notes: Sequence[str] = ()


def verdicts_text(findings: Findings, encoding: str = "utf-8") -> str:
    """The verdicts, and then what was read."""
    blocks = []
    for group in findings.sizes:
        title = (
            [f"Group {visible(group)}: {_counts_text(findings.counts([group]))}"] if group is not None else []
        )
        blocks.append([*title, *findings.conclusion(group)])
    if (count := len(findings.verdicts)) > 1:
        blocks.append([f"The {count} groups are {count} chances; no p-value here allows for that."])
    used = "; ".join(f"{role}: {label}" for role, label in findings.columns.items())
    read = [
        f"Read {findings.source}" + (f" ({used})" if used else ""),
        *(f"  {note}" for note in findings.notes),
    ]
    blocks.append([*map(visible, read), _counts_text(findings.counts(list(findings.sizes)))])
    return "\n".join(
        "\n".join(paragraphs([spelt(line, encoding) for line in each])) + "\n" for each in blocks
    )


def details_text(findings: Findings, details: Details, encoding: str = "utf-8") -> str:
    blocks = []
    for group, battery in details.batteries.items():
        verdict = findings.verdicts[group]
        caption = "In detail" + (f" for group {visible(group)}" if group is not None else "")
        of_ageing = all(each.aim == AGEING for each in battery.results)
        subject = "against classes of ageing" if of_ageing else "of exponentiality"
        caption += f", tests {subject}. {_overall_text(battery)}"
        notes = (
            _errors_text(battery, findings.seed, bool(verdict.rounded)),
            *map(visible, details.notes),
            *map(visible, _cautions(verdict, battery, details, group)),
        )
        grid = _grid(battery, caption, [note for note in notes if note])
        blocks.append("\n" + as_text(Layout("", [grid], []), encoding).strip("\n") + "\n")
    return "".join(blocks)


def _cautions(
    verdict: WearOutResult, battery: BatteryResult, details: Details, group: str | None
) -> list[str]:
    """Why the class tests disagree with the verdict, and whether rounding bends them. Each may be empty."""
    why, bent = sentences.about_class_tests(verdict, battery), details.bent_by_rounding.get(group, "")
    if bent and not verdict.rounded:
        bent = "" if "rounded" in why else _BENT
    return [why, bent]


def _counts_text(counts: dict[str, Any]) -> str:
    return "n = {n:,}, events {events:,}, censored {censored:,}, total time {total_time:.10g}".format(
        **counts
    )


def _grid(battery: BatteryResult, caption: str, notes: list[str]) -> Grid:
    results = battery.results
    pvalues, intervals = zip(*(_pvalue(each.pvalue, each.pvalue_interval) for each in results), strict=True)
    columns: dict[str, list[Cell]] = {
        "value": [figures(each.statistic, 5) or "" for each in results],
        "tail": [each.tail for each in results],
        "method": [each.method for each in results],
        "p-value": list(pvalues),
        "95% interval": list(intervals),
        "on its own": [class_sentences.reading(each) for each in results],
    }
    names = Column("", "test", [visible(each.name) for each in results])
    return Grid(caption, [names], [Column("", *pair) for pair in columns.items()], notes)


def _pvalue(value: float, interval: tuple[float, float]) -> tuple[Number, str]:
    low, high = interval
    if low == high:
        return bare(f"{value:.3g}"), ""
    decimals = max(decimals_for((high - low) / 2), -math.floor(math.log10(value * 1.05)))
    return bare(f"{value:.{decimals}f}"), f"{low:.{decimals}f} to {high:.{decimals}f}"


def _errors_text(battery: BatteryResult, seed: int, rounded: bool) -> str:
    replications = max(each.replications for each in battery.results)
    lost = max(each.undefined for each in battery.results)
    errors = f"Intervals: the Monte Carlo error of {replications:,} replications, seed {seed}"
    return (
        errors + f"; {lost:,} had too few deaths{' or too many ties' * rounded}" * bool(lost) + "."
    ) * bool(replications)


def _overall_text(battery: BatteryResult) -> str:
    pvalue, interval = _pvalue(battery.pvalue, battery.pvalue_interval)
    count = len(battery.results)
    return f"Overall p-value: {pvalue.shown} ({interval or f'the smallest, times {count}'})." * (count > 1)


def findings_json(findings: Findings, details: Details, warnings: Sequence[str] = ()) -> str:
    groups = list(findings.sizes)
    answers = {
        group: {"wear_out": _wear_out(findings, group), "overall": _overall(findings, details, group)}
        for group in groups
    }
    summaries = [{"group": group} | findings.counts([group]) | answers[group] for group in groups]
    content = findings.counts(groups) | {"columns": findings.columns, "notes": list(findings.notes)}
    content |= {"warnings": list(warnings), "seed": findings.seed}
    content |= answers[None] if groups == [None] else {"groups": summaries}
    content["results"] = [
        ({} if group is None else {"group": group}) | _result(result)
        for group, battery in details.batteries.items()
        for result in battery.results
    ]
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _wear_out(findings: Findings, group: str | None) -> dict[str, Any]:
    if group in findings.untested:
        return _untested(findings, group)
    verdict = findings.verdicts[group]
    shape = {"shape": _finite(verdict.shape), "shape_interval": list(map(_finite, verdict.shape_interval))}
    return vars(verdict) | shape | {"conclusion": verdict.conclusion}


def _untested(findings: Findings, group: str | None) -> dict[str, Any]:
    """The keys of any other verdict, so that a program can read every group alike."""
    n, events, _ = findings.sizes[group]
    empty = {each.name: [None, None] if "interval" in each.name else None for each in fields(WearOutResult)}
    return empty | {
        "verdict": "no verdict",
        "n": n,
        "events": events,
        "events_tested": 0,
        "alpha": next(iter(findings.verdicts.values())).alpha,
        "replications": 0,
        "undefined": 0,
        "hangs_on_rounding": False,
        "doubt": "too little data",
        "conclusion": " ".join(findings.conclusion(group)),
    }


def _overall(findings: Findings, details: Details, group: str | None) -> dict[str, Any] | None:
    if group not in details.batteries:
        return None
    battery, verdict = details.batteries[group], findings.verdicts[group]
    names = ("pvalue", "pvalue_interval", "opposite_pvalue", "ttt_score")
    conclusion = " ".join(filter(None, [verdict.conclusion, *_cautions(verdict, battery, details, group)]))
    return {name: getattr(battery, name) for name in names} | {"conclusion": conclusion}


def _result(result: AgeingResult) -> dict[str, Any]:
    rest = {
        key: value for key, value in vars(result).items() if key not in ("name", "statistic", "n", "events")
    }
    critical = {"critical_value": _finite(result.critical_value)}
    return {"statistic": result.name, "value": result.statistic} | rest | critical
