"""The output of `mcengine test`, as text.

The verdicts and the class tests are separate reports, so that the verdicts can be printed before the slower
class tests are run.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from mcengine._util.encodings import spelled_out
from mcengine.inference import class_sentences, verdict_sentences
from mcengine.inference.file_tests import Counts, FileTests, Verdicts
from mcengine.inference.results import BatteryResult, WearOutResult
from mcengine.report.grid import Cell, Grid, GridColumn, Layout
from mcengine.report.mode_table import modes_grid
from mcengine.report.numbers import Number, decimals_for, to_figures, verbatim_number
from mcengine.report.rows import visible
from mcengine.report.text import as_text, paragraphs
from mcengine.sums.statistic import AGEING

_ROUNDING_CAUTION = (
    "Ties or rounding distort these tests, which treat the times as exact; --rounded allows for it."
)


@dataclass(frozen=True)
class VerdictReport:
    """What was read, and the `tests` on it, whose verdicts have been found.

    `columns` maps each role, such as "time", to the column that was read for it.
    """

    source: str
    columns: dict[str, str]
    notes: Sequence[str]
    tests: FileTests
    time_label: str = ""


@dataclass(frozen=True)
class ClassTestReport:
    """The class tests on each group, if they were run, and a caution wherever rounding distorts them."""

    batteries: dict[str | None, BatteryResult] = field(default_factory=dict)
    rounding_cautions: Mapping[str | None, str] = field(default_factory=dict)
    notes: Sequence[str] = ()


def conclusion_of(report: VerdictReport, verdicts: Verdicts, name: str | None) -> list[str]:
    """The verdict on one part of the file in words, or why it has none."""
    if name in verdicts.results:
        return verdict_sentences.conclusion(verdicts.results[name])
    if verdicts is report.tests.within_groups:
        return [f"No verdict within the groups. {verdicts.untested[name]}"]
    part = "mode" if verdicts is report.tests.modes else "group"
    return [f"No verdict: this {part} cannot be tested. {verdicts.untested[name]}"]


def verdicts_text(report: VerdictReport, encoding: str = "utf-8") -> str:
    """The text of the verdicts, followed by a description of what was read."""
    tests, blocks = report.tests, []
    if (count := len(tests.groups.counts)) > 1:
        heading = f"The {count:,} groups together, each at its own rate:"
        blocks.append([heading, *conclusion_of(report, tests.within_groups, None)])
    for group, counts in tests.groups.counts.items():
        lines = conclusion_of(report, tests.groups, group)
        if group is not None:
            lines = [f"Group {visible(group)}: {_counts_text(counts)}", *lines]
        elif len(tests.modes.counts) > 1:
            lines = ["All the failure modes together:", *lines]
        blocks.append(lines)
    if (count := len(tests.groups.results)) > 1:
        blocks.append([f"The {count} groups are tested separately, with no adjustment for multiple testing."])
    used = "; ".join(f"{role}: {label}" for role, label in report.columns.items())
    read = [
        f"Read {report.source}" + (f" ({used})" if used else ""),
        *(f"  {note}" for note in report.notes),
    ]
    blocks.append([*map(visible, read), _counts_text(tests.counts)])
    texts = ["\n".join(paragraphs([spelled_out(line, encoding) for line in each])) + "\n" for each in blocks]
    if tests.modes.counts:
        table = as_text(Layout("", [modes_grid(tests.modes)], []), encoding)
        texts.insert(-1, table.strip("\n") + "\n")
    return "\n".join(texts)


def details_text(report: VerdictReport, details: ClassTestReport, encoding: str = "utf-8") -> str:
    """The text of the class tests: a table for each group, with its notes."""
    blocks = []
    for group, battery in details.batteries.items():
        verdict = report.tests.groups.results[group]
        caption = "In detail" + (f" for group {visible(group)}" if group is not None else "")
        of_ageing = all(each.aim == AGEING for each in battery.results)
        subject = "against classes of ageing" if of_ageing else "of exponentiality"
        caption += f", tests {subject}. {_overall_text(battery)}"
        notes = (
            _monte_carlo_note(battery, report.tests.seed, bool(verdict.rounded)),
            *map(visible, details.notes),
            *map(visible, cautions_on(verdict, battery, details, group)),
        )
        grid = _battery_grid(battery, caption, [note for note in notes if note])
        blocks.append("\n" + as_text(Layout("", [grid], []), encoding).strip("\n") + "\n")
    return "".join(blocks)


def cautions_on(
    verdict: WearOutResult, battery: BatteryResult, details: ClassTestReport, group: str | None
) -> list[str]:
    """Why the class tests disagree with the verdict, and whether rounding distorts them. Each may be ""."""
    disagreement = verdict_sentences.explain_disagreement(verdict, battery)
    caution = details.rounding_cautions.get(group, "")
    if caution and not verdict.rounded:
        # A short form is enough here, and none is needed if rounding has just been blamed.
        caution = "" if disagreement.blames_rounding else _ROUNDING_CAUTION
    return [disagreement.sentence, caution]


def _counts_text(counts: Counts) -> str:
    n, events, total_time, systems = counts
    if systems:
        return f"systems {systems:,}, repairs {events:,}, total time {total_time:.10g}"
    return f"n = {n:,}, events {events:,}, censored {n - events:,}, total time {total_time:.10g}"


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
