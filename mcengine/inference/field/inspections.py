"""Inferring when the units were inspected, so that the bootstrap can inspect its own units in the same way.

The data show only the two inspections around each failure. The first of these designs that fits is used:

1. A common schedule: no bound lies inside a failure's interval. All the bounds are the inspection times.
2. One inspection each (current-status data): every failure was found at the unit's first inspection.
3. A common schedule for the failures alone, while survivors leave between inspections.
4. Otherwise each unit is inspected at equal steps, through the age at which it was last seen. The step is the
   width of its own interval or, for a survivor, that of a random failure.
"""

from dataclasses import dataclass

import numpy as np

from mcengine._util.types import Flags, Floats, Integers
from mcengine.inference.field.strata import any_within, offsets
from mcengine.inference.observed import ObservedData
from mcengine.kernels.field_draws import BORROWED

# Ages that differ by less than this proportion are the same inspection.
_SAME_AGE = 1e-9
# If the groups share no design, one is inferred for each that has this many failures, in at most so many.
_FEWEST_FAILURES, _MOST_STRATA = 5, 1000
# The lower bound of a cell in which failures are timed exactly.
_EXACT = -1.0


@dataclass
class Inspections:
    """How each unit is inspected: every `step` through the age `anchor`, or by its stratum's schedule.

    A failure that `keeps_end` had its one inspection at a known age. The other fields are those of
    `FieldModel`.
    """

    step: Floats
    anchor: Floats
    keeps_end: Flags
    cells: Floats
    first_cell: Integers
    stop_cell: Integers
    ends_at_inspection: Flags


def infer_inspections(data: ObservedData) -> Inspections:
    """The design that the data suggest, for all their strata together or else for each on its own."""
    count = data.strata
    has_intervals = any_within(data.stratum, data.is_interval, count)[data.stratum]
    step = np.where(data.event, data.upper - data.lower, BORROWED)
    found = Inspections(
        step=np.where(has_intervals, step, 0.0),
        anchor=np.where(has_intervals, data.last_known, 0.0),
        keeps_end=np.zeros(data.n, bool),
        cells=np.empty((2, 0)),
        first_cell=np.zeros(count, np.int64),
        stop_cell=np.zeros(count, np.int64),
        ends_at_inspection=np.full(count, data.rounding is None),
    )
    if rounding := data.rounding:
        found.step[:], found.anchor[:] = rounding.step, -rounding.offset * rounding.step
    elif data.has_intervals and not _recognise(data, np.arange(data.n), found) and 1 < count <= _MOST_STRATA:
        for rows in np.split(np.argsort(data.stratum, kind="stable"), offsets(data.stratum, count)[1:-1]):
            if data.is_interval[rows].sum() >= _FEWEST_FAILURES:
                _recognise(data, rows, found)
    return found


def _recognise(data: ObservedData, rows: Integers, found: Inspections) -> bool:
    """Whether these rows have one of the first three designs. If so, it is recorded in `found`."""
    part, strata = data.subset(rows), np.unique(data.stratum[rows])
    event, is_interval = part.event, part.is_interval
    intervals = part.lower[is_interval], part.upper[is_interval]
    bounds = np.unique(np.append(part.lower[event & (part.lower > part.entry)], part.upper[event]))
    ends = np.unique(part.lower[~event])
    failures_agree, end_is_inside = not _is_inside(bounds, *intervals).any(), _is_inside(ends, *intervals)
    is_common = failures_agree and not end_is_inside.any()
    if not is_common and (is_interval & (part.lower == part.entry))[event].all():
        found.step[rows], found.keeps_end[rows] = part.last_known - part.entry, True
        return True
    # A few intervals can miss each other by chance, so the third design needs failures that share them.
    if is_common or (failures_agree and is_interval.sum() >= 2 * len(np.unique(intervals[1]))):
        cells = _cells(np.union1d(bounds, ends[~end_is_inside]), part)
        found.first_cell[strata] = found.cells.shape[1]
        found.cells = np.hstack([found.cells, cells])
        found.stop_cell[strata], found.ends_at_inspection[strata] = found.cells.shape[1], is_common
        found.step[rows] = found.anchor[rows] = 0.0
        return True
    return False


def _is_inside(ages: Floats, lower: Floats, upper: Floats) -> Flags:
    """Which of these increasing ages lie strictly inside any of the intervals."""
    first = np.searchsorted(ages, lower * (1 + _SAME_AGE), "right")
    stop = np.maximum(np.searchsorted(ages, upper * (1 - _SAME_AGE)), first)
    depth = np.bincount(first, minlength=len(ages) + 1) - np.bincount(stop, minlength=len(ages) + 1)
    return np.cumsum(depth)[:-1] > 0


def _cells(inspections: Floats, data: ObservedData) -> Floats:
    """The intervals between these inspections, as a row of upper and a row of lower bounds.

    If some failures were timed exactly, then so is any that falls outside the intervals of the others.
    """
    upper = inspections[inspections > 0.0]
    lower = np.append(0.0, upper[:-1])
    if (data.event & ~data.is_interval).any():
        is_inspected = np.zeros(len(upper), bool)
        is_inspected[np.searchsorted(upper, data.upper[data.is_interval] * (1 - _SAME_AGE))] = True
        upper, lower = np.append(upper, np.inf), np.append(np.where(is_inspected, lower, _EXACT), _EXACT)
    return np.array([upper, lower])
