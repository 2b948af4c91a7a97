"""A table laid out for reading, in no particular format."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from mcengine.report.numbers import Number, figures
from mcengine.report.rows import Row, distinct

Cell = str | Number
# The characters after which a name, or a sentence, goes on in another line.
NAME, PROSE = 30, 46
Cells = Mapping[tuple[str, str], Cell | None]  # by (group, heading)


@dataclass(frozen=True)
class Column:
    """Neighbours with the same `group` share it as a heading above their own."""

    group: str
    heading: str
    cells: list[Cell]
    longest: int = NAME

    @property
    def numeric(self) -> bool:
        return any(isinstance(cell, Number) for cell in self.cells)

    @property
    def label(self) -> str:
        return f"{self.group} {self.heading}".strip()

    def aligned(self) -> list[str]:
        """The cells as shown, numbers padded with spaces so that their decimal points line up."""
        numbers = [cell.shown for cell in self.cells if isinstance(cell, Number)]
        before = max(map(_whole_part, numbers), default=0)
        width = before + max((len(shown) - _whole_part(shown) for shown in numbers), default=0)
        return [
            cell
            if isinstance(cell, str)
            else (" " * (before - _whole_part(cell.shown)) + cell.shown).ljust(width)
            for cell in self.cells
        ]


@dataclass(frozen=True)
class Grid:
    """`keys` are the columns down the side that say what a row is."""

    caption: str
    keys: list[Column]
    columns: list[Column]
    notes: list[str] = field(default_factory=list)

    @property
    def all_columns(self) -> list[Column]:
        return self.keys + self.columns

    @property
    def has_prose(self) -> bool:
        return any(column.longest > NAME for column in self.columns)

    @property
    def height(self) -> int:
        return len(self.keys[0].cells)

    def spans(self) -> list[tuple[str, list[Column]]]:
        """Each run of columns under one group heading."""
        return [(group, list(run)) for group, run in groupby(self.all_columns, lambda column: column.group)]

    def starts_block(self, index: int) -> bool:
        """Whether the outermost of several keys changes at this row."""
        outer = self.keys[0].cells
        return len(self.keys) > 1 and index > 0 and outer[index] != outer[index - 1]

    def body(self) -> list[list[str]]:
        """The rows as shown. The outermost of several keys is given once for its block."""
        rows = [list(row) for row in zip(*(column.aligned() for column in self.all_columns), strict=True)]
        for index, row in enumerate(rows):
            if len(self.keys) > 1 and index > 0 and not self.starts_block(index):
                row[0] = ""
        return rows


@dataclass(frozen=True)
class Layout:
    """`labels` gives LaTeX maths for some names."""

    title: str
    grids: list[Grid]
    notes: list[str]
    conclusion: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)


def _whole_part(shown: str) -> int:
    return len(re.split(r"[.(e]", shown)[0]) if shown[-1].isdigit() or "(" in shown else len(shown)


def pivot(
    rows: Sequence[Row],
    down: Sequence[str],
    cells: Callable[[Row], Cells],
    caption: str = "",
    notes: Sequence[str] = (),
) -> Grid:
    """One line for each value of the columns `down`, filled from `cells`. Empty columns are left out."""
    lines: dict[tuple, dict[tuple[str, str], Cell]] = {}
    seen: Counter[tuple] = Counter()
    headings: dict[str, dict[str, bool]] = {}
    for row in rows:
        key, given = tuple(row[name] for name in down), cells(row)
        place = (key, next(iter(given)))
        seen[place] += 1  # a cell that a table holds twice takes a second line
        line = lines.setdefault((*key, seen[place]), {})
        for (group, heading), cell in given.items():
            used = headings.setdefault(group, {})
            used[heading] = used.get(heading, False) or bool(cell)
            if cell:
                line[group, heading] = cell
    ranks = [_ranks(rows, name) for name in down]
    order = sorted(lines, key=lambda key: [rank[part] for rank, part in zip(ranks, key, strict=False)])
    keys = [Column("", name, [_key_cell(key[index]) for key in order]) for index, name in enumerate(down)]
    columns = [
        Column(group, heading, [lines[key].get((group, heading), "") for key in order])
        for group, used in headings.items()
        for heading in used
        if used[heading]
    ]
    return Grid(caption, keys, columns, list(notes))


def _ranks(rows: Sequence[Row], name: str) -> dict[object, int]:
    """Numbers ascend; names keep the order in which they were asked for."""
    values = distinct(rows, name)
    if not any(isinstance(value, str) for value in values):
        values.sort()
    return {value: rank for rank, value in enumerate([None, *values])}


def _key_cell(value: str | float | None) -> Cell:
    return value if isinstance(value, str) else figures(value, 10) or ""
