"""Write a layout as GitHub-flavoured Markdown."""

import re

from mcengine.report.fitting import split_to_fit
from mcengine.report.grid import Grid, Layout

_WIDTH = 110


def escape(text: str) -> str:
    """Escape `text` so that Markdown shows it literally."""
    text = re.sub(r"([\\`*_\[\]<>|$&~#])", r"\\\1", text.strip())
    # A leading sign or number could otherwise start a list or a horizontal rule.
    return re.sub(r"^(\d*)([-+=.)])(?=\s|[-=]*$)", r"\1\\\2", text)


def as_markdown(layout: Layout) -> str:
    blocks = [f"### {escape(layout.title)}"]
    for grid in layout.grids:
        for piece in split_to_fit(grid, _WIDTH):
            if piece.caption:
                blocks.append(f"**{escape(piece.caption)}**")
            blocks += [_table(piece), *map(escape, piece.notes)]
    blocks += [" ".join(map(escape, layout.notes)), *map(escape, layout.conclusion)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _table(grid: Grid) -> str:
    rows = [
        [escape(column.label) for column in grid.all_columns],
        ["--:" if column.numeric else ":--" for column in grid.all_columns],
        *([escape(cell) for cell in row] for row in grid.body()),
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
