"""A layout as plain text for a terminal."""

import textwrap
from itertools import repeat, zip_longest
from typing import Any

from rich.cells import cell_len

from mcengine._util.encodings import spelt
from mcengine.report.fitting import GAP, column_widths, fitted, total_width, wrapped
from mcengine.report.grid import NAME, Grid, Layout

WIDTH = 100


def as_text(layout: Layout, encoding: str = "utf-8") -> str:
    layout = _spelt_out(layout, encoding)
    blocks = [paragraphs([layout.title])]
    blocks += [_grid(piece) for grid in layout.grids for piece in fitted(grid, WIDTH)]
    blocks += [paragraphs(layout.notes), *[paragraphs(layout.conclusion)] * bool(layout.conclusion)]
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _spelt_out(part: Any, encoding: str) -> Any:
    """Done before anything is measured, so that the columns still line up."""
    if isinstance(part, str):
        return spelt(part, encoding)
    if isinstance(part, list):
        return [_spelt_out(each, encoding) for each in part]
    if isinstance(part, dict | int):
        return part
    return type(part)(**{name: _spelt_out(each, encoding) for name, each in vars(part).items()})


def paragraphs(texts: list[str]) -> list[str]:
    return [
        line
        for text in texts
        for line in textwrap.wrap(text, WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    ]


def _grid(grid: Grid) -> list[str]:
    widths, rule = column_widths(grid), "-" * total_width(grid)
    sides = [">" if column.numeric else "<" for column in grid.all_columns]
    longest = [column.longest for column in grid.all_columns]
    lines = [*paragraphs([grid.caption]), rule, *_group_headings(grid, widths)]
    lines += [*_row([column.heading for column in grid.all_columns], widths, sides), rule]
    for index, row in enumerate(grid.body()):
        lines += [""] * grid.starts_block(index) + _row(row, widths, sides, longest)
    return [*lines, rule, *paragraphs(grid.notes)]


def _group_headings(grid: Grid, widths: list[int]) -> list[str]:
    spans, remaining = grid.spans(), iter(widths)
    if not any(group for group, _ in spans):
        return []
    rooms = [sum(next(remaining) + GAP for _ in run) - GAP for _, run in spans]
    sides = [">" if len(run) == 1 and run[0].numeric else "^" for _, run in spans]
    rules = [
        "-" * room if group and len(run) > 1 else " " * room
        for (group, run), room in zip(spans, rooms, strict=True)
    ]
    underline = (" " * GAP).join(rules).rstrip()
    return _row([group for group, _ in spans], rooms, sides) + [underline] * bool(underline)


def _row(
    cells: list[str], widths: list[int], sides: list[str], longest: list[int] | None = None
) -> list[str]:
    return [
        (" " * GAP).join(map(_padded, parts, widths, sides)).rstrip()
        for parts in zip_longest(*map(wrapped, cells, longest or repeat(NAME)), fillvalue="")
    ]


def _padded(text: str, width: int, side: str) -> str:
    """Pads by width on screen, which for Chinese or an accent is not the count of characters."""
    return f"{text:{side}{max(width + len(text) - cell_len(text), 1)}}"
