"""The data structures that the reader's stages pass to each other, and helpers that cite them in messages.

Every cell is a string. The subclasses of `str` here record what a typed file knows about a cell beyond its
text.
"""

import shlex
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from mcengine._util import limits
from mcengine._util.text import join_at_most
from mcengine._util.types import Flags, Integers
from mcengine.errors import InputError
from mcengine.reader.calendars import SPREADSHEET, Calendar

Row = tuple[str, ...]
Item = TypeVar("Item")

WHITESPACE = " "  # the delimiter of a table whose cells are set apart by any white space
MAX_TITLE_ROWS = 1000

# Endings for the message of `Table.cell_error`.
MISSING = "is missing. Fill it in, or delete the row."
UNCALCULATED = "is a formula with no saved value. Recalculate the file in a spreadsheet program and save it."

WARRANTY_LAYOUT = (
    "Lay it out with the columns age, status and count. Give each cell of returns a row: its periods in "
    "service, 'failed', and the number returned. Give each shipment one more row: its age at the end of the "
    "chart, 'censored', and the number not returned. Then add --rounded up:failures, since a return in "
    "period k failed between the ages k - 1 and k."
)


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
        """The cell for a missing-value code and its label, which may be empty."""
        cell = cls(f"{code} (missing: {label})" if label else f"{code} (missing)")
        cell.label = label
        return cell


class MergedRange(NamedTuple):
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
class ReaderMessages:
    """What the user will be told: `notes` on the assumptions made, and `doubts`, which become warnings."""

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


class SkippedLine(NamedTuple):
    """A line or row that was not read as data, kept so that the doubts can examine it."""

    position: int
    text: str
    kind: Literal["title", "footer", "comment"]

    @property
    def words(self) -> str:
        """The text without the signs that make it a comment or a rule."""
        return self.text.strip('#%/ \t"-=:')


@dataclass
class CellGrid:
    """A file split into rows of cells, before its headings and data have been found.

    `rows` omits empty rows and comments, but still includes titles and footers.
    """

    rows: list[Row]
    positions: list[int]  # each row's line or row number in the file, from 1
    comments: dict[int, Row] = field(default_factory=dict)  # by position
    delimiter: str | None = None  # None for a workbook
    lines: list[str] = field(default_factory=list)  # the text of each row
    annotations: dict[str, dict[int, str]] = field(default_factory=dict)  # by name, then by position
    merges: list[MergedRange] = field(default_factory=list)  # the value of each is in its first cell alone
    day_numbers: Calendar = SPREADSHEET

    @property
    def row_word(self) -> str:
        """What messages call a row: "row" in a workbook, and "line" in text."""
        return "row" if self.delimiter is None else "line"

    def text(self, index: int) -> str:
        """The text of a row, with single spaces."""
        return " ".join((self.lines[index] if self.lines else " ".join(self.rows[index])).split())

    def quote(self, index: int) -> str:
        """A row's position and text, for a message."""
        return f"{self.row_word} {self.positions[index]} ({in_quotes(self.text(index))})"


@dataclass(eq=False)
class FileColumn:
    """One column of a file, with its `number` from 1 and its `heading`, which may be empty.

    The cells are fetched on demand, since most columns are never used.
    """

    number: int
    heading: str
    fetch: Callable[[], list[str]]
    labels: dict[str, str] = field(default_factory=dict)  # the cell that stands for each stored code
    part_of: "FileColumn | None" = None  # the column from which these rows were selected
    calendar: Calendar | None = None  # if the file stores the column as dates
    zone: str = ""  # the name of its time zone, if the file gives one
    merged: MergedCells | None = None
    shares_heading_of: int | None = None  # the number of a column whose heading is merged over this one

    @cached_property
    def cells(self) -> list[str]:
        return self.fetch()

    @cached_property
    def distinct(self) -> list[str]:
        """The different cells, in order of first appearance."""
        return list(dict.fromkeys(self.cells))

    @cached_property
    def distinct_texts(self) -> list[str]:
        """The different cells that do not begin with a digit. Among numbers it is quicker than `distinct`."""
        return list(dict.fromkeys([cell for cell in self.cells if not "0" <= cell < ":"]))

    @cached_property
    def indices(self) -> Integers:
        """The index in `distinct` of each row's cell."""
        index = {cell: place for place, cell in enumerate(self.distinct)}
        return np.fromiter(map(index.__getitem__, self.cells), np.int64, len(self.cells))

    def is_in(self, cells: Container[str]) -> Flags:
        """Which rows hold one of these cells."""
        return np.array([cell in cells for cell in self.distinct], bool)[self.indices]

    @cached_property
    def sampled_distinct_count(self) -> int:
        """The number of different cells in a sample of the rows, which is quicker to find than `distinct`."""
        return len(set(evenly_sampled(self.cells)))

    @property
    def whole(self) -> "FileColumn":
        """The column before any rows were selected."""
        return self.part_of.whole if self.part_of else self

    @property
    def label(self) -> str:
        """The heading, or "column 3" if there is none."""
        return self.heading or f"column {self.number}"

    @property
    def mention(self) -> str:
        """The column as a message refers to it: "column 'hours'" or "column 3"."""
        return f"column {in_quotes(self.heading)}" if self.heading else self.label

    @property
    def argument(self) -> str:
        """The column as one would type it after a flag."""
        typable = self.heading[:1].isalpha() and self.heading.casefold() not in ("none", "all")
        return shlex.quote(self.heading) if typable else str(self.number)

    @property
    def first_condition(self) -> str:
        """The argument of --where that selects the rows with the same value as the first row."""
        return shlex.quote(f"{self.heading or self.number}={self.cells[0]}")

    def take(self, rows: Sequence[int]) -> "FileColumn":
        """The column restricted to the rows with these indices."""
        return replace(self, fetch=lambda: list(map(self.cells.__getitem__, rows)), part_of=self)


@dataclass
class WorkbookSheet:
    """A sheet of a workbook. Its cells are read only when `grid` is called."""

    title: str
    hidden: bool
    grid: Callable[[], CellGrid]


@dataclass
class Table:
    """The data rows of a file by column, together with everything else that the file holds.

    `annotations` are what the file attaches to single rows, such as comments and colours, made into columns.
    `sheets` are the workbook's other sheets.
    """

    columns: list[FileColumn]
    positions: Sequence[int]
    row_word: str = "row"
    delimiter: str | None = None
    is_list: bool = False  # whether every number in the file is a lifetime
    stacked_from: tuple[FileColumn, ...] = ()  # the columns of failures and of survivors, if stacked
    skipped: list[SkippedLine] = field(default_factory=list)
    annotations: list[FileColumn] = field(default_factory=list)
    sheets: list[WorkbookSheet] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)  # things in a workbook that cannot be tied to rows
    day_numbers: Calendar = SPREADSHEET  # the usual calendar of this kind of file, for unformatted dates

    def place(self, index: int) -> str:
        """Where a data row is in the file, for a message: "line 12"."""
        return f"{self.row_word} {self.positions[index]}"

    def quote(self, line: SkippedLine) -> str:
        """A skipped line's position and text, for a message."""
        return f"{self.row_word} {line.position} ({in_quotes(line.text)})"

    def cell_error(self, column: FileColumn, index: int, role: str, fault: str) -> InputError:
        """The error for one bad cell. `fault` completes the sentence, as "is negative." would."""
        cell = column.cells[index]
        if isinstance(cell, Uncalculated):
            fault = UNCALCULATED
        subject = f"the {role} {in_quotes(cell)}" if cell else f"the {role}"
        return InputError(f"{self.place(index)}, {column.mention}: {subject} {fault}")

    def take(self, rows: Sequence[int]) -> "Table":
        """The table restricted to the rows with these indices."""
        return replace(
            self,
            columns=[column.take(rows) for column in self.columns],
            annotations=[column.take(rows) for column in self.annotations],
            positions=list(map(self.positions.__getitem__, rows)),
        )


def evenly_sampled(items: Sequence[Item], size: int = 300) -> Sequence[Item]:
    """A systematic sample of at most `size` items, evenly spaced through the sequence."""
    return items[:: len(items) // size + 1]


def in_quotes(text: str, length: int = 60) -> str:
    """The text in quotation marks for a message, shortened to `length` characters."""
    return repr(text if len(text) <= length else text[: length - 3] + "...")


def describe_columns(columns: list[FileColumn]) -> str:
    """A list of columns for a message: the number of each, with its heading or else its first cell."""
    return join_at_most(
        [
            f"{column.number} {in_quotes(column.heading)}"
            if column.heading
            else f"{column.number} (starting {in_quotes(column.cells[0])})"
            for column in columns
        ],
        20,
    )


def too_many_error(what: str, cure: str = "Test a subsample.") -> InputError:
    """The error for a file with more rows or numbers than the limit on the sample size."""
    return InputError(f"there are more {what} than the limit of {limits.MAX_N:,} units. {cure}")


def empty_table_error() -> InputError:
    """The error for a file that has no rows or no columns."""
    return InputError("no lifetimes were found: the table is empty. Check that this is the right file.")


def check_row_count(rows: int) -> None:
    """Refuse a number of rows that exceeds the limit on the sample size even after allowing for titles."""
    if rows > limits.MAX_N + MAX_TITLE_ROWS:
        raise too_many_error("rows")
