"""Turn a grid into a table: headings over rows of one width, or a bare list of numbers."""

import re
from bisect import bisect
from functools import partial
from itertools import pairwise
from typing import Literal

from mcengine._util.text import join_at_most
from mcengine.errors import InputError
from mcengine.reader.cells import are_row_numbers, is_duration, is_number
from mcengine.reader.headings import heading_role
from mcengine.reader.load.aligned import split_fixed_width
from mcengine.reader.load.lists import is_list, list_table
from mcengine.reader.load.margins import SUMMARY, DataLocator, is_category, trimmed
from mcengine.reader.load.merged import MergedTable, with_values_filled_down
from mcengine.reader.load.separators import tight_comma_doubts
from mcengine.reader.table import (
    WARRANTY_LAYOUT,
    WHITESPACE,
    CellGrid,
    FileColumn,
    ReaderMessages,
    Row,
    SkippedLine,
    Table,
    evenly_sampled,
)


def find_table(grid: CellGrid, messages: ReaderMessages, *, as_list: bool | None) -> Table:
    """Find the headings and the data in a grid, and keep the other lines as skipped.

    `as_list` says whether every number is a lifetime. If it is None, the layout decides.
    """
    locator = DataLocator(with_values_filled_down(grid))
    heading_index, start = locator.top()
    stop = locator.bottom(start)
    if start >= stop:
        raise InputError("no lifetimes were found under the headings. Check that this is the right file.")
    merged, stored_rows = None, grid.rows
    if grid.merges and not as_list:
        merged = MergedTable(grid, heading_index, start, stop)
        grid, heading_index, start, stop = merged.grid, merged.heading_index, merged.start, merged.stop
    rows, positions = grid.rows[start:stop], grid.positions[start:stop]
    comments = dict(grid.comments)

    headings: Row = ()
    if heading_index is not None:
        headings, rows = _fit_headings(grid, heading_index, start, rows, locator.width)
    if not headings:
        heading_index = None
        above = [position for position in comments if position < positions[0]]
        if above and (headings := _commented_headings(comments[above[-1]], locator.width)):
            del comments[above[-1]]
            messages.notes.append(f"The comment on {grid.row_word} {above[-1]} was taken for the headings.")

    listed_rows = stored_rows[start:stop] if merged else rows  # in a list, a merged cell is one number
    if as_list or (as_list is None and len(headings) < 2 and is_list(listed_rows)):
        table = list_table(listed_rows, positions, messages, asked=bool(as_list))
        table.row_word, table.delimiter = grid.row_word, grid.delimiter
        if grid.delimiter == ",":
            messages.doubts += tight_comma_doubts(grid.lines[start:stop])
    else:
        if not headings and grid.delimiter == WHITESPACE and len(set(map(len, rows))) > 1:
            aligned = split_fixed_width("", grid.lines[start:stop])
            if aligned:
                _, rows = aligned
        table = Table([], positions, grid.row_word, grid.delimiter, day_numbers=grid.day_numbers)
        table.columns = _columns(headings, _rectangular(rows, headings, table), merged)
    _refuse_summaries(table)

    for index in (*range(start), *range(stop, len(grid.rows))):
        if index != heading_index or table.is_list:
            kind: Literal["title", "footer"] = "title" if index < start else "footer"
            table.skipped.append(SkippedLine(grid.positions[index], grid.text(index), kind))
    for position, row in comments.items():
        table.skipped.append(SkippedLine(position, " ".join(filter(None, row)), "comment"))
    add_annotations(table, grid.annotations)
    if len(table.columns) == 1 and (gaps := _empty_rows(grid, start, stop)):
        messages.notes.append(
            f"Skipped as empty: {grid.row_word} {join_at_most(gaps)}. Check that no lifetime is missing."
        )
    return table


def add_annotations(table: Table, annotations: dict[str, dict[int, str]]) -> None:
    """Add the annotations to the table as columns. A comment among the data labels the rows below it."""
    headers = {
        line.position: line.words
        for line in table.skipped
        if line.kind == "comment" and _is_prose(line.words, table)
    }
    places = sorted(headers)
    first, last = table.positions[0], table.positions[-1]
    if any(first < place < last for place in places):
        above = ["", *map(headers.__getitem__, places)]
        sections = {position: above[bisect(places, position)] for position in table.positions}
        annotations = annotations | {"comments": sections | annotations.get("comments", {})}
    for name, texts in annotations.items():
        if texts and any(cells := [texts.get(position, "") for position in table.positions]):
            table.annotations.append(
                FileColumn(len(table.columns) + len(table.annotations) + 1, name, cells.copy)
            )


def _is_prose(comment: str, table: Table) -> bool:
    """Whether a comment is real text, and not a ruled line or a data row that was commented out."""
    words = comment.split()
    is_row = bool(words) and len(words) == len(table.columns) and any(map(is_number, words))
    return any(map(str.isalpha, comment)) and not is_row and not is_number(words[0])


def _fit_headings(
    grid: CellGrid, index: int, start: int, rows: list[Row], width: int
) -> tuple[Row, list[Row]]:
    """Match a row of words to the columns, and return the headings and the rows.

    There are no headings if the row is only a title. The rows are split again if they are of fixed width.
    """
    headings = trimmed(grid.rows[index])
    if grid.delimiter != WHITESPACE:
        if len(headings) == width - 1 and _has_row_names(grid, start, rows):
            return ("", *headings), rows
        is_title = sum(map(bool, headings)) <= 1 and len(headings) != width
        return (() if is_title else headings), rows

    line, widths = grid.lines[index].strip(), set(map(len, rows))
    lines = grid.lines[start : start + len(rows)]
    # Counting words would go wrong where most rows stop short, or a time is written as '3 days'.
    spaced = (
        cell for line in evenly_sampled(lines) for cell in re.split(r"\s{2,}", line.strip()) if " " in cell
    )
    needs_cutting = (width == 1 and len(widths) > 1) or any(
        is_duration(cell) and cell[-2] != " " for cell in spaced
    )
    if needs_cutting and "  " in line and (aligned := split_fixed_width(grid.lines[index], lines)):
        return aligned
    if width == 1:
        return (" ".join(headings),), rows
    if len(rows) == 1 and width > 3 and all(map(is_number, rows[0])):
        return (), rows
    with_units = tuple(re.findall(r"\S+(?: [(\[].*?[)\]])?", line))
    splittings = [tuple(re.split(r"\s{2,}|\t", line)), with_units, headings]
    if '"' in line:
        splittings = [headings]
    if len(widths) == 1:
        for splitting in splittings:
            if len(splitting) == width:
                return splitting, rows
        if len(headings) == width - 1 and _has_row_names(grid, start, rows):
            return ("", *headings), rows
    if aligned := split_fixed_width(grid.lines[index], lines):
        return aligned
    return next((splitting for splitting in splittings if len(splitting) == width), ()), rows


def _has_row_names(grid: CellGrid, start: int, rows: list[Row]) -> bool:
    """Whether the first column holds row names, which R and pandas print without a heading."""
    names = [row[0].strip() for row in rows]
    if are_row_numbers(names):
        return True
    quoted = bool(grid.lines) and re.match(r'"[^"]*"\W[^"]', grid.lines[start]) is not None
    return quoted and len(set(names)) == len(names)


def _commented_headings(comment: Row, width: int) -> Row:
    """The headings in a comment above the data, or () if it holds none.

    `numpy.savetxt` writes headings as a comment, and # is also a common heading for the unit's number.
    """
    cells = tuple(cell.strip(' "') for cell in trimmed(comment))
    first = cells[0].lstrip("#%/ ")
    headings = (first, *cells[1:]) if first or len(cells) == width else cells[1:]
    known = any(heading_role(cell) == "time" for cell in headings)
    return headings if len(headings) == width and known else ()


def _rectangular(rows: list[Row], headings: Row, table: Table) -> list[Row]:
    """The rows at one width. Short rows are padded if delimiters show the gaps, or else refused."""
    widths = set(map(len, rows))
    sampled = [len(trimmed(row)) for row in evenly_sampled(rows)]
    width = len(headings) or max(set(sampled), key=lambda width: (sampled.count(width), -width))
    if table.delimiter is None or widths == {width}:
        width = max(width, *widths)  # A workbook's cells cannot shift into the wrong column.
    elif (
        table.delimiter != WHITESPACE
        and len(widths) == 1
        and min(sampled) <= width < max(widths)
        and table.delimiter != ","
    ):
        width = max(widths)
    else:
        for index, row in enumerate(rows):
            is_short = len(row) < width and table.delimiter == WHITESPACE
            if is_short or (len(row) > width and "".join(row[width:]).strip()):
                cure = "Correct it, or start it with # if it is not data."
                if table.delimiter == ",":
                    cure += " A number with a comma in it needs quotation marks."
                if index == 0 and len(row) == len(headings) + 1:
                    cure += " If the first column holds row names, give it a heading."
                if len(rows) > 2 and all(len(a) == len(b) + 1 for a, b in pairwise(rows)):
                    cure += f" The rows make a triangle, as in a warranty (Nevada) chart. {WARRANTY_LAYOUT}"
                elif not any(map(heading_role, headings[1:])):
                    cure += " If every number in the file is a lifetime, add --time all."
                raise InputError(
                    f"{table.place(index)} ({' '.join(row)[:60]!r}) has {len(trimmed(row))} cells "
                    f"where {width} are expected. {cure}"
                )
    return rows if min(widths) >= width else [row + ("",) * (width - len(row)) for row in rows]


def _cells_at(rows: list[Row], place: int) -> list[str]:
    """The cells of one column. Only plain strings are stripped, since `strip` would lose a subclass."""
    return [cell.strip() if type(cell := row[place]) is str else cell for row in rows]


def _columns(headings: Row, rows: list[Row], merged: MergedTable | None) -> list[FileColumn]:
    """The table's columns, except those with neither a heading nor any value."""
    columns: dict[int, FileColumn] = {}
    for place in range(min(map(len, rows))):
        heading = " ".join(headings[place].split()) if place < len(headings) else ""
        if heading or any(row[place].strip() for row in rows):
            columns[place] = column = FileColumn(len(columns) + 1, heading, partial(_cells_at, rows, place))
            if merged:
                column.merged = merged.cells.get(place)
                if first := columns.get(merged.shared_headings.get(place, -1)):
                    column.shares_heading_of = first.number
    return list(columns.values())


def _refuse_summaries(table: Table) -> None:
    """Refuse a row such as a subtotal among the data, since its number would be read as a lifetime."""
    for column in table.columns[:2]:
        text = "\n".join(column.cells).lower()
        if not any(stem in text for stem in ("total", "mean", "average", "median", "sum")):
            continue
        for label in filter(SUMMARY.fullmatch, column.distinct):
            if not is_category([(cell,) for cell in column.cells], 0, label):
                raise InputError(
                    f"{table.place(column.cells.index(label))} ({label!r}) looks like a summary, not a unit. "
                    "Delete it, or rename the unit."
                )


def _empty_rows(grid: CellGrid, start: int, stop: int) -> list[str]:
    """The positions of the empty rows among the data, as text."""
    first, last = grid.positions[start], grid.positions[stop - 1]
    if last - first < stop - start:
        return []
    return list(map(str, sorted(set(range(first, last)).difference(grid.positions, grid.comments))))
