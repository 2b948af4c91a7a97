"""The two halves of a two-sided test."""

from mcengine._util.types import Floats, Tail
from mcengine.laws.exact import ExactLaw, Reflected
from mcengine.sums.batch import Batch
from mcengine.sums.declared import Sums
from mcengine.sums.derived.base import INNER_BOUNDS, Derived
from mcengine.sums.statistic import Statistic


class OneSide(Derived):
    """`inner` in one tail. Both halves read the same values, which are computed once."""

    bounded_by = INNER_BOUNDS

    def __init__(self, inner: Statistic, tail: Tail) -> None:
        super().__init__(inner)
        self.tail, self.takes_censoring = tail, inner.takes_censoring
        self.shares = inner.shares or f"both tails of {inner.name}"

    @property
    def identity(self) -> str:
        return f"{self.tail}({self.inner.identity})"

    def compute(self, batch: Batch) -> Floats:
        return batch.once(self.inner, lambda: self.inner.compute(batch))

    def sums(self, n: int) -> Sums | None:
        return self.inner.sums(n)

    def exact_law(self, n: int) -> ExactLaw | None:
        law = self.inner.exact_law(n)
        return Reflected(law) if law and self.sign != self.inner.sign else law

    def cost(self, n: int) -> float:
        return self.inner.cost(n)


def sides_of(statistic: Statistic) -> list[Statistic]:
    """The one-sided tests that make up a test: itself, or two that divide its alpha equally."""
    if statistic.tail != "both":
        return [statistic]
    return [OneSide(statistic, "lower"), OneSide(statistic, "upper")]
