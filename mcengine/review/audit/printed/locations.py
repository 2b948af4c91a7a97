"""Locating each number of a subtable: finding its sample size, level and law from its row and headings."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from mcengine.errors import InputError
from mcengine.laws.censoring import COMPLETE
from mcengine.reader.table import in_quotes
from mcengine.review.audit.printed.columns import KEYS
from mcengine.review.audit.printed.design_words import scheme_of_cell
from mcengine.review.audit.printed.headings import PrintedColumn
from mcengine.review.audit.printed.labels import (
    CENSORING,
    LAW,
    LEVEL,
    METHOD,
    PARAMETER,
    RULE,
    TAIL,
    TEST,
    THETA,
    VALUE,
    Label,
    N,
    is_usual_level,
    read_label,
)
from mcengine.review.audit.printed.numbers import as_printed, is_empty, read_number
from mcengine.review.audit.printed.rows import PrintedRow
from mcengine.review.audit.printed.statistic_names import read_settings
from mcengine.review.audit.printed.subtables import LAW_ADVICE, LAYOUT_ADVICE, Subtable
from mcengine.studies.power import RULES
from mcengine.sums.derived.censored_forms import METHODS

# The sample size that stands for n = ∞.
INFINITE_N = 0
# What a cell of each key column should hold, for error messages.
_EXPECTED_CONTENT = {
    N: "sample size",
    THETA: "value of θ",
    LAW: "law that mcengine knows",
    LEVEL: "level",
    TAIL: "tail",
    PARAMETER: "value of a parameter",
}


@dataclass(frozen=True)
class LocatedNumber:
    """One number of the table, with its row, its column and the combined label that they give it."""

    row: PrintedRow
    column: PrintedColumn
    cell: str
    label: Label
    subtable: Subtable


def locate_numbers(
    subtable: Subtable, columns: list[PrintedColumn], *, has_parameters: bool
) -> Iterator[LocatedNumber]:
    """Yield each number of a subtable with its label.

    A key cell applies down its column until the next filled cell, and along its row until the next key column
    that has the same role. `has_parameters` says that the user's statistic has some, whose values bare
    numbers in the headings may be.
    """
    above: dict[int, Label] = {}
    for index, (row, section) in enumerate(subtable.body):
        for place, column in enumerate(columns):
            cell = column.cells[index]
            if column.role in KEYS and (not is_empty(cell) or (column.role, cell) == (CENSORING, COMPLETE)):
                key_label = _read_key(column, cell, row)
                if column.role == METHOD and any(each.role == RULE for each in columns):
                    key_label = replace(key_label, rule=None)
                if column.role == TEST and not key_label.test and place in above:  # "a = 2" under "T, a = 1"
                    key_label = replace(key_label, test=above[place].test)
                above[place] = key_label
                if column.role == TEST and above[place].test:
                    above = {k: v for k, v in above.items() if k <= place or columns[k].role != PARAMETER}
                # A complete law cancels any θ that was carried down in the columns to its right.
                if column.role == LAW and (above[place].law or above[place].theta is not None):
                    above = {k: v for k, v in above.items() if k <= place or columns[k].role != THETA}
        for place, column in enumerate(columns):
            if column.role == VALUE and not is_empty(column.cells[index]):
                label = section
                # Later keys override earlier ones. The nearest key on the left has the last word.
                for key in sorted(above, key=lambda key: (key < place, key if key < place else -key)):
                    # A column of methods may be for one of several tests.
                    if columns[key].role != METHOD or columns[key].labels[0].name in (None, column.lowest):
                        label = above[key].completed_by(label)
                own = _with_parameter(column, label, subtable.title, columns) if has_parameters else column
                label = _completed(own, label, subtable.title, columns)
                yield LocatedNumber(row, column, column.cells[index], label, subtable)


def _with_parameter(
    column: PrintedColumn, row: Label, title: Label, columns: list[PrintedColumn]
) -> PrintedColumn:
    """Return `column` with its bare number read as the value of a parameter, if nothing else is missing."""
    if not column.labels or (number := column.labels[0].number) is None:
        return column
    known = row.completed_by(title)
    for heading in column.labels[1:]:
        known = heading.completed_by(known)
    siblings = [
        each.labels[0].number for each in columns if each.labels and each.labels[1:] == column.labels[1:]
    ]
    numbers = [each for each in siblings if each is not None]
    lacks_theta = known.family and known.theta is None
    are_sizes = row.n is None and min(numbers) >= 5 and all(each.is_integer() for each in numbers)
    may_be_levels = all(map(is_usual_level, numbers)) or not (known.level or known.family or known.law)
    if known.n is None or lacks_theta or are_sizes or may_be_levels or 100 * (title.level or -1) in numbers:
        return column
    return replace(column, labels=[Label(settings=(("", number),)), *column.labels[1:]])


def _read_key(column: PrintedColumn, cell: str, row: PrintedRow) -> Label:
    """Return the label of a cell in a key column, or refuse a cell that does not suit the column's role."""
    cell = as_printed(cell)  # In a key column, 3/2 is a fraction and not two results.
    label = read_label(cell)
    if column.role == TEST:
        return label if label.test or label.settings else Label(test=cell)
    if column.role == CENSORING:
        return Label(scheme=scheme_of_cell(cell))
    if column.role in (METHOD, RULE):
        text = cell.lower()
        # Under censoring, only the total time on test gives an exact null distribution.
        method = "ttt" if text == "exact" else text
        return Label(method=method if method in METHODS else None, rule=text if text in RULES else label.rule)
    if column.role == LAW and cell.lower() in ("size", "level"):
        return Label(law="exponential")
    if (
        column.role == PARAMETER
        and re.fullmatch(r"-?[\d.,/]+", cell)
        and (values := read_settings(cell.replace(",", ".")))
    ):
        return Label(
            settings=((next(filter(None, (each.name for each in column.labels)), ""), values[0][1]),)
        )
    if column.role == N:
        if cell.lower().removeprefix("n").strip(" =") in ("∞", "inf", "infinity", "asymptotic", "limit"):
            return Label(n=INFINITE_N)
        if re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", cell) and any("," in each for each in row.cells):
            cell = cell.replace(".", "")  # With decimal commas, a point separates thousands.
        if (size := read_number(cell, thousands=True)) and size == size.to_integral_value():
            return Label(n=int(size))
    elif label.number is not None and column.role == THETA:
        if len(column.lowest) == 1 and column.lowest not in "θβ":  # Another letter may be a scale.
            return Label(theta=label.number, parameters=f"{column.lowest}={label.number:g}")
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
    if label.family and label.theta is None and len(numbers) == 1 and title.n:
        label = replace(label, n=label.n or title.n)
    if label.n is None and (title.n is None or not numbers or not title.family) and not may_be_sizes:
        label = replace(label, n=title.n)
    if (
        title.family
        and not (label.family or label.law)
        and (title.theta or label.theta is not None or label.level is None)
    ):
        label = replace(label, family=title.family, name=title.name, guess=title.guess)
        if label.theta is None and (title.parameters or not numbers):
            label = replace(label, theta=title.theta, parameters=title.parameters)
    if title.law and not (label.family or label.law):
        label = replace(label, law=title.law)
    label = label.completed_by(
        Label(test=title.test, settings=title.settings, scheme=title.scheme, rule=title.rule)
    )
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
    if label.level is None:
        return replace(label, level=title.level, side=label.side or title.side)
    return replace(label, side=label.side or title.side) if label.family or label.law else label
