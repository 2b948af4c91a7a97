"""Turn a grid into a table: headings over rows of one width, or a bare list of numbers."""

import re
from bisect import bisect
from functools import partial
from typing import Literal

from mcengine._util.text import join_at_most
from mcengine.errors import InputError
from mcengine.reader.cells import counts_rows, is_duration, is_number
from mcengine.reader.headings import meaning
from mcengine.reader.load.aligned import cut_aligned
from mcengine.reader.load.gaps import doubt_tight_commas
from mcengine.reader.load.lists import is_list, list_table
from mcengine.reader.load.margins import SUMMARY, Margins, is_category, trimmed
from mcengine.reader.load.merged import MergedTable, with_values_filled_down
from mcengine.reader.table import BLANKS, Account, Column, Grid, Row, Skipped, Table, spread


def find_table(grid: Grid, account: Account, *, as_list: bool | None) -> Table:
    """`as_list` says whether every number is a lifetime; None leaves that to the layout."""
    margins = Margins(with_values_filled_down(grid))
    heading_index, start = margins.top()
    stop = margins.bottom(start)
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
        headings, rows = _fit_headings(grid, heading_index, start, rows, margins.width)
    if not headings:
        heading_index = None
        above = [position for position in comments if position < positions[0]]
        if above and (headings := _commented_headings(comments[above[-1]], margins.width)):
            del comments[above[-1]]
            account.notes.append(f"The comment on {grid.row_word} {above[-1]} was taken for the headings.")

    listed_rows = stored_rows[start:stop] if merged else rows  # in a list, a merged cell is one number
    if as_list or (as_list is None and len(headings) < 2 and is_list(listed_rows)):
        table = list_table(listed_rows, positions, account, asked=bool(as_list))
        table.row_word, table.delimiter = grid.row_word, grid.delimiter
        if grid.delimiter == ",":
            account.doubts += doubt_tight_commas(grid.lines[start:stop])
    else:
        if not headings and grid.delimiter == BLANKS and len(set(map(len, rows))) > 1:
            rows = (cut_aligned("", grid.lines[start:stop]) or ((), rows))[1]
        table = Table([], positions, grid.row_word, grid.delimiter, day_numbers=grid.day_numbers)
        table.columns = _columns(headings, _rectangular(rows, headings, table), merged)
    _refuse_summaries(table)

    for index in (*range(start), *range(stop, len(grid.rows))):
        if index != heading_index or table.is_list:
            kind: Literal["title", "footer"] = "title" if index < start else "footer"
            table.skipped.append(Skipped(grid.positions[index], grid.text(index), kind))
    for position, row in comments.items():
        table.skipped.append(Skipped(position, " ".join(filter(None, row)), "comment"))
    add_asides(table, grid.asides)
    if len(table.columns) == 1 and (gaps := _empty_rows(grid, start, stop)):
        account.notes.append(
            f"Skipped as empty: {grid.row_word} {join_at_most(gaps)}. Check that no lifetime is missing."
        )
    return table


def add_asides(table: Table, asides: dict[str, dict[int, str]]) -> None:
    """Make columns of what is attached to rows. Comments among the data head the rows below them."""
    headers = {
        line.position: line.words
        for line in table.skipped
        if line.kind == "comment" and _is_wordy(line.words, table)
    }
    places = sorted(headers)
    first, last = table.positions[0], table.positions[-1]
    if any(first < place < last for place in places):
        above = ["", *map(headers.__getitem__, places)]
        sections = {position: above[bisect(places, position)] for position in table.positions}
        asides = asides | {"comments": sections | asides.get("comments", {})}
    for name, texts in asides.items():
        if texts and any(cells := [texts.get(position, "") for position in table.positions]):
            table.asides.append(Column(len(table.columns) + len(table.asides) + 1, name, cells.copy))


def _is_wordy(comment: str, table: Table) -> bool:
    """False of a rule, and of a row that was commented out."""
    words = comment.split()
    is_row = bool(words) and len(words) == len(table.columns) and any(map(is_number, words))
    return any(map(str.isalpha, comment)) and not is_row and not is_number(words[0])


def _fit_headings(grid: Grid, index: int, start: int, rows: list[Row], width: int) -> tuple[Row, list[Row]]:
    """Match a row of words to the columns. It gives no headings if it is only a title."""
    headings = trimmed(grid.rows[index])
    if grid.delimiter != BLANKS:
        if len(headings) == width - 1 and _has_row_names(grid, start, rows):
            return ("", *headings), rows
        is_title = sum(map(bool, headings)) <= 1 and len(headings) != width
        return (() if is_title else headings), rows

    line, widths = grid.lines[index].strip(), set(map(len, rows))
    lines = grid.lines[start : start + len(rows)]
    # Counting words would go wrong where most rows stop short, or a time is written as '3 days'.
    spaced = (cell for line in spread(lines) for cell in re.split(r"\s{2,}", line.strip()) if " " in cell)
    needs_cutting = (width == 1 and len(widths) > 1) or any(
        is_duration(cell) and cell[-2] != " " for cell in spaced
    )
    if needs_cutting and "  " in line and (aligned := cut_aligned(grid.lines[index], lines)):
        return aligned
    if width == 1:
        return (" ".join(headings),), rows
    if len(rows) == 1 and width > 3 and all(map(is_number, rows[0])):
        return (), rows
    with_units = tuple(re.findall(r"\S+(?: [(\[].*?[)\]])?", line))
    readings = [tuple(re.split(r"\s{2,}|\t", line)), with_units, headings]
    if '"' in line:
        readings = [headings]
    if len(widths) == 1:
        for reading in readings:
            if len(reading) == width:
                return reading, rows
        if len(headings) == width - 1 and _has_row_names(grid, start, rows):
            return ("", *headings), rows
    if aligned := cut_aligned(grid.lines[index], lines):
        return aligned
    return next((reading for reading in readings if len(reading) == width), ()), rows


def _has_row_names(grid: Grid, start: int, rows: list[Row]) -> bool:
    """R and pandas print row names with no heading over them."""
    names = [row[0].strip() for row in rows]
    if counts_rows(names):
        return True
    quoted = bool(grid.lines) and re.match(r'"[^"]*"\W[^"]', grid.lines[start]) is not None
    return quoted and len(set(names)) == len(names)


def _commented_headings(comment: Row, width: int) -> Row:
    """numpy.savetxt writes headings as a comment, and # is also a heading for the unit's number."""
    cells = tuple(cell.strip(' "') for cell in trimmed(comment))
    first = cells[0].lstrip("#%/ ")
    headings = (first, *cells[1:]) if first or len(cells) == width else cells[1:]
    known = any(meaning(cell) == "time" for cell in headings)
    return headings if len(headings) == width and known else ()


def _rectangular(rows: list[Row], headings: Row, table: Table) -> list[Row]:
    """Pad short rows where delimiters show which cells are missing; refuse the other misfits."""
    widths = set(map(len, rows))
    sampled = [len(trimmed(row)) for row in spread(rows)]
    width = len(headings) or max(set(sampled), key=lambda width: (sampled.count(width), -width))
    if table.delimiter is None or widths == {width}:
        width = max(width, *widths)  # a workbook's cells cannot slip sideways
    elif (
        table.delimiter != BLANKS
        and len(widths) == 1
        and min(sampled) <= width < max(widths)
        and table.delimiter != ","
    ):
        width = max(widths)
    else:
        for index, row in enumerate(rows):
            is_short = len(row) < width and table.delimiter == BLANKS
            if is_short or (len(row) > width and "".join(row[width:]).strip()):
                cure = "Correct it, or start it with # if it is not data."
                if table.delimiter == ",":
                    cure += " A number with a comma in it needs quotation marks."
                if index == 0 and len(row) == len(headings) + 1:
                    cure += " If the first column holds row names, give it a heading."
                if not any(map(meaning, headings[1:])):
                    cure += " If every number in the file is a lifetime, add --time all."
                raise InputError(
                    f"{table.place(index)} ({' '.join(row)[:60]!r}) has {len(trimmed(row))} cells "
                    f"where {width} are expected. {cure}"
                )
    return rows if min(widths) >= width else [row + ("",) * (width - len(row)) for row in rows]


def _cells_at(rows: list[Row], place: int) -> list[str]:
    return [cell.strip() if type(cell := row[place]) is str else cell for row in rows]


def _columns(headings: Row, rows: list[Row], merged: MergedTable | None) -> list[Column]:
    columns: dict[int, Column] = {}
    for place in range(min(map(len, rows))):
        heading = " ".join(headings[place].split()) if place < len(headings) else ""
        if heading or any(row[place].strip() for row in rows):
            columns[place] = column = Column(len(columns) + 1, heading, partial(_cells_at, rows, place))
            if merged:
                column.merged = merged.cells.get(place)
                if first := columns.get(merged.shared_headings.get(place, -1)):
                    column.shares_heading_of = first.number
    return list(columns.values())


def _refuse_summaries(table: Table) -> None:
    """A subtotal among the data has a number where a lifetime belongs."""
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


def _empty_rows(grid: Grid, start: int, stop: int) -> list[str]:
    first, last = grid.positions[start], grid.positions[stop - 1]
    if last - first < stop - start:
        return []
    return list(map(str, sorted(set(range(first, last)).difference(grid.positions, grid.comments))))
