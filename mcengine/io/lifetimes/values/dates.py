"""Lifetimes as the span from each unit's start to its end."""

import datetime
import re
from collections.abc import Iterable

import numpy as np

from mcengine._status_words import CENSORED_WORDS, code_of
from mcengine._types import Flags, Floats
from mcengine.errors import InputError
from mcengine.io.lifetimes.cells import (
    are_compact_dates,
    is_date,
    is_missing,
    mostly,
    mostly_numbers,
    rough_value,
)
from mcengine.io.lifetimes.headings import meaning, words_of
from mcengine.io.lifetimes.request import Moment, Request
from mcengine.io.lifetimes.table import Account, Column, Table, listed, shown, spread
from mcengine.io.lifetimes.units import SECONDS_IN
from mcengine.io.lifetimes.values.numbers import read_numbers, refuse_first

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_WRITTEN = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?:[-/., ]+|(?=[a-z]))"
    r"(?P<b>\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?(?:[-/., ]+|(?<=[a-z]))(?P<c>\d{4}|\d\d?)\.?"
    r"(?:(?:,? +|[t:])(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?)"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|[+-]\d\d:?\d\d)?)?"
)
_EPOCH = datetime.datetime(1970, 1, 1)
_DAY = SECONDS_IN["days"]
_SERIAL_OF_EPOCH = 25_569
# Databases end a running unit in 2099 or 9999.
_NEVER = (datetime.datetime(2099, 1, 1) - _EPOCH).total_seconds()
_ISO = "year-month-day, as in 2021-12-31"
_CALENDAR_WORDS = frozenset(
    {"installed", "removed", "commissioned", "start", "end", "on", "off", "from", "to"}
)


def holds_dates(column: Column) -> bool:
    sample = [cell for cell in spread(column.cells) if not is_missing(cell)]
    if meaning(column.heading) == "date" or mostly(is_date, sample):
        return True
    if len(sample) > 2 and are_compact_dates(sample):
        return True
    # A spreadsheet's day numbers, from 1982 to 2064.
    is_serial = bool(sample) and all(30_000 < rough_value(cell) < 60_000 for cell in sample)
    return (
        is_serial
        and bool(_CALENDAR_WORDS & set(words_of(column.heading)))
        and meaning(column.heading) != "time"
    )


def advice_on_dates(columns: list[Column]) -> str:
    """Name the flags for a file of dates. Columns are named only where their order shows which is which."""
    if len(columns) < 2:
        return "A lifetime needs a start and an end: give both columns with --start and --end."
    if len(columns) == 2:
        for start, end in (columns, columns[::-1]):
            if _precedes(start, end):
                until = " --until DATE (when the records end)" * any(map(_is_open, end.distinct))
                return (
                    f"For the days between the dates, add --start {start.argument} --end "
                    f"{end.argument}{until}."
                )
    names = listed([column.mention for column in columns])
    return f"For the days between two dates, add --start COLUMN --end COLUMN, from {names}."


def _precedes(start: Column, end: Column) -> bool:
    pairs = [
        pair for pair in zip(spread(start.cells), spread(end.cells), strict=True) if not _is_open(pair[1])
    ]
    for order in ("dmy", "mdy"):
        moments = [[_seconds(cell, order) or rough_value(cell) for cell in pair] for pair in pairs]
        if moments and all(first <= last for first, last in moments) and any(a < b for a, b in moments):
            return True
    return False


def _is_open(cell: str) -> bool:
    """An end that has not come. 'Unknown' and an error such as #REF! may hide one that has."""
    code = code_of(cell)
    if is_missing(cell):
        return not re.match(r"[?#]|unknown|missing|not ", code) or code == "#n/a"
    return code in ("open", "ongoing", "active", "in service") or (
        len(code) > 4 and code in CENSORED_WORDS - {"withdrawn"}
    )


def open_ends(end: Column) -> Flags:
    cells = set(filter(_is_open, end.distinct))
    return np.fromiter(map(cells.__contains__, end.cells), bool, len(end.cells))


def read_spans(
    table: Table, start: Column, end: Column, request: Request, account: Account
) -> tuple[Floats, Flags]:
    """The times, and which units were still running at the last look."""
    running = open_ends(end)
    are_readings = mostly_numbers(start.cells) and not are_compact_dates(spread(start.cells))
    read = _read_readings if are_readings else _read_dates
    starts, ends, until = read(table, start, end, running, request, account)

    refuse_first(
        table, end, ends < starts, "end", "lies before its start. Correct it, or check --start and --end."
    )
    if until is None:
        never = running if are_readings else running | (ends >= _NEVER)
        last_look = "READING" if are_readings else "DATE"
        refuse_first(
            table,
            end,
            never,
            "end",
            f"shows a unit that is still running. Add --until {last_look}, for when the records end.",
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
        account.notes.append(
            f"Censored at --until {request.until}: {running.sum():,} with no end, {late.sum():,} "
            "with a later one."
        )
        ends = np.where(running | late, until, ends)
        running = running | late
    unit = "span" if are_readings else "days"
    account.notes.append(f"Each time is the {unit} from {start.mention} to {end.mention}.")
    return (ends - starts) / (1 if are_readings else _DAY), running


def _read_readings(
    table: Table, start: Column, end: Column, running: Flags, request: Request, account: Account
) -> tuple[Floats, Floats, float | None]:
    """Readings of an hour meter, say, or a spreadsheet's day numbers."""
    starts = read_numbers(table, start, start.cells, "start", request.decimal, account)
    cells = [
        "0" if is_running else cell for cell, is_running in zip(end.cells, running.tolist(), strict=True)
    ]
    ends = read_numbers(table, end, cells, "end", request.decimal, account)
    for column, values, role in ((start, starts, "start"), (end, ends, "end")):
        refuse_first(
            table, column, np.isinf(values), role, "is infinite. Correct it; a running unit has no end."
        )
    ends = np.where(running, np.nan, ends)
    if request.until is None or re.fullmatch(r"-?\d+(\.\d*)?", str(request.until)):
        return starts, ends, None if request.until is None else float(str(request.until))
    if not ((starts > 20_000) & (starts < 60_000)).all():
        raise InputError(f"{start.mention} holds numbers, so --until must be one too, not {request.until}.")
    account.notes.append("The starts and ends were read as a spreadsheet's day numbers, from 1900.")
    return starts, ends, _read_until(request.until, request.dates) / _DAY + _SERIAL_OF_EPOCH


def _read_dates(
    table: Table, start: Column, end: Column, running: Flags, request: Request, account: Account
) -> tuple[Floats, Floats, float | None]:
    ended = [cell for cell in end.distinct if not _is_open(cell)]
    order = request.dates or _order_of([*start.distinct, *ended], account)
    moments = {cell: _seconds(cell, order) for cell in (*start.distinct, *ended)}
    for column, cells, role in ((start, start.distinct, "start"), (end, ended, "end")):
        for cell in cells:
            if moments[cell] is None:
                fault = (
                    "is missing. Fill it in, or delete the row."
                    if is_missing(cell)
                    else (
                        f"is not a date{' in the order of the others' * is_date(cell)}. Write it as {_ISO}."
                    )
                )
                raise table.refusal(column, column.cells.index(cell), role, fault)
    zoned = {
        bool(re.search(r":\d\d(\.\d+)? ?(?i:z|utc|[+-]\d\d:?\d\d)$", cell)) for cell in moments if ":" in cell
    }
    if len(zoned) > 1:
        raise InputError(
            f"only some of the dates in {start.mention} and {end.mention} have a time zone. Give all or none."
        )
    starts, ends = (
        np.array([moments.get(cell) for cell in column.cells], np.float64) for column in (start, end)
    )
    return starts, ends, None if request.until is None else _read_until(request.until, request.dates)


def _read_until(until: Moment, order: str | None) -> float:
    text = str(until).strip()
    readings = {_seconds(text, each) for each in ([order] if order else ["dmy", "mdy"])} - {None}
    if len(readings) != 1:
        fault = "could have the day or the month first" if readings else "is not a date"
        raise InputError(f"--until {text} {fault}. Write it as {_ISO}.")
    return readings.pop() or 0.0


def _order_of(cells: Iterable[str], account: Account) -> str:
    """Day first or month first, as the dates themselves prove."""
    doubtful = None
    for cell in cells:
        if re.match(r"\d\d?[-/. ]+\d", cell):
            day_first, month_first = _seconds(cell, "dmy"), _seconds(cell, "mdy")
            if (day_first is None) != (month_first is None):
                first = "month" if day_first is None else "day"
                account.notes.append(f"Dates were read with the {first} first, as {shown(cell)} shows.")
                return "mdy" if day_first is None else "dmy"
            doubtful = doubtful or (cell if day_first != month_first else None)
    if doubtful:
        raise InputError(
            f"in dates such as {shown(doubtful)} the day or the month may come first. "
            "Add --dates dmy or --dates mdy."
        )
    return "dmy"


def _seconds(cell: str, order: str) -> float | None:
    """Since 1970. `order` counts only where neither a month's name nor a year of four digits settles it."""
    try:
        is_iso = re.match(r"\d{4}-\d\d-\d\d(?:$|[T ]\d)|\d{8}$", cell) and not cell.endswith(("M", "m", "C"))
        moment = datetime.datetime.fromisoformat(
            re.sub(r"(?<=[T ])(?=\d:)", "0", cell) if is_iso else _as_iso(cell, order)
        )
    except ValueError:
        return None
    return (
        moment.replace(tzinfo=None) - _EPOCH - (moment.utcoffset() or datetime.timedelta())
    ).total_seconds()


def _as_iso(cell: str, order: str) -> str:
    found = _WRITTEN.fullmatch(cell.casefold())
    if not found:
        raise ValueError(cell)
    first, second, third = found["a"], found["b"], found["c"]
    if first.isalpha():
        order = "mdy"
    elif len(first) == 4:
        order = "ymd"
    elif second.isalpha() and order == "mdy":
        order = "dmy"
    part = dict(zip(order, (first, second, third), strict=True))
    month = _MONTHS.index(part["m"][:3]) + 1 if part["m"].isalpha() else int(part["m"])
    if len(part["y"]) not in (2, 4):
        raise ValueError(cell)
    year = int(part["y"]) + (0 if len(part["y"]) == 4 else 1900 if part["y"] >= "69" else 2000)
    hour, _, rest = (found["clock"] or "0:00").partition(":")
    hours = int(hour) % 12 + 12 * (found["half"] == "pm") if found["half"] else int(hour)
    zone = {"z": "Z", "utc": "Z"}.get(found["zone"], found["zone"] or "")
    return f"{year:04}-{month:02}-{int(part['d']):02}T{hours:02}:{rest}{zone}"
