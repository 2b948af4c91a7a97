"""A statistic with its scaling changed: applied to time/mean, or to the raw times."""

from mcengine._util.types import Floats
from mcengine.sums.batch import Batch
from mcengine.sums.derived.at_mean import AtMean
from mcengine.sums.derived.base import INNER_BOUNDS, Derived
from mcengine.sums.statistic import Statistic


class OverMean(AtMean):
    """`inner` on the times divided by their mean, which makes it scale-invariant."""

    def __init__(self, inner: Statistic) -> None:
        super().__init__(inner, 1.0)
        self.unit_free = True


class OnRawTimes(Derived):
    """`inner` with the sums of a batch taken over the raw times. A user's function does not read those."""

    bounded_by = INNER_BOUNDS

    def __init__(self, inner: Statistic) -> None:
        super().__init__(inner)
        self.unit_free, self.takes_censoring = False, inner.takes_censoring

    @property
    def identity(self) -> str:
        return f"raw({self.inner.identity})"

    def compute(self, batch: Batch) -> Floats:
        return self.inner.compute(batch.raw())
