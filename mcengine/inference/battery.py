"""Several tests on one observed sample, from the same replicates."""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_seed, as_share, check_replicates_reach
from mcengine._util.types import Floats
from mcengine.engine.atoms import with_atoms_joined
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS
from mcengine.engine.quantiles import allowed_rejections
from mcengine.engine.sources import LawSource
from mcengine.errors import InputError, MethodWarning, StatisticError, warn
from mcengine.inference import cautions, pvalues
from mcengine.inference.bootstrap import Bootstrap, complete_law_serves
from mcengine.inference.intervals import Rounded
from mcengine.inference.nulls import CompleteLaws
from mcengine.inference.pvalues import NormalLaw, Null, PValue
from mcengine.inference.replicates import Replicates
from mcengine.inference.results import AgeingResult, BatteryResult
from mcengine.laws.exact import ExactLaw, Reflected
from mcengine.statistics.influence import has_influence
from mcengine.sums.derived.at_mean import AtMean
from mcengine.sums.derived.censored_forms import as_method, under_censoring
from mcengine.sums.derived.through_ttt import ThroughTtt
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import EARLY_FAILURES, Statistic

# A value that takes under this many nanoseconds is found at once, so that zeros and ties are refused at once.
_AT_ONCE = 1e9
_SKETCHED = 4000


class Battery:
    """Checked tests on a sample: making one refuses whatever is wrong, and simulates nothing.

    `label` starts each warning. After `run`, `nulls` holds the replicates of sign · statistic: for every
    test if `all_nulls`, else for those that need them.
    """

    def __init__(
        self,
        sample: Sample,
        statistics: list[Statistic],
        rounded: Rounded | None = None,
        *,
        method: Any = None,
        alpha: Any = 0.05,
        replications: Any = DEFAULT_REPLICATIONS,
        seed: Any = 0,
        label: str = "",
        all_nulls: bool = False,
    ) -> None:
        self.recorded, self.rounded, self.label, self.seed = sample, rounded, label, as_seed(seed)
        self.sample = sample = rounded.sample if rounded else sample
        self.all_nulls = all_nulls
        self.alpha = as_share(alpha, "alpha")
        self.replications = as_count(replications, "replications", 1, limits.MAX_TEST_REPLICATIONS)
        method = as_method(method, ("km", "ttt", "normal"))
        if rounded and method == "normal":
            raise InputError("The normal method cannot allow for rounding. Leave out the method to simulate.")
        for statistic in statistics:
            statistic.check_events(sample)
        self.methods = dict(_choose_method(statistic, sample, method) for statistic in statistics)
        self._observed: dict[Statistic, float] = {}
        for statistic in self.methods:
            if statistic.can_fail and statistic.cost(sample.n) < _AT_ONCE:
                self._observe(statistic)
        self._plan(serves=not rounded and complete_law_serves(sample))
        self._complete_laws = CompleteLaws(self.seed, max(self.replications // 4, 250))
        if not self._by_formula:
            self._check_reach(max(self.alpha, pvalues.USUAL_LEVEL))
        self.nulls: dict[Statistic, Null] = {}

    def _check_reach(self, alpha: float) -> None:
        check_replicates_reach(alpha / max(each.tails for each in self.methods), self.replications)

    def check_alpha(self) -> None:
        """Refuse an alpha that the replicates cannot reach, but for one test that has an exact law."""
        first, *others = self.methods
        is_exact = not others and not self.rounded and first.exact_law(self.sample.events)
        if not (self._by_formula or is_exact):
            self._check_reach(self.alpha)

    def _plan(self, *, serves: bool) -> None:
        """Where the law for complete samples `serves`, only `km` needs the bootstrap."""
        self._complete = [each for each, used in self.methods.items() if serves and used != "km"]
        self._laws = {each: law for each in self._complete if (law := self._law(each))}
        self._by_formula = "normal" in self.methods.values() or len(self._laws) == len(self.methods) == 1
        self._simulates_complete = bool(self._complete) and (self.all_nulls or not self._by_formula)
        self.bootstrap = self._new_bootstrap() if len(self._complete) < len(self.methods) else None

    @property
    def simulates(self) -> bool:
        return self._simulates_complete or self.bootstrap is not None

    def _law(self, statistic: Statistic) -> ExactLaw | None:
        if self.methods[statistic] == "normal":
            return NormalLaw.of(statistic, self.sample.n)
        return statistic.exact_law(self.sample.events)

    def _new_bootstrap(self) -> Bootstrap:
        """It serves every test, for the overall p-value."""
        by_rate = {
            self._sparing(self._form(each)): bool(self.rounded) or used == "km"
            for each, used in self.methods.items()
        }
        return Bootstrap(self.sample, self.rounded, by_rate, self.seed)

    def _sparing(self, statistic: Statistic) -> Statistic:
        """Ties can leave a rounded replicate no value. Such data would not have been tested either."""
        if self.rounded and statistic.can_fail:
            statistic = copy.copy(statistic)
            statistic.skips_failures = True
        return statistic

    def _form(self, statistic: Statistic) -> Statistic:
        """How a statistic meets replicates, which are in another unit than the data."""
        sample = self.sample
        if statistic.unit_free:
            return statistic
        if self.methods[statistic] == "km":
            return AtMean(statistic, float(sample.times.mean()))
        average = float(sample.total_times_on_test()[-1]) / sample.events
        if isinstance(statistic, ThroughTtt):
            return ThroughTtt(AtMean(statistic.inner, average))
        return AtMean(statistic, average)

    def cost(self) -> float:
        """Roughly the nanoseconds of processor time."""
        cost = sum(statistic.cost(self.sample.events) for statistic in self.methods)
        if self._simulates_complete:
            cost += self._complete_replicates().cost()
        return cost + (self.bootstrap.cost(self.replications, self._complete_laws) if self.bootstrap else 0.0)

    def _observe(self, statistic: Statistic) -> float:
        if statistic not in self._observed:
            self._observed[statistic] = statistic.sign * statistic.value(self.sample)
        return self._observed[statistic]

    def observed(self) -> dict[Statistic, float]:
        return {statistic: self._observe(statistic) for statistic in self.methods}

    def run(self, engine: Engine) -> BatteryResult:
        for caution in cautions.about_method(self.methods):
            warn(self.label + caution, MethodWarning)
        observed = self.observed()
        try:
            together, self.nulls = self._simulate(engine, list(observed.values()))
        except StatisticError as error:
            # A user's function may suit the sample's number of deaths, and not those of its replicates.
            if self._complete or self.rounded or "km" in self.methods.values():
                raise
            self._plan(serves=True)
            together, self.nulls = self._simulate(engine, list(observed.values()))
            warn(self.label + cautions.about_other_sizes(error.name, self.sample.events))
        results = tuple(self._result(statistic, value) for statistic, value in observed.items())
        overall, opposite = self._overall(results, together, list(observed.values()))
        if caution := cautions.about_resolution(results):
            warn(self.label + caution)
        return BatteryResult(
            results=results,
            pvalue=overall.value,
            pvalue_interval=(overall.low, overall.high),
            opposite_pvalue=opposite,
            n=self.recorded.n,
            events=self.recorded.events,
            ttt_score=self.sample.ttt_score(),
            leftover=self.sample.leftover(),
        )

    def _simulate(self, engine: Engine, observed: list[float]) -> tuple[list[Null], dict[Statistic, Null]]:
        """The nulls of all tests on the same replicates, and the one that gives each its own p-value."""
        together, own = [], {}
        if bootstrap := self.bootstrap:
            rows = bootstrap.replicates(self.replications).rows(engine)
            together = bootstrap.nulls(engine, rows, observed, self._complete_laws)
            own = dict(zip(self.methods, together, strict=True))
        if self._simulates_complete:
            rows = self._complete_replicates().rows(engine)
            for each, row in zip(self._complete, rows, strict=True):
                own[each] = Null(with_atoms_joined(row, self._observe(each)))
        return together or list(own.values()), own

    def _complete_replicates(self) -> Replicates:
        forms = list(map(self._form, self._complete))
        return Replicates(LawSource(self.sample.events, self.seed), forms, self.replications, self._pivots)

    def _pivots(self, rows: Floats) -> list[list[float]]:
        """For each test: the data's value, and the replicates at its own and the overall critical values."""
        tests, nulls = self._complete, list(map(Null, rows))
        observed = list(map(self._observe, tests))
        reached = pvalues.smallest_count(nulls, observed, [each.tails for each in tests])
        early = _opposed(tests, nulls, observed)
        opposed = pvalues.smallest_count(*early, [1] * len(early[0])) if early[0] else 0
        pivots = []
        for test, row, value in zip(tests, rows, observed, strict=True):
            # Counts from the top are positive.
            counts = [allowed_rejections(self.alpha / test.tails, len(row)), reached // test.tails]
            counts += [-count for count in counts if test.tails == 2]
            counts += [opposed if test.aim == EARLY_FAILURES else -opposed]
            ends = [len(row) - count if count > 0 else -count for count in counts]
            if 0 in counts:
                ends.append(len(row))
            places = np.clip(np.add.outer(ends, np.arange(-2, 2)).ravel(), 0, len(row) - 1)
            pivots.append([value, *np.sort(row)[places]])
        return pivots

    def _overall(
        self, results: tuple[AgeingResult, ...], nulls: list[Null], observed: list[float]
    ) -> tuple[PValue, float | None]:
        telling = [place for place, each in enumerate(self.methods) if _is_telling(each)]
        early = [each.aim == EARLY_FAILURES for each in results]
        opposites = [results[p].pvalue if early[p] else results[p].opposite_pvalue for p in telling]
        if self._by_formula:
            # Bonferroni's bound, as there are no replicates to do better with.
            overall = PValue.exact(len(results) * min(result.pvalue for result in results))
            return overall, min(1.0, len(telling) * min(opposites)) if telling else None
        if len(results) == 1:
            return PValue(results[0].pvalue, *results[0].pvalue_interval), min(opposites, default=None)
        opposite = pvalues.smallest_of(*_opposed(self.methods, nulls, observed)).value if telling else None
        return pvalues.smallest_of(nulls, observed, [each.tails for each in self.methods]), opposite

    def _in_tail(self, statistic: Statistic, observed: float, *, turned: bool) -> tuple[PValue, float, float]:
        alpha, sign = self.alpha / statistic.tails, -1.0 if turned else 1.0
        if law := self._laws.get(statistic):
            found = pvalues.from_law(Reflected(law) if turned else law, sign * observed, alpha)
        else:
            null = self.nulls[statistic]
            found = pvalues.from_replicates(null.reversed() if turned else null, sign * observed, alpha)
        return found[0], found[1], sign * found[2]

    def _result(self, statistic: Statistic, observed: float) -> AgeingResult:
        law, method = self._laws.get(statistic), self.methods[statistic]
        pvalue, opposite, cutoff = self._in_tail(statistic, observed, turned=False)
        if statistic.tail == "both":
            other, _, other_cutoff = self._in_tail(statistic, observed, turned=True)
            pvalue, cutoff = (
                PValue.two_sided(pvalue, other),
                other_cutoff if other.value < pvalue.value else cutoff,
            )
        return AgeingResult(
            name=statistic.name,
            statistic=statistic.sign * observed + 0.0,
            pvalue=pvalue.value,
            pvalue_interval=(pvalue.low, pvalue.high),
            opposite_pvalue=opposite,
            critical_value=statistic.sign * cutoff + 0.0,
            alpha=self.alpha,
            tail=statistic.tail,
            method="exact" if law and method == "simulated" else method,
            n=self.recorded.n,
            events=self.recorded.events,
            replications=0 if law else self.replications,
            undefined=0 if law else self.nulls[statistic].undefined,
            aim=statistic.aim,
        )

    def sketches(self) -> tuple[tuple[Null | ExactLaw, float], ...]:
        """After `run`: enough of each null law to draw it, and little enough for every result to keep."""
        return tuple(
            (
                self._laws.get(each) or self.nulls[each].only(np.arange(min(self.replications, _SKETCHED))),
                each.sign,
            )
            for each in self.methods
        )

    def about_rounding(self) -> str:
        """After `run`: which p-values are bent by rounding that was not declared, if any are."""
        if self.rounded:
            return cautions.about_survivors(self.recorded, self.rounded)
        defined = {statistic: null.defined().values for statistic, null in self.nulls.items()}
        spreads = {each: float(null.std()) if len(null) else np.inf for each, null in defined.items()}
        spreads |= {each: (law.isf(0.16) - law.isf(0.84)) / 2 for each, law in self._laws.items()}
        return cautions.about_rounding(self.sample, self.observed(), spreads)


def _is_telling(statistic: Statistic) -> bool:
    return statistic.follows_ageing and statistic.directional


def _opposed(
    statistics: Iterable[Statistic], nulls: list[Null], observed: list[float]
) -> tuple[list[Null], list[float]]:
    """Those that can tell of early failures, each turned so that these make it large."""
    turned = [
        (null, value) if each.aim == EARLY_FAILURES else (null.reversed(), -value)
        for each, null, value in zip(statistics, nulls, observed, strict=True)
        if _is_telling(each)
    ]
    return [null for null, _ in turned], [value for _, value in turned]


def _choose_method(statistic: Statistic, sample: Sample, method: str | None) -> tuple[Statistic, str]:
    if method != "normal":
        return under_censoring(statistic, method) if sample.censored else (statistic, "simulated")
    if sample.censored:
        raise InputError("The normal method is for complete data, and these are censored. Use km or ttt.")
    if not has_influence(statistic):
        raise InputError(
            f"The null variance of {statistic.name} is not known. Leave out the method to simulate."
        )
    return statistic, "normal"
