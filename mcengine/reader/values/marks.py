"""Marks on a time that say it is censored: 12+, >12, 12* and whatever else the user names."""

import re
import shlex

import numpy as np

from mcengine._util.status_words import EVENT_WORDS, code_of
from mcengine._util.text import join_at_most
from mcengine._util.types import Flags
from mcengine.errors import InputError
from mcengine.reader.cells import MARKS
from mcengine.reader.headings import speaks_of_survivors, words_of
from mcengine.reader.request import Coding, Request
from mcengine.reader.table import Account, Column, Table, shown

_CUSTOMARY = ("+", ">", "*")
_SAME_MARK = str.maketrans("⁺∗", "+*")


def names_marks(column: Column, coding: Coding) -> bool:
    """Whether the codes stand before or after the numbers of the column."""
    if any(not code or re.search(r"\d", code) for code in coding.codes):
        return False
    return any(_split(cell, coding.codes)[1] in coding.codes for cell in column.distinct)


def take_marks(
    table: Table, column: Column, request: Request, account: Account, *, has_status: bool
) -> tuple[list[str], Flags]:
    """The cells without their marks, and which of them are censored."""
    coding = request.coding if request.coding and not has_status else None
    named = coding.codes if coding and names_marks(column, coding) else ()
    if not named and not re.search(rf"[{MARKS}>](?<![eEdD]\+)", "\n".join(column.cells)):
        return column.cells, np.zeros(len(column.cells), dtype=bool)

    parts = {cell: _split(cell, named) for cell in column.distinct}
    meanings = {"": bool(named and coding and coding.flag == "--event")}
    for cell, (_, mark) in parts.items():
        if mark not in meanings:
            meanings[mark] = (
                (not meanings[""]) if mark in named else _censors(table, column, cell, mark, request)
            )
    if examples := {mark: cell for cell, (_, mark) in reversed(parts.items()) if mark and meanings[mark]}:
        account.notes.append(
            f"Times written as in {join_at_most(sorted(examples.values()))} were read as censored."
        )
    elif meanings[""]:
        account.notes.append("Times without a mark were read as censored.")
    censored = np.fromiter((meanings[parts[cell][1]] for cell in column.cells), bool, len(column.cells))
    return [type(cell)(parts[cell][0]) for cell in column.cells], censored


def _split(cell: str, named: tuple[str, ...]) -> tuple[str, str]:
    """A cell's value and its mark."""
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


def _censors(table: Table, column: Column, cell: str, mark: str, request: Request) -> bool:
    """The meaning of a mark that the user has not named: by its legend, or else by custom."""
    if request.all_failed and mark not in ("+", ">"):
        return False
    pattern = rf"(?:^|[\s(\"']){re.escape(mark)}[)\"']?\s*[=:]?\s*([^\W\d].*)"
    legends = [
        found[1] for line in table.skipped if (found := re.search(pattern, line.text.translate(_SAME_MARK)))
    ]
    if any(map(speaks_of_survivors, legends)):
        return True
    if mark in ("+", ">"):
        legends = [legend for legend in legends if _speaks_of_failure(legend)]
    if mark in _CUSTOMARY and not legends:
        return True
    typed = shlex.quote(mark)
    raise InputError(
        f"{table.place(column.cells.index(cell))}, {column.mention}: what the mark in {shown(cell)} means is "
        f"unclear{f' ({shown(legends[0])})' if legends else ''}. "
        f"Add --censored {typed} if it marks a survivor"
        f"{', or' if mark in ('+', '>') else ','} --event {typed} if it marks a failure"
        f"{'' if mark in ('+', '>') else ', or --status none if every unit failed'}."
    )


def _speaks_of_failure(legend: str) -> bool:
    words = [word for word in words_of(legend) if word not in ("a", "denotes", "indicates", "marks", "means")]
    return bool(words) and len(words[0]) > 1 and code_of(words[0]) in EVENT_WORDS and "free" not in words
