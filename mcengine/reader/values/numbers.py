"""Read cells as numbers, with either decimal mark and any mark between thousands."""

import re
from statistics import median

import numpy as np

from mcengine._util import limits
from mcengine._util.types import Flags, Floats, Integers
from mcengine.errors import InputError
from mcengine.reader.cells import is_date, is_duration, is_missing, is_number
from mcengine.reader.table import (
    MISSING,
    UNCALCULATED,
    FileColumn,
    ReaderMessages,
    StoredNumber,
    Table,
    evenly_sampled,
    in_quotes,
)

USE_BOUNDS = "Give the two bounds of each lifetime in two columns, and name them with --lower and --upper."
INFINITE_TIME = "is infinite. Give the last time at which the unit was seen, and mark it as censored."
USE_DATES = "For the days between two columns of dates, name them with --start and --end in place of --time."

# For each decimal mark, the pattern of a number that uses it, with the other mark between thousands.
_SPELLING = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}'’\s]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_TO_PYTHON = {
    ".": str.maketrans("dD", "ee", ",'’ \xa0\u202f\u2009"),
    ",": str.maketrans("dD,", "ee.", ".'’ \xa0\u202f\u2009"),
}
_PLAIN_CHARACTERS = str.maketrans("", "", "0123456789eE+-")
_INTERVAL = re.compile(r"[(\[]?[\d.]+ ?(?:[-–,;]|to|\.\.) ?(?:[\d.]+|inf)[)\]]?", re.IGNORECASE)


def read_counts(table: Table, column: FileColumn, decimal: str | None, messages: ReaderMessages) -> Integers:
    """The number of units in each row. Each must be whole, and the total must be within the limit."""
    counts = read_numbers(table, column, column.cells, "count", decimal, messages)
    cure = "Correct it, or add --count none if each row is one unit."
    unfit = (counts < 0) | (counts != np.floor(counts))
    refuse_first(table, column, unfit, "count", f"is not a whole number of units. {cure}")
    too_many = np.cumsum(np.minimum(counts, limits.MAX_N + 1)) > limits.MAX_N
    refuse_first(
        table, column, too_many, "count", f"takes the sample past the limit of {limits.MAX_N:,} units. {cure}"
    )
    return counts.astype(np.int64)


def refuse_first(table: Table, column: FileColumn, faulty: Flags, role: str, fault: str) -> None:
    """Raise the error for the first cell at which `faulty` is true, if there is one."""
    if faulty.any():
        raise table.cell_error(column, int(faulty.argmax()), role, fault)


def read_numbers(
    table: Table,
    column: FileColumn,
    cells: list[str],
    role: str,
    decimal: str | None,
    messages: ReaderMessages,
) -> Floats:
    """Convert `cells`, which come from `column`, to numbers. `role` names them in errors.

    The decimal mark is inferred if `decimal` is None.
    """
    is_text = set(map(type, cells)) == {str}
    written = cells if is_text else [cell for cell in cells if not isinstance(cell, StoredNumber)]
    symbols = set("".join(written).translate(_PLAIN_CHARACTERS))
    mark = decimal or _decimal_mark(table, column, written, symbols)
    if decimal is None and "," in symbols:
        role_of_commas = "decimal marks" if mark == "," else "thousands marks"
        messages.notes.append(f"Commas in {column.mention} were read as {role_of_commas}.")
    elif decimal is None and mark == "," and "." in symbols:
        messages.notes.append(f"Points in {column.mention} were read as thousands marks.")

    if symbols <= {mark}:
        try:
            plain = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
            values = np.fromiter(map(float, plain), np.float64, len(cells))
            if not np.isnan(values).any():
                return values
        except ValueError:
            pass  # The slow loop below finds the faulty row.
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        if isinstance(cell, StoredNumber) and not (is_missing(cell) or " " in cell or cell.endswith("+")):
            values[index] = float(cell)
        elif _SPELLING[mark].fullmatch(signed := cell.replace("−", "-")):
            values[index] = float("".join(signed.translate(_TO_PYTHON[mark]).split()))
        else:
            raise table.cell_error(column, index, role, why_not_a_number(cell, mark))
    return values


def _decimal_mark(table: Table, column: FileColumn, written: list[str], symbols: set[str]) -> str:
    """The decimal mark that the column's own numbers prove, or else the one that the file implies.

    A number such as 1,234 is refused if nothing settles it.
    """
    if not symbols & {".", ","}:
        return "."
    punctuated = [cell for cell in written if "." in cell or "," in cell]
    if proven := _proven_mark(list(evenly_sampled(punctuated))) or _proven_mark(punctuated, first_only=True):
        return proven
    doubtful = [cell for cell in punctuated if is_number(cell) and _SPELLING["."].fullmatch(cell)]
    if not doubtful:
        return "."
    if "," not in symbols and not _points_may_mark_thousands(table, column, written, doubtful):
        return "."
    example = doubtful[0]
    index = next(index for index, cell in enumerate(column.cells) if example in cell)
    as_point, as_comma = (float(example.translate(_TO_PYTHON[mark])) for mark in ".,")
    raise InputError(
        f"{table.place(index)}, {column.mention}: {in_quotes(example)} is ambiguous. "
        f"Add --decimal . to read it as {as_point:g}, or --decimal , to read it as {as_comma:g}."
    )


def _proven_mark(cells: list[str], *, first_only: bool = False) -> str | None:
    """The commoner decimal mark among the numbers that can be read in only one way, or else None."""
    votes = []
    for cell in cells:
        fitting = [mark for mark in ".," if _SPELLING[mark].fullmatch(cell)]
        if len(fitting) == 1:
            votes.append(fitting[0])
            if first_only:
                break
    return max(".,", key=votes.count) if votes else None


def _points_may_mark_thousands(
    table: Table, column: FileColumn, written: list[str], dotted: list[str]
) -> bool:
    """Whether there is evidence that 1.234 means 1234, from other columns, the delimiter or the other
    numbers.
    """
    others = [cell for other in table.columns if other is not column for cell in evenly_sampled(other.cells)]
    elsewhere = _proven_mark([cell for cell in others if not isinstance(cell, StoredNumber)])
    if elsewhere or table.delimiter == ";":
        return elsewhere != "."
    whole = [int(cell) for cell in written if cell.isdecimal() and len(cell) < 20]
    if not whole or max(whole) > 999:
        return False
    # Take 850 and 1.200: someone who wrote the first without decimals would not pad the second with zeros.
    return any(cell.endswith("0") for cell in dotted) or min(whole) > 10 * median(map(float, dotted))


def why_not_a_number(cell: str, mark: str) -> str:
    """The end of an error message that says why a cell is not a number, and how to correct it."""
    if is_missing(cell):
        return MISSING
    if cell.casefold().lstrip("+-") in ("inf", "infinity", "∞"):
        return INFINITE_TIME
    if is_date(cell):
        return f"is a date. {USE_DATES}"
    if is_duration(cell):
        return "has a unit or a form that the others lack. Write all of them alike, in one unit."
    if re.search(r"\d:\d\d", cell):
        return "is a time of day. Give each unit's duration, or its start and end with their dates."
    if found := re.fullmatch(r"([<≤]=?) ?[\d.,]+|[\d.,]+(-)", cell):
        mark = found[1] or found[2]
        return f"is left-censored. If the unit was found already failed at that time, add --left '{mark}'."
    if is_number(cell):
        return f"does not fit the decimal mark {mark!r}. Correct it, or name the mark with --decimal."
    if _INTERVAL.fullmatch(cell):
        return f"is interval-censored. {USE_BOUNDS}"
    if cell.startswith("="):
        return UNCALCULATED
    return (
        "is not a number. Write it as 12, or as 12+ if censored; name any other mark of a survivor with "
        "--censored; or start the row with # if it is not data."
    )
