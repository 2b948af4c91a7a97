"""Giving each column its headings, where an upper heading may span several columns."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from mcengine.errors import InputError
from mcengine.review.audit.printed.design_words import scheme_of_cell
from mcengine.review.audit.printed.labels import (
    CENSORING,
    LEVEL,
    PARAMETER,
    VALUE,
    Label,
    LabelledText,
    read_label,
)
from mcengine.review.audit.printed.numbers import is_empty, read_number
from mcengine.review.audit.printed.rows import PrintedRow
from mcengine.review.audit.printed.statistic_names import may_have_parameters


@dataclass
class PrintedColumn:
    """One column of a subtable.

    `labels` are those of its headings, from the lowest up. `role` is one of the roles in `labels.py`, or None
    until it is known. `lowest` is the text of the lowest heading, and `heading` joins all of them.
    `has_errors` says that the next column gives the error of each number.
    """

    heading: str
    labels: list[Label]
    cells: list[str]
    role: str | None = None
    lowest: str = ""
    has_errors: bool = False

    @property
    def filled(self) -> list[str]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if not is_empty(cell)]


def headed_columns(rows: list[PrintedRow], first: PrintedRow, width: int) -> list[PrintedColumn]:
    """Return `width` columns with their headings from `rows`, and no cells. `first` is a row of the body."""
    lowest, entries = rows[-1], padded(first.cells, width)
    headings = _right_aligned(lowest, first, width)
    uppers = rows[:-1]
    if uppers and (merged := _beside_one_span(uppers[-1], lowest, width)):
        uppers, headings = (
            [*uppers[:-1], replace(uppers[-1], cells=merged[0], space_separated=False)],
            merged[1],
        )
    headings = _with_tests_named(headings, entries, _are_all_unknown(headings))
    columns = [PrintedColumn(heading, [read_label(heading)], [], lowest=heading) for heading in headings]
    for row in reversed(uppers):
        if row.space_separated:
            _spread_spaced_headings(row, columns)
        else:
            cells = _with_tests_named(padded(row.cells, width), entries, _need_tests_above(columns))
            _spread_headings(cells, columns)
    _name_bare_numbers(columns)
    return columns


def _are_all_unknown(headings: list[str]) -> bool:
    """Return whether several headings are unknown, and none says that it is a level, a law or the entries."""
    labels = [read_label(heading) for heading in headings[1:]]
    has_entries = any(label.is_location or label.role == VALUE for label in labels)
    return sum(bool(label.rest) for label in labels) > 1 and not has_entries


def _need_tests_above(columns: list[PrintedColumn]) -> bool:
    """Return whether a higher heading must name a test, since the lower ones repeat or give parameters."""
    if any(column.labels[0].settings or column.labels[0].test for column in columns) and any(
        column.labels[0].settings or column.labels[0].number for column in columns
    ):
        return True
    located = [tuple(column.labels) for column in columns if not is_key(column)]
    return len(set(located)) < len(located) and not any(column.labels[0].test for column in columns)


def _with_tests_named(headings: list[str], entries: list[str], must_be_tests: bool) -> list[str]:
    """Return a row of headings, in which the unknown ones above numbers are labelled as tests if any is one.

    `entries` is a row of the body. After the first test, a short heading such as CV or P is a test too.
    """
    labels = list(map(read_label, headings))
    first_test = next((place for place, label in enumerate(labels) if label.test), None)
    if first_test is None and not must_be_tests:
        return headings
    named = list(headings)
    for place, (heading, label, entry) in enumerate(zip(headings, labels, entries, strict=True)):
        is_initials = first_test is not None and heading.isupper() and len(heading) <= 2 and heading != "N"
        is_unknown = label.rest and not re.match(r"(?i)(error|size|undefined)\b", label.rest)
        is_numeric = is_empty(entry) or read_number(entry) is not None
        if place and is_numeric and (is_unknown or (is_initials and label.role in (LEVEL, VALUE))):
            named[place] = LabelledText(
                heading, Label(label.n, label.level, label.side, test=_name(heading, label))
            )
    return named


def _name(heading: str, label: Label) -> str:
    """Return the part of a heading that is not a sample size or a level, in its printed case."""
    start = heading.lower().find(label.rest or heading.lower())
    has_more = label.n is not None or label.level is not None
    return heading[start : start + len(label.rest or "")] if has_more and start >= 0 else heading


def _beside_one_span(upper: PrintedRow, lowest: PrintedRow, width: int) -> tuple[list[str], list[str]] | None:
    """Return two rows of headings with one cell for each column, where spaces hide which cells are empty.

    This is for tests of which only one has lower headings: the values of its parameter.
    """
    labels = list(map(read_label, upper.cells))
    values = [read_label(cell) for cell in lowest.cells]
    if not (upper.space_separated and any(label.test for label in labels)):
        return None
    if len(upper.cells) + len(lowest.cells) - 1 != width or not all(
        each.settings or each.number for each in values
    ):
        return None
    tuned = [place for place, cell in enumerate(upper.cells) if place and may_have_parameters(cell)]
    if len(tuned) != 1:
        raise InputError(
            f"{upper}: it is not clear which test the headings on the next line belong to. Separate the "
            "cells with tabs or commas."
        )
    [place] = tuned
    before, after = upper.cells[:place], upper.cells[place + 1 :]
    return (
        [*before, *[upper.cells[place]] * len(values), *after],
        [*[""] * len(before), *lowest.cells, *[""] * len(after)],
    )


def _name_bare_numbers(columns: list[PrintedColumn]) -> None:
    """Read the lowest headings as parameter values, or as proportions censored, if a higher one says so."""
    across = next((label.across for column in columns for label in column.labels if label.across), None)
    for column in columns:
        own, *higher = column.labels
        parameter = next((label.name for label in higher if label.role == PARAMETER), across)
        if own.number is not None and parameter is not None:
            column.labels[0] = Label(settings=((parameter, own.number),))
        elif (own.number is not None or own.level is not None) and any(x.role == CENSORING for x in higher):
            column.labels[0] = Label(scheme=scheme_of_cell(column.lowest))


def padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _right_aligned(lowest: PrintedRow, first: PrintedRow, width: int) -> list[str]:
    """Return the lowest headings, shifted right if the top left corner has no cell at all."""
    missing = len(first.cells) - len(lowest.cells)
    is_shifted = (
        missing > 0 and first.cells[-1] and (lowest.space_separated or not read_label(lowest.cells[0]).role)
    )
    if is_shifted and lowest.cells[0]:
        return padded([""] * missing + lowest.cells, width)
    return padded(lowest.cells, width)


def is_key(column: PrintedColumn) -> bool:
    """Return whether no heading of `column` gives a sample size, level or law, as is so for a key column."""
    return not any(label.is_location for label in column.labels)


def _add_heading(column: PrintedColumn, heading: str) -> None:
    """Put a higher heading above those that `column` already has."""
    if heading:
        own = column.labels[0]
        # Above levels or tests, "size" is not the sample size.
        is_size = heading.lower() in ("size", "sizes") and (own.level or own.test or own.rule)
        column.labels.append(Label(law="exponential") if is_size else read_label(heading))
        column.heading = f"{heading} {column.heading}".strip()


def _spread_headings(cells: list[str], columns: list[PrintedColumn]) -> None:
    """Give each column its heading from an upper row. A merged cell is stored in the first of its columns."""
    above = ""
    for column, cell in zip(columns, cells, strict=True):
        above = cell or ("" if is_key(column) else above)
        _add_heading(column, above)


def _spread_spaced_headings(row: PrintedRow, columns: list[PrintedColumn]) -> None:
    """Give each column its heading from an upper row whose cells are separated only by spaces.

    Spaces do not show which columns a heading spans. The spans are inferred from the lower headings, whose
    sequence starts again under each upper one.
    """
    roles = [cell for cell in row.cells if read_label(cell).role]
    for column, cell in zip([each for each in columns if is_key(each)], roles, strict=False):
        if not column.heading:
            _add_heading(column, cell)
    if _spread_over_repeats(row, [column for column in columns if not is_key(column)]):
        return
    under = [column for column in columns if not is_key(column) and not column.labels[0].law]
    order = [each.number or each.theta or each.n or each.level or 0 for each in (c.labels[0] for c in under)]
    # A new span starts where the lower headings stop increasing, or else where the first one recurs.
    restarts = (
        [later <= earlier for earlier, later in pairwise(order)],
        [each == order[0] for each in order[1:]],
    )
    for kind in ("family", "law", "theta", "n", "level", "number"):
        spanning = [
            cell for cell in row.cells if read_label(cell).is_location and getattr(read_label(cell), kind)
        ]
        starts = next((each for each in restarts if sum(each) + 1 == len(spanning)), [])
        if len(spanning) == 1 and kind in ("n", "level"):
            for column in (each for each in columns if not is_key(each)):
                _add_heading(column, spanning[0])
        elif starts or len(spanning) == 1:
            for index, column in enumerate(under):
                _add_heading(column, spanning[sum(starts[:index])])


def _spread_over_repeats(row: PrintedRow, under: list[PrintedColumn]) -> bool:
    """Spread an upper row if it has a heading for each repeat of the lower ones, and return whether so."""
    starts = [column.labels == under[0].labels for column in under]
    cells = [cell for cell in row.cells if not read_label(cell).role or cell.lower() in ("size", "power")]
    labels = list(map(read_label, cells))
    if len(cells) == sum(starts) > 1 and not any(label.number for label in labels):
        if any(label.test for label in labels):
            cells = [
                LabelledText(cell, Label(test=cell)) if read_label(cell).rest else cell for cell in cells
            ]
        if not any(read_label(cell).rest for cell in cells):
            for index, column in enumerate(under):
                _add_heading(column, cells[sum(starts[1 : index + 1])])
            return True
    if sum(bool(label.test or label.settings or label.scheme) for label in labels) > 1:
        raise InputError(
            f"{row}: it is not clear which columns each of these headings spans. Separate the cells with "
            "tabs or commas."
        )
    is_prose = any(read_label(cell).rest for cell in row.cells)
    for cell in row.cells:
        label = read_label(cell)
        if (
            label.test
            or label.settings
            or label.scheme
            or (label.role in (PARAMETER, CENSORING) and not is_prose)
        ):
            for column in under:
                _add_heading(column, cell)
    return False
