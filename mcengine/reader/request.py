"""What the user asked for, checked before the file is opened."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass

from mcengine._util.status_words import code_of
from mcengine.errors import InputError

ColumnName = str | int
Codes = str | float | Iterable[str | float]
Moment = str | float | datetime.date

BLANK = "blank"  # the status code of an empty cell
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Coding:
    """The user's word on what marks a failure or a survivor."""

    flag: str
    codes: tuple[str, ...]
    uncut: str  # the value with its commas, which a remark or a heading may hold
    allows_blank: bool

    @classmethod
    def from_options(cls, event: Codes | None, censored: Codes | None) -> "Coding | None":
        both = event is not None and censored is not None
        if both and says(event, BLANK) == says(censored, BLANK):
            raise InputError("Give --event or --censored, not both: the codes not named mean the other.")
        names_events = censored is None or (both and says(censored, BLANK))
        flag, given = ("--event", event) if names_events else ("--censored", censored)
        if given is None:
            return None
        values = [str(value) for value in _several(given)]
        codes = tuple(code_of(part) for value in values for part in value.split(",") if part.strip())
        if not codes:
            raise InputError(f"{flag} needs a status code, as in {flag} 1.")
        return cls(flag, codes, ",".join(values), both or BLANK in codes)

    def names_survivors(self, name: str) -> bool:
        """Whether --censored was given this heading or sheet name."""
        return self.flag == "--censored" and code_of(name) == code_of(self.uncut)


@dataclass(frozen=True, kw_only=True)
class Request:
    time: ColumnName | None = None
    status: ColumnName | None = None
    coding: Coding | None = None
    count: ColumnName | None = None
    group: ColumnName | None = None
    start: ColumnName | None = None
    end: ColumnName | None = None
    upper: ColumnName | None = None  # if it is given, `time` names the lower bounds
    until: Moment | None = None
    dates: str | None = None
    where: tuple[str, ...] = ()
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}.")
        if self.dates not in (None, *DATE_ORDERS):
            raise InputError(f"--dates must be dmy, mdy or ymd, not {self.dates!r}.")
        if self.coding and self.all_failed:
            raise InputError(
                f"--status none says that every unit failed, so {self.coding.flag} cannot apply. Drop one."
            )
        if (self.start is None or says(self.start, "none")) != (self.end is None):
            raise InputError("--start and --end go together. Name both columns.")
        if self.end is not None and self.upper is not None:
            raise InputError("Give --lower with --upper, or --start with --end, not both.")
        if self.end is not None and self.time is not None:
            raise InputError("Give --time, or --start with --end, not both.")
        if self.end is None and (self.until is not None or self.dates is not None):
            flag = "--dates" if self.until is None else "--until"
            raise InputError(f"{flag} needs the columns of dates. Add --start COLUMN --end COLUMN.")

    @property
    def all_failed(self) -> bool:
        return says(self.status, "none")

    @property
    def as_list(self) -> bool | None:
        """Whether every number is a lifetime. None leaves that to the layout."""
        if self.time is None and self.end is None:
            return None
        return says(self.time, "all")

    def named_columns(self) -> dict[str, ColumnName]:
        """The roles that were given a column."""
        no_column = {
            "time": "all",
            "status": "none",
            "count": "none",
            "start": "none",
            "group": "",
            "end": "",
            "upper": "",
        }
        asked = {role: getattr(self, role) for role in no_column}
        return {
            "lower" if role == "time" and self.upper is not None else role: name
            for role, name in asked.items()
            if name is not None and not (no_column[role] and says(name, no_column[role]))
        }


def says(option: object, word: str) -> bool:
    return isinstance(option, str) and option.strip().casefold() == word


def conditions(where: str | Iterable[str] | None) -> tuple[str, ...]:
    given = () if where is None else tuple(_several(where))
    for condition in given:
        if not isinstance(condition, str) or "=" not in condition[1:]:
            raise InputError(f"--where takes COLUMN=VALUE, as in --where site=north, not {condition!r}.")
    return tuple(map(str, given))


def _several(given: object) -> list[object]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
