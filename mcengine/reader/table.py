"""What the stages of reading hand to each other, and how messages refer to it."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, TypeVar

from mcengine._util import limits
from mcengine._util.text import join_at_most
from mcengine.errors import InputError
from mcengine.reader.calendars import SPREADSHEET, Calendar

Row = tuple[str, ...]
Item = TypeVar("Item")

BLANKS = " "  # the delimiter of a table whose cells are set apart by any white space
MAX_TITLE_ROWS = 1000


class StoredNumber(str):
    """A number that the file holds as a number, so that its point is surely a decimal point."""

    __slots__ = ()


class NumberWithSuffix(StoredNumber):
    """A stored number whose format shows some text after it, such as a unit."""

    suffix = ""


class Uncalculated(str):
    """The text of a formula that has no saved value."""

    __slots__ = ()


class CodedMissing(str):
    """A missing value with a code, and perhaps a label: .a in Stata, .A in SAS, or user-missing in SPSS."""

    label = ""

    @classmethod
    def of(cls, code: str, label: str) -> "CodedMissing":
        cell = cls(f"{code} (missing: {label})" if label else f"{code} (missing)")
        cell.label = label
        return cell


class Merge(NamedTuple):
    """A range of merged cells. Rows count from 1 and columns from 0, and both ends are included."""

    top: int
    left: int
    bottom: int
    right: int


class MergedCells(NamedTuple):
    """The positions of the rows in which a column's cell lies under a merged cell."""

    from_above: set[int]
    from_the_left: set[int]
    hiding_a_value: set[int]  # the cell has a value of its own, which the sheet does not show
    without_a_row: set[int]  # the row holds nothing else, and so is not in the table


@dataclass
class Account:
    """What the user is told: the assumptions made, and the doubts that are given as warnings."""

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


class Skipped(NamedTuple):
    position: int
    text: str
    kind: Literal["title", "footer", "comment"]

    @property
    def words(self) -> str:
        """The text without the signs that make it a comment or a rule."""
        return self.text.strip('#%/ \t"-=:')


@dataclass
class Grid:
    """The rows of a file that are neither empty nor comments, with titles and footers still in."""

    rows: list[Row]
    positions: list[int]
    comments: dict[int, Row] = field(default_factory=dict)
    delimiter: str | None = None  # None for a workbook
    lines: list[str] = field(default_factory=list)  # the text of each row
    asides: dict[str, dict[int, str]] = field(default_factory=dict)  # by name, then by position
    merges: list[Merge] = field(default_factory=list)  # the value of each is in its first cell alone
    day_numbers: Calendar = SPREADSHEET

    @property
    def row_word(self) -> str:
        return "row" if self.delimiter is None else "line"

    def text(self, index: int) -> str:
        return " ".join((self.lines[index] if self.lines else " ".join(self.rows[index])).split())

    def quote(self, index: int) -> str:
        return f"{self.row_word} {self.positions[index]} ({shown(self.text(index))})"


@dataclass(eq=False)
class Column:
    """One column. Its cells are fetched on demand, since most columns are never used."""

    number: int
    heading: str
    fetch: Callable[[], list[str]]
    labels: dict[str, str] = field(default_factory=dict)  # the cell that stands for each stored code
    part_of: "Column | None" = None
    calendar: Calendar | None = None  # if the file stores the column as dates
    zone: str = ""  # the name of its time zone, if the file gives one
    merged: MergedCells | None = None
    shares_heading_of: int | None = None  # the number of a column whose heading is merged over this one

    @cached_property
    def cells(self) -> list[str]:
        return self.fetch()

    @cached_property
    def distinct(self) -> list[str]:
        return list(dict.fromkeys(self.cells))

    @cached_property
    def variety(self) -> int:
        """The number of different cells in a sample, which is quicker to find than `distinct`."""
        return len(set(spread(self.cells)))

    @property
    def whole(self) -> "Column":
        """The column before any rows were picked."""
        return self.part_of.whole if self.part_of else self

    @property
    def label(self) -> str:
        return self.heading or f"column {self.number}"

    @property
    def mention(self) -> str:
        return f"column {shown(self.heading)}" if self.heading else self.label

    @property
    def argument(self) -> str:
        """The column as one would type it after a flag."""
        typable = self.heading[:1].isalpha() and self.heading.casefold() not in ("none", "all")
        return shlex.quote(self.heading) if typable else str(self.number)

    @property
    def first_condition(self) -> str:
        """What one would type after --where for the rows that are like the first."""
        return shlex.quote(f"{self.heading or self.number}={self.cells[0]}")

    def take(self, rows: Sequence[int]) -> "Column":
        return replace(self, fetch=lambda: list(map(self.cells.__getitem__, rows)), part_of=self)


@dataclass
class Sheet:
    """A sheet of a workbook other than the one that is read."""

    title: str
    hidden: bool
    grid: Callable[[], Grid]


@dataclass
class Table:
    """The data rows by column, and all else that the file holds.

    `asides` are what the file attaches to single rows, such as comments and colours, made into columns.
    """

    columns: list[Column]
    positions: Sequence[int]
    row_word: str = "row"
    delimiter: str | None = None
    is_list: bool = False
    stacked_from: tuple[Column, ...] = ()  # a column of failures and one of survivors
    skipped: list[Skipped] = field(default_factory=list)
    asides: list[Column] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)  # what is there, but cannot be tied to a row
    day_numbers: Calendar = SPREADSHEET  # what dates that are plain numbers usually count, in such a file

    def place(self, index: int) -> str:
        return f"{self.row_word} {self.positions[index]}"

    def quote(self, line: Skipped) -> str:
        return f"{self.row_word} {line.position} ({shown(line.text)})"

    def refusal(self, column: Column, index: int, role: str, fault: str) -> InputError:
        cell = column.cells[index]
        if isinstance(cell, Uncalculated):
            fault = UNCALCULATED
        subject = f"the {role} {shown(cell)}" if cell else f"the {role}"
        return InputError(f"{self.place(index)}, {column.mention}: {subject} {fault}")

    def take(self, rows: Sequence[int]) -> "Table":
        return replace(
            self,
            columns=[column.take(rows) for column in self.columns],
            asides=[column.take(rows) for column in self.asides],
            positions=list(map(self.positions.__getitem__, rows)),
        )


UNCALCULATED = "is a formula with no saved value. Recalculate the file in a spreadsheet program and save it."


def spread(items: Sequence[Item], size: int = 300) -> Sequence[Item]:
    """About `size` items from all through a sequence."""
    return items[:: len(items) // size + 1]


def shown(text: str, length: int = 60) -> str:
    return repr(text if len(text) <= length else text[: length - 3] + "...")


def overview(columns: list[Column]) -> str:
    return join_at_most(
        [
            f"{column.number} {shown(column.heading)}"
            if column.heading
            else f"{column.number} (starting {shown(column.cells[0])})"
            for column in columns
        ],
        20,
    )


def too_many(what: str, cure: str = "Test a subsample.") -> InputError:
    return InputError(f"there are more {what} than the limit of {limits.MAX_N:,} units. {cure}")


def check_row_count(rows: int) -> None:
    if rows > limits.MAX_N + MAX_TITLE_ROWS:
        raise too_many("rows")
