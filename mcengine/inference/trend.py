"""The wear-out test: whether deaths come late or early in the total time on test."""

import math
from dataclasses import dataclass

import numpy as np

from mcengine._types import Floats
from mcengine.arguments.effort import DEFAULT_REPLICATIONS
from mcengine.engine.driver import Engine
from mcengine.inference.bootstrap import MANY_DEATHS, Bootstrap, complete_law_serves
from mcengine.inference.intervals import Rounded, fitted_rate
from mcengine.inference.nulls import CompleteLaws
from mcengine.inference.progressive import censored_at_failures
from mcengine.inference.pvalues import PValue
from mcengine.kernels.censoring import trend_in_time_on_test
from mcengine.laws.exact import ExactLaw
from mcengine.laws.irwin_hall import CentredIrwinHall
from mcengine.sums.batch import Batch
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import Statistic

# Unless replications are asked for, a large sample gets those that fit in so many nanoseconds of processor.
_BUDGET = 3e9
_FEWEST_REPLICATIONS = 1000
# The limit law for rounded times is rough with few deaths, so they keep the bootstrap while it is quick.
_MOST_ROUNDED_UNITS = 20_000


class WearOutScore(Statistic):
    name = "wear-out"
    takes_censoring = True

    def compute(self, batch: Batch) -> Floats:
        return trend_in_time_on_test(batch.tiles, batch.death_flags())

    def null_law(self, n: int) -> ExactLaw:
        return law_of_score(n - 1)


SCORE = WearOutScore()


def law_of_score(terms: int) -> ExactLaw:
    return CentredIrwinHall(terms, math.sqrt(12 / terms))


@dataclass(frozen=True)
class Trend:
    """The p-values towards wear-out and towards early failures."""

    rising: PValue
    falling: PValue
    method: str
    replications: int = 0
    undefined: int = 0


class TrendTest:
    """The test of one reading of a sample. `bootstrap` is None where a formula serves."""

    def __init__(self, sample: Sample, rounded: Rounded | None, seed: int) -> None:
        self.sample, self.rounded = rounded.in_steps if rounded else sample, rounded
        self.score = self.sample.wear_out_score()
        large = self.sample.events >= MANY_DEATHS or self.sample.n > _MOST_ROUNDED_UNITS
        by_formula = large or not rounded.testable if rounded else complete_law_serves(sample)
        self.bootstrap = None if by_formula else Bootstrap(self.sample, rounded, {SCORE: bool(rounded)}, seed)

    def affordable(self, share_of_budget: float) -> int:
        """The replications to use when none are asked for."""
        fitting = _BUDGET * share_of_budget / self.bootstrap.cost(1) if self.bootstrap else math.inf
        return int(max(min(fitting, DEFAULT_REPLICATIONS) // 1000 * 1000, _FEWEST_REPLICATIONS))

    def run(self, engine: Engine, replications: int) -> Trend:
        if not (bootstrap := self.bootstrap):
            return self.by_formula()
        rows = engine.values(bootstrap.source, bootstrap.statistics, replications)
        [null] = bootstrap.nulls(engine, rows, [self.score], CompleteLaws(0, 0))
        return Trend(
            null.pvalue(self.score), null.opposite(self.score), "bootstrap", replications, null.undefined
        )

    def by_formula(self) -> Trend:
        sample = self.sample
        if self.rounded:
            low, high = self.rounded.death_intervals()
            return in_intervals(sample, low, high, survivors_rounded=self.rounded.survivors_on_grid)
        method = "exact" if censored_at_failures(sample) else "large-sample"
        return _by_law(self.score, sample.events - sample.ends_at_a_death, method)


def _by_law(score: float, terms: int, method: str) -> Trend:
    law = law_of_score(terms)
    return Trend(PValue.exact(law.sf(score)), PValue.exact(law.cdf(score)), method)


def between_inspections(sample: Sample) -> Trend:
    """The test if each death came at some time since the one recorded before it."""
    deaths = sample.times[sample.event]
    marks = np.union1d(0.0, deaths)
    return in_intervals(sample, marks[np.searchsorted(marks, deaths) - 1], deaths)


def in_intervals(sample: Sample, low: Floats, high: Floats, *, survivors_rounded: bool = True) -> Trend:
    """The large-sample test, for deaths that are known by intervals that do not overlap.

    With each death at its mean under the null, an interval's deaths less the rate times its time on test have
    mean 0. They are weighted by the middle of that time on test, as the score weights deaths.
    """
    from scipy.special import exprel

    survivors = sample.times[~sample.event]
    if not low.any() and not survivors.any():
        return Trend(PValue.exact(1.0), PValue.exact(1.0), "large-sample")
    times = _at_null_means(low, high, survivors, survivors_rounded)
    rate = sample.events / times.sum()
    edges = np.union1d([0.0, max(times[-1], high[-1])], np.append(low, high))
    ended = np.searchsorted(times, edges)
    on_test = rate * (np.append(0.0, np.cumsum(times))[ended] + edges * (len(times) - ended))
    expected, middles = np.diff(on_test), (on_test[1:] + on_test[:-1] - on_test[-1]) / 2
    places = np.searchsorted(edges, low)
    # A stretch with no death may be many intervals long, so there the weight varies along it.
    variances = expected * (middles**2 + expected**2 / 12)
    hazards = rate * (high - low)
    variances[places] = (expected * middles**2)[places] * np.exp(-hazards) / exprel(-hazards) ** 2
    spread = math.sqrt(variances.sum())
    standard = float(middles[places].sum()) / spread if spread > 1e-6 else 0.0
    return _by_law(standard, sample.events, "large-sample")


def _at_null_means(low: Floats, high: Floats, survivors: Floats, survivors_rounded: bool) -> Floats:
    """All the times, in order. Deaths and censoring thin an interval out, so its times lie early.

    If `survivors_rounded`, those at the middle of an interval move with its deaths.
    """
    from scipy.special import exprel

    widths, middles = high - low, (low + high) / 2
    rate = fitted_rate(widths, float(low.sum() + survivors.sum()))
    before, after = np.searchsorted(survivors, low, "right"), np.searchsorted(survivors, high)
    # Half of those that leave within an interval are still there at its middle.
    present = len(survivors) - (before + after) / 2
    present += len(low) - (np.searchsorted(low, low) + np.searchsorted(low, low, "right")) / 2
    decay = np.maximum(rate * widths + (after - before) / present, 1e-6)
    means = low + widths * (1.0 - 1.0 / exprel(decay)) / decay
    nearest = np.minimum(np.searchsorted(middles, survivors), len(low) - 1)
    moved = (middles[nearest] == survivors) & survivors_rounded
    return np.sort(np.append(means, np.where(moved, means[nearest], survivors)))
