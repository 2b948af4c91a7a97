"""Reading the stars that many tables of whole percentages print in place of 100."""

import re
from dataclasses import replace

from mcengine.review.audit.printed.numbers import is_empty, read_number
from mcengine.review.audit.printed.rows import PrintedRow

_STAR = re.compile(r"[*∗⋆★]{1,3}")
_LEGEND = r"(?:(?<![\w)\]])[*∗⋆★](?![\w(])|\basterisks?\b|\bstars?\b)"
_MEANS_FULL_POWER = re.compile(
    rf"(?i){_LEGEND}[^.;]{{0,50}}?(?:\b100\b|\b1\.0+\b|\bpower (?:of |is |equal to )?(?:1|one)\b)"
    rf"|\b100\b[^.;]{{0,50}}{_LEGEND}"
)
# Such words show that the 100 beside the legend is not the star's value.
_OTHER_HUNDRED = re.compile(
    r"(?i)(?:than|below|under|over|above|least|most|[<>≤≥]|\bn ?=) ?100\b"
    r"|\b100 (?:repl|sampl|runs|reject|sim)"
)


class Star(str):
    """A cell that is printed as a star, and stands for a power of 1. Its text is "100"."""

    __slots__ = ()


class GuessedStar(Star):
    """A star that the table does not explain."""

    __slots__ = ()


def with_stars_read(rows: list[PrintedRow], footnotes: str) -> tuple[list[PrintedRow], str]:
    """Return the rows with a `Star` for each star that means full power, and a note that says so.

    A star means that if the table says so, or if the table has only whole numbers below 100 and does not
    explain its stars. Any other star is an empty cell.
    """
    starred = [row for row in rows if _has_stars(row)]
    if not starred:
        return rows, ""
    prose = " ".join([*(row.prose for row in rows if row not in starred), footnotes])
    entries = [row.cells[-1] for row in rows if read_number(row.cells[-1]) is not None and len(row.cells) > 1]
    entries += [cell for row in starred for cell in row.cells[2:] if read_number(cell) is not None]
    if _MEANS_FULL_POWER.search(_OTHER_HUNDRED.sub("", prose)):
        star, note = Star("100"), "A star was read as a power of 100%, as the table says."
    elif entries and all(re.fullmatch(r"\d\d?", each) for each in entries) and not re.search(_LEGEND, prose):
        star = GuessedStar("100")
        note = "A star was read as a power of 100%. This is a guess, since the table does not explain it."
    else:
        return rows, ""
    return [_with_stars(row, star) if row in starred else row for row in rows], note


def _has_stars(row: PrintedRow) -> bool:
    """Return whether `row` ends in a run of entries that includes a star."""
    for cell in reversed(row.cells[1:]):
        if _STAR.fullmatch(cell):
            return True
        if read_number(cell) is None and not is_empty(cell):
            break
    return False


def _with_stars(row: PrintedRow, star: Star) -> PrintedRow:
    return replace(row, cells=[star if _STAR.fullmatch(cell) else cell for cell in row.cells])
