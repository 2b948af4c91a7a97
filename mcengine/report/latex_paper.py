"""Write grids as the numbered tables of a paper, to which its text can refer."""

import math
from collections.abc import Sequence
from itertools import pairwise

from mcengine.report.grid import Grid
from mcengine.report.latex import MOST_WAITING_FLOATS, float_lines
from mcengine.report.latex_floats import TableFloat, floats_of, rows_between

# No page holds more rows than this.
_MOST_ROWS = 50


class PaperTables:
    """The tables of one section. Their labels start with "tab:" and `prefix`."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._waiting: list[str] = []
        self._count = 0

    def add(self, name: str, grids: Sequence[Grid]) -> str:
        """Add grids whose captions and notes are LaTeX, and return words such as "Table~\\ref{…}" for them.

        A grid that does not fit a page becomes several tables, each with the whole caption and the notes.
        """
        labels: list[str] = []
        for grid in grids:
            floats = _floats(grid)
            for place, each in enumerate(floats):
                labels.append(f"tab:{self._prefix}-{name}" + (f"-{len(labels) + 1}" if labels else ""))
                caption = f"{grid.caption} (continued)." if place else f"{grid.caption}."
                self._waiting.append("\n".join(float_lines(each, caption, grid.notes, labels[-1])).strip())
                self._count += 1
                if self._count % MOST_WAITING_FLOATS == 0:
                    self._waiting.append(r"\clearpage")
        first, last = (rf"\ref{{{label}}}" for label in (labels[0], labels[-1]))
        if len(labels) == 1:
            return f"Table~{first}"
        return f"Tables~{first} and~{last}" if len(labels) == 2 else f"Tables~{first}--{last}"

    def take(self) -> list[str]:
        """Return the LaTeX of the tables that were added since the last call."""
        taken, self._waiting = self._waiting, []
        return taken


def _floats(grid: Grid) -> list[TableFloat]:
    """Divide a grid among the fewest floats that keep each block of rows whole, if it fits a page."""
    starts = [0, *filter(grid.starts_block, range(grid.height))]
    for count in range(min(math.ceil(grid.height / _MOST_ROWS), len(starts)), len(starts) + 1):
        cuts = [starts[math.ceil(part * len(starts) / count)] for part in range(count)]
        parts = [rows_between(grid, *span) for span in pairwise([*cuts, grid.height])]
        floats = [(part, each) for part in parts for each in floats_of(part, "", {}) if each.grid]
        if all(each.grid and each.grid.height == part.height for part, each in floats):
            break
    return [each for _, each in floats]
