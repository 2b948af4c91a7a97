"""Proschan and Pyke's test against an increasing failure rate."""

import math

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels.spacings import falling_pairs
from mcengine.statistics.base import BuiltIn
from mcengine.sums.batch import Batch


class ProschanPyke(BuiltIn):
    family, citation = "proschan-pyke", "Proschan and Pyke (1967)"
    summary = "the pairs of normalised spacings that fall"
    drifts = True
    # Ranks of spacings add noise that no single time explains: its variance is 1/9, and hp-nbue's 1/12.
    other_variance = 1 / 36

    def compute(self, batch: Batch) -> Floats:
        return falling_pairs(batch.tiles, batch.count)

    def cost(self, n: int) -> float:
        return 10.0 + min(0.07 * n**2, 16.0 * n * math.log2(n))

    def influence(self, x: Floats) -> Floats:
        return -2 * np.exp(-x)

    def standardised(self, value: float, n: int) -> float:
        return math.sqrt(n) * (value / math.comb(n, 2) - 1 / 2)
