"""Deshpande's test against an increasing failure rate average."""

import math

import numpy as np

from mcengine._util.specs import Parameter
from mcengine._util.types import Floats
from mcengine.kernels.counts import exceeding_pairs
from mcengine.statistics.base import BuiltIn
from mcengine.sums.batch import Batch


class Deshpande(BuiltIn):
    """Deshpande's (1983) test against an increasing failure rate average (IFRA).

    The value is the U-statistic J_b, the proportion of ordered pairs i ≠ j with X_i > b·X_j. Its null mean is
    1/(1 + b), and ageing makes it large.
    """

    family = "deshpande"
    summary = "increasing failure rate average, IFRA"
    citation = "Deshpande (1983)"
    parameters = (Parameter("b", 0.44, 0.001, 0.999),)
    b: float

    def compute(self, batch: Batch) -> Floats:
        return exceeding_pairs(batch.tiles, self.b, batch.count) / (batch.n * (batch.n - 1))

    def cost(self, n: int) -> float:
        return 10.0 + min(0.04 * n**2, 9.0 * n)

    def influence(self, x: Floats) -> Floats:
        return np.exp(-self.b * x) - np.exp(-x / self.b)

    def standardised(self, value: float, n: int) -> float:
        return math.sqrt(n) * (value - 1 / (1 + self.b))
