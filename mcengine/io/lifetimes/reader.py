"""The whole journey from a path to lifetimes."""

import math
import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcengine import limits
from mcengine._types import Flags, Floats
from mcengine.errors import InputError
from mcengine.io.lifetimes.cells import is_missing
from mcengine.io.lifetimes.columns import ColumnName, Roles, choose_columns, says
from mcengine.io.lifetimes.layout import find_table
from mcengine.io.lifetimes.numbers import read_counts, read_times
from mcengine.io.lifetimes.parquet import read_parquet
from mcengine.io.lifetimes.source import decode, file_kind, read_bytes
from mcengine.io.lifetimes.status import Codes, Coding, read_events
from mcengine.io.lifetimes.table import Column, Table, shown
from mcengine.io.lifetimes.text import split_text
from mcengine.io.lifetimes.workbook import read_workbook

_REAL_GROUPS = ("none", "unknown")  # elsewhere these are words for a missing value
_LONGEST_GROUP_NAME = 200  # every element of a NumPy string array is as wide as the longest


@dataclass(frozen=True, eq=False)
class Lifetimes:
    """The units of a file, in its order and with counts expanded.

    `event` is True for a failure and False for a censored time. `columns` gives the label of the column
    used for each of "time", "status", "count" and "group" that has one. `notes` lists the assumptions made.
    """

    times: Floats
    event: Flags
    group: NDArray[np.str_] | None
    columns: dict[str, str]
    notes: tuple[str, ...]


def read_lifetimes(
    path: str | os.PathLike[str],
    time: ColumnName | None = None,
    status: ColumnName | None = None,
    event: Codes | None = None,
    censored: Codes | None = None,
    count: ColumnName | None = None,
    *,
    group: ColumnName | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Lifetimes:
    """Read lifetimes from a text file, an .xlsx workbook, a Parquet file or standard input ("-").

    `time`, `status`, `count` and `group` each name a column, by heading or by number from 1.
    `status="none"` says that every unit failed, `count="none"` that each row is one unit, and
    `time="all"` that every number in the file is a lifetime. `event` or `censored` gives the status codes
    with that meaning: one, a list, or comma-separated text. `decimal` is "." or ",".

    What is not given is taken from the file where it is plain. Otherwise an InputError says what to add.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path must be a file name or '-', not {type(path).__name__}.")
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal must be '.' or ',', not {decimal!r}.")
    coding = Coding.from_options(event, censored)
    if coding and says(status, "none"):
        raise InputError(
            f"--status none says that every unit failed, so {coding.flag} cannot apply. Drop one."
        )
    notes: list[str] = []
    try:
        table = _load(read_bytes(path), time, sheet, encoding, decimal, notes)
        asked = {
            "time": None if says(time, "all") else time,
            "status": status,
            "count": count,
            "group": group,
        }
        roles = choose_columns(table, asked, coding is not None, notes)
        return _interpret(table, roles, coding, says(status, "none"), decimal, notes)
    except InputError as error:
        source = "standard input" if path == "-" else os.fspath(path)
        raise InputError(f"{source}: {error}") from None


def _load(
    content: bytes,
    time: ColumnName | None,
    sheet: str | int | None,
    encoding: str | None,
    decimal: str | None,
    notes: list[str],
) -> Table:
    kind = file_kind(content)
    if sheet is not None and kind != "workbook":
        raise InputError("the file is not a workbook, so it has no sheets. Drop --sheet.")
    if kind == "parquet":
        return read_parquet(content)
    if kind == "workbook":
        grid = read_workbook(content, sheet, notes)
    else:
        grid = split_text(decode(content, encoding, notes), decimal)
    return find_table(grid, notes, as_list=None if time is None else says(time, "all"))


def _interpret(
    table: Table, roles: Roles, coding: Coding | None, complete: bool, decimal: str | None, notes: list[str]
) -> Lifetimes:
    times, marked = read_times(table, roles.time, decimal, notes)
    event = read_events(table, roles.status, coding, notes) if roles.status else ~marked
    if marked.any():
        _check_marks(table, roles.time, marked if complete else marked & event)
        notes.append("Times written as in 12+ or >12 were read as censored.")
    elif roles.status is None and not complete:
        notes.append("There is no status column, so every unit was taken to have failed.")
    if len(times) > 5 and times[-1] > 0 and math.isclose(times[-1], sum(times[:-1].tolist())):
        notes.append(
            f"The time on {table.place(-1)} is the sum of all the others. Delete it if it is a total."
        )
    group = _read_groups(table, roles.group) if roles.group else None

    if roles.count:
        counts = read_counts(table, roles.count, decimal, notes)
        notes.append(f"Each row stands for as many units as {roles.count.mention} says (--count none: one).")
        times, event = np.repeat(times, counts), np.repeat(event, counts)
        group = None if group is None else np.repeat(group, counts)
    if len(times) > limits.MAX_N:
        raise InputError(
            f"{len(times):,} units are more than the limit of {limits.MAX_N:,}. Test a subsample."
        )
    if not event.any():
        raise InputError(
            "there are no events: every unit is censored or has a count of 0. "
            "Check whether the flag is reversed: a + or --censored marks a survivor, --event a failure."
        )
    columns = {role: column.label for role, column in vars(roles).items() if column}
    return Lifetimes(times, event, group, columns, tuple(notes))


def _check_marks(table: Table, time: Column, contradicted: Flags) -> None:
    if contradicted.any():
        index = int(contradicted.argmax())
        raise InputError(
            f"{table.place(index)}: {shown(time.cells[index])} is marked as censored, but the status says "
            "that the unit failed. Correct one of them, or check --status and --event."
        )


def _read_groups(table: Table, column: Column) -> NDArray[np.str_]:
    for name in column.distinct:
        is_absent = is_missing(name) and name.casefold() not in _REAL_GROUPS
        if is_absent or len(name) > _LONGEST_GROUP_NAME:
            fault = "missing" if is_absent else f"longer than {_LONGEST_GROUP_NAME} characters"
            raise InputError(
                f"{table.place(column.cells.index(name))}, {column.mention}: the group is {fault}. "
                "Name the group, or delete the row."
            )
    return np.array(column.cells, dtype=np.str_)
