"""Read a column of names: each row's group or system."""

import unicodedata
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from mcengine.reader.cells import is_missing
from mcengine.reader.table import FileColumn, ReaderMessages, Table, Uncalculated, in_quotes

Labels = NDArray[np.str_]

_REAL_NAMES = ("none", "unknown")  # These can name a group, though elsewhere they mean missing.
LONGEST_NAME = 200  # Every element of a NumPy string array is as wide as the longest.


def lacks_name(cell: str) -> bool:
    """Whether a cell is missing, and so cannot name a group."""
    return is_missing(cell) and cell.casefold() not in _REAL_NAMES


def read_labels(table: Table, column: FileColumn, role: str, messages: ReaderMessages) -> Labels:
    """The name of each row's group or system, as `role` says. A missing name is refused."""
    if (absent := next(filter(lacks_name, column.distinct), None)) is not None:
        fault = f"is missing. Name the {role}, or delete the row."
        if role == "group":
            fault += " If the column holds failure modes, which survivors lack, give it to --mode instead."
        raise table.cell_error(column, column.cells.index(absent), role, fault)
    check_names(table, column, column.distinct, role, messages)
    return np.array(column.distinct, dtype=np.str_)[column.indices]


def check_names(
    table: Table, column: FileColumn, names: Iterable[str], role: str, messages: ReaderMessages
) -> None:
    """Refuse an overlong name, and warn if two names differ only in case, spaces or a full stop."""
    spellings: dict[str, str] = {}
    twins = None
    for name in names:
        if isinstance(name, Uncalculated) or len(name) > LONGEST_NAME:
            fault = f"is longer than {LONGEST_NAME} characters. Shorten it."
            raise table.cell_error(column, column.cells.index(name), role, fault)
        first = spellings.setdefault(
            "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip("."), name
        )
        if first != name and twins is None and len(name) > 1:  # A and a may well be two codes.
            twins = f"{in_quotes(first)} and {in_quotes(name)}"
    if twins:
        messages.doubts.append(
            f"{twins} in {column.mention} were read as two {role}s. If they are one, spell them alike."
        )
