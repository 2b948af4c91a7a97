"""Refuse a text of too many units before it is split into cells, which takes many times its size."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from itertools import accumulate, islice
from operator import itemgetter, methodcaller

from mcengine._util import limits
from mcengine.errors import InputError
from mcengine.reader.cells import mostly_numbers
from mcengine.reader.choose.roles import choose_columns
from mcengine.reader.choose.side_by_side import stack_states
from mcengine.reader.request import Request
from mcengine.reader.table import (
    BLANKS,
    MAX_TITLE_ROWS,
    Account,
    Table,
    check_row_count,
    too_many,
)

_LONGEST_ROW = 200_000
_LINE = re.compile(r"[\s,;|\"]*+(?:(?:#|%|//)(?!\w*\d)[^\r\n]*|([^\r\n]+))?")  # a comment, or a row
_END = 30_000  # characters read from each end to learn the layout


def refuse_too_many_units(text: str, request: Request, read: Callable[[str], Table]) -> None:
    """`read` makes a table of a short text. It is given the two ends of this one."""
    if len(text) < max(limits.MAX_N, 4 * _END):
        return
    for start in range(0, len(text) - _LONGEST_ROW, _LONGEST_ROW):
        if "\n" not in (part := text[start : start + _LONGEST_ROW]) and "\r" not in part:
            _count_numbers(text, commas_inside=request.decimal == "," or ", " in part)
            return
    # Counting line breaks is quick, and most often enough.
    lines = max(text.count("\n"), text.count("\r")) + (text[-1] not in "\r\n")
    count_rows = cache(lambda: sum(1 for _ in islice(_rows_of(text), limits.MAX_N + MAX_TITLE_ROWS + 1)))
    if lines > limits.MAX_N + MAX_TITLE_ROWS:
        check_row_count(count_rows())

    ends = text[: _line_end(text, _END)] + text[_line_end(text, len(text) - _END - _LONGEST_ROW) :]
    try:
        table = read(ends)
    except InputError:  # the whole text will show what is wrong
        if request.as_list:
            _count_numbers(text, commas_inside=False)
        return
    if table.is_list:
        _count_numbers(text, commas_inside=", " in ends or "," in "".join(table.columns[0].cells))
        return
    most = limits.MAX_N + sum(1 for _ in _rows_of(ends)) - len(table.positions)
    if lines > most and count_rows() > most:
        raise too_many("rows")
    if not request.where:
        footers = sum(line.kind == "footer" for line in table.skipped)
        _count_units_of_rows(text, table, request, count_rows() - footers if footers else lines)


def _rows_of(text: str) -> Iterator[str]:
    return filter(None, map(itemgetter(1), _LINE.finditer(text)))


def _line_end(text: str, start: int) -> int:
    found = re.compile("[\r\n]").search(text, max(0, start))
    return found.start() if found else len(text)


def _count_numbers(text: str, *, commas_inside: bool, cure: str = "") -> None:
    number = r"\d[\w.:'+-]*+" + r"(?:,\d[\w.]*+)*+" * commas_inside
    has_words = re.search(r"[^\W\d]{2}", text[:_END] + text[-_END:])  # a caption may have numbers too
    if next(islice(re.finditer(number, text), limits.MAX_N + MAX_TITLE_ROWS * bool(has_words), None), None):
        raise too_many("numbers", f"Test a subsample. {cure}".strip())


def _count_units_of_rows(text: str, table: Table, request: Request, rows: int) -> None:
    """A row may stand for several units: by a count, or with failures and survivors side by side."""
    try:
        stacked, request = stack_states(table, request, Account())
        count = choose_columns(stacked, request, Account()).count
    except InputError:
        is_bare = all(not column.heading and mostly_numbers(column.cells) for column in table.columns)
        if is_bare and request.as_list is None:
            _count_numbers(text, commas_inside=False, cure="If they form a table, name a column with --time.")
        return
    places = [column.number - 1 for column in stacked.stacked_from or ([count] if count else [])]
    if not places or (not count and 2 * rows <= limits.MAX_N):
        return
    lines = islice(_rows_of(text), rows)
    delimiter = table.delimiter or BLANKS
    records: Iterator[list[str]] = map(methodcaller("split", delimiter.strip(BLANKS) or None), lines)
    if '"' in text:
        records = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    # A row of another width is out of step with the columns, and is left out of this lower bound.
    cells = (row[place].strip() for row in records if len(row) == len(table.columns) for place in places)
    units = (
        (int(cell[:9]) for cell in cells if cell.isdecimal())
        if count
        else (cell[:1].isdecimal() for cell in cells)
    )
    with suppress(csv.Error):
        if any(map(limits.MAX_N.__lt__, accumulate(units))):
            raise too_many(f"units counted in {count.mention}" if count else "numbers")
