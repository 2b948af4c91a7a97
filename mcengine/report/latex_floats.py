"""Split a layout into LaTeX floats, each of which fits the page of the usual document classes."""

import math
import textwrap
from dataclasses import dataclass, replace
from itertools import pairwise

from mcengine.report.fitting import continued_caption, split_columns, wrap_cell
from mcengine.report.grid import NAME_WIDTH, Cell, Grid, GridColumn, Layout
from mcengine.report.latex_sizes import (
    COLUMN_WIDTH,
    LARGE,
    SMALL,
    TEXT_HEIGHT,
    TEXT_WIDTH,
    Ruler,
    caption_height,
    notes_height,
)

# The widths at which to wrap names. They are tried in turn until the keys and one column fits the page.
_WRAP_WIDTHS = (NAME_WIDTH, 24, 18, 12, 8, 6)
# A cell with more lines than these is shortened, and given in full in a note.
_MOST_NAME_LINES, _MOST_PROSE_LINES = 4, 16
# A title or caption with more characters than this is shortened in the same way.
_LONGEST_CAPTION = 200
SHORTENED_LENGTH = 50
# Notes that are taller than this, in points, get floats of their own.
_TALLEST_NOTES = 200
# There a note is divided into parts of at most this many characters, so that it can continue on another page.
_LONGEST_NOTE = 300


@dataclass(frozen=True)
class TableFloat:
    """The contents of one LaTeX table float.

    `grid` is None in a float that holds only notes. A `wide` float spans both columns of a two-column page.
    """

    caption: str
    grid: Grid | None
    notes: list[str]
    ruler: Ruler
    wide: bool = True


def split_into_floats(layout: Layout) -> tuple[str, list[TableFloat]]:
    """Return the title that starts every caption, and the floats.

    The notes and the conclusion of the whole layout go with the last grid.
    """
    title_note: list[str] = []
    title = _shortened(layout.title, title_note) if len(layout.title) > _LONGEST_CAPTION else layout.title
    floats = []
    for grid in layout.grids:
        is_last = grid is layout.grids[-1]
        grid = _with_short_names(grid, layout.labels)
        if is_last:
            grid = replace(grid, notes=[*grid.notes, *title_note, *layout.notes, *layout.conclusion])
        floats += floats_of(grid, title, layout.labels)
    return title, floats


def _shortened(text: str, notes: list[str]) -> str:
    """Return the start of `text` with a note's number, and add the full text to `notes` if it is new."""
    noted = [note.partition(" ")[2] for note in notes]
    if f"{text}." in noted:
        number = noted.index(f"{text}.") + 1
    else:
        number = len(notes) + 1
        notes.append(f"({number}) {text}.")
    return f"{text[:SHORTENED_LENGTH]}... ({number})"


def _with_short_names(grid: Grid, labels: dict[str, str]) -> Grid:
    """Shorten any text that is too long for a cell or a caption, such as a formula used as a name."""
    notes: list[str] = []

    def short(text: str, wrap_width: int = NAME_WIDTH) -> str:
        most = _MOST_NAME_LINES if wrap_width == NAME_WIDTH else _MOST_PROSE_LINES
        return text if text in labels or len(wrap_cell(text, wrap_width)) <= most else _shortened(text, notes)

    def column(each: GridColumn) -> GridColumn:
        cells: list[Cell] = [
            short(cell, each.wrap_width) if isinstance(cell, str) else cell for cell in each.cells
        ]
        return GridColumn(short(each.group), short(each.heading), cells, each.wrap_width)

    caption = _shortened(grid.caption, notes) if len(grid.caption) > _LONGEST_CAPTION else grid.caption
    keys, columns = list(map(column, grid.keys)), list(map(column, grid.columns))
    return Grid(caption, keys, columns, [*notes, *grid.notes])


def _fit_width(grid: Grid, labels: dict[str, str]) -> tuple[list[Grid], Ruler]:
    """Split the columns of `grid` into pieces that fits the page, and choose their font and wrapping."""
    for name_width in _WRAP_WIDTHS:
        ruler = Ruler(SMALL, labels, name_width)
        pieces = split_columns(grid, TEXT_WIDTH, ruler.width)
        if all(ruler.width(piece) <= TEXT_WIDTH for piece in pieces):
            break
    # Prefer the larger font, unless the table would then no longer fits in one column, or on the page.
    larger = replace(ruler, font=LARGE)
    limit = COLUMN_WIDTH if all(ruler.width(piece) <= COLUMN_WIDTH for piece in pieces) else TEXT_WIDTH
    if all(larger.width(piece) <= limit for piece in pieces):
        return pieces, larger
    return pieces, ruler


def floats_of(grid: Grid, title: str, labels: dict[str, str]) -> list[TableFloat]:
    """Split one grid into floats, first by columns and then by rows. Its notes come last."""
    pieces, ruler = _fit_width(grid, labels)
    wide = (
        any(ruler.width(piece) > COLUMN_WIDTH for piece in pieces)
        or notes_height(grid.notes, COLUMN_WIDTH) > _TALLEST_NOTES
    )
    width = TEXT_WIDTH if wide else COLUMN_WIDTH
    continued = continued_caption(grid)
    available = TEXT_HEIGHT - caption_height(f"{title}: {continued}", width)
    height_of_notes = notes_height(grid.notes, width)
    has_separate_notes = height_of_notes > _TALLEST_NOTES

    parts = []
    for piece in pieces:
        reserved = height_of_notes if piece is pieces[-1] and not has_separate_notes else 0
        parts += _split_rows(piece, ruler.row_heights(piece), available - ruler.head_height(piece), reserved)
    floats = [TableFloat(continued, part, [], ruler, wide) for part in parts]
    floats[0] = replace(floats[0], caption=grid.caption)
    if not has_separate_notes:
        return [*floats[:-1], replace(floats[-1], notes=grid.notes)]
    caption = f"{grid.caption} (notes)".strip()
    return floats + [
        TableFloat(caption, None, page, ruler) for page in _paginate_notes(grid.notes, available - 40)
    ]


def _split_rows(grid: Grid, heights: list[float], available: float, reserved: float) -> list[Grid]:
    """Divide the rows of `grid` evenly among the fewest parts that fit in the `available` height.

    `heights` are those of the rows. The last part must also leave the height `reserved` for the notes.
    """

    def fits(starts: list[int]) -> bool:
        totals = [sum(heights[start:end]) for start, end in pairwise(starts)]
        return max(totals) <= available and totals[-1] + reserved <= available

    fewest = min(max(math.ceil(sum(heights) / max(available, 1)), 1), grid.height)
    for count in range(fewest, grid.height + 1):
        starts = [math.ceil(part * grid.height / count) for part in range(count + 1)]
        if fits(starts):
            break
    return [rows_between(grid, *ends) for ends in pairwise(starts)]


def rows_between(grid: Grid, start: int, end: int) -> Grid:
    """Return the grid with only its rows from `start` up to `end`."""
    keys, columns = (
        [replace(column, cells=column.cells[start:end]) for column in side]
        for side in (grid.keys, grid.columns)
    )
    return replace(grid, keys=keys, columns=columns)


def _paginate_notes(notes: list[str], available: float) -> list[list[str]]:
    """Divide the notes among pages of the `available` height."""
    pages: list[list[str]] = [[]]
    parts = [part for note in notes for part in textwrap.wrap(note, _LONGEST_NOTE, break_on_hyphens=False)]
    for part in parts:
        if pages[-1] and notes_height([*pages[-1], part], TEXT_WIDTH) > available:
            pages.append([])
        pages[-1].append(part)
    return pages
