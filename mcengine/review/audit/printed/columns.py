"""Arranging a subtable in columns, and deciding what each column holds."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from mcengine.errors import InputError
from mcengine.reader.table import in_quotes
from mcengine.review.audit.printed.labels import (
    CONSTANT,
    IGNORED,
    LAW,
    LEVEL,
    TAIL,
    THETA,
    VALUE,
    Label,
    N,
    read_label,
)
from mcengine.review.audit.printed.numbers import is_empty, read_number
from mcengine.review.audit.printed.rows import PrintedRow
from mcengine.review.audit.printed.subtables import LAW_ADVICE, LAYOUT_ADVICE, Subtable

# The roles of key columns, which say where the numbers of a row belong.
KEYS = (N, THETA, LAW, LEVEL, TAIL)


@dataclass
class PrintedColumn:
    """One column of a subtable.

    `labels` are those of its headings, from the lowest up. `role` is one of the roles in `labels.py`, or None
    until it is known.
    """

    heading: str
    labels: list[Label]
    cells: list[str]
    role: str | None = None

    @property
    def filled(self) -> list[str]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if not is_empty(cell)]


def find_columns(subtable: Subtable, statistic: str) -> list[PrintedColumn]:
    """Return the columns of a subtable, each with its role and with one cell for each row of the body.

    If several tests are printed side by side, the column headed by the name `statistic` is the one audited.
    """
    first, lowest = subtable.body[0][0], subtable.headings[-1]
    rows = [row for row, _ in subtable.body]
    width = max(len(lowest.cells), *(len(row.cells) for row in ([first] if first.space_separated else rows)))
    headings = [each.removeprefix(f"{statistic} ") for each in _right_aligned(lowest, first, width)]
    columns = [PrintedColumn(heading, [read_label(heading)], []) for heading in headings]
    for row in reversed(subtable.headings[:-1]):
        if row.space_separated:
            _spread_spaced_headings(row, columns)
        else:
            _spread_headings(row, columns)
    for column in columns:
        column.role = _role_by_heading(column, statistic)
    keys = next((place for place, each in enumerate(columns) if each.role == VALUE), width - 1)
    for row in rows:
        for column, cell in zip(columns, _aligned_cells(row, first, columns, keys), strict=True):
            column.cells.append(cell)
    columns = [column for column in columns if column.filled]
    _settle_roles(columns)
    _check_level_column(columns)
    return columns


def _check_level_column(columns: list[PrintedColumn]) -> None:
    """Refuse a table whose columns α and β seem to hold the parameters of a law, so that α is not a level."""
    headed = {column.heading.lower(): column for column in columns}
    alpha = headed.get("α") or headed.get("alpha")
    if alpha and "β" in headed and any((read_label(cell).number or 0) > 0.25 for cell in alpha.filled):
        raise InputError(
            "the columns α and β seem to hold two parameters of a law. Keep only the one that is the shape, "
            "and head it θ; or write each law in one cell, as in Gamma(3,2), and name it with --law."
        )


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _right_aligned(lowest: PrintedRow, first: PrintedRow, width: int) -> list[str]:
    """Return the lowest headings, shifted right if the top left corner has no cell at all."""
    missing = len(first.cells) - len(lowest.cells)
    is_shifted = (
        missing > 0 and first.cells[-1] and (lowest.space_separated or not read_label(lowest.cells[0]).role)
    )
    if is_shifted and lowest.cells[0]:
        return _padded([""] * missing + lowest.cells, width)
    return _padded(lowest.cells, width)


def _is_key(column: PrintedColumn) -> bool:
    """Return whether no heading of `column` gives a sample size, level or law, as is so for a key column."""
    return not any(label.is_location for label in column.labels)


def _add_heading(column: PrintedColumn, heading: str) -> None:
    """Put a higher heading above those that `column` already has."""
    if heading:
        column.labels.append(read_label(heading))
        column.heading = f"{heading} {column.heading}".strip()


def _spread_headings(row: PrintedRow, columns: list[PrintedColumn]) -> None:
    """Give each column its heading from an upper row. A merged cell is stored in the first of its columns."""
    above = ""
    for column, cell in zip(columns, _padded(row.cells, len(columns)), strict=True):
        above = cell or ("" if _is_key(column) else above)
        _add_heading(column, above)


def _spread_spaced_headings(row: PrintedRow, columns: list[PrintedColumn]) -> None:
    """Give each column its heading from an upper row whose cells are separated only by spaces.

    Spaces do not show which columns a heading spans. The spans are inferred from the lower headings, whose
    sequence starts again under each upper one.
    """
    roles = [cell for cell in row.cells if read_label(cell).role]
    for column, cell in zip([each for each in columns if _is_key(each)], roles, strict=False):
        if not column.heading:
            _add_heading(column, cell)
    under = [column for column in columns if not _is_key(column) and not column.labels[0].law]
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
        if starts or len(spanning) == 1:
            for index, column in enumerate(under):
                _add_heading(column, spanning[sum(starts[:index])])


def _role_by_heading(column: PrintedColumn, statistic: str) -> str | None:
    """Return the role that the headings give to `column`, or None if they give none."""
    own = next((label for label in column.labels if label != Label()), Label())
    if own.is_location:
        return VALUE
    if column.heading.lower() == statistic.lower():
        column.labels = []
        return VALUE
    return IGNORED if re.match(r"(error|size|undefined)\b", own.rest or "") else own.role


def _aligned_cells(row: PrintedRow, first: PrintedRow, columns: list[PrintedColumn], keys: int) -> list[str]:
    """Return the cells of `row`, padded to the width of the table. `keys` is the number of key columns.

    A short row may lack the keys that it shares with the row above, or may lack its last panel.
    """
    width, cells = len(columns), row.cells
    missing = width - len(cells)
    if (
        0 < missing < keys < len(first.cells)
        and cells[0]
        and first.cells[-1]
        and _lacks_keys(cells, first.cells, keys)
    ):
        return [""] * missing + cells
    ends_at_a_key = missing > 0 and len(cells) > keys and columns[len(cells)].role in KEYS
    if row.space_separated and missing and not ends_at_a_key:
        raise InputError(
            f"{row} has {len(cells)} cells, where the table has {width} columns. Mark each empty cell with "
            "a dash, and remove any space inside a cell."
        )
    return _padded(cells, width)


def _lacks_keys(cells: list[str], full: list[str], keys: int) -> bool:
    """Return whether a short row has omitted its leading keys, judged against the complete row `full`."""

    def decimals(cell: str) -> int:
        number = read_number(cell)
        return 0 if number is None else -int(number.as_tuple().exponent)

    lost_its_name = read_number(cells[0]) is not None and read_number(full[0]) is None
    last_key = cells[min(keys, len(cells)) - 1]
    return lost_its_name or decimals(last_key) > max(decimals(full[keys - 1]), 1)


def _settle_roles(columns: list[PrintedColumn]) -> None:
    """Give each column its final role, using its cells where the headings do not decide it."""
    for place, column in enumerate(columns):
        if column.role == N and place and column.heading.lower() == "size":
            column.role = IGNORED
        elif column.role is None or (place == 0 and column.role in KEYS):
            column.role = _role_by_cells(column, columns) or column.role
    if not any(column.role == VALUE for column in columns):
        unnamed = [
            each for each in columns[1:] if each.role is None and read_number(each.filled[0]) is not None
        ]
        levels = [each for each in columns if each.role == LEVEL]
        if len(candidates := unnamed or levels[1:]) == 1 and not _heading_has_digits(candidates[0]):
            candidates[0].role, candidates[0].labels = VALUE, []
    # In long form, each row has one entry, and the key columns say everything about it.
    is_long = any(column.role == VALUE and _is_key(column) for column in columns)
    for column in columns:
        if column.role is None and (is_long or read_number(column.filled[0]) is None):
            column.role = CONSTANT if read_number(column.filled[0]) is None else IGNORED
        if column.role is None:
            name = (
                f"the heading {in_quotes(column.heading)}" if column.heading else "a column with no heading"
            )
            raise InputError(
                f"{name} is not understood. Rename it, or delete its column. {LAW_ADVICE} {LAYOUT_ADVICE}"
            )
        column.labels = [replace(label, role=None) for label in column.labels if label.is_location]
    if not any(column.role == VALUE for column in columns):
        raise InputError(f"no column holds critical values or powers. {LAYOUT_ADVICE}")


def _heading_has_digits(column: PrintedColumn) -> bool:
    """Return whether the heading looks like a law or a level that was not understood."""
    return any(character.isdigit() for character in column.heading)


def _role_by_cells(column: PrintedColumn, columns: list[PrintedColumn]) -> str | None:
    """Return the role that the cells of `column` suggest, or None if they suggest none."""
    labels = list(map(read_label, column.filled))
    if 2 * sum(bool(label.family or label.law) for label in labels) > len(labels):
        return LAW
    if column is not columns[0]:
        return None
    if any(label.n for label in labels):
        return N
    if any(label.level for label in labels):
        return LEVEL
    numbers = [label.number for label in labels if label.number is not None]
    across = [label for each in columns[1:] for label in each.labels]
    has_n = any(label.n or label.role == N for label in across)
    if column.role == THETA or not numbers:
        return THETA if any(label.theta for label in labels) else None
    if max(numbers) < 1:
        return LEVEL
    if column.role is None and numbers[0] < 2 and numbers == [numbers[0] + k for k in range(len(numbers))]:
        return IGNORED  # The column is the index of a data frame.
    proportions_across = all((label.level or label.number or 0) < 1 for label in across)
    return N if not has_n and (column.role != LEVEL or proportions_across) else None
