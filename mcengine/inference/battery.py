"""A battery: several class tests on one observed sample, calibrated on the same replicates.

Sharing the replicates lets the overall p-value use the Westfall-Young min-P adjustment. Within this module
an observed value or a replicate is always sign · statistic, for which large values are the extreme ones.
"""

import copy
from collections.abc import Iterable

import numpy as np

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_proportion, as_seed, check_replicates_reach
from mcengine._util.types import CountLike, Floats
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS
from mcengine.engine.quantiles import allowed_rejections
from mcengine.engine.sources import LawSource
from mcengine.errors import MethodWarning, StatisticError, warn
from mcengine.inference import cautions
from mcengine.inference.bootstrap import Bootstrap, CompleteBootstrap, ParametricBootstrap
from mcengine.inference.calibration import SampleDesign, class_test_calibration
from mcengine.inference.complete_laws import CompleteSampleLaws
from mcengine.inference.observed import ObservedData
from mcengine.inference.plot_data import PlottedNull
from mcengine.inference.pvalues import (
    USUAL_LEVEL,
    NormalLaw,
    OneSidedTest,
    PValue,
    SimulatedNull,
    min_p_adjusted,
    min_p_rank,
)
from mcengine.inference.replicates import Replicates
from mcengine.inference.results import AgeingResult, BatteryResult
from mcengine.laws.exact import ExactLaw, Reflected
from mcengine.sums.derived.at_mean import AtMean
from mcengine.sums.derived.censored_forms import DIRECT_METHODS
from mcengine.sums.derived.through_ttt import ThroughTtt
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import EARLY_FAILURES, Statistic

# A statistic that costs fewer nanoseconds than this is checked for a value before anything is simulated.
_EARLY_CHECK_COST = 1e9
# A result keeps this many replicates of each test for its plot.
_PLOTTED_REPLICATES = 4000


def check_has_value(statistic: Statistic, sample: Sample) -> None:
    """Raise `UndefinedError` if zeros or ties leave the statistic no value, where that is quick to find."""
    if statistic.can_fail and statistic.cost(sample.n) < _EARLY_CHECK_COST:
        statistic.value(sample)


def why_no_class_tests(data: ObservedData, *, is_rounded: bool) -> str:
    """Why the class tests have no meaning on these data, or "" if they have."""
    if data.is_repairs:
        return "The class tests are about lifetimes, so they do not apply to repairs."
    if data.has_intervals:
        return "The class tests need the failure times, so they do not apply to interval-censored data."
    if is_rounded and data.has_late_entry:
        return "The class tests cannot allow for rounding and late entry together, so they do not apply."
    return ""


class Battery:
    """Class tests on one sample. The constructor validates the request, and `run` simulates.

    `sample` holds the times that are tested, which differ from the recorded ones under rounding or late
    entry. `methods` maps each statistic, in the form that is computed, to the code of its method. `label`
    starts each warning. After `run`, `nulls` holds the replicates of the tests that needed them, or of every
    test if `all_nulls` is set.
    """

    def __init__(
        self,
        data: ObservedData,
        statistics: list[Statistic],
        *,
        method: str | None = None,
        alpha: float | str = 0.05,
        replications: CountLike = DEFAULT_REPLICATIONS,
        seed: CountLike = 0,
        label: str = "",
        all_nulls: bool = False,
    ) -> None:
        self.data, self.sample, self.rounded = data, data.sample, data.rounded
        self.label, self.all_nulls, self.seed = label, all_nulls, as_seed(seed)
        self.alpha = as_proportion(alpha, "alpha")
        self.replications = as_count(replications, "replications", 1, limits.MAX_TEST_REPLICATIONS)
        for statistic in statistics:
            statistic.check_events(self.sample)
        design = SampleDesign.of(data)
        calibrations = [class_test_calibration(each, design, method) for each in statistics]
        self.methods = {each.statistic: each.method for each in calibrations}
        for statistic in self.methods:
            check_has_value(statistic, self.sample)
        self._plan({each.statistic for each in calibrations if each.needs_bootstrap})
        self._complete_laws = CompleteSampleLaws(self.seed, max(self.replications // 4, 250))
        if not self._is_closed_form:
            self._check_replications(max(self.alpha, USUAL_LEVEL))
        self._observed: dict[Statistic, float] = {}
        self.nulls: dict[Statistic, SimulatedNull] = {}

    def _check_replications(self, alpha: float) -> None:
        check_replicates_reach(alpha / max(each.tails for each in self.methods), self.replications)

    def check_alpha(self) -> None:
        """Refuse an alpha that is too small for the replications, unless the only test has an exact law."""
        first, *others = self.methods
        is_exact = not others and not self.rounded and first.exact_law(self.sample.events)
        if not (self._is_closed_form or is_exact):
            self._check_replications(self.alpha)

    def _plan(self, bootstrapped: set[Statistic]) -> None:
        """Decide what to simulate. Tests that are not `bootstrapped` use their nulls for complete data."""
        self._as_complete = [each for each in self.methods if each not in bootstrapped]
        self._known_laws = {each: law for each in self._as_complete if (law := self._known_law(each))}
        # Several exact tests still need replicates for their overall p-value.
        is_one_exact_test = len(self._known_laws) == len(self.methods) == 1
        self._is_closed_form = is_one_exact_test or "normal" in self.methods.values()
        self._simulates_complete = bool(self._as_complete) and (self.all_nulls or not self._is_closed_form)
        self.bootstrap = self._new_bootstrap() if bootstrapped else None

    @property
    def simulates(self) -> bool:
        """Whether `run` draws any replicates."""
        return self._simulates_complete or self.bootstrap is not None

    def null_of_only_test(self) -> ExactLaw | Bootstrap:
        """For a battery of one test, its null distribution in closed form, or the means of simulating it."""
        [test] = self.methods
        return (
            self.bootstrap
            or self._known_laws.get(test)
            or CompleteBootstrap([self._in_unit_of_data(test)], self.sample.events, self.seed)
        )

    def _known_law(self, statistic: Statistic) -> ExactLaw | None:
        if self.methods[statistic] == "normal":
            return NormalLaw.of(statistic, self.sample.n)
        return statistic.exact_law(self.sample.events)

    def _new_bootstrap(self) -> ParametricBootstrap:
        """A bootstrap of every test, since the overall p-value needs them all on the same replicates."""
        depends_on_rate = {}
        for statistic, method in self.methods.items():
            form = self._in_unit_of_data(statistic)
            if self.rounded and form.can_fail:
                # Ties can leave a replicate no value. It is skipped, as such data could not be tested either.
                form = copy.copy(form)
                form.skips_failures = True
            depends_on_rate[form] = bool(self.rounded) or method in DIRECT_METHODS
        return ParametricBootstrap(self.data, depends_on_rate, self.seed)

    def _in_unit_of_data(self, statistic: Statistic) -> Statistic:
        """The statistic to compute on replicates: unless it is scale-invariant, at the mean of the data."""
        sample = self.sample
        if statistic.unit_free:
            return statistic
        if self.methods[statistic] in DIRECT_METHODS:
            return AtMean(statistic, float(sample.times.mean()))
        mean_life = float(sample.total_times_on_test()[-1]) / sample.events
        if isinstance(statistic, ThroughTtt):
            return ThroughTtt(AtMean(statistic.inner, mean_life))
        return AtMean(statistic, mean_life)

    def cost(self) -> float:
        """The approximate processor time of `run`, in nanoseconds."""
        cost = sum(statistic.cost(self.sample.events) for statistic in self.methods)
        if self._simulates_complete:
            cost += self._complete_replicates().cost()
        if self.bootstrap:
            cost += self.bootstrap.cost(self.replications, self._complete_laws)
        return cost

    def observed(self) -> dict[Statistic, float]:
        """The value of sign · statistic on the data, for each test."""
        if not self._observed:
            self._observed = {each: each.sign * each.value(self.sample) for each in self.methods}
        return self._observed

    def run(self, engine: Engine) -> BatteryResult:
        """Simulate what is needed, and return the result of each test and the overall p-value."""
        for caution in cautions.about_method(self.methods):
            warn(self.label + caution, MethodWarning)
        observed = self.observed()
        try:
            joint_nulls, self.nulls = self._simulate(engine)
        except StatisticError as error:
            # A user's function may work for the observed number of failures, but not for those of the
            # replicates. If all the tests are "ttt" forms, their nulls for complete data are a fallback.
            if self._as_complete or self.rounded or set(self.methods.values()) != {"ttt"}:
                raise
            self._plan(bootstrapped=set())
            joint_nulls, self.nulls = self._simulate(engine)
            warn(self.label + cautions.about_fixed_size(error.name, self.sample.events))
        results = tuple(self._result(statistic, value) for statistic, value in observed.items())
        overall = self._overall_pvalue(results, joint_nulls)
        if caution := cautions.about_replications(results):
            warn(self.label + caution)
        return BatteryResult(
            results=results,
            pvalue=overall.value,
            pvalue_interval=(overall.low, overall.high),
            opposite_pvalue=self._overall_early_failure_pvalue(results, joint_nulls),
            n=self.data.n,
            events=self.data.events,
            ttt_score=self.sample.ttt_score(),
            leftover=self.sample.leftover(),
        )

    def _simulate(self, engine: Engine) -> tuple[list[SimulatedNull], dict[Statistic, SimulatedNull]]:
        """The joint null distribution of all the tests, and the distribution for each test's own p-value.

        The two differ if only some tests need the bootstrap: the others then have replicates of their own.
        """
        observed = self.observed()
        joint, own = [], {}
        if self.bootstrap:
            values = list(observed.values())
            joint = self.bootstrap.simulate(engine, self.replications, values, self._complete_laws)
            own = dict(zip(self.methods, joint, strict=True))
        if self._simulates_complete:
            rows = self._complete_replicates().rows(engine)
            for statistic, row in zip(self._as_complete, rows, strict=True):
                own[statistic] = SimulatedNull.of(row, observed[statistic])
        return joint or list(own.values()), own

    def _complete_replicates(self) -> Replicates:
        forms = [self._in_unit_of_data(each) for each in self._as_complete]
        source = LawSource(self.sample.events, self.seed)
        return Replicates(source, forms, self.replications, self._thresholds)

    def _thresholds(self, rows: Floats) -> list[list[float]]:
        """For each test, the values near which screened replicates must be exact.

        They are the observed value, and the replicates that decide the critical value and the two overall
        p-values. Each of those replicates is an order statistic, found from its rank. A two-sided test has
        half of the rank in each tail. A rank of 0 means that no replicate may reject, so the largest one
        decides.
        """
        tests, nulls = self._as_complete, list(map(SimulatedNull, rows))
        observed = [self.observed()[each] for each in tests]
        overall_rank = min_p_rank(nulls, observed, [each.tails for each in tests])
        early_nulls, early_values = _towards_early_failures(tests, nulls, observed)
        early_rank = min_p_rank(early_nulls, early_values, [1] * len(early_nulls)) if early_nulls else 0
        thresholds = []
        for test, row, value in zip(tests, rows, observed, strict=True):
            # A positive rank counts from the largest replicate, and a negative one from the smallest.
            ranks = [allowed_rejections(self.alpha / test.tails, len(row)), overall_rank // test.tails]
            if test.tails == 2:
                ranks += [-rank for rank in ranks]
            ranks.append(early_rank if test.aim == EARLY_FAILURES else -early_rank)
            positions = [len(row) - rank if rank > 0 else -rank for rank in ranks]
            if 0 in ranks:
                positions.append(len(row))
            neighbours = np.clip(np.add.outer(positions, np.arange(-2, 2)).ravel(), 0, len(row) - 1)
            thresholds.append([value, *np.sort(row)[neighbours]])
        return thresholds

    def _overall_pvalue(self, results: tuple[AgeingResult, ...], nulls: list[SimulatedNull]) -> PValue:
        """The min-P adjusted p-value, or the Bonferroni bound if there are no replicates."""
        if self._is_closed_form:
            return PValue.exact(len(results) * min(result.pvalue for result in results))
        if len(results) == 1:
            return PValue(results[0].pvalue, *results[0].pvalue_interval)
        return min_p_adjusted(nulls, list(self.observed().values()), [each.tails for each in self.methods])

    def _overall_early_failure_pvalue(
        self, results: tuple[AgeingResult, ...], nulls: list[SimulatedNull]
    ) -> float | None:
        """The overall p-value towards early failures, or None if no test can show that direction."""
        pvalues = [
            result.pvalue if result.aim == EARLY_FAILURES else result.opposite_pvalue
            for statistic, result in zip(self.methods, results, strict=True)
            if _shows_direction(statistic)
        ]
        if not pvalues:
            return None
        if self._is_closed_form or len(results) == 1:
            return min(1.0, len(pvalues) * min(pvalues))
        return min_p_adjusted(*_towards_early_failures(self.methods, nulls, self.observed().values())).value

    def _one_sided(self, statistic: Statistic, observed: float, *, lower_tail: bool) -> OneSidedTest:
        """The test in one tail of sign · statistic, at that tail's part of alpha."""
        alpha = self.alpha / statistic.tails
        sign = -1.0 if lower_tail else 1.0
        if law := self._known_laws.get(statistic):
            test = OneSidedTest.from_law(Reflected(law) if lower_tail else law, sign * observed, alpha)
        else:
            null = self.nulls[statistic].negated() if lower_tail else self.nulls[statistic]
            test = OneSidedTest.from_replicates(null, sign * observed, alpha)
        return test._replace(critical_value=sign * test.critical_value)

    def _result(self, statistic: Statistic, observed: float) -> AgeingResult:
        pvalue, opposite, critical_value = self._one_sided(statistic, observed, lower_tail=False)
        if statistic.tail == "both":
            lower = self._one_sided(statistic, observed, lower_tail=True)
            if lower.pvalue.value < pvalue.value:
                critical_value = lower.critical_value
            pvalue = PValue.two_sided(pvalue, lower.pvalue)
        is_simulated = statistic not in self._known_laws
        return AgeingResult(
            name=statistic.name,
            statistic=statistic.sign * observed + 0.0,  # Adding 0.0 turns -0.0 into 0.0.
            pvalue=pvalue.value,
            pvalue_interval=(pvalue.low, pvalue.high),
            opposite_pvalue=opposite,
            critical_value=statistic.sign * critical_value + 0.0,
            alpha=self.alpha,
            tail=statistic.tail,
            method=self.methods[statistic],
            n=self.data.n,
            events=self.data.events,
            replications=self.replications if is_simulated else 0,
            undefined=self.nulls[statistic].undefined if is_simulated else 0,
            aim=statistic.aim,
        )

    def plotted_nulls(self) -> tuple[PlottedNull, ...]:
        """Each test's null distribution, cut down so that a result can keep it. Call this after `run`."""
        first = np.arange(min(self.replications, _PLOTTED_REPLICATES))
        return tuple(
            PlottedNull(self._known_laws.get(each) or self.nulls[each].subset(first), each.sign)
            for each in self.methods
        )

    def rounding_caution(self) -> str:
        """A warning if rounding that was not declared distorts a p-value, or "". Call this after `run`."""
        if self.rounded and self.data.recorded:
            return cautions.about_survivors(self.data.recorded, self.rounded)
        null_sds = {}
        for statistic, null in self.nulls.items():
            values = null.defined().values
            null_sds[statistic] = float(values.std()) if len(values) else np.inf
        null_sds |= {each: (law.isf(0.16) - law.isf(0.84)) / 2 for each, law in self._known_laws.items()}
        return cautions.about_rounding(self.sample, self.observed(), null_sds)


def _shows_direction(statistic: Statistic) -> bool:
    """Whether ageing and early failures reliably move the statistic in opposite directions."""
    return statistic.follows_ageing and statistic.directional


def _towards_early_failures(
    statistics: Iterable[Statistic], nulls: Iterable[SimulatedNull], observed: Iterable[float]
) -> tuple[list[SimulatedNull], list[float]]:
    """The nulls and values of the tests that show a direction, signed so that early failures are large."""
    signed = [
        (null, value) if statistic.aim == EARLY_FAILURES else (null.negated(), -value)
        for statistic, null, value in zip(statistics, nulls, observed, strict=True)
        if _shows_direction(statistic)
    ]
    return [null for null, _ in signed], [value for _, value in signed]
