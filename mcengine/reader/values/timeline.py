"""Put columns of dates or meter readings on one scale, so that ages are differences from the start."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain, compress
from statistics import median

import numpy as np

from mcengine._util.types import Flags, Floats
from mcengine.errors import InputError
from mcengine.reader.calendars import BUSINESS_DAYS, Calendar
from mcengine.reader.cells import are_compact_dates, is_date, is_missing, mostly_numbers
from mcengine.reader.request import Request
from mcengine.reader.table import MISSING, FileColumn, ReaderMessages, Table, evenly_sampled
from mcengine.reader.units import SECONDS_IN
from mcengine.reader.values.dates import (
    ISO_ADVICE,
    infer_date_order,
    parse_date,
    read_date_option,
    seconds_of,
)
from mcengine.reader.values.day_numbers import as_day_number, as_period
from mcengine.reader.values.numbers import read_numbers, refuse_first
from mcengine.reader.values.zones import LocalTime

_DAY = SECONDS_IN["days"]
# Databases give a unit that is still running an end in 2099 or 9999.
_NEVER = seconds_of(datetime.datetime(2099, 1, 1))
_MOST_YEARS_APART = 30
_NUMBER = re.compile(r"-?\d+(\.\d*)?")

DatedColumns = dict[str, tuple[FileColumn, Flags]]  # by role: the column, and the rows in which it is absent
_OptionReader = Callable[[str, str], float]  # from a flag and its value to a moment


@dataclass(frozen=True)
class Timeline:
    """Each row's start and its other moments, with --since and --until, all on one scale.

    The scale is the file's own if it holds numbers, and is seconds since 1970 if it holds dates.
    """

    start: FileColumn
    starts: Floats
    moments: dict[str, Floats]  # by role, with NaN where a row has none
    since: float | None
    until: float | None
    is_numeric: bool

    @property
    def unit(self) -> str | None:
        """The unit of the ages, or None if they are differences of plain numbers."""
        if not self.is_numeric:
            return "days"
        return self.start.calendar.unit if self.start.calendar else None

    @property
    def placeholder(self) -> str:
        """What a message writes for the value of --since or --until."""
        return "DATE" if self.unit else "READING"

    def ages_at(self, moments: Floats | float) -> Floats:
        """The age of each row's unit at one moment, or at a moment of its own."""
        return (moments - self.starts) / (1 if self.is_numeric else _DAY)

    def means_never(self, moments: Floats) -> Flags:
        """Which moments are the far-off dates that stand for no end."""
        return (moments >= _NEVER) & (not self.is_numeric)


def read_timeline(
    table: Table, start: FileColumn, columns: DatedColumns, request: Request, messages: ReaderMessages
) -> Timeline:
    """Read the starts and the other columns together, since they share a calendar, zone and date order."""
    columns = columns.copy()
    for role, (column, absent) in columns.items():
        start, column = _on_one_calendar(start, column, messages)
        columns[role] = column, absent
    columns = {"start": (start, np.zeros(len(start.cells), bool))} | columns
    is_numeric = mostly_numbers(start.cells) and not are_compact_dates(evenly_sampled(start.cells))
    moments, read_option = (_read_readings if is_numeric else _read_dates)(table, columns, request, messages)
    since, until = (
        None if value is None else read_option(flag, str(value).strip())
        for flag, value in (("--since", request.since), ("--until", request.until))
    )
    if since is not None and until is not None and since >= until:
        raise InputError(
            f"--since {request.since} is not before --until {request.until}. Correct one of them."
        )
    return Timeline(start, moments["start"], moments, since, until, is_numeric)


def _on_one_calendar(
    start: FileColumn, end: FileColumn, messages: ReaderMessages
) -> tuple[FileColumn, FileColumn]:
    """The two columns, with the calendar of one applied to the other if that holds plain numbers.

    In SAS, Stata and SPSS a computed date has no date format until it is given one.
    """
    if start.calendar and end.calendar:
        if start.calendar != end.calendar and (start.calendar.counts_periods or end.calendar.counts_periods):
            raise InputError(
                f"{start.mention} counts {start.calendar.unit}, but {end.mention} counts "
                f"{end.calendar.unit}. Convert both to daily dates."
            )
    elif start.calendar:
        end = _with_calendar(end, start, start.calendar, messages)
    elif end.calendar:
        start = _with_calendar(start, end, end.calendar, messages)
    return start, end


def _with_calendar(
    column: FileColumn, dated: FileColumn, calendar: Calendar, messages: ReaderMessages
) -> FileColumn:
    """A column of plain numbers, read by the calendar of the column `dated` if they lie near its dates."""
    numbers = [cell for cell in column.distinct if _NUMBER.fullmatch(cell)]
    if not numbers or are_compact_dates(numbers):
        return column
    if _years_apart(numbers, dated, calendar) > _MOST_YEARS_APART:
        raise InputError(
            f"{dated.mention} holds dates, but {column.mention} holds numbers that lie far from them as "
            f"{calendar.name}. If they are dates, give them a date format; if they are lifetimes, name "
            "the column with --time."
        )
    messages.notes.append(
        f"The numbers in {column.mention} were read as {calendar.name}, like the other dates."
    )
    if calendar.counts_periods:
        return replace(column, calendar=calendar)
    dates = {cell: str(calendar.moment_of(float(cell)) or cell) for cell in numbers}
    return replace(column, calendar=calendar, fetch=[dates.get(cell, cell) for cell in column.cells].copy)


def _years_apart(numbers: list[str], dated: FileColumn, calendar: Calendar) -> float:
    """The distance between the median of the numbers and that of the dates, or 0 if it cannot be told."""
    if calendar.counts_periods:
        known = [float(cell) for cell in evenly_sampled(dated.distinct) if _NUMBER.fullmatch(cell)]
    else:
        known = [
            calendar.number_of(date)
            for cell in evenly_sampled(dated.distinct)
            if (date := parse_date(cell, "ymd"))
        ]
    if not known or calendar.unit == BUSINESS_DAYS:
        return 0.0
    new_year, next_new_year = datetime.datetime(2001, 1, 1), datetime.datetime(2002, 1, 1)
    year = calendar.number_of(next_new_year) - calendar.number_of(new_year)
    return abs(median(map(float, numbers)) - median(known)) / year


def _read_readings(
    table: Table, columns: DatedColumns, request: Request, messages: ReaderMessages
) -> tuple[dict[str, Floats], _OptionReader]:
    """The moments, when they are numbers: meter readings, or numbered days or months."""
    moments = {}
    for role, (column, absent) in columns.items():
        cells = ["0" if lacks else cell for cell, lacks in zip(column.cells, absent.tolist(), strict=True)]
        values = read_numbers(table, column, cells, role, request.decimal, messages)
        refuse_first(
            table, column, np.isinf(values), role, "is infinite. Correct it; a running unit has no end."
        )
        moments[role] = np.where(absent, np.nan, values)
    start, starts = columns["start"][0], moments["start"]
    ends = moments["end" if "end" in moments else "upper bound"]

    def read_option(flag: str, text: str) -> float:
        # 20211231 is a date, unless the readings are as large.
        if _NUMBER.fullmatch(text) and not (are_compact_dates([text]) and starts.max() < 100_000):
            return float(text)
        date = read_date_option(flag, text, request.dates).replace(tzinfo=None)
        if start.calendar:
            return as_period(flag, date, start, start.calendar, messages)
        return as_day_number(flag, date, start, starts, ends, table.day_numbers, messages)

    return moments, read_option


def _read_dates(
    table: Table, columns: DatedColumns, request: Request, messages: ReaderMessages
) -> tuple[dict[str, Floats], _OptionReader]:
    """The moments, when they are dates, in seconds since 1970."""
    written = {
        role: list(dict.fromkeys(compress(column.cells, (~absent).tolist())))
        for role, (column, absent) in columns.items()
    }
    order = request.dates or infer_date_order(chain(*written.values()), messages)
    dates: dict[str, datetime.datetime] = {}
    for role, (column, _) in columns.items():
        for cell in written[role]:
            if (date := dates.get(cell) or parse_date(cell, order)) is None:
                raise table.cell_error(column, column.cells.index(cell), role, _why_not_a_date(cell))
            dates[cell] = date
    if len({date.tzinfo is None for cell, date in dates.items() if ":" in cell}) > 1:
        names = " and ".join(column.mention for column, _ in columns.values())
        raise InputError(f"only some of the dates in {names} have a time zone. Give all or none.")
    local = LocalTime(dates.values(), {column.zone for column, _ in columns.values()} - {""}, messages)
    cure = "Give every date a time and a zone."
    seconds = {cell: seconds_of(local.localise(date, cure)) for cell, date in dates.items()}
    moments = {
        role: np.array(list(map(seconds.get, column.cells)), np.float64)
        for role, (column, _) in columns.items()
    }

    def read_option(flag: str, text: str) -> float:
        return seconds_of(_option_among_dates(flag, text, columns["start"][0], local, request, messages))

    return moments, read_option


def _why_not_a_date(cell: str) -> str:
    """The end of an error message that says why a cell is not a date, and how to correct it."""
    if is_missing(cell):
        return MISSING
    return f"is not a date{' in the order of the others' if is_date(cell) else ''}. Write it as {ISO_ADVICE}."


def _option_among_dates(
    flag: str, text: str, start: FileColumn, local: LocalTime, request: Request, messages: ReaderMessages
) -> datetime.datetime:
    """The moment of --since or --until, in the zone of the dates. It may be a number in their calendar."""
    is_a_number = bool(_NUMBER.fullmatch(text)) and not are_compact_dates([text])
    is_a_year = is_a_number and 1900 <= float(text) <= 2100
    calendar = start.calendar
    if calendar and is_a_number and not is_a_year and (date := calendar.moment_of(float(text))):
        messages.notes.append(f"{flag} was read as {calendar.name}, which gives {date}.")
        return date
    date = read_date_option(flag, text, request.dates)
    if date.tzinfo and not local.is_known:
        messages.notes.append(f"{flag} has a time zone and the dates have none, so they were taken as UTC.")
    if date.tzinfo or not local.is_known:
        return date
    date = local.localise(date, f"Give {flag} with its zone, as in {flag} {date.isoformat()}+01:00.")
    messages.notes.append(f"{flag} was read in the time zone of the dates, as {date}.")
    return date
