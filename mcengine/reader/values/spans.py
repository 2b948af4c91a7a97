"""Compute each lifetime as the end minus the start, where these are dates or meter readings."""

import datetime
import re
from dataclasses import replace
from statistics import median

import numpy as np

from mcengine._util.types import Flags, Floats
from mcengine.errors import InputError
from mcengine.reader.calendars import BUSINESS_DAYS, Calendar
from mcengine.reader.cells import are_compact_dates, is_date, is_missing, mostly_numbers
from mcengine.reader.request import Request
from mcengine.reader.table import MISSING, FileColumn, ReaderMessages, Table, evenly_sampled
from mcengine.reader.units import SECONDS_IN
from mcengine.reader.values.dates import ISO_ADVICE, infer_date_order, parse_date, read_until, seconds_of
from mcengine.reader.values.day_numbers import until_as_day_number, until_as_period
from mcengine.reader.values.numbers import read_numbers, refuse_first
from mcengine.reader.values.zones import LocalTime

_DAY = SECONDS_IN["days"]
# Databases give a unit that is still running an end in 2099 or 9999.
_NEVER = seconds_of(datetime.datetime(2099, 1, 1))
_MOST_YEARS_APART = 30
_NUMBER = re.compile(r"-?\d+(\.\d*)?")


def read_spans(
    table: Table,
    start: FileColumn,
    end: FileColumn,
    running: Flags,
    request: Request,
    messages: ReaderMessages,
) -> tuple[Floats, Flags]:
    """The lifetimes, and which are right-censored at --until. Dates give lifetimes in days.

    `running` flags the units that have no end. Those that ended after --until are censored too.
    """
    start, end = _on_one_calendar(start, end, messages)
    are_readings = mostly_numbers(start.cells) and not are_compact_dates(evenly_sampled(start.cells))
    read = _read_numeric_limits if are_readings else _read_dates
    starts, ends, until = read(table, start, end, running, request, messages)

    refuse_first(
        table, end, ends < starts, "end", "lies before its start. Correct it, or check --start and --end."
    )
    if until is None:
        unended = running if are_readings else running | (ends >= _NEVER)
        placeholder = "READING" if are_readings and not start.calendar else "DATE"
        refuse_first(
            table,
            end,
            unended,
            "end",
            f"shows a unit that is still running. Add --until {placeholder}, for when the records end.",
        )
    else:
        refuse_first(
            table,
            start,
            starts > until,
            "start",
            "lies after --until. Delete the row, or give a later --until.",
        )
        late = ends > until
        messages.notes.append(
            f"Censored at --until {request.until}: {running.sum():,} with no end, {late.sum():,} "
            "with a later one."
        )
        ends = np.where(running | late, until, ends)
        running = running | late
    if not are_readings:
        unit = "days"
    elif start.calendar:
        unit = start.calendar.unit
    else:
        unit = "span"
    messages.notes.append(f"Each time is the {unit} from {start.mention} to {end.mention}.")
    return (ends - starts) / (1 if are_readings else _DAY), running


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


def _read_numeric_limits(
    table: Table,
    start: FileColumn,
    end: FileColumn,
    running: Flags,
    request: Request,
    messages: ReaderMessages,
) -> tuple[Floats, Floats, float | None]:
    """The starts, the ends and --until, when they are numbers: meter readings, or numbered days or months."""
    starts = read_numbers(table, start, start.cells, "start", request.decimal, messages)
    cells = [
        "0" if is_running else cell for cell, is_running in zip(end.cells, running.tolist(), strict=True)
    ]
    ends = read_numbers(table, end, cells, "end", request.decimal, messages)
    for column, values, role in ((start, starts, "start"), (end, ends, "end")):
        refuse_first(
            table, column, np.isinf(values), role, "is infinite. Correct it; a running unit has no end."
        )
    ends = np.where(running, np.nan, ends)
    if request.until is None:
        return starts, ends, None
    text = str(request.until).strip()
    # 20211231 is a date, unless the readings are as large.
    if _NUMBER.fullmatch(text) and not (are_compact_dates([text]) and starts.max() < 100_000):
        return starts, ends, float(text)
    until = read_until(text, request.dates).replace(tzinfo=None)
    if start.calendar:
        return starts, ends, until_as_period(until, start, start.calendar, messages)
    return starts, ends, until_as_day_number(until, start, starts, ends, table.day_numbers, messages)


def _read_dates(
    table: Table,
    start: FileColumn,
    end: FileColumn,
    running: Flags,
    request: Request,
    messages: ReaderMessages,
) -> tuple[Floats, Floats, float | None]:
    """The starts, the ends and --until, in seconds since 1970."""
    pairs = zip(end.cells, running.tolist(), strict=True)
    ended = list(dict.fromkeys(cell for cell, is_running in pairs if not is_running))
    order = request.dates or infer_date_order([*start.distinct, *ended], messages)
    moments: dict[str, datetime.datetime] = {}
    for column, cells, role in ((start, start.distinct, "start"), (end, ended, "end")):
        for cell in cells:
            if (moment := parse_date(cell, order)) is None:
                raise table.cell_error(column, column.cells.index(cell), role, _why_not_a_date(cell))
            moments[cell] = moment
    if len({moment.tzinfo is None for cell, moment in moments.items() if ":" in cell}) > 1:
        raise InputError(
            f"only some of the dates in {start.mention} and {end.mention} have a time zone. Give all or none."
        )
    local = LocalTime(moments.values(), {start.zone, end.zone} - {""}, messages)
    cure = "Give every date a time and a zone."
    seconds = {cell: seconds_of(local.localise(moment, cure)) for cell, moment in moments.items()}
    starts, ends = (np.array([seconds.get(cell) for cell in each.cells], np.float64) for each in (start, end))
    if request.until is None:
        return starts, ends, None
    return starts, ends, seconds_of(_until_among_dates(start, local, request, messages))


def _why_not_a_date(cell: str) -> str:
    """The end of an error message that says why a cell is not a date, and how to correct it."""
    if is_missing(cell):
        return MISSING
    return f"is not a date{' in the order of the others' if is_date(cell) else ''}. Write it as {ISO_ADVICE}."


def _until_among_dates(
    start: FileColumn, local: LocalTime, request: Request, messages: ReaderMessages
) -> datetime.datetime:
    """The moment of --until, in the time zone of the file's dates. It may be a number in their calendar."""
    text = str(request.until).strip()
    is_a_number = bool(_NUMBER.fullmatch(text)) and not are_compact_dates([text])
    is_a_year = is_a_number and 1900 <= float(text) <= 2100
    calendar = start.calendar
    if calendar and is_a_number and not is_a_year and (until := calendar.moment_of(float(text))):
        messages.notes.append(f"--until was read as {calendar.name}, which gives {until}.")
        return until
    until = read_until(text, request.dates)
    if until.tzinfo and not local.is_known:
        messages.notes.append("--until has a time zone and the dates have none, so they were taken as UTC.")
    if until.tzinfo or not local.is_known:
        return until
    until = local.localise(until, f"Give --until with its zone, as in --until {until.isoformat()}+01:00.")
    messages.notes.append(f"--until was read in the time zone of the dates, as {until}.")
    return until
