"""The output of `mcengine test --json`, whose keys docs/python.md describes."""

import json
import math
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from mcengine.inference.file_tests import Counts, Verdicts
from mcengine.inference.results import AgeingResult, WearOutResult
from mcengine.report.sample_answer import ClassTestReport, VerdictReport, cautions_on, conclusion_of


def report_json(report: VerdictReport, details: ClassTestReport, warnings: Sequence[str] = ()) -> str:
    """The whole answer as one JSON object."""
    tests = report.tests
    content = _counts_json(tests.counts) | {"columns": report.columns, "notes": list(report.notes)}
    content |= {"warnings": list(warnings), "seed": tests.seed}
    answers = {
        group: {
            "wear_out": _verdict_json(report, tests.groups, group),
            "overall": _overall_json(report, details, group),
        }
        for group in tests.groups.counts
    }
    if None in answers:
        content |= answers[None]
    else:
        content["within_groups"] = _verdict_json(report, tests.within_groups, None)
        content["groups"] = [
            {"group": group} | _counts_json(counts) | answers[group]
            for group, counts in tests.groups.counts.items()
        ]
    if tests.modes.counts:
        content["modes"] = [
            {"mode": mode, "wear_out": _verdict_json(report, tests.modes, mode)}
            for mode in tests.modes.counts
        ]
    content["results"] = [
        ({} if group is None else {"group": group}) | _test_json(result)
        for group, battery in details.batteries.items()
        for result in battery.results
    ]
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def _counts_json(counts: Counts) -> dict[str, Any]:
    n, events, total_time, _ = counts
    return {"n": n, "events": events, "censored": n - events, "total_time": total_time}


def _without_infinities(value: Any) -> Any:
    """The value, with None in place of any infinity, which JSON cannot hold."""
    if isinstance(value, tuple):
        return list(map(_without_infinities, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _verdict_json(report: VerdictReport, verdicts: Verdicts, name: str | None) -> dict[str, Any]:
    """One verdict. That of an untested part has the same keys, so that programs can treat all alike."""
    conclusion = {"conclusion": " ".join(conclusion_of(report, verdicts, name))}
    if name in verdicts.results:
        found = vars(verdicts.results[name])
        return {key: _without_infinities(value) for key, value in found.items()} | conclusion
    empty: dict[str, Any] = {each.name: None for each in fields(WearOutResult)}
    empty |= {f"{each}_interval": [None, None] for each in ("pvalue", "opposite_pvalue", "shape")}
    tested = [*report.tests.groups.results.values(), *report.tests.within_groups.results.values()]
    known = {
        "verdict": "no verdict",
        "n": verdicts.counts[name].n,
        "events": verdicts.counts[name].events,
        "events_tested": 0,
        "alpha": tested[0].alpha,
        "replications": 0,
        "undefined": 0,
        "hangs_on_rounding": False,
        "doubt": "too little data",
    }
    return empty | known | conclusion


def _overall_json(
    report: VerdictReport, details: ClassTestReport, group: str | None
) -> dict[str, Any] | None:
    if group not in details.batteries:
        return None
    battery, verdict = details.batteries[group], report.tests.groups.results[group]
    names = ("pvalue", "pvalue_interval", "opposite_pvalue", "ttt_score")
    conclusion = " ".join(filter(None, [verdict.conclusion, *cautions_on(verdict, battery, details, group)]))
    return {name: getattr(battery, name) for name in names} | {"conclusion": conclusion}


def _test_json(result: AgeingResult) -> dict[str, Any]:
    rest = {
        key: value for key, value in vars(result).items() if key not in ("name", "statistic", "n", "events")
    }
    critical = {"critical_value": _without_infinities(result.critical_value)}
    return {"statistic": result.name, "value": result.statistic} | rest | critical
