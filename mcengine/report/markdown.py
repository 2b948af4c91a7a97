"""A layout as GitHub-flavoured Markdown."""

import re

from mcengine.report.fitting import fitted
from mcengine.report.grid import Grid, Layout

_WIDTH = 110


def escape(text: str) -> str:
    text = re.sub(r"([\\`*_\[\]<>|$&~#])", r"\\\1", text.strip())
    return re.sub(r"^(\d*)([-+=.)])(?=\s|[-=]*$)", r"\1\\\2", text)  # or it could start a list or a rule


def as_markdown(layout: Layout) -> str:
    blocks = [f"### {escape(layout.title)}"]
    for grid in layout.grids:
        for piece in fitted(grid, _WIDTH):
            blocks += [f"**{escape(piece.caption)}**"] * bool(piece.caption)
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
