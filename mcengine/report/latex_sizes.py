"""How much of a page a table takes in LaTeX, estimated from the widths of Computer Modern's characters.

All lengths are in TeX points. The estimates err on the large side, and need no TeX to be installed.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from mcengine.report.fitting import wrapped
from mcengine.report.grid import NAME, Column, Grid
from mcengine.report.latex_text import escape
from mcengine.report.numbers import Number

# The smallest of each among article and elsarticle (preprint, review, 1p, 3p and 5p), at 10 to 12 pt.
TEXT_WIDTH, COLUMN_WIDTH, TEXT_HEIGHT = 345, 222, 541
# Notes are set in 8 pt type. A caption is the document's own, which may be 12 pt.
NOTE_SIZE, NOTE_LEADING = 8, 10
_CAPTION_SIZE, _CAPTION_LEADING = 12, 14.5
# The rules, and the space above and below the caption and the notes.
_FRAME = 50
_ROW_GAP = 6
# Each character with an upper bound on its width in 8 pt type.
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
_LATIN_OR_GREEK, _CODE_POINT = 7.0, 46.0


@dataclass(frozen=True)
class Type:
    """A font size, the distance between its lines, and the space on each side of a column."""

    size: int
    leading: int
    padding: int


LARGE, SMALL = Type(9, 11, 4), Type(8, 10, 3)


def text_width(text: str, size: float = 8) -> float:
    """The width of one line of plain text."""
    return sum(map(_character_width, text)) * size / 8


def _character_width(character: str) -> float:
    if character in _WIDTHS:
        return _WIDTHS[character]
    # A character that the fonts lack is spelt out, as in [U+5BFF].
    return _CODE_POINT if "U+" in escape(character) else _LATIN_OR_GREEK * 1.3


def _maths_width(maths: str) -> float:
    """Every symbol is taken to be wide and on the main line, and every sign to have space round it."""
    maths = re.sub(r"\\(?:math\w+|text\w*|operatorname|left|right|(?:wide)?(?:hat|tilde)|bar)\b", "", maths)
    symbols = re.findall(r"\\[a-zA-Z]+|[^{}^_\s]", maths)
    return sum(18 if len(each) > 1 else 11 if each in "+-=<>" else text_width(each) + 1.5 for each in symbols)


def _number_width(padded: str) -> float:
    """Padding is set as invisible digits, a minus as a long sign, and an exponent as a power of ten."""
    return text_width(padded.replace(" ", "0").replace("-", "+").replace("e", "+10").replace("<", "<  "))


@dataclass(frozen=True)
class Ruler:
    """It measures a grid in one type. Names go on in another line after `longest` characters."""

    type: Type
    labels: Mapping[str, str]
    longest: int = NAME

    def lines(self, text: str, longest: int = NAME) -> list[str]:
        """The lines of a cell or heading whose column wraps at `longest` characters."""
        return [text] if text in self.labels else wrapped(text, longest * self.longest // NAME)

    def _width(self, text: str, longest: int = NAME) -> float:
        if text in self.labels:
            return _maths_width(self.labels[text])
        return max(map(text_width, self.lines(text, longest)))

    def _column_width(self, column: Column) -> float:
        cells = {
            (isinstance(cell, Number), text)
            for cell, text in zip(column.cells, column.aligned(), strict=True)
        }
        widths = [
            _number_width(text) if numeric else self._width(text, column.longest) for numeric, text in cells
        ]
        # The heading n is set in maths, which is a little wider.
        return max([self._width(column.heading) + 0.5, *widths])

    def width(self, grid: Grid) -> int:
        """The width of the tabular."""
        scale, gap = self.type.size / 8, 2 * self.type.padding
        spans = (
            max(self._width(group) * scale + gap, sum(self._column_width(each) * scale + gap for each in run))
            for group, run in grid.spans()
        )
        return math.ceil(sum(spans) - gap)

    def _height(self, cells: list[tuple[str, int]]) -> float:
        # Maths may be taller than a line.
        heights = (1.5 if text in self.labels else len(self.lines(text, longest)) for text, longest in cells)
        return self.type.leading * max(heights)

    def head_height(self, grid: Grid) -> float:
        """The height of the headings, with the table's rules."""
        columns = grid.all_columns
        height = _FRAME + self._height([(column.heading, NAME) for column in columns])
        if any(column.group for column in columns):
            height += _ROW_GAP + self._height([(column.group, NAME) for column in columns])
        return height

    def row_heights(self, grid: Grid) -> list[float]:
        """The height of each row, with the space above it, and with all its keys shown."""
        return [
            self._height(
                [
                    (cell, each.longest)
                    for each in grid.all_columns
                    if isinstance(cell := each.cells[row], str)
                ]
                or [("", NAME)]
            )
            + (_ROW_GAP if grid.has_prose or grid.starts_block(row) else 0)
            for row in range(grid.height)
        ]


def caption_height(caption: str, width: int) -> float:
    """The height of a caption in the largest type that a document may give it."""
    return _CAPTION_LEADING * _count_lines(f"Table 100: {caption}", width, _CAPTION_SIZE)


def notes_height(notes: list[str], width: int) -> float:
    """The height of the notes, which are set as one paragraph."""
    return NOTE_LEADING * _count_lines(" ".join(notes), width, NOTE_SIZE)


def _count_lines(text: str, width: int, size: int) -> int:
    lines, left = 0, 0.0
    for word in text.split():
        needed = text_width(f"{word}  ", size)
        if needed > left:
            # A word that is longer than a line is broken, and leaves part of each line empty.
            lines += 1 if needed <= width else math.ceil(1.25 * needed / width)
            left = width
        left -= needed
    return lines
