"""The verdict on a sample: whether its units wear out, and how strongly."""

import math
from typing import Any

import numpy as np

from mcengine import limits
from mcengine.arguments.effort import check_work, long_wait, new_engine
from mcengine.arguments.numbers import as_count, as_seed, as_share, check_replicates_reach
from mcengine.engine.driver import Engine
from mcengine.errors import warn
from mcengine.inference import grids, sentences
from mcengine.inference.intervals import DIRECTIONS, Rounded, Rounding
from mcengine.inference.observed import Evidence, Observed
from mcengine.inference.results import WearOutResult, with_evidence
from mcengine.inference.rounding import read_as_rounded
from mcengine.inference.sentences import EARLY_FAILURES, NO_EVIDENCE, WEAR_OUT
from mcengine.inference.straying import pattern_of
from mcengine.inference.trend import SCORE, Trend, TrendTest, in_intervals
from mcengine.sums.sample import Sample

# A grid is coarse if half a step moves the score by this much, which takes a size of 0.05 to 0.064.
_COARSE = 1 / 8


def wear_out(
    times: Any,
    event: Any = None,
    *,
    rounded: str | None = None,
    alpha: float = 0.05,
    replications: int | float | str | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
) -> WearOutResult:
    """Whether `times` show wear-out, early failures or no evidence of either, and the Weibull shape.

    `times` and `event` are as for `ageing_test`. `rounded` is "up", "down" or "nearest", with ":STEP" unless
    the step is to be found from the times. Each direction is tested at the level `alpha`. Where the p-value
    is simulated, `replications` is 100,000, or fewer for a large sample.
    """
    sample = Sample.of(times, event)
    test = WearOutTest(sample, rounded=rounded, alpha=alpha, replications=replications, seed=seed)
    with new_engine(workers, scheduler) as engine:
        result = test.run(engine)
    if result.hangs_on_rounding:
        warn(sentences.verdict(result) + " In Python that is the keyword rounded.")
    return with_evidence(result, Evidence(Observed(sample, test.rounded)))


class WearOutTest(Observed):
    """A checked request for a verdict: making one refuses whatever is wrong, and simulates nothing."""

    def __init__(
        self,
        sample: Sample,
        *,
        rounded: Any = None,
        alpha: Any = 0.05,
        replications: Any = None,
        seed: Any = 0,
    ) -> None:
        self.alpha, seed = as_share(alpha, "alpha"), as_seed(seed)
        if replications is not None:
            replications = as_count(replications, "replications", 1, limits.MAX_TEST_REPLICATIONS)
        SCORE.check_events(sample)
        super().__init__(sample, read_as_rounded(sample, rounded))
        step = None if self.rounded else grids.step_of(sample, grids.MOST)
        self._at_inspections = not self.rounded and _found_at_inspections(sample, step)
        self._grid = step if step and _shift_by_half(sample, step) > _COARSE else None
        tests = [TrendTest(sample, reading, seed, self.alpha) for reading in self._readings()]
        self._tests = {test: replications or test.affordable(self.alpha, 1 / len(tests)) for test in tests}
        for test, count in self._tests.items():
            if test.bootstrap:
                check_replicates_reach(self.alpha, count)
        check_work(self.cost())

    def _readings(self) -> list[Rounded | None]:
        if not self._grid:
            return [self.rounded]
        has_zero = self.recorded.times[self.recorded.event][0] == 0.0
        ways = [way for way in DIRECTIONS if not (way == "up" and has_zero)]
        return [Rounded(self.recorded, Rounding(way, self._grid)) for way in ways]

    def cost(self) -> float:
        """Roughly the nanoseconds of processor time."""
        return sum(test.bootstrap.cost(count) for test, count in self._tests.items() if test.bootstrap)

    def run(self, engine: Engine) -> WearOutResult:
        if wait := long_wait(self.cost, engine):
            warn(f"The verdict will take about {wait}. Fewer replications would shorten it.")
        recorded, sample = self.recorded, self.sample
        trends = [test.run(engine, count) for test, count in self._tests.items()]
        if self._at_inspections:
            trends.append(_between_inspections(recorded))
        # What must hold under every reading has the largest of their p-values.
        rising = max(trends, key=lambda trend: trend.rising.value)
        falling = max(trends, key=lambda trend: trend.falling.value)
        verdict = self._verdict(rising.rising.value, falling.falling.value)
        hangs = any(self._verdict(trend.rising.value, trend.falling.value) != verdict for trend in trends)
        quoted = falling if verdict == EARLY_FAILURES else rising
        fit = self.fit()
        return WearOutResult(
            verdict=verdict,
            statistic=sample.wear_out_score(),
            pvalue=rising.rising.value,
            opposite_pvalue=falling.falling.value,
            pvalue_interval=(rising.rising.low, rising.rising.high),
            opposite_pvalue_interval=(falling.falling.low, falling.falling.high),
            shape=fit.shape,
            shape_interval=fit.interval,
            n=recorded.n,
            events=recorded.events,
            events_tested=sample.events,
            alpha=self.alpha,
            method=quoted.method,
            replications=quoted.replications,
            undefined=quoted.undefined,
            pattern=pattern_of(sample),
            rounded=self.rounded.rounding.name if self.rounded else None,
            grid=self._grid,
            hangs_on_rounding=hangs,
        )

    def _verdict(self, rising: float, falling: float) -> str:
        if min(rising, falling) > self.alpha:
            return NO_EVIDENCE
        return WEAR_OUT if rising <= falling else EARLY_FAILURES


def _shift_by_half(sample: Sample, step: float) -> float:
    """How far the score moves when every time is half a step later or earlier."""
    later, earlier = (
        Sample(np.maximum(sample.times + side * step / 2, 0.0), sample.event).wear_out_score()
        for side in (1, -1)
    )
    # Equal times keep their score however they move, and are the coarsest record of all.
    return abs(later - earlier) / 2 if sample.times[0] < sample.times[-1] else math.inf


def _found_at_inspections(sample: Sample, step: float | None) -> bool:
    """Whether the deaths are heaped on a few times, which lie further apart than any grid explains."""
    distinct = np.unique(sample.times[sample.event])
    heaped = len(distinct) > 1 and sample.events >= 3 * len(distinct) and distinct[0] > 0.0
    return bool(heaped and np.median(np.diff(distinct)) > 1.5 * (step or 0.0))


def _between_inspections(sample: Sample) -> Trend:
    """The test if each death came at some time since the one recorded before it."""
    deaths = sample.times[sample.event]
    marks = np.union1d(0.0, deaths)
    return in_intervals(sample, marks[np.searchsorted(marks, deaths) - 1], deaths)
