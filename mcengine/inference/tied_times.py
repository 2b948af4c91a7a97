"""Reading tied failure times as rounded, so that their rounding is not mistaken for a lack of fit.

The grid is taken from the distinct failure times themselves. It therefore need not be even, and covers
calendar months, significant figures and the ages of inspections.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcengine._util.types import Flags, Floats, Integers
from mcengine.inference.observed import ObservedData
from mcengine.inference.rounded_sample import DIRECTIONS

# A time is off the grid, having been recorded more finely, if times on both sides are this much commoner.
_RARER = 5
# The multiples of these, modulo 1, are two unrelated sequences of which any run is evenly spread.
_GOLDEN_RATIO, _ROOT_TWO = (1.0 + 5.0**0.5) / 2, 2.0**0.5


class RoundedReading(NamedTuple):
    """The data under one direction of rounding.

    Where units enter or leave within an interval, its time at risk is uncertain. `ambiguity` is the sum, over
    the intervals, of their failures times the squared proportion of their units that do so.
    """

    data: ObservedData
    ambiguity: float


def rounded_readings(data: ObservedData, shape: float) -> Iterator[RoundedReading]:
    """The data under each way in which their tied times may have been rounded. Without ties there are none.

    Repairs must have rows of their own, which follow the row for their record's time at risk.
    """
    times, counts = np.unique(data.lower[data.event & ~data.is_interval], return_counts=True)
    envelope = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    on_grid = _RARER * counts >= envelope
    times, is_tied = times[on_grid], counts[on_grid] > 1
    if len(times) < 2 or not is_tied.any():
        return
    if not data.is_repairs:  # The result must not depend on the order of the rows.
        data = data.subset(np.lexsort((data.entry, data.lower, data.upper, data.stratum)))
    for position in DIRECTIONS.values():
        if position == 1.0 and times[0] == 0.0:  # A time of 0 cannot have been rounded up.
            continue
        grid = _Grid(times, is_tied, position)
        yield (
            RoundedReading(_spread_repairs(data, grid, shape), 0.0)
            if data.is_repairs
            else _life_table(data, grid)
        )


class _Grid:
    """The intervals that the recorded `times` stand for, if each lies at this `position` in its own.

    The intervals are numbered from 1. Interval 0 holds the ages before them, and the last the ages after.
    """

    def __init__(self, times: Floats, is_tied: Flags, position: float) -> None:
        padded = np.concatenate([[2 * times[0] - times[1]], times, [2 * times[-1] - times[-2]]])
        edges = np.maximum(position * padded[:-1] + (1.0 - position) * padded[1:], 0.0)
        self.starts, self.ends = np.append(0.0, edges), np.append(edges, np.inf)
        self.times, self.is_tied = np.pad(times, 1, constant_values=np.nan), np.pad(is_tied, 1)
        self._side_is_left = position == 1.0

    def interval_of(self, ages: Floats) -> Integers:
        return np.searchsorted(self.ends[:-1], ages, "left" if self._side_is_left else "right")

    def to_edges(self, ages: Floats, interval: Integers, irrational: float) -> Floats:
        """Move the ages in tied intervals to their starts or ends, in proportions that keep the mean age.

        An age on the grid counts as the midpoint. One left inside an interval would seem to show where in the
        interval the failures fall.
        """
        moved, rows = ages.copy(), np.flatnonzero(self.is_tied[interval])
        start, end, time = (each[interval[rows]] for each in (self.starts, self.ends, self.times))
        mean = np.where(ages[rows] == time, (start + end) / 2, ages[rows])
        moved[rows] = np.where(start + (end - start) * _even(len(rows), irrational) < mean, end, start)
        return moved


def _even(n: int, irrational: float) -> Floats:
    return np.arange(1, n + 1, dtype=np.float64) * irrational % 1.0


def _life_table(data: ObservedData, grid: _Grid) -> RoundedReading:
    """The tied failures as intervals, with entries and survivors at their edges, as in an actuarial table."""
    event, stratum, is_late = data.event, data.stratum, data.entry > 0.0
    left, entered = grid.interval_of(data.lower), np.where(is_late, grid.interval_of(data.entry), 0)
    is_rounded = event & ~data.is_interval & grid.is_tied[left]
    lower = np.where(event, data.lower, grid.to_edges(data.lower, left, _GOLDEN_RATIO))
    lower, upper = np.where(is_rounded, [grid.starts[left], grid.ends[left]], [lower, data.upper])
    entry = np.minimum(grid.to_edges(data.entry, entered, _ROOT_TWO), lower)
    if is_late.any() and grid.times[1] == 0.0:
        entry = np.maximum(entry, grid.ends[1])  # An entry at 0 may be a later one that was rounded down.

    # Observation may have ended inside a group's last interval, which would look like a falling rate.
    last_start, reached = np.zeros((2, data.strata))
    np.maximum.at(last_start, stratum[event], lower[event])
    np.maximum.at(reached, stratum[~event], data.lower[~event])
    end = np.where(reached >= last_start, last_start, np.inf)[stratum]
    kept, failed = (entry < end) & (entry < np.where(event, upper, lower)), event & (lower < end)
    lower = np.maximum(np.minimum(lower, end), entry)
    reading = ObservedData(lower, np.where(failed, upper, np.inf), entry, stratum).subset(kept)

    def tally(interval: Integers, rows: Flags | bool = True) -> Integers:
        cells = stratum * len(grid.ends) + interval
        return np.bincount(cells[kept & rows], None, data.strata * len(grid.ends)).reshape(data.strata, -1)

    exits = tally(left)
    at_risk = np.cumsum(tally(entered) - exits, axis=1) + exits
    moving = np.maximum(tally(left, ~event), tally(entered, is_late)) / np.maximum(at_risk, 1.0)
    return RoundedReading(reading, float((tally(left, failed & is_rounded) * moving**2).sum()))


def _spread_repairs(data: ObservedData, grid: _Grid, shape: float) -> ObservedData:
    """The repairs spread over their intervals by the power law, with each record cut to whole intervals.

    A repaired system stays at risk, so a rounded repair is not an interval-censored failure.
    """
    repairs, interval = data.event, grid.interval_of(data.lower)
    record = np.cumsum(~repairs) - 1
    # The first interval is always left out, since the spread within it depends most on the shape.
    start = grid.ends[np.maximum(grid.interval_of(data.entry[~repairs]), 1)][record]
    end = grid.starts[interval[~repairs]][record]
    low, high = grid.starts[interval], grid.ends[interval]
    kept = (start < end) & (~repairs | ((start <= low) & (low < end)))
    spread = repairs & kept
    low, high, fractions = low[spread], high[spread], _even(int(spread.sum()), _GOLDEN_RATIO)
    start[spread] = end[spread] = high * (fractions + (1.0 - fractions) * (low / high) ** shape) ** (
        1 / shape
    )
    return ObservedData(end, np.where(repairs, end, np.inf), start, data.stratum, True).subset(kept)
