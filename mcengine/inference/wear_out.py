"""The verdict on a sample: whether its units wear out, and how strongly.

This module runs the trend test of `trend` under each scenario of `sensitivity`, gives a verdict only if they
agree, and adds the Weibull shape and the hazard shape.
"""

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_proportion, as_seed, check_replicates_reach
from mcengine._util.types import CountLike, EventsLike, SchedulerLike, TimesLike
from mcengine.engine.driver import Engine
from mcengine.engine.effort import check_work, long_wait, new_engine
from mcengine.errors import warn
from mcengine.inference import verdict_sentences
from mcengine.inference.declared_rounding import apply_rounding
from mcengine.inference.hazard_shape import hazard_shape
from mcengine.inference.observed import ObservedData
from mcengine.inference.plot_data import PlotData
from mcengine.inference.pvalues import USUAL_LEVEL, PValue
from mcengine.inference.result_fields import EARLY_FAILURES, NO_EVIDENCE, WEAR_OUT, DoubtCode
from mcengine.inference.results import WearOutResult, with_plot_data
from mcengine.inference.rounded_sample import RoundedSample
from mcengine.inference.sensitivity import RoundingScenarios
from mcengine.inference.trend import SCORE, TrendPValues, TrendTest, trend_between_inspections
from mcengine.inference.weibull import fit_weibull
from mcengine.sums.sample import Sample

# These doubts do not arise from the grid of the failure times, so they are no reason to report its step.
_DOUBTS_WITHOUT_GRID = (DoubtCode.INSPECTIONS, DoubtCode.COARSER_SURVIVORS)


def wear_out(
    times: TimesLike,
    event: EventsLike = None,
    *,
    rounded: str | None = None,
    alpha: float = 0.05,
    replications: CountLike | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: SchedulerLike = None,
) -> WearOutResult:
    """Total-time-on-test trend test (Epstein, 1960) for a rising or falling failure rate.

    The null hypothesis is a constant failure rate. The p-value is exact (Irwin-Hall) for complete or type II
    censored data. Otherwise it comes from a parametric bootstrap, or from a large-sample approximation. The
    strength of the trend is measured by the maximum-likelihood Weibull shape.

    Start with this function to learn whether units age. `ageing_test` tests against one named ageing class.

    Parameters
    ----------
    times : array_like
        The lifetimes, as numbers or as time spans, which count in days. It may instead hold the events too:
        the result of `read_lifetimes`, a scikit-survival array or a right-censored
        `scipy.stats.CensoredData`.
    event : array_like, optional
        1 or "failed" for a failure, and 0 or "censored" for a right-censored time. This is the reverse of a
        censoring indicator. By default every unit failed.
    rounded : str, optional
        How the times were rounded: "up", "down" or "nearest". Give it for records such as "failed in month
        k", since rounding can look like a trend. Add ":STEP", as in "up:0.5", unless the step is to be found
        from the times. If the censored times lie on the same grid, add ":failures" to say that they are
        exact, or ":spread" to say that they were rounded too and are spread evenly over their intervals.
    alpha : float, default 0.05
        The significance level of each of the two one-sided tests, not of both together. It can change the
        verdict, but never a p-value.
    replications : int, optional
        The number of bootstrap replicates, where a bootstrap is needed. The default is 100,000, or fewer for
        a large sample.
    seed : int, default 0
        The seed of the bootstrap.
    workers : int, optional
        The number of cores to use, which does not change the result. The default is the `n_jobs` of an
        enclosing `joblib.parallel_config`, or else all usable cores.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler, or a client, to simulate on a cluster. It does not change the result.

    Returns
    -------
    WearOutResult
        The verdict, its p-values and the Weibull shape. If no verdict can be given, its `doubt` says why, and
        a warning says how to obtain one.

    Raises
    ------
    InputError
        If there are fewer than two failures, or the times or another argument are not valid.

    References
    ----------
    Epstein, B. (1960). Tests for the validity of the assumption that the underlying distribution of life is
    exponential, part I. Technometrics 2, 83-101.

    Hollander, M. and Proschan, F. (1975). Tests for the mean residual life. Biometrika 62, 585-593. On
    complete data, their NBUE test is the same test.

    Examples
    --------
    >>> import mcengine as mc
    >>> hours = [152.3, 201.7, 248.1, 266.4, 310.9, 334.2, 371.5, 428.8]
    >>> result = mc.wear_out(hours)
    >>> result.verdict, result.method, round(result.shape, 1)
    ('wear-out', 'exact', 3.9)

    Here two more units were still running when the test ended at 450 hours:

    >>> result = mc.wear_out([*hours, 450, 450], [1] * 8 + [0, 0], replications=2000)
    >>> result.verdict, result.method
    ('wear-out', 'bootstrap')
    """
    sample = Sample.of(times, event)
    test = WearOutTest(sample, rounded=rounded, alpha=alpha, replications=replications, seed=seed)
    with new_engine(workers, scheduler) as engine:
        result = test.run(engine)
    if result.hangs_on_rounding:
        warn(f"{verdict_sentences.headline(result)} In Python, --rounded is the keyword rounded.")
    elif result.doubt:
        warn(verdict_sentences.headline(result))
    return with_plot_data(result, PlotData(test.data))


class WearOutTest:
    """A request for a verdict. The constructor validates it, and `run` simulates."""

    def __init__(
        self,
        sample: Sample,
        *,
        rounded: str | RoundedSample | None = None,
        alpha: float | str = 0.05,
        replications: CountLike | None = None,
        seed: CountLike = 0,
    ) -> None:
        self.alpha, seed = as_proportion(alpha, "alpha"), as_seed(seed)
        if replications is not None:
            replications = as_count(replications, "replications", 1, limits.MAX_TEST_REPLICATIONS)
        SCORE.check_events(sample)
        self.data = ObservedData.plain(sample, apply_rounding(sample, rounded))
        self._scenarios = scenarios = RoundingScenarios(sample, self.data.rounded)
        self._main_tests = [TrendTest(sample, each, seed) for each in scenarios.main]
        self._alternative_tests = {
            each: TrendTest(each.shifted or sample, each.rounded, seed)
            for each in scenarios.alternatives
            if not each.at_inspections
        }
        # The main tests share one time budget, and the alternatives share another.
        self._replications = {
            test: replications or test.default_replications(1 / len(tests))
            for tests in (self._main_tests, self._alternative_tests.values())
            for test in tests
        }
        for test in self._main_tests:
            if test.bootstrap:
                check_replicates_reach(max(self.alpha, USUAL_LEVEL), self._replications[test])
        check_work(self.cost())

    def cost(self) -> float:
        """The approximate processor time of `run`, in nanoseconds."""
        return sum(test.bootstrap.cost(count) for test, count in self._replications.items() if test.bootstrap)

    def run(self, engine: Engine) -> WearOutResult:
        if wait := long_wait(self.cost, engine):
            warn(f"The verdict will take about {wait}. Fewer replications would shorten it.")
        data, scenarios = self.data, self._scenarios
        main, others = self._test_each_scenario(engine)
        rising = _conservative_pvalue([each.rising for each in main], [each.rising for each in others])
        falling = _conservative_pvalue([each.falling for each in main], [each.falling for each in others])
        # The method and the replications are reported for the scenario whose p-value the answer quotes.
        if falling.value <= min(rising.value, USUAL_LEVEL):
            quoted = next(each for each in (*main, *others) if each.falling is falling)
        else:
            quoted = next(each for each in (*main, *others) if each.rising is rising)
        doubt = self._doubt(main, others, rising, falling)
        depends_on_rounding = doubt not in (None, DoubtCode.REPLICATIONS)
        reports_grid = scenarios.is_coarse or (depends_on_rounding and doubt not in _DOUBTS_WITHOUT_GRID)
        sample, fit = data.sample, fit_weibull(data)
        return WearOutResult(
            # The command prints "No verdict" for this case, which a program recognises by `doubt`.
            verdict=NO_EVIDENCE if doubt else self._verdict(main[0]),
            statistic=sample.wear_out_score(),
            pvalue=rising.value,
            opposite_pvalue=falling.value,
            pvalue_interval=(rising.low, rising.high),
            opposite_pvalue_interval=(falling.low, falling.high),
            shape=fit.shape,
            shape_interval=fit.interval,
            n=data.n,
            events=data.events,
            events_tested=sample.events,
            alpha=self.alpha,
            method=quoted.method,
            replications=quoted.replications,
            undefined=quoted.undefined,
            pattern=hazard_shape(sample),
            rounded=data.rounded.rounding.name if data.rounded else None,
            grid=scenarios.step if reports_grid else None,
            hangs_on_rounding=depends_on_rounding,
            doubt=doubt,
        )

    def _test_each_scenario(self, engine: Engine) -> tuple[list[TrendPValues], list[TrendPValues]]:
        """The p-values under the main scenarios, and under the alternative ones."""
        recorded = self.data.recorded or self.data.sample
        pvalues = {test: test.run(engine, count) for test, count in self._replications.items()}
        main = [pvalues[test] for test in self._main_tests]
        if self._scenarios.at_inspections:
            main.append(trend_between_inspections(recorded))
        others = [
            trend_between_inspections(recorded)
            if each.at_inspections
            else pvalues[self._alternative_tests[each]]
            for each in self._scenarios.alternatives
        ]
        return main, others

    def _verdict(self, pvalues: TrendPValues) -> str:
        """The verdict under one scenario."""
        rising, falling = pvalues.rising.value, pvalues.falling.value
        if min(rising, falling) > self.alpha:
            return NO_EVIDENCE
        return WEAR_OUT if rising <= falling else EARLY_FAILURES

    def _doubt(
        self, main: list[TrendPValues], others: list[TrendPValues], rising: PValue, falling: PValue
    ) -> str | None:
        """The code of the reason to withhold the verdict, or None if it can be given."""
        if rising.is_unresolved(self.alpha) or falling.is_unresolved(self.alpha):
            return DoubtCode.REPLICATIONS
        verdict = self._verdict(main[0])
        if any(self._verdict(each) != verdict for each in main):
            return self._scenarios.doubt
        for scenario, pvalues in zip(self._scenarios.alternatives, others, strict=True):
            # Any alternative can withhold a trend. Only one at face value can withhold "no evidence".
            if self._verdict(pvalues) != verdict and (verdict != NO_EVIDENCE or scenario.at_face_value):
                return scenario.doubt
        return None


def _conservative_pvalue(main: list[PValue], others: list[PValue]) -> PValue:
    """The p-value to report in one direction: the largest under the main scenarios.

    If that is significant at 0.05 but an alternative scenario's is not, the largest of all is reported, so
    that a withheld verdict does not come with a significant p-value. The switch is at 0.05 and not at the
    user's alpha, because a p-value must not depend on alpha.
    """
    largest_main = max(main, key=lambda each: each.value)
    largest = max(main + others, key=lambda each: each.value)
    return largest if largest_main.value <= USUAL_LEVEL < largest.value else largest_main
