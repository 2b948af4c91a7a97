"""Read a list of numbers pasted from a paper, together with any caption and sentences around it."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from mcengine.errors import InputError
from mcengine.reader.cells import MARKS, WORD, is_date, is_missing, is_number, starts_comment
from mcengine.reader.headings import heading_role, mentions_censoring
from mcengine.reader.load.layout import add_annotations
from mcengine.reader.load.lists import has_codes, is_list, list_table
from mcengine.reader.load.margins import CAPTION, labels_other_numbers
from mcengine.reader.load.separators import split_numbers
from mcengine.reader.request import Request
from mcengine.reader.table import FileColumn, ReaderMessages, Row, SkippedLine, Table, in_quotes
from mcengine.reader.units import UNIT_OF

_UNIT = "(?i:" + "|".join(sorted(UNIT_OF, key=len, reverse=True)) + r")\b"
# Characters attached to a number stay with it, so that a typing error is refused and not skipped.
_ITEM = rf"(?:[>+\-−]?\.?|\((?=[\d.]+\)))\d[^\s,;|\"]*+(?: {_UNIT}[{MARKS}]?| [{MARKS}](?!\S*\w))?"
_RUN = rf"{_ITEM}(?>(?: *[,;] *|\s+){_ITEM})*+"
_ONE = rf"{_ITEM}(?>,{_ITEM})*+"
_AND = "and|&|und|et|y|e|en|och|i"
_LINE = re.compile(
    rf"\s*(?:(?P<lead>[^\W\d][^:=]*[:=]|[^\W\d][^:,]*?[^\W\d](?= +{_ITEM}, +{_ITEM},))\s*)??"
    rf"(?:(?P<opening>{_AND}) +(?={_ONE}[^\d]*$))?(?P<run>{_RUN})"
    rf"(?:,? (?:{_AND}) (?P<last>{_ONE}))?(?P<rest>.*)"
)
_ONE_NUMBER = re.compile(rf"{_ITEM}|>?(?:\d+,\d[^\s,;]*|\d{{1,2}}(?:[, ]\d{{3}})+[\d.,]*) ?\+?")
_SAMPLED = 50_000


@dataclass
class _NumberRun:
    """A line with a run of numbers, and the words before and after them."""

    position: int
    lead: str  # the words before the numbers
    numbers: str
    rest: str  # the text after them
    is_closed: bool  # whether an "and" comes before the last number


def read_pasted(text: str, request: Request, messages: ReaderMessages) -> Table | None:
    """The table of a pasted list, or None if the text is not one. Differing line labels become a column."""
    if request.as_list is False:
        return None
    top = text[:_SAMPLED].split("\n")[:-1] if len(text) > _SAMPLED else []
    if len(top) > 50 and not _find_runs(top, request, ReaderMessages()):  # This saves searching a long table.
        return None
    found = _find_runs(text.split("\n"), request, messages)
    if not found:
        return None
    runs, rows, skipped = found
    table = list_table(rows, [run.position for run in runs], messages, asked=bool(request.as_list))
    table.skipped = skipped
    label, labels = "", {}
    for run in runs:
        label = run.lead.rstrip(":= ") or label
        labels[run.position] = label
    if len(set(labels.values())) > 1:
        table.columns.append(FileColumn(2, "label", [labels[place] for place in table.positions].copy))
    elif label:
        skipped.append(SkippedLine(runs[0].position, label, "title"))
    add_annotations(table, {})
    return table


def _find_runs(
    lines: list[str], request: Request, messages: ReaderMessages
) -> tuple[list[_NumberRun], list[Row], list[SkippedLine]] | None:
    """The lines of the list, their numbers, and the skipped lines.

    None if the text should be read as a table.
    """
    runs: list[_NumberRun] = []
    skipped: list[SkippedLine] = []
    for position, line in enumerate(map(str.strip, lines), 1):
        if not line:
            continue
        if starts_comment(line.split()[0]):
            skipped.append(SkippedLine(position, line, "comment"))
        elif run := _as_run(position, line):
            if runs and (runs[-1].rest.strip(",;. ") or (skipped and skipped[-1].kind == "footer")):
                return None  # words among the numbers
            runs.append(run)
        elif runs and _continues_at(runs[-1], position) and re.search(r"\d", line):
            raise InputError(
                f"line {position} ({in_quotes(line)}) goes on with the list, but has words in it. Delete "
                f"them."
            )
        else:
            skipped.append(SkippedLine(position, line, "footer" if runs else "title"))
    runs, margins = _without_settings(runs)
    skipped += [SkippedLine(run.position, lines[run.position - 1].strip(), kind) for run, kind in margins]
    if not runs or any(map(_may_hold_data, skipped)) or _may_hold_more_data(runs[-1].rest):
        return None

    if all(_ONE_NUMBER.fullmatch(run.numbers) for run in runs) and not _lines_run_on(runs):
        return None  # a column, even if its numbers have commas
    doubts: list[str] = []
    rows = split_numbers([run.numbers for run in runs], request, doubts)
    if rows is None:
        return None
    _detach_closing(runs[-1], rows, skipped)
    titles = [line.text for line in skipped if line.position < runs[0].position]
    if not request.as_list and (
        (titles and _may_be_headings(titles[-1], runs, rows)) or not _is_one_sample(runs, rows)
    ):
        return None
    messages.doubts += doubts
    return runs, rows, skipped


def _continues_at(run: _NumberRun, position: int) -> bool:
    """Whether the run ends in a comma, so that the list must continue on the line at `position`."""
    return run.position == position - 1 and run.rest == "," and run.numbers.count(", ") > 2


def _as_run(position: int, line: str) -> _NumberRun | None:
    """The run of numbers on a line. None if it has none, or is a title such as '13 valves were tested'."""
    found = _LINE.fullmatch(line)
    if not found:
        return None
    numbers, lead, rest = found["run"], found["lead"] or "", found["rest"]
    if found["last"]:
        numbers += ("," if numbers.count(",") > 1 and " " not in numbers else "  ") + found["last"]
    is_closed = bool(found["opening"] or found["last"])
    is_alone = not is_closed and re.fullmatch(_ITEM, numbers) and not rest.startswith(",")
    if lead and (is_date(numbers) or ":" in numbers[:20]):
        return None
    if is_alone and (lead or len(re.findall(WORD, rest)) > 1):
        return None
    return _NumberRun(position, lead, numbers, rest, is_closed)


def _without_settings(
    runs: list[_NumberRun],
) -> tuple[list[_NumberRun], list[tuple[_NumberRun, Literal["title", "footer"]]]]:
    """Separate the runs of the list from labelled runs above and below it, which become titles and footers.

    'Loads: 10, 20' above a list is not part of it, nor is 'Range: 5, 90' below, but 'Times: 10, 20, 30' is.
    """
    bare = next((run for run in runs if not run.lead), None)
    start, stop = 0, len(runs)
    while bare and runs[start] is not bare and not _leads_into(runs[start], runs[start + 1]):
        start += 1
    while (
        stop > start + 1
        and runs[stop - 1].lead
        and (not runs[start].lead or labels_other_numbers(runs[stop - 1].lead, runs[stop - 1].numbers))
    ):
        stop -= 1
    return runs[start:stop], [
        *((run, "title") for run in runs[:start]),
        *((run, "footer") for run in runs[stop:]),
    ]


def _leads_into(run: _NumberRun, after: _NumberRun) -> bool:
    """Whether a labelled run is the start of the list that the next run continues."""
    names_data = heading_role(run.lead.rstrip(":")) in ("time", "event") or mentions_censoring(run.lead)
    is_full = (
        len(run.numbers.split()) > 2 and 2 * len(run.numbers) > len(after.numbers) and " " in after.numbers
    )
    return (
        run.rest.startswith((",", ";")) or after.is_closed or (names_data and (is_full or bool(after.lead)))
    )


def _may_hold_data(line: SkippedLine) -> bool:
    """Whether a line is mostly numbers, as one with a mistyped first number is."""
    words = re.findall(r"[^\s,;|\"]+", line.text[:1000])
    is_setting = re.match(r"[^\d]*[:=]", line.text) or CAPTION.match(line.text)
    # Half of the words must be numbers, or more than half if the line starts with a real word.
    threshold = len(words) + 1 if re.match(r"[^\W\d]{3}", line.text) else len(words)
    is_numeric = 2 * sum(map(is_number, words)) >= max(1, threshold)
    return line.kind != "comment" and not is_setting and is_numeric


def _may_hold_more_data(rest: str) -> bool:
    """Whether the words after the last number may hold more data. A citation in brackets does not."""
    uncited = re.sub(r"\([^\W\d].*?\)", "", rest)
    words = rest.strip(",; ").split()
    is_placeholder = bool(words) and words[0] not in (".", "-", "*") and is_missing(words[0].rstrip(",;"))
    return is_placeholder or (bool(re.search(r"\d|\.\.|…", uncited)) and not mentions_censoring(rest))


def _detach_closing(last: _NumberRun, rows: list[Row], skipped: list[SkippedLine]) -> None:
    """Take a full stop off the last number, and a unit that only it has. Later words become a footer."""
    cell, rest = rows[-1][-1].removesuffix("."), last.rest.strip(",;. ")
    unit = re.search(rf" {_UNIT}$", cell)
    may_be_a_mark = unit and len(unit[0]) == 2 and unit[0] != " h"  # as in '90 S'
    if unit and not may_be_a_mark and is_number(rows[0][0]):
        cell, rest = cell[: unit.start()], f"{unit[0]} {rest}".strip()
    rows[-1] = (*rows[-1][:-1], cell)
    if rest:
        skipped.append(SkippedLine(last.position, rest, "footer"))


def _lines_run_on(runs: list[_NumberRun]) -> bool:
    """Whether every line but the last ends in the separator that lies between its numbers."""
    mark = ";" if "; " in runs[0].numbers and len(runs[0].numbers.split(";")) > 3 else ","
    ends = [run.rest.startswith(mark) or after.is_closed for run, after in pairwise(runs)]
    return bool(ends) and all(ends) and not runs[-1].rest.startswith(mark)


def _may_be_headings(title: str, runs: list[_NumberRun], rows: list[Row]) -> bool:
    """Whether the line above the numbers may be the headings of their columns."""
    if CAPTION.match(title) or title.endswith((":", ".")) or re.search(r"[:=] *\d[\d.]*$", title):
        return False
    width = max(map(len, rows))
    if delimiter := re.search(r"[;\t]|,(?!\d)|,(?=[^ ]*$)", runs[0].numbers + runs[0].rest):
        cells = title.count(delimiter[0]) + 1
        return cells > 1 and (cells >= width - 1 or ", " not in title)
    if len(rows) == 1 and width > 3:
        return False
    # Count the headings in three ways: by wide gaps, by words, and by words other than bracketed units.
    by_wide_gaps = len(re.split(r"\s{2,}", title))
    by_words = len(title.split()), len(re.findall(r"(?<!\S)[^\s(\[]", title))
    if by_wide_gaps > 1 and abs(by_wide_gaps - width) <= 1:
        return True
    return any(count > 1 and width - 1 <= count <= width for count in by_words)


def _is_one_sample(runs: list[_NumberRun], rows: list[Row]) -> bool:
    """Whether the lines read as prose or wrap as a list does, and have no column of codes."""
    if len(runs) == 1:
        return not runs[0].rest.startswith(",") or ", " in runs[0].numbers or not runs[0].rest.strip(", ")
    width = max(map(len, rows))
    if has_codes(rows) and (width < 4 or sum(bool(run.lead) for run in runs) > 1):
        return False
    if sum(bool(run.lead) for run in runs) > 1:
        # Lines of equal length may be the columns of a table on its side.
        is_sideways = len(set(map(len, rows))) == 1 and not any(mentions_censoring(run.lead) for run in runs)
        return not is_sideways and not any(len(row) > 2 and set(row) <= set("012") for row in rows)
    is_prose = width != 2 or ", " in runs[0].numbers
    return (_lines_run_on(runs) and is_prose) or runs[-1].is_closed or bool(runs[0].lead) or is_list(rows)
