"""Turn a grid into a table: headings, rows of one width, or a bare list of numbers."""

import re
from functools import partial

from mcengine.errors import InputError
from mcengine.io.lifetimes.aligned import cut_aligned
from mcengine.io.lifetimes.cells import counts_rows, is_number, mostly_numbers
from mcengine.io.lifetimes.headings import meaning
from mcengine.io.lifetimes.margins import SUMMARY, Margins, is_category, trimmed
from mcengine.io.lifetimes.table import BLANKS, Column, Grid, Row, StoredNumber, Table, listed, spread


def find_table(grid: Grid, notes: list[str], *, as_list: bool | None) -> Table:
    """`as_list` says whether every number is a lifetime; None leaves that to the layout."""
    margins = Margins(grid)
    heading_index, start = margins.top()
    stop = margins.bottom(start)
    if start >= stop:
        raise InputError("no lifetimes were found under the headings. Check that this is the right file.")
    rows, positions = grid.rows[start:stop], grid.positions[start:stop]
    comments = list(grid.comments)

    headings: Row = ()
    if heading_index is not None:
        headings, rows = _fit_headings(grid, heading_index, start, rows, margins.width)
    if not headings:
        heading_index = None
        above = [position for position in comments if position < positions[0]]
        if above and (headings := _commented_headings(grid.comments[above[-1]], margins.width)):
            comments.remove(above[-1])
            notes.append(f"The comment on {grid.row_word} {above[-1]} was taken for the headings.")

    if as_list or (as_list is None and len(headings) < 2 and _is_list(rows)):
        positions = [
            place for place, row in zip(positions, rows, strict=True) for cell in row if cell.strip()
        ]
        rows, headings = [(cell,) for row in rows for cell in row if cell.strip()], ()
        notes.append("Every number was read as one lifetime.")
    elif not headings and grid.delimiter == BLANKS and len(set(map(len, rows))) > 1:
        rows = (cut_aligned("", grid.lines[start:stop]) or ((), rows))[1]

    table = Table([], positions, grid.row_word, grid.delimiter)
    table.columns = _columns(headings, _rectangular(rows, headings, table))
    _refuse_summaries(table)
    titles = [index for index in range(start) if index != heading_index]
    _note_skipped(grid, titles, "above the data", notes)
    _note_skipped(grid, list(range(stop, len(grid.rows))), "as a footer", notes)
    if len(table.columns) == 1 and (gaps := _empty_rows(grid, start, stop)):
        notes.append(f"Skipped as empty: {grid.row_word} {listed(gaps)}. Check that no lifetime is missing.")
    if comments:
        notes.append(f"Skipped as comments: {grid.row_word} {listed([str(place) for place in comments])}.")
    return table


def _fit_headings(grid: Grid, index: int, start: int, rows: list[Row], width: int) -> tuple[Row, list[Row]]:
    """Match a row of words to the columns. It gives no headings if it is only a title."""
    headings = trimmed(grid.rows[index])
    if grid.delimiter != BLANKS:
        if len(headings) == width - 1 and _has_row_names(grid, start, rows):
            return ("", *headings), rows
        is_title = sum(map(bool, headings)) <= 1 and len(headings) != width
        return (() if is_title else headings), rows

    line, widths = grid.lines[index].strip(), set(map(len, rows))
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
    if aligned := cut_aligned(grid.lines[index], grid.lines[start : start + len(rows)]):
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


def _is_list(rows: list[Row]) -> bool:
    """Whether lines of several numbers are plainly one sample, and not a table."""
    sample = [trimmed(row) for row in spread(rows)]
    widths = [len(row) for row in sample]
    if max(widths) == 1 or not all(mostly_numbers(row) and "" not in row for row in sample):
        return False
    if len(rows) == 1:
        return True
    columns = [[row[place] for row in sample if place < len(row)] for place in range(min(max(widths), 100))]
    if sum(any(cell.endswith("+") for cell in column) for column in columns) > 1 and max(widths) > 3:
        return True
    has_codes = any(len(cells) > 1 and (set(cells) <= set("012") or counts_rows(cells)) for cells in columns)
    only_last_is_short = len(set(widths[:-1])) == 1 and widths[-1] < widths[0]
    wrapped = only_last_is_short and widths[0] > 3 and len(rows) == len(sample)
    freely_wrapped = min(widths[:-1]) > 5 and 2 * max(map(widths.count, widths)) <= len(widths)
    return (wrapped or freely_wrapped) and not has_codes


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
                if not headings[1:]:
                    cure += " If every number in the file is a lifetime, add --time all."
                raise InputError(
                    f"{table.place(index)} ({' '.join(row)[:60]!r}) has {len(trimmed(row))} cells "
                    f"where {width} are expected. {cure}"
                )
    return rows if min(widths) >= width else [row + ("",) * (width - len(row)) for row in rows]


def _cells_at(rows: list[Row], place: int) -> list[str]:
    return [cell if type(cell := row[place]) is StoredNumber else cell.strip() for row in rows]


def _columns(headings: Row, rows: list[Row]) -> list[Column]:
    columns: list[Column] = []
    for place in range(min(map(len, rows))):
        heading = " ".join(headings[place].split()) if place < len(headings) else ""
        if heading or any(row[place].strip() for row in rows):
            columns.append(Column(len(columns) + 1, heading, partial(_cells_at, rows, place)))
    return columns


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


def _note_skipped(grid: Grid, indices: list[int], where: str, notes: list[str]) -> None:
    if len(indices) > 3:
        first, last = grid.positions[indices[0]], grid.positions[indices[-1]]
        notes.append(f"Skipped {where}: {len(indices)} {grid.row_word}s of text, from {first} to {last}.")
    elif indices:
        notes.append(f"Skipped {where}: {listed([grid.quote(index) for index in indices])}.")
