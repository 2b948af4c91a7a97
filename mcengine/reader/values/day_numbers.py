"""Convert the date of --since or --until to a number, for files that number their days or periods."""

import datetime

import numpy as np

from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.reader.calendars import BUSINESS_DAYS, DAY_NUMBERS, SPREADSHEET, STATA_AND_SAS, Calendar
from mcengine.reader.table import FileColumn, ReaderMessages

# If the last record lies more days than this before --until, the assumed origin must be wrong.
_LONGEST_GAP = 20 * 365


def as_period(
    flag: str, date: datetime.datetime, start: FileColumn, calendar: Calendar, messages: ReaderMessages
) -> float:
    """The number of the week, month, quarter, half-year or year in which `date` lies."""
    if calendar.unit == BUSINESS_DAYS:
        raise InputError(
            f"{start.mention} counts business days, by a calendar that is not in the file. "
            f"Give {flag} as the number of a business day."
        )
    number = calendar.number_of(date)
    messages.notes.append(f"The dates are whole {calendar.unit}, and {flag} lies in number {number:g}.")
    return number


def as_day_number(
    flag: str,
    date: datetime.datetime,
    start: FileColumn,
    starts: Floats,
    ends: Floats,
    usual: Calendar,
    messages: ReaderMessages,
) -> float:
    """The day number of `date`, when the file does not say from which day its numbers count.

    `usual` is the usual calendar for this kind of file. It is accepted only if it puts the last record
    plausibly close to `date`. `ends` is NaN for a unit that is still running.
    """
    calendar = usual
    if usual == STATA_AND_SAS and np.median(starts) > max(30_000, usual.number_of(date)):
        calendar = SPREADSHEET  # As Stata's days they would lie after 2042, so they were imported.
    number = calendar.number_of(date)
    gap = number - max(starts.max(), np.nanmax(ends, initial=-np.inf))
    choices = "; ".join(f"{each.number_of(date):.10g} for {each.name}" for each in DAY_NUMBERS)
    cure = f"Give {flag} as a number on their scale. If they are day numbers, that is {choices}."

    earliest = -20_000 if calendar == STATA_AND_SAS else 20_000
    is_in_range = ((starts > earliest) & (starts < 60_000)).all()
    if not is_in_range or (gap > _LONGEST_GAP and np.isnan(ends).any()):
        raise InputError(f"{start.mention} holds numbers, and the file does not say what they count. {cure}")
    messages.notes.append(f"The starts and ends were read as {calendar.name}.")
    # A calendar with a later origin is plausible too, if --until still comes after the last record in it.
    alternatives = [each for each in DAY_NUMBERS if 0 < (each.origin - calendar.origin).days <= gap]
    if alternatives:
        messages.doubts.append(
            f"the starts and ends were read as {calendar.name}, which puts {flag} {gap / 365.25:.0f} "
            f"years after the last of them. They may count from another day. {cure}"
        )
    return number
