"""The conditional bootstrap for field data: late entry, inspections and groups.

Each unit keeps its entry age and draws an exponential residual life. A failure is then recorded as the
unit's inspections would have recorded it. `inference/field/null_model.py` fits the model.
"""

import math
from typing import NamedTuple

from mcengine._util.types import Floats, Integers
from mcengine.kernels.arrays import empty
from mcengine.kernels.draws import Words, fill_exponential
from mcengine.kernels.field_score import (
    EXITS,
    LOWER,
    MARGIN,
    NUMERATOR,
    POSITION,
    SUMS,
    TOTAL_TIME,
    UPPER,
    VARIANCE,
    WORK_ROWS,
    Strata,
    sort_row,
    stratum_sums,
)
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import LANES, maximum, minimum

# The columns of `FieldModel.units`. A row stands for COUNT equal units that are watched from ENTRY to END,
# and inspected every STEP through the age ANCHOR. A step of 0 records exact times, and BORROWED takes the
# step of a random failure. A row with a COUNT of DRAWN is one unit that draws its end, at or after END.
ENTRY, END, COUNT, STEP, ANCHOR = range(5)
BORROWED, DRAWN = -1.0, 0.0
# The columns of `FieldModel.links`. A unit that keeps its end has the knot at which it leaves, and one that
# draws it has the range of `FieldModel.ends` from which it does.
KNOT = FIRST_END = 0
STOP_END = 1
# The columns of `FieldModel.ranges`, which has a row for each stratum.
FIRST_UNIT, STOP_UNIT, FIRST_WIDTH, STOP_WIDTH, FIRST_CELL, STOP_CELL, ENDS_AT_INSPECTION = range(7)
# The rows of the tiles that `resample_sums` fills.
REPLICATE_NUMERATOR, REPLICATE_VARIANCE, REPLICATE_MARGIN, REPLICATE_FAILURES = range(4)

_POOL = 32 * LANES
_ROUNDING_ERROR = 1e-9


class FieldModel(NamedTuple):
    """The null model fitted to field data. The constants above name the columns of its tables.

    `ends` has a row of censoring times and a row of their cumulative hazard, which starts from a column of
    zeros. The times are ages if `ends_by_age`, and otherwise count from a unit's entry. `widths` holds the
    widths of the failures' intervals. A stratum with a common schedule of inspections has some of the
    `cells`, which are a row of upper and a row of lower bounds; a lower bound of -1 records exact times. If
    a stratum ENDS_AT_INSPECTION, no interval reaches past a unit's end.
    """

    rates: Floats
    ranges: Integers
    units: Floats
    links: Integers
    ends: Floats
    widths: Floats
    cells: Floats
    ends_by_age: bool
    capacity: int


@inline
def _first_at_least(table: Floats, row: int, first: int, stop: int, value: float) -> int:
    """The first place from `first` at which this row reaches `value`, or else `stop`."""
    length = stop - first
    while length > 1:
        half = length >> 1
        first += half * (table[row, first + half - 1] < value)
        length -= half
    return first + (length > 0 and table[row, first] < value)


@inline
def _recorded(
    cells: Floats, first: int, stop: int, age: float, anchor: float, step: float
) -> tuple[float, float]:
    """The two inspections between which this age lies: from the common schedule, or else at equal steps."""
    if first < stop:
        cell = minimum(_first_at_least(cells, 0, first, stop, age), stop - 1)
        return (age, age) if cells[1, cell] < 0.0 else (cells[1, cell], cells[0, cell])
    if step <= _ROUNDING_ERROR * age:
        return age, age
    upper = anchor - math.floor((anchor - age) / step) * step
    return upper - step, upper


@kernel
def _draw_stratum(
    state: Words, pool: Floats, used: int, model: FieldModel, stratum: int, changes: Floats, work: Floats
) -> tuple[int, int, float, int]:
    """Draw one stratum into `work`, and cancel in `changes` the exits of the survivors that now fail.

    `pool` holds standard exponential variates, of which `used` are spent. Returns the numbers of failures and
    of single exits, the exposure, and the new `used`.
    """
    ranges, units, links, ends, cells = model.ranges, model.units, model.links, model.ends, model.cells
    rate, ends_at_inspection = model.rates[stratum], ranges[stratum, ENDS_AT_INSPECTION]
    first_cell, stop_cell = ranges[stratum, FIRST_CELL], ranges[stratum, STOP_CELL]
    failures = exits = 0
    exposure, wait = 0.0, -1.0
    for unit in range(ranges[stratum, FIRST_UNIT], ranges[stratum, STOP_UNIT]):
        if used > _POOL - 4:
            fill_exponential(state, pool, 1.0)
            used = 0
        if wait < 0.0:
            wait, used = pool[used], used + 1
        entry, end, left = units[unit, ENTRY], units[unit, END], units[unit, COUNT]
        is_drawn = left == DRAWN
        if is_drawn:
            first, stop = links[unit, FIRST_END], links[unit, STOP_END]
            place = _first_at_least(ends, 1, first, stop, ends[1, first - 1] + pool[used])
            origin = 0.0 if model.ends_by_age else entry
            end = maximum(origin + ends[0, place], end) if place < stop else math.inf
            left, used = 1.0, used + 1
            if first_cell < stop_cell:
                cell = _first_at_least(cells, 0, first_cell, stop_cell, end * (1.0 - _ROUNDING_ERROR))
                if cell == stop_cell:
                    end = cells[0, cell - 1]
                elif ends_at_inspection and cells[1, cell] >= 0.0:
                    is_early = cells[0, cell] > end * (1.0 + _ROUNDING_ERROR)
                    end = cells[1, cell] if is_early else cells[0, cell]

        # The units' cumulative hazards are laid end to end, so that one variate skips to the next failure.
        hazard, survivors = rate * (end - entry), left
        while left > 0.0 and wait < left * hazard:
            if used > _POOL - 2:
                fill_exponential(state, pool, 1.0)
                used = 0
            skipped = minimum(wait // hazard, left - 1.0) if left > 1.0 else 0.0
            age = entry + (wait - skipped * hazard if skipped else wait) / rate
            left, survivors = left - skipped - 1.0, survivors - 1.0
            step = units[unit, STEP]
            if step == BORROWED:
                first, stop = ranges[stratum, FIRST_WIDTH], ranges[stratum, STOP_WIDTH]
                step = model.widths[minimum(first + int(math.exp(-pool[used]) * (stop - first)), stop - 1)]
                used += 1
            lower, upper = _recorded(cells, first_cell, stop_cell, age, units[unit, ANCHOR], step)
            lower = maximum(lower, entry)
            work[LOWER, failures] = lower
            work[UPPER, failures] = maximum(minimum(upper, end) if ends_at_inspection else upper, lower)
            failures, exposure = failures + 1, exposure + (lower - entry)
            if not is_drawn:
                changes[links[unit, KNOT]] += 1.0
            wait, used = pool[used], used + 1
        if left > 0.0:
            wait -= left * hazard
        if survivors > 0.0:
            exposure += survivors * (end - entry)
            if is_drawn:
                work[EXITS, exits] = end
                exits += 1
    return failures, exits, exposure, used


@kernel
def resample_sums(state: Words, model: FieldModel, fixed: Strata, tiles: Floats) -> None:
    """Fill each lane of `tiles` with the four sums of one replicate, added over its strata."""
    work, sums, pool, used = empty((WORK_ROWS, model.capacity)), empty(SUMS), empty(_POOL), _POOL
    changes = empty(len(fixed.changes))
    strata = Strata(fixed.first_knot, fixed.ages, changes, fixed.drops_last)
    for tile in range(len(tiles)):
        for lane in range(LANES):
            for knot in range(len(changes)):
                changes[knot] = fixed.changes[knot]
            numerator = variance = margin = all_failures = 0.0
            for stratum in range(len(model.rates)):
                failures, exits, exposure, used = _draw_stratum(
                    state, pool, used, model, stratum, changes, work
                )
                stratum_sums(strata, stratum, work, failures, exits, exposure, sums)
                numerator, variance = numerator + sums[NUMERATOR], variance + sums[VARIANCE]
                margin, all_failures = margin + sums[MARGIN], all_failures + failures
            tiles[tile, REPLICATE_NUMERATOR, lane], tiles[tile, REPLICATE_VARIANCE, lane] = (
                numerator,
                variance,
            )
            tiles[tile, REPLICATE_MARGIN, lane], tiles[tile, REPLICATE_FAILURES, lane] = margin, all_failures


@kernel
def resample_on_test(state: Words, model: FieldModel, fixed: Strata, tiles: Floats, events: Floats) -> None:
    """Fill `tiles` and `events` with right-censored samples that have the replicates' total times on test.

    The model has one stratum and exact times. Failures beyond the length of a tile are left out.
    """
    work, sums, pool, used = empty((WORK_ROWS, model.capacity)), empty(SUMS), empty(_POOL), _POOL
    changes = empty(len(fixed.changes))
    strata, n = Strata(fixed.first_knot, fixed.ages, changes, fixed.drops_last), tiles.shape[1]
    for tile in range(len(tiles)):
        for lane in range(LANES):
            for knot in range(len(changes)):
                changes[knot] = fixed.changes[knot]
            failures, exits, exposure, used = _draw_stratum(state, pool, used, model, 0, changes, work)
            stratum_sums(strata, 0, work, failures, exits, exposure, sums)
            sort_row(work, POSITION, failures)
            time = previous = 0.0
            for i in range(n):
                if i <= failures:
                    position = work[POSITION, i] if i < failures else 1.0
                    total = sums[TOTAL_TIME] if failures else exposure
                    time += maximum(position - previous, 0.0) * total / (n - i)
                    previous = position
                tiles[tile, i, lane], events[tile, i, lane] = time, i < failures
