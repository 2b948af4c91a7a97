"""Arranging a subtable in columns, and deciding what each column holds."""

import re
from dataclasses import replace
from itertools import pairwise

from mcengine.errors import InputError
from mcengine.laws.censoring import COMPLETE
from mcengine.reader.table import in_quotes
from mcengine.review.audit.printed.design_words import scheme_of_cell
from mcengine.review.audit.printed.headings import PrintedColumn, headed_columns, is_key, padded
from mcengine.review.audit.printed.labels import (
    CENSORING,
    CONSTANT,
    IGNORED,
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
from mcengine.review.audit.printed.numbers import read_number
from mcengine.review.audit.printed.rows import PrintedRow
from mcengine.review.audit.printed.statistic_names import may_have_parameters
from mcengine.review.audit.printed.subtables import LAW_ADVICE, LAYOUT_ADVICE, Subtable
from mcengine.studies.power import RULES
from mcengine.sums.derived.censored_forms import METHODS

# The roles of key columns, which say where the numbers of a row belong.
KEYS = (N, THETA, LAW, LEVEL, TAIL, TEST, PARAMETER, CENSORING, METHOD, RULE)
# The shapes of hazard rate by which papers group their alternatives.
_HAZARD_SHAPE = re.compile(
    r"(?i)[id][fh]ra?|u?bt|(?:upside-down )?bathtub|(?:in|de)creasing|unimodal|non-?monoton\w+|constant"
)


def find_columns(subtable: Subtable) -> list[PrintedColumn]:
    """Return the columns of a subtable, each with its role and with one cell for each row of the body."""
    rows, lowest = [row for row, _ in subtable.body], subtable.headings[-1]
    rows = [_with_dash_for_parameter(row, lowest) for row in rows]
    first = rows[0]
    if first.space_separated and len(first.cells) < len(lowest.cells):
        # A key that is printed beside the middle of its block is missing from the first row.
        first = next((row for row in rows if len(row.cells) == len(lowest.cells)), first)
        first = first if _lacks_keys(rows[0].cells, first.cells, 1, []) else rows[0]
    width = max(len(lowest.cells), *(len(row.cells) for row in ([first] if first.space_separated else rows)))
    columns = headed_columns(subtable.headings, first, width)
    for column in columns:
        column.role = _role_by_heading(column)
    keys = next((place for place, each in enumerate(columns) if each.role == VALUE), width - 1)
    by_position = _triangle(rows, lowest, width)
    for place, row in enumerate(rows):
        cells = by_position[place] if by_position else _aligned_cells(row, first, columns, keys, rows)
        for column, cell in zip(columns, cells, strict=True):
            column.cells.append(cell)
    columns = [each for each in columns if each.filled or (each.role == CENSORING and COMPLETE in each.cells)]
    _settle_roles(columns)
    _check_level_column(columns)
    for column, following in pairwise(columns):
        column.has_errors = following.heading == f"{column.heading} error"
    for column in columns:
        if column.role in KEYS:
            _lift_centred_keys(column)
    return columns


def _triangle(rows: list[PrintedRow], lowest: PrintedRow, width: int) -> list[list[str]] | None:
    """Return the cells of a triangular table that is aligned with spaces, or None for any other table.

    Every cell must stand under one heading, and the rows must grow or shrink steadily. One short row is not
    enough, since it may have lost a number.
    """
    lengths = [len(row.cells) for row in rows]
    is_steady = sorted(lengths) in (lengths, lengths[::-1]) and sum(each < width for each in lengths) > 1
    if not is_steady or len(lowest.spans) != width or any(len(row.spans) != len(row.cells) for row in rows):
        return None
    # With single spaces, a cell may stand under a heading by chance.
    if all(start - end == 1 for (_, end), (start, _) in pairwise(lowest.spans)):
        return None
    table = []
    for row in rows:
        cells = [""] * width
        for cell, (start, end) in zip(row.cells, row.spans, strict=True):
            above = [
                place for place, (left, right) in enumerate(lowest.spans) if start < right and left < end
            ]
            if not above and end <= lowest.spans[1][0]:  # A key need not be aligned with its heading.
                above = [0]
            if len(above) != 1 or cells[above[0]]:
                return None
            cells[above[0]] = cell
        table.append(cells)
    return table


def _with_dash_for_parameter(row: PrintedRow, lowest: PrintedRow) -> PrintedRow:
    """Return `row` with a dash where spaces hide that its law has no θ, or that its test has no parameter."""
    if not row.space_separated or len(row.cells) != len(lowest.cells) - 1:
        return row
    for place, (name, heading) in enumerate(zip(row.cells, lowest.cells[1:], strict=True), 1):
        label, role = read_label(name), read_label(heading).role
        if (role == THETA and label.law) or (
            role == PARAMETER and label.test and not may_have_parameters(name)
        ):
            return replace(row, cells=[*row.cells[:place], "-", *row.cells[place:]])
    return row


def _lift_centred_keys(column: PrintedColumn) -> None:
    """Move each key to the first row of its block, if all are printed at one place lower in equal blocks."""
    filled = [place for place, cell in enumerate(column.cells) if cell]
    height, remainder = divmod(len(column.cells), len(filled))
    if filled[0] and not remainder and filled == list(range(filled[0], len(column.cells), height)):
        column.cells[:] = [*column.cells[filled[0] :], *[""] * filled[0]]


def _check_level_column(columns: list[PrintedColumn]) -> None:
    """Refuse a table whose columns α and β seem to hold the parameters of a law, so that α is not a level."""
    headed = {column.heading.lower(): column for column in columns}
    alpha = headed.get("α") or headed.get("alpha")
    if alpha and "β" in headed and any((read_label(cell).number or 0) > 0.25 for cell in alpha.filled):
        raise InputError(
            "the columns α and β seem to hold two parameters of a law. Keep only the one that is the shape, "
            "and head it θ; or write each law in one cell, as in Gamma(3,2), and name it with --law."
        )


def _role_by_heading(column: PrintedColumn) -> str | None:
    """Return the role that the headings give to `column`, or None if they give none."""
    own = next((label for label in column.labels if label != Label()), Label())
    if own.is_location:
        return VALUE
    return IGNORED if re.match(r"(error|size|undefined)\b|sampling$", own.rest or "") else own.role


def _aligned_cells(
    row: PrintedRow, first: PrintedRow, columns: list[PrintedColumn], keys: int, rows: list[PrintedRow]
) -> list[str]:
    """Return the cells of `row`, padded to the width of the table. `keys` is the number of key columns.

    A short row may lack the keys that it shares with the row above, or may lack its last panel.
    """
    width, cells = len(columns), row.cells
    missing = width - len(cells)
    if (
        0 < missing < keys < len(first.cells)
        and cells[0]
        and first.cells[-1]
        and _lacks_keys(cells, first.cells, keys, rows)
    ):
        return [""] * missing + cells
    ends_at_a_key = missing > 0 and len(cells) > keys and columns[len(cells)].role in KEYS
    if row.space_separated and missing and not ends_at_a_key:
        raise InputError(
            f"{row} has {len(cells)} cells, where the table has {width} columns. Mark each empty cell with "
            "a dash, and remove any space inside a cell."
        )
    return padded(cells, width)


def _lacks_keys(cells: list[str], full: list[str], keys: int, rows: list[PrintedRow]) -> bool:
    """Return whether a short row has omitted its leading keys, judged against the complete row `full`."""

    def kind(cell: str) -> tuple[bool, ...]:
        label = read_label(cell)
        return label.number is not None, bool(label.family or label.law), bool(label.n), bool(label.level)

    missing = len(full) - len(cells)
    if 0 < missing < len(full) and kind(cells[0]) == kind(full[missing]) != kind(full[0]):
        return True
    # If the keys are all numbers, every block repeats the inner ones, and no two blocks share an outer one.
    outer = [row.cells[0] for row in rows if len(row.cells) == len(full)]
    repeats = sum(row.cells[0] == cells[0] for row in rows if len(row.cells) == len(cells))
    if 1 < len(outer) == len(set(outer)) == repeats:
        return True

    def decimals(cell: str) -> int:
        number = read_number(cell)
        return 0 if number is None else -int(number.as_tuple().exponent)

    lost_its_name = read_number(cells[0]) is not None and read_number(full[0]) is None
    last_key = cells[min(keys, len(cells)) - 1]
    return lost_its_name or decimals(last_key) > max(decimals(full[keys - 1]), 1)


def _settle_roles(columns: list[PrintedColumn]) -> None:
    """Give each column its final role, using its cells where the headings do not decide it."""
    for place, column in enumerate(columns):
        if column.role == N and place and column.lowest.lower() == "size":
            column.role, column.labels[0] = VALUE, Label(law="exponential")
        elif column.role in (METHOD, CENSORING, RULE):
            column.role = _role_of_design(column)
        elif all(read_label(cell).settings for cell in column.filled):
            column.role = PARAMETER
        elif column.role is None or (place == 0 and column.role in KEYS):
            column.role = _role_by_cells(column, columns) or column.role
    _ignore_companions(columns)
    if any(label.test for column in columns for label in column.labels):
        for column in (each for each in columns if each.role == LEVEL and each.lowest == "p"):
            # Beside other tests, p is one more unless it holds levels.
            if not all(is_usual_level(read_label(cell).number or 0.05) for cell in column.filled):
                column.role, column.labels[0] = VALUE, Label(test="p")
    if not any(column.role == VALUE for column in columns):
        unnamed = [
            each for each in columns[1:] if each.role is None and read_number(each.filled[0]) is not None
        ]
        levels = [each for each in columns if each.role == LEVEL]
        if len(candidates := unnamed or levels[1:]) == 1 and not _heading_has_digits(candidates[0]):
            candidates[0].role, candidates[0].labels = VALUE, []
    # In long form, each row has one entry, and the key columns say everything about it.
    is_long = any(column.role == VALUE and is_key(column) for column in columns)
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
        if column.role not in (PARAMETER, METHOD):
            column.labels = [replace(label, role=None) for label in column.labels if label.is_location]
    if not any(column.role == VALUE for column in columns):
        raise InputError(f"no column holds critical values or powers. {LAYOUT_ADVICE}")


def _role_of_design(column: PrintedColumn) -> str:
    """Return the role of a column that is headed "method", "censoring" or "rule"."""
    cells = [cell.lower() for cell in column.filled]
    if column.role == CENSORING:
        # Under "scheme", numbers are more likely to be serial numbers than percentages.
        are_numbered = "scheme" in column.heading.lower() and all(map(str.isdigit, cells))
        return CENSORING if all(map(scheme_of_cell, cells)) and not are_numbered else CONSTANT
    if all(cell in (*METHODS, *RULES, "event") or read_label(cell).rule for cell in cells):
        return str(column.role)
    return TEST if len(set(cells)) > 1 or read_label(column.filled[0]).test else IGNORED


def _ignore_companions(columns: list[PrintedColumn]) -> None:
    """Set aside the numbers that only accompany the entries, such as the true size of a critical value."""
    entries = [column for column in columns if column.role == VALUE]
    sizes = [each for each in entries if each.labels[0].law and re.search("(?i)size|level", each.lowest)]
    others = [column for column in entries if not any(column is each for each in sizes)]
    has_laws = any(label.family or label.law for column in others for label in column.labels)
    roles = [column.role for column in columns]
    if others and (LAW in roles or not has_laws):
        for column in sizes:
            column.role = IGNORED
    has_powers = any(column.heading.lower() == "power" for column in entries)
    for column in columns:
        heading = column.heading.lower()
        # Beside a progressive scheme, m is its number of failures.
        if (has_powers and heading.startswith("critical")) or (heading == "m" and CENSORING in roles):
            column.role = IGNORED


def _heading_has_digits(column: PrintedColumn) -> bool:
    """Return whether the heading looks like a law or a level that was not understood."""
    return any(character.isdigit() for character in column.heading)


def _role_by_cells(column: PrintedColumn, columns: list[PrintedColumn]) -> str | None:
    """Return the role that the cells of `column` suggest, or None if they suggest none."""
    labels = list(map(read_label, column.filled))
    laws = sum(bool(label.family or label.law) for label in labels)
    has_size = any(cell.lower() == "size" for cell in column.filled)
    if 2 * laws > len(labels) or (laws and (column.role == LAW or has_size)):
        return LAW
    if any(label.test for label in labels):
        return TEST
    for role, part in ((CENSORING, "scheme"), (RULE, "rule")):
        if all(getattr(label, part) for label in labels):
            return role
    if all(map(_HAZARD_SHAPE.fullmatch, column.filled)):
        return IGNORED
    if column is not columns[0] or column.role == PARAMETER:
        return None
    if any(label.n for label in labels):
        return N
    if any(label.level for label in labels):
        return LEVEL
    numbers = [label.number for label in labels if label.number is not None]
    across = [label for each in columns[1:] for label in each.labels]
    has_n = any(label.n or label.role == N for label in across)
    has_laws = any(label.family or label.law for label in across)
    if (
        column.role in (None, LAW)
        and has_laws
        and len(set(column.filled)) > 1
        and all(x.rest for x in labels)
    ):
        return TEST
    if column.role == THETA or not numbers:
        return THETA if any(label.theta for label in labels) else None
    if max(numbers) < 1:
        return LEVEL
    if column.role is None and numbers[0] < 2 and numbers == [numbers[0] + k for k in range(len(numbers))]:
        return IGNORED  # The column is the index of a data frame.
    proportions_across = all((label.level or label.number or 0) < 1 for label in across)
    return N if not has_n and (column.role != LEVEL or proportions_across) else None
