"""The null laws of tests on a censored or rounded sample, from replicates that are like it."""

from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from mcengine._util.types import Floats
from mcengine.engine.atoms import with_atoms_joined
from mcengine.engine.blocks import Source
from mcengine.engine.driver import Engine
from mcengine.engine.sources import BootstrapSource, LawSource
from mcengine.inference.intervals import Rounded
from mcengine.inference.nulls import CompleteLaws, at_equal_rates, weights_by_rate
from mcengine.inference.progressive import ProgressiveSource, censored_at_failures
from mcengine.inference.pvalues import Null
from mcengine.inference.replicates import Replicates
from mcengine.laws.censoring import Scheme
from mcengine.sums.batch import Batch
from mcengine.sums.declared import Sums
from mcengine.sums.derived.through_ttt import ThroughTtt
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import Statistic

# From here the law for complete data misplaces the wear-out score by 0.04 standard deviations at most.
MANY_DEATHS = 2000
# Past this many units, too few replicates can be drawn in a few seconds to do better than that.
_MANY_UNITS = 5000


def complete_law_serves(sample: Sample) -> bool:
    """Whether the times on test between deaths may be taken for a complete sample.

    That is exact for ordinary and progressive type II censoring. Otherwise the error comes from the time on
    test that a death takes away: it goes as the share of units that die, over the root of their number.
    """
    if sample.events >= MANY_DEATHS or censored_at_failures(sample):
        return True
    times = sample.near_one()
    units = times.sum() ** 2 / (times**2).sum()  # Units that ran for hardly any time do not count.
    error = (sample.events * MANY_DEATHS) ** 0.5 / units
    return bool(error <= (1.0 if sample.n > _MANY_UNITS else 0.1))


class _Measure(Statistic):
    takes_censoring = True
    smallest_n = 1


class _Deaths(_Measure):
    name = "deaths"

    def compute(self, batch: Batch) -> Floats:
        return batch.deaths().astype(np.float64)

    def sums(self, n: int) -> Sums:
        return Sums()


class _TotalTime(_Measure):
    name = "total time"

    def compute(self, batch: Batch) -> Floats:
        return batch.ordered_sum(np.ones(batch.n)) / batch.scale()

    def sums(self, n: int) -> Sums:
        return Sums(ordered=[np.ones(n)])


_MEASURES = (_Deaths(), _TotalTime())


class Bootstrap:
    """Replicates of one sample, and what each of some statistics is to be compared with.

    `by_rate` says, for each statistic, whether its null law moves with the fitted rate.
    """

    def __init__(
        self, sample: Sample, rounded: Rounded | None, by_rate: Mapping[Statistic, bool], seed: int
    ) -> None:
        self.deaths, self._by_rate = sample.events, by_rate
        self.statistics = [*by_rate, *_MEASURES]
        self.source: Source
        self._rate: float | None = None
        if not rounded and sample.stopped_by_count:
            # The fitted rate then only sets the unit, so nothing needs adjusting.
            share = Decimal(100 * (sample.n - sample.events)) / sample.n
            self.source = LawSource(sample.n, seed, Scheme("type2", share))
            return
        if not rounded and censored_at_failures(sample):
            self.source = ProgressiveSource(sample, seed)
            return
        self.source = source = rounded.source(seed) if rounded else BootstrapSource(sample, seed)
        self._rate = sample.events / float(
            ((rounded.in_steps if rounded else sample).times * source.scale).sum()
        )

    @property
    def _through_ttt(self) -> list[Statistic]:
        varying = self._rate is not None and self.source.censored
        return [each.inner for each in self._by_rate if isinstance(each, ThroughTtt) and varying]

    def cost(self, replications: int, laws: CompleteLaws | None = None) -> float:
        """Roughly the nanoseconds of processor time."""
        landmarks = laws.cost(self._through_ttt, self.deaths) if laws else 0.0
        return landmarks + self.replicates(replications).cost()

    def replicates(self, count: int) -> Replicates:
        """All are needed to the last bit, as the fits in `nulls` read every one."""
        return Replicates(self.source, self.statistics, count)

    def nulls(self, engine: Engine, rows: Floats, observed: list[float], laws: CompleteLaws) -> list[Null]:
        """From the `rows` that the engine gives for `source` and `statistics`, and the data's values."""
        *simulated, deaths, totals = rows
        values = list(map(with_atoms_joined, simulated, observed))
        if self._rate is None:
            return list(map(Null, values))
        usable = deaths >= 2
        if inner := self._through_ttt:
            counts = np.append(deaths[usable], self.deaths)
            laws.prepare(engine, inner, int(counts.min()), int(counts.max()))
        distances, weights = np.zeros(len(deaths)), np.zeros(len(deaths))
        if any(self._by_rate.values()):
            distances[usable], weights[usable] = weights_by_rate(deaths[usable] / totals[usable], self._rate)

        nulls = []
        for (statistic, by_rate), row, value in zip(self._by_rate.items(), values, observed, strict=True):
            kept, beside = row > -np.inf, None
            if inner and isinstance(statistic, ThroughTtt):
                row[kept] = laws.at_equal_deaths(statistic.inner, row[kept], deaths[kept], self.deaths)
                beside = None if statistic.exact_law(self.deaths) else laws.replications
            if by_rate:
                row[kept] = at_equal_rates(row[kept], value, distances[kept], weights[kept])
            nulls.append(Null(row, weights if by_rate else None, beside))
        return nulls
