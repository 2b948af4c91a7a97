"""Hollander and Proschan's tests against NBU, NBUE and DMRL."""

import math

import numpy as np

from mcengine._util.types import Floats
from mcengine.laws.exact import ExactLaw
from mcengine.laws.irwin_hall import CentredIrwinHall
from mcengine.statistics.base import BuiltIn
from mcengine.sums.batch import Batch, triple_cost
from mcengine.sums.bounding import COUNTS
from mcengine.sums.declared import Sums


class HpNbu(BuiltIn):
    """The test of Hollander and Proschan (1972) against new better than used (NBU).

    The value is 2T/(n(n - 1)(n - 2)), where T counts the triples of order statistics i > j > k with X_i > X_j
    + X_k, and an equality counts as 1/2. Its null mean is 1/4, and ageing makes it small.
    """

    family = "hp-nbu"
    summary = "new better than used, NBU"
    citation = "Hollander and Proschan (1972)"
    tail = "lower"
    smallest_n = 3
    bounded_by = COUNTS

    def compute(self, batch: Batch) -> Floats:
        n = batch.n
        return 2 * batch.ordered_triples() / float(n * (n - 1) * (n - 2))

    def sums(self, n: int) -> Sums:
        return Sums(triples=COUNTS)

    def cost(self, n: int) -> float:
        return triple_cost(n)

    def influence(self, x: Floats) -> Floats:
        return -x * np.exp(-x)

    def standardised(self, value: float, n: int) -> float:
        return math.sqrt(n) * (value - 1 / 4)


class HpNbue(BuiltIn):
    """The test of Hollander and Proschan (1975) against new better than used in expectation (NBUE).

    The value is E/n - (n - 1)/(2n), where E = Σ_{i<n} T_i/T_n and T_i is the total time on test at the ith
    failure. Under the null, E is a sum of n - 1 independent uniform variables (the Irwin-Hall distribution).
    """

    family = "hp-nbue"
    summary = "new better than used in expectation, NBUE; also Epstein's and Gini's test"
    citation = "Hollander and Proschan (1975)"

    def compute(self, batch: Batch) -> Floats:
        return batch.spacings_sum(self._weights(batch.n))

    def sums(self, n: int) -> Sums:
        return Sums(spacings=[self._weights(n)])

    @staticmethod
    def _weights(n: int) -> Floats:
        return ((n + 1) / 2 - np.arange(1, n + 1)) / n

    def null_law(self, n: int) -> ExactLaw:
        return CentredIrwinHall(n - 1, 1 / n)

    def influence(self, x: Floats) -> Floats:
        return -2 * np.exp(-x)


class HpDmrl(BuiltIn):
    """The test of Hollander and Proschan (1975) against a decreasing mean residual life (DMRL).

    The value is the L-statistic Σ c_i X_i / (n⁴ · mean) of the order statistics, where c_i = 4i³/3 - 4ni² +
    3n²i - n³/2 + n²/2 - i²/2 + i/6.
    """

    family = "hp-dmrl"
    summary = "decreasing mean residual life, DMRL"
    citation = "Hollander and Proschan (1975)"

    def compute(self, batch: Batch) -> Floats:
        return batch.ordered_sum(self._coefficients(float(batch.n)))

    def sums(self, n: int) -> Sums:
        return Sums(ordered=[self._coefficients(float(n))])

    @staticmethod
    def _coefficients(n: float) -> Floats:
        i = np.arange(1, n + 1)
        c = 4 * i**3 / 3 - 4 * n * i**2 + 3 * n**2 * i - n**3 / 2 + n**2 / 2 - i**2 / 2 + i / 6
        return c / n**4

    def influence(self, x: Floats) -> Floats:
        return 4 * np.exp(-3 * x) / 9 - np.exp(-x)
