"""P-values and critical values from a null law: simulated, exact or normal. Large values are extreme."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from mcengine._util.types import Flags, Floats, Integers
from mcengine.engine.confidence import wilson
from mcengine.engine.quantiles import allowed_rejections
from mcengine.errors import InputError
from mcengine.laws.exact import ExactLaw
from mcengine.statistics.influence import null_variance
from mcengine.sums.statistic import Statistic

# Values closer than this share are tied, so that rounding cannot split an atom of a discrete law.
TIE = 1e-12
# Where a choice needs a level, it takes this one in place of alpha, so that no p-value depends on alpha.
USUAL_LEVEL = 0.05
_FAR = 2.0**600


@dataclass(frozen=True)
class PValue:
    value: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> "PValue":
        value = min(max(value, sys.float_info.min), 1.0)
        return cls(value, value, value)

    def is_unresolved(self, alpha: float) -> bool:
        """Whether no replicate was as extreme as the data, and yet there were too few to reach `alpha`."""
        return alpha < self.value < 0.5 and self.low < 1e-6 * self.value

    @classmethod
    def two_sided(cls, one: "PValue", other: "PValue") -> "PValue":
        """With equal tails."""
        smaller = min(one, other, key=lambda each: each.value)
        return cls(*(min(2 * each, 1.0) for each in (smaller.value, smaller.low, smaller.high)))


@dataclass(frozen=True)
class NormalLaw:
    """The limit law of sign · statistic."""

    mean: float
    sd: float

    @classmethod
    def of(cls, statistic: Statistic, n: int) -> "NormalLaw":
        at_zero = statistic.standardised(0.0, n)
        rate = statistic.standardised(1.0, n) - at_zero
        if abs(at_zero) > 1e3 * rate:  # Far from its centre, a step of 1 is lost in rounding.
            rate = (statistic.standardised(_FAR, n) - at_zero) / _FAR
        if not (math.isfinite(at_zero) and 0.0 < rate < math.inf):
            raise InputError(
                f"{statistic.name} has no normal law at n = {n:,}. Leave out the method to simulate."
            )
        return cls(-statistic.sign * at_zero / rate, math.sqrt(null_variance(statistic)) / rate)

    def sf(self, value: float) -> float:
        return math.erfc((value - self.mean) / (self.sd * math.sqrt(2))) / 2

    def cdf(self, value: float) -> float:
        return self.sf(2 * self.mean - value)

    def isf(self, alpha: float) -> float:
        return self.mean - self.sd * NormalDist().inv_cdf(alpha)

    def ppf(self, alpha: float) -> float:
        return 2 * self.mean - self.isf(alpha)


@dataclass(frozen=True, eq=False)
class Null:
    """Replicates of sign · statistic. Those with too few deaths are -inf, and are left out.

    The data have the weight 1. `beside` counts the replicates of a second simulation that the values rest on.
    """

    values: Floats
    weights: Floats | None = None
    beside: int | None = None

    @property
    def undefined(self) -> int:
        return int(np.count_nonzero(self.values == -np.inf))

    def only(self, kept: Flags | Integers) -> "Null":
        return replace(
            self, values=self.values[kept], weights=None if self.weights is None else self.weights[kept]
        )

    def defined(self) -> "Null":
        return self.only(self.values > -np.inf) if self.undefined else self

    def reversed(self) -> "Null":
        return replace(self, values=np.where(self.values == -np.inf, self.values, -self.values))

    def pvalue(self, observed: float) -> PValue:
        null = self.defined()
        return null.share(null.values >= observed - TIE * abs(observed))

    def opposite(self, observed: float) -> PValue:
        null = self.defined()
        return null.share(null.values <= observed + TIE * abs(observed))

    def share(self, hits: Flags) -> PValue:
        """(1 + hits)/(1 + replicates), by weight. The interval is Wilson's, at the effective count."""
        found: float = int(np.count_nonzero(hits))
        total: float = len(hits)
        count = total
        if self.weights is not None:
            found, total = float(self.weights[hits].sum()), float(self.weights.sum())
            count = total**2 / float((self.weights**2).sum()) if total > 1e-100 else 0.0
        if not count:
            return PValue(1.0, 0.0, 1.0)
        if self.beside:
            count = 1.0 / (1.0 / count + 1.0 / self.beside)
        value = min((found + 1) / (total + 1), 1.0)
        low, high = wilson(found if count == total else min(found / total, 1.0) * count, count)
        return PValue(value, min(low, value), max(high, value))

    def cutoff(self, alpha: float) -> float:
        """The least of the values that no more than the share alpha of them reach."""
        null = self.defined()
        if null.weights is not None:
            within = _weight_reaching(null.values, null.weights) <= alpha * null.weights.sum()
            return float(null.values[within].min(initial=np.inf))
        allowed = allowed_rejections(alpha, len(null.values))
        if allowed >= len(null.values):
            return float(null.values.min(initial=np.inf))
        place = len(null.values) - allowed - 1
        return float(null.values[null.values > np.partition(null.values, place)[place]].min(initial=np.inf))


def from_law(law: ExactLaw, observed: float, alpha: float) -> tuple[PValue, float, float]:
    """The p-value, that of the other tail, and the critical value."""
    return PValue.exact(law.sf(observed)), PValue.exact(law.cdf(observed)).value, law.isf(alpha)


def from_replicates(null: Null, observed: float, alpha: float) -> tuple[PValue, float, float]:
    """The same."""
    return null.pvalue(observed), null.opposite(observed).value, null.cutoff(alpha)


def smallest_of(
    nulls: Sequence[Null], observed: Sequence[float], tails: Sequence[int] | None = None
) -> PValue:
    """The p-value of the smallest p-value, from the same replicates.

    The data and the replicates are pooled, and each gets its p-values from the whole pool. Under the null
    they are exchangeable, so the result is a valid p-value however the statistics depend on each other.
    If any of the tests weighs its replicates, all do here. `tails` is 2 for a two-sided test.
    """
    kept = np.logical_and.reduce([null.values > -np.inf for null in nulls])
    lead = max(nulls, key=lambda null: null.weights is not None).only(kept)
    weights = np.append(np.ones(len(lead.values)) if lead.weights is None else lead.weights, 1.0)
    smallest = np.full(len(weights), np.inf)
    for null, value, sides in zip(nulls, observed, tails or [1] * len(nulls), strict=True):
        values = null.values[kept]
        pool = np.append(np.where(abs(values - value) <= TIE * abs(value), value, values), value)
        for sign in (1.0, -1.0)[:sides]:
            smallest = np.minimum(smallest, sides * _weight_reaching(sign * pool, weights))
    beside = max(null.beside or 0 for null in nulls) or None
    return replace(lead, beside=beside).share(smallest[:-1] <= smallest[-1] * (1.0 + TIE))


def smallest_count(nulls: Sequence[Null], observed: Sequence[float], tails: Sequence[int]) -> int:
    """Without weights, `smallest_of` finds the replicates that are this near an end, over their `tails`."""
    return min(
        sides * (1 + int(np.count_nonzero(sign * null.values >= sign * value - TIE * abs(value))))
        for null, value, sides in zip(nulls, observed, tails, strict=True)
        for sign in (1.0, -1.0)[:sides]
    )


def _weight_reaching(values: Floats, weights: Floats) -> Floats:
    """For each value, the weight of those that are at least as large."""
    _, places = np.unique(-values, return_inverse=True)
    return np.cumsum(np.bincount(places, weights), dtype=np.float64)[places]
