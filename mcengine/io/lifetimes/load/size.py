"""Refuse a text of too many units before it is split into cells, which takes many times its size."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice

from mcengine import limits
from mcengine.errors import InputError
from mcengine.io.lifetimes.cells import mostly_numbers, rough_value
from mcengine.io.lifetimes.choose.roles import choose_columns
from mcengine.io.lifetimes.request import Request
from mcengine.io.lifetimes.table import (
    BLANKS,
    MAX_TITLE_ROWS,
    Account,
    Column,
    Table,
    check_row_count,
    too_many,
)

_FILLED_LINE = re.compile(r"(?:((?:#|%|//)(?!\w*\d))|[^\s,;|\"])[^\r\n]*")
_END = 30_000  # characters read from each end to learn the layout
_LONGEST_ROW = 200_000


def refuse_too_many_units(text: str, request: Request, read: Callable[[str], Table]) -> None:
    """`read` makes a table of a short text. It is given the two ends of this one."""
    if len(text) < max(limits.MAX_N, 4 * _END):
        return
    lines = comments = longest = 0
    for line in islice(_FILLED_LINE.finditer(text), limits.MAX_N + MAX_TITLE_ROWS + 1):
        lines += 1
        comments += line.lastindex or 0
        if line.end() - line.start() > longest:
            longest = line.end() - line.start()
    check_row_count(lines)
    if longest > _LONGEST_ROW:
        return _count_numbers(text, commas_inside=request.decimal == "," or ", " in text[:_END])

    head, tail = text[: _line_end(text, _END)], text[_line_end(text, len(text) - _END - longest) :]
    try:
        table = read(head + tail)
    except InputError:
        return _count_numbers(text, commas_inside=False) if request.as_list else None
    if table.is_list:
        return _count_numbers(text, commas_inside=", " in head or "," in "".join(table.columns[0].cells))
    margins = sum(not line.lastindex for line in _FILLED_LINE.finditer(head + tail)) - len(table.positions)
    if lines - comments - margins > limits.MAX_N:
        raise too_many("rows")
    try:
        count = choose_columns(table, request, Account()).count
    except InputError:
        is_bare = all(not column.heading and mostly_numbers(column.cells) for column in table.columns)
        if is_bare and request.as_list is None and len(table.columns) > 5:
            _count_numbers(text, commas_inside=False, cure="If they form a table, name a column with --time.")
        return None
    if count and not request.where:
        _add_up(text, table, count)
    return None


def _line_end(text: str, start: int) -> int:
    found = re.compile("[\r\n]").search(text, max(0, start))
    return found.start() if found else len(text)


def _count_numbers(text: str, *, commas_inside: bool, cure: str = "") -> None:
    number = r"\d(?:[\w.:'+-]|,(?=\d+(?:\D|,\d{3})))*" if commas_inside else r"\d[\w.:'+-]*"
    if next(islice(re.finditer(number, text), limits.MAX_N + MAX_TITLE_ROWS, None), None):
        raise too_many("numbers", f"Test a subsample. {cure}".strip())


def _add_up(text: str, table: Table, count: Column) -> None:
    """Stop as soon as the counts pass the limit."""
    lines = (line[0] for line in _FILLED_LINE.finditer(text) if not line.lastindex)
    delimiter = table.delimiter or BLANKS
    rows: Iterator[list[str]] = (
        map(str.split, lines) if delimiter == BLANKS else csv.reader(lines, delimiter=delimiter)
    )
    width, place, total = len(table.columns), count.number - 1, 0.0
    # The last rows may be totals, and a row of another width is out of step.
    last = sum(line.kind == "footer" for line in table.skipped)
    held: list[float] = []
    for row in rows:
        if len(row) == width and row[place].isdecimal():
            held.append(rough_value(row[place]))
            total += held.pop(0) if len(held) > last else 0
            if total > limits.MAX_N:
                raise too_many(
                    f"units in {count.mention}",
                    "Test a subsample, or add --count none if each row is one unit.",
                )
