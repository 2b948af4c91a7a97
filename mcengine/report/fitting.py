"""Measuring a grid, and cutting it to fit a terminal or a page."""

import textwrap
from collections.abc import Callable
from dataclasses import replace

from rich.cells import cell_len

from mcengine.report.grid import NAME, Column, Grid

GAP = 2


def wrapped(text: str, longest: int = NAME) -> list[str]:
    """The lines of one cell or heading."""
    if cell_len(text) <= longest:
        return [text]
    indent = " " * (longest == NAME)
    return textwrap.wrap(text, longest * len(text) // cell_len(text), subsequent_indent=indent) or [""]


def _text_width(text: str, longest: int = NAME) -> int:
    return max(map(cell_len, wrapped(text, longest)))


def column_widths(grid: Grid) -> list[int]:
    """In characters. Columns are widened evenly where their group's heading needs the room."""
    widths = []
    for group, run in grid.spans():
        own = [
            max(_text_width(text, column.longest) for text in [column.heading, *column.aligned()])
            for column in run
        ]
        short = max(_text_width(group) - sum(own) - GAP * (len(run) - 1), 0)
        widths += [width + (short + index) // len(run) for index, width in enumerate(own)]
    return widths


def total_width(grid: Grid) -> int:
    return sum(width + GAP for width in column_widths(grid)) - GAP


def fitted(grid: Grid, width: int) -> list[Grid]:
    """`grid` cut into even pieces that fit, each with the keys. Groups stay whole where they can."""
    pieces = cut_across(grid, width, total_width)
    continued = f"{grid.caption} (continued)".strip()
    return [
        replace(piece, caption=continued if index else grid.caption, notes=grid.notes * (piece is pieces[-1]))
        for index, piece in enumerate(pieces)
    ]


def cut_across(grid: Grid, width: int, measure: Callable[[Grid], int]) -> list[Grid]:
    """The columns of `grid` in even pieces, none of which `measure` finds wider than `width`.

    A piece has at least one column beside the keys, even if it is then too wide.
    """
    margin = measure(replace(grid, columns=[]))
    # The measure of a grid with no columns is minus the gap between two.
    gap = -measure(Grid("", [], []))

    def room(columns: list[Column]) -> int:
        return measure(Grid("", [], columns)) + gap

    units: list[list[Column]] = []
    for group, run in Grid("", [], grid.columns).spans():
        units += [run] if group and margin + room(run) <= width else [[column] for column in run]
    rooms = [room(unit) for unit in units]

    def pack(limit: int) -> list[list[Column]]:
        pieces: list[list[Column]] = [[]]
        used = margin
        for unit, needed in zip(units, rooms, strict=True):
            if pieces[-1] and used + needed > limit:
                pieces.append([])
                used = margin
            pieces[-1] += unit
            used += needed
        return pieces

    fewest = len(pack(width))
    evenest = next(pieces for limit in range(width + 1) if len(pieces := pack(limit)) == fewest)
    return [replace(grid, columns=columns) for columns in evenest]
