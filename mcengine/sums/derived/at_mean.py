"""A statistic that is not scale-invariant, conditional on the sample mean."""

from mcengine._util.types import Floats
from mcengine.kernels import sums
from mcengine.sums.batch import Batch
from mcengine.sums.derived.base import INNER_BOUNDS, Derived
from mcengine.sums.statistic import Statistic


class AtMean(Derived):
    """`inner` on samples that are rescaled to have the mean time `average`.

    For a statistic that is not scale-invariant, this gives the null distribution conditional on the observed
    mean. That distribution does not involve the unknown failure rate.
    """

    bounded_by = INNER_BOUNDS

    def __init__(self, inner: Statistic, average: float) -> None:
        super().__init__(inner)
        self.average, self.takes_censoring = average, inner.takes_censoring

    @property
    def identity(self) -> str:
        return f"at({self.average!r},{self.inner.identity})"

    def compute(self, batch: Batch) -> Floats:
        factors = self.average / sums.mean(batch.tiles, None).reshape(len(batch.tiles), 1, -1)
        return self.inner.compute(batch.with_times(batch.tiles * factors))
