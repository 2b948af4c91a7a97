"""The wear-out test: whether deaths come late or early in the total time on test."""

import math
from dataclasses import dataclass

import numpy as np

from mcengine._util.types import Floats
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS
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
# A shift of the score by this much takes a size of 0.05 to 0.057.
NEGLIGIBLE_SHIFT = 1 / 16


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
            return in_intervals(sample, low, high, survivors_exact=not self.rounded.survivors_on_grid)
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


def in_intervals(sample: Sample, low: Floats, high: Floats, *, survivors_exact: bool = False) -> Trend:
    """The large-sample test, for deaths that are known by intervals that do not overlap.

    With each death at its mean under the null, an interval's deaths less the rate times its time on test have
    mean 0. They are weighted by the middle of that time on test, as the score weights deaths.
    """
    survivors = sample.times[~sample.event]
    if not low.any() and not survivors.any():
        return Trend(PValue.exact(1.0), PValue.exact(1.0), "large-sample")
    means = _null_means(low, high, survivors)
    # A survivor at the middle of an interval stands for any time in it, and moves with its deaths.
    nearest = np.minimum(np.searchsorted((low + high) / 2, survivors), len(low) - 1)
    moved = np.where((low + high)[nearest] / 2 == survivors, means[nearest], survivors)
    score = _interval_score(low, high, means, moved)
    if survivors_exact:
        # Those means take the survivors to leave evenly. Cohorts leave in heaps, so check that. Far out in
        # a tail, a larger shift is negligible too.
        checked = _interval_score(low, high, _means_by_risk_set(low, high, means, survivors), survivors)
        if abs(checked - score) > NEGLIGIBLE_SHIFT * max(abs(score) / 3, 1.0):
            score = checked
    return _by_law(score, sample.events, "large-sample")


def _interval_score(low: Floats, high: Floats, deaths: Floats, survivors: Floats) -> float:
    from scipy.special import exprel

    times = np.sort(np.append(deaths, survivors))
    rate = len(deaths) / times.sum()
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
    return float(middles[places].sum()) / spread if spread > 1e-6 else 0.0


def _null_means(low: Floats, high: Floats, survivors: Floats) -> Floats:
    """The mean time of each death. Deaths and censoring thin an interval out, so its times lie early."""
    from scipy.special import exprel

    widths = high - low
    rate = fitted_rate(widths, float(low.sum() + survivors.sum()))
    before, after = np.searchsorted(survivors, low, "right"), np.searchsorted(survivors, high)
    # Half of those that leave within an interval are still there at its middle.
    present = len(survivors) - (before + after) / 2
    present += len(low) - (np.searchsorted(low, low) + np.searchsorted(low, low, "right")) / 2
    decay = np.maximum(rate * widths + (after - before) / present, 1e-6)
    return np.asarray(low + widths * (1.0 - 1.0 / exprel(decay)) / decay)


def _means_by_risk_set(low: Floats, high: Floats, means: Floats, survivors: Floats) -> Floats:
    """The `means` again, where survivors leave within an interval: deaths go as the number at risk."""
    starts, first, places, deaths = np.unique(low, return_index=True, return_inverse=True, return_counts=True)
    widths, ends = (high - low)[first], high[first]
    within = np.maximum(np.searchsorted(starts, survivors) - 1, 0)
    inside = (survivors > starts[within]) & (survivors < ends[within])
    within = within[inside]
    parts = (survivors[inside] - starts[within]) / widths[within]
    exposure, moment = (np.bincount(within, each, len(starts)) for each in (parts, parts**2 / 2))
    staying = len(survivors) - np.searchsorted(survivors, ends) + len(low) - first - deaths
    mean = (means[first] - starts) / widths
    for _ in range(4):  # The interval's own deaths are at risk too, until about their mean.
        mean = (staying / 2 + moment + deaths * (mean**2 + 1 / 12) / 2) / (staying + exposure + deaths * mean)
    return np.where(exposure[places] > 0.0, (starts + widths * mean)[places], means)
