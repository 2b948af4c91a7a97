"""Estimate the size of a table in LaTeX from the widths of the characters of Computer Modern.

All lengths are in TeX points. The estimates err on the large side, and TeX need not be installed.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from mcengine.report.fitting import wrap_cell
from mcengine.report.grid import NAME_WIDTH, Grid, GridColumn
from mcengine.report.latex_text import Latex, escape
from mcengine.report.numbers import Number

# Each is the smallest among the classes article and elsarticle (preprint, review, 1p, 3p and 5p), at 10 to 12
# pt.
TEXT_WIDTH, COLUMN_WIDTH, TEXT_HEIGHT = 345, 222, 541
# Notes are set in 8 pt type. A caption takes the document's font, which may be 12 pt.
NOTE_SIZE, NOTE_LEADING = 8, 10
_CAPTION_SIZE, _CAPTION_LEADING = 12, 14.5
# The height of the table's rules, and of the space above and below the caption and the notes.
_FRAME_HEIGHT = 50
_ROW_GAP = 6  # The extra space between blocks of rows, and under the group headings.
# An upper bound on the width of each ASCII character in 8 pt type.
_WIDTHS = {
    character: width
    for width, characters in (
        (2.4, "il.,:;!'[]|"),
        (2.9, " fj-"),
        (3.4, "rstI()"),
        (3.8, "cez"),
        (4.26, '0123456789ago*/?$^~{}\\`"'),
        (4.8, "bdhknpquvxyJS"),
        (6.7, "wABCDEFGHKLNOPQRTUVXYZ+=<>&@_"),
        (7.8, "mM#%"),
        (8.8, "W"),
    )
    for character in characters
}
# The width of any other character that the fonts have, and of one written as a code point: [U+5BFF].
_OTHER_CHARACTER_WIDTH, _CODE_POINT_WIDTH = 7.0 * 1.3, 46.0


@dataclass(frozen=True)
class Font:
    """A font size, with its line spacing (`leading`) and the `padding` on each side of a column."""

    size: int
    leading: int
    padding: int


LARGE, SMALL = Font(9, 11, 4), Font(8, 10, 3)


def text_width(text: str, size: float = 8) -> float:
    """Return the width of one line of text in a font of this size."""
    if isinstance(text, Latex):
        text = _printed_characters(text)
    return sum(map(_character_width, text)) * size / 8


def _printed_characters(latex: str) -> str:
    """Return plain text that is at least as wide as a short piece of LaTeX."""
    latex = re.sub(r"\\(?:math\w+|texttt|allowbreak|mbox)\b|[${}^_]", "", latex)
    return re.sub(r"\\[a-zA-Z]+", "w", latex).replace("\\", "").replace("=", " = ").replace("-", "+")


def _character_width(character: str) -> float:
    if character in _WIDTHS:
        return _WIDTHS[character]
    return _CODE_POINT_WIDTH if "U+" in escape(character) else _OTHER_CHARACTER_WIDTH


def _maths_width(maths: str) -> float:
    """Return a generous width for a label in maths, as if its subscripts and fractions were on one line."""
    maths = re.sub(r"\\(?:math\w+|text\w*|operatorname|left|right|(?:wide)?(?:hat|tilde)|bar)\b", "", maths)
    symbols = re.findall(r"\\[a-zA-Z]+|[^{}^_\s]", maths)
    return sum(map(_symbol_width, symbols))


def _symbol_width(symbol: str) -> float:
    if len(symbol) > 1:  # A command, such as \Delta.
        return 18
    if symbol in "+-=<>":
        return 11
    return text_width(symbol) + 1.5


def _number_width(padded: str, bold: bool) -> float:
    """Return the width of a number in maths mode, where padding, minus signs and exponents are wider."""
    width = text_width(padded.replace(" ", "0").replace("-", "+").replace("e", "+10").replace("<", "<  "))
    return width + (0.65 * len(padded.strip()) if bold else 0)


@dataclass(frozen=True)
class Ruler:
    """Measures grids as LaTeX would set them in one font.

    `labels` maps the names of statistics to the symbols that replace them. Other names wrap at `name_width`
    characters, and the wrapping of sentences is scaled in proportion.
    """

    font: Font
    labels: Mapping[str, str]
    name_width: int = NAME_WIDTH

    def lines(self, text: str, wrap_width: int = NAME_WIDTH) -> list[str]:
        """Return the lines of a cell or heading, in a column that normally wraps at `wrap_width`."""
        if text in self.labels or isinstance(text, Latex):
            return [text]
        return wrap_cell(text, wrap_width * self.name_width // NAME_WIDTH)

    def _width(self, text: str, wrap_width: int = NAME_WIDTH) -> float:
        if text in self.labels:
            return _maths_width(self.labels[text])
        return max(map(text_width, self.lines(text, wrap_width)))

    def _column_width(self, column: GridColumn) -> float:
        cells = {
            (isinstance(cell, Number), isinstance(cell, Number) and cell.bold, text)
            for cell, text in zip(column.cells, column.aligned(), strict=True)
        }
        widths = [
            _number_width(text, bold) if numeric else self._width(text, column.wrap_width)
            for numeric, bold, text in cells
        ]
        # The heading n is set in maths, which is a little wider.
        return max([self._width(column.heading) + 0.5, *widths])

    def width(self, grid: Grid) -> int:
        """Return the width of the `tabular` environment for `grid`."""
        scale, gap = self.font.size / 8, 2 * self.font.padding
        spans = (
            max(self._width(group) * scale + gap, sum(self._column_width(each) * scale + gap for each in run))
            for group, run in grid.spans()
        )
        return math.ceil(sum(spans) - gap)

    def _height(self, cells: list[tuple[str, int]]) -> float:
        """Return the height of a row, given the text and the wrapping width of each cell."""
        # A symbol in maths may be taller than a line of text.
        heights = (
            1.5 if text in self.labels else len(self.lines(text, wrap_width)) for text, wrap_width in cells
        )
        return self.font.leading * max(heights)

    def head_height(self, grid: Grid) -> float:
        """Return the height of the headings, the rules, and the space around the table."""
        columns = grid.all_columns
        height = _FRAME_HEIGHT + self._height([(column.heading, NAME_WIDTH) for column in columns])
        if any(column.group for column in columns):
            height += _ROW_GAP + self._height([(column.group, NAME_WIDTH) for column in columns])
        return height

    def row_heights(self, grid: Grid) -> list[float]:
        """Return the height of each row with the space above it, assuming that all its keys are shown."""
        heights = []
        for row in range(grid.height):
            texts = [
                (cell, column.wrap_width)
                for column in grid.all_columns
                if isinstance(cell := column.cells[row], str)
            ]
            space_above = _ROW_GAP if grid.has_prose or grid.starts_block(row) else 0
            heights.append(self._height(texts or [("", NAME_WIDTH)]) + space_above)
        return heights


def caption_height(caption: str, width: int) -> float:
    """Return the height of a caption in the largest font that a document may give it."""
    return _CAPTION_LEADING * _count_lines(f"Table 100: {caption}", width, _CAPTION_SIZE)


def notes_height(notes: list[str], width: int) -> float:
    """Return the height of the notes, which are set as one paragraph."""
    return NOTE_LEADING * _count_lines(" ".join(notes), width, NOTE_SIZE)


def _count_lines(text: str, width: int, size: int) -> int:
    """Return the number of lines that `text` fills in a paragraph of this width and font size."""
    lines, remaining = 0, 0.0
    for word in text.split():
        needed = text_width(f"{word}  ", size)
        if needed > remaining:
            # A word that is longer than a line is broken, and leaves part of each line empty.
            lines += 1 if needed <= width else math.ceil(1.25 * needed / width)
            remaining = width
        remaining -= needed
    return lines
