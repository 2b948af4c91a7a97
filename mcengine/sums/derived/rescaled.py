"""A statistic with the times treated the other way: divided by their mean, or left as they are."""

from mcengine._util.types import Floats
from mcengine.sums.batch import Batch
from mcengine.sums.derived.at_mean import AtMean
from mcengine.sums.derived.base import INNER_BOUNDS, Derived
from mcengine.sums.statistic import Statistic


class OverMean(AtMean):
    """`inner`, which depends on the unit, on the times over their mean."""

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
