"""Reading a file as rows of text cells, with the decoding and the file formats of the lifetime reader."""

import csv
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

from mcengine._util.files import PathLike
from mcengine.errors import InputError
from mcengine.reader.load.formats import load_text_or_table
from mcengine.reader.load.source import decode_any_text, read_bytes, unpack
from mcengine.reader.load.text import normalise_whitespace, split_text
from mcengine.reader.load.workbook import choose_sheet, is_workbook
from mcengine.reader.request import Request
from mcengine.reader.table import WHITESPACE, CellGrid, ReaderMessages, StoredNumber, Uncalculated, in_quotes
from mcengine.review.audit.printed.html_tables import html_rows, is_html
from mcengine.review.audit.printed.labels import PHRASES, read_label
from mcengine.review.audit.printed.law_names import FAMILIES, NAMED_PAIR
from mcengine.review.audit.printed.numbers import read_number
from mcengine.review.audit.printed.ruled import ruled_rows
from mcengine.review.audit.printed.tabular import is_latex, latex_notes, latex_rows, without_markup
from mcengine.review.audit.printed.units import UNIT_IN_HEADING

_MAX_CHARACTERS = 2**20
# This character replaces the spaces inside a phrase while a line is split into cells.
_SPACE_PLACEHOLDER = "␣"
# These characters likewise replace the delimiters between the parameters of a law, as in Gamma(2, 1).
_PLACEHOLDERS = {" ": _SPACE_PLACEHOLDER, ",": "\ue000", ";": "\ue001"}
_PROTECT, _RESTORE = (
    str.maketrans(_PLACEHOLDERS),
    str.maketrans({placeholder: sign for sign, placeholder in _PLACEHOLDERS.items()}),
)
_BRACKETS = re.compile(r"\((?:[^()\t|\"]|\([^()\t|\"]*\)){1,120}\)|\[[-\d.,; ]+\]")
_UNBRACKETED = re.compile(rf"(?i)\b(?:{'|'.join(FAMILIES)}),? {NAMED_PAIR}")
# A horizontal rule.
_RULE = re.compile(r"[-=_+:|─━═│┼\s]*")


@dataclass(frozen=True)
class PrintedRow:
    """One row of text cells.

    `place` names the row in a message, as in "line 3". If `space_separated` is true, only spaces separate the
    cells, so empty cells cannot be seen. `is_caption` is true if the markup says that the row starts a table.
    `spans` are the offsets in the line at which space-separated cells start and end.
    """

    place: str
    cells: list[str]
    space_separated: bool = False
    is_caption: bool = False
    spans: tuple[tuple[int, int], ...] = ()

    @property
    def text(self) -> str:
        """The distinct cells joined by spaces, so that a merged cell appears once."""
        distinct = list(dict.fromkeys(filter(None, self.cells)))
        return distinct[0] if len(distinct) == 1 else " ".join(distinct)  # A lone cell keeps its label.

    @property
    def prose(self) -> str:
        """The row as a sentence. Unlike `text`, it keeps a word that occurs twice."""
        return " ".join(self.cells) if self.space_separated else self.text

    @property
    def starts_table(self) -> bool:
        """Whether the row is a caption, by its markup or because it starts as "Table 3" does."""
        return self.is_caption or bool(re.match(r"(?i)[#*\s]*table \w?[\d.]+", self.prose))

    def __str__(self) -> str:
        return f"{self.place} ({in_quotes(' '.join(filter(None, self.cells)))})"


def read_rows(
    path: PathLike, request: Request, account: ReaderMessages, headings: Iterable[str] = ()
) -> tuple[list[PrintedRow], str]:
    """Return the rows, and any footnotes outside a LaTeX tabular. Each of `headings` is kept as one cell."""
    content, footnotes = unpack(read_bytes(path)), ""
    if is_workbook(content):
        rows = _rows_of_grid(choose_sheet(content, request, account)[0].grid())
    elif is_html(content) and request.sheet is None:
        page = normalise_whitespace(decode_any_text(content, request.encoding, account.notes))
        rows = [
            PrintedRow(f"line {line}", cells, is_caption=starts) for line, cells, starts in html_rows(page)
        ]
    elif isinstance(found := load_text_or_table(content, request, account), str):
        rows = _rows_of_text(text := normalise_whitespace(found), headings)
        footnotes = latex_notes(text) if is_latex(text) else ""
    else:
        lines = [
            [each.heading for each in found.columns],
            *zip(*(c.cells for c in found.columns), strict=True),
        ]
        rows = [PrintedRow(f"row {number}", list(map(_cleaned, cells))) for number, cells in enumerate(lines)]
    rows = [row for row in rows if not _RULE.fullmatch("".join(row.cells))]
    # Remove the empty columns on the left. Rows with a single text, such as captions, do not set the margin.
    starts = [[bool(cell) for cell in row.cells].index(True) for row in rows]
    margin = min(
        (start for start, row in zip(starts, rows, strict=True) if row.text not in row.cells), default=0
    )
    trimmed = [
        replace(row, cells=row.cells[min(margin, start) :]) for start, row in zip(starts, rows, strict=True)
    ]
    return trimmed, footnotes


def _rows_of_text(text: str, headings: Iterable[str]) -> list[PrintedRow]:
    """Split LaTeX, Markdown, aligned or delimited text into rows."""
    if len(text) > _MAX_CHARACTERS:
        raise InputError("it is too long to be a printed table. Give the table alone.")
    if is_latex(text):
        return [
            PrintedRow(f"line {line}", cells, is_caption=starts) for line, cells, starts in latex_rows(text)
        ]
    # Text that is copied from a PDF may have mathematical italics, such as 𝑊 and 𝛤.
    text = re.sub("[\U0001d400-\U0001d7ff]", lambda found: unicodedata.normalize("NFKC", found[0]), text)
    if found := ruled_rows(text) or _plain_csv(text):
        return _numbered(found)
    lines = [_protect_phrases(line, headings) for line in text.replace("│", "|").split("\n")]
    if sum(line.lstrip().startswith("|") for line in lines) > 1:  # Markdown
        return [PrintedRow(f"line {number}", _markdown_cells(line)) for number, line in enumerate(lines, 1)]
    delimiter = _delimiter(lines)
    if delimiter == "," and not any(", " in line for line in lines if _has_entries(line)):
        lines = list(map(_protect_sentence, lines))
    rows = _rows_of_grid(split_text("\n".join(lines), None, delimiter))
    if delimiter != WHITESPACE:
        return rows
    spans = {
        f"line {number}": tuple(word.span() for word in re.finditer(r"\S+", line))
        for number, line in enumerate(lines, 1)
    }
    return [replace(row, spans=spans.get(row.place, ())) for row in rows]


def _protect_sentence(line: str) -> str:
    """Return a line of CSV with placeholders for its commas, if it is a caption without quotes."""
    first = line.partition(",")[0].translate(_RESTORE)
    is_sentence = " " in first.strip() and read_label(first).rest and not re.search(r",\S", line.rstrip(", "))
    return line.rstrip(", ").replace(",", _PLACEHOLDERS[","]) if is_sentence else line


def _has_entries(line: str) -> bool:
    """Return whether a line of CSV ends in a number."""
    return read_number(line.rstrip(", ").rpartition(",")[2].strip()) is not None


def _numbered(rows: Iterable[tuple[int, list[str]]]) -> list[PrintedRow]:
    return [PrintedRow(f"line {line}", list(map(_cleaned, cells))) for line, cells in rows]


def _plain_csv(text: str) -> list[tuple[int, list[str]]] | None:
    """Return the rows of CSV that starts with two known headings and has rows of equal length, or else None.

    Its names may be formulas, whose spaces and semicolons would pass for delimiters.
    """
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    try:
        rows = [(number, next(csv.reader([line]))) for number, line in lines]
    except csv.Error:
        return None
    if len({len(cells) for _, cells in rows}) != 1 or len(rows[0][1]) < 3:
        return None
    return rows if all(read_label(cell).role for cell in rows[0][1][:2]) else None


def _markdown_cells(line: str) -> list[str]:
    cells = re.split(r"(?<!\\)\|", re.sub(r"^\||(?<!\\)\|$", "", line.strip()))
    return [re.sub(r"\\([*\[\]<>|~.+=-])", r"\1", _cleaned(cell)) for cell in cells]


def _protect_phrases(line: str, headings: Iterable[str]) -> str:
    """Return `line` with placeholders for the spaces and commas that belong inside a cell."""
    if re.match(r"[^\d%]*% ?\d(?!\d\d)", line):  # "% 95", which could be mistaken for a comment
        line = re.sub(r"% ?(\d+(?:\.\d+)?)", r"\1%", line)
    line = re.sub(r"\$[^$\t]*\$", lambda maths: without_markup(maths[0]), line)
    for heading in headings:
        letters = " *".join(map(re.escape, without_markup(heading).replace(" ", "")))
        line = re.sub(rf"(?i)(?<![^\s,;|]){letters}(?![^\s,;|])", _protect_match, line)
    line = _UNBRACKETED.sub(_protect_match, line)
    for pattern in (UNIT_IN_HEADING, PHRASES):
        line = pattern.sub(lambda phrase: phrase[0].replace(" ", _SPACE_PLACEHOLDER), line)
    return _BRACKETS.sub(_protect_match, line)


def _protect_match(found: re.Match[str]) -> str:
    return found[0].translate(_PROTECT)


def _delimiter(lines: list[str]) -> str:
    """Guess the delimiter from the rows of numbers alone, since captions have their own punctuation."""
    body = [line.strip() for line in lines if is_mostly_numbers(line)]
    # Long names may outnumber the entries of their rows.
    body = body or [line.strip() for line in lines if re.search(r"[\t;|, ]-?\.?\d[\d.,]*\s*$", line)]
    for delimiter, sign in (
        ("\t", "\t"),
        (";", ";"),
        ("|", r"\|"),
        (WHITESPACE, r"[^\s,] +[-−.\d]"),
        (",", ","),
    ):
        if 2 * sum(bool(re.search(sign, line)) for line in body) > len(body):
            return delimiter
    return WHITESPACE


def is_mostly_numbers(line: str) -> bool:
    """Return whether `line` has at least two numbers, which make up at least half of its words."""
    words = [word for word in re.split(r'[\s;|"]+|,(?!\d{3}\b)', line) if word]
    numeric = sum(bool(re.match(r"[-−<>(]?\.?\d", word)) for word in words)
    return numeric > 1 and 2 * numeric >= len(words)


def _rows_of_grid(grid: CellGrid) -> list[PrintedRow]:
    """Return the rows of a sheet or of split text, including the lines that were taken for comments."""
    rows = dict(zip(grid.positions, grid.rows, strict=True))
    rows |= {position: (" ".join(cells),) for position, cells in grid.comments.items()}
    for position, cells in rows.items():
        if any(isinstance(cell, Uncalculated) for cell in cells):
            raise InputError(f"row {position} has a formula with no value. Open the workbook and save it.")
    return [
        PrintedRow(
            f"{grid.row_word} {position}", list(map(_cleaned, rows[position])), grid.delimiter == WHITESPACE
        )
        for position in sorted(rows)
    ]


def _cleaned(cell: str) -> str:
    """Return the plain text of a cell, without placeholders or Markdown and LaTeX markup."""
    if isinstance(cell, StoredNumber) and re.fullmatch(r"[-+.e\d]+", cell):
        return f"{float(cell):.12g}"
    cell = re.sub(r"^(\*\*|__|`)(.+)\1$|^([*_])([\w.]+)\3$", r"\2\4", cell.translate(_RESTORE).strip())
    return without_markup(cell)
