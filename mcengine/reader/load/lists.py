"""Recognise and read lines of numbers that form one sample, rather than a table with columns."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest

from mcengine._util import limits
from mcengine.errors import InputError
from mcengine.reader.cells import (
    EMPTY_CELLS,
    MARKS,
    are_row_numbers,
    is_amount,
    mostly,
    rough_value,
)
from mcengine.reader.load.margins import trimmed
from mcengine.reader.table import (
    FileColumn,
    ReaderMessages,
    Row,
    Table,
    evenly_sampled,
    in_quotes,
    too_many_error,
)

_PADDING = EMPTY_CELLS | {"--"}
_THOUSANDS = re.compile(r">?[1-9]\d?")
_HUNDREDS = re.compile(rf"\d{{3}}(?:[.,]\d+)?[{MARKS}]?")


def is_list(rows: Sequence[Row]) -> bool:
    """Whether lines of several numbers are clearly one sample.

    The evidence is a single line, censoring marks in several columns, or lines of unequal length that wrap or
    run in increasing order.
    """
    sample = [trimmed(row) for row in evenly_sampled(rows)]
    widths = [len(row) for row in sample]
    if max(widths) == 1 or not all(mostly(is_amount, row) and "" not in row for row in sample):
        return False
    if len(rows) == 1:
        return True
    marked = [any(cell[-1] in MARKS for cell in column) for column in _columns(sample)]
    if sum(marked) > 1 and max(widths) > 3:
        return True
    if len(set(widths)) == 1 or has_codes(sample):
        return False
    only_last_is_short = len(set(widths[:-1])) == 1 and widths[-1] < widths[0]
    wrapped = only_last_is_short and widths[0] > 3 and len(rows) == len(sample)
    # A table with cells left out is full in most rows, and is rarely wide.
    freely_wrapped = min(widths[:-1]) > 2 and 2 * widths.count(max(widths)) <= len(widths)
    rising = max(widths) > 2 and is_rising([cell for row in sample for cell in row])
    return wrapped or rising or (freely_wrapped and (min(widths[:-1]) > 5 or _columns_are_alike(sample)))


def _columns(rows: Sequence[Row]) -> list[list[str]]:
    """The non-empty cells of each of the first 100 columns."""
    return [list(filter(None, cells)) for cells in zip_longest(*(row[:100] for row in rows))]


def _columns_are_alike(rows: Sequence[Row]) -> bool:
    """Whether the range of each column overlaps that of the next."""
    ranges = [sorted(map(rough_value, cells)) for cells in _columns(rows) if len(cells) > 2]
    return all(left[0] <= right[-1] and right[0] <= left[-1] for left, right in pairwise(ranges))


def has_codes(rows: Sequence[Row]) -> bool:
    """Whether some column holds status codes or numbers the rows."""
    return any(
        len(cells) > 1 and (set(cells) <= set("012") or are_row_numbers(cells)) for cells in _columns(rows)
    )


def is_rising(cells: Sequence[str]) -> bool:
    """Whether the numbers never decrease."""
    return all(left <= right for left, right in pairwise(map(rough_value, cells)))


def list_table(
    rows: Sequence[Row], positions: Sequence[int], messages: ReaderMessages, *, asked: bool
) -> Table:
    """A table with all the numbers in one column. `asked` says that the user called each a lifetime."""
    cells: list[str] = []
    places: list[int] = []
    for position, row in zip(positions, rows, strict=True):
        filled = [text for cell in row if (text := cell.strip() if type(cell) is str else cell)]
        while filled and filled[-1] in _PADDING:  # dashes fill out the last lines of a printed table
            filled.pop()
        cells += filled
        places += [position] * len(filled)
        if len(cells) > limits.MAX_N:
            raise too_many_error("numbers")
    if not cells:
        raise InputError("no lifetimes were found. Check that this is the right file.")
    table = Table([FileColumn(1, "", cells.copy)], places, "line", is_list=True)
    _look_for_split_thousands(cells[:10_000], places, messages, asked)
    messages.notes.append("Every number was read as one lifetime.")
    return table


def _look_for_split_thousands(
    cells: list[str], places: list[int], messages: ReaderMessages, asked: bool
) -> None:
    """Warn or refuse if a space between thousands seems to have split numbers in two.

    For example, 850 1 250 2 400 is in increasing order only if 1 250 and 2 400 are single numbers.
    """
    joined: list[str] = []
    pairs: list[int] = []
    for index, cell in enumerate(cells):
        follows = index and type(cell) is str and places[index] == places[index - 1]
        if follows and _THOUSANDS.fullmatch(joined[-1]) and _HUNDREDS.fullmatch(cell):
            joined[-1] += cell
            pairs.append(index)
        else:
            joined.append(cell)
    padded = [index for index in pairs if re.match(r"0\d\d", cells[index])]
    if not padded and (asked or messages.doubts or len(pairs) < 2 or not is_rising(joined)):
        return
    first = (padded or pairs)[0]
    found = f"{in_quotes(cells[first - 1])} and {in_quotes(cells[first])} on line {places[first]}"
    cure = "Write the numbers without a mark between thousands"
    if padded:
        raise InputError(f"{found} seem to be one number. {cure}.")
    messages.doubts.append(
        f"{found} were read as two lifetimes. {cure} if they are one; if not, add --time all."
    )
