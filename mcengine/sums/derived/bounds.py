"""A statistic with its triple sums bounded or estimated, which is far cheaper than computing them."""

from typing import cast

import numpy as np

from mcengine._util.types import Floats
from mcengine.sums.batch import Batch, triple_cost
from mcengine.sums.bounding import TRUSTED, BoundedBatch, EstimatedBatch, binning_cost, bounding_cost
from mcengine.sums.derived.base import Derived
from mcengine.sums.statistic import Statistic


class _Approximation(Derived):
    """A cheap approximation to `inner`."""

    def __init__(self, inner: Statistic) -> None:
        super().__init__(inner)
        self.takes_censoring, self.skips_failures = inner.takes_censoring, inner.skips_failures

    def _other_cost(self, n: int) -> float:
        return max(self.inner.cost(n) - triple_cost(n), 0.0) + n


class Bound(_Approximation):
    """`inner` with its triple sum at the lower (`side` -1) or upper (1) bound. NaN if there is no bound."""

    def __init__(self, inner: Statistic, side: float) -> None:
        super().__init__(inner)
        self.side, self.shares = side, f"bounds of {inner.bounded_by}"

    def compute(self, batch: Batch) -> Floats:
        return self.inner.compute(cast(Batch, BoundedBatch(batch, self.side)))

    def in_every_lane(self, batch: Batch) -> Floats:
        with np.errstate(all="ignore"):
            values = self.compute(batch) * self.sign
        if batch.censored:
            values[batch.deaths() < self.smallest_n] = np.nan
        return values

    def extremity(self, batch: Batch) -> Floats:
        return self.in_every_lane(batch)[: batch.count]

    def cost(self, n: int) -> float:
        return self._other_cost(n) + bounding_cost(self.inner.bounded_by, n, censored=False)


def bounds_of(statistic: Statistic) -> tuple[Bound, Bound]:
    """The two statistics between which the value of `statistic` lies, in either order."""
    return Bound(statistic, -1.0), Bound(statistic, 1.0)


def margin_is_thin(exact: Floats, one: Floats, other: Floats) -> bool:
    """Whether an exact value is nearer to one of its bounds than it should be. NaN bounds are safe."""
    with np.errstate(all="ignore"):
        # A proved sum may lie at the very edge of the trusted part, and rounding may put it just outside.
        allowed = (TRUSTED + 1e-3) * np.abs(one - other) + 1e-13 * np.abs(exact)
        return bool((np.abs(2 * exact - one - other) > allowed).any())


class HistogramEstimate(_Approximation):
    """`inner` with its triple sum estimated from a histogram with `steps` bins."""

    def __init__(self, inner: Statistic, steps: int) -> None:
        super().__init__(inner)
        self.steps, self.shares = steps, f"histogram of {steps}"

    def compute(self, batch: Batch) -> Floats:
        return self.inner.compute(cast(Batch, EstimatedBatch(batch, self.steps)))

    def cost(self, n: int) -> float:
        return self._other_cost(n) + binning_cost(n, self.steps)
