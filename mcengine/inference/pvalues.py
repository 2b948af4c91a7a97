"""P-values and critical values from exact, asymptotic normal and simulated null distributions.

Everything here works on sign · statistic, so large values are always the extreme ones.
"""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mcengine._util.types import Flags, Floats, Integers
from mcengine.engine.atoms import with_atoms_joined
from mcengine.engine.confidence import Z, wilson
from mcengine.engine.quantiles import allowed_rejections
from mcengine.errors import InputError
from mcengine.laws.exact import ExactLaw
from mcengine.statistics.influence import null_variance
from mcengine.sums.statistic import Statistic

# Values within this relative distance are tied, so that rounding error cannot split an atom.
TIE_TOLERANCE = 1e-12
# A decision that needs a significance level uses this one and not alpha, so that no p-value depends on alpha.
USUAL_LEVEL = 0.05
_HUGE_STEP = 2.0**600


@dataclass(frozen=True)
class PValue:
    """A p-value, and the 95% interval from `low` to `high` for its Monte Carlo error."""

    value: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> "PValue":
        """A p-value with no Monte Carlo error, kept above 0 and at most 1."""
        value = min(max(value, sys.float_info.min), 1.0)
        return cls(value, value, value)

    @classmethod
    def two_sided(cls, one: "PValue", other: "PValue") -> "PValue":
        """The equal-tailed two-sided p-value: twice the smaller of two one-sided ones."""
        smaller = min(one, other, key=lambda each: each.value)
        return cls(*(min(2 * each, 1.0) for each in (smaller.value, smaller.low, smaller.high)))

    def is_unresolved(self, alpha: float) -> bool:
        """Whether no replicate was as extreme as the data, and yet there were too few to reach `alpha`."""
        return alpha < self.value < 0.5 and self.low < 1e-6 * self.value


@dataclass(frozen=True)
class NormalLaw:
    """The asymptotic normal null distribution of sign · statistic. Its methods are named as in SciPy."""

    mean: float
    sd: float

    @classmethod
    def of(cls, statistic: Statistic, n: int, variance: float | None = None) -> "NormalLaw":
        """The distribution at sample size `n`, found by inverting the statistic's linear standardisation.

        Give its `null_variance` if that is already known.
        """
        intercept = statistic.standardised(0.0, n)
        slope = statistic.standardised(1.0, n) - intercept
        if abs(intercept) > 1e3 * slope:  # Far from the centre, a step of 1 is lost in rounding error.
            slope = (statistic.standardised(_HUGE_STEP, n) - intercept) / _HUGE_STEP
        if not (math.isfinite(intercept) and 0.0 < slope < math.inf):
            raise InputError(
                f"{statistic.name} has no normal law at n = {n:,}. Leave out the method to simulate."
            )
        return cls(
            -statistic.sign * intercept / slope, math.sqrt(variance or null_variance(statistic)) / slope
        )

    def sf(self, value: float) -> float:
        return math.erfc((value - self.mean) / (self.sd * math.sqrt(2))) / 2

    def cdf(self, value: float) -> float:
        return self.sf(2 * self.mean - value)

    def isf(self, alpha: float) -> float:
        return self.mean - self.sd * NormalDist().inv_cdf(alpha)

    def ppf(self, alpha: float) -> float:
        return 2 * self.mean - self.isf(alpha)


@dataclass(frozen=True, eq=False)
class SimulatedNull:
    """A null distribution given by replicates of sign · statistic.

    A replicate with too few failures to have a value is -inf, and is left out of every calculation. If there
    are `weights`, the data have the weight 1. If the values were rescaled with the help of a second
    simulation, `auxiliary_replications` is its size, and its error widens the intervals.
    """

    values: Floats
    weights: Floats | None = None
    auxiliary_replications: int | None = None

    @classmethod
    def of(cls, values: Floats, observed: float | None = None) -> "SimulatedNull":
        """The distribution of raw replicates, with any atoms that rounding error has split joined again."""
        return cls(with_atoms_joined(values, observed))

    @property
    def undefined(self) -> int:
        """The number of replicates that have no value."""
        return int(np.count_nonzero(self.values == -np.inf))

    def subset(self, kept: Flags | Integers) -> "SimulatedNull":
        weights = None if self.weights is None else self.weights[kept]
        return replace(self, values=self.values[kept], weights=weights)

    def defined(self) -> "SimulatedNull":
        """The distribution without the replicates that have no value."""
        return self.subset(self.values > -np.inf) if self.undefined else self

    def negated(self) -> "SimulatedNull":
        """The distribution of minus the statistic, whose upper tail is this one's lower tail."""
        return replace(self, values=np.where(self.values == -np.inf, self.values, -self.values))

    def pvalue(self, observed: float) -> PValue:
        """The p-value in the upper tail."""
        null = self.defined()
        return null.monte_carlo_pvalue(null.values >= observed - TIE_TOLERANCE * abs(observed))

    def opposite_pvalue(self, observed: float) -> PValue:
        """The p-value in the lower tail."""
        null = self.defined()
        return null.monte_carlo_pvalue(null.values <= observed + TIE_TOLERANCE * abs(observed))

    def normal_pvalue(self, observed: float) -> PValue:
        """The upper p-value if the distribution is normal, with the mean and variance of the replicates.

        Under the null the data are one more replicate, so their prediction error has Student's t
        distribution.
        """
        from scipy.special import stdtr

        values = self.defined().values
        count = len(values)
        if count < 2 or not values.std() > 0.0:
            return PValue(1.0, 0.0, 1.0)
        t = (observed - values.mean()) / (values.std(ddof=1) * math.sqrt(1 + 1 / count))
        error = Z * math.sqrt((1 + t * t / 2) / count)
        tails = stdtr(count - 1, -t - np.array([0.0, error, -error]))
        return PValue(*np.maximum(tails, sys.float_info.min).tolist())

    def monte_carlo_pvalue(self, is_extreme: Flags) -> PValue:
        """The p-value (1 + extreme replicates)/(1 + all replicates), counting by weight if there are any.

        The interval is Wilson's (1927) score interval, at Kish's effective sample size (Σw)²/Σw².
        """
        extreme: float = int(np.count_nonzero(is_extreme))
        total: float = len(is_extreme)
        effective = total
        if self.weights is not None:
            extreme, total = float(self.weights[is_extreme].sum()), float(self.weights.sum())
            effective = total**2 / float((self.weights**2).sum()) if total > 1e-100 else 0.0
        if not effective:
            return PValue(1.0, 0.0, 1.0)
        if self.auxiliary_replications:
            effective = 1.0 / (1.0 / effective + 1.0 / self.auxiliary_replications)
        value = min((extreme + 1) / (total + 1), 1.0)
        successes = extreme if effective == total else min(extreme / total, 1.0) * effective
        low, high = wilson(successes, effective)
        return PValue(value, min(low, value), max(high, value))

    def critical_value(self, alpha: float) -> float:
        """The smallest replicate that at most the proportion `alpha` of them reach, or infinity."""
        null = self.defined()
        if null.weights is not None:
            rejects = _upper_tail_weights(null.values, null.weights) <= alpha * null.weights.sum()
            return float(null.values[rejects].min(initial=np.inf))
        allowed = allowed_rejections(alpha, len(null.values))
        if allowed >= len(null.values):
            return float(null.values.min(initial=np.inf))
        index = len(null.values) - allowed - 1
        largest_accepted = np.partition(null.values, index)[index]
        return float(null.values[null.values > largest_accepted].min(initial=np.inf))


class OneSidedTest(NamedTuple):
    """The outcome of a test that rejects for large values."""

    pvalue: PValue
    opposite_pvalue: float
    critical_value: float

    @classmethod
    def from_law(cls, law: ExactLaw, observed: float, alpha: float) -> "OneSidedTest":
        """The test against a null distribution that is known in closed form."""
        return cls(PValue.exact(law.sf(observed)), PValue.exact(law.cdf(observed)).value, law.isf(alpha))

    @classmethod
    def from_replicates(cls, null: SimulatedNull, observed: float, alpha: float) -> "OneSidedTest":
        """The Monte Carlo test against a simulated null distribution."""
        return cls(null.pvalue(observed), null.opposite_pvalue(observed).value, null.critical_value(alpha))


def min_p_adjusted(
    nulls: Sequence[SimulatedNull], observed: Sequence[float], tails: Sequence[int] | None = None
) -> PValue:
    """The overall p-value of several tests, by the single-step min-P method of Westfall and Young (1993).

    It is the null probability that the smallest of the tests' p-values is as small as that of the data. The
    `nulls` must come from the same replicates. The data and the replicates are pooled, and each member gets
    its p-values from the whole pool. The members are exchangeable under the null, so the result is valid
    however the statistics depend on each other.

    If any test weights its replicates, those weights are used for all. `tails` is 2 for a two-sided test.
    """
    defined = np.logical_and.reduce([null.values > -np.inf for null in nulls])
    reference = max(nulls, key=lambda null: null.weights is not None).subset(defined)
    weights = np.ones(len(reference.values)) if reference.weights is None else reference.weights
    weights = np.append(weights, 1.0)  # The data come last in the pool.
    smallest = np.full(len(weights), np.inf)
    for null, value, sides in zip(nulls, observed, tails or [1] * len(nulls), strict=True):
        values = null.values[defined]
        pool = np.append(np.where(abs(values - value) <= TIE_TOLERANCE * abs(value), value, values), value)
        for sign in _signs(sides):
            smallest = np.minimum(smallest, sides * _upper_tail_weights(sign * pool, weights))
    auxiliary = max(null.auxiliary_replications or 0 for null in nulls) or None
    is_extreme = smallest[:-1] <= smallest[-1] * (1.0 + TIE_TOLERANCE)
    return replace(reference, auxiliary_replications=auxiliary).monte_carlo_pvalue(is_extreme)


def min_p_rank(nulls: Sequence[SimulatedNull], observed: Sequence[float], tails: Sequence[int]) -> int:
    """The data's smallest p-value as a count: their best rank in any tail, doubled for a two-sided test.

    Without weights, `min_p_adjusted` counts the replicates whose own best rank is at most this.
    """
    return min(
        sides * (1 + int(np.count_nonzero(sign * null.values >= sign * value - TIE_TOLERANCE * abs(value))))
        for null, value, sides in zip(nulls, observed, tails, strict=True)
        for sign in _signs(sides)
    )


def _signs(tails: int) -> tuple[float, ...]:
    return (1.0, -1.0) if tails == 2 else (1.0,)


def _upper_tail_weights(values: Floats, weights: Floats) -> Floats:
    """For each value, the total weight of the values that are at least as large."""
    _, ranks = np.unique(-values, return_inverse=True)
    return np.cumsum(np.bincount(ranks, weights), dtype=np.float64)[ranks]
