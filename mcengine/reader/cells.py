"""Classify the text of a single cell as a number, a date, a duration, a missing value or a comment."""

import math
import re
from collections.abc import Callable, Sequence

from mcengine.reader.table import CodedMissing, FileColumn, evenly_sampled
from mcengine.reader.units import unit_of

MARKS = "+⁺*∗†‡"  # These may follow a time to show that it is censored.
EMPTY_CELLS = frozenset({"", "-", "–", "—"})
# A possessive repeat needs an atomic group: before Python 3.11.5, any other could keep a partial match.
DIGITS = r"[+\-−]?\s?[.,]?\d(?>[\d.,'’]|\s(?=\d{3}))*+(?:[eEdD][+-]?\d+)?"
CLOCK = r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?"
WORD = r"[^\W\d_]+"

_NUMBER = re.compile(rf">?{DIGITS}\s?[{MARKS}]?")
_DURATION = re.compile(
    rf">?(?:(?:{DIGITS}\s?{WORD}\.?,?\s?)+(?:\+?{CLOCK})?|{CLOCK}|P(?:T?[\d.]+[WDHMS])+)\s?[{MARKS}]?"
)
# A cell that starts like a number, perhaps with O or l typed for a digit; or an infinity, or a formula.
_DAMAGED_NUMBER = re.compile(r"\W{0,2}\d|[OolI][.,]?\d[\d.,]*\+?$|[+-]?(?i:inf|infinity|∞)$|=[\w(]")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    rf"\d{{4}}([-/.])\d\d?\1\d\d?(?!\d)|\d\d?([-/.])\d\d?\2(?:\d\d|\d{{4}})(?!\d)"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[- /]?{_MONTH}(?![a-z])|{_MONTH}[- ]\d",
    re.IGNORECASE,
)
_MISSING = re.compile(
    r"|[-–—.?*]|n/?a|n\.a\.|<na>|nan|nat|null|none|missing|unknown|not (?:recorded|known|available)"
    r"|#(?:n/a|(?:div/0|value|ref|num|null)!|name\?)",
    re.IGNORECASE,
)
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_COMMENT = re.compile(r"#|%|//")


def is_number(cell: str) -> bool:
    """Whether the cell is a number with any decimal and thousands marks, perhaps marked as censored."""
    return bool(_NUMBER.fullmatch(cell)) and not is_date(cell)


def is_date(cell: str) -> bool:
    return bool(_DATE.match(cell))


def is_duration(cell: str) -> bool:
    """Whether the cell is a length of time, such as 3 days, 1h 30m or 26:15:00."""
    if len(cell) > 60 or not _DURATION.fullmatch(cell) or is_number(cell) or is_date(cell):
        return False
    return cell[0] == "P" or all(unit_of(word) or word == "m" for word in re.findall(WORD, cell))


def is_amount(cell: str) -> bool:
    """Whether the cell is a number or a duration, and so could be a lifetime."""
    return is_number(cell) or is_duration(cell)


def is_amount_or_date(cell: str) -> bool:
    return is_amount(cell) or is_date(cell)


def are_compact_dates(cells: Sequence[str]) -> bool:
    """Whether every cell is a date of eight digits, such as 20211231."""
    return all(map(_COMPACT_DATE.fullmatch, cells))


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or is a word, error or code for a missing value, such as NA or #REF!."""
    return isinstance(cell, CodedMissing) or bool(_MISSING.fullmatch(cell))


def is_meant_as_value(cell: str) -> bool:
    """Whether the cell is data rather than a heading or a title.

    Numbers, mistyped numbers, dates, durations and words for a missing value all count as data.
    """
    return bool(cell) and (
        bool(_DAMAGED_NUMBER.match(cell)) or is_missing(cell) or is_date(cell) or is_duration(cell)
    )


def starts_comment(first_cell: str) -> bool:
    """Whether a row's first cell begins with #, % or //, and is not an error such as #N/A."""
    return bool(_COMMENT.match(first_cell)) and not is_missing(first_cell)


def hashes_are_labels(first_cells: Sequence[str]) -> bool:
    """Whether the units are labelled #1, #2 and so on, so that such rows are not comments."""
    sample = evenly_sampled(first_cells)
    labelled = sum(bool(re.match(r"#\w*\d", cell)) for cell in sample)
    return labelled > sum(not cell.startswith("#") for cell in sample)


def mostly(is_kind: Callable[[str], object], cells: Sequence[str]) -> bool:
    """Whether more than half of the non-missing cells satisfy `is_kind`, judging by a sample."""
    present = [cell for cell in evenly_sampled(cells) if not is_missing(cell)]
    return 2 * sum(map(bool, map(is_kind, present))) > len(present)


def mostly_numbers(cells: Sequence[str]) -> bool:
    return mostly(is_number, cells)


def rough_value(cell: str) -> float:
    """A cell's approximate number, or NaN. It serves to compare sizes, and is never used as a lifetime."""
    text = cell.strip(MARKS + "> ")
    for spelling in (text, re.sub(r"[,'’ ](?=\d{3}(?!\d))", "", text).replace(",", ".")):
        try:
            value = float(spelling)
        except ValueError:
            continue
        return value if math.isfinite(value) and "_" not in text else math.nan  # Python accepts 1_000.
    return math.nan


def are_row_numbers(cells: Sequence[str]) -> bool:
    """Whether the cells run 1, 2, 3, ... or 0, 1, 2, ..."""
    if len(cells) < 2 or cells[0] not in ("0", "1"):
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, int(cells[0])))


def holds_row_numbers(column: FileColumn, at_least: int = 2) -> bool:
    """Whether the column numbers the rows of the whole file, before any selection by --where."""
    return len(column.whole.cells) >= at_least and are_row_numbers(column.whole.cells)
