"""Tests against used better than aged, UBA."""

import math

import numpy as np

from mcengine._util.specs import Parameter
from mcengine._util.types import Floats, Tail
from mcengine.statistics.base import BuiltIn
from mcengine.sums.batch import TRIPLES, Batch, triple_cost
from mcengine.sums.bounding import COUNTS
from mcengine.sums.declared import Sums


class Uba(BuiltIn):
    """The UBA test of El-Batal, Abdel Aziz and Dewidar, made scale-invariant.

    The value is P(Y1 > Y2 + Y3) - φ(1) P(Y1 > Y2), where Y is a time divided by the mean, φ is its empirical
    Laplace transform, and the probabilities are V-statistics, with Kaplan-Meier weights under
    right-censoring. Ageing makes it small, although the paper rejects for large values.
    """

    family = "uba"
    summary = "used better than aged, UBA"
    citation = "El-Batal, Abdel Aziz and Dewidar"
    tail: Tail = "lower"
    takes_censoring = True
    shares = TRIPLES
    bounded_by = COUNTS
    gamma = 1.0

    def compute(self, batch: Batch) -> Floats:
        return batch.triple_share() - batch.laplace(self.gamma)[0] * batch.unequal_pairs()

    def sums(self, n: int) -> Sums:
        return Sums(laplace=[self.gamma], pairs=True, triples=COUNTS)

    def cost(self, n: int) -> float:
        return 0.9 * triple_cost(n)

    def influence(self, x: Floats) -> Floats:
        return -x * np.exp(-x) - np.exp(-self.gamma * x) / 2


class UbaPaper(Uba):
    """The statistic as El-Batal, Abdel Aziz and Dewidar print it, which rejects for large values.

    The value is P(X1 > X2 + X3) - φ(gamma) P(X1 > X2) on the raw times, where gamma is the limiting hazard
    rate.
    """

    family = "uba-paper"
    summary = "uba as printed, on the raw times, for a known limiting hazard gamma"
    parameters = (Parameter("gamma", 1.0, 1e-12, 1e12),)
    tail = "upper"
    takes_censoring = unit_free = follows_ageing = False
    bounded_by = COUNTS

    def compute(self, batch: Batch) -> Floats:
        return super().compute(batch.raw())

    def standardised(self, value: float, n: int) -> float:
        return math.sqrt(n) * (value - 1 / 4 + 1 / (2 + 2 * self.gamma))
