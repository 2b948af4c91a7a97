"""Place the date of --until among starts and ends that are numbers."""

import datetime

import numpy as np

from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.reader.calendars import BUSINESS_DAYS, DAY_NUMBERS, SPREADSHEET, STATA_AND_SAS, Calendar
from mcengine.reader.table import Account, Column

# Records that have been silent for this many days before --until are not counted from the assumed origin.
_LONGEST_SILENCE = 20 * 365


def until_as_period(until: datetime.datetime, start: Column, calendar: Calendar, account: Account) -> float:
    """The number of the week, month, quarter, half-year or year in which `until` lies."""
    if calendar.unit == BUSINESS_DAYS:
        raise InputError(
            f"{start.mention} counts business days, by a calendar that is not in the file. "
            "Give --until as the number of a business day."
        )
    number = calendar.number_of(until)
    account.notes.append(f"The dates are whole {calendar.unit}, and --until lies in number {number:g}.")
    return number


def until_as_day_number(
    until: datetime.datetime, start: Column, starts: Floats, ends: Floats, usual: Calendar, account: Account
) -> float:
    """The day number of `until`, when nothing but the kind of file tells from which day the numbers count.

    `usual` is the calendar of that kind of file. It is checked against the distance from the last record to
    `until`. `ends` is NaN for a unit that is still running.
    """
    calendar = usual
    if usual == STATA_AND_SAS and np.median(starts) > max(30_000, usual.number_of(until)):
        calendar = SPREADSHEET  # They were imported from one, since as Stata's days they lie after 2042.
    number = calendar.number_of(until)
    silence = number - max(starts.max(), np.nanmax(ends, initial=-np.inf))
    choices = "; ".join(f"{each.number_of(until):.10g} for {each.name}" for each in DAY_NUMBERS)
    cure = f"Give --until as a number on their scale. If they are day numbers, that is {choices}."

    earliest = -20_000 if calendar == STATA_AND_SAS else 20_000
    is_in_range = ((starts > earliest) & (starts < 60_000)).all()
    if not is_in_range or (silence > _LONGEST_SILENCE and np.isnan(ends).any()):
        raise InputError(f"{start.mention} holds numbers, and the file does not say what they count. {cure}")
    account.notes.append(f"The starts and ends were read as {calendar.name}.")
    # A later origin fits too if it would leave --until after the last record.
    rivals = [each for each in DAY_NUMBERS if 0 < (each.origin - calendar.origin).days <= silence]
    if rivals:
        account.doubts.append(
            f"the starts and ends were read as {calendar.name}, which puts --until {silence / 365.25:.0f} "
            f"years after the last of them. They may count from another day. {cure}"
        )
    return number
