"""The user's options for reading a file, checked for consistency before the file is opened."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, replace

from mcengine._util.status_words import code_of
from mcengine.errors import InputError

ColumnName = str | int
Codes = str | float | Iterable[str | float]
Moment = str | float | datetime.date

BLANK = "blank"  # the status code of an empty cell
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class StatusCoding:
    """The codes that the user gave to a flag. After --event or --censored, the others mean the opposite."""

    flag: str  # "--event", "--censored" or "--left"
    codes: tuple[str, ...]
    unsplit: str  # the value before it was split at commas, since a remark or a heading may contain one
    allows_blank: bool

    @classmethod
    def from_options(cls, event: Codes | None, censored: Codes | None) -> "StatusCoding | None":
        """The coding that the two options give, or None if neither was given.

        Both may be given only if one of them is "blank", which says that empty cells are deliberate.
        """
        both = event is not None and censored is not None
        if both and is_keyword(event, BLANK) == is_keyword(censored, BLANK):
            raise InputError("Give --event or --censored, not both: the codes not named mean the other.")
        names_events = censored is None or (both and is_keyword(censored, BLANK))
        flag, option = ("--event", event) if names_events else ("--censored", censored)
        if option is None:
            return None
        coding = cls.of(flag, option)
        return replace(coding, allows_blank=True) if both else coding

    @classmethod
    def of(cls, flag: str, option: Codes) -> "StatusCoding":
        """The codes that were given to one flag."""
        values = [str(value) for value in _as_list(option)]
        codes = tuple(code_of(part) for value in values for part in value.split(",") if part.strip())
        if not codes:
            raise InputError(f"{flag} needs a status code, as in {flag} 1.")
        return cls(flag, codes, ",".join(values), BLANK in codes)

    def names_survivors(self, name: str) -> bool:
        """Whether --censored was given this heading or sheet name."""
        return self.flag == "--censored" and code_of(name) == code_of(self.unsplit)


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of `read_lifetimes`. None means that the choice is to be inferred from the file."""

    time: ColumnName | None = None
    status: ColumnName | None = None
    coding: StatusCoding | None = None
    count: ColumnName | None = None
    group: ColumnName | None = None
    start: ColumnName | None = None
    end: ColumnName | None = None
    upper: ColumnName | None = None  # if it is given, `time` names the lower bounds
    entry: ColumnName | None = None
    left: StatusCoding | None = None
    mode: ColumnName | None = None
    system: ColumnName | None = None
    since: Moment | None = None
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
        if (coding := self.coding or self.left) and self.all_failed:
            raise InputError(
                f"--status none says that every unit failed, so {coding.flag} cannot apply. Drop one."
            )
        if self.left and self.coding and self.coding.flag == "--censored":
            for code in set(self.left.codes) & set(self.coding.codes):
                raise InputError(
                    f"--left and --censored both name {code}. Keep --censored for the survivors."
                )
        if self.system is not None and (self.upper is not None or self.left):
            raise InputError(
                "--system needs the exact age at each repair, so "
                f"{'--left' if self.left else '--lower and --upper'} cannot apply. Name the ages with "
                "--time, or drop --system."
            )
        self._check_dates()

    def _check_dates(self) -> None:
        """Refuse flags for dates that are incomplete, or that compete with other sources of the times."""
        has_start = self.start is not None and not is_keyword(self.start, "none")
        if self.end is not None and self.upper is not None:
            raise InputError("Give --lower with --upper, or --start with --end, not both.")
        if self.upper is None and has_start != (self.end is not None):
            raise InputError(
                "--start and --end go together. Name both columns; or, for ages at entry, use --entry."
            )
        if self.end is not None and self.time is not None:
            raise InputError("Give --time, or --start with --end, not both.")
        for flag, value in (("--until", self.until), ("--since", self.since), ("--dates", self.dates)):
            if value is not None and not has_start:
                columns = "--start COLUMN --end COLUMN" if self.upper is None else "--start COLUMN"
                raise InputError(f"{flag} needs the columns of dates. Add {columns}.")
        if self.until is not None and self.upper is not None:
            raise InputError(
                "With --lower and --upper, a survivor is censored at its lower bound, when it was last seen "
                "working. Drop --until."
            )

    @property
    def all_failed(self) -> bool:
        """Whether the user said, with --status none, that no time is censored."""
        return is_keyword(self.status, "none")

    @property
    def as_list(self) -> bool | None:
        """Whether the user said that every number is a lifetime. None if the layout must decide that."""
        if self.time is None and self.end is None:
            return None
        return is_keyword(self.time, "all")

    def named_columns(self) -> dict[str, ColumnName]:
        """The name of the column for each role for which the user named one."""
        # For some roles, a special word says that no column has the role.
        no_column = {"time": "all", "status": "none", "count": "none", "start": "none", "system": "one"}
        named: dict[str, ColumnName] = {}
        for role in (*no_column, "group", "end", "upper", "entry", "mode"):
            name = getattr(self, role)
            if name is None or (role in no_column and is_keyword(name, no_column[role])):
                continue
            named["lower" if role == "time" and self.upper is not None else role] = name
        return named


def is_keyword(option: object, word: str) -> bool:
    """Whether an option's value is a special word such as "none", ignoring case and surrounding spaces."""
    return isinstance(option, str) and option.strip().casefold() == word


def checked_conditions(where: str | Iterable[str] | None) -> tuple[str, ...]:
    """The conditions of --where as a tuple, each checked to have the form COLUMN=VALUE."""
    texts = () if where is None else tuple(_as_list(where))
    for condition in texts:
        if not isinstance(condition, str) or "=" not in condition[1:]:
            raise InputError(f"--where takes COLUMN=VALUE, as in --where site=north, not {condition!r}.")
    return tuple(map(str, texts))


def _as_list(option: object) -> list[object]:
    """The values of an option that takes either one value or several."""
    return list(option) if isinstance(option, Iterable) and not isinstance(option, str) else [option]
