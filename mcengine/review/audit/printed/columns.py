"""A block as a rectangle, and what each of its columns is."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from mcengine.errors import InputError
from mcengine.reader.table import shown
from mcengine.review.audit.printed.blocks import EXAMPLE, NAME_THE_LAW, Block
from mcengine.review.audit.printed.labels import (
    EXTRA,
    LAW,
    LEVEL,
    SAME,
    TAIL,
    THETA,
    VALUE,
    Label,
    N,
    read_label,
)
from mcengine.review.audit.printed.numbers import is_empty, read_number
from mcengine.review.audit.printed.rows import Row

KEYS = (N, THETA, LAW, LEVEL, TAIL)


@dataclass
class Column:
    """`labels` are those of its headings, from the lowest up."""

    heading: str
    labels: list[Label]
    cells: list[str]
    role: str | None = None

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if not is_empty(cell)]


def find_columns(block: Block, statistic: str) -> list[Column]:
    """With a cell for each row of the body. `statistic` may head the one column that is wanted."""
    first, lowest = block.body[0][0], block.headings[-1]
    rows = [row for row, _ in block.body]
    width = max(len(lowest.cells), *(len(row.cells) for row in ([first] if first.loose else rows)))
    headings = [each.removeprefix(f"{statistic} ") for each in _right_aligned(lowest, first, width)]
    columns = [Column(heading, [read_label(heading)], []) for heading in headings]
    for row in reversed(block.headings[:-1]):
        (_spread_loose if row.loose else _spread)(row, columns)
    for column in columns:
        column.role = _role_by_heading(column, statistic)
    keys = next((place for place, each in enumerate(columns) if each.role == VALUE), width - 1)
    for row in rows:
        for column, cell in zip(columns, _fitted(row, first, columns, keys), strict=True):
            column.cells.append(cell)
    columns = [column for column in columns if column.filled]
    _settle_roles(columns)
    _check_level_column(columns)
    return columns


def _check_level_column(columns: list[Column]) -> None:
    """Beside a column headed β, one headed α may hold a parameter of the law, and not the level."""
    headed = {column.heading.lower(): column for column in columns}
    alpha = headed.get("α") or headed.get("alpha")
    if alpha and "β" in headed and any((read_label(cell).number or 0) > 0.25 for cell in alpha.filled):
        raise InputError(
            "the columns α and β seem to hold two parameters of a law. Keep only the one that is the shape, "
            "and head it θ; or write each law in one cell, as in Gamma(3,2), and name it with --law."
        )


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _right_aligned(lowest: Row, first: Row, width: int) -> list[str]:
    """The corner may have no heading, not even an empty one."""
    lacking = len(first.cells) - len(lowest.cells)
    is_shifted = lacking > 0 and first.cells[-1] and (lowest.loose or not read_label(lowest.cells[0]).role)
    return _padded([""] * lacking * bool(is_shifted and lowest.cells[0]) + lowest.cells, width)


def _is_key(column: Column) -> bool:
    return not any(label.places for label in column.labels)


def _add(column: Column, heading: str) -> None:
    if heading:
        column.labels.append(read_label(heading))
        column.heading = f"{heading} {column.heading}".strip()


def _spread(row: Row, columns: list[Column]) -> None:
    """A merged cell is in the first of its columns."""
    above = ""
    for column, cell in zip(columns, _padded(row.cells, len(columns)), strict=True):
        above = cell or ("" if _is_key(column) else above)
        _add(column, above)


def _spread_loose(row: Row, columns: list[Column]) -> None:
    """White space does not show what a heading spans. The headings below it start again for each."""
    roles = [cell for cell in row.cells if read_label(cell).role]
    for column, cell in zip([each for each in columns if _is_key(each)], roles, strict=False):
        _add(column, cell * (not column.heading))
    under = [column for column in columns if not _is_key(column) and not column.labels[0].law]
    order = [each.number or each.theta or each.n or each.level or 0 for each in (c.labels[0] for c in under)]
    restarts = (
        [later <= earlier for earlier, later in pairwise(order)],
        [each == order[0] for each in order[1:]],
    )
    for kind in ("family", "law", "theta", "n", "level", "number"):
        spanning = [cell for cell in row.cells if read_label(cell).places and getattr(read_label(cell), kind)]
        starts = next((each for each in restarts if sum(each) + 1 == len(spanning)), [])
        for index, column in enumerate(under if starts or len(spanning) == 1 else []):
            _add(column, spanning[sum(starts[:index])])


def _role_by_heading(column: Column, statistic: str) -> str | None:
    own = next((label for label in column.labels if label != Label()), Label())
    if own.places:
        return VALUE
    if column.heading.lower() == statistic.lower():
        column.labels = []
        return VALUE
    return EXTRA if re.match(r"(error|size|undefined)\b", own.rest or "") else own.role


def _fitted(row: Row, first: Row, columns: list[Column], keys: int) -> list[str]:
    """A short row may lack the keys that it shares with the row above, or its last panel."""
    width, cells = len(columns), row.cells
    lacking = width - len(cells)
    if (
        0 < lacking < keys < len(first.cells)
        and cells[0]
        and first.cells[-1]
        and _lacks_keys(cells, first.cells, keys)
    ):
        return [""] * lacking + cells
    ends_at_a_key = lacking > 0 and len(cells) > keys and columns[len(cells)].role in KEYS
    if row.loose and lacking and not ends_at_a_key:
        raise InputError(
            f"{row} has {len(cells)} cells, where the table has {width} columns. Mark each empty cell with "
            "a dash, and close up any space inside a cell."
        )
    return _padded(cells, width)


def _lacks_keys(cells: list[str], full: list[str], keys: int) -> bool:
    def decimals(cell: str) -> int:
        number = read_number(cell)
        return 0 if number is None else -int(number.as_tuple().exponent)

    lost_its_name = read_number(cells[0]) is not None and read_number(full[0]) is None
    last_key = cells[min(keys, len(cells)) - 1]
    return lost_its_name or decimals(last_key) > max(decimals(full[keys - 1]), 1)


def _settle_roles(columns: list[Column]) -> None:
    """By what the cells hold, where the headings do not tell."""
    for place, column in enumerate(columns):
        if column.role == N and place and column.heading.lower() == "size":
            column.role = EXTRA
        elif column.role is None or (place == 0 and column.role in KEYS):
            column.role = _role_by_cells(column, columns) or column.role
    if not any(column.role == VALUE for column in columns):
        unnamed = [
            each for each in columns[1:] if each.role is None and read_number(each.filled[0]) is not None
        ]
        levels = [each for each in columns if each.role == LEVEL]
        if len(candidates := unnamed or levels[1:]) == 1 and not _is_across(candidates[0]):
            candidates[0].role, candidates[0].labels = VALUE, []
    is_long = any(column.role == VALUE and _is_key(column) for column in columns)
    for column in columns:
        if column.role is None and (is_long or read_number(column.filled[0]) is None):
            column.role = SAME if read_number(column.filled[0]) is None else EXTRA
        if column.role is None:
            name = f"the heading {shown(column.heading)}" if column.heading else "a column with no heading"
            raise InputError(
                f"{name} is not understood. Rename it, or delete its column. {NAME_THE_LAW} {EXAMPLE}"
            )
        column.labels = [replace(label, role=None) for label in column.labels if label.places]
    if not any(column.role == VALUE for column in columns):
        raise InputError(f"no column holds critical values or powers. {EXAMPLE}")


def _is_across(column: Column) -> bool:
    """Whether its heading looks like a law or a level that was not understood."""
    return any(character.isdigit() for character in column.heading)


def _role_by_cells(column: Column, columns: list[Column]) -> str | None:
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
        return EXTRA  # the index of a data frame
    shares_across = all((label.level or label.number or 0) < 1 for label in across)
    return N if not has_n and (column.role != LEVEL or shares_across) else None
