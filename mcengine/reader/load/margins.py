"""Separate the data rows from the titles and headings above them and the footer below.

An uncertain row counts as data, because a bad data row is refused later, whereas a skipped one would be lost.
"""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from mcengine.errors import InputError
from mcengine.reader.cells import is_date, is_duration, is_meant_as_value, is_number
from mcengine.reader.headings import (
    SHORT_UNITS,
    UNITS,
    heading_role,
    mentions_censoring,
    names_a_covariate,
    words_of,
)
from mcengine.reader.table import MAX_TITLE_ROWS, WHITESPACE, CellGrid, Row, evenly_sampled

SUMMARY = re.compile(
    r"(?:\S+ )?(?:(?:sub)?totals?|sum|summe|gesamt|mean|average|avg|median|mittelwert|moyenne|variance"
    r"|st(?:d|andard)?\.? ?dev\w*\.?|mtbf|mttf)(?: (?:time|life|of .*|\(.*\)|hours|days|units))? ?[:=]?",
    re.IGNORECASE,
)
# These labels could equally be a unit's name or a status code.
_MAYBE_SUMMARY = re.compile(r"(?:n|count|min(?:imum)?|max(?:imum)?|sd|std) ?[:=]?", re.IGNORECASE)
REMARK = re.compile(
    r"\W*(?:end|eof|source|notes?|page|exported|generated|printed|created|prepared|copyright|confidential)\b"
    r"|\W*\d+ (?:rows?|records?|observations)\b|n ?=|©|\(?[*∗+⁺†‡]\)? ?[=:]? ?[^\W\d]",
    re.IGNORECASE,
)
CAPTION = re.compile(r"(?:table|tab\.|example|data ?set) \d", re.IGNORECASE)
_RULE = re.compile(r"[-=_*+:|~` ]{3,}")


def starts_like_a_summary(label: str) -> bool:
    """Whether a label starts as 'Total operating hours' does. That justifies a warning, but not skipping."""
    return any(SUMMARY.fullmatch(" ".join(label.split()[:words])) for words in (1, 2))


def labels_other_numbers(label: str, numbers: str = "") -> bool:
    """Whether the numbers after this label are a summary, a setting or a citation, rather than lifetimes."""
    words = words_of(label)
    if mentions_censoring(label) or not words:
        return False
    is_summary = (
        starts_like_a_summary(" ".join(words)) or _MAYBE_SUMMARY.fullmatch(words[0]) or "range" in words
    )
    is_setting = names_a_covariate(" ".join([*words, *(word.removesuffix("s") for word in words)]))
    # "Group B:" before many numbers heads a sample.
    return bool(is_summary or REMARK.match(label) or (is_setting and len(re.findall(r"[\d.]+", numbers)) < 4))


def trimmed(row: Row) -> Row:
    """The row with its cells stripped, and without empty cells at its end."""
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)


def _is_ruled_line(row: Row) -> bool:
    """Whether the row is a line of dashes or similar signs."""
    return bool(_RULE.fullmatch("".join(row)))


def _is_date_or_duration(cell: str) -> bool:
    return is_date(cell) or is_duration(cell)


def _is_units(row: Row) -> bool:
    """Whether the row holds only units of measurement, as a second row of headings may."""

    def is_unit(cell: str) -> bool:
        return cell in ("", "-") or cell[0] in "([" or cell.casefold() in UNITS | SHORT_UNITS

    return all(map(is_unit, row)) and not any(re.fullmatch(r"[(\[][\d., ]+[)\]]", cell) for cell in row)


def _names_time(row: Row) -> bool:
    """Whether the row has a heading for a time, and no numbers or dates."""
    return any(heading_role(cell) == "time" for cell in row) and not any(
        is_number(cell) or _is_date_or_duration(cell) for cell in row
    )


@dataclass
class DataLocator:
    """Finds the data in a grid by comparing each row with the typical row.

    The typical row has values in the commonest set of columns, and `width` is its commonest number of cells.
    """

    grid: CellGrid

    def __post_init__(self) -> None:
        self._sample = [trimmed(row[:1000]) for row in evenly_sampled(self.grid.rows)]
        plain = [
            row
            for row in self._sample
            if not any(map(SUMMARY.fullmatch, row[:1])) and not REMARK.match(" ".join(row))
        ]
        with_numbers = sum(any(map(is_number, row)) for row in plain)
        is_dated = sum(any(map(_is_date_or_duration, row)) for row in plain) > 2 * with_numbers
        first_choice = _is_date_or_duration if is_dated else is_number
        for rows, is_value in product((plain, self._sample), (first_choice, is_meant_as_value)):
            shapes = [
                (tuple(place for place, cell in enumerate(row) if is_value(cell)), len(row))
                for row in reversed(rows)  # so that data win a tie with titles
            ]
            if frequencies := Counter(places for places, _ in shapes if places):
                break
        else:
            raise InputError(
                "no lifetimes were found: there is no row of numbers. Check that this is the right file."
            )
        self._is_value = is_value
        self._number_places = max(frequencies, key=lambda places: (frequencies[places], len(places)))
        widths = Counter(width for places, width in shapes if places == self._number_places)
        self.width = widths.most_common(1)[0][0]

    def _row(self, index: int) -> Row:
        return trimmed(self.grid.rows[index])

    def _is_typical(self, row: Row) -> bool:
        """Whether the row has a value in every column in which the typical row has one."""
        text = " ".join(row[:3])
        if REMARK.match(text) and re.match(r"\w+ ?[:=]", text):
            return False
        if self.grid.delimiter == WHITESPACE and len(row) != self.width and not all(map(is_number, row)):
            return False
        return all(place < len(row) and self._is_value(row[place]) for place in self._number_places)

    @cached_property
    def _words_in_data(self) -> Counter[tuple[int, str]]:
        """How often each pair of a column's place and a cell occurs in the typical rows."""
        typical = filter(self._is_typical, self._sample)
        return Counter((place, cell) for row in typical for place, cell in enumerate(row) if cell)

    def _resembles_data(self, row: Row) -> bool:
        """Whether the row may be data, perhaps with errors. This is a weaker test than `_is_typical`."""
        if _is_ruled_line(row) or (len(row) != self.width and CAPTION.match(" ".join(row))):
            return False
        if any(place < len(row) and is_meant_as_value(row[place]) for place in self._number_places):
            return True
        if self.grid.delimiter == WHITESPACE and len(row) > self.width + 1:
            return False
        if any(is_number(cell) for cell in row) and len(row) <= max(2, self.width):
            return not re.match(r"[^\d]*[:=]", " ".join(row))
        shares_a_word = any(item in self._words_in_data for item in enumerate(row))
        return shares_a_word and len(row) == self.width and not _names_time(row)

    def top(self) -> tuple[int | None, int]:
        """The index of the row that may hold the headings, or None, and the index of the first data row."""
        searched = range(min(len(self.grid.rows), MAX_TITLE_ROWS))
        first = next((index for index in searched if self._is_typical(self._row(index))), 0)
        if first and _is_pandas_default(self._row(first - 1)):
            return first - 1, first
        if _is_pandas_default(self._row(first)):
            return first, first + 1

        for index in searched:
            row = self._row(index)
            if index > first and (is_number(row[0] if row else "") or index > first + 20):
                break
            if self._is_sure_heading(row) and (index > first or self._heads_data(index, first)):
                start = index + 1
                while start < len(self.grid.rows) and (
                    _is_ruled_line(self._row(start)) or _is_units(self._row(start))
                ):
                    below = self._row(start)
                    if self.width == 1 and self._resembles_data(below) and not any(map(words_of, below)):
                        break
                    start += 1
                return index, start

        start = first
        while start and self._resembles_data(self._row(start - 1)):
            start -= 1
        heading = start - 1
        while heading >= 0 and _is_ruled_line(self._row(heading)):
            heading -= 1
        if heading > 0:
            row = self._row(heading)
            if row and row[0].startswith(("(", "[")) and _is_units(row):
                heading -= 1  # The headings are above this row of units.
        return (heading if heading >= 0 else None), start

    def _is_sure_heading(self, row: Row) -> bool:
        """Whether the row names a time and has a heading for every column."""
        if not _names_time(row):
            return False
        if self.grid.delimiter == WHITESPACE or self.width == 1:
            # Any title splits into words, so each must be a known heading.
            row = tuple(cell for cell in row if not cell.startswith(("(", "[")))
            return len(row) == self.width and all(heading_role(cell) and " " not in cell for cell in row)
        return len(row) >= self.width and sum(map(bool, row)) > 1

    def _heads_data(self, index: int, first: int) -> bool:
        """Whether no better heading lies between this row and the data."""
        between = (self._row(later) for later in range(index + 1, first))
        return not any(
            _names_time(row) and not _is_units(row) and not self._resembles_data(row) for row in between
        )

    def bottom(self, start: int) -> int:
        """The index after the last data row. A final row that could be a unit or a summary is refused."""
        stop = len(self.grid.rows)
        while stop > start + 1 and self._is_footer(stop - 1, start):
            stop -= 1
        doubtful = [index for index in range(stop, len(self.grid.rows)) if self._is_typical(self._row(index))]
        if doubtful and not any(
            SUMMARY.fullmatch(cell) for row in self.grid.rows[stop:] for cell in trimmed(row)
        ):
            raise InputError(
                f"{self.grid.quote(doubtful[0])} may be a unit or a summary. Delete it if it is a summary; "
                "otherwise rename the unit."
            )
        return stop

    def _is_footer(self, index: int, start: int) -> bool:
        """Whether a row at the end of the table is a summary, a ruled line or a remark."""
        row = self._row(index)
        filled = [(place, cell) for place, cell in enumerate(row) if cell]
        if not filled or _is_ruled_line(row):
            return True
        # Further along a full row, a word such as "average" describes the unit.
        is_sparse = len(filled) == 2 < self.width or not self._is_typical(row)
        for place, cell in filled[: 2 if is_sparse else 1]:
            if SUMMARY.fullmatch(cell) and not is_category(self.grid.rows[start : index + 1], place, cell):
                return True
        if _MAYBE_SUMMARY.fullmatch(filled[0][1]):
            return not any(
                trimmed(other)[: filled[0][0] + 1] == row[: filled[0][0] + 1]
                for other in self.grid.rows[start:index]
            )
        if self._is_typical(row) and not re.match(r"\d+ r", " ".join(row)):
            return False
        text = " ".join(cell for _, cell in filled)
        if REMARK.match(text) or SUMMARY.fullmatch(re.split(r"[:=]| \d", text)[0]):
            return True
        if self._resembles_data(row):
            return False
        is_prose = self.grid.delimiter == WHITESPACE or len(filled) == 1 or ":" in filled[0][1]
        is_remark = len(text.split()) > 2 or ":" in text
        return is_prose and is_remark and not is_meant_as_value(text) and not is_date(text)


def is_category(rows: list[Row], place: int, word: str) -> bool:
    """Whether a word such as Total is an ordinary value of its column.

    A summary is never in the first row, nor in two rows in succession.
    """
    previous = True
    for row in rows:
        current = place < len(row) and row[place].strip() == word
        if current and previous:
            return True
        previous = current
    return False


def _is_pandas_default(row: Row) -> bool:
    """Whether the row is the headings that pandas writes for an index and unnamed columns."""
    return len(row) > 1 and row == ("", *map(str, range(len(row) - 1)))
