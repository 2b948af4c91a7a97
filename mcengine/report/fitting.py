"""Measure a grid, and split its columns into pieces that fit a terminal or a page."""

import textwrap
from collections.abc import Callable
from dataclasses import replace

from rich.cells import cell_len

from mcengine.report.grid import NAME_WIDTH, Grid, GridColumn

GAP = 2  # The spaces between two columns of plain text.


def wrap_cell(text: str, wrap_width: int = NAME_WIDTH) -> list[str]:
    """Return the lines of one cell or heading, wrapped at `wrap_width` columns of the screen."""
    if cell_len(text) <= wrap_width:
        return [text]
    # The later lines of a name are indented, so that they do not look like names of their own.
    indent = " " if wrap_width == NAME_WIDTH else ""
    characters = wrap_width * len(text) // cell_len(text)
    return textwrap.wrap(text, characters, subsequent_indent=indent) or [""]


def _text_width(text: str, wrap_width: int = NAME_WIDTH) -> int:
    return max(map(cell_len, wrap_cell(text, wrap_width)))


def column_widths(grid: Grid) -> list[int]:
    """Return the width of each column in characters.

    If a group heading is wider than its columns together, they are widened evenly.
    """
    widths = []
    for group, run in grid.spans():
        natural = [
            max(_text_width(text, column.wrap_width) for text in [column.heading, *column.aligned()])
            for column in run
        ]
        shortfall = max(_text_width(group) - sum(natural) - GAP * (len(run) - 1), 0)
        widths += [width + (shortfall + index) // len(run) for index, width in enumerate(natural)]
    return widths


def total_width(grid: Grid) -> int:
    """Return the width of `grid` as plain text, in characters."""
    return sum(width + GAP for width in column_widths(grid)) - GAP


def continued_caption(grid: Grid) -> str:
    """Return the caption for every piece of `grid` after the first."""
    return f"{grid.caption} (continued)".strip()


def split_to_fit(grid: Grid, width: int) -> list[Grid]:
    """Split `grid` into pieces of at most `width` characters. Only the last piece keeps the notes."""
    pieces = split_columns(grid, width, total_width)
    return [
        replace(
            piece,
            caption=grid.caption if piece is pieces[0] else continued_caption(grid),
            notes=grid.notes if piece is pieces[-1] else [],
        )
        for piece in pieces
    ]


def split_columns(grid: Grid, width: int, measure: Callable[[Grid], int]) -> list[Grid]:
    """Divide the columns of `grid`, as evenly as possible, among the fewest pieces that fit in `width`.

    `measure` gives the width of a grid. Every piece repeats the keys and has at least one other column, even
    if that makes it too wide. The columns of a group stay together if they fit.
    """
    keys_width = measure(replace(grid, columns=[]))
    # Each measure adds a gap after every column and subtracts the last, so an empty grid measures -gap.
    gap = -measure(Grid("", [], []))

    def width_with_gap(columns: list[GridColumn]) -> int:
        return measure(Grid("", [], columns)) + gap

    unbreakable: list[list[GridColumn]] = []
    for group, run in Grid("", [], grid.columns).spans():
        if group and keys_width + width_with_gap(run) <= width:
            unbreakable.append(run)
        else:
            unbreakable += [[column] for column in run]
    widths = [width_with_gap(columns) for columns in unbreakable]

    def pack(limit: int) -> list[list[GridColumn]]:
        pieces: list[list[GridColumn]] = [[]]
        used = keys_width
        for columns, needed in zip(unbreakable, widths, strict=True):
            if pieces[-1] and used + needed > limit:
                pieces.append([])
                used = keys_width
            pieces[-1] += columns
            used += needed
        return pieces

    # The narrowest limit that needs no extra piece gives the most even pieces.
    fewest = len(pack(width))
    most_even = next(pieces for pieces in map(pack, range(width + 1)) if len(pieces) == fewest)
    return [replace(grid, columns=columns) for columns in most_even]
