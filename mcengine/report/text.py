"""Write a layout as plain text for a terminal."""

import textwrap
from itertools import repeat, zip_longest
from typing import Any

from rich.cells import cell_len

from mcengine._util.encodings import spelled_out
from mcengine.report.fitting import GAP, column_widths, split_to_fit, total_width, wrap_cell
from mcengine.report.grid import NAME_WIDTH, Grid, Layout

WIDTH = 100


def as_text(layout: Layout, encoding: str = "utf-8") -> str:
    """Return `layout` as lines of at most `WIDTH` columns, using only characters that `encoding` has."""
    # Spelling out changes the width of a cell, so it must be done before the columns are measured.
    layout = _for_encoding(layout, encoding)
    blocks = [paragraphs([layout.title])]
    blocks += [_grid_lines(piece) for grid in layout.grids for piece in split_to_fit(grid, WIDTH)]
    blocks.append(paragraphs(layout.notes))
    if layout.conclusion:
        blocks.append(paragraphs(layout.conclusion))
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _for_encoding(part: Any, encoding: str) -> Any:
    """Copy a layout, or any part of one, with the characters that `encoding` lacks spelled out."""
    if isinstance(part, str):
        return spelled_out(part, encoding)
    if isinstance(part, list):
        return [_for_encoding(each, encoding) for each in part]
    if isinstance(part, dict | int):
        return part
    return type(part)(**{name: _for_encoding(each, encoding) for name, each in vars(part).items()})


def paragraphs(texts: list[str]) -> list[str]:
    """Wrap each text to `WIDTH` with a hanging indent, and return all the lines."""
    return [
        line
        for text in texts
        for line in textwrap.wrap(text, WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    ]


def _grid_lines(grid: Grid) -> list[str]:
    widths, rule = column_widths(grid), "-" * total_width(grid)
    alignments = [">" if column.numeric else "<" for column in grid.all_columns]
    wrap_widths = [column.wrap_width for column in grid.all_columns]
    lines = [*paragraphs([grid.caption]), rule, *_group_heading_lines(grid, widths)]
    lines += [*_row_lines([column.heading for column in grid.all_columns], widths, alignments), rule]
    for index, row in enumerate(grid.body()):
        if grid.starts_block(index):
            lines.append("")
        lines += _row_lines(row, widths, alignments, wrap_widths)
    return [*lines, rule, *paragraphs(grid.notes)]


def _group_heading_lines(grid: Grid, widths: list[int]) -> list[str]:
    """Return the row of group headings, with a rule under each that spans several columns."""
    spans, remaining_widths = grid.spans(), iter(widths)
    if not any(group for group, _ in spans):
        return []
    span_widths = [sum(next(remaining_widths) + GAP for _ in run) - GAP for _, run in spans]
    alignments = [">" if len(run) == 1 and run[0].numeric else "^" for _, run in spans]
    rules = [
        "-" * width if group and len(run) > 1 else " " * width
        for (group, run), width in zip(spans, span_widths, strict=True)
    ]
    lines = _row_lines([group for group, _ in spans], span_widths, alignments)
    if underline := (" " * GAP).join(rules).rstrip():
        lines.append(underline)
    return lines


def _row_lines(
    cells: list[str], widths: list[int], alignments: list[str], wrap_widths: list[int] | None = None
) -> list[str]:
    """Return the lines of one row, which are several if any of its cells wraps."""
    lines_of_cells = map(wrap_cell, cells, wrap_widths or repeat(NAME_WIDTH))
    return [
        (" " * GAP).join(map(_padded, parts, widths, alignments)).rstrip()
        for parts in zip_longest(*lines_of_cells, fillvalue="")
    ]


def _padded(text: str, width: int, alignment: str) -> str:
    """Pad `text` to a width on screen, where a Chinese character takes two columns and an accent none."""
    characters = max(width + len(text) - cell_len(text), 1)
    return f"{text:{alignment}{characters}}"
