"""Split text into a grid of cells."""

import csv
import re
from collections.abc import Sequence
from functools import partial

from mcengine.errors import InputError
from mcengine.reader.cells import hashes_are_labels, is_number, starts_comment
from mcengine.reader.load.delimiter import ANY_DELIMITER, choose_delimiter
from mcengine.reader.table import WHITESPACE, CellGrid, Row, check_row_count, evenly_sampled

_WORD = re.compile(r"\"([^\"]*)\"|(?<!\S)'([^']*)'(?!\S)|(\S+)")
_CLOSING_COMMENT = re.compile(r"(?<=\S)\s+#\s(.*)")


def normalise_whitespace(text: str) -> str:
    """The text with one kind of line break and one kind of space, and without invisible characters."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\f", "")
    if text.isascii():
        return text
    text = re.sub("[\ufeff\u200b\u200e\u200f]", "", text)
    # A no-break space inside a number marks thousands, and must not split it.
    text = re.sub(r"(?<=\d)[\xa0\u202f\u2009](?=\d{3}(?!\d))", "'", text)
    text = re.sub("[\xa0\u202f\u2009\u3000]", " ", text)
    return re.sub("[\x85\u2028\u2029]", "\n", text)


def split_text(text: str, decimal: str | None, delimiter: str | None = None) -> CellGrid:
    """Split text into rows of cells, with comments set apart. The delimiter is detected if not given."""
    if text.lstrip().startswith("[1] "):  # a vector as R prints it
        text = re.sub(r"(?m)^ *\[\d+\]", "", text)
    all_lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?[\s,;]*', all_lines[0], re.IGNORECASE)  # Excel's hint
    if declared:
        all_lines[0] = ""
    positions = [number for number, line in enumerate(all_lines, 1) if line.strip(' \t,;|"')]
    check_row_count(len(positions))
    comments = _comment_lines(all_lines, positions) if re.search("[#%/]", text) else {}
    if comments:
        positions = [number for number in positions if number not in comments]
    lines = [all_lines[number - 1] for number in positions]
    if declared:
        delimiter = declared[1]
    delimiter = delimiter or choose_delimiter(lines, list(comments.values()), decimal)

    if delimiter == WHITESPACE:
        if '""' in all_lines:  # how pandas and spreadsheets write an empty cell in a lone column
            return split_text(re.sub(r'(?m)^""$', "NA", "\n".join(all_lines)), decimal)
        grid = CellGrid(_split_at_whitespace(lines), positions, {}, delimiter, lines)
        grid.comments = dict(zip(comments, _split_at_whitespace(list(comments.values())), strict=True))
        if "#" in text:
            closing = zip(positions, map(_CLOSING_COMMENT.search, lines), strict=True)
            grid.annotations["comments"] = {number: found[1].strip() for number, found in closing if found}
    else:
        grid = _split_delimited(lines, positions, delimiter)
        grid.comments = {number: tuple(line.split(delimiter)) for number, line in comments.items()}
    if delimiter == "\t" and _tabs_only_align(evenly_sampled(grid.rows)) and _tabs_only_align(grid.rows):
        grid.rows = [tuple(filter(None, row)) for row in grid.rows]
    return grid


def _comment_lines(lines: list[str], positions: list[int]) -> dict[int, str]:
    """The lines that are comments, by position."""
    marked = [number for number in positions if lines[number - 1].lstrip(' \t"')[:1] in "#%/"]
    keep_labels = hashes_are_labels(
        [lines[number - 1].lstrip(' \t"') for number in evenly_sampled(positions)]
    )
    comments = {}
    for number in marked:
        first_cell = ANY_DELIMITER.split(lines[number - 1].lstrip(' \t"'), maxsplit=1)[0]
        if starts_comment(first_cell) and not (keep_labels and re.match(r"#\w*\d", first_cell)):
            comments[number] = lines[number - 1]
    return comments


def _split_at_whitespace(lines: list[str]) -> list[Row]:
    """Split lines at white space, keeping quoted text and '12 +' whole and dropping trailing comments."""
    if not re.search(r"[\"'#]|\d \+(?!\d)", "\n".join(lines)):
        return [tuple(line.split()) for line in lines]
    plain = (re.sub(r"(?<=\d) \+(?!\d)", "+", _CLOSING_COMMENT.sub("", line)) for line in lines)
    return [tuple(map("".join, _WORD.findall(line))) for line in plain]


def _split_delimited(lines: list[str], positions: list[int], delimiter: str) -> CellGrid:
    """Split lines as CSV. A quoted cell may span lines, unless it seems to have swallowed rows of data."""
    reader = partial(csv.reader, delimiter=delimiter, skipinitialspace=True)
    records = reader([*lines, ""])  # the last, empty line shows up a quote that is never closed
    try:
        rows = list(map(tuple, records))
    except csv.Error:
        raise InputError(
            f"a cell that reaches line {positions[records.line_num - 1]} is too long. "
            "Look for a quotation mark that is never closed."
        ) from None
    if len(rows) == len(lines) + 1:
        return CellGrid(rows[:-1], positions, {}, delimiter, lines)

    grid, start = CellGrid([], [], {}, delimiter, []), 0
    records = reader([*(line + "\n" for line in lines), ""])
    for record in filter(None, records):
        swallowed = [part.split(delimiter) for cell in record for part in cell.split("\n")[1:]]
        if records.line_num > len(lines) or any(
            len(part) >= len(record) and any(map(is_number, part)) for part in swallowed
        ):
            raise InputError(
                f"a quotation mark on line {positions[start]} is not closed there, and swallows the lines "
                "below. Close it or remove it."
            )
        grid.rows.append(tuple(cell.replace("\n", " ") for cell in record))
        grid.positions.append(positions[start])
        grid.lines.append(lines[start])
        start = records.line_num
    return grid


def _tabs_only_align(rows: Sequence[Row]) -> bool:
    """Whether runs of tabs line the cells up for the eye, rather than mark empty cells."""
    wide = [row for row in rows if len(row) - row.count("") > 1]
    shapes = {(row[0] == "", len(row) - row.count("")) for row in wide}
    return len(shapes) == 1 and len(set(map(len, wide))) > 1
