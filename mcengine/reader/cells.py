"""What a single cell looks like."""

import math
import re
from collections.abc import Callable, Sequence

from mcengine.reader.table import CodedMissing, Column, spread
from mcengine.reader.units import unit_of

MARKS = "+⁺*∗†‡"
NOTHING = frozenset({"", "-", "–", "—"})
DIGITS = r"[+\-−]?\s?[.,]?\d(?:[\d.,'’]|\s(?=\d{3}))*+(?:[eEdD][+-]?\d+)?"
CLOCK = r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?"
WORD = r"[^\W\d_]+"

_NUMBER = re.compile(rf">?{DIGITS}\s?[{MARKS}]?")
_DURATION = re.compile(
    rf">?(?:(?:{DIGITS}\s?{WORD}\.?,?\s?)+(?:\+?{CLOCK})?|{CLOCK}|P(?:T?[\d.]+[WDHMS])+)\s?[{MARKS}]?"
)
# A digit first, perhaps behind a sign or a letter that is typed for a digit.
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
    """A number in any convention, perhaps marked as censored."""
    return bool(_NUMBER.fullmatch(cell)) and not is_date(cell)


def is_date(cell: str) -> bool:
    return bool(_DATE.match(cell))


def is_duration(cell: str) -> bool:
    """Such as 3 days, 1h 30m or 26:15:00."""
    if len(cell) > 60 or not _DURATION.fullmatch(cell) or is_number(cell) or is_date(cell):
        return False
    return cell[0] == "P" or all(unit_of(word) or word == "m" for word in re.findall(WORD, cell))


def is_amount(cell: str) -> bool:
    return is_number(cell) or is_duration(cell)


def are_compact_dates(cells: Sequence[str]) -> bool:
    return all(map(_COMPACT_DATE.fullmatch, cells))


def is_missing(cell: str) -> bool:
    return isinstance(cell, CodedMissing) or bool(_MISSING.fullmatch(cell))


def is_meant_as_value(cell: str) -> bool:
    """A number, a mistyped number, a date or a word for a missing value: not a heading or a title."""
    return bool(cell) and (
        bool(_DAMAGED_NUMBER.match(cell)) or is_missing(cell) or is_date(cell) or is_duration(cell)
    )


def starts_comment(first_cell: str) -> bool:
    return bool(_COMMENT.match(first_cell)) and not is_missing(first_cell)


def hashes_are_labels(first_cells: Sequence[str]) -> bool:
    """Whether the units are labelled #1, #2 and so on, so that such rows are no comments."""
    sample = spread(first_cells)
    labelled = sum(bool(re.match(r"#\w*\d", cell)) for cell in sample)
    return labelled > sum(not cell.startswith("#") for cell in sample)


def mostly(is_kind: Callable[[str], object], cells: Sequence[str]) -> bool:
    present = [cell for cell in spread(cells) if not is_missing(cell)]
    return 2 * sum(map(bool, map(is_kind, present))) > len(present)


def mostly_numbers(cells: Sequence[str]) -> bool:
    return mostly(is_number, cells)


def rough_value(cell: str) -> float:
    """A cell's number, or NaN. It is good enough to compare sizes by, not to be used as a lifetime."""
    text = cell.strip(MARKS + "> ")
    for spelling in (text, re.sub(r"[,'’ ](?=\d{3}(?!\d))", "", text).replace(",", ".")):
        try:
            return value if math.isfinite(value := float(spelling)) and "_" not in text else math.nan
        except ValueError:
            pass
    return math.nan


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether the cells run 1, 2, 3 or 0, 1, 2."""
    if len(cells) < 2 or cells[0] not in ("0", "1"):
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, int(cells[0])))


def numbers_rows(column: Column, at_least: int = 2) -> bool:
    """Whether the column numbers the rows of the file, picked or not."""
    return len(column.whole.cells) >= at_least and counts_rows(column.whole.cells)
