"""The total-time-on-test form, which applies a statistic for complete data to censored data."""

from dataclasses import replace

import numpy as np

from mcengine._util.types import Floats
from mcengine.laws.exact import ExactLaw
from mcengine.sums.batch import Batch
from mcengine.sums.declared import Sums
from mcengine.sums.derived.base import INNER_BOUNDS, Derived


class ThroughTtt(Derived):
    """`inner` on the complete sample that has the same total times on test between failures.

    Under the null those are independent exponentials, as the normalised spacings of a complete sample are. So
    with type II censoring the statistic keeps its complete-data null distribution exactly.
    """

    bounded_by = INNER_BOUNDS

    takes_censoring = True

    @property
    def identity(self) -> str:
        return f"ttt({self.inner.identity})"

    def exact_law(self, n: int) -> ExactLaw | None:
        """The exact null distribution, given n failures."""
        return self.inner.exact_law(n)

    def sums(self, n: int) -> Sums | None:
        sums = self.inner.sums(n)
        return None if sums is None else replace(sums, complete_only=True)

    def compute(self, batch: Batch) -> Floats:
        if not batch.censored:
            return self.inner.compute(batch)
        values = np.full(batch.lanes, np.nan)
        for chosen, complete in batch.ttt_samples():
            if complete.n >= self.smallest_n:
                values[chosen] = self.inner.compute(complete)[: len(chosen)]
        return values
