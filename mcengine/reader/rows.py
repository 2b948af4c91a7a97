"""Read the time, the failure indicator and the group of each row."""

import numpy as np
from numpy.typing import NDArray

from mcengine._util.types import Flags, Floats
from mcengine.reader.cells import is_missing
from mcengine.reader.choose.roles import Roles
from mcengine.reader.request import Request
from mcengine.reader.table import FileColumn, ReaderMessages, Table, Uncalculated
from mcengine.reader.values.bounds import read_bounds
from mcengine.reader.values.numbers import refuse_first
from mcengine.reader.values.open_ends import find_running_units
from mcengine.reader.values.spans import read_spans
from mcengine.reader.values.status import read_events
from mcengine.reader.values.times import read_times

_REAL_GROUPS = ("none", "unknown")  # These can name a group, though elsewhere they mean missing.
_LONGEST_GROUP_NAME = 200  # Every element of a NumPy string array is as wide as the longest.


def read_times_and_events(
    table: Table, roles: Roles, request: Request, messages: ReaderMessages
) -> tuple[Floats, Flags]:
    """Each row's time, and whether it ended in a failure.

    A time can show by itself that it is censored: by a mark, a missing end or a missing upper bound. A row is
    refused if its status contradicts that.
    """
    time, status = roles.time, roles.status
    if roles.start:
        surely_censored = find_running_units(table, time, messages, has_status=status is not None)
        fault = "is missing"
        times, censored = read_spans(table, roles.start, time, surely_censored, request, messages)
    elif roles.upper:
        times, censored = read_bounds(table, time, roles.upper, request, messages)
        surely_censored, fault = censored, "has no upper bound"
    else:
        times, censored = read_times(table, time, request, messages, has_status=status is not None)
        surely_censored, fault = censored, "is marked as censored"
    event = read_events(table, status, request.coding, messages) if status else np.ones(len(times), bool)
    if status or (request.all_failed and not roles.start):
        refuse_first(
            table,
            time,
            surely_censored & event,
            "end" if roles.start else "time",
            f"{fault}, but the status says that the unit failed. "
            "Correct one of them, or check --status and --event.",
        )
    elif not (censored.any() or request.all_failed or request.coding or roles.upper):
        messages.notes.append("There is no status column, so every unit was taken to have failed.")
    return times, event & ~censored


def read_groups(table: Table, column: FileColumn) -> NDArray[np.str_]:
    """The name of each row's group. A missing or overlong name is refused."""
    for name in column.distinct:
        is_absent = is_missing(name) and name.casefold() not in _REAL_GROUPS
        if is_absent or isinstance(name, Uncalculated) or len(name) > _LONGEST_GROUP_NAME:
            fault = "missing" if is_absent else f"longer than {_LONGEST_GROUP_NAME} characters"
            raise table.cell_error(
                column, column.cells.index(name), "group", f"is {fault}. Name the group, or delete the row."
            )
    return np.array(column.cells, dtype=np.str_)
