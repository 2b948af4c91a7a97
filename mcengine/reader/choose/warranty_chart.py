"""Recognise a Nevada chart: warranty returns, with a row for each shipment and a column for each period."""

import re
from itertools import takewhile

import numpy as np

from mcengine._util.types import Flags, Floats
from mcengine.errors import InputError
from mcengine.reader.cells import is_missing, rough_value
from mcengine.reader.choose.names import find_column
from mcengine.reader.headings import clearly_names_lifetimes
from mcengine.reader.request import Request
from mcengine.reader.table import WARRANTY_LAYOUT, FileColumn, Table

_WHOLE = re.compile(r"\d+(?:[.,' ]\d{3})*(?:[.,]00?)?")
_MOST_SHIPMENTS = 500
_MOST_LEADING_COLUMNS = 5
_FEWEST_PERIODS = 3


def refuse_warranty_chart(table: Table, request: Request) -> None:
    """Refuse a triangle of counts beside a column of quantities that are at least the totals of its rows."""
    columns = table.columns
    if (
        not _FEWEST_PERIODS <= len(table.positions) <= _MOST_SHIPMENTS
        or not 3 < len(columns) < _MOST_SHIPMENTS
    ):
        return
    if request.end is not None or request.upper is not None:
        return
    counts = [_as_counts(column) for column in columns]
    for first in range(1, min(len(columns), _MOST_LEADING_COLUMNS + 1)):
        returns = list(takewhile(lambda each: each is not None, counts[first:]))
        if len(returns) < _FEWEST_PERIODS:
            continue
        for column, shipped in zip(columns[:first], counts, strict=False):
            if shipped is None or not _is_chart(shipped, np.array(returns).T):
                continue
            # Lifetimes elsewhere in the row make it a unit, with a triangle of visits.
            outside = [*columns[:first], *columns[first + len(returns) :]]
            if not any(_holds_lifetimes(table, each, request) for each in outside):
                raise InputError(
                    "this looks like a warranty (Nevada) chart, with the quantities shipped in "
                    f"{column.mention} and a column of returns for each period. {WARRANTY_LAYOUT}"
                )


def _holds_lifetimes(table: Table, column: FileColumn, request: Request) -> bool:
    """Whether the column is the times, by --time or by its heading. A shipment's 'month' is not."""
    name = request.named_columns().get("time")
    is_named = (
        clearly_names_lifetimes(column.heading)
        if name is None
        else column is find_column(table, "time", name)
    )
    values = np.array(list(map(rough_value, column.cells)))
    return is_named and not np.isnan(values).any() and len(set(np.diff(values).tolist())) > 1


def _as_counts(column: FileColumn) -> Floats | None:
    """The column's whole numbers, with NaN for an empty cell, or None if it holds anything else."""
    # Headings that are dates or numbers may have been taken for the first row, so it may hold anything.
    if not all(is_missing(cell) or _WHOLE.fullmatch(cell) for cell in column.cells[1:]):
        return None
    return np.array([rough_value(re.sub(r"\.(?=\d{3}(?!\d))", "", cell)) for cell in column.cells])


def _is_chart(shipped: Floats, returns: Floats) -> bool:
    """Whether the returns are a triangle that the shipments can account for, ignoring any totals."""
    if (np.abs(np.diff(shipped[1:])) == 1).all():  # These are years or serial numbers.
        return False
    rows, periods = returns.shape
    for top, bottom, right in (
        (t, b, r) for t in (0, 1) for b in (rows, rows - 1) for r in (periods, periods - 1)
    ):
        quantity, cells = shipped[top:bottom], returns[top:bottom, :right]
        totals = np.nansum(cells, axis=1)
        if min(cells.shape) < _FEWEST_PERIODS or not (quantity >= totals).all() or not (quantity > 9).all():
            continue
        # Zeros may stand for the empty cells, but small triangles of those arise by chance.
        if _is_triangle(np.isnan(cells), 3, 0.5) or _is_triangle(~(cells > 0), max(6, cells.size // 5), 0.7):
            return True
    return False


def _is_triangle(empty: Flags, fewest_empty: int, least_filled: float) -> bool:
    """Whether each row has one more empty cell than the last, at its start or else at its end.

    The first is a chart by calendar period, and the second a chart by period in service.
    """
    rows, periods = empty.shape
    row, period = np.arange(rows).reshape(-1, 1), np.arange(periods).reshape(1, -1)
    # The newest shipment may have no returns yet, and the oldest may have left the warranty.
    shifts = {0, 1, -1, periods - rows, periods - rows + 1}
    for shift in shifts:
        for outside in (period < row + shift, period[:, ::-1] < row + shift):
            for corner in (outside, outside[::-1]):  # The newest shipment may come first.
                if (
                    corner.sum() >= fewest_empty
                    and empty[corner].all()
                    and np.mean(~empty[~corner]) >= least_filled
                ):
                    return True
    return False
