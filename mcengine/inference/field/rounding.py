"""The scenarios for field data whose times lie on a grid. Under each, rounded failures become intervals."""

import math
from dataclasses import replace

import numpy as np

from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.inference import grids
from mcengine.inference.declared_rounding import NOTHING_TO_ROUND, as_rounding, check_grid
from mcengine.inference.field.actuarial import with_survivors_at_edges
from mcengine.inference.field.null_model import evenly_spread
from mcengine.inference.field.score import score_of
from mcengine.inference.field.strata import any_within
from mcengine.inference.interval_trend import NEGLIGIBLE_SHIFT
from mcengine.inference.observed import ObservedData
from mcengine.inference.result_fields import EARLY_FAILURES, WEAR_OUT, DoubtCode
from mcengine.inference.rounded_sample import DIRECTIONS, RoundedSample, Rounding
from mcengine.inference.scenarios import COARSE_SHIFT, END, START, Scenario, Scenarios, since_previous_failure
from mcengine.inference.sensitivity import directions_for, looks_like_inspections
from mcengine.sums.sample import Sample


class _RecordedTimes:
    """The `rows` of field data that have a single recorded time, and those times as a pooled `sample`."""

    def __init__(self, data: ObservedData) -> None:
        self.data = data
        rows = np.append(np.flatnonzero(data.event & ~data.is_interval), np.flatnonzero(~data.event))
        self.rows = rows[np.argsort(data.lower[rows], kind="stable")]
        self.sample = Sample(data.lower[self.rows], data.event[self.rows])

    def with_bounds(self, lower: Floats, upper: Floats, rounding: Rounding | None = None) -> ObservedData:
        """The data with other bounds on these rows."""
        data = self.data
        all_lower, all_upper = data.lower.copy(), data.upper.copy()
        all_lower[self.rows], all_upper[self.rows] = lower, np.where(self.sample.event, upper, np.inf)
        if data.is_repairs:
            return replace(_repairs_between(data, all_lower, all_upper), rounding=rounding)
        entry = data.entry.copy()
        if rounding:
            entry[self.rows] = _first_sure_age(entry[self.rows], rounding)
        # Mixed with other intervals, the rounded ones are no longer the whole design.
        rounding = None if data.has_intervals else rounding
        moved = replace(
            data, lower=np.maximum(all_lower, entry), upper=all_upper, entry=entry, rounding=rounding
        )
        # A failure whose interval ends by its entry is left out, with its unit.
        is_kept = (all_upper > entry * (1 + 1e-12)) | (all_lower == all_upper)
        return moved if is_kept.all() or not is_kept.any() else moved.subset(is_kept)

    def rounded(self, rounding: Rounding) -> tuple[ObservedData, bool]:
        """The data under this rounding, and whether their censored times may have been rounded too."""
        found, step = RoundedSample(self.sample, rounding), rounding.step
        data = self.with_bounds(found.low * step, found.high * step, rounding)
        if data.rounding and not data.is_repairs:
            data = with_survivors_at_edges(data)
        return data, found.survivors_on_grid


def _repairs_between(data: ObservedData, lower: Floats, upper: Floats) -> ObservedData:
    """The records with each repair at the middle of the part of its interval before its record ends."""
    event, rows = data.event, np.arange(data.n)
    next_end = np.minimum.accumulate(np.where(event, data.n - 1, rows)[::-1])[::-1]
    has_end = ~event[next_end] & (data.stratum[next_end] == data.stratum)
    # A repair that was moved onto the end would be taken to have ended the record.
    latest = np.where(has_end, lower[next_end] * (1 - 1e-9), np.inf)
    ages = np.where(event, (np.minimum(lower, latest) + np.minimum(upper, latest)) / 2, lower)
    follows_on = np.append(False, (data.entry[1:] == data.lower[:-1]) & (np.diff(data.stratum) == 0))
    entry = np.where(follows_on, 0.0, np.minimum(data.entry, ages))
    return ObservedData.of_repairs(ages, event, data.stratum, entry)


def with_repairs_spread(data: ObservedData) -> ObservedData:
    """Rounded repairs, spread evenly over the intervals at whose middles they were put."""
    assert data.rounding is not None
    step = data.rounding.step
    start = data.rounding.interval_of(data.lower / step)[0] * step
    rows = np.flatnonzero(data.event)
    rows, ages = rows[np.argsort(data.lower[rows], kind="stable")], data.lower.copy()
    ages[rows] = start[rows] + 2 * (ages - start)[rows] * evenly_spread(len(rows))
    return _repairs_between(data, ages, ages)


def _first_sure_age(entry: Floats, rounding: Rounding) -> Floats:
    """The entry ages, moved to the ends of their intervals if they may have been rounded too.

    From there on a unit is known to be watched, wherever in the interval it entered.
    """
    steps = entry / rounding.step
    is_rounded = (entry > 0.0) & (abs(steps - np.rint(steps)) <= grids.GRID_TOLERANCE)
    if rounding.failures_only or is_rounded.sum() < grids.NEARLY_ALL * np.count_nonzero(entry):
        return entry
    if (np.rint(steps) == 1.0).any():  # Some of the entries at 0 may then have been rounded down to it.
        is_rounded |= entry == 0.0
    return np.where(
        is_rounded, (np.rint(steps) + 1.0 - DIRECTIONS[rounding.direction]) * rounding.step, entry
    )


def field_scenarios(data: ObservedData, declared: str | Rounding | None) -> Scenarios:
    """The scenarios for field data, given any rounding that was `declared` for them."""
    found = Scenarios([Scenario(data)], DoubtCode.INSPECTIONS)
    if data.is_interval.sum() == data.events:
        if declared is not None:
            raise InputError(NOTHING_TO_ROUND)
        return found
    times = _RecordedTimes(data)
    sample = times.sample
    if declared is not None:
        rounding = as_rounding(declared, sample)
        check_grid(sample, rounding)
        rounded, survivors_on_grid = times.rounded(rounding)
        found.main, found.declared = [Scenario(rounded)], rounding
        if survivors_on_grid and not rounding.spread:
            found.alternatives = _with_survivors_moved(times, rounding, rounding, DoubtCode.SURVIVORS)
        return found

    found.step = step = grids.step_of(sample, grids.NEARLY_ALL)
    if step and _shifts_score(times, step):
        roundings = {each: Rounding(each, step) for each in directions_for(sample)}
        forms, may_be_rounded = zip(*map(times.rounded, roundings.values()), strict=True)
        doubt = DoubtCode.DIRECTION_AND_SURVIVORS if any(may_be_rounded) else DoubtCode.DIRECTION
        each_direction = [Scenario(form, doubt) for form in forms]
        # As for a plain sample, the grid is coarse only if it matters when all the ages are rounded alike.
        if _shifts_score_if_all_move(data, step):
            found.main, found.is_coarse, found.doubt = each_direction, True, doubt
        else:
            found.alternatives = each_direction[:2]
        if any(may_be_rounded):
            least_ageing = roundings.get("up", roundings["nearest"])
            found.alternatives += _with_survivors_moved(times, least_ageing, roundings["down"], doubt)
    if not data.is_repairs and looks_like_inspections(sample, step):
        found.main.append(Scenario(times.with_bounds(since_previous_failure(sample), sample.times)))
    return found


def _shifts_score(times: _RecordedTimes, step: float) -> bool:
    """Whether moving the failures by half a step shifts the score materially."""
    data, sample = times.data, times.sample
    # A failure's fraction of the time on test moves fastest if all its stratum's rows are at risk.
    totals = np.bincount(data.stratum, data.lower - data.entry)
    at_risk = 1.0 if data.is_repairs else np.bincount(data.stratum)
    fastest = at_risk * np.bincount(data.stratum, data.event) / np.maximum(totals, step)
    if step / 2 * fastest.sum() * math.sqrt(12 / data.events) < NEGLIGIBLE_SHIFT:
        return False
    earliest = 0.0 if data.is_repairs else data.entry[times.rows]
    moved = (np.maximum(sample.times + sample.event * (side * step / 2), earliest) for side in (1, -1))
    later, earlier = (score_of(times.with_bounds(each, each)).z for each in moved)
    # Failures that all have one time keep their score however they move, and are the coarsest record of all.
    return bool(not abs(later - earlier) / 2 <= COARSE_SHIFT or np.ptp(sample.times[sample.event]) == 0.0)


def _shifts_score_if_all_move(data: ObservedData, step: float) -> bool:
    """Whether moving every age but the origin by half a step shifts the score materially."""
    scores = []
    for side in (1, -1):
        lower, upper, entry = (
            np.where(ages > 0.0, np.maximum(ages + side * step / 2, 0.0), 0.0)
            for ages in (data.lower, data.upper, data.entry)
        )
        scores.append(score_of(ObservedData(lower, upper, entry, data.stratum, data.is_repairs)).z)
    return bool(not abs(scores[0] - scores[1]) / 2 <= COARSE_SHIFT or np.ptp(data.lower[data.event]) == 0.0)


def _with_survivors_moved(
    times: _RecordedTimes, least_ageing: Rounding, most_ageing: Rounding, doubt: str
) -> list[Scenario]:
    """The scenarios in which every survivor left at the end of its interval, or at its start."""
    scenarios = []
    for rounding, position, against in ((least_ageing, END, WEAR_OUT), (most_ageing, START, EARLY_FAILURES)):
        data, _ = times.rounded(replace(rounding, survivor_position=position))
        if not data.is_repairs:
            data = _without_contradiction(data, rounding.step, position)
        scenarios.append(Scenario(data, doubt, against=against))
    return scenarios


def _without_contradiction(data: ObservedData, step: float, position: float) -> ObservedData:
    """The data, censored at the start of each stratum's last interval if that interval belies the scenario.

    It does so if it has failures although no survivor entered it, or none although all ran through it.
    """
    stratum, count = data.stratum, data.strata
    last_end, last_failure = np.zeros(count), np.zeros(count)
    np.maximum.at(last_end, stratum[~data.event], data.lower[~data.event])
    np.maximum.at(last_failure, stratum[data.event], data.lower[data.event])
    has_survivors = any_within(stratum, ~data.event, count)
    if position == START:
        stop = np.where(has_survivors & (abs(last_failure - last_end) < step / 4), last_end, np.inf)
    else:
        stop = np.where(last_failure < last_end - 1.25 * step, last_end - step, np.inf)
    stop = stop[stratum]
    is_cut = data.lower > stop - step / 4
    lower = np.where(is_cut, np.maximum(np.minimum(data.lower, stop), data.entry), data.lower)
    return replace(data, lower=lower, upper=np.where(is_cut, np.inf, data.upper))
