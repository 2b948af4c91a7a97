"""The wide form of a table, independent of the output format, and the pivot that builds it."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from mcengine._util.memo import remembered
from mcengine.report.numbers import Number, to_figures
from mcengine.report.rows import Row, distinct

Cell = str | Number
# The cells that one row of a result table contributes, keyed by (group heading, column heading).
Cells = Mapping[tuple[str, str], Cell | None]
# The widths, in characters, at which a name and a sentence wrap inside a cell.
NAME_WIDTH, PROSE_WIDTH = 30, 46


@dataclass(frozen=True)
class GridColumn:
    """One column of a `Grid`.

    Adjacent columns with the same `group` share it as a heading above their own. Text in the cells wraps at
    `wrap_width` characters.
    """

    group: str
    heading: str
    cells: list[Cell]
    wrap_width: int = NAME_WIDTH

    @property
    def numeric(self) -> bool:
        return any(isinstance(cell, Number) for cell in self.cells)

    @property
    def label(self) -> str:
        """The group and the heading joined, for formats that have only one row of headings."""
        return f"{self.group} {self.heading}".strip()

    @remembered
    def aligned(self) -> list[str]:
        """Return the cells as text, with the numbers padded so that their decimal points line up."""
        numbers = [cell.shown for cell in self.cells if isinstance(cell, Number)]
        before_point = max(map(_digits_before_point, numbers), default=0)
        after_point = max((len(shown) - _digits_before_point(shown) for shown in numbers), default=0)

        def padded(number: Number) -> str:
            indent = " " * (before_point - _digits_before_point(number.shown))
            return (indent + number.shown).ljust(before_point + after_point)

        return [cell if isinstance(cell, str) else padded(cell) for cell in self.cells]


@dataclass(frozen=True)
class Grid:
    """One rectangular table in wide form, with its caption and its own notes.

    `keys` are the columns at the left that identify a row, such as n. `columns` hold the values.
    """

    caption: str
    keys: list[GridColumn]
    columns: list[GridColumn]
    notes: list[str] = field(default_factory=list)

    @property
    def all_columns(self) -> list[GridColumn]:
        return self.keys + self.columns

    @property
    def has_prose(self) -> bool:
        """Whether some column holds sentences, and not only names and numbers."""
        return any(column.wrap_width > NAME_WIDTH for column in self.columns)

    @property
    def height(self) -> int:
        """The number of rows, without the headings."""
        return len(self.keys[0].cells)

    def spans(self) -> list[tuple[str, list[GridColumn]]]:
        """Return each run of adjacent columns that share a group heading, with that heading."""
        return [(group, list(run)) for group, run in groupby(self.all_columns, lambda column: column.group)]

    def starts_block(self, index: int) -> bool:
        """Return whether there are several keys, and the first of them changes at row `index`."""
        outer = self.keys[0].cells
        return len(self.keys) > 1 and index > 0 and outer[index] != outer[index - 1]

    def body(self) -> list[list[str]]:
        """Return the rows as text. If there are several keys, the first is shown only where it changes."""
        rows = [list(row) for row in zip(*(column.aligned() for column in self.all_columns), strict=True)]
        for index, row in enumerate(rows):
            if len(self.keys) > 1 and index > 0 and not self.starts_block(index):
                row[0] = ""
        return rows


@dataclass(frozen=True)
class Layout:
    """Everything that is shown of one result table: its title, its grids, and the text below them.

    `notes` apply to all the grids, and `conclusion` comes last. `labels` maps the names of some statistics to
    symbols in LaTeX maths.
    """

    title: str
    grids: list[Grid]
    notes: list[str]
    conclusion: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)


def _digits_before_point(shown: str) -> int:
    """Count the characters before the decimal point, or before the error or exponent if there is no point."""
    if shown[-1].isdigit() or "(" in shown:
        return len(re.split(r"[.(e]", shown)[0])
    return len(shown)


def pivot(
    rows: Sequence[Row],
    key_names: Sequence[str],
    cells_of: Callable[[Row], Cells],
    caption: str = "",
    notes: Sequence[str] = (),
) -> Grid:
    """Pivot rows in long form into a grid in wide form.

    The grid has one line for each combination of values in the columns `key_names`. `cells_of` gives the
    cells that a row adds to its line. A column in which every cell is empty is left out.
    """
    lines: dict[tuple, dict[tuple[str, str], Cell]] = {}
    occurrences: Counter[tuple] = Counter()
    is_filled: dict[str, dict[str, bool]] = {}  # By group, then by heading, in order of first appearance.
    for row in rows:
        key, cells = tuple(row[name] for name in key_names), cells_of(row)
        # If the table holds the same cell twice, the repeat goes on a line of its own.
        position = (key, next(iter(cells)))
        occurrences[position] += 1
        line = lines.setdefault((*key, occurrences[position]), {})
        for (group, heading), cell in cells.items():
            is_filled.setdefault(group, {}).setdefault(heading, False)
            if cell:
                is_filled[group][heading] = True
                line[group, heading] = cell
    ranks = [_ranks(rows, name) for name in key_names]
    order = sorted(lines, key=lambda key: [rank[part] for rank, part in zip(ranks, key, strict=False)])
    keys = [
        GridColumn("", name, [_key_cell(key[index]) for key in order]) for index, name in enumerate(key_names)
    ]
    columns = [
        GridColumn(group, heading, [lines[key].get((group, heading), "") for key in order])
        for group, headings in is_filled.items()
        for heading, filled in headings.items()
        if filled
    ]
    return Grid(caption, keys, columns, list(notes))


def _ranks(rows: Sequence[Row], name: str) -> dict[object, int]:
    """Return the sort rank of each value in a column: ascending for numbers, as requested for names."""
    values = distinct(rows, name)
    if not any(isinstance(value, str) for value in values):
        values.sort()
    return {value: rank for rank, value in enumerate([None, *values])}


def _key_cell(value: str | float | None) -> Cell:
    if isinstance(value, str):
        return value
    return to_figures(value, 10) or ""
