"""Tests against used better than aged in the convex tail order, UBACT."""

import numpy as np

from mcengine._util.types import Floats, Tail
from mcengine.statistics.base import BuiltIn
from mcengine.sums.batch import TRIPLES, Batch, triple_cost
from mcengine.sums.bounding import SQUARED
from mcengine.sums.declared import Sums


class Ubact(BuiltIn):
    """The UBACT test of Abu-Youssef, Mohammed and Bakr, as a ratio.

    The value is Q/φ(1) - 1, where Q is the V-statistic with kernel max(Y3 - Y1 - Y2, 0)², Y is a time divided
    by the mean, and φ is its empirical Laplace transform. Under right-censoring both have Kaplan-Meier
    weights. Ageing makes it small.
    """

    family = "ubact"
    summary = "used better than aged in the convex tail order, UBACT"
    citation = "Abu-Youssef, Mohammed and Bakr"
    tail: Tail = "lower"
    takes_censoring = True
    shares = TRIPLES
    bounded_by = SQUARED

    def compute(self, batch: Batch) -> Floats:
        return batch.triple_squares() / batch.laplace(1.0)[0] - 1.0

    def sums(self, n: int) -> Sums:
        return Sums(laplace=[1.0], triples=SQUARED)

    def cost(self, n: int) -> float:
        return triple_cost(n)

    def influence(self, x: Floats) -> Floats:
        return 2 * (x * x - (2 * x + 5) * np.exp(-x))


class UbactPaper(Ubact):
    """The statistic as Abu-Youssef, Mohammed and Bakr print it: (Q - φ(1))/2, rejecting for large values."""

    family = "ubact-paper"
    summary = "ubact as printed: a difference, rejecting for large values"
    tail = "upper"
    follows_ageing = False
    bounded_by = SQUARED

    def compute(self, batch: Batch) -> Floats:
        return (batch.triple_squares() - batch.laplace(1.0)[0]) / 2

    sums = Ubact.sums

    def influence(self, x: Floats) -> Floats:
        return super().influence(x) / 4
