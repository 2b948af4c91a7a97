"""Refuse a text with too many units before splitting it into cells, which takes many times its memory."""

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
from mcengine.reader.choose.side_by_side import stack_side_by_side
from mcengine.reader.request import Request
from mcengine.reader.table import (
    MAX_TITLE_ROWS,
    WHITESPACE,
    ReaderMessages,
    Table,
    check_row_count,
    too_many_error,
)

_LONGEST_ROW = 200_000
_LINE = re.compile(r"[\s,;|\"]*+(?:(?:#|%|//)(?!\w*\d)[^\r\n]*|([^\r\n]+))?")  # a comment, or a row
_END_LENGTH = 30_000  # characters read from each end to learn the layout


def refuse_too_many_units(text: str, request: Request, read: Callable[[str], Table]) -> None:
    """Raise an InputError if the text certainly holds more units than the limit.

    `read` makes a table of a short text. It is given the two ends of this one, to learn the layout.
    """
    if len(text) < max(limits.MAX_N, 4 * _END_LENGTH):
        return
    for start in range(0, len(text) - _LONGEST_ROW, _LONGEST_ROW):
        if "\n" not in (part := text[start : start + _LONGEST_ROW]) and "\r" not in part:
            _check_number_count(text, commas_inside=request.decimal == "," or ", " in part)
            return
    # Counting line breaks is quick, and most often enough.
    lines = max(text.count("\n"), text.count("\r"))
    if text[-1] not in "\r\n":
        lines += 1
    count_rows = cache(lambda: sum(1 for _ in islice(_rows_of(text), limits.MAX_N + MAX_TITLE_ROWS + 1)))
    if lines > limits.MAX_N + MAX_TITLE_ROWS:
        check_row_count(count_rows())

    ends = (
        text[: _line_end(text, _END_LENGTH)] + text[_line_end(text, len(text) - _END_LENGTH - _LONGEST_ROW) :]
    )
    try:
        table = read(ends)
    except InputError:  # Reading the whole text will give the right error.
        if request.as_list:
            _check_number_count(text, commas_inside=False)
        return
    if table.is_list:
        _check_number_count(text, commas_inside=", " in ends or "," in "".join(table.columns[0].cells))
        return
    most = limits.MAX_N + sum(1 for _ in _rows_of(ends)) - len(table.positions)
    if lines > most and count_rows() > most:
        raise too_many_error("rows")
    if not request.where:
        footers = sum(line.kind == "footer" for line in table.skipped)
        _check_unit_count(text, table, request, count_rows() - footers if footers else lines)


def _rows_of(text: str) -> Iterator[str]:
    """The lines of the text that are neither empty nor comments, one at a time."""
    return filter(None, map(itemgetter(1), _LINE.finditer(text)))


def _line_end(text: str, start: int) -> int:
    """The index of the first line break at or after `start`, or the length of the text."""
    found = re.compile("[\r\n]").search(text, max(0, start))
    return found.start() if found else len(text)


def _check_number_count(text: str, *, commas_inside: bool, cure: str = "") -> None:
    """Refuse a list with too many numbers. With `commas_inside`, 1,250 counts as one number."""
    number = r"\d[\w.:'+-]*+"
    if commas_inside:
        number += r"(?>,\d[\w.]*+)*+"
    # A caption may have numbers too.
    has_words = re.search(r"[^\W\d]{2}", text[:_END_LENGTH] + text[-_END_LENGTH:])
    most = limits.MAX_N + MAX_TITLE_ROWS if has_words else limits.MAX_N
    beyond_limit = islice(re.finditer(number, text), most, None)
    if next(beyond_limit, None):
        raise too_many_error("numbers", f"Test a subsample. {cure}".strip())


def _check_unit_count(text: str, table: Table, request: Request, rows: int) -> None:
    """Refuse a table whose rows stand for too many units, through counts or side-by-side columns."""
    try:
        stacked, request = stack_side_by_side(table, request, ReaderMessages())
        count = choose_columns(stacked, request, ReaderMessages()).count
    except InputError:
        is_bare = all(not column.heading and mostly_numbers(column.cells) for column in table.columns)
        if is_bare and request.as_list is None:
            _check_number_count(
                text, commas_inside=False, cure="If they form a table, name a column with --time."
            )
        return
    places = [column.number - 1 for column in stacked.stacked_from or ([count] if count else [])]
    if not places or (not count and 2 * rows <= limits.MAX_N):
        return
    lines = islice(_rows_of(text), rows)
    delimiter = table.delimiter or WHITESPACE
    records: Iterator[list[str]] = map(methodcaller("split", delimiter.strip(WHITESPACE) or None), lines)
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
        if any(total > limits.MAX_N for total in accumulate(units)):
            raise too_many_error(f"units counted in {count.mention}" if count else "numbers")
