"""Write grids as the numbered tables of a paper, to which its text can refer."""

from collections.abc import Sequence
from itertools import pairwise

from mcengine.report.grid import Grid
from mcengine.report.latex import MOST_WAITING_FLOATS, float_lines
from mcengine.report.latex_floats import floats_of, rows_between

# A table with more rows than this is divided between its blocks, so that each part fits a page.
_MOST_ROWS = 33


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
            floats = [each for part in _between_blocks(grid) for each in floats_of(part, "", {}) if each.grid]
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


def _between_blocks(grid: Grid) -> list[Grid]:
    """Divide the rows of a long grid where its first key changes."""
    ends = [*filter(grid.starts_block, range(grid.height)), grid.height]
    cuts = [0]
    for end, next_end in pairwise(ends):
        if next_end - cuts[-1] > _MOST_ROWS:
            cuts.append(end)
    return [rows_between(grid, *span) for span in pairwise([*cuts, grid.height])]
