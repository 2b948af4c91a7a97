"""Read two columns as the bounds on each lifetime, as R's Surv(type = "interval2") and SAS lay them out."""

import re
from dataclasses import replace

import numpy as np

from mcengine._util.types import Flags, Floats
from mcengine.reader.request import Request
from mcengine.reader.table import FileColumn, ReaderMessages, Table
from mcengine.reader.values.numbers import ONLY_RIGHT_CENSORING, refuse_first
from mcengine.reader.values.times import read_times

INFINITY = re.compile(r"\+?(inf|infinity|∞)", re.IGNORECASE)


def read_bounds(
    table: Table, lower: FileColumn, upper: FileColumn, request: Request, messages: ReaderMessages
) -> tuple[Floats, Flags]:
    """The times, and which are right-censored: those whose upper bound is empty or infinite.

    Left- and interval-censored rows are refused.
    """
    no_lower = np.array([_is_empty(cell) for cell in lower.cells])
    refuse_first(
        table,
        lower,
        no_lower,
        "lower bound",
        f"is missing, so the unit is left-censored. {ONLY_RIGHT_CENSORING}",
    )
    lows, marked = read_times(table, lower, request, messages, has_status=True)
    is_open = np.array([_is_empty(cell) or bool(INFINITY.fullmatch(cell)) for cell in upper.cells])
    # With the lower bound in each open cell, the column is read by the same rules, row for row.
    cells = [
        low if no_end else high for low, high, no_end in zip(lower.cells, upper.cells, is_open, strict=True)
    ]
    highs, _ = read_times(table, replace(upper, fetch=cells.copy), request, messages, has_status=True)
    refuse_first(
        table,
        upper,
        ~is_open & (highs < lows),
        "upper bound",
        "is below the lower one. Correct it, or swap the two columns.",
    )
    refuse_first(
        table,
        upper,
        ~is_open & (highs > lows),
        "upper bound",
        f"is above the lower one, so the failure is interval-censored. {ONLY_RIGHT_CENSORING} If all units "
        "were inspected at equal steps, give the time of the inspection with --time and add --rounded up.",
    )
    messages.notes.append(f"A unit is censored where {upper.mention} is empty or infinite.")
    return lows, is_open | marked


def advice_on_bounds(lower: FileColumn, upper: FileColumn) -> str:
    """A sentence with the flags that read these two columns as bounds."""
    return (
        f"To read them as bounds, add --lower {lower.argument} --upper {upper.argument}; that takes exact "
        "and right-censored lifetimes, and refuses any wider interval."
    )


def _is_empty(cell: str) -> bool:
    """Whether a bound is absent. "Unknown" does not count, since it may be a failure at an unknown time."""
    return cell.casefold() in ("", ".", "-", "na", "n/a", "nan", "null")
