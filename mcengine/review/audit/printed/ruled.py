"""Reading plain text as mcengine prints it: columns that line up, between three rules of equal length.

Names in such a table may contain spaces and run on to further lines, so its cells are found by position.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from rich.cells import cell_len

from mcengine.report.grid import NAME_WIDTH
from mcengine.review.audit.printed.numbers import is_empty, read_number

_Rows = list[tuple[int, list[str]]]
_Extent = tuple[int, int]
# This character follows a double-width one, so that positions in a line are positions on the screen.
_FILLER = "\0"


def ruled_rows(text: str) -> _Rows | None:
    """Return the line number and the cells of each row, or None if `text` is not laid out in this way.

    A paragraph outside the rules is a row of one cell.
    """
    lines = ["".join(each + _FILLER * (cell_len(each) - 1) for each in line) for line in text.split("\n")]
    rules = [number for number, line in enumerate(lines) if re.fullmatch("-{4,}", line.rstrip())]
    if not rules or len(rules) % 3 or "\t" in text:
        return None
    rows, start = [], 0
    for top, middle, bottom in zip(rules[::3], rules[1::3], rules[2::3], strict=True):
        widths = {len(lines[number].rstrip()) for number in (top, middle, bottom)}
        if len(widths) > 1 or not (table := _table(lines, top, middle, bottom)):
            return None
        rows += [*_paragraphs(lines, start, top), *table]
        start = bottom + 1
    rows += _paragraphs(lines, start, len(lines))
    return [(number + 1, [cell.replace(_FILLER, "") for cell in cells]) for number, cells in rows]


def _paragraphs(lines: list[str], start: int, end: int) -> _Rows:
    """Return the paragraphs from `start` to `end`. An indented line continues the one before."""
    rows: _Rows = []
    for number in range(start, end):
        if rows and lines[number].startswith("  ") and lines[number - 1].strip():
            rows[-1][1][0] += f" {lines[number].strip()}"
        elif lines[number].strip():
            rows.append((number, [lines[number].strip()]))
    return rows


def _table(lines: list[str], top: int, middle: int, bottom: int) -> _Rows | None:
    """Return the rows between the rules on these three lines, or None if they do not line up."""
    underline = next((k for k in range(top + 1, middle) if re.fullmatch(" +-[- ]*", lines[k])), None)
    below = top + 1 if underline is None else underline + 1
    columns = _extents([*lines[below:middle], *lines[middle + 1 : bottom]])
    if len(columns) < 2:
        return None
    lowest = next((k for k in range(below, middle) if lines[k][: columns[0][1]].strip()), None)
    if lowest is None or (underline is not None and lowest != below):
        return None
    headings = [_joined(lines[lowest:middle], column) for column in columns]
    body = list(_body(lines, middle + 1, bottom, columns))
    if (
        not all(headings)
        or not body
        or any(None in cells or not _ends_in_a_number(cells) for _, cells in body)
    ):
        return None
    rows = [(lowest, headings), *body]
    if lowest > top + 1:
        spans = [] if underline is None else _extents([lines[underline]])
        groups = _groups(lines[top + 1 : lowest if underline is None else underline], spans, columns)
        if groups is None:
            return None
        rows.insert(0, (top + 1, list(groups)))
    return [(number, [cell or "" for cell in cells]) for number, cells in rows]


def _extents(lines: list[str]) -> list[_Extent]:
    """Return the start and end of each run of positions that have text, with gaps of less than two."""
    width = max(map(len, lines), default=0)
    used = "".join("x" if any(line[k : k + 1].strip() for line in lines) else " " for k in range(width))
    return [found.span() for found in re.finditer("x+(?: x+)*", used)]


def _joined(lines: list[str], column: _Extent) -> str | None:
    """Return the text of one cell, or None if it has several lines but is too short to have been wrapped."""
    parts = [part for line in lines if (part := line[slice(*column)].strip())]
    text = " ".join(parts)
    return None if len(parts) > 1 and len(text) <= NAME_WIDTH - 2 else text


def _body(
    lines: list[str], start: int, end: int, columns: list[_Extent]
) -> Iterator[tuple[int, list[str | None]]]:
    """Yield the rows of the body. A line with no number continues the names of the row before."""
    firsts = [
        number
        for number in range(start, end)
        if number == start or _ends_in_a_number([lines[number][slice(*each)].strip() for each in columns])
    ]
    for first, following in pairwise([*firsts, end]):
        yield first, [_joined(lines[first:following], column) for column in columns]


def _ends_in_a_number(cells: list[str] | list[str | None]) -> bool:
    last = next((cell for cell in reversed(cells[1:]) if cell), None)
    return last is not None and (read_number(last) is not None or is_empty(last))


def _groups(lines: list[str], spans: list[_Extent], columns: list[_Extent]) -> list[str] | None:
    """Return the upper heading of each column. One that spans several columns has a rule under it."""
    groups, used = [], 0
    for (_, previous_end), (_, end) in pairwise([(0, 0), *columns]):
        span = next((each for each in spans if each[0] < end <= each[1]), None)
        # The digits of a column may stop short of its right edge, but not by as much as the gap after it.
        extent = span or (max([previous_end + 1, *(each[1] for each in spans if each[1] < end)]), end + 1)
        if (group := _joined(lines, extent)) is None:
            return None
        if any(line[edge - 1 : edge + 1].replace(" ", "")[1:] for line in lines for edge in extent):
            return None
        groups.append(group)
        used += bool(group)
    return groups if used else None
