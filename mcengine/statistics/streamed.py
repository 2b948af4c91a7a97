"""Statistics of samples that are summed as they are drawn, and never stored.

Most O(n) statistics need only a few sums of a complete sample. One kernel then does many blocks in a call,
which spares the trips to memory and to Python, and gives the same bits as a stored batch.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcengine._types import Floats
from mcengine.kernels.draws import Words
from mcengine.kernels.simd import LANES
from mcengine.kernels.streaming import sums_of_draws
from mcengine.kernels.transforms import Transform
from mcengine.statistics.base import Statistic
from mcengine.statistics.batch import Batch


class SamplesNeededError(Exception):
    """Something other than the streamed sums was asked of a batch."""


@dataclass
class Wanted:
    """The sums that some statistics ask for, each with its place among those of its kind."""

    rates: dict[float, int] = field(default_factory=dict)
    coefficients: dict[bytes, int] = field(default_factory=dict)
    moments: bool = False

    @classmethod
    def by(cls, statistics: Sequence[Statistic], n: int) -> "Wanted":
        """Found by a rehearsal. It raises SamplesNeededError if sums are not enough."""
        rehearsal = _Rehearsal(n, LANES, cls())
        for statistic in statistics:
            statistic.compute(rehearsal)
        return rehearsal.wanted


class _Unstored(Batch):
    def __init__(self, n: int, count: int, wanted: Wanted) -> None:
        self.n, self.count, self.lanes, self.wanted = n, count, -(-count // LANES) * LANES, wanted
        self.events, self._unit_free, self._triple_share = None, True, None

    def __getattr__(self, name: str) -> Any:
        raise SamplesNeededError if name == "tiles" else AttributeError(name)


class _Rehearsal(_Unstored):
    def scale(self) -> Floats:
        return np.ones(self.lanes)

    def _low_moments(self) -> tuple[Floats, Floats, Floats]:
        self.wanted.moments = True
        return self.scale(), self.scale(), self.scale()

    def laplace(self, s: float) -> tuple[Floats, Floats]:
        self.wanted.rates.setdefault(s, len(self.wanted.rates))
        return self.scale(), self.scale()

    def _linear(self, coefficients: Floats) -> Floats:
        self.wanted.coefficients.setdefault(coefficients.tobytes(), len(self.wanted.coefficients))
        return self.scale()


class Streamed(_Unstored):
    """The `wanted` sums of `count` samples, `block` from each row of `seeds`, drawn through `room`."""

    def __init__(
        self, wanted: Wanted, transform: Transform, seeds: Words, block: int, room: Floats, count: int
    ) -> None:
        super().__init__(room.shape[1], count, wanted)
        rates = np.array(list(wanted.rates)) if wanted.rates else None
        rows = np.array([np.frombuffer(row) for row in wanted.coefficients]) if wanted.coefficients else None
        self._sums = np.empty((1 + 2 * len(wanted.rates) + len(wanted.coefficients), self.lanes))
        self._moments = np.empty((3, self.lanes)) if wanted.moments else None
        sums_of_draws(seeds, block, room, *transform, rates, rows, self._moments, self._sums)

    def scale(self) -> Floats:
        return self._sums[0]

    def _low_moments(self) -> tuple[Floats, Floats, Floats]:
        assert self._moments is not None
        return self._moments[0], self._moments[1], self._moments[2]

    def laplace(self, s: float) -> tuple[Floats, Floats]:
        row = 1 + 2 * self.wanted.rates[s]
        return self._sums[row], self._sums[row + 1]

    def _linear(self, coefficients: Floats) -> Floats:
        return self._sums[1 + 2 * len(self.wanted.rates) + self.wanted.coefficients[coefficients.tobytes()]]
