"""Doubts about survivors that the reading missed, wherever the file may have put them."""

import re
import shlex
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from string import ascii_uppercase

import numpy as np

from mcengine._util.status_words import CENSORED_WORDS, EVENT_WORDS, code_of
from mcengine._util.text import join_at_most
from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.reader.cells import NOTHING, is_date, is_missing, is_number, mostly, rough_value
from mcengine.reader.doubts.reading import Reading
from mcengine.reader.headings import (
    EVENT,
    STATUS_MEANINGS,
    meaning,
    names_a_trait,
    names_entry,
    names_the_unit,
    speaks_of_survivors,
    words_of,
)
from mcengine.reader.load.margins import is_a_detail
from mcengine.reader.table import (
    UNCALCULATED,
    CodedMissing,
    Column,
    Sheet,
    Skipped,
    Uncalculated,
    shown,
    spread,
)
from mcengine.reader.values.status import CONTRARY_LEGEND, adam_censoring

_ALL_FAILED = "every time was taken to end in a failure, but"
_CONFIRM = "If all did fail, add --status none."
_MOST_CODES = 12
_BLANKS = NOTHING | {"*", "+"}
_SEXES = ({"m", "f"}, {"male", "female"}, {"m", "w"})
_NUMBERS_AT_THE_END = re.compile(
    r"(?:[:=]|[^\W\d] )\s*((?:\d[\d.]*\+?[,; ]+)*\d[\d.]*\+?)\W*(?:[^\W\d]+\W*)?$"
)


def in_a_column(reading: Reading) -> Iterator[str]:
    if not reading.may_hide_survivors:
        return
    suspects = []
    for column in [*reading.unexplained, *reading.table.asides]:
        if any(isinstance(cell, Uncalculated) for cell in spread(column.cells)):
            yield f"{_ALL_FAILED} each cell of {column.mention} {UNCALCULATED} {_CONFIRM}"
        elif _is_a_second_list(reading, column):
            yield (
                f"{_ALL_FAILED} {column.mention} may list the times of survivors. If so, add --censored "
                f"{shlex.quote(column.label)}. {_CONFIRM}"
            )
        elif _may_be_status(reading, column):
            suspects.append(column)
    if suspects:
        first = max(suspects, key=lambda column: bool(_survivor_cells(column)))
        others = join_at_most([column.mention for column in suspects if column is not first])
        values = join_at_most([shown(cell, 30) if cell else "blank" for cell in first.distinct], 4)
        yield (
            f"{_ALL_FAILED} {first.mention} ({values}) may be the "
            f"status{others and ', and so may '}{others}. "
            f"If so, add --status {first.argument} {_codes_to_name(first)}. {_CONFIRM}"
        )


def _survivor_cells(column: Column) -> list[str]:
    return [
        cell
        for cell in column.distinct[:1000]
        if speaks_of_survivors(cell) or (len(cell) > 4 and code_of(cell) in CENSORED_WORDS - {"right"})
    ]


def _codes_to_name(column: Column) -> str:
    survivors, has_blanks = _survivor_cells(column), "" in column.distinct
    if len(survivors) == 1 and len(column.distinct) <= _MOST_CODES:
        return f"--censored {shlex.quote(survivors[0])}{' --event blank' * has_blanks}"
    return (
        f"and give its codes to --event or --censored{' (the code of an empty cell is blank)' * has_blanks}"
    )


def _is_a_second_list(reading: Reading, column: Column) -> bool:
    values = reading.numbers(column)
    if values is None or names_a_trait(column.heading) or not reading.are_like_times(values):
        return False
    gaps = np.isnan(values)
    stops_early = bool(gaps[-1] and not gaps[: gaps.argmax()].any() and gaps[gaps.argmax() :].all())
    if gaps.any():
        return stops_early
    # A full column beside "failures" and nothing else may be as many survivors.
    is_twin = len(reading.table.columns) == 2 and bool(EVENT & set(words_of(reading.roles.time.heading)))
    is_varied = len(np.unique(values)) > len(values) / 2 and not reading.follows_from_times(values)
    is_twin = is_twin and is_varied and not names_the_unit(column.heading)
    return bool(values.max() > 9 and (is_twin or speaks_of_survivors(column.heading)))


def _may_be_status(reading: Reading, column: Column) -> bool:
    cells, values = column.distinct, reading.numbers(column)
    if column.heading == "style" and column in reading.table.asides:
        is_banded = len(column.cells) > 5 and all(a != b for a, b in pairwise(column.cells))
        return len(cells) > 1 and not is_banded
    if values is None and _survivor_cells(column):
        return True
    status = reading.roles.status
    if status and meaning(status.heading) in STATUS_MEANINGS:
        return False  # the file has a status, which says that all failed
    if len(cells) < 2 or names_a_trait(column.heading) or names_the_unit(column.heading):
        return False
    if not _BLANKS.isdisjoint(cells) or any(isinstance(cell, CodedMissing) for cell in cells):
        return True
    return _are_telling_words(column) if values is None else _are_codes(column, values)


def _are_codes(column: Column, values: Floats) -> bool:
    codes = np.unique(values[~np.isnan(values)])
    if meaning(column.heading) in ("time", "count") or names_entry(column.heading):
        return False
    if not 1 < len(codes) <= _MOST_CODES or (codes != np.round(codes)).any() or _is_balanced(column):
        return False
    if len(codes) < len(values):
        return bool(abs(codes[0]) < 10 or len(codes) == 2)
    return bool(codes[0] == 0 and codes[-1] < 10)


def _are_telling_words(column: Column) -> bool:
    """False of dates, names, sexes and the levels of a design."""
    sample = spread(column.distinct)
    words = [cell for cell in sample if not is_missing(cell)]
    if len(words) < 2 or mostly(is_date, words):
        return 0 < len(words) < len(sample)
    if len(words) == len(sample) and _is_a_series(words):
        return False
    if len(column.distinct) == len(column.cells):  # names, or else remarks
        are_serials = all(re.search(r"\d", cell) and len(cell.split()) < 3 for cell in words)
        is_placed_as_names = column.number == 1 or "name" in words_of(column.heading)
        return not are_serials and (
            not is_placed_as_names or mostly(lambda cell: len(cell.split()) > 3, words)
        )
    return {word.casefold() for word in words} not in _SEXES and not _is_balanced(column)


def _is_a_series(cells: list[str]) -> bool:
    """A, B, C; or Lot 1, Lot 2. Such names set apart, but say nothing."""
    if len({re.sub(r"\d+", "0", cell) for cell in cells}) == 1:
        return True
    letters = "".join(sorted(cell[-1].upper() for cell in cells))
    return len({cell[:-1] for cell in cells}) == 1 and ascii_uppercase.startswith(letters)


def _is_balanced(column: Column) -> bool:
    """Three or more levels of one size are a design. Failures do not fall so."""
    sizes = Counter(column.cells)
    return len(sizes) > 2 and len(set(sizes.values())) == 1 and len(column.cells) >= 4 * len(sizes)


def in_skipped_lines(reading: Reading) -> Iterator[str]:
    table = reading.table
    if not reading.may_hide_survivors:
        return
    in_asides = {cell for column in table.asides for cell in column.distinct}
    for line in table.skipped:
        if line.words not in in_asides and (speaks_of_survivors(line.text) or _lists_times(reading, line)):
            yield (
                f"{_ALL_FAILED} {table.quote(line)} was skipped, and may tell of more units. "
                f"Put every unit among the data, a survivor as in 12+. {_CONFIRM}"
            )
            break
    if table.unreadable:
        yield (
            f"{_ALL_FAILED} the workbook has {join_at_most(table.unreadable)}. "
            f"Save it as .xlsx, in which that is read. {_CONFIRM}"
        )


def _lists_times(reading: Reading, line: Skipped) -> bool:
    """Whether a label is followed by numbers like the times. One number will do in a footer."""
    text = line.text[-1000:].strip("#%/ ")
    found = _NUMBERS_AT_THE_END.search(text)
    if not found or is_a_detail(text[: found.start(1)], found[1]):
        return False
    values = np.array([rough_value(word) for word in re.findall(r"[\d.]+", found[1])])
    if np.isnan(values).any():
        return False
    if len(values) < 3 and 1900 < values[-1] < 2100:  # a year
        return False
    if len(values) == 1:
        is_beyond = values[0] >= np.median(reading.times) and values[0] != len(reading.times)
        return bool(line.kind == "footer" and is_beyond and reading.are_like_times(values))
    return reading.are_like_times(values)


def by_a_sign(reading: Reading) -> Iterator[str]:
    time = reading.roles.time
    if reading.may_hide_survivors and "\n+" in "\n".join(["", *time.cells]):
        signed = [cell for cell in time.distinct if cell.startswith("+")]
        if len(signed) < len(time.distinct):
            yield (
                f"{_ALL_FAILED} the + of {shown(signed[0])} may mark a survivor. "
                f"If so, add --censored +. {_CONFIRM}"
            )


def on_another_sheet(reading: Reading) -> Iterator[str]:
    if not reading.may_hide_survivors:
        return
    for sheet in reading.table.sheets:
        # To name a sheet is to turn down the others, unless their names speak against that.
        if speaks_of_survivors(sheet.title) or (reading.request.sheet is None and _has_times(reading, sheet)):
            yield (
                f"{_ALL_FAILED} sheet {shown(sheet.title)} may list survivors. If so, add --censored "
                f"{shlex.quote(sheet.title)}. {_CONFIRM}"
            )


def _has_times(reading: Reading, sheet: Sheet) -> bool:
    """A number with a word beside it, on a cover sheet, is a setting."""
    try:
        rows = [[cell for cell in row if cell] for row in spread(sheet.grid().rows)]
    except InputError:  # too large or damaged, so it may hold anything
        return True
    cells = [cell for row in rows if sheet.hidden or len(row) == 1 for cell in row if is_number(cell)]
    values = np.array([value for cell in cells if (value := rough_value(cell)) > 0])
    return bool(len(values)) and reading.are_like_times(values)


def against_the_status(reading: Reading) -> Iterator[str]:
    """Whether the file itself disagrees with the way that its status was read."""
    table, status, request = reading.table, reading.roles.status, reading.request
    if status is None:
        return
    codes = set(map(code_of, status.distinct))
    is_adam = status is adam_censoring(table)
    if request.coding is None and codes <= {"0", "1"} and not is_adam:
        for line in table.skipped:
            if CONTRARY_LEGEND.search(line.text) and re.search(r"\b[01] ?[=:]", line.text):
                yield (
                    f"1 in {status.mention} was read as a failure, but {table.quote(line)} says otherwise. "
                    "Give the code of a failure: --event 0 or --event 1."
                )
                break
    if request.status is not None:
        return
    if is_adam and "0" in codes and not reading.event[[code_of(cell) for cell in status.cells].index("0")]:
        yield (
            f"0 in {status.mention} was read as censored, but in an ADTTE table it is the event. Drop "
            f"{request.coding.flag if request.coding else ''}; "
            f"or, if that reading is meant, add --status {status.argument}."
        )
    for column in reading.unexplained:
        if (row := _first_contradiction(reading, column)) is not None:
            yield (
                f"the status was taken from {status.mention}, but {column.mention} has "
                f"{shown(column.cells[row])} on {table.place(row)}, against it. Name the right column with "
                "--status, and check --event."
            )


def _first_contradiction(reading: Reading, column: Column) -> int | None:
    if reading.roles.start or column.variety > 30:
        return None
    survivors = {
        cell
        for cell in column.distinct
        if re.match(r"cens|susp", code_of(cell)) and code_of(cell) in CENSORED_WORDS
    }
    failures = {
        cell for cell in column.distinct if code_of(cell).startswith("fail") and code_of(cell) in EVENT_WORDS
    }
    if not survivors | failures:
        return None
    pairs = enumerate(zip(column.cells, reading.event.tolist(), strict=True))
    return next((row for row, (cell, failed) in pairs if cell in (survivors if failed else failures)), None)
