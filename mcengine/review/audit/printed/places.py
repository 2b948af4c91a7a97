"""Each number of a block, with all that its headings and its row say of it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from mcengine.errors import InputError
from mcengine.reader.table import shown
from mcengine.review.audit.printed.blocks import EXAMPLE, NAME_THE_LAW, Block
from mcengine.review.audit.printed.captions import read_title
from mcengine.review.audit.printed.columns import KEYS, Column
from mcengine.review.audit.printed.labels import LAW, LEVEL, TAIL, THETA, VALUE, Label, N, read_label
from mcengine.review.audit.printed.numbers import is_empty, read_number
from mcengine.review.audit.printed.rows import Row

ENDLESS = 0
_WANTED = {
    N: "sample size",
    THETA: "value of θ",
    LAW: "law that mcengine knows",
    LEVEL: "level",
    TAIL: "tail",
}


@dataclass(frozen=True)
class Placed:
    row: Row
    column: Column
    cell: str
    label: Label


def place_numbers(block: Block, columns: list[Column]) -> Iterator[Placed]:
    """A key holds down its column until the next, and across its row until the next of its role."""
    title = read_title(" ".join(row.prose for row in block.titles))
    above: dict[int, Label] = {}
    for index, (row, section) in enumerate(block.body):
        for place, column in enumerate(columns):
            if column.role in KEYS and not is_empty(column.cells[index]):
                above[place] = _key(column, column.cells[index], row)
                if column.role == LAW and (above[place].law or above[place].theta is not None):
                    above = {k: v for k, v in above.items() if k <= place or columns[k].role != THETA}
        for place, column in enumerate(columns):
            if column.role == VALUE and not is_empty(column.cells[index]):
                label = section
                for key in sorted(above, key=lambda key: (key < place, key if key < place else -key)):
                    label = above[key].over(label)
                yield Placed(row, column, column.cells[index], _completed(column, label, title, columns))


def _key(column: Column, cell: str, row: Row) -> Label:
    label = read_label(cell)
    if column.role == N:
        if cell.lower().removeprefix("n").strip(" =") in ("∞", "inf", "infinity", "asymptotic", "limit"):
            return Label(n=ENDLESS)
        if re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", cell) and any("," in each for each in row.cells):
            cell = cell.replace(".", "")  # Beside decimal commas, a point marks thousands.
        if (size := read_number(cell, thousands=True)) and size == size.to_integral_value():
            return Label(n=int(size))
    elif label.number is not None and column.role == THETA:
        return Label(theta=label.number, parameters=label.parameters)
    elif label.number is not None and column.role == LEVEL:
        return Label(level=_share(label.number, column.filled))
    if label.number is None and (label.places or column.role == TAIL):
        return replace(label, rest=None)
    cure = NAME_THE_LAW if column.role == LAW else EXAMPLE
    raise InputError(
        f"{row}: {shown(cell)} is no {_WANTED[str(column.role)]}. Correct it, or delete the row. {cure}"
    )


def _share(number: float, neighbours: list[str]) -> float:
    """In percent, if it or any of its neighbours is 1 or more."""
    in_percent = max(read_label(cell).number or 0 for cell in neighbours) >= 1
    return round(number / 100, 12) if in_percent or number >= 1 else number


def _completed(column: Column, label: Label, title: Label, columns: list[Column]) -> Label:
    for heading in reversed(column.labels):
        label = replace(heading, number=None).over(label)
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
            label = replace(label, level=_share(number, across))
    return label if label.level is not None else replace(label, level=title.level, side=title.side)
