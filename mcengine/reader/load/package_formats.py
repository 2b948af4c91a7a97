"""Tell from a variable's display format whether its numbers are dates or durations.

SAS, Stata and SPSS store both as plain numbers. pyreadstat converts only some of the formats, and reduces a
duration to a time of day, so it is asked for the numbers.
"""

import re
from decimal import Decimal
from typing import NamedTuple

from mcengine.reader.calendars import BUSINESS_DAYS, SPSS, Calendar, from_1960


class TimeFormat(NamedTuple):
    """How a variable stores and displays time.

    `is_clock` is True if the format shows no date, so that the numbers may be durations. `shows_time` is True
    if it shows the time of day.
    """

    calendar: Calendar
    is_clock: bool = False
    shows_time: bool = False


_STATA_UNITS = {
    "d": "days",
    "w": "weeks",
    "m": "months",
    "q": "quarters",
    "h": "half-years",
    "y": "years",
    "b": BUSINESS_DAYS,
}
_STATA_CLOCK = re.compile(r"(?:H[Hh]|h[Hh]|MM|mm|SS|ss|\.s+|[ap]\.?m\.?|[AP]\.?M\.?|[!\\].|[^A-Za-z])+")

# The national formats of SAS begin with a language's code, as in EURDFDD and DEUDFDT.
_SAS_CLOCK = re.compile(r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|(?:[BE]|IS|ND)8601(?:T[MXZ]|LZ)|NLTIM(?:E|AP)")
_SAS_DATETIME = re.compile(
    r"DATETIME|DATEAMPM|MDYAMPM|DT(?:DATE|MONYY|WKDATX|YEAR|YYQC)|(?:[BE]|IS|ND)8601(?:D[NTXZ]|LX)"
    r"|NLDATM\w*|[A-Z]{3}DFDT"
)
_SAS_DATE = re.compile(
    r"DATE|DAY|DOWNAME|JULDAY|JULIAN|PDJUL[GI]|MONNAME|MONTH|MONYY|QTRR?|YEAR|YYMON|WEEKDA(?:TE|TX|Y)"
    r"|WORDDAT[EX]|(?:YY)?WEEK[UVW]|(?:DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|(?:[BE]|IS|ND)8601DA"
    r"|NLDATE\w*|[A-Z]{3}DF(?:DD|DE|DN|DWN|MN|MY|WDX|WKX)|MINGUO|NENGO|HDATE|HEBDATE"
)


def stata_format(name: str) -> TimeFormat | None:
    """The meaning of a format such as %td, %tdnn/dd/CCYY or %tcHH:MM. None if it shows plain numbers."""
    found = re.fullmatch(r"%-?(?:t([cCdwmqhyb])|d)(.*)", name)
    if not found:
        return None
    letter = found[1] or "d"
    if letter in "cC":  # %tC also counts the leap seconds, of which there have been 27.
        return TimeFormat(from_1960("milliseconds"), bool(_STATA_CLOCK.fullmatch(found[2])), shows_time=True)
    return TimeFormat(from_1960(_STATA_UNITS[letter]))


def sas_format(name: str) -> TimeFormat | None:
    """The meaning of a format such as DATE9., DATETIME20. or TIME8. None if it shows plain numbers."""
    name = _without_width(name)
    if _SAS_CLOCK.fullmatch(name):
        return TimeFormat(from_1960("seconds"), is_clock=True, shows_time=True)
    if _SAS_DATETIME.fullmatch(name):
        return TimeFormat(from_1960("seconds"), shows_time=True)
    return TimeFormat(from_1960("days")) if _SAS_DATE.fullmatch(name) else None


def spss_format(name: str) -> TimeFormat | None:
    """The meaning of a format such as ADATE10 or DTIME14. None for others, such as WKDAY, which is 1 to 7."""
    name = _without_width(name)
    if name in ("TIME", "DTIME", "MTIME"):
        return TimeFormat(SPSS, is_clock=True, shows_time=True)
    if name in ("DATETIME", "YMDHMS"):
        return TimeFormat(SPSS, shows_time=True)
    is_date = name in ("DATE", "ADATE", "EDATE", "JDATE", "SDATE", "MOYR", "QYR", "WKYR")
    return TimeFormat(SPSS) if is_date else None


def _without_width(name: str) -> str:
    return name.strip().upper().rstrip("0123456789.")


def clock_text(seconds: float) -> str:
    """A duration as hours:minutes:seconds, with as many hours as it has."""
    all_minutes, rest = divmod(Decimal(f"{abs(seconds):.9f}"), 60)
    hours, minutes = divmod(int(all_minutes), 60)
    sign = "-" if seconds < 0 else ""
    return f"{sign}{hours:02}:{minutes:02}:{rest:012.9f}".rstrip("0").removesuffix(".")
