"""Give the value of a merged cell to each row and column that it covers.

A workbook stores the value in the range's first cell, and leaves the others empty.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import replace

from mcengine.io.lifetimes.cells import is_amount, is_date
from mcengine.io.lifetimes.load.sheet import check_extent
from mcengine.io.lifetimes.table import Grid, Merge, MergedCells, Row


def _is_value(cell: str) -> bool:
    return is_amount(cell) or is_date(cell)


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

    def __init__(self, grid: Grid, heading_index: int | None, start: int, stop: int) -> None:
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
        row = self._stored.get(position, ())
        return row[place] if place < len(row) else ""

    def _indices(self, merge: Merge) -> range:
        return range(bisect_left(self._positions, merge.top), bisect_right(self._positions, merge.bottom))

    def _put(self, index: int, place: int, cell: str) -> None:
        row = self._rows[index]
        row += [""] * (place + 1 - len(row))
        row[place] = row[place] or cell

    def _join_headings(self) -> None:
        """Headings may take two rows, with some merged down over both and others across above their parts."""
        upper = self.heading_index
        if upper is None:
            return
        spans_both = any(upper in rows and self.start in rows for rows in map(self._indices, self._merges))
        if spans_both and self.start + 1 < self.stop and not any(map(_is_value, self._rows[self.start])):
            for place, cell in enumerate(self._rows[upper]):
                self._put(self.start, place, cell)
            self.heading_index, self.start = self.start, self.start + 1
        assert self.heading_index is not None
        headings = self._rows[self.heading_index]
        for merge in self._merges:
            if self.heading_index in self._indices(merge):
                self._put(self.heading_index, merge.left, self._stored_cell(merge.top, merge.left))
                places = range(merge.left + 1, min(merge.right, len(headings) + 100) + 1)
                self.shared_headings |= dict.fromkeys(places, merge.left)

    def _fill_data(self) -> None:
        merges = [merge for merge in self._merges if self.start <= self._indices(merge).start < self.stop]
        for merge in merges:  # a row that shares a number or a date with the data is no footer
            if _is_value(self._stored_cell(merge.top, merge.left)):
                self.stop = max(self.stop, self._indices(merge).stop)
        # A cell that is merged only to make it wider covers a column with no heading and no values.
        headings = [] if self.heading_index is None else [self._rows[self.heading_index]]
        rows = [*headings, *self._rows[self.start : self.stop]]
        in_use = sorted({place for row in rows for place, cell in enumerate(row) if cell})
        # If every row is merged to the same height, that is only to make the rows taller.
        heights = {merge.bottom - merge.top for merge in merges if merge.bottom > merge.top}
        tall_rows = {merge.top for merge in merges if merge.bottom > merge.top}
        are_all_tall = len(heights) == 1 and len(tall_rows) == self.stop - self.start

        size = 0
        for merge in merges:
            value, indices = self._stored_cell(merge.top, merge.left), self._indices(merge)
            indices = range(indices.start, min(indices.stop, self.stop))
            places = in_use[bisect_left(in_use, merge.left) : bisect_right(in_use, merge.right)]
            check_extent(0, size := size + len(indices) * len(places))
            for index in indices:
                for place in places:
                    self._fill(index, place, merge, value)
            if len(indices) <= merge.bottom - merge.top and not are_all_tall:
                absent = (row for row in range(merge.top, merge.bottom + 1) if row not in self._stored)
                self.cells[merge.left].without_a_row.add(next(absent, merge.bottom))

    def _fill(self, index: int, place: int, merge: Merge, value: str) -> None:
        position = self._positions[index]
        if stored := self._stored_cell(position, place):
            if stored != value:
                self.cells[place].hiding_a_value.add(position)
            return
        self._put(index, place, value)
        cells = self.cells[place]
        (cells.from_above if place == merge.left else cells.from_the_left).add(position)
