"""The verdict on a sample: whether its units wear out, and how strongly."""

from typing import Any

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_seed, as_share, check_replicates_reach
from mcengine.engine.driver import Engine
from mcengine.engine.effort import check_work, long_wait, new_engine
from mcengine.errors import warn
from mcengine.inference import sentences
from mcengine.inference.observed import Evidence, Observed
from mcengine.inference.pvalues import USUAL_LEVEL, PValue
from mcengine.inference.readings import Readings
from mcengine.inference.results import WearOutResult, with_evidence
from mcengine.inference.rounding import read_as_rounded
from mcengine.inference.sentences import EARLY_FAILURES, NO_EVIDENCE, WEAR_OUT
from mcengine.inference.straying import pattern_of
from mcengine.inference.trend import SCORE, Trend, TrendTest, between_inspections
from mcengine.sums.sample import Sample

_NOT_OF_THE_GRID = (sentences.INSPECTIONS, sentences.COARSER_SURVIVORS)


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
    """Test whether the failure rate rises or falls with age, and estimate the Weibull shape.

    The test is the total-time-on-test trend test, which on complete data is that of Hollander and Proschan.

    Parameters
    ----------
    times, event
        The lifetimes, and which of them ended in a failure, as for `ageing_test`.
    rounded : str, optional
        How the times were rounded: "up", "down" or "nearest". Add ":STEP" unless the step is to be found from
        the times. If the censored times lie on the same grid, add ":failures" to say that they are exact, or
        ":spread" to say that they were rounded too and are spread evenly over their intervals.
    alpha : float
        The level at which each direction is tested. It changes the verdict, and never a p-value.
    replications : int, optional
        The bootstrap replicates, where the p-value is simulated: 100,000, or fewer for a large sample.
    seed, workers, scheduler
        The seed of the bootstrap, and where it runs. Only the seed changes the result.

    Returns
    -------
    WearOutResult
        If no verdict can be given, its `doubt` says why, and a warning says how to settle it.
    """
    sample = Sample.of(times, event)
    test = WearOutTest(sample, rounded=rounded, alpha=alpha, replications=replications, seed=seed)
    with new_engine(workers, scheduler) as engine:
        result = test.run(engine)
    if result.doubt:
        sentence = sentences.verdict(result)
        keyword = "rounded" if result.hangs_on_rounding else "replications"
        warn(f"{sentence} In Python that is the keyword {keyword}." if "--" in sentence else sentence)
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
        self._readings = readings = Readings(sample, self.rounded)
        self._main = [TrendTest(sample, each, seed) for each in readings.main]
        self._others = {
            each: TrendTest(each.moved or sample, each.rounded, seed)
            for each in readings.others
            if not each.at_inspections
        }
        self._tests = {
            test: replications or test.affordable(1 / len(tests))
            for tests in (self._main, self._others.values())
            for test in tests
        }
        for test in self._main:
            if test.bootstrap:
                check_replicates_reach(max(self.alpha, USUAL_LEVEL), self._tests[test])
        check_work(self.cost())

    def cost(self) -> float:
        """Roughly the nanoseconds of processor time."""
        return sum(test.bootstrap.cost(count) for test, count in self._tests.items() if test.bootstrap)

    def run(self, engine: Engine) -> WearOutResult:
        if wait := long_wait(self.cost, engine):
            warn(f"The verdict will take about {wait}. Fewer replications would shorten it.")
        recorded, sample, readings = self.recorded, self.sample, self._readings
        trends = {test: test.run(engine, count) for test, count in self._tests.items()}
        main = [trends[test] for test in self._main]
        if readings.at_inspections:
            main.append(between_inspections(recorded))
        others = [
            between_inspections(recorded) if each.at_inspections else trends[self._others[each]]
            for each in readings.others
        ]
        rising = _least_significant([each.rising for each in main], [each.rising for each in others])
        falling = _least_significant([each.falling for each in main], [each.falling for each in others])
        if falling.value <= min(rising.value, USUAL_LEVEL):
            quoted = next(each for each in (*main, *others) if each.falling is falling)
        else:
            quoted = next(each for each in (*main, *others) if each.rising is rising)
        doubt = self._doubt(main, others, rising, falling)
        hangs = doubt not in (None, sentences.REPLICATIONS)
        fit = self.fit()
        return WearOutResult(
            verdict=NO_EVIDENCE if doubt else self._verdict(main[0]),
            statistic=sample.wear_out_score(),
            pvalue=rising.value,
            opposite_pvalue=falling.value,
            pvalue_interval=(rising.low, rising.high),
            opposite_pvalue_interval=(falling.low, falling.high),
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
            grid=readings.step if readings.coarse or (hangs and doubt not in _NOT_OF_THE_GRID) else None,
            hangs_on_rounding=hangs,
            doubt=doubt,
        )

    def _verdict(self, trend: Trend) -> str:
        rising, falling = trend.rising.value, trend.falling.value
        if min(rising, falling) > self.alpha:
            return NO_EVIDENCE
        return WEAR_OUT if rising <= falling else EARLY_FAILURES

    def _doubt(self, main: list[Trend], others: list[Trend], rising: PValue, falling: PValue) -> str | None:
        """Why no verdict can be given, if none can."""
        if rising.is_unresolved(self.alpha) or falling.is_unresolved(self.alpha):
            return sentences.REPLICATIONS
        verdict = self._verdict(main[0])
        if any(self._verdict(trend) != verdict for trend in main):
            return self._readings.doubt
        for reading, trend in zip(self._readings.others, others, strict=True):
            if self._verdict(trend) != verdict and (verdict != NO_EVIDENCE or reading.literal):
                return reading.doubt
        return None


def _least_significant(main: list[PValue], others: list[PValue]) -> PValue:
    """The largest p-value of the main readings, unless it is significant and another reading's is not."""
    largest = max(main, key=lambda each: each.value)
    of_all = max(main + others, key=lambda each: each.value)
    return of_all if largest.value <= USUAL_LEVEL < of_all.value else largest
