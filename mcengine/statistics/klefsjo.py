"""Klefsjö's tests, from the scaled total time on test transform. Both already include the factor √n."""

import math
from abc import abstractmethod

import numpy as np

from mcengine._util.types import Floats
from mcengine.statistics.base import BuiltIn
from mcengine.sums.batch import Batch
from mcengine.sums.declared import Sums


class _Klefsjo(BuiltIn):
    """A weighted sum of the normalised spacings D_j, divided by their total."""

    citation = "Klefsjö (1983)"

    @abstractmethod
    def _weights(self, n: float) -> Floats: ...

    def compute(self, batch: Batch) -> Floats:
        return batch.spacings_sum(self._weights(float(batch.n)))

    def sums(self, n: int) -> Sums:
        return Sums(spacings=[self._weights(float(n))])

    def standardised(self, value: float, n: int) -> float:
        return value


class KlefsjoIfr(_Klefsjo):
    """Klefsjö's (1983) test against an increasing failure rate (IFR).

    The value is √(7560/n⁷) Σ a_j D_j / Σ D_j, where a_j = mj(m - j)(m - 2j)/6 and m = n + 1.
    """

    family = "klefsjo-ifr"
    summary = "increasing failure rate, IFR"

    def _weights(self, n: float) -> Floats:
        j, m = np.arange(1, n + 1), n + 1
        return m * j * (m - j) * (m - 2 * j) / 6 * math.sqrt(7560 / n**7)

    def influence(self, x: Floats) -> Floats:
        p = np.exp(-x)
        return math.sqrt(7560) / 6 * (2 * p - 9 * p**2 / 2 + 8 * p**3 / 3)


class KlefsjoIfra(_Klefsjo):
    """Klefsjö's (1983) test against an increasing failure rate average (IFRA).

    The value is √(210/n⁵) Σ b_j D_j / Σ D_j, where b_j = (2j³ - 3j² + j(1 - 3n - 3n²) + 2n + 3n² + n³)/6.
    """

    family = "klefsjo-ifra"
    summary = "increasing failure rate average, IFRA"

    def _weights(self, n: float) -> Floats:
        j = np.arange(1, n + 1)
        b = (2 * j**3 - 3 * j**2 + j * (1 - 3 * n - 3 * n**2) + 2 * n + 3 * n**2 + n**3) / 6
        return b * math.sqrt(210 / n**5)

    def influence(self, x: Floats) -> Floats:
        p = np.exp(-x)
        return math.sqrt(210) / 6 * (6 * p - 9 * p**2 + 8 * p**3 / 3)
