"""Find the delimiter between the cells of a text file.

`csv.Sniffer` is not suitable: it is misled by titles, and takes decimal commas for delimiters.
"""

import re
from collections import Counter
from itertools import pairwise

from mcengine.errors import InputError
from mcengine.reader.cells import is_duration, is_meant_as_value, is_number
from mcengine.reader.headings import SHORT_UNITS, UNITS
from mcengine.reader.table import MAX_TITLE_ROWS, WHITESPACE, evenly_sampled, in_quotes

ANY_DELIMITER = re.compile(r"[\s,;|\"]+")
_NUMBER_WITH_COMMA = re.compile(
    r"[+\->]?((\d+|\d{1,3}([.']\d{3})+),\d+([eE][+-]?\d+)?|[1-9]\d{0,2}(,\d{3})+(\.\d+)?)\+?"
)
_SETTING = re.compile(r"[^\d\t;|,]*[:=][^\t;|,]*$")
_PROSE = re.compile(r"(\S+ +)?([^\W\d]+ +)[^\t;|,]*$")


def choose_delimiter(lines: list[str], comments: list[str], decimal: str | None) -> str:
    """The delimiter of the lines: a tab, a semicolon, a bar, a comma or white space, tried in that order.

    The hard case is a line such as 12,5, which may be one number or two cells. The headings decide that if
    they can. Lines of a single value each are given a tab, which leaves them whole.
    """
    if _each_is_one_value(lines):
        return "\t"
    if lines and re.fullmatch(r",0(,1)?", lines[0]):  # how pandas heads unnamed columns
        return ","
    data = _data_lines(lines)
    for delimiter in "\t;|":
        # A tab that only indents a line, or follows another delimiter, does not count.
        inner = [re.sub(r"[,;]\t", ",", line.strip("\t")) for line in data] if delimiter == "\t" else data
        if 2 * sum(delimiter in line for line in inner) > len(data):
            return delimiter
    with_comma = [line for line in data if "," in line]
    tokens = [token for line in with_comma for token in line.split() if "," in token]
    if 2 * sum(bool(_NUMBER_WITH_COMMA.fullmatch(token)) for token in tokens) <= len(tokens):
        if 2 * len(with_comma) >= len(data) and with_comma:
            return ","
        return "\t" if data and all("\t" in line for line in data) else WHITESPACE
    if decimal == ",":
        return WHITESPACE
    top = pairwise(lines[:MAX_TITLE_ROWS])
    headings = [line for line, below in top if _is_numeric(below) and not _is_numeric(line)]
    if any(_lists_columns(heading, tokens) for heading in headings or comments[-1:]):
        return ","
    return "," if _commas_delimit(data, tokens, bool(headings), decimal) else WHITESPACE


def _each_is_one_value(all_lines: list[str]) -> bool:
    """Whether lines such as '3 days' or '1 250' are single cells, despite their spaces."""
    lines = [line.strip() for line in evenly_sampled(all_lines) if re.match(r"\s*>?\d", line)]
    headings = [line for line in all_lines[:20] if not re.match(r"\s*>?\d", line)]
    if any("," in line for line in lines) and any(re.search(r",\S", line) for line in headings):
        return False
    spaced = [line for line in lines if re.search(r"\d \d", line)]
    if not any(" " in line or "," in line for line in lines) or any(
        "\t" in line or "  " in line for line in lines
    ):
        return False
    if all(map(is_duration, lines)):
        # A single letter after each number may be a status and not a unit.
        return not all(re.fullmatch(r"\S+ [dsmwy]", line, re.IGNORECASE) for line in lines)
    grouped = all(re.fullmatch(r">?[1-9]\d{0,2}( \d{3})*([.,]\d+)? ?\+?", line) for line in lines)
    has_evidence = 0 < len(spaced) < len(lines) or any(" 0" in line for line in spaced)
    return grouped and has_evidence and not any(re.match(r"\d{3} [1-9]", line) for line in spaced)


def _data_lines(lines: list[str]) -> list[str]:
    """A sample of the lines that hold values, without titles and with quoted text masked."""
    sample = [
        line
        for line in evenly_sampled(lines)
        if any(map(is_meant_as_value, ANY_DELIMITER.split(line[:1000])))
    ]
    sample = [re.sub(r'"[^"]*"| # .*', "x", line[:10_000]).strip(" ") for line in sample]
    sample = [line for line in sample if not _SETTING.match(line)] or sample
    # Many lines of prose with the same number of words are a table.
    lengths = Counter(len(line.split()) for line in sample if _PROSE.match(line))
    others = len(sample) - lengths.total()
    return [line for line in sample if not _PROSE.match(line) or lengths[len(line.split())] > others]


def _is_numeric(line: str) -> bool:
    """Whether a line is all numbers, or has a number with a comma in it."""
    words = line[:1000].replace('"', "").split()
    return all(map(is_number, words)) or any(map(_NUMBER_WITH_COMMA.fullmatch, words))


def _end_in_codes(tokens: list[str]) -> bool:
    """Whether every token ends in a comma and 0, 1 or 2, as a time followed by its status does."""
    return all(re.search(",[012]$", token) for token in tokens)


def _lists_columns(heading: str, tokens: list[str]) -> bool:
    """Whether a comma in the heading separates the names of columns."""
    if heading.partition(", ")[2].strip().casefold() in UNITS | SHORT_UNITS:  # as in "Time, h"
        return _end_in_codes(tokens)
    return "," in re.sub(r'"[^"]*"|\(.*?\)', "", heading)


def _commas_delimit(data: list[str], tokens: list[str], titled: bool, decimal: str | None) -> bool:
    """Whether lines such as 12,5 are two cells rather than one number, when no heading tells."""
    in_step = len({line.count(",") for line in data}) == 1 and all(len(line.split()) == 1 for line in data)
    if in_step and (not titled or len(data) == 1 or _end_in_codes(tokens)):
        return True
    if decimal == ".":
        return not all(re.search(r",\d{3}(?!\d)", token) for token in tokens if is_meant_as_value(token))
    for token in tokens:
        if token.count(",") > 1 and "." not in token:
            raise InputError(
                f"{in_quotes(token)} may be one number or several. Add --decimal . if commas mark thousands; "
                "otherwise put a space after each comma."
            )
    return False
