"""The parametric bootstrap, which gives null distributions for a censored or rounded sample.

A replicate draws exponential lifetimes at the fitted rate, and censors and rounds them as the data were:

- Under type II censoring, ordinary or progressive, it repeats the observed removals. The test is then exact.
- Otherwise it follows the conditional bootstrap of Davison and Hinkley (1997, section 3.5). A censored unit
  keeps its censoring time, and a failed one draws a later time from the reverse Kaplan-Meier estimate.
  `field.null_model` extends that to late entry, inspections and groups.

In the second case the null distribution depends on the unknown rate, so the replicates are adjusted to be
comparable with the data. A "ttt" form is rescaled to the observed number of failures (see `complete_laws`). A
"km" form, and any statistic of rounded times, is adjusted to the observed rate by local quadratic regression.
"""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np

from mcengine._util.types import Floats
from mcengine.engine.atoms import with_atoms_joined
from mcengine.engine.blocks import Source
from mcengine.engine.driver import Engine
from mcengine.engine.sources import BootstrapSource, LawSource
from mcengine.inference.complete_laws import CompleteSampleLaws
from mcengine.inference.field.score import score_of
from mcengine.inference.field.sources import FIELD_SCORE, LateEntrySource, ScoreSource
from mcengine.inference.observed import ObservedData
from mcengine.inference.progressive import ProgressiveSource, censored_at_failures
from mcengine.inference.pvalues import SimulatedNull
from mcengine.inference.replicates import Replicates
from mcengine.laws.censoring import TypeIICensoring
from mcengine.sums.batch import Batch
from mcengine.sums.declared import Sums
from mcengine.sums.derived.through_ttt import ThroughTtt
from mcengine.sums.statistic import Statistic

# The bootstrap misplaced the sum of the score by up to this much for each group in which all the units fail,
# in trials with 20,000 groups: by less under type I censoring at one age for all, and by more in other
# designs.
_TYPE_ONE_GROUP_ERROR, _GROUP_ERROR = 0.01, 0.04
# A total error of this many standard deviations is tolerated, since it is an upper bound.
_TOLERATED_ERROR = 0.3


class _Auxiliary(Statistic):
    """A quantity that is computed on each replicate to adjust it, and is not itself tested."""

    takes_censoring = True
    smallest_n = 1


class _FailureCount(_Auxiliary):
    name = "deaths"

    def compute(self, batch: Batch) -> Floats:
        return batch.deaths().astype(np.float64)

    def sums(self, n: int) -> Sums:
        return Sums()


class _TotalTime(_Auxiliary):
    name = "total time"

    def compute(self, batch: Batch) -> Floats:
        return batch.ordered_sum(np.ones(batch.n)) / batch.scale()

    def sums(self, n: int) -> Sums:
        return Sums(ordered=[np.ones(n)])


class _LargestTime(_Auxiliary):
    name = "largest time"

    def compute(self, batch: Batch) -> Floats:
        return batch.ordered_sum(np.eye(1, batch.n, batch.n - 1)[0]) / batch.scale()

    def sums(self, n: int) -> Sums:
        return Sums(ordered=[np.eye(1, n, n - 1)[0]])


FAILURE_COUNT, TOTAL_TIME, LARGEST_TIME = _FailureCount(), _TotalTime(), _LargestTime()
# Their ratio is a replicate's fitted rate.
_AUXILIARIES = (FAILURE_COUNT, TOTAL_TIME)


class Bootstrap:
    """The bootstrap of some statistics on observed data. Constructing it simulates nothing.

    `source` draws the replicates, and `statistics` is all that must be computed on each. The argument `laws`
    of the methods is needed only if some statistic is a "ttt" form.
    """

    source: Source
    statistics: list[Statistic]

    def _replicates(self, count: int) -> Replicates:
        # The adjustments read every replicate, so none may be replaced by bounds.
        return Replicates(self.source, self.statistics, count)

    def cost(self, replications: int, laws: CompleteSampleLaws | None = None) -> float:
        """The approximate processor time of `simulate`, in nanoseconds."""
        return self._replicates(replications).cost()

    def simulate(
        self,
        engine: Engine,
        replications: int,
        observed: Sequence[float],
        laws: CompleteSampleLaws | None = None,
    ) -> list[SimulatedNull]:
        """The null distribution of each statistic, to be compared with its `observed` value."""
        return self.adjusted_nulls(engine, self._replicates(replications).rows(engine), observed, laws)

    def adjusted_nulls(
        self, engine: Engine, rows: Floats, observed: Sequence[float], laws: CompleteSampleLaws | None = None
    ) -> list[SimulatedNull]:
        """The null distributions, from `rows` of replicates already simulated for each of `statistics`."""
        return list(map(SimulatedNull.of, rows, observed))


class CompleteBootstrap(Bootstrap):
    """The Monte Carlo test of statistics on complete samples of size n, which needs no adjustment."""

    def __init__(self, statistics: list[Statistic], n: int, seed: int) -> None:
        self.source, self.statistics = LawSource(n, seed), statistics


class ScoreBootstrap(Bootstrap):
    """The bootstrap of the verdict's score on field data.

    It reproduces the bias of each group's score only to within a small error, and the errors of very many
    groups add up. The replicates are then moved outwards by as much, which keeps the test conservative.
    """

    def __init__(self, data: ObservedData, seed: int) -> None:
        self.source, self.statistics = ScoreSource(data, seed), [FIELD_SCORE]
        has_one_end = len(np.unique(data.lower[~data.event])) == 1
        is_type_one = has_one_end and not (data.has_late_entry or data.has_intervals)
        each = _TYPE_ONE_GROUP_ERROR if is_type_one else _GROUP_ERROR
        error = each * data.depletion() / math.sqrt(max(score_of(data).variance, 1 / 12))
        self._allowance = max(error - _TOLERATED_ERROR, 0.0) if data.strata > 1 else 0.0

    def adjusted_nulls(
        self, engine: Engine, rows: Floats, observed: Sequence[float], laws: CompleteSampleLaws | None = None
    ) -> list[SimulatedNull]:
        [null] = super().adjusted_nulls(engine, rows, observed)
        if not self._allowance or null.undefined == len(null.values):
            return [null]
        centre = np.median(null.defined().values)
        return [SimulatedNull(null.values + np.copysign(self._allowance, null.values - centre))]


class ParametricBootstrap(Bootstrap):
    """The bootstrap of statistics on the data's right-censored sample.

    `depends_on_rate` maps each statistic to whether its replicates must be adjusted for their fitted rates.
    """

    def __init__(self, data: ObservedData, depends_on_rate: Mapping[Statistic, bool], seed: int) -> None:
        sample, rounded = data.in_steps, data.rounded
        self._failures, self._depends_on_rate = sample.events, depends_on_rate
        self.statistics = [*depends_on_rate, *_AUXILIARIES]
        # Under type II censoring the rate only sets the unit of time, so nothing is adjusted for it.
        self._fitted_rate: float | None = None
        if data.has_late_entry:
            self.source, self._fitted_rate = LateEntrySource(data, seed), float(score_of(data).rates[0])
        elif not rounded and sample.is_type2_or_complete:
            percent = Decimal(100 * (sample.n - sample.events)) / sample.n
            self.source = LawSource(sample.n, seed, TypeIICensoring(percent))
        elif not rounded and censored_at_failures(sample):
            self.source = ProgressiveSource(sample, seed)
        else:
            self.source = source = rounded.source(seed) if rounded else BootstrapSource(sample, seed)
            self._fitted_rate = sample.events / float((sample.times * source.scale).sum())

    @property
    def _rescaled_statistics(self) -> list[Statistic]:
        """The statistics inside the "ttt" forms, if the number of failures varies between replicates."""
        if self._fitted_rate is None or not self.source.censored:
            return []
        return [each.inner for each in self._depends_on_rate if isinstance(each, ThroughTtt)]

    def cost(self, replications: int, laws: CompleteSampleLaws | None = None) -> float:
        rescaling = laws.cost(self._rescaled_statistics, self._failures) if laws else 0.0
        return rescaling + super().cost(replications)

    def adjusted_nulls(
        self, engine: Engine, rows: Floats, observed: Sequence[float], laws: CompleteSampleLaws | None = None
    ) -> list[SimulatedNull]:
        *simulated, failures, total_times = rows
        values = list(map(with_atoms_joined, simulated, observed))
        if self._fitted_rate is None:
            return list(map(SimulatedNull, values))
        usable = failures >= 2
        rescaled = self._rescaled_statistics
        if rescaled:
            assert laws is not None
            counts = np.append(failures[usable], self._failures)
            laws.prepare(engine, rescaled, int(counts.min()), int(counts.max()))
        distances, weights = np.zeros(len(failures)), np.zeros(len(failures))
        if any(self._depends_on_rate.values()):
            rates = failures[usable] / total_times[usable]
            distances[usable], weights[usable] = _kernel_weights(rates, self._fitted_rate)

        nulls = []
        for statistic, row, value in zip(self._depends_on_rate, values, observed, strict=True):
            defined, auxiliary_replications = row > -np.inf, None
            if laws and rescaled and isinstance(statistic, ThroughTtt):
                row[defined] = laws.rescale(statistic.inner, row[defined], failures[defined], self._failures)
                if not statistic.exact_law(self._failures):
                    auxiliary_replications = laws.replications
            if self._depends_on_rate[statistic]:
                row[defined] = _adjusted_for_rate(row[defined], value, distances[defined], weights[defined])
                nulls.append(SimulatedNull(row, weights, auxiliary_replications))
            else:
                nulls.append(SimulatedNull(row, None, auxiliary_replications))
        return nulls


def _kernel_weights(rates: Floats, observed_rate: float) -> tuple[Floats, Floats]:
    """Each replicate's distance from the data's rate, in standard deviations, and its Gaussian weight."""
    spread = float(np.append(rates, observed_rate).std())
    distances = (rates - observed_rate) / spread if spread > 1e-12 * observed_rate else np.zeros_like(rates)
    return distances, np.exp(-2.0 * distances**2)


def _adjusted_for_rate(values: Floats, observed: float, distances: Floats, weights: Floats) -> Floats:
    """The `values` with their dependence on the fitted rate removed, by local quadratic regression.

    The data enter the weighted least-squares fit as one more point, at distance 0. Their value is unchanged,
    so comparing it with the adjusted values is the same as comparing residuals.
    """
    design = np.array([np.ones_like(distances), distances, distances**2])
    weighted = design * weights
    # einsum is used because the last bits of a matrix product may vary with the number of threads.
    gram = np.einsum("ib,jb->ij", weighted, design)
    gram[0, 0] += 1.0
    moments = np.einsum("ib,b->i", weighted, values - observed)
    _, slope, curvature = np.linalg.lstsq(gram, moments, rcond=1e-12)[0]
    return np.asarray(values - distances * (slope + curvature * distances))
