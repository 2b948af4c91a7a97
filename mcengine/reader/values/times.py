"""Read a column as lifetimes: plain numbers, numbers with a unit, or durations such as 26:15:00."""

import re

import numpy as np

from mcengine._util.status_words import CENSORED_WORDS, EVENT_WORDS, code_of
from mcengine._util.types import Flags, Floats
from mcengine.errors import InputError
from mcengine.reader.cells import (
    CLOCK,
    DIGITS,
    WORD,
    are_compact_dates,
    is_date,
    is_duration,
    is_missing,
    mostly,
)
from mcengine.reader.headings import heading_role, words_of
from mcengine.reader.request import Request
from mcengine.reader.table import CodedMissing, FileColumn, ReaderMessages, Table, in_quotes
from mcengine.reader.units import SECONDS_IN, unit_of
from mcengine.reader.values.marks import strip_marks
from mcengine.reader.values.numbers import (
    INFINITE_TIME,
    USE_DATES,
    read_numbers,
    refuse_first,
    why_not_a_number,
)

_WITH_UNIT = re.compile(rf"({DIGITS})\s?({WORD})\.?")
_PART = re.compile(rf"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)\s?({WORD})\.?,?\s?")
_CLOCK = re.compile(rf"\+?{CLOCK}")
_SAME_UNIT = "Write all the times in one unit."


def read_times(
    table: Table,
    column: FileColumn,
    request: Request,
    messages: ReaderMessages,
    *,
    has_status: bool,
    role: str = "time",
) -> tuple[Floats, Flags, str | None]:
    """The times, which are marked as censored, and their unit if the cells or the heading state it."""
    are_periods = column.calendar is not None and column.calendar.counts_periods
    are_dates = are_periods or (len(column.cells) > 2 and are_compact_dates(column.cells))
    if role.endswith("bound") and (are_dates or mostly(is_date, column.cells)):
        raise table.cell_error(
            column, 0, role, "is a date. Name the column of installation dates with --start."
        )
    if are_dates:
        raise table.cell_error(column, 0, role, f"is a date, as are all the others. {USE_DATES}")
    if heading_role(column.heading) == "date":
        messages.notes.append(
            f"The heading of {column.mention} speaks of dates, but its numbers were read as durations."
        )
    if CodedMissing in set(map(type, column.cells)):
        coded = next(cell for cell in column.cells if isinstance(cell, CodedMissing))
        raise table.cell_error(column, column.cells.index(coded), role, why_not_a_number(coded, "."))
    cells, marked = strip_marks(table, column, request, messages, has_status=has_status)
    unit = _unit_in_heading(column.heading)
    if mostly(_has_unit, cells) and all(map(_WITH_UNIT.fullmatch, cells)):
        cells, unit = _without_unit(table, column, cells, messages)
    if mostly(is_duration, cells) and not all(map(_WITH_UNIT.fullmatch, filter(is_duration, cells))):
        times, unit = _read_durations(table, column, cells, request, messages)
    else:
        if mostly(_has_unit, cells):
            odd = next(index for index, cell in enumerate(cells) if not _WITH_UNIT.fullmatch(cell))
            raise table.cell_error(column, odd, role, _why_not_a_duration(cells[odd]))
        times = read_numbers(table, column, cells, role, request.decimal, messages)
    refuse_first(table, column, np.isinf(times), role, INFINITE_TIME)
    hint = "; a censored time is written as in 12+" if role == "time" else ""
    refuse_first(table, column, times < 0, role, f"is negative. Correct it{hint}.")
    return times + 0.0, marked, unit  # adding zero turns -0.0 into 0.0


def refuse_differing_units(
    first: FileColumn, unit: str | None, second: FileColumn, other: str | None
) -> None:
    """Refuse two columns of ages that state different units."""
    if unit and other and unit != other:
        raise InputError(f"{first.mention} is in {unit}, but {second.mention} is in {other}. {_SAME_UNIT}")


def _unit_in_heading(heading: str) -> str | None:
    """The one unit that a heading names. A short word counts only in brackets: 'min' may be a minimum."""
    words = [word for word in words_of(heading) if len(word) > 3 or word in ("hrs", "yrs", "km")]
    units = set(map(unit_of, words + re.findall(r"[(\[](\w+)\.?[)\]]", heading))) - {None}
    return units.pop() if len(units) == 1 else None


def _has_unit(cell: str) -> bool:
    """Whether a cell is a number followed by a unit, which is any word but a status or mistyped digit."""
    found = _WITH_UNIT.fullmatch(cell)
    if not found or is_date(cell) or found[2] in ("e", "E", "O", "o", "l", "I"):
        return False
    return bool(unit_of(found[2])) or code_of(found[2]) not in EVENT_WORDS | CENSORED_WORDS


def _without_unit(
    table: Table, column: FileColumn, cells: list[str], messages: ReaderMessages
) -> tuple[list[str], str]:
    """The cells without their unit, and that unit, which must be the same for all."""
    parts = {cell: found.groups() for cell in set(cells) if (found := _WITH_UNIT.fullmatch(cell))}
    units = {word: unit_of(word) or word for _, word in parts.values()}
    unit = units[parts[cells[0]][1]]
    if len(set(units.values())) > 1:
        odd = next(index for index, cell in enumerate(cells) if units[parts[cell][1]] != unit)
        raise table.cell_error(
            column, odd, "time", f"has another unit than {in_quotes(cells[0])}. {_SAME_UNIT}"
        )
    messages.notes.append(f"The times are in {unit}.")
    return [type(cell)(parts[cell][0]) for cell in cells], unit


def _read_durations(
    table: Table, column: FileColumn, cells: list[str], request: Request, messages: ReaderMessages
) -> tuple[Floats, str]:
    """Durations such as 26:15:00 or 1d 2h as numbers, with their unit: days if any has days, else hours."""
    seconds: dict[str, float] = {}
    colons: dict[int, str] = {}  # the first cell with each number of colons
    for cell in dict.fromkeys(cells):
        if (span := _seconds_in(cell)) is None:
            raise table.cell_error(column, cells.index(cell), "time", _why_not_a_duration(cell))
        seconds[cell] = span
        colons.setdefault(cell.count(":"), cell)
    if 1 in colons and 2 in colons:
        raise table.cell_error(
            column,
            cells.index(colons[1]),
            "time",
            f"may be hours or minutes beside {in_quotes(colons[2])}. Write every time as "
            f"hours:minutes:seconds.",
        )
    unit = "days" if any(re.search(r"\d\s?[dDwW]", cell) for cell in seconds) else "hours"
    either = " (or minutes, if they are minutes:seconds)" if 1 in colons and unit == "hours" else ""
    messages.notes.append(f"The durations in {column.mention} were read as {unit}{either}.")
    if (
        request.time is None
        and max(seconds.values()) <= SECONDS_IN["days"]
        and all(map(_CLOCK.fullmatch, seconds))
    ):
        messages.doubts.append(
            f"{column.mention} was read as durations, but may hold times of day. If they are durations, add "
            f"--time {'all' if table.is_list else column.argument}; if not, subtract each unit's start."
        )
    return np.fromiter(map(seconds.__getitem__, cells), np.float64, len(cells)) / SECONDS_IN[unit], unit


def _seconds_in(cell: str) -> float | None:
    """The seconds in a duration such as 26:15:00, 1 day 02:15:00, 26h 15m or PT26H15M, or else None."""
    if iso := re.fullmatch(r"P((?:[\d.]+[WD])*)(?:T((?:[\d.]+[HMS])+))?", cell):
        cell = iso[1] + (iso[2] or "")
    total, place = 0.0, 0
    while part := _PART.match(cell, place):
        unit = "minutes" if part[2] in ("m", "M") else unit_of(part[2])
        if unit not in SECONDS_IN or re.fullmatch(r"\d+,\d{3}", part[1]):
            return None
        total, place = total + float(part[1].replace(",", ".")) * SECONDS_IN[unit], part.end()
    if clock := _CLOCK.fullmatch(cell, place):
        return total + int(clock[1]) * 3600 + int(clock[2]) * 60 + float((clock[3] or "0").replace(",", "."))
    return total if cell and place == len(cell) else None


def _why_not_a_duration(cell: str) -> str:
    """The end of an error message for a cell that is unlike the durations in the rest of its column."""
    if is_missing(cell) or is_date(cell) or not cell.strip("=")[:1].isdigit():
        return "is negative. Correct it." if re.match(r"[-−]\d", cell) else why_not_a_number(cell, ".")
    return f"is not a duration in the unit of the others. {_SAME_UNIT}"
