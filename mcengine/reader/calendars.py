"""How spreadsheets and statistical packages store a date as a number."""

import datetime
from typing import NamedTuple

from mcengine.reader.units import SECONDS_IN

_PERIODS_IN_A_YEAR = {"weeks": 52, "months": 12, "quarters": 4, "half-years": 2, "years": 1}
BUSINESS_DAYS = "business days"


class Calendar(NamedTuple):
    """A convention that stores a date as the number of `unit`s since `origin`. Messages use `name`."""

    unit: str
    origin: datetime.datetime
    name: str

    @property
    def counts_periods(self) -> bool:
        """Whether a number stands for a period, such as a month, which has no fixed length in days."""
        return self.unit in _PERIODS_IN_A_YEAR or self.unit == BUSINESS_DAYS

    def number_of(self, moment: datetime.datetime) -> float:
        """The number that stands for a moment, or for the period in which it lies."""
        if self.unit not in _PERIODS_IN_A_YEAR:
            return (moment - self.origin).total_seconds() / SECONDS_IN[self.unit]
        if self.unit == "years":
            return moment.year
        periods = _PERIODS_IN_A_YEAR[self.unit]
        if self.unit == "weeks":  # Stata's last week of a year has eight or nine days.
            within_year = min((moment.timetuple().tm_yday - 1) // 7, periods - 1)
        else:
            within_year = (moment.month - 1) * periods // 12
        return (moment.year - self.origin.year) * periods + within_year

    def moment_of(self, number: float) -> datetime.datetime | None:
        """The moment that a number of days or seconds stands for. None if it is past the year 9999."""
        try:
            return self.origin + datetime.timedelta(**{self.unit: number})
        except OverflowError:
            return None


def from_1960(unit: str) -> Calendar:
    """The calendar of Stata or SAS that counts the given unit from 1 January 1960."""
    return Calendar(unit, datetime.datetime(1960, 1, 1), f"{unit} from 1960, as in Stata and SAS")


SPREADSHEET = Calendar("days", datetime.datetime(1899, 12, 30), "a spreadsheet's day numbers, from 1900")
SPREADSHEET_1904 = Calendar("days", datetime.datetime(1904, 1, 1), "a spreadsheet's day numbers, from 1904")
STATA_AND_SAS = from_1960("days")
R_AND_PYTHON = Calendar("days", datetime.datetime(1970, 1, 1), "days from 1970, as in R")
SPSS = Calendar("seconds", datetime.datetime(1582, 10, 14), "seconds from 1582, as in SPSS")

DAY_NUMBERS = (SPREADSHEET, SPREADSHEET_1904, STATA_AND_SAS, R_AND_PYTHON)

# A clock's format may show a duration or a whole timestamp. A number of days below this is a duration.
LONGEST_CLOCK_DAYS = 10_000
