"""Tests against new better than used in the Laplace transform order, NBUL."""

import math
from typing import ClassVar

from mcengine._util.specs import Parameter
from mcengine._util.types import Floats
from mcengine.kernels.censored_sums import nbul_sum
from mcengine.statistics.base import BuiltIn
from mcengine.sums.batch import Batch
from mcengine.sums.declared import Sums

CITATION = "Diab, Kayid and Mahmoud"
_S = Parameter("s", 0.5, 1e-6, 100.0)


class Nbul(BuiltIn):
    """The NBUL moment inequality test of Diab, Kayid and Mahmoud, made scale-invariant.

    The value is m_{r+1}/(r + 1) · R_1 - r! R_{r+2}, a rearrangement of the printed formula. Here m_k is the
    kth moment of the times divided by their mean, and φ is their empirical Laplace transform. R_k is φ(s)
    minus the first k terms of its Taylor series, divided by (-s)^k. For small s each R_k is summed as a
    series, to avoid cancellation.
    """

    family = "nbul"
    summary = "new better than used in the Laplace transform order, NBUL"
    citation = CITATION
    parameters: ClassVar[tuple[Parameter, ...]] = (_S, Parameter("r", 1, 0, 10, whole=True))
    takes_censoring = True
    s: float
    r = 1

    def __init__(self, **values: float) -> None:
        super().__init__(**values)
        # A difference of high moments shrinks again under strong ageing.
        self.follows_ageing = self.r <= 1

    def compute(self, batch: Batch) -> Floats:
        r, s = self.r, self.s
        highest_moment = batch.moment(r + 1)
        if self._cancels:
            first, last = batch.laplace_remainder(s, 1), batch.laplace_remainder(s, r + 2)
            return highest_moment * first / (r + 1) - math.factorial(r) * last
        factor = math.factorial(r) / (-s) ** (r + 2)
        series = sum(factor * (-s) ** j / math.factorial(j) * batch.moment(j) for j in range(r + 1))
        return series - batch.laplace(s)[0] * (highest_moment * (1 / (s * (r + 1))) + factor)

    def sums(self, n: int) -> Sums | None:
        return None if self._cancels else Sums(moments=range(self.r + 2), laplace=[self.s])

    @property
    def _cancels(self) -> bool:
        """Whether subtracting the Taylor terms from φ(s) would lose more than two digits."""
        return math.factorial(self.r) / self.s ** (self.r + 2) > 100.0

    def cost(self, n: int) -> float:
        return 10.0 + n * (5.0 + self.r if self._cancels else 0.7)

    def influence(self, x: Floats) -> Floats:
        from scipy.special import hyp1f1

        def remainder(order: int) -> Floats:
            return x**order * hyp1f1(1, order + 1, -self.s * x) / math.factorial(order)

        r = self.r
        return x ** (r + 1) / ((r + 1) * (1 + self.s)) + math.factorial(r) * (remainder(1) - remainder(r + 2))


class NbulPaper(Nbul):
    """The statistic as Diab, Kayid and Mahmoud computed it: `Nbul` with r = 1, on the raw times."""

    family = "nbul-paper"
    summary = "nbul as printed, on the raw times"
    parameters = (_S,)
    takes_censoring = unit_free = False

    def compute(self, batch: Batch) -> Floats:
        return super().compute(batch.raw())


class NbulPaperCensored(BuiltIn):
    """The statistic that Diab, Kayid and Mahmoud print for right-censored data.

    The value is (sΦ - 1 + (1 - s²Ω/2) Θ)/s³, where Φ, Ω and Θ are the paper's Kaplan-Meier estimates of the
    mean, the second moment and the Laplace transform of the raw times.
    """

    family = "nbul-paper-censored"
    summary = "the NBUL paper's sum for censored data"
    citation = CITATION
    parameters = (_S,)
    takes_censoring = True
    unit_free = follows_ageing = False
    s: float

    def compute(self, batch: Batch) -> Floats:
        return nbul_sum(batch.tiles, batch.death_flags(), self.s) / self.s**3
