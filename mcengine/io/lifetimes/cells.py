"""What a single cell looks like."""

import re
from collections.abc import Sequence

from mcengine.io.lifetimes.table import spread

_NUMBER = re.compile(r"[>+\-−]?\s?[.,]?\d(?:[\d.,'’]|\s(?=\d{3}))*(?:[eEdD][+-]?\d+)?\s?\+?")
# A digit first, perhaps behind a sign or a letter that is typed for a digit.
_DAMAGED_NUMBER = re.compile(r"\W{0,2}\d|[OolI][.,]?\d[\d.,]*\+?$|[+-]?(?i:inf|infinity|∞)$|=\w")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    rf"\d{{4}}([-/.])\d\d?\1\d\d?(?!\d)|\d\d?([-/.])\d\d?\2(?:\d\d|\d{{4}})(?!\d)"
    rf"|\d\d?[- ]{_MONTH}(?![a-z])|{_MONTH}[- ]\d",
    re.IGNORECASE,
)
_MISSING = re.compile(
    r"|[-–—.?*]|n/?a|n\.a\.|<na>|nan|nat|null|none|missing|unknown|not (?:recorded|known|available)"
    r"|#(?:n/a|(?:div/0|value|ref|num|null)!|name\?)",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"#|%|//")


def is_number(cell: str) -> bool:
    """A number in any convention, perhaps marked as censored."""
    return bool(_NUMBER.fullmatch(cell)) and not is_date(cell)


def is_date(cell: str) -> bool:
    return bool(_DATE.match(cell))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_meant_as_value(cell: str) -> bool:
    """A number, a mistyped number, a date or a word for a missing value: not a heading or a title."""
    return bool(cell) and (bool(_DAMAGED_NUMBER.match(cell)) or is_missing(cell) or is_date(cell))


def starts_comment(first_cell: str) -> bool:
    return bool(_COMMENT.match(first_cell)) and not is_missing(first_cell)


def hashes_are_labels(first_cells: Sequence[str]) -> bool:
    """Whether the units are labelled #1, #2 and so on, so that such rows are no comments."""
    sample = spread(first_cells)
    labelled = sum(bool(re.match(r"#\w*\d", cell)) for cell in sample)
    return labelled > sum(not cell.startswith("#") for cell in sample)


def mostly_numbers(cells: Sequence[str]) -> bool:
    present = [cell for cell in spread(cells) if not is_missing(cell)]
    return 2 * sum(map(is_number, present)) > len(present)


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether the cells run 1, 2, 3 or 0, 1, 2."""
    if len(cells) < 2 or cells[0] not in ("0", "1"):
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, int(cells[0])))
