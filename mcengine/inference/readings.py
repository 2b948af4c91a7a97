"""The ways in which a record of rounded times can be read, when neither the data nor the user settle it.

The main readings give the p-values. The others are a sensitivity analysis: each can withhold a verdict that
it does not support, and names the doubt that the user can then settle.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcengine.inference import grids, sentences
from mcengine.inference.converted_steps import familiar_steps_near
from mcengine.inference.intervals import DIRECTIONS, Rounded, Rounding
from mcengine.inference.trend import NEGLIGIBLE_SHIFT
from mcengine.sums.sample import Sample

# A grid is coarse if half a step moves the score by this much, which takes a size of 0.05 to 0.064.
_COARSE = 1 / 8
# So many failures at one time, with none a step before it, suggest that an inspection was skipped.
_HEAP_AFTER_GAP = 10
# So many survivors at the last censored time, with failures after it, suggest that theirs was rounded down.
_HEAP_OF_SURVIVORS = 10
# Where an interval starts and ends, as a place within it.
_START, _END = 0.0, 1.0


@dataclass(frozen=True)
class OtherReading:
    """`rounded` is None if each failure came at some time since the one recorded before it.

    A reading that is `literal` takes the censored times as they stand. It is as likely as the main one, so
    it also counts when it finds a trend and the main one does not. One with `moved` has other censored times
    than the record, and takes the failures as exact if `rounded` is None.
    """

    doubt: str
    rounded: Rounded | None
    literal: bool = False
    moved: Sample | None = None

    @property
    def at_inspections(self) -> bool:
        return self.rounded is None and self.moved is None


class Readings:
    """The readings of a sample, given the rounding that was `declared`, if any was.

    `step` is that of an undeclared grid, and `coarse` says whether the main readings allow for it. A main
    reading of None takes the times as exact. If `at_inspections`, irregular inspections are a main reading.
    """

    def __init__(self, sample: Sample, declared: Rounded | None) -> None:
        self._sample = sample
        self.step = step = None if declared else grids.step_of(sample, grids.MOST)
        self.coarse = bool(step and _shift_of_all(sample, step) > _COARSE)
        self.at_inspections = not declared and _found_at_inspections(sample, step)
        self.doubt = sentences.DIRECTION if self.coarse else sentences.INSPECTIONS
        self.main: list[Rounded | None] = [declared]
        others: list[OtherReading] = []
        if declared:
            others += self._beside_declared(declared)
        elif step and (self.coarse or (sample.censored and _shift_of_failures(sample, step) > _COARSE)):
            has_zero = sample.times[sample.event][0] == 0.0
            ways = [way for way in DIRECTIONS if not (way == "up" and has_zero)]
            by_way = {way: Rounded(sample, Rounding(way, step)) for way in ways}
            doubt = sentences.DIRECTION
            if by_way["down"].has_early_survivors:
                doubt = sentences.DIRECTION_AND_SURVIVORS
            if self.coarse:
                self.main, self.doubt = list(by_way.values()), doubt
            others += self._beside_undeclared(by_way, doubt)
        others += _with_coarser_survivors(sample, self.main[0], step)
        self.others = [each for each in others if self._matters(each)]

    def _beside_declared(self, declared: Rounded) -> Iterator[OtherReading]:
        sample, rounding = self._sample, declared.rounding
        literal_place = DIRECTIONS[rounding.direction]
        places: list[float | None] = [literal_place if rounding.failures_only else None]
        if declared.has_early_survivors and not rounding.spread:
            places = [_START, _END]
            for place in places:
                reading = Rounded(sample, replace(rounding, place=place))
                yield OtherReading(sentences.SURVIVORS, reading, place == literal_place)
        yield from _with_completed_steps(sample, declared, sentences.COMPLETED_STEPS)
        if rounding.step_was_found:
            if _is_last_decimal(rounding.step, 2):
                yield from _past_the_first_interval(sample, rounding, places, sentences.STEP)
            yield from _with_similar_steps(sample, declared, sentences.STEP)
            if (coarser := grids.step_of(sample, grids.MOST) or 0.0) > 1.5 * rounding.step:
                yield OtherReading(sentences.COARSER_STEP, Rounded(sample, replace(rounding, step=coarser)))
            if _has_heap_after_gap(sample, rounding.step):
                yield OtherReading(sentences.INSPECTIONS, None)

    def _beside_undeclared(self, by_way: dict[str, Rounded], doubt: str) -> Iterator[OtherReading]:
        """Only the extremes are needed: the reading that looks least like wear-out, and the most."""
        sample, least, most = self._sample, by_way.get("up", by_way["nearest"]), by_way["down"]
        if not self.coarse:
            yield from (OtherReading(doubt, reading) for reading in (least, most))
        places: list[float | None] = [None]
        if most.has_early_survivors:
            places = [_START, _END]
            for reading, place in ((least, _END), (most, _START)):
                literal = self.coarse and place == DIRECTIONS[reading.rounding.direction]
                yield OtherReading(doubt, Rounded(sample, replace(reading.rounding, place=place)), literal)
        yield from _with_completed_steps(sample, least, doubt)
        yield from _with_similar_steps(sample, least, doubt)
        if "up" not in by_way and _is_last_decimal(most.rounding.step, 1):
            yield from _past_the_first_interval(sample, most.rounding, places, doubt)
        if not self.at_inspections and _has_heap_after_gap(sample, most.rounding.step):
            yield OtherReading(sentences.INSPECTIONS, None)

    def _matters(self, other: OtherReading) -> bool:
        """A reading whose score is close to those of the main ones is not worth a test of its own."""
        if not (tested := other.rounded.in_steps if other.rounded else other.moved):
            return True
        scores = [(each.in_steps if each else self._sample).wear_out_score() for each in self.main]
        score = tested.wear_out_score()
        return not min(scores) - NEGLIGIBLE_SHIFT <= score <= max(scores) + NEGLIGIBLE_SHIFT


def _with_completed_steps(sample: Sample, reading: Rounded, doubt: str) -> Iterator[OtherReading]:
    """The censored times may be rounded down though the failures are not, as in "survived 6 whole months".

    The signs are a survivor at 0, which rounding up cannot give, or failures that end one step after many
    survivors did.
    """
    rounding = reading.rounding
    if rounding.direction == "down" or not reading.survivors_on_grid:
        return
    steps = np.rint(sample.times / rounding.step)
    survivors = steps[~sample.event]
    at_zero = rounding.direction == "up" and survivors[0] == 0.0
    ends_later = steps[-1] == survivors[-1] + 1 and np.count_nonzero(survivors == survivors[-1]) >= 3
    if at_zero or ends_later:
        yield OtherReading(doubt, Rounded(sample, replace(rounding, survivors_down=True, place=_END)))


def _with_coarser_survivors(
    sample: Sample, main: Rounded | None, step: float | None
) -> Iterator[OtherReading]:
    """The failures may be dated finely, while the survivors' ages are completed months, say.

    Censored times on a grid are usually planned ends, and exact. The signs that they were rounded down are
    survivors at 0, or failures within one step after the last survivors.
    """
    failures, survivors = sample.times[sample.event], sample.times[~sample.event]
    if len(survivors) < _HEAP_OF_SURVIVORS or (main and main.rounding.failures_only):
        return
    at_zero = np.count_nonzero(survivors == 0.0) >= 3
    fail_later = (
        survivors[-_HEAP_OF_SURVIVORS] == survivors[-1] and np.count_nonzero(failures > survivors[-1]) >= 3
    )
    if not (at_zero or fail_later) or len(np.unique(survivors)) < 2:
        return
    own_step = grids.step_of(Sample(survivors, np.ones(len(survivors), bool)))
    if not own_step or own_step <= 1.5 * (main.rounding.step if main else step or 0.0):
        return
    if at_zero or failures[-1] <= survivors[-1] + 1.1 * own_step:
        moved = Sample.ordered(sample.times + np.where(sample.event, 0.0, own_step / 2), sample.event)
        rounded = Rounded(moved, replace(main.rounding, failures_only=True)) if main else None
        yield OtherReading(sentences.COARSER_SURVIVORS, rounded, moved=moved)


def _with_similar_steps(sample: Sample, reading: Rounded, doubt: str) -> Iterator[OtherReading]:
    """Few decimals leave the step uncertain, and with it the intervals in which exact censored times lie."""
    if sample.censored and not reading.survivors_on_grid:
        for step in familiar_steps_near(np.unique(sample.times[sample.event]), reading.rounding.step):
            yield OtherReading(doubt, Rounded(sample, replace(reading.rounding, step=step)))


def _is_last_decimal(step: float, fewest_decimals: int) -> bool:
    decimals = -math.log10(step)
    return abs(decimals - round(decimals)) < 1e-9 and round(decimals) >= fewest_decimals


def _past_the_first_interval(
    sample: Sample, rounding: Rounding, places: list[float | None], doubt: str
) -> Iterator[OtherReading]:
    """A step of 0.01 may only be how finer steps were written, as with days in years to two decimals.

    Then the width of the interval at 0 is unknown. Exponential lifetimes that outlast it are exponential
    again, so its failures are left out, and the next interval is the first.
    """
    kept = ~(sample.event & (sample.times == 0.0))
    rest = Sample(sample.times[kept], sample.event[kept])
    if rest.events >= 3 and (rounding.direction != "up" or rest.n < sample.n):
        for place in places:
            shifted = Rounding("up", rounding.step, spread=rounding.spread, place=place)
            yield OtherReading(doubt, Rounded(rest, shifted))


def _shift_of_all(sample: Sample, step: float) -> float:
    """How far the score moves when every time is half a step later or earlier."""
    later, earlier = (
        Sample(np.maximum(sample.times + side * step / 2, 0.0), sample.event).wear_out_score()
        for side in (1, -1)
    )
    # Equal times keep their score however they move, and are the coarsest record of all.
    return abs(later - earlier) / 2 if sample.times[0] < sample.times[-1] else math.inf


def _shift_of_failures(sample: Sample, step: float) -> float:
    """The same when the censored times stay. If few units fail, that moves the score twice as far."""
    totals = []
    for side in (1, -1):
        moved = Sample.ordered(np.maximum(sample.times + sample.event * (side * step / 2), 0.0), sample.event)
        totals.append(float((moved.total_times_on_test() / moved.times.sum()).sum()))
    return abs(totals[0] - totals[1]) / 2 * math.sqrt(12 / sample.events)


def _found_at_inspections(sample: Sample, step: float | None) -> bool:
    """Whether the deaths are heaped on a few times, which lie further apart than any grid explains."""
    distinct = np.unique(sample.times[sample.event])
    heaped = len(distinct) > 1 and sample.events >= 3 * len(distinct) and distinct[0] > 0.0
    return bool(heaped and np.median(np.diff(distinct)) > 1.5 * (step or 0.0))


def _has_heap_after_gap(sample: Sample, step: float) -> bool:
    """Whether some inspections may have been further apart than the step, as in months 1, 2, 3, 6 and 12."""
    distinct, counts = np.unique(sample.times[sample.event], return_counts=True)
    heaped = sample.events >= 3 * len(distinct) and distinct[0] > 0.0
    return bool(heaped and (counts[1:][np.diff(distinct) > 1.5 * step] >= _HEAP_AFTER_GAP).any())
