"""Tests against new better than used in the second convex order, NBUC(2)."""

from math import factorial

from mcengine._util.specs import Parameter
from mcengine._util.types import Floats
from mcengine.statistics.base import BuiltIn
from mcengine.sums.batch import Batch
from mcengine.sums.declared import Sums


class Nbuc2(BuiltIn):
    """The NBUC(2) moment inequality test of Abouelmagd and others (2019), as a ratio.

    The value is 1 - (m_c/c!) / ((m_a/a!)(m_b/b!)), where m_k is the kth moment of the times divided by their
    mean, a = r + 3, b = s + 1 and c = a + b. Under right-censoring the moments have Kaplan-Meier weights.
    """

    family = "nbuc2"
    summary = "new better than used in the second convex order, NBUC(2)"
    citation = "Abouelmagd and others"
    parameters = (Parameter("r", 0, 0, 10, whole=True), Parameter("s", 0, 0, 10, whole=True))
    takes_censoring = True
    r: int
    s: int

    @property
    def orders(self) -> tuple[int, int, int]:
        """The orders a, b and c of the three moments."""
        return self.r + 3, self.s + 1, self.r + self.s + 4

    def compute(self, batch: Batch) -> Floats:
        a, b, c = self.orders
        ratio = factorial(a) * factorial(b) / factorial(c)
        return 1.0 - ratio * batch.moment(c) / (batch.moment(a) * batch.moment(b))

    def sums(self, n: int) -> Sums:
        return Sums(moments=self.orders)

    def influence(self, x: Floats) -> Floats:
        a, b, c = (x**order / float(factorial(order)) for order in self.orders)
        return a + b - c


class Nbuc2Paper(Nbuc2):
    """The statistic as Abouelmagd and others (2019) print it, which is a difference.

    The value is the mean of Y_i^a Y_j^b / (a! b!) over the pairs i ≠ j, minus m_c/c!, in the notation of
    `Nbuc2`.
    """

    family = "nbuc2-paper"
    summary = "nbuc2 as printed: a difference"
    takes_censoring = follows_ageing = False
    sums = Nbuc2.sums

    def compute(self, batch: Batch) -> Floats:
        (a, b, c), n = self.orders, batch.n
        distinct_pairs = (n * batch.moment(a) * batch.moment(b) - batch.moment(c)) / (n - 1)
        return distinct_pairs / float(factorial(a) * factorial(b)) - batch.moment(c) / float(factorial(c))
