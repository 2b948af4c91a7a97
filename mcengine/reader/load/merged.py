"""Give the value of a merged cell to each row and column that it covers.

A workbook stores the value in the range's first cell, and leaves the others empty.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import replace

from mcengine.reader.cells import is_amount_or_date
from mcengine.reader.load.sheet import check_extent
from mcengine.reader.table import CellGrid, MergedCells, MergedRange, Row


def _rows_under(merge: MergedRange, positions: list[int]) -> range:
    """The indices of the grid's rows that a merged range covers."""
    return range(bisect_left(positions, merge.top), bisect_right(positions, merge.bottom))


def with_values_filled_down(grid: CellGrid) -> CellGrid:
    """The grid with merged numbers and dates in each of their rows, so that those look like data rows."""
    if not grid.merges:
        return grid
    rows, size = [list(row) for row in grid.rows], 0
    for merge in grid.merges:
        indices, place = _rows_under(merge, grid.positions), merge.left
        size += len(indices)
        check_extent(0, size)
        first = grid.rows[indices[0]] if indices and grid.positions[indices[0]] == merge.top else ()
        if place < len(first) and is_amount_or_date(first[place]):
            for index in indices:
                _put(rows[index], place, first[place])
    return replace(grid, rows=list(map(tuple, rows)))


def _put(row: list[str], place: int, cell: str) -> None:
    """Put a value in a row, extending the row if necessary, unless the cell already has one."""
    row += [""] * (place + 1 - len(row))
    row[place] = row[place] or cell


class MergedTable:
    """The table in a grid that has merged cells, whose titles and footers are left as they are.

    Attributes
    ----------
    grid : Grid
        The grid with the merged cells of the headings and the data filled in.
    heading_index, start, stop : int
        The indices of the row of headings (or None), of the first data row, and of the row after the last.
    cells : dict
        What was filled in, by the place of the column in the sheet.
    shared_headings : dict
        For a column that lies under the heading of an earlier one, the place of that one.
    """

    def __init__(self, grid: CellGrid, heading_index: int | None, start: int, stop: int) -> None:
        self.heading_index, self.start, self.stop = heading_index, start, stop
        self.cells: dict[int, MergedCells] = defaultdict(lambda: MergedCells(set(), set(), set(), set()))
        self.shared_headings: dict[int, int] = {}
        self._positions = grid.positions
        self._stored = dict(zip(grid.positions, grid.rows, strict=True))
        self._rows = [list(row) for row in grid.rows]
        self._merges = [merge for merge in grid.merges if self._stored_cell(merge.top, merge.left)]
        self._join_headings()
        self._fill_data()
        rows: list[Row] = list(map(tuple, self._rows))
        self.grid = replace(grid, rows=rows)

    def _stored_cell(self, position: int, place: int) -> str:
        """A cell as the workbook stores it, before any merged value was filled in."""
        row = self._stored.get(position, ())
        return row[place] if place < len(row) else ""

    def _indices(self, merge: MergedRange) -> range:
        return _rows_under(merge, self._positions)

    def _join_headings(self) -> None:
        """Make one row of headings, where merged cells spread them over two rows or over several columns."""
        upper = self.heading_index
        if upper is None:
            return
        spans_both = any(upper in rows and self.start in rows for rows in map(self._indices, self._merges))
        if (
            spans_both
            and self.start + 1 < self.stop
            and not any(map(is_amount_or_date, self._rows[self.start]))
        ):
            for place, cell in enumerate(self._rows[upper]):
                _put(self._rows[self.start], place, cell)
            self.heading_index, self.start = self.start, self.start + 1
        assert self.heading_index is not None
        headings = self._rows[self.heading_index]
        for merge in self._merges:
            if self.heading_index in self._indices(merge):
                _put(headings, merge.left, self._stored_cell(merge.top, merge.left))
                places = range(merge.left + 1, min(merge.right, len(headings) + 100) + 1)
                self.shared_headings |= dict.fromkeys(places, merge.left)

    def _fill_data(self) -> None:
        """Copy the value of each merged range among the data to the cells that it covers."""
        merges = [merge for merge in self._merges if self.start <= self._indices(merge).start < self.stop]
        # A cell that is merged only to make it wider covers a column with no heading and no values.
        headings = [] if self.heading_index is None else [self._rows[self.heading_index]]
        rows = [*headings, *self._rows[self.start : self.stop]]
        in_use = sorted({place for row in rows for place, cell in enumerate(row) if cell})
        # If every cell of a column is merged to the same height, that is only to make the rows taller.
        heights: dict[int, list[int]] = defaultdict(list)
        for merge in merges:
            heights[merge.left].append(merge.bottom - merge.top)
        row_count = self.stop - self.start
        tall = {
            place for place, each in heights.items() if len(each) == row_count > 1 and len(set(each)) == 1
        }

        size = 0
        for merge in merges:
            value, indices = self._stored_cell(merge.top, merge.left), self._indices(merge)
            indices = range(indices.start, min(indices.stop, self.stop))
            places = in_use[bisect_left(in_use, merge.left) : bisect_right(in_use, merge.right)]
            size += len(indices) * len(places)
            check_extent(0, size)
            for index in indices:
                for place in places:
                    self._fill(index, place, merge, value)
            if len(indices) <= merge.bottom - merge.top and merge.left not in tall:
                absent = (row for row in range(merge.top, merge.bottom + 1) if row not in self._stored)
                self.cells[merge.left].without_a_row.add(next(absent, merge.bottom))

    def _fill(self, index: int, place: int, merge: MergedRange, value: str) -> None:
        """Fill one covered cell and record where its value came from. Its own value, if any, is kept."""
        position = self._positions[index]
        if stored := self._stored_cell(position, place):
            if stored != value:
                self.cells[place].hiding_a_value.add(position)
            return
        _put(self._rows[index], place, value)
        if place == merge.left:
            self.cells[place].from_above.add(position)
        else:
            self.cells[place].from_the_left.add(position)
