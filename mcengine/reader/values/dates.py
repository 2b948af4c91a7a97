"""Read cells as dates, whichever way they are written."""

import datetime
import re
from collections.abc import Iterable

from mcengine.errors import InputError
from mcengine.reader.table import ReaderMessages, in_quotes

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_WRITTEN = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?:[-/., ]+|(?=[a-z]))"
    r"(?P<b>\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?(?:[-/., ]+|(?<=[a-z]))(?P<c>\d{4}|\d\d?)\.?"
    r"(?:(?:,? +|[t:])(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?)"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|[+-]\d\d:?\d\d)?)?"
)
_EPOCH = datetime.datetime(1970, 1, 1)
ISO_ADVICE = "year-month-day, as in 2021-12-31"


def read_date_option(flag: str, text: str, order: str | None) -> datetime.datetime:
    """The date that --since or --until gives. Without an `order`, an ambiguous day and month are refused."""
    orders = [order] if order else ["dmy", "mdy"]
    readings = {moment for each in orders if (moment := parse_date(text, each))}
    if len(readings) != 1:
        fault = "could have the day or the month first" if readings else "is not a date"
        raise InputError(f"{flag} {text} {fault}. Write it as {ISO_ADVICE}.")
    return readings.pop()


def infer_date_order(cells: Iterable[str], messages: ReaderMessages) -> str:
    """ "dmy" or "mdy", from the first date that is valid in only one order. Ambiguous dates are refused."""
    doubtful = None
    for cell in cells:
        if re.match(r"\d\d?[-/. ]+\d", cell):
            day_first, month_first = parse_date(cell, "dmy"), parse_date(cell, "mdy")
            if (day_first is None) != (month_first is None):
                first = "month" if day_first is None else "day"
                messages.notes.append(f"Dates were read with the {first} first, as {in_quotes(cell)} shows.")
                return "mdy" if day_first is None else "dmy"
            if doubtful is None and day_first != month_first:
                doubtful = cell
    if doubtful:
        raise InputError(
            f"in dates such as {in_quotes(doubtful)} the day or the month may come first. "
            "Add --dates dmy or --dates mdy."
        )
    return "dmy"


def parse_date(cell: str, order: str) -> datetime.datetime | None:
    """The date and time in a cell, or None if there is none.

    `order` matters only where neither a month's name nor a leading year of four digits settles it.
    """
    try:
        is_iso = re.match(r"\d{4}-\d\d-\d\d(?:$|[T ]\d)|\d{8}$", cell) and not cell.endswith(("M", "m", "C"))
        return datetime.datetime.fromisoformat(
            re.sub(r"(?<=[T ])(?=\d:)", "0", cell) if is_iso else _as_iso(cell, order)
        )
    except ValueError:
        return None


def seconds_of(moment: datetime.datetime) -> float:
    """The seconds since 1970. A moment with no time zone counts as UTC."""
    offset = moment.utcoffset() or datetime.timedelta()
    return (moment.replace(tzinfo=None) - _EPOCH - offset).total_seconds()


def _as_iso(cell: str, order: str) -> str:
    """Rewrite a date such as "3 Jan 21 2:30 pm" in ISO 8601 form. Raises ValueError if it is not a date."""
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
    year = int(part["y"])
    if len(part["y"]) == 2:
        year += 1900 if part["y"] >= "69" else 2000  # the POSIX convention
    hour, _, rest = (found["clock"] or "0:00").partition(":")
    hours = int(hour)
    if found["half"]:
        hours = hours % 12 + (12 if found["half"] == "pm" else 0)
    zone = {"z": "Z", "utc": "Z"}.get(found["zone"], found["zone"] or "")
    return f"{year:04}-{month:02}-{int(part['d']):02}T{hours:02}:{rest}{zone}"
