"""The power of a test that is calibrated on each sample separately, as `mcengine test` calibrates it.

A bootstrap of every simulated sample would cost about a thousand times a plain table. So the power comes from
the difference estimator of survey sampling:

1. A few pilot samples are bootstrapped. Their critical values are regressed on their numbers of failures and
   their largest times, which explain most of the variation in a sample's own critical value.
2. The regression predicts the decision on every sample.
3. A subsample, mostly of the closest calls, is bootstrapped to find its real decisions. The Horvitz-Thompson
   (1952) estimator of the errors corrects the proportion of predicted rejections.

The estimate is unbiased for any prediction. A poor prediction only widens the interval.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mcengine._util import limits
from mcengine._util.types import Flags, Floats, Integers
from mcengine.engine.confidence import Z, power_interval
from mcengine.engine.costs import modelled_cost, modelled_screened_cost, sample_cost
from mcengine.engine.driver import Engine
from mcengine.engine.sources import LawSource
from mcengine.inference.battery import Battery
from mcengine.inference.bootstrap import FAILURE_COUNT, LARGEST_TIME, TOTAL_TIME, Bootstrap
from mcengine.inference.complete_laws import CompleteSampleLaws
from mcengine.inference.many_samples import mid_pvalues, rejections
from mcengine.inference.observed import ObservedData
from mcengine.inference.pvalues import PValue
from mcengine.laws.censoring import TypeICensoring
from mcengine.laws.exact import ExactLaw, Reflected
from mcengine.studies.planning.subsample import redraw, systematic_sample
from mcengine.sums.derived.censored_forms import under_censoring
from mcengine.sums.statistic import Statistic

# The bootstraps of a cell may cost this many times the simulation of its samples.
_BUDGET = 6.0
# The cost model gives all schemes the cost of random censoring. Type I needs no sort, and saves about this.
_TYPE_ONE_SAVING = 0.35
# With fewer calibrated samples than this, the interval could not be trusted. The pilot comes on top of them.
_FEWEST_CALIBRATED, _PILOT_FRACTION, _LARGEST_PILOT = 80, 0.25, 400
# The number of replicates is this multiple of 1/alpha: in the pilot, and at least for an unclear decision.
_PILOT_MULTIPLE, _FINAL_MULTIPLE = 20, 100
# The modelled nanoseconds of Python for each sample, and for each of its rounds of replicates.
_SAMPLE_OVERHEAD, _ROUND_OVERHEAD, _TTT_ROUND_OVERHEAD = 3e5, 4e5, 1e6
# This proportion of the subsample is spread evenly, in case the prediction is confidently wrong somewhere.
_EVEN_FRACTION = 0.1
# Values are put on the scale of their normal scores, interpolated between these.
_SCORES = np.linspace(-2.5, 2.5, 21)
_LARGEST_SCORE, _LEAST_SPREAD = 4.0, 0.1

# A sample's null distribution: in closed form, or the means of simulating it.
_Null = ExactLaw | Bootstrap


class CalibratedPower(NamedTuple):
    """An estimate with its 95% interval, and the numbers of samples calibrated and without a value."""

    power: float
    low: float
    high: float
    calibrated: int
    undefined: int


class CalibratedTest:
    """One test at the level `alpha` on so many samples from `source`, each calibrated on its own."""

    def __init__(
        self, statistic: Statistic, method: str | None, source: LawSource, alpha: float, replications: int
    ) -> None:
        self._statistic, self._requested_method, self._source = statistic, method, source
        self._alpha, self._replications = alpha, replications
        self.form, self.method = statistic, "exact" if statistic.exact_law(source.n) else "simulated"
        if source.censored:
            self.form, self.method = under_censoring(statistic, method)
        self._signs = (1.0, -1.0)[: statistic.tails]
        # Only the cost model is used, so the result is the same on every machine.
        allowed = _BUDGET * replications * modelled_screened_cost(source, [self.form])
        if isinstance(source.scheme, TypeICensoring):
            allowed *= 1 - _TYPE_ONE_SAVING
        self._count = _FEWEST_CALIBRATED
        for _ in range(3):  # The cost of each sample grows slowly with their number.
            affordable = int(allowed * self._count / self._calibration_cost())
            self._count = min(max(affordable, _FEWEST_CALIBRATED), replications)

    @property
    def _pilot_size(self) -> int:
        return min(math.ceil(_PILOT_FRACTION * self._count), _LARGEST_PILOT)

    def _replicates_for(self, multiple: float) -> int:
        return math.ceil(multiple * len(self._signs) / min(self._alpha, 1 - self._alpha))

    def _round_cost(self, multiple: float) -> float:
        n, overhead = self._source.n, _TTT_ROUND_OVERHEAD if self.method == "ttt" else _ROUND_OVERHEAD
        each = modelled_cost(self._source, [self.form]) + 0.1 * n * math.log2(n) ** 2
        return overhead + self._replicates_for(multiple) * each

    def _rounds(self) -> list[float]:
        """The replicates of each round, as multiples of 1/alpha.

        A bootstrap with B replicates loses power in proportion to 1/B. So B grows as the standard error
        falls, which keeps that loss a small part of it. A short first round settles the clear decisions.
        """
        final = _FINAL_MULTIPLE * math.sqrt(max(self._count / (2 * _FEWEST_CALIBRATED), 1.0))
        return [final / 8, final] if self._round_cost(final) > 3 * self._round_cost(final / 8) else [final]

    def _calibration_cost(self) -> float:
        first, *later = map(self._round_cost, self._rounds())
        pilot = self._pilot_size * (_SAMPLE_OVERHEAD + self._round_cost(_PILOT_MULTIPLE))
        return pilot + self._count * (_SAMPLE_OVERHEAD + first + 0.6 * sum(later))

    def cost(self) -> float:
        """The approximate processor time of `power`, in nanoseconds."""
        each = sample_cost(self._source, [self.form])
        return self._replications * each + self._calibration_cost() * each / modelled_cost(
            self._source, [self.form]
        )

    def power(self, engine: Engine, laws: CompleteSampleLaws) -> CalibratedPower:
        """Simulate. `laws` holds the null distributions on complete samples that "ttt" forms need."""
        total = self._replications
        rows = engine.values(self._source, [self.form, FAILURE_COUNT, TOTAL_TIME, LARGEST_TIME], total)
        numbers = np.flatnonzero(rows[0] > -np.inf)
        if not len(numbers):
            return CalibratedPower(0.0, *power_interval(0, 0, 0, total), 0, total)
        values, *summaries = rows if len(numbers) == total else rows[:, numbers]
        covariates = self._covariates(*summaries)
        pilot = slice(self._pilot_size)
        critical = self._critical_values(engine, laws, self._nulls(numbers[pilot]), values[pilot])
        margins = _predicted_margins(values, covariates, critical, self._signs)
        predicted = margins >= 0.0

        # A prediction is less sure for a sample that is unlike those of the pilot.
        widths = 0.5 + 0.1 * (covariates**2).sum(axis=0)
        density = widths / (widths**2 + margins**2)
        density += density.mean() * _EVEN_FRACTION / (1 - _EVEN_FRACTION)
        generator = np.random.default_rng([self._source.seed, self._source.n])
        chosen, inclusion = systematic_sample(density, self._count, generator)
        rejected = self._decisions(engine, laws, self._nulls(numbers[chosen]), values[chosen])
        corrections = (rejected.astype(float) - predicted[chosen]) / inclusion

        # Finding few errors of prediction does not show that they are rare, so the variance counts two more.
        # If hardly any call is close, it counts those that residuals with heavy tails would give.
        error_rates = 0.5 / (1.0 + (0.5 * margins / widths) ** 2) ** 2
        expected = (error_rates / density).sum() * density.sum() / self._count
        unseen = min(2 * np.median((1 - inclusion) / inclusion**2), expected)
        error = Z * math.hypot(
            math.sqrt((corrections**2 * (1 - inclusion)).sum() + unseen),
            total * self._rescaling_error(laws, float(predicted.sum()) / total),
        )
        hits = float(np.clip(predicted.sum() + corrections.sum(), 0, len(numbers)))
        low, high = power_interval(hits, hits - error, hits + error, total)
        return CalibratedPower(hits / total, low, high, len(chosen), total - len(numbers))

    def _covariates(self, failures: Floats, total_times: Floats, largest_times: Floats) -> Floats:
        """The standardised predictors of a sample's critical value, with a row for each that varies."""
        mean_lives = total_times / failures
        with np.errstate(divide="ignore"):
            rows = [failures, np.log(largest_times / mean_lives)] if self._source.censored else []
            if not self._statistic.unit_free:
                rows += [(logs := np.log(mean_lives) - np.log(mean_lives).mean()), logs**2]
        varying = [(row - row.mean()) / spread for row in rows if (spread := row.std()) > 1e-9]
        return np.reshape(varying, (len(varying), len(failures)))

    def _nulls(self, numbers: Integers) -> list[_Null]:
        """The null distribution that `mcengine test` would use for each of these samples."""
        return [
            Battery(
                ObservedData.plain(sample),
                [self._statistic],
                method=self._requested_method,
                seed=(self._source.seed + 1 + number) % limits.MAX_SEED,
            ).null_of_only_test()
            for number, sample in zip(numbers.tolist(), redraw(self._source, numbers), strict=True)
        ]

    def _critical_values(
        self, engine: Engine, laws: CompleteSampleLaws, nulls: Sequence[_Null], values: Floats
    ) -> Floats:
        """Rough critical values of sign · statistic: a row for each tail, and a column for each sample."""
        alpha, tails = self._alpha / len(self._signs), len(self._signs)
        runs = [(null.source, null.statistics) for null in nulls if isinstance(null, Bootstrap)]
        replicates = iter(engine.values_of_each(runs, self._replicates_for(_PILOT_MULTIPLE)))
        found = []
        for null, value in zip(nulls, values.tolist(), strict=True):
            if isinstance(null, Bootstrap):
                [simulated] = null.adjusted_nulls(engine, next(replicates), [value], laws)
                found.append(
                    [each.critical_value(alpha) for each in (simulated, simulated.negated())[:tails]]
                )
            else:
                found.append([each.isf(alpha) for each in (null, Reflected(null))[:tails]])
        return np.transpose(np.multiply(found, self._signs))

    def _decisions(
        self, engine: Engine, laws: CompleteSampleLaws, nulls: Sequence[_Null], values: Floats
    ) -> Flags:
        """Whether the test rejects on each sample, given its null distribution and its value."""
        tails, rejected, cases = len(self._signs), np.zeros(len(nulls), bool), {}
        for index, (null, value) in enumerate(zip(nulls, values.tolist(), strict=True)):
            if isinstance(null, Bootstrap):
                cases[index] = null, [value]
            else:
                upper, lower = PValue.exact(null.sf(value)), PValue.exact(null.cdf(value))
                rejected[index] = (
                    upper if tails == 1 else PValue.two_sided(upper, lower)
                ).value <= self._alpha
        rounds = [tails * each for each in self._rounds()]
        decisions = rejections(engine, list(cases.values()), laws, self._alpha, rounds, mid_pvalues(tails))
        rejected[list(cases)] = decisions.ravel()
        return rejected

    def _rescaling_error(self, laws: CompleteSampleLaws, power: float) -> float:
        """The standard error that a "ttt" form's power takes from the simulated quantiles in `laws`.

        All the bootstraps share that error, so it does not average out. This is a normal approximation, in
        which half of a quantile's error remains, since the rescaling uses several and their differences.
        """
        if self.method != "ttt" or self.form.exact_law(self._source.n) or not 0.0 < power < 1.0:
            return 0.0
        normal = NormalDist()
        quantile_error = math.sqrt(0.05 * 0.95 / laws.replications) / normal.pdf(normal.inv_cdf(0.05))
        return 0.5 * quantile_error * normal.pdf(normal.inv_cdf(power))


def _predicted_margins(
    values: Floats, covariates: Floats, critical: Floats, signs: Sequence[float]
) -> Floats:
    """How far each value lies beyond its predicted critical value, in residual standard deviations.

    `critical` holds the critical values of the first few samples, with a row for each tail.
    """
    scores, *critical_scores = _normal_scores(values[:10_000], [values, *critical])
    design = np.vstack([np.ones(critical.shape[1]), covariates[:, : critical.shape[1]]]).T
    margins = np.full(len(values), -np.inf)
    for sign, response in zip(signs, critical_scores, strict=True):
        coefficients, _, rank, _ = np.linalg.lstsq(design, response, rcond=1e-6)
        residuals = response - np.einsum("bi,i->b", design, coefficients)
        spread = max(math.sqrt((residuals**2).sum() / max(len(response) - rank, 1)), _LEAST_SPREAD)
        # einsum is used because the last bits of a matrix product may vary with the number of threads.
        predicted = coefficients[0] + np.einsum("i,ib->b", coefficients[1:], covariates)
        margins = np.maximum(margins, sign * (scores - predicted) / spread)
    return margins


def _normal_scores(reference: Floats, arrays: Sequence[Floats]) -> list[Floats]:
    """Each of the `arrays`, under the increasing map that makes the `reference` values roughly normal.

    On that scale a heavy tail cannot dominate the regression. Beyond the reference the map is linear.
    """
    knots = np.quantile(reference, list(map(NormalDist().cdf, _SCORES)))
    reach = (_LARGEST_SCORE - _SCORES[-1]) / (_SCORES[4] - _SCORES[0])
    below, above = (
        reach * gap or 1e-9 * (abs(knots).max() or 1.0) for gap in np.diff(knots[[0, 4, -5, -1]])[::2]
    )
    knots = np.array([knots[0] - below, *knots, knots[-1] + above])
    return [np.interp(each, knots, [-_LARGEST_SCORE, *_SCORES, _LARGEST_SCORE]) for each in arrays]
