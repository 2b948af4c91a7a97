"""A file as rows of text, through the lifetime reader's decoding, splitting and workbooks."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from mcengine._util.files import PathLike
from mcengine.errors import InputError
from mcengine.reader.load.formats import load_text_or_table
from mcengine.reader.load.source import read_bytes, unpack
from mcengine.reader.load.text import split_text, tidy
from mcengine.reader.load.workbook import choose_sheet, is_workbook
from mcengine.reader.request import Request
from mcengine.reader.table import BLANKS, Account, Grid, StoredNumber, Uncalculated, shown
from mcengine.review.audit.printed.labels import PHRASES
from mcengine.review.audit.printed.law_names import FAMILIES, NAMED_PAIR
from mcengine.review.audit.printed.tabular import is_latex, latex_notes, latex_rows, plain
from mcengine.review.audit.printed.units import IN_A_HEADING

_MOST_CHARACTERS = 2**20
# It stands for the spaces inside a phrase while a line is split.
_TIE = "␣"
# These stand likewise for the delimiters between the parameters of a law, as in Gamma(2, 1).
_TIES = {" ": _TIE, ",": "\ue000", ";": "\ue001"}
_TIED, _UNTIED = str.maketrans(_TIES), str.maketrans({tie: sign for sign, tie in _TIES.items()})
_BRACKETS = re.compile(r"\((?:[^()\t|\"]|\([^()\t|\"]*\)){1,120}\)|\[[-\d.,; ]+\]")
_UNBRACKETED = re.compile(rf"(?i)\b(?:{'|'.join(FAMILIES)}),? {NAMED_PAIR}")
_RULE = re.compile(r"[-=_+:|─━═│┼\s]*")


@dataclass(frozen=True)
class Row:
    """`place` names it in a message. In a `loose` row, white space hides any empty cells."""

    place: str
    cells: list[str]
    loose: bool = False

    @property
    def text(self) -> str:
        return " ".join(dict.fromkeys(filter(None, self.cells)))

    @property
    def prose(self) -> str:
        """The row as a sentence. Unlike `text`, it keeps a word that occurs twice."""
        return " ".join(self.cells) if self.loose else self.text

    def __str__(self) -> str:
        return f"{self.place} ({shown(' '.join(filter(None, self.cells)))})"


def read_rows(
    path: PathLike, request: Request, account: Account, headings: Iterable[str] = ()
) -> tuple[list[Row], str]:
    """The rows, and any footnotes that stand outside a LaTeX tabular. Each of `headings` stays one cell."""
    content, footnotes = unpack(read_bytes(path)), ""
    if is_workbook(content):
        rows = _of_grid(choose_sheet(content, request, account)[0].grid())
    elif isinstance(found := load_text_or_table(content, request, account), str):
        rows = _of_text(text := tidy(found), headings)
        footnotes = latex_notes(text) if is_latex(text) else ""
    else:
        lines = [
            [each.heading for each in found.columns],
            *zip(*(c.cells for c in found.columns), strict=True),
        ]
        rows = [Row(f"row {number}", list(map(_cleaned, cells))) for number, cells in enumerate(lines)]
    rows = [row for row in rows if not _RULE.fullmatch("".join(row.cells))]
    starts = [[bool(cell) for cell in row.cells].index(True) for row in rows]
    margin = min(
        (start for start, row in zip(starts, rows, strict=True) if row.text not in row.cells), default=0
    )
    return [
        replace(row, cells=row.cells[min(margin, start) :]) for start, row in zip(starts, rows, strict=True)
    ], footnotes


def _of_text(text: str, headings: Iterable[str]) -> list[Row]:
    if len(text) > _MOST_CHARACTERS:
        raise InputError("it is too long to be a printed table. Give the table alone.")
    if is_latex(text):
        return [Row(f"line {line}", cells) for line, cells in latex_rows(text)]
    lines = [_tied(line, headings) for line in text.replace("│", "|").split("\n")]
    if sum(line.lstrip().startswith("|") for line in lines) > 1:  # Markdown
        cells = [line.strip().removeprefix("|").removesuffix("|").split("|") for line in lines]
        return [Row(f"line {number}", list(map(_cleaned, row))) for number, row in enumerate(cells, 1)]
    return _of_grid(split_text("\n".join(lines), None, _delimiter(lines)))


def _tied(line: str, headings: Iterable[str]) -> str:
    if re.match(r"[^\d%]*% ?\d(?!\d\d)", line):  # "% 95", which could also pass for a comment
        line = re.sub(r"% ?(\d+(?:\.\d+)?)", r"\1%", line)
    line = re.sub(r"\$[^$\t]*\$", lambda maths: plain(maths[0]), line)
    for heading in headings:
        letters = " *".join(map(re.escape, plain(heading).replace(" ", "")))
        line = re.sub(rf"(?i)(?<![^\s,;|]){letters}(?![^\s,;|])", _tie_all, line)
    line = _UNBRACKETED.sub(_tie_all, line)
    for pattern in (IN_A_HEADING, PHRASES):
        line = pattern.sub(lambda phrase: phrase[0].replace(" ", _TIE), line)
    return _BRACKETS.sub(_tie_all, line)


def _tie_all(found: re.Match[str]) -> str:
    return found[0].translate(_TIED)


def _delimiter(lines: list[str]) -> str:
    """By the rows of numbers alone, since captions and headings have commas and spaces of their own."""
    body = [line.strip() for line in lines if is_mostly_figures(line)]
    for delimiter, sign in (("\t", "\t"), (";", ";"), ("|", r"\|"), (BLANKS, r"[^\s,] +[-−.\d]"), (",", ",")):
        if 2 * sum(bool(re.search(sign, line)) for line in body) > len(body):
            return delimiter
    return BLANKS


def is_mostly_figures(line: str) -> bool:
    words = [word for word in re.split(r'[\s;|"]+|,(?!\d{3}\b)', line) if word]
    figures = sum(bool(re.match(r"[-−<>(]?\.?\d", word)) for word in words)
    return figures > 1 and 2 * figures >= len(words)


def _of_grid(grid: Grid) -> list[Row]:
    rows = dict(zip(grid.positions, grid.rows, strict=True))
    rows |= {position: (" ".join(cells),) for position, cells in grid.comments.items()}
    for position, cells in rows.items():
        if any(isinstance(cell, Uncalculated) for cell in cells):
            raise InputError(f"row {position} has a formula with no value. Open the workbook and save it.")
    return [
        Row(f"{grid.row_word} {position}", list(map(_cleaned, rows[position])), grid.delimiter == BLANKS)
        for position in sorted(rows)
    ]


def _cleaned(cell: str) -> str:
    if isinstance(cell, StoredNumber) and re.fullmatch(r"[-+.e\d]+", cell):
        return f"{float(cell):.12g}"
    cell = re.sub(r"^\*\*(.*)\*\*$|^`(.*)`$", r"\1\2", cell.translate(_UNTIED).strip())
    return plain(cell)
