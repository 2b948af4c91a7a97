"""The base class of statistics that wrap another one."""

from typing import Any

from mcengine.sums.batch import Batch
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import Statistic

# A `bounded_by` for wrappers that pass their batch, or one made by it, on to the inner statistic.
INNER_BOUNDS: Any = property(lambda self: self.inner.bounded_by)


class Derived(Statistic):
    """A statistic computed from `inner`, from which it takes its name, tail and other properties."""

    def __init__(self, inner: Statistic) -> None:
        self.inner = inner
        self.name, self.tail, self.smallest_n = inner.name, inner.tail, inner.smallest_n
        self.unit_free, self.follows_ageing = inner.unit_free, inner.follows_ageing
        self.usual_tail, self.directional, self.can_fail = inner.usual_tail, inner.directional, inner.can_fail
        self.needs_fixed_batches = inner.needs_fixed_batches

    @property
    def holds_gil(self) -> bool:  # type: ignore[override]
        return self.inner.holds_gil

    @property
    def takes_event(self) -> bool:  # type: ignore[override]
        return self.inner.takes_event

    @property
    def spec(self) -> str:
        return self.inner.spec

    @property
    def note(self) -> str:
        return self.inner.note

    def why_never_defined(self) -> str:
        return self.inner.why_never_defined()

    def fault_in(self, sample: Sample, value: float) -> str:
        return self.inner.fault_in(sample, value)

    def batch_of(self, sample: Sample) -> Batch:
        return self.inner.batch_of(sample)

    def cost(self, n: int) -> float:
        return self.inner.cost(n) + 2.0 * n

    def clocked_cost(self, n: int) -> float:
        return self.cost(n) + (self.inner.clocked_cost(n) - self.inner.cost(n))
