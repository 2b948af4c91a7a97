"""Read the marks that show a time to be censored: 12+, >12, 12* and any other that the user names."""

import re
import shlex
from dataclasses import replace

import numpy as np

from mcengine._util.status_words import EVENT_WORDS, code_of
from mcengine._util.text import join_at_most
from mcengine._util.types import Flags
from mcengine.errors import InputError
from mcengine.reader.cells import MARKS
from mcengine.reader.headings import mentions_censoring, words_of
from mcengine.reader.request import Request, StatusCoding
from mcengine.reader.table import FileColumn, ReaderMessages, Table, in_quotes

_CUSTOMARY = ("+", ">", "*")
_SAME_MARK = str.maketrans("⁺∗", "+*")


def codes_are_marks(column: FileColumn, coding: StatusCoding) -> bool:
    """Whether the user's status codes occur as marks before or after the numbers of the column."""
    if any(not code or re.search(r"\d", code) for code in coding.codes):
        return False
    return any(_split_mark(cell, coding.codes)[1] in coding.codes for cell in column.distinct)


def strip_marks(
    table: Table, column: FileColumn, request: Request, messages: ReaderMessages, *, has_status: bool
) -> tuple[list[str], Flags]:
    """The cells without their marks, and which of them are censored."""
    coding = request.coding if request.coding and not has_status else None
    named = coding.codes if coding and codes_are_marks(column, coding) else ()
    if not named and not re.search(rf"[{MARKS}>](?<![eEdD]\+)", "\n".join(column.cells)):
        return column.cells, np.zeros(len(column.cells), dtype=bool)

    parts = {cell: _split_mark(cell, named) for cell in column.distinct}
    # Whether each mark means censored. An unmarked time does only if --event named the mark of a failure.
    is_censoring_mark = {"": bool(named and coding and coding.flag == "--event")}
    for cell, (_, mark) in parts.items():
        if mark in is_censoring_mark:
            continue
        if mark in named:
            is_censoring_mark[mark] = not is_censoring_mark[""]
        else:
            is_censoring_mark[mark] = _means_censored(table, column, cell, mark, request)
    if examples := {
        mark: cell for cell, (_, mark) in reversed(parts.items()) if mark and is_censoring_mark[mark]
    }:
        messages.notes.append(
            f"Times written as in {join_at_most(sorted(examples.values()))} were read as censored."
        )
    elif is_censoring_mark[""]:
        messages.notes.append("Times without a mark were read as censored.")
    censored = np.fromiter(
        (is_censoring_mark[parts[cell][1]] for cell in column.cells), bool, len(column.cells)
    )
    return [type(cell)(parts[cell][0]) for cell in column.cells], censored


def strip_left_marks(
    column: FileColumn, left: StatusCoding, messages: ReaderMessages
) -> tuple[FileColumn, Flags] | None:
    """The column without the marks that --left names, as in <5, and the rows that had one; or else None."""
    if not codes_are_marks(column, left):
        return None
    parts = {cell: _split_mark(cell, left.codes) for cell in column.distinct}
    values = {cell: value for cell, (value, mark) in parts.items() if mark in left.codes}
    messages.notes.append(f"Times written as in {next(iter(values))} were read as left-censored.")
    return replace(column, fetch=[values.get(cell, cell) for cell in column.cells].copy), column.is_in(values)


def _split_mark(cell: str, named: tuple[str, ...]) -> tuple[str, str]:
    """A cell's value and its mark, which is "" if it has none. `named` are the marks that the user gave."""
    plain = cell.translate(_SAME_MARK)
    for mark in named:
        edges = re.escape(mark[0]) + "(.*)" + re.escape(mark[1]) if mark in ("()", "[]") else None
        pattern = edges or rf"{re.escape(mark)}\s*(\d.*)|(.*[\d.])\s*{re.escape(mark)}"
        if found := re.fullmatch(pattern, plain, re.IGNORECASE):
            return found[found.lastindex or 0], mark
    value, mark = plain.rstrip(MARKS), plain[len(plain.rstrip(MARKS)) :]
    if value.startswith(">"):
        value, mark = value[1:], mark or ">"
    return (value.strip(), mark) if re.search(r"\d", value) else (cell, "")


def _means_censored(table: Table, column: FileColumn, cell: str, mark: str, request: Request) -> bool:
    """Whether a mark that the user has not named means censored.

    A legend in the skipped lines decides if there is one, and otherwise the convention that +, > and * do. An
    unclear mark is refused.
    """
    if request.all_failed and mark not in ("+", ">"):
        return False
    pattern = rf"(?:^|[\s(\"']){re.escape(mark)}[)\"']?\s*[=:]?\s*([^\W\d].*)"
    legends = [
        found[1] for line in table.skipped if (found := re.search(pattern, line.text.translate(_SAME_MARK)))
    ]
    if any(map(mentions_censoring, legends)):
        return True
    if mark in ("+", ">"):
        legends = [legend for legend in legends if _legend_means_failure(legend)]
    if mark in _CUSTOMARY and not legends:
        return True
    typed = shlex.quote(mark)
    if_censored = f"--censored {typed} if it marks a survivor"
    if_failed = f"--event {typed} if it marks a failure"
    if mark in ("+", ">"):
        choices = f"{if_censored}, or {if_failed}"
    else:
        choices = f"{if_censored}, {if_failed}, or --status none if every unit failed"
    quoted_legend = f" ({in_quotes(legends[0])})" if legends else ""
    raise InputError(
        f"{table.place(column.cells.index(cell))}, {column.mention}: what the mark in {in_quotes(cell)} "
        f"means is unclear{quoted_legend}. Add {choices}."
    )


def _legend_means_failure(legend: str) -> bool:
    """Whether a legend, such as 'denotes a failure', says that its mark is a failure."""
    words = [word for word in words_of(legend) if word not in ("a", "denotes", "indicates", "marks", "means")]
    return bool(words) and len(words[0]) > 1 and code_of(words[0]) in EVENT_WORDS and "free" not in words
