"""Statistics made from other statistics."""

import numpy as np

from mcengine._types import Floats
from mcengine.kernels import sums
from mcengine.statistics.base import ExactLaw, Statistic
from mcengine.statistics.batch import Batch
from mcengine.statistics.sample import Sample


class _Derived(Statistic):
    def __init__(self, inner: Statistic) -> None:
        self.inner = inner
        self.name, self.tail, self.smallest_n = inner.name, inner.tail, inner.smallest_n
        self.unit_free, self.follows_ageing = inner.unit_free, inner.follows_ageing
        self.needs_fixed_batches = inner.needs_fixed_batches

    def batch_of(self, sample: Sample) -> Batch:
        return self.inner.batch_of(sample)

    def cost(self, n: int) -> float:
        return self.inner.cost(n) + 2.0 * n


class ThroughTtt(_Derived):
    """`inner` on the complete sample that has the same total times on test between deaths."""

    takes_censoring = True

    @property
    def identity(self) -> str:
        return f"ttt({self.inner.identity})"

    def exact_law(self, n: int) -> ExactLaw | None:
        """The law given n deaths."""
        return self.inner.exact_law(n)

    def compute(self, batch: Batch) -> Floats:
        if not batch.censored:
            return self.inner.compute(batch)
        values = np.full(batch.lanes, np.nan)
        for chosen, complete in batch.ttt_samples():
            if complete.n >= self.smallest_n:
                values[chosen] = self.inner.compute(complete)[: len(chosen)]
        return values


class AtMean(_Derived):
    """`inner` on samples rescaled to one average time.

    For a statistic that depends on the unit this is the null law given the observed average, which does not
    involve the unknown mean.
    """

    def __init__(self, inner: Statistic, average: float) -> None:
        super().__init__(inner)
        self.average, self.takes_censoring = average, inner.takes_censoring

    @property
    def identity(self) -> str:
        return f"at({self.average!r},{self.inner.identity})"

    def compute(self, batch: Batch) -> Floats:
        factors = self.average / sums.mean(batch.tiles, None).reshape(len(batch.tiles), 1, -1)
        return self.inner.compute(Batch(batch.tiles * factors, batch.events, batch.count))
