"""A sensitivity analysis for the ways in which the times may have been rounded.

In a large sample, an error of half a step can look like a trend. Where neither the data nor the user settle
how the times were rounded, each possibility is a *scenario*, and the trend test is run under all of them.

The *main* scenarios give the p-values. They are the declared rounding; or rounding up, down and to the
nearest, if the times lie on a coarse grid that was not declared; or else exact times. An *alternative*
scenario withholds a verdict that it does not support, and names the doubt that the user can then settle.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcengine.inference import grids
from mcengine.inference.converted_steps import familiar_steps_near
from mcengine.inference.interval_trend import NEGLIGIBLE_SHIFT
from mcengine.inference.result_fields import DoubtCode
from mcengine.inference.rounded_sample import DIRECTIONS, RoundedSample, Rounding
from mcengine.sums.sample import Sample

# A grid is coarse if half a step moves the score by this much, which takes a test's size from 0.05 to 0.064.
_COARSE_SHIFT = 1 / 8
# This many failures at one time, with none a step before it, suggest that an inspection was skipped.
_HEAP_AFTER_GAP = 10
# This many survivors at the last censored time, with failures after it, suggest that it was rounded down.
_HEAP_OF_SURVIVORS = 10
# The two extreme positions of a survivor within its interval.
_START, _END = 0.0, 1.0


@dataclass(frozen=True)
class AlternativeScenario:
    """One other way in which the times may have been recorded, and the `doubt` to report if it matters.

    Most scenarios are another `rounded` form of the sample. One that is `shifted` has other censored times
    than the record, and exact failure times unless it is also `rounded`. With neither, the failures were
    found at irregular inspections.

    A scenario `at_face_value` takes the censored times as exact. That is as plausible as the main scenario,
    so it also withholds a verdict of "no evidence" if it finds a trend.
    """

    doubt: str
    rounded: RoundedSample | None
    at_face_value: bool = False
    shifted: Sample | None = None

    @property
    def at_inspections(self) -> bool:
        """Whether this is the scenario of irregular inspections, which needs no other form of the sample."""
        return self.rounded is None and self.shifted is None


class RoundingScenarios:
    """The `main` scenarios and the `alternatives` for a sample, given any rounding that was `declared`.

    Each entry of `main` is a rounded form of the sample, or None for the times taken as exact. If
    `at_inspections` is true, irregular inspections are one more main scenario. `doubt` is the code to report
    if the main scenarios disagree. `step` is that of an undeclared grid, and `is_coarse` says whether the
    main scenarios allow for it.
    """

    def __init__(self, sample: Sample, declared: RoundedSample | None) -> None:
        self._sample = sample
        self.step = step = None if declared else grids.step_of(sample, grids.NEARLY_ALL)
        self.is_coarse = bool(step and _shift_from_moving_all(sample, step) > _COARSE_SHIFT)
        self.at_inspections = not declared and _looks_like_inspections(sample, step)
        self.doubt = DoubtCode.DIRECTION if self.is_coarse else DoubtCode.INSPECTIONS
        self.main: list[RoundedSample | None] = [declared]
        alternatives: list[AlternativeScenario] = []
        if declared:
            alternatives += self._alternatives_to_declared(declared)
        elif step and (self.is_coarse or _is_coarse_for_failures(sample, step)):
            directions = list(DIRECTIONS)
            if sample.times[sample.event][0] == 0.0:
                directions.remove("up")  # Rounding up cannot give a failure at 0.
            by_direction = {each: RoundedSample(sample, Rounding(each, step)) for each in directions}
            doubt = DoubtCode.DIRECTION
            if by_direction["down"].has_early_survivors:
                doubt = DoubtCode.DIRECTION_AND_SURVIVORS
            if self.is_coarse:
                self.main, self.doubt = list(by_direction.values()), doubt
            alternatives += self._alternatives_if_undeclared(by_direction, doubt)
        alternatives += _with_coarser_survivors(sample, self.main[0], step)
        self.alternatives = [each for each in alternatives if self._is_worth_testing(each)]

    def _alternatives_to_declared(self, declared: RoundedSample) -> Iterator[AlternativeScenario]:
        """The scenarios that a declared rounding leaves open: for the survivors, and for an inferred step."""
        sample, rounding = self._sample, declared.rounding
        recorded_position = DIRECTIONS[rounding.direction]
        positions: list[float | None] = [recorded_position if rounding.failures_only else None]
        if declared.has_early_survivors and not rounding.spread:
            positions = [_START, _END]
            for position in positions:
                rounded = RoundedSample(sample, replace(rounding, survivor_position=position))
                yield AlternativeScenario(DoubtCode.SURVIVORS, rounded, position == recorded_position)
        yield from _with_completed_steps(sample, declared, DoubtCode.COMPLETED_STEPS)
        if rounding.step_was_found:
            if _is_decimal_unit(rounding.step, fewest_decimals=2):
                yield from _without_first_interval(sample, rounding, positions, DoubtCode.STEP)
            yield from _with_similar_steps(sample, declared, DoubtCode.STEP)
            coarser = grids.step_of(sample, grids.NEARLY_ALL) or 0.0
            if coarser > 1.5 * rounding.step:
                rounded = RoundedSample(sample, replace(rounding, step=coarser))
                yield AlternativeScenario(DoubtCode.COARSER_STEP, rounded)
            if _has_heap_after_gap(sample, rounding.step):
                yield AlternativeScenario(DoubtCode.INSPECTIONS, None)

    def _alternatives_if_undeclared(
        self, by_direction: dict[str, RoundedSample], doubt: str
    ) -> Iterator[AlternativeScenario]:
        """The scenarios for a grid that was not declared. Only the two extreme directions are varied."""
        sample = self._sample
        # Times read as rounded up are moved earlier, which gives the lowest score; rounded down, the highest.
        least_ageing, most_ageing = by_direction.get("up", by_direction["nearest"]), by_direction["down"]
        step = most_ageing.rounding.step
        if not self.is_coarse:
            yield from (AlternativeScenario(doubt, each) for each in (least_ageing, most_ageing))
        positions: list[float | None] = [None]
        if most_ageing.has_early_survivors:
            positions = [_START, _END]
            for extreme, position in ((least_ageing, _END), (most_ageing, _START)):
                rounded = RoundedSample(sample, replace(extreme.rounding, survivor_position=position))
                at_face_value = self.is_coarse and position == DIRECTIONS[extreme.rounding.direction]
                yield AlternativeScenario(doubt, rounded, at_face_value)
        yield from _with_completed_steps(sample, least_ageing, doubt)
        yield from _with_similar_steps(sample, least_ageing, doubt)
        if "up" not in by_direction and _is_decimal_unit(step, fewest_decimals=1):
            yield from _without_first_interval(sample, most_ageing.rounding, positions, doubt)
        if not self.at_inspections and _has_heap_after_gap(sample, step):
            yield AlternativeScenario(DoubtCode.INSPECTIONS, None)

    def _is_worth_testing(self, scenario: AlternativeScenario) -> bool:
        """Whether the scenario's score differs enough from those of the main ones to change the verdict."""
        tested = scenario.rounded.in_steps if scenario.rounded else scenario.shifted
        if tested is None:
            return True
        scores = [(each.in_steps if each else self._sample).wear_out_score() for each in self.main]
        return not min(scores) - NEGLIGIBLE_SHIFT <= tested.wear_out_score() <= max(scores) + NEGLIGIBLE_SHIFT


def _with_completed_steps(sample: Sample, base: RoundedSample, doubt: str) -> Iterator[AlternativeScenario]:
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
        completed = replace(rounding, survivors_rounded_down=True, survivor_position=_END)
        yield AlternativeScenario(doubt, RoundedSample(sample, completed))


def _with_coarser_survivors(
    sample: Sample, main: RoundedSample | None, step: float | None
) -> Iterator[AlternativeScenario]:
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
        yield AlternativeScenario(DoubtCode.COARSER_SURVIVORS, rounded, shifted=shifted)


def _with_similar_steps(sample: Sample, base: RoundedSample, doubt: str) -> Iterator[AlternativeScenario]:
    """A scenario for each familiar step that would have been written as the same failure times.

    The exact length of the step matters only if it decides in which intervals exact censored times lie.
    """
    if sample.censored and not base.survivors_on_grid:
        for step in familiar_steps_near(np.unique(sample.times[sample.event]), base.rounding.step):
            yield AlternativeScenario(doubt, RoundedSample(sample, replace(base.rounding, step=step)))


def _is_decimal_unit(step: float, *, fewest_decimals: int) -> bool:
    """Whether the step is one of 0.1, 0.01, 0.001 and so on, with at least so many decimals."""
    decimals = -math.log10(step)
    return abs(decimals - round(decimals)) < 1e-9 and round(decimals) >= fewest_decimals


def _without_first_interval(
    sample: Sample, rounding: Rounding, positions: list[float | None], doubt: str
) -> Iterator[AlternativeScenario]:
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
            yield AlternativeScenario(doubt, RoundedSample(rest, upwards))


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
    return abs(totals[0] - totals[1]) / 2 * math.sqrt(12 / sample.events) > _COARSE_SHIFT


def _looks_like_inspections(sample: Sample, step: float | None) -> bool:
    """Whether the failures are heaped on a few times, which lie further apart than any grid explains."""
    distinct = np.unique(sample.times[sample.event])
    is_heaped = len(distinct) > 1 and sample.events >= 3 * len(distinct) and distinct[0] > 0.0
    return bool(is_heaped and np.median(np.diff(distinct)) > 1.5 * (step or 0.0))


def _has_heap_after_gap(sample: Sample, step: float) -> bool:
    """Whether some inspections may have been further apart than the step, as in months 1, 2, 3, 6 and 12."""
    distinct, counts = np.unique(sample.times[sample.event], return_counts=True)
    is_heaped = sample.events >= 3 * len(distinct) and distinct[0] > 0.0
    return bool(is_heaped and (counts[1:][np.diff(distinct) > 1.5 * step] >= _HEAP_AFTER_GAP).any())
