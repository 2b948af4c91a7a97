"""The power that `mcengine test` delivers at a given n, for one test, alternative and censoring scheme.

A test on data does not know the censoring scheme, and calibrates each sample by a bootstrap of its own.
Simulating that for every sample would be too slow, so the power is estimated in two parts:

1. The power with one critical value for the known scheme. This is cheap, and uses many samples.
2. The change from calibrating each sample separately. This is costly, so it is measured on an
   unequal-probability subsample of the first part, with the Horvitz-Thompson (1952) estimator.
"""

import math
from dataclasses import dataclass

import numpy as np

from mcengine._util import limits
from mcengine._util.memo import remembered
from mcengine._util.types import Flags, Floats, Integers
from mcengine.engine.atoms import slack_below
from mcengine.engine.confidence import Z, power_interval
from mcengine.engine.costs import modelled_cost
from mcengine.engine.driver import Engine
from mcengine.engine.sources import LawSource
from mcengine.inference.battery import Battery
from mcengine.inference.calibration import SampleDesign, class_test_calibration, verdict_method
from mcengine.inference.complete_laws import CompleteSampleLaws
from mcengine.inference.many_samples import one_sided_pvalues, rejections, two_sided_pvalues
from mcengine.inference.observed import ObservedData
from mcengine.inference.pvalues import PValue, SimulatedNull
from mcengine.inference.trend import SCORE, TrendTest
from mcengine.laws.base import Law
from mcengine.laws.censoring import Scheme
from mcengine.laws.exact import ExactLaw, Reflected
from mcengine.statistics.hollander_proschan import HpNbue
from mcengine.studies.planning.subsample import redraw, systematic_sample
from mcengine.sums.derived.censored_forms import DIRECT_METHODS
from mcengine.sums.derived.one_side import sides_of
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import Statistic

# By method, how far a sample's own critical value usually lies from the scheme's, in standard deviations.
_CRITICAL_VALUE_SPREAD = {"bootstrap": 0.15, "ttt": 0.3} | dict.fromkeys(DIRECT_METHODS, 1.2)
# A sample's bootstrap has 5/alpha replicates, and then 40/alpha if its decision is still unclear.
_ROUNDS = (5, 40)
# The subsample is drawn from at most this many samples for each one that is calibrated.
_POOL_PER_SAMPLE = 200


@dataclass(frozen=True)
class DeliveredPower:
    """A simulated power, with its 95% interval from `low` to `high`."""

    power: float
    low: float
    high: float
    replications: int


class PlannedTest:
    """One test at the level `alpha`, against the alternative `law`, under one censoring `scheme`.

    `has_exact_null` is true for complete or type II censored data. Every sample then has the same null
    distribution, so calibrating each one separately changes nothing.
    """

    def __init__(
        self,
        statistic: Statistic,
        law: Law,
        scheme: Scheme | None,
        method: str | None,
        alpha: float,
        seed: int,
    ) -> None:
        self.statistic, self.law, self.scheme, self.alpha, self.seed = statistic, law, scheme, alpha, seed
        self.has_exact_null = scheme is None or scheme.fixes_failure_count
        self._sides = sides_of(statistic)
        # The size is not known yet, so the method is named for a small sample.
        design = SampleDesign(failures=3, is_censored=scheme is not None, has_exact_null=self.has_exact_null)
        self._simulated: Statistic
        if statistic is SCORE:
            # On complete data hp-nbue is the same test, and is faster because its samples need not be stored.
            self._simulated = SCORE if scheme else HpNbue()
            self.method = verdict_method(design)
        else:
            self._simulated, self.method, _ = class_test_calibration(statistic, design, method)

    @remembered
    def scheme_at(self, n: int) -> Scheme | None:
        """The scheme for n units. A progressive scheme is scaled to that number."""
        return self.scheme.scaled_to(n) if self.scheme else None

    def expected_failures(self, n: int) -> float:
        return scheme.expected_failures(n) if (scheme := self.scheme_at(n)) else n

    def _alternative_source(self, n: int) -> LawSource:
        return LawSource(n, self.seed, self.scheme_at(n), self.law, "alternative")

    def _known_null_law(self, n: int) -> ExactLaw | None:
        """The null distribution in closed form, if one is exact or, for the trend test, close enough."""
        if (self.has_exact_null and self.method not in DIRECT_METHODS) or self.statistic is SCORE:
            return self._simulated.exact_law(max(round(self.expected_failures(n)), 2))
        return None

    def cost(self, n: int) -> float:
        """The approximate processor time of one replication of `power_with_known_scheme`, in nanoseconds."""
        simulations = 1 if self._known_null_law(n) else 2
        return modelled_cost(self._alternative_source(n), [self._simulated]) * simulations

    def calibration_cost(self, n: int) -> float:
        """The approximate processor time for one sample of `calibration_effect`, in nanoseconds."""
        return 1e6 + sum(_ROUNDS) / self.alpha * (self.cost(n) + 0.3 * n * math.log2(n) ** 2) / 2

    @remembered
    def _critical_values(self, engine: Engine, n: int, replications: int) -> list[list[float]]:
        """For each tail, the critical value under the known scheme, and then the two ends of its interval.

        The first tail is that of sign · statistic. The second, if there is one, is that of its negative.
        """
        tails = self.statistic.tails
        alpha = self.alpha / tails
        if law := self._known_null_law(n):
            return [[each.isf(alpha)] * 3 for each in (law, Reflected(law))[:tails]]
        [values] = engine.values(LawSource(n, self.seed, self.scheme_at(n)), [self._simulated], replications)
        null = SimulatedNull.of(values)
        has_split_atoms = not np.array_equal(values, null.values)
        error = Z * math.sqrt(alpha * (1 - alpha) / replications)

        def critical_value(tail: SimulatedNull, level: float) -> float:
            value = tail.critical_value(level)
            # Lowering it slightly makes every member of its atom reject, despite rounding error.
            return value - slack_below(value, tail.values) if has_split_atoms else value

        return [
            [critical_value(each, alpha + side * error) for side in (0, -1, 1)]
            for each in (null, null.negated())[:tails]
        ]

    def power_with_known_scheme(self, engine: Engine, n: int, replications: int) -> DeliveredPower:
        """The power when all samples share one critical value. The interval includes that value's error."""
        [values] = engine.values(self._alternative_source(n), [self._simulated], replications)
        rejected, fewest, most = (
            int((_fold_tails(values, *by_tail) >= by_tail[0]).sum())
            for by_tail in zip(*self._critical_values(engine, n, replications), strict=True)
        )
        low, high = power_interval(rejected, fewest, most, replications)
        return DeliveredPower(rejected / replications, low, high, replications)

    def calibration_effect(
        self, engine: Engine, n: int, replications: int, count: int
    ) -> tuple[float, float]:
        """The change in power from calibrating each sample separately, and its standard error.

        About `count` samples are calibrated. Those near the critical value are the likeliest to change their
        decision, and so to be chosen. Each has the Horvitz-Thompson weight, 1/inclusion probability.
        """
        source, pool = self._alternative_source(n), min(replications, _POOL_PER_SAMPLE * count)
        critical, *other_tail = (each[0] for each in self._critical_values(engine, n, replications))
        values = _fold_tails(engine.values(source, [self._simulated], pool)[0], critical, *other_tail)
        generator = np.random.default_rng([self.seed, n])
        chosen, inclusion = _subsample_near(
            values, critical, _CRITICAL_VALUE_SPREAD[self.method], count, generator
        )
        rejected = self._rejected_as_data(engine, redraw(source, chosen), n)
        changes = (rejected.astype(float) - (values[chosen] >= critical)) / inclusion
        # Finding no change among a few samples does not show that there is none, so the variance counts one.
        smallest_weight = 1.0 / inclusion.max(initial=1.0 / pool)
        return float(changes.sum()) / pool, math.sqrt(float((changes**2).sum()) + smallest_weight**2) / pool

    def _rejected_as_data(self, engine: Engine, samples: list[Sample], n: int) -> Flags:
        """Whether each sample is rejected when it is tested as a user's data would be."""
        fewest = 100 / min(self.alpha, 1 - self.alpha)
        laws = CompleteSampleLaws(self.seed, int(fewest + min(2e8 / self.cost(n), 20_000)))
        rejected, to_bootstrap = np.zeros(len(samples), bool), {}
        for index, sample in enumerate(samples):
            data, seed = ObservedData.plain(sample), (self.seed + 1 + index) % limits.MAX_SEED
            if self.statistic is SCORE:
                test = TrendTest(data, seed)
                bootstrap, value = test.bootstrap, test.score
                pvalue = None if bootstrap else test.without_simulation().rising
            else:
                battery = Battery(data, [self.statistic], method=self.method, seed=seed)
                bootstrap, [value] = battery.bootstrap, battery.observed().values()
                pvalue = None if bootstrap else self._pvalue_as_complete(engine, laws, value, sample.events)
            if bootstrap:
                to_bootstrap[index] = bootstrap, [value]
            elif pvalue:
                rejected[index] = pvalue.value <= self.alpha
        rule = two_sided_pvalues if self.statistic.tails == 2 else one_sided_pvalues
        decisions = rejections(engine, list(to_bootstrap.values()), laws, self.alpha, _ROUNDS, rule)
        rejected[list(to_bootstrap)] = decisions.ravel()
        return rejected

    def _pvalue_as_complete(
        self, engine: Engine, laws: CompleteSampleLaws, signed_value: float, failures: int
    ) -> PValue:
        """The p-value from the null distribution for a complete sample with so many failures."""
        value = signed_value * self.statistic.sign
        pvalues = [laws.pvalue(engine, side, side.sign * value, failures) for side in self._sides]
        return PValue.two_sided(*pvalues) if len(pvalues) == 2 else pvalues[0]


def _fold_tails(values: Floats, critical: float, other_tail: float | None = None) -> Floats:
    """Make a two-sided test one-sided, by reflecting the values that lie nearer to the `other_tail`.

    A reflected value lies as far beyond `critical` as it lay beyond the other tail's critical value.
    """
    if other_tail is None or not math.isfinite(critical + other_tail):
        return values
    return np.where(values == -np.inf, values, np.maximum(values, (-values - other_tail) + critical))


def _subsample_near(
    values: Floats, critical: float, spread: float, count: int, generator: np.random.Generator
) -> tuple[Integers, Floats]:
    """The indices of about `count` of the defined values, and their inclusion probabilities.

    This is systematic sampling with probabilities that follow a Cauchy curve, which is centred on `critical`
    and is `spread` standard deviations wide.
    """
    order = np.argsort(values, kind="stable")[np.count_nonzero(values == -np.inf) :]
    if not len(order):
        return order, np.empty(0)
    low, high = np.quantile(values[order], [0.16, 0.84])
    distances = (values[order] - min(critical, values.max())) / (spread * (high - low) / 2 or 1.0)
    chosen, inclusion = systematic_sample(1.0 / (1.0 + distances**2), count, generator)
    return order[chosen], inclusion
