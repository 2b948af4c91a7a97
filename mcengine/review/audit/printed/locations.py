"""Locating each number of a subtable: finding its sample size, level and law from its row and headings."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from mcengine.errors import InputError
from mcengine.reader.table import in_quotes
from mcengine.review.audit.printed.captions import read_title
from mcengine.review.audit.printed.columns import KEYS, PrintedColumn
from mcengine.review.audit.printed.labels import LAW, LEVEL, TAIL, THETA, VALUE, Label, N, read_label
from mcengine.review.audit.printed.numbers import is_empty, read_number
from mcengine.review.audit.printed.rows import PrintedRow
from mcengine.review.audit.printed.subtables import LAW_ADVICE, LAYOUT_ADVICE, Subtable

# The sample size that stands for n = ∞.
INFINITE_N = 0
# What a cell of each key column should hold, for error messages.
_EXPECTED_CONTENT = {
    N: "sample size",
    THETA: "value of θ",
    LAW: "law that mcengine knows",
    LEVEL: "level",
    TAIL: "tail",
}


@dataclass(frozen=True)
class LocatedNumber:
    """One number of the table, with its row, its column and the combined label that they give it."""

    row: PrintedRow
    column: PrintedColumn
    cell: str
    label: Label


def locate_numbers(subtable: Subtable, columns: list[PrintedColumn]) -> Iterator[LocatedNumber]:
    """Yield each number of a subtable with its label.

    A key cell applies down its column until the next filled cell, and along its row until the next key column
    that has the same role.
    """
    title = read_title(" ".join(row.prose for row in subtable.titles))
    above: dict[int, Label] = {}
    for index, (row, section) in enumerate(subtable.body):
        for place, column in enumerate(columns):
            if column.role in KEYS and not is_empty(column.cells[index]):
                above[place] = _read_key(column, column.cells[index], row)
                # A complete law cancels any θ that was carried down in the columns to its right.
                if column.role == LAW and (above[place].law or above[place].theta is not None):
                    above = {k: v for k, v in above.items() if k <= place or columns[k].role != THETA}
        for place, column in enumerate(columns):
            if column.role == VALUE and not is_empty(column.cells[index]):
                label = section
                # Later keys override earlier ones. The nearest key on the left has the last word.
                for key in sorted(above, key=lambda key: (key < place, key if key < place else -key)):
                    label = above[key].completed_by(label)
                yield LocatedNumber(
                    row, column, column.cells[index], _completed(column, label, title, columns)
                )


def _read_key(column: PrintedColumn, cell: str, row: PrintedRow) -> Label:
    """Return the label of a cell in a key column, or refuse a cell that does not suit the column's role."""
    label = read_label(cell)
    if column.role == N:
        if cell.lower().removeprefix("n").strip(" =") in ("∞", "inf", "infinity", "asymptotic", "limit"):
            return Label(n=INFINITE_N)
        if re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", cell) and any("," in each for each in row.cells):
            cell = cell.replace(".", "")  # With decimal commas, a point separates thousands.
        if (size := read_number(cell, thousands=True)) and size == size.to_integral_value():
            return Label(n=int(size))
    elif label.number is not None and column.role == THETA:
        return Label(theta=label.number, parameters=label.parameters)
    elif label.number is not None and column.role == LEVEL:
        return Label(level=_level_as_proportion(label.number, column.filled))
    if label.number is None and (label.is_location or column.role == TAIL):
        return replace(label, rest=None)
    advice = LAW_ADVICE if column.role == LAW else LAYOUT_ADVICE
    raise InputError(
        f"{row}: {in_quotes(cell)} is not a {_EXPECTED_CONTENT[str(column.role)]}. Correct it, or delete the "
        f"row. {advice}"
    )


def _level_as_proportion(number: float, neighbours: list[str]) -> float:
    """Return a level as a proportion.

    It was printed in percent if it or any of its neighbours is 1 or more.
    """
    in_percent = max(read_label(cell).number or 0 for cell in neighbours) >= 1
    return round(number / 100, 12) if in_percent or number >= 1 else number


def _completed(column: PrintedColumn, label: Label, title: Label, columns: list[PrintedColumn]) -> Label:
    """Complete the label that a row gives with the column's headings and the title.

    A bare number in a heading is taken for θ, n or the level, whichever is the first to be missing.
    """
    for heading in reversed(column.labels):
        label = replace(heading, number=None).completed_by(label)
    numbers = [heading.number for heading in column.labels if heading.number is not None]
    may_be_sizes = numbers and all(number >= 2 and number.is_integer() for number in numbers)
    if label.n is None and (title.n is None or not numbers or not title.family) and not may_be_sizes:
        label = replace(label, n=title.n)
    if (
        title.family
        and not (label.family or label.law)
        and (title.theta or label.theta is not None or label.level is None)
    ):
        label = replace(label, family=title.family, name=title.name, guess=title.guess)
        if label.theta is None and not numbers:
            label = replace(label, theta=title.theta, parameters=title.parameters)
    for heading in column.labels:
        if (number := heading.number) is None:
            continue
        if label.family and label.theta is None and (label.n is not None or len(numbers) > 1):
            label = replace(label, theta=number, parameters=heading.parameters)
        elif label.n is None and number.is_integer():
            label = replace(label, n=int(number))
        elif label.level is None:
            across = [f"{each.labels[0].number}" for each in columns if each.role == VALUE and each.labels]
            label = replace(label, level=_level_as_proportion(number, across))
    return label if label.level is not None else replace(label, level=title.level, side=title.side)
