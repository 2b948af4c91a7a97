"""The scenarios for a plain sample: a sensitivity analysis of the ways in which it may have been rounded."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcengine.inference import grids
from mcengine.inference.converted_steps import familiar_steps_near
from mcengine.inference.interval_trend import NEGLIGIBLE_SHIFT
from mcengine.inference.observed import ObservedData
from mcengine.inference.result_fields import DoubtCode
from mcengine.inference.rounded_sample import DIRECTIONS, RoundedSample, Rounding
from mcengine.inference.scenarios import COARSE_SHIFT, END, START, Scenario, Scenarios
from mcengine.sums.sample import Sample

# This many failures at one time, with none a step before it, suggest that an inspection was skipped.
_HEAP_AFTER_GAP = 10
# This many survivors at the last censored time, with failures after it, suggest that it was rounded down.
_HEAP_OF_SURVIVORS = 10


def plain_scenarios(data: ObservedData) -> Scenarios:
    """The scenarios for a plain sample, given any rounding that was declared for it."""
    sample, declared = data.recorded, data.rounded
    assert sample is not None
    step = None if declared else grids.step_of(sample, grids.NEARLY_ALL)
    is_coarse = bool(step and _shift_from_moving_all(sample, step) > COARSE_SHIFT)
    at_inspections = not declared and looks_like_inspections(sample, step)
    found = Scenarios([Scenario(data)], DoubtCode.INSPECTIONS, step=step, is_coarse=is_coarse)
    alternatives: list[Scenario] = []
    if declared:
        alternatives += _alternatives_to_declared(sample, declared)
    elif step and (is_coarse or _is_coarse_for_failures(sample, step)):
        by_direction = {each: RoundedSample(sample, Rounding(each, step)) for each in directions_for(sample)}
        doubt = DoubtCode.DIRECTION
        if by_direction["down"].has_early_survivors:
            doubt = DoubtCode.DIRECTION_AND_SURVIVORS
        each_direction = {way: Scenario(ObservedData.plain(sample, each), doubt) for way, each in by_direction.items()}
        if is_coarse:
            found.main, found.doubt = list(each_direction.values()), doubt
        else:
            alternatives += [each_direction.get("up", each_direction["nearest"]), each_direction["down"]]
        alternatives += _alternatives_if_undeclared(sample, by_direction, doubt, is_coarse=is_coarse)
        if not at_inspections and _has_heap_after_gap(sample, step):
            alternatives.append(Scenario(data, DoubtCode.INSPECTIONS, at_inspections=True))
    alternatives += _with_coarser_survivors(sample, found.main[0].data.rounded, step)

    # An alternative is worth testing only if its score differs enough from the main ones to change a verdict.
    scores = [each.data.in_steps.wear_out_score() for each in found.main]
    low, high = min(scores) - NEGLIGIBLE_SHIFT, max(scores) + NEGLIGIBLE_SHIFT
    found.alternatives = [
        each for each in alternatives if each.at_inspections or not low <= each.data.in_steps.wear_out_score() <= high
    ]
    if at_inspections:
        found.main.append(Scenario(data, at_inspections=True))
    return found


def directions_for(sample: Sample) -> list[str]:
    """The directions in which the times may have been rounded. Rounding up cannot give a failure at 0."""
    return [each for each in DIRECTIONS if each != "up" or sample.times[sample.event][0] > 0.0]


def _rounded(sample: Sample, rounding: Rounding, doubt: str, at_face_value: bool = False) -> Scenario:
    return Scenario(ObservedData.plain(sample, RoundedSample(sample, rounding)), doubt, at_face_value)


def _alternatives_to_declared(sample: Sample, declared: RoundedSample) -> Iterator[Scenario]:
    """The scenarios that a declared rounding leaves open: for the survivors, and for an inferred step."""
    rounding = declared.rounding
    recorded_position = DIRECTIONS[rounding.direction]
    positions: list[float | None] = [recorded_position if rounding.failures_only else None]
    if declared.has_early_survivors and not rounding.spread:
        positions = [START, END]
        for position in positions:
            moved = replace(rounding, survivor_position=position)
            yield _rounded(sample, moved, DoubtCode.SURVIVORS, position == recorded_position)
    yield from _with_completed_steps(sample, declared, DoubtCode.COMPLETED_STEPS)
    if rounding.step_was_found:
        if _is_decimal_unit(rounding.step, fewest_decimals=2):
            yield from _without_first_interval(sample, rounding, positions, DoubtCode.STEP)
        yield from _with_similar_steps(sample, declared, DoubtCode.STEP)
        coarser = grids.step_of(sample, grids.NEARLY_ALL) or 0.0
        if coarser > 1.5 * rounding.step:
            yield _rounded(sample, replace(rounding, step=coarser), DoubtCode.COARSER_STEP)
        if _has_heap_after_gap(sample, rounding.step):
            yield Scenario(ObservedData.plain(sample), DoubtCode.INSPECTIONS, at_inspections=True)


def _alternatives_if_undeclared(
    sample: Sample, by_direction: dict[str, RoundedSample], doubt: str, *, is_coarse: bool
) -> Iterator[Scenario]:
    """The scenarios for a grid that was not declared. Only the two extreme directions are varied."""
    # Times read as rounded up are moved earlier, which gives the lowest score; rounded down, the highest.
    least_ageing, most_ageing = by_direction.get("up", by_direction["nearest"]), by_direction["down"]
    positions: list[float | None] = [None]
    if most_ageing.has_early_survivors:
        positions = [START, END]
        for extreme, position in ((least_ageing, END), (most_ageing, START)):
            at_face_value = is_coarse and position == DIRECTIONS[extreme.rounding.direction]
            yield _rounded(sample, replace(extreme.rounding, survivor_position=position), doubt, at_face_value)
    yield from _with_completed_steps(sample, least_ageing, doubt)
    yield from _with_similar_steps(sample, least_ageing, doubt)
    if "up" not in by_direction and _is_decimal_unit(most_ageing.rounding.step, fewest_decimals=1):
        yield from _without_first_interval(sample, most_ageing.rounding, positions, doubt)


def _with_completed_steps(sample: Sample, base: RoundedSample, doubt: str) -> Iterator[Scenario]:
    """The scenario that only the censored times were rounded down, as in "survived 6 whole months".

    It is suggested by a survivor at 0, which rounding up cannot give, or by failures that end one step after
    several survivors did.
    """
    rounding = base.rounding
    if rounding.direction == "down" or not base.survivors_on_grid:
        return
    steps = np.rint(sample.times / rounding.step)
    survivors = steps[~sample.event]
    survives_at_zero = rounding.direction == "up" and survivors[0] == 0.0
    fails_later = steps[-1] == survivors[-1] + 1 and np.count_nonzero(survivors == survivors[-1]) >= 3
    if survives_at_zero or fails_later:
        completed = replace(rounding, survivors_rounded_down=True, survivor_position=END)
        yield _rounded(sample, completed, doubt)


def _with_coarser_survivors(
    sample: Sample, main: RoundedSample | None, step: float | None
) -> Iterator[Scenario]:
    """The scenario that the censored times were rounded down to a coarser step than the failure times.

    For example, failures may be dated to the day while the survivors' ages are completed months. Censored
    times on a grid are usually planned ends, and so exact. The scenario is suggested only by survivors at 0,
    or by failures within one step after the last survivors.
    """
    failures, survivors = sample.times[sample.event], sample.times[~sample.event]
    if len(survivors) < _HEAP_OF_SURVIVORS or (main and main.rounding.failures_only):
        return
    survives_at_zero = np.count_nonzero(survivors == 0.0) >= 3
    ends_in_heap = survivors[-_HEAP_OF_SURVIVORS] == survivors[-1]
    fails_later = ends_in_heap and np.count_nonzero(failures > survivors[-1]) >= 3
    if not (survives_at_zero or fails_later) or len(np.unique(survivors)) < 2:
        return
    failure_step = main.rounding.step if main else step or 0.0
    survivor_step = grids.step_of(Sample(survivors, np.ones(len(survivors), bool)))
    if not survivor_step or survivor_step <= 1.5 * failure_step:
        return
    if survives_at_zero or failures[-1] <= survivors[-1] + 1.1 * survivor_step:
        shifted = Sample.ordered(sample.times + np.where(sample.event, 0.0, survivor_step / 2), sample.event)
        rounded = RoundedSample(shifted, replace(main.rounding, failures_only=True)) if main else None
        yield Scenario(ObservedData.plain(shifted, rounded), DoubtCode.COARSER_SURVIVORS)


def _with_similar_steps(sample: Sample, base: RoundedSample, doubt: str) -> Iterator[Scenario]:
    """A scenario for each familiar step that would have been written as the same failure times.

    The exact length of the step matters only if it decides in which intervals exact censored times lie.
    """
    if sample.censored and not base.survivors_on_grid:
        for step in familiar_steps_near(np.unique(sample.times[sample.event]), base.rounding.step):
            yield _rounded(sample, replace(base.rounding, step=step), doubt)


def _is_decimal_unit(step: float, *, fewest_decimals: int) -> bool:
    """Whether the step is one of 0.1, 0.01, 0.001 and so on, with at least so many decimals."""
    decimals = -math.log10(step)
    return abs(decimals - round(decimals)) < 1e-9 and round(decimals) >= fewest_decimals


def _without_first_interval(
    sample: Sample, rounding: Rounding, positions: list[float | None], doubt: str
) -> Iterator[Scenario]:
    """The scenarios in which a step such as 0.01 is only the last decimal of times with a finer step.

    That happens when days are written in years to two decimals. The width of the interval at 0 is then
    unknown. The exponential has no memory, so the failures in that interval can be left out, and the next
    interval treated as the first.
    """
    kept = ~(sample.event & (sample.times == 0.0))
    rest = Sample(sample.times[kept], sample.event[kept])
    if rest.events >= 3 and (rounding.direction != "up" or rest.n < sample.n):
        for position in positions:
            upwards = Rounding("up", rounding.step, spread=rounding.spread, survivor_position=position)
            yield _rounded(rest, upwards, doubt)


def _shift_from_moving_all(sample: Sample, step: float) -> float:
    """How far the score moves when every time is made half a step later or earlier."""
    later, earlier = (
        Sample(np.maximum(sample.times + side * step / 2, 0.0), sample.event).wear_out_score()
        for side in (1, -1)
    )
    # Times that are all equal keep their score however they move, and yet are the coarsest record of all.
    return abs(later - earlier) / 2 if sample.times[0] < sample.times[-1] else math.inf


def _is_coarse_for_failures(sample: Sample, step: float) -> bool:
    """Whether moving only the failures by half a step shifts the score materially.

    If few units fail, this shifts it twice as far as moving the censored times too.
    """
    if not sample.censored:
        return False
    totals = []
    for side in (1, -1):
        moved = Sample.ordered(np.maximum(sample.times + sample.event * (side * step / 2), 0.0), sample.event)
        totals.append(float((moved.total_times_on_test() / moved.times.sum()).sum()))
    return abs(totals[0] - totals[1]) / 2 * math.sqrt(12 / sample.events) > COARSE_SHIFT


def looks_like_inspections(sample: Sample, step: float | None) -> bool:
    """Whether the failures are heaped on a few times, which lie further apart than any grid explains."""
    distinct = np.unique(sample.times[sample.event])
    is_heaped = len(distinct) > 1 and sample.events >= 3 * len(distinct) and distinct[0] > 0.0
    return bool(is_heaped and np.median(np.diff(distinct)) > 1.5 * (step or 0.0))


def _has_heap_after_gap(sample: Sample, step: float) -> bool:
    """Whether some inspections may have been further apart than the step, as in months 1, 2, 3, 6 and 12."""
    distinct, counts = np.unique(sample.times[sample.event], return_counts=True)
    is_heaped = sample.events >= 3 * len(distinct) and distinct[0] > 0.0
    return bool(is_heaped and (counts[1:][np.diff(distinct) > 1.5 * step] >= _HEAP_AFTER_GAP).any())
