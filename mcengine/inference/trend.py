"""The total-time-on-test (TTT) trend test, which gives the verdict.

The total time on test at age t is the time that all the units together have run by that age. On that scale,
exponential lifetimes fail as a Poisson process, so each failure's fraction of the whole is uniform. Wear-out
moves the fractions towards 1, and early failures move them towards 0. The *score* is their standardised sum.

This is the cumulative TTT test of Epstein (1960), or the Laplace trend test on the TTT scale. On
complete data it is equivalent to the NBUE test of Hollander and Proschan (1975). For complete or type II
censored data the sum of the uniforms has exactly the Irwin-Hall distribution. `field.score` extends
the score to late entry, intervals, groups and repairs.
"""

import math
from dataclasses import dataclass

from mcengine._util.types import Floats
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS
from mcengine.inference.bootstrap import Bootstrap, ParametricBootstrap, ScoreBootstrap
from mcengine.inference.calibration import SampleDesign, verdict_method
from mcengine.inference.field.score import score_of
from mcengine.inference.interval_trend import interval_score
from mcengine.inference.observed import ObservedData
from mcengine.inference.pvalues import PValue
from mcengine.inference.scenarios import since_previous_failure
from mcengine.kernels.censoring import trend_in_time_on_test
from mcengine.laws.exact import ExactLaw
from mcengine.laws.irwin_hall import CentredIrwinHall
from mcengine.sums.batch import Batch
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import Statistic

# By default, a large sample gets as many replications as fit in this many nanoseconds of processor time.
# Field data get less, since their replicates are costlier and a file can need several verdicts.
_BUDGET, _FIELD_BUDGET = 3e9, 1.2e9
_FEWEST_REPLICATIONS = 1000
# A replicate of field data that costs more nanoseconds than this has thousands of failures. The score is then
# taken as normal, and the replicates serve only to estimate its mean and variance, for which a few are
# enough.
_COSTLY_REPLICATE, _FEWEST_FOR_MOMENTS = 1.5e6, 32


class WearOutScore(Statistic):
    """The score of the TTT trend test. It is about standard normal under the null, and large for wear-out."""

    name = "wear-out"
    takes_censoring = True

    def compute(self, batch: Batch) -> Floats:
        return trend_in_time_on_test(batch.tiles, batch.death_flags())

    def null_law(self, n: int) -> ExactLaw:
        return _irwin_hall(n - 1)


SCORE = WearOutScore()


def _irwin_hall(terms: int) -> ExactLaw:
    """The distribution of the standardised sum of so many independent uniforms."""
    return CentredIrwinHall(terms, math.sqrt(12 / terms))


@dataclass(frozen=True)
class TrendPValues:
    """The one-sided p-values towards a `rising` and a `falling` failure rate, and how they were found."""

    rising: PValue
    falling: PValue
    method: str
    replications: int = 0
    undefined: int = 0


_NO_INFORMATION = TrendPValues(PValue.exact(1.0), PValue.exact(1.0), "large-sample")


class TrendTest:
    """The trend test on data of any kind, calibrated as they require. `bootstrap` is None if none is needed.

    If `at_inspections`, each failure of a plain sample happened at some time since the failure time before.
    """

    def __init__(self, data: ObservedData, seed: int, *, at_inspections: bool = False) -> None:
        self.data, self._at_inspections = data, at_inspections
        self.score = trend_score(data)
        has_score = not at_inspections and not math.isnan(self.score)
        self.method = verdict_method(SampleDesign.of(data)) if has_score else "large-sample"
        self.bootstrap: Bootstrap | None = None
        if self.method == "bootstrap" and data.recorded is not None:
            self.bootstrap = ParametricBootstrap(data, {SCORE: bool(data.rounded)}, seed)
        elif self.method == "bootstrap":
            self.bootstrap = ScoreBootstrap(data, seed)
            # The normal law is poor if few of the failures are informative, so more is then spent to avoid
            # it.
            is_concentrated = score_of(data).terms < data.events / 100
            if self.bootstrap.cost(1) > _COSTLY_REPLICATE * (4 if is_concentrated else 1):
                self.method = "large-sample"

    def default_replications(self, budget_fraction: float) -> int:
        """The replications that fit in this fraction of the time budget."""
        budget = _FIELD_BUDGET if self.data.recorded is None else _BUDGET
        affordable = budget * budget_fraction / self.bootstrap.cost(1) if self.bootstrap else math.inf
        multiple = _FEWEST_REPLICATIONS if self.method == "bootstrap" else _FEWEST_FOR_MOMENTS
        return int(max(min(affordable, DEFAULT_REPLICATIONS) // multiple * multiple, multiple))

    def run(self, engine: Engine, replications: int) -> TrendPValues:
        if not self.bootstrap:
            return self.without_simulation()
        [null] = self.bootstrap.simulate(engine, replications, [self.score])
        if self.method == "bootstrap":
            rising, falling = null.pvalue(self.score), null.opposite_pvalue(self.score)
        else:
            rising, falling = null.normal_pvalue(self.score), null.negated().normal_pvalue(-self.score)
        return TrendPValues(rising, falling, self.method, replications, null.undefined)

    def without_simulation(self) -> TrendPValues:
        """The p-values from the Irwin-Hall distribution, which is exact or a large-sample approximation."""
        data, method = self.data, "exact" if self.method == "exact" else "large-sample"
        if data.recorded is None:
            if math.isnan(self.score):
                return _NO_INFORMATION
            return _from_irwin_hall(self.score, score_of(data).terms, method)
        sample = data.in_steps
        if self._at_inspections:
            return _between_inspections(sample)
        if data.rounded:
            low, high = data.rounded.failure_intervals()
            return _in_intervals(sample, low, high, survivors_exact=not data.rounded.survivors_on_grid)
        # A last failure that ends the test always has the fraction 1, so it is not one of the uniforms.
        terms = sample.events - 1 if sample.ends_at_a_failure else sample.events
        return _from_irwin_hall(self.score, terms, method)


def trend_score(data: ObservedData) -> float:
    """The score z, which is NaN for field data that cannot show a trend."""
    return score_of(data).z if data.recorded is None else data.in_steps.wear_out_score()


def _between_inspections(sample: Sample) -> TrendPValues:
    """The test if failures were found at inspections, each at some time after the previous failure time."""
    return _in_intervals(sample, since_previous_failure(sample)[sample.event], sample.times[sample.event])


def _in_intervals(
    sample: Sample, low: Floats, high: Floats, *, survivors_exact: bool = False
) -> TrendPValues:
    """The large-sample test, when each failure is known only to lie between its `low` and `high`."""
    survivors = sample.times[~sample.event]
    if not low.any() and not survivors.any():  # No unit is known to have run for any time.
        return _NO_INFORMATION
    score = interval_score(low, high, survivors, survivors_exact=survivors_exact)
    return _from_irwin_hall(score, sample.events, "large-sample")


def _from_irwin_hall(score: float, terms: int, method: str) -> TrendPValues:
    law = _irwin_hall(terms)
    return TrendPValues(PValue.exact(law.sf(score)), PValue.exact(law.cdf(score)), method)
