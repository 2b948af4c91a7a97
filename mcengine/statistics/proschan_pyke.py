"""Proschan and Pyke's test against an increasing failure rate."""

import math

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels.spacings import falling_pairs
from mcengine.statistics.base import BuiltIn
from mcengine.sums.batch import Batch


class ProschanPyke(BuiltIn):
    """The test of Proschan and Pyke (1967) against an increasing failure rate (IFR).

    The value is the number of pairs i < j whose normalised spacings have D_i > D_j. A tie counts as 1/2.
    """

    family, citation = "proschan-pyke", "Proschan and Pyke (1967)"
    summary = "the number of decreasing pairs of normalised spacings"
    drifts = True
    # The asymptotic variance is 1/9. The influence function, which is that of hp-nbue, explains only 1/12.
    other_variance = 1 / 36

    def compute(self, batch: Batch) -> Floats:
        return falling_pairs(batch.tiles, batch.count)

    def cost(self, n: int) -> float:
        return 10.0 + min(0.07 * n**2, 16.0 * n * math.log2(n))

    def influence(self, x: Floats) -> Floats:
        return -2 * np.exp(-x)

    def standardised(self, value: float, n: int) -> float:
        return math.sqrt(n) * (value / math.comb(n, 2) - 1 / 2)
