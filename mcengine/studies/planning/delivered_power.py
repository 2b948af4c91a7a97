"""The power that `mcengine test` delivers at a given n, for one test, law and censoring scheme.

It is found in two parts. The power with a critical value for the known scheme is cheap, and takes many
samples. What calibrating each sample on its own changes is dear, and is measured on a few of those.
"""

import math
from dataclasses import dataclass

import numpy as np

from mcengine._util import limits
from mcengine._util.memo import remembered
from mcengine._util.types import Flags, Floats, Integers
from mcengine.engine.atoms import slack_below, with_atoms_joined
from mcengine.engine.confidence import Z, power_interval
from mcengine.engine.costs import modelled_cost
from mcengine.engine.driver import Engine
from mcengine.engine.sources import LawSource
from mcengine.inference.battery import Battery
from mcengine.inference.many_samples import each_on_its_own, in_both_tails, rejections
from mcengine.inference.nulls import CompleteLaws
from mcengine.inference.pvalues import Null, PValue
from mcengine.inference.trend import SCORE, TrendTest
from mcengine.kernels.simd import LANES, aligned
from mcengine.laws.base import Law
from mcengine.laws.censoring import Scheme
from mcengine.laws.exact import ExactLaw, Reflected
from mcengine.statistics.hollander_proschan import HpNbue
from mcengine.sums.derived.censored_forms import under_censoring
from mcengine.sums.derived.one_side import sides_of
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import Statistic

# How far a sample's own critical value usually lies from the scheme's, in standard deviations.
_REACH = {"bootstrap": 0.15, "ttt": 0.3, "km": 1.2}
_ROUNDS = (5, 40)
_POOL_PER_SAMPLE = 200


@dataclass(frozen=True)
class Estimate:
    """A power and its 95% interval."""

    power: float
    low: float
    high: float
    replications: int


class Trial:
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
        # With no censoring, or type II, the sample shows the whole design.
        self.design_shows = scheme is None or scheme.kind == "type2"
        self._sides = sides_of(statistic)
        self._tested: Statistic
        if statistic is SCORE:
            # On complete data hp-nbue is the same test, and its samples need not be stored.
            self._tested, self.method = (
                SCORE if scheme else HpNbue(),
                "exact" if self.design_shows else "bootstrap",
            )
        elif scheme:
            self._tested, self.method = under_censoring(statistic, method)
        else:
            self._tested, self.method = statistic, "exact" if statistic.exact_law(3) else "simulated"

    def deaths(self, n: int) -> float:
        return self.scheme.usual_deaths(n) if self.scheme else n

    def _source(self, n: int) -> LawSource:
        return LawSource(n, self.seed, self.scheme, self.law, "alternative")

    def _null_law(self, n: int) -> ExactLaw | None:
        if self.design_shows or self.statistic is SCORE:
            return self._tested.exact_law(max(round(self.deaths(n)), 2))
        return None

    def cost(self, n: int) -> float:
        """Roughly the nanoseconds of a replication of `with_known_scheme`."""
        return modelled_cost(self._source(n), [self._tested]) * (1 if self._null_law(n) else 2)

    def calibration_cost(self, n: int) -> float:
        """The same for one sample of `change_by_calibration`."""
        return 1e6 + sum(_ROUNDS) / self.alpha * (self.cost(n) + 0.3 * n * math.log2(n) ** 2) / 2

    @remembered
    def _cutoffs(self, engine: Engine, n: int, replications: int) -> list[list[float]]:
        """For each tail, the critical value and the ends of its interval. The second is that of -value."""
        tails = self.statistic.tails
        alpha = self.alpha / tails
        if law := self._null_law(n):
            return [[each.isf(alpha)] * 3 for each in (law, Reflected(law))[:tails]]
        [values] = engine.values(LawSource(n, self.seed, self.scheme), [self._tested], replications)
        null = Null(with_atoms_joined(values))
        has_split_atoms = not np.array_equal(values, null.values)
        error = Z * math.sqrt(alpha * (1 - alpha) / replications)

        def cutoff(tail: Null, level: float) -> float:
            value = tail.cutoff(level)
            return value - slack_below(value, tail.values) if has_split_atoms else value

        return [
            [cutoff(each, alpha + side * error) for side in (0, -1, 1)]
            for each in (null, null.reversed())[:tails]
        ]

    def with_known_scheme(self, engine: Engine, n: int, replications: int) -> Estimate:
        values = engine.values(self._source(n), [self._tested], replications)[0]
        cutoffs = zip(*self._cutoffs(engine, n, replications), strict=True)
        hits, fewest, most = (int((_folded(values, *cuts) >= cuts[0]).sum()) for cuts in cutoffs)
        return Estimate(hits / replications, *power_interval(hits, fewest, most, replications), replications)

    def change_by_calibration(
        self, engine: Engine, n: int, replications: int, count: int
    ) -> tuple[float, float]:
        """What to add to `with_known_scheme`, and its standard error, from about `count` calibrated samples.

        Those near the critical value are the likeliest to be picked, and each counts as one over its chance.
        """
        source, pool = self._source(n), min(replications, _POOL_PER_SAMPLE * count)
        cutoff, *other = (cuts[0] for cuts in self._cutoffs(engine, n, replications))
        values = _folded(engine.values(source, [self._tested], pool)[0], cutoff, *other)
        picked, chances = _near(
            values, cutoff, _REACH[self.method], count, np.random.default_rng([self.seed, n])
        )
        changes = (
            self._rejected(engine, _redrawn(source, picked), n) * 1.0 - (values[picked] >= cutoff)
        ) / chances
        # Finding no change among a few samples does not show that there is none.
        least = 1.0 / chances.max(initial=1.0 / pool)
        return float(changes.sum()) / pool, math.sqrt(float((changes**2).sum()) + least**2) / pool

    def _rejected(self, engine: Engine, samples: list[Sample], n: int) -> Flags:
        fewest = 100 / min(self.alpha, 1 - self.alpha)
        laws = CompleteLaws(self.seed, int(fewest + min(2e8 / self.cost(n), 20_000)))
        rejected, cases = np.zeros(len(samples), bool), {}
        for place, sample in enumerate(samples):
            seed = (self.seed + 1 + place) % limits.MAX_SEED
            if self.statistic is SCORE:
                test = TrendTest(sample, None, seed)
                bootstrap, value = test.bootstrap, test.score
                pvalue = None if bootstrap else test.by_formula().rising
            else:
                battery = Battery(sample, [self.statistic], method=self.method, seed=seed)
                bootstrap, [value] = battery.bootstrap, battery.observed().values()
                pvalue = None if bootstrap else self._by_complete_law(engine, laws, value, sample.events)
            if bootstrap:
                cases[place] = bootstrap, [value]
            elif pvalue:
                rejected[place] = pvalue.value <= self.alpha
        read = in_both_tails if self.statistic.tails == 2 else each_on_its_own
        rejected[list(cases)] = rejections(
            engine, list(cases.values()), laws, self.alpha, _ROUNDS, read
        ).ravel()
        return rejected

    def _by_complete_law(self, engine: Engine, laws: CompleteLaws, value: float, deaths: int) -> PValue:
        value *= self.statistic.sign
        found = [laws.pvalue(engine, side, side.sign * value, deaths) for side in self._sides]
        return PValue.two_sided(*found) if len(found) == 2 else found[0]


def _folded(values: Floats, cutoff: float, other: float | None = None) -> Floats:
    """With those that lie nearer to the `other` tail's cutoff put as far beyond this one's."""
    if other is None or not math.isfinite(cutoff + other):
        return values
    return np.where(values == -np.inf, values, np.maximum(values, (-values - other) + cutoff))


def _near(
    values: Floats, cutoff: float, reach: float, count: int, generator: np.random.Generator
) -> tuple[Integers, Floats]:
    """A systematic sample of the defined values' places, densest at the cutoff, and the chance of each."""
    order = np.argsort(values, kind="stable")[np.count_nonzero(values == -np.inf) :]
    if not len(order):
        return order, np.empty(0)
    low, high = np.quantile(values[order], [0.16, 0.84])
    distances = (values[order] - min(cutoff, values.max())) / (reach * (high - low) / 2 or 1.0)
    density = 1.0 / (1.0 + distances**2)
    chances = np.minimum(density * count / density.sum(), 1.0)
    picked = np.diff(np.floor(np.append(0.0, np.cumsum(chances)) + generator.random())) > 0
    return order[picked], chances[picked]


def _redrawn(source: LawSource, places: Integers) -> list[Sample]:
    samples = {}
    for block in np.unique(places // source.block).tolist():
        lanes = places[places // source.block == block] % source.block
        batch = source.draw(block, aligned(int(lanes.max()) // LANES + 1, source.n, LANES))
        for lane in lanes.tolist():
            event = batch.death_flags()[lane // LANES, :, lane % LANES] == 1.0
            samples[block * source.block + lane] = Sample(batch.sample(lane).copy(), event)
    return [samples[place] for place in places.tolist()]
