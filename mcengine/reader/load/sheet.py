"""What the readers of all workbooks share: cells as text, rows as a grid, and the limits on size."""

import datetime
from collections.abc import Iterator
from typing import IO

from mcengine._util import limits
from mcengine.errors import InputError
from mcengine.reader.calendars import SPREADSHEET, Calendar
from mcengine.reader.cells import hashes_are_labels, starts_comment
from mcengine.reader.load.source import UNPACKED_FACTOR, iter_blocks
from mcengine.reader.table import (
    MAX_TITLE_ROWS,
    CellGrid,
    MergedRange,
    Row,
    StoredNumber,
    check_row_count,
    too_many_error,
)

_SHEET_ROWS = 2**20
_MOST_CELLS = 50_000_000
_FIRST_DAY = datetime.datetime(1899, 12, 31)
_MARCH_1900 = datetime.datetime(1900, 3, 1)
_HOUR = datetime.timedelta(hours=1)


def text_of(value: object) -> str:
    """The text of a workbook's value. Numbers become `StoredNumber`s, and durations are given in hours."""
    if value is None:
        return ""
    if type(value) in (int, float):
        return StoredNumber(value)
    if isinstance(value, datetime.datetime) and _FIRST_DAY <= value < _MARCH_1900:
        # A duration of a day or more in a clock's format is stored as a date in early 1900.
        value = value - _FIRST_DAY
    if isinstance(value, datetime.timedelta):
        return StoredNumber(f"{value / _HOUR!r} hours")
    return str(value).strip()


def duration_of(date: datetime.date, day_numbers: Calendar) -> datetime.timedelta:
    """The duration that a library has taken for a date, because it is a day or more in a clock's format."""
    moment = datetime.datetime.fromisoformat(date.isoformat()).replace(tzinfo=None)
    # Excel counts a 29 February 1900, so its days before that are numbered one lower.
    is_early = day_numbers == SPREADSHEET and moment < _MARCH_1900
    return moment - (_FIRST_DAY if is_early else day_numbers.origin)


def may_be_day_60(value: object) -> bool:
    """Whether a value is 28 February 1900, which the libraries give for both day 59 and day 60.

    The two differ when the workbook is read as if it counted from 1904.
    """
    return isinstance(value, datetime.date) and (value.year, value.month, value.day) == (1900, 2, 28)


def grid_of(rows: dict[int, Row], merges: list[MergedRange], day_numbers: Calendar) -> CellGrid:
    """The grid of a sheet's rows, which are given by position, with comment rows set apart."""
    labels = [row[0] for row in rows.values()]
    if any(merge.left == 0 and merge.bottom > merge.top for merge in merges):
        labels = list(filter(None, labels))
    keep_labels = hashes_are_labels(labels)
    comments = {place: row for place, row in rows.items() if starts_comment(row[0]) and not keep_labels}
    positions = sorted(place for place in rows if place not in comments)
    return CellGrid(
        [rows[place] for place in positions], positions, comments, merges=merges, day_numbers=day_numbers
    )


def xml_rows(file: IO[bytes], closing_tag: bytes) -> Iterator[bytes]:
    """The XML of each row, unparsed, so that a sheet can be measured in a second."""
    pending: list[bytes] = []
    for block in iter_blocks(file, UNPACKED_FACTOR * limits.MAX_FILE_BYTES):
        pending.append(block)
        if closing_tag in block:
            *rows, rest = b"".join(pending).split(closing_tag)
            pending = [rest]
            yield from rows
    yield b"".join(pending)


def check_values(rows: int, values: int, as_list: bool) -> None:
    """Refuse a sheet with too many rows, or with too many values if each of them is a lifetime."""
    check_row_count(rows)
    if as_list and values > limits.MAX_N + MAX_TITLE_ROWS:
        raise too_many_error("numbers")


def check_extent(rows: int, cells: int) -> None:
    """Refuse a sheet whose area, with its empty cells, is too large to hold in memory."""
    if rows > _SHEET_ROWS or cells > _MOST_CELLS:
        raise InputError("a sheet is too large. Save the columns needed as CSV.")
