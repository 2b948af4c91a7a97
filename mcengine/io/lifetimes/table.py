"""What the stages of reading hand to each other, and how messages refer to it."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from mcengine import limits
from mcengine.errors import InputError

Row = tuple[str, ...]
Item = TypeVar("Item")

BLANKS = " "  # the delimiter of a table whose cells are set apart by any white space
MAX_TITLE_ROWS = 1000


class StoredNumber(str):
    """A number that the file holds as a number, so that its point is surely a decimal point."""

    __slots__ = ()


@dataclass
class Grid:
    """The rows of a file that are neither empty nor comments, with titles and footers still in."""

    rows: list[Row]
    positions: list[int]
    comments: dict[int, Row] = field(default_factory=dict)
    delimiter: str | None = None  # None for a workbook
    lines: list[str] = field(default_factory=list)  # the text of each row

    @property
    def row_word(self) -> str:
        return "row" if self.delimiter is None else "line"

    def quote(self, index: int) -> str:
        """A row's place and content."""
        text = self.lines[index] if self.lines else " ".join(self.rows[index])
        return f"{self.row_word} {self.positions[index]} ({shown(' '.join(text.split()))})"


@dataclass(eq=False)
class Column:
    """One column. Its cells are fetched on demand, since most columns are never used."""

    number: int
    heading: str
    fetch: Callable[[], list[str]]

    @cached_property
    def cells(self) -> list[str]:
        return self.fetch()

    @cached_property
    def distinct(self) -> list[str]:
        return list(dict.fromkeys(self.cells))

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


@dataclass
class Table:
    """The data rows alone, by column."""

    columns: list[Column]
    positions: Sequence[int]
    row_word: str = "row"
    delimiter: str | None = None

    def place(self, index: int) -> str:
        return f"{self.row_word} {self.positions[index]}"


def spread(items: Sequence[Item], size: int = 300) -> Sequence[Item]:
    """About `size` items from all through a sequence."""
    return items[:: len(items) // size + 1]


def shown(text: str, length: int = 60) -> str:
    return repr(text if len(text) <= length else text[: length - 3] + "...")


def listed(items: Sequence[str], most: int = 8) -> str:
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def overview(columns: list[Column]) -> str:
    return listed(
        [
            f"{column.number} {shown(column.heading)}"
            if column.heading
            else f"{column.number} (starting {shown(column.cells[0])})"
            for column in columns
        ],
        20,
    )


def check_row_count(rows: int) -> None:
    if rows > limits.MAX_N + MAX_TITLE_ROWS:
        raise InputError(f"there are more rows than the limit of {limits.MAX_N:,} units. Test a subsample.")
