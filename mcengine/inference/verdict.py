"""The verdict on observed data: whether the units wear out, and how strongly.

This module runs the trend test of `trend` under each of the `scenarios`, gives a verdict only if they agree,
and adds the Weibull fit and the hazard shape.
"""

import math
from dataclasses import replace

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_proportion, as_seed, check_replicates_reach
from mcengine._util.types import CountLike
from mcengine.engine.driver import Engine
from mcengine.engine.effort import check_work, long_wait
from mcengine.errors import InputError, warn
from mcengine.inference.declared_rounding import with_rounding
from mcengine.inference.field.actuarial import without_other_modes
from mcengine.inference.field.rounding import field_scenarios, with_repairs_spread
from mcengine.inference.field.score import score_of
from mcengine.inference.hazard_shape import hazard_shape
from mcengine.inference.lack_of_fit import lack_of_fit_pvalue
from mcengine.inference.observed import ObservedData
from mcengine.inference.pvalues import USUAL_LEVEL, PValue
from mcengine.inference.result_fields import EARLY_FAILURES, NO_EVIDENCE, WEAR_OUT, DoubtCode
from mcengine.inference.results import WearOutResult
from mcengine.inference.rounded_sample import Rounding
from mcengine.inference.scenarios import Scenario, Scenarios
from mcengine.inference.sensitivity import plain_scenarios
from mcengine.inference.trend import SCORE, TrendPValues, TrendTest, trend_score
from mcengine.inference.weibull import fit_weibull

# These doubts do not arise from the grid of the failure times, so they are no reason to report its step.
_DOUBTS_WITHOUT_GRID = (DoubtCode.INSPECTIONS, DoubtCode.COARSER_SURVIVORS)


class UntestableError(InputError):
    """The data can give no verdict, whatever the other arguments."""


class WearOutTest:
    """A request for a verdict. The constructor validates it, and `run` simulates.

    `data` allow for any rounding that was declared. By default the bootstrap takes the proportion `budget` of
    its usual time, so that many tests together need not take longer than one.
    """

    def __init__(
        self,
        data: ObservedData,
        *,
        rounded: str | Rounding | None = None,
        alpha: float | str = 0.05,
        replications: CountLike | None = None,
        seed: CountLike = 0,
        budget: float = 1.0,
    ) -> None:
        self.alpha, seed = as_proportion(alpha, "alpha"), as_seed(seed)
        if replications is not None:
            replications = as_count(replications, "replications", 1, limits.MAX_TEST_REPLICATIONS)
        self._given = data
        self._events = data.events - (0 if data.competing is None else int(data.competing.sum()))
        try:
            self.data, self._scenarios = _tested_data(data, rounded)
        except InputError as error:
            raise UntestableError(str(error)) from None
        self._tests: dict[Scenario, TrendTest] = {}
        self._replications: dict[Scenario, int] = {}
        # The main scenarios share one time budget, and the alternatives share another.
        for scenarios in (self._scenarios.main, self._scenarios.alternatives):
            share = budget / max(sum(not each.at_inspections for each in scenarios), 1)
            for each in scenarios:
                self._tests[each] = test = TrendTest(each.data, seed, at_inspections=each.at_inspections)
                self._replications[each] = replications or test.default_replications(share)
        for each in self._scenarios.main:
            if self._tests[each].bootstrap:
                check_replicates_reach(max(self.alpha, USUAL_LEVEL), self._replications[each])
        check_work(self.cost())

    def cost(self) -> float:
        """The approximate processor time of `run`, in nanoseconds."""
        pairs = zip(self._tests.values(), self._replications.values(), strict=True)
        return sum(test.bootstrap.cost(count) for test, count in pairs if test.bootstrap)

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
        depends_on_rounding = doubt not in (None, DoubtCode.REPLICATIONS, DoubtCode.OTHER_MODES)
        reports_grid = scenarios.is_coarse or (depends_on_rounding and doubt not in _DOUBTS_WITHOUT_GRID)
        fit, is_plain = fit_weibull(data), data.recorded is not None
        scored = scenarios.main[0].data if scenarios.declared else data
        return WearOutResult(
            # The command prints "No verdict" for this case, which a program recognises by `doubt`.
            verdict=NO_EVIDENCE if doubt else self._verdict(main[0]),
            statistic=data.sample.wear_out_score() if is_plain else trend_score(scored),
            pvalue=rising.value,
            opposite_pvalue=falling.value,
            pvalue_interval=(rising.low, rising.high),
            opposite_pvalue_interval=(falling.low, falling.high),
            shape=fit.shape,
            shape_interval=fit.interval,
            n=self._given.n,
            events=self._events,
            events_tested=data.sample.events if is_plain else data.events,
            alpha=self.alpha,
            method=quoted.method,
            replications=quoted.replications,
            undefined=quoted.undefined,
            pattern=hazard_shape(data, scenarios.of_failure_times(), fit),
            rounded=scenarios.declared.name if scenarios.declared else None,
            grid=scenarios.step if reports_grid else None,
            hangs_on_rounding=depends_on_rounding,
            doubt=doubt,
            scale=fit.scale,
            scale_interval=fit.scale_interval,
            b10=fit.b10,
            b10_interval=fit.b10_interval,
            fit_pvalue=lack_of_fit_pvalue(data, fit),
            ages=(float(data.entry.min()), float(data.last_known.max())),
            late_entries=0 if data.is_repairs else int((self._given.entry > 0.0).sum()),
            groups=data.strata if data.strata > 1 and not data.is_repairs else None,
            systems=data.strata if data.is_repairs else None,
        )

    def _test_each_scenario(self, engine: Engine) -> tuple[list[TrendPValues], list[TrendPValues]]:
        """The p-values under the main scenarios, and under the alternative ones."""
        pvalues = {each: test.run(engine, self._replications[each]) for each, test in self._tests.items()}
        main = [pvalues[each] for each in self._scenarios.main]
        for each in self._scenarios.alternatives:
            if each.against == WEAR_OUT:
                pvalues[each] = replace(pvalues[each], falling=main[0].falling)
            elif each.against == EARLY_FAILURES:
                pvalues[each] = replace(pvalues[each], rising=main[0].rising)
        return main, [pvalues[each] for each in self._scenarios.alternatives]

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


def _tested_data(data: ObservedData, rounded: str | Rounding | None) -> tuple[ObservedData, Scenarios]:
    """The data under any declared rounding, and their scenarios. Data that can show no trend are refused."""
    if data.recorded is not None:
        SCORE.check_events(data.recorded)
        data = with_rounding(data, rounded)
        return data, plain_scenarios(data)
    SCORE.check_count(data.events)
    scenarios = field_scenarios(data, rounded)
    data = data if rounded is None else scenarios.main[0].data
    if data.competing is not None:
        data, scenarios = without_other_modes(data), _of_one_mode(scenarios)
    # The only failure of a group adds nothing if no unit of that group outlasted it.
    is_too_few = data.strata > 1 and not (data.is_repairs or data.has_intervals) and score_of(data).terms < 2
    if data.events < SCORE.smallest_n or is_too_few or math.isnan(trend_score(data)):
        raise InputError(f"These data cannot show a trend: {_why_no_trend(data)}")
    # Repairs that all lay at the middles of their intervals would distort the fit and the plots.
    return with_repairs_spread(data) if data.is_repairs and data.rounding else data, scenarios


def _of_one_mode(scenarios: Scenarios) -> Scenarios:
    """The scenarios with the other modes censored, and two more for when in an interval those failed."""
    main, alternatives = (
        [replace(each, data=without_other_modes(each.data)) for each in some]
        for some in (scenarios.main, scenarios.alternatives)
    )
    for proportion in (0.0, 1.0):
        alternatives.append(
            Scenario(without_other_modes(scenarios.main[0].data, proportion), DoubtCode.OTHER_MODES)
        )
    return replace(scenarios, main=main, alternatives=alternatives)


def _why_no_trend(data: ObservedData) -> str:
    if data.is_repairs:
        return (
            "no system has a repair before the end of its record. Add a censored row for the age at which "
            "each record ends, or leave out --system (system=) if each unit fails only once."
        )
    if not (data.lower > data.entry).any():
        return "no unit is known to have run for any time. Add the units that had not failed when inspected."
    if data.rounding:
        return "the rounded times cover too few whole intervals. Check the step, or use finer records."
    if data.has_intervals:
        units = "the units of each group" if data.strata > 1 else "all the units"
        return (
            f"{units} were inspected at one age, and any failure rate that gives the right proportion failed "
            "by then fits as well as a constant one. Inspections at two or more ages are needed."
        )
    return (
        "too few failures can be compared with other ages at which its own group was watched. Check the "
        "entry ages, and that --group (group=) does not name each unit."
    )


def _conservative_pvalue(main: list[PValue], others: list[PValue]) -> PValue:
    """The p-value to report in one direction: the largest under the main scenarios.

    If that is significant at 0.05 but an alternative scenario's is not, the largest of all is reported, so
    that a withheld verdict does not come with a significant p-value. The switch is at 0.05 and not at the
    user's alpha, because a p-value must not depend on alpha.
    """
    largest_main = max(main, key=lambda each: each.value)
    largest = max(main + others, key=lambda each: each.value)
    return largest if largest_main.value <= USUAL_LEVEL < largest.value else largest_main
