"""Cutting a layout into floats, each of which fits the page of the usual document classes."""

import math
import textwrap
from dataclasses import dataclass, replace
from itertools import pairwise

from mcengine.report.fitting import cut_across, wrapped
from mcengine.report.grid import NAME, Cell, Column, Grid, Layout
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

# Names wrap sooner where the keys and one column would otherwise be too wide.
_WRAPS = (NAME, 24, 18, 12, 8, 6)
# A cell, title or caption that is longer than these is shortened, and given in full in a note.
_MOST_NAME_LINES, _MOST_PROSE_LINES, _LONGEST_CAPTION, _SHORTENED = 4, 16, 200, 50
# Notes that are taller than this get floats of their own.
_TALLEST_NOTES = 200
_LONGEST_NOTE = 300


@dataclass(frozen=True)
class Float:
    """One table float. It has no `grid` if it holds only notes. A `wide` one spans both columns of a page."""

    caption: str
    grid: Grid | None
    notes: list[str]
    ruler: Ruler
    wide: bool = True


def cut_into_floats(layout: Layout) -> tuple[str, list[Float]]:
    """The title that starts each caption, and the floats. The layout's own notes go with the last."""
    title_note: list[str] = []
    title = _shortened(layout.title, title_note) if len(layout.title) > _LONGEST_CAPTION else layout.title
    floats = []
    for grid in layout.grids:
        is_last = grid is layout.grids[-1]
        grid = _with_short_names(grid, layout.labels)
        if is_last:
            grid = replace(grid, notes=[*grid.notes, *title_note, *layout.notes, *layout.conclusion])
        floats += _floats_of(grid, title, layout.labels)
    return title, floats


def _shortened(text: str, notes: list[str]) -> str:
    """The start of `text`, with the number of a note that gives all of it."""
    if not (known := [place for place, note in enumerate(notes) if note.partition(" ")[2] == f"{text}."]):
        notes.append(f"({len(notes) + 1}) {text}.")
    return f"{text[:_SHORTENED]}... ({known[0] + 1 if known else len(notes)})"


def _with_short_names(grid: Grid, labels: dict[str, str]) -> Grid:
    """A formula may serve as a name, and be longer than a page can show in one cell."""
    notes: list[str] = []

    def short(text: str, longest: int = NAME) -> str:
        most = _MOST_NAME_LINES if longest == NAME else _MOST_PROSE_LINES
        return text if text in labels or len(wrapped(text, longest)) <= most else _shortened(text, notes)

    def column(each: Column) -> Column:
        cells: list[Cell] = [
            short(cell, each.longest) if isinstance(cell, str) else cell for cell in each.cells
        ]
        return Column(short(each.group), short(each.heading), cells, each.longest)

    caption = _shortened(grid.caption, notes) if len(grid.caption) > _LONGEST_CAPTION else grid.caption
    keys, columns = list(map(column, grid.keys)), list(map(column, grid.columns))
    return Grid(caption, keys, columns, [*notes, *grid.notes])


def _floats_of(grid: Grid, title: str, labels: dict[str, str]) -> list[Float]:
    for longest in _WRAPS:
        ruler = Ruler(SMALL, labels, longest)
        pieces = cut_across(grid, TEXT_WIDTH, ruler.width)
        if all(ruler.width(piece) <= TEXT_WIDTH for piece in pieces):
            break
    # The larger type is used unless it costs the table its place in one column, or on the page.
    larger = replace(ruler, type=LARGE)
    limit = COLUMN_WIDTH if all(ruler.width(piece) <= COLUMN_WIDTH for piece in pieces) else TEXT_WIDTH
    if all(larger.width(piece) <= limit for piece in pieces):
        ruler = larger
    continued = f"{grid.caption} (continued)".strip()
    wide = any(ruler.width(piece) > COLUMN_WIDTH for piece in pieces)
    wide = wide or notes_height(grid.notes, COLUMN_WIDTH) > _TALLEST_NOTES
    room = TEXT_HEIGHT - caption_height(f"{title}: {continued}", TEXT_WIDTH if wide else COLUMN_WIDTH)
    for_notes = notes_height(grid.notes, TEXT_WIDTH if wide else COLUMN_WIDTH)
    notes_apart = for_notes > _TALLEST_NOTES

    parts = []
    for piece in pieces:
        reserved = for_notes if piece is pieces[-1] and not notes_apart else 0
        parts += _cut_down(piece, ruler.row_heights(piece), room - ruler.head_height(piece), reserved)
    floats = [Float(continued, part, [], ruler, wide) for part in parts]
    floats[0] = replace(floats[0], caption=grid.caption)
    if not notes_apart:
        return [*floats[:-1], replace(floats[-1], notes=grid.notes)]
    caption = f"{grid.caption} (notes)".strip()
    return floats + [Float(caption, None, page, ruler) for page in _pages_of(grid.notes, room - 40)]


def _cut_down(grid: Grid, heights: list[float], room: float, reserved: float) -> list[Grid]:
    """The fewest even parts that fit in `room`, of which the last part leaves `reserved` free."""

    def fit(starts: list[int]) -> bool:
        totals = [sum(heights[start:end]) for start, end in pairwise(starts)]
        return max(totals) <= room and totals[-1] + reserved <= room

    fewest = min(max(math.ceil(sum(heights) / max(room, 1)), 1), grid.height)
    for count in range(fewest, grid.height + 1):
        if fit(starts := [math.ceil(part * grid.height / count) for part in range(count + 1)]):
            break

    def rows(columns: list[Column], start: int, end: int) -> list[Column]:
        return [replace(column, cells=column.cells[start:end]) for column in columns]

    return [
        replace(grid, keys=rows(grid.keys, *ends), columns=rows(grid.columns, *ends))
        for ends in pairwise(starts)
    ]


def _pages_of(notes: list[str], room: float) -> list[list[str]]:
    pages: list[list[str]] = [[]]
    for part in (
        part for note in notes for part in textwrap.wrap(note, _LONGEST_NOTE, break_on_hyphens=False)
    ):
        if pages[-1] and notes_height([*pages[-1], part], TEXT_WIDTH) > room:
            pages.append([])
        pages[-1].append(part)
    return pages
