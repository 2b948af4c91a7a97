"""Batches of samples that are summed as they are drawn, and never stored.

Most O(n) statistics need only a few sums of a sample. One kernel then does many blocks in a call, which
spares the trips to memory and to Python, and gives the same bits as a stored batch.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mcengine._types import Floats
from mcengine.kernels.simd import LANES, aligned
from mcengine.kernels.streaming import DEATHS, FIRST_FREE, SCALE, Recipe, sums_of_draws
from mcengine.laws.stream import Stream
from mcengine.statistics.base import Statistic
from mcengine.statistics.batch import Batch


class SamplesNeededError(Exception):
    """Something other than the streamed sums was asked of a batch."""


class _Unstored(Batch):
    def __init__(self, n: int, count: int, *, censored: bool) -> None:
        self.n, self.count, self.lanes, self.censored = n, count, -(-count // LANES) * LANES, censored
        self._unit_free, self._triple_share = True, None

    def __getattr__(self, name: str) -> Any:
        raise SamplesNeededError if name in ("tiles", "events") else AttributeError(name)


class _Rehearsal(_Unstored):
    """It notes the sums that are asked for, each with its place among those of its kind."""

    def __init__(self, n: int, *, censored: bool) -> None:
        super().__init__(n, LANES, censored=censored)
        self.rates: dict[float, int] = {}
        self.coefficients: dict[bytes, int] = {}
        self.moments = False

    def scale(self) -> Floats:
        return np.ones(self.lanes)

    def _low_moments(self) -> tuple[Floats, Floats, Floats]:
        self.moments = True
        return self.scale(), self.scale(), self.scale()

    def laplace(self, s: float) -> tuple[Floats, Floats]:
        self.rates.setdefault(s, len(self.rates))
        return self.scale(), self.scale()

    def _linear(self, coefficients: Floats) -> Floats:
        self.coefficients.setdefault(coefficients.tobytes(), len(self.coefficients))
        return self.scale()


class _Summed(_Unstored):
    def __init__(self, asked: _Rehearsal, count: int) -> None:
        super().__init__(asked.n, count, censored=asked.censored)
        self._asked, self._first_linear = asked, FIRST_FREE + 2 * len(asked.rates)
        self.sums = np.empty((self._first_linear + len(asked.coefficients), self.lanes))
        self.moments = np.empty((3, self.lanes)) if asked.moments else None

    def scale(self) -> Floats:
        return self.sums[SCALE]

    def _share_of_deaths(self) -> Floats:
        return self.sums[DEATHS]

    def _low_moments(self) -> tuple[Floats, Floats, Floats]:
        assert self.moments is not None
        return self.moments[0], self.moments[1], self.moments[2]

    def laplace(self, s: float) -> tuple[Floats, Floats]:
        row = FIRST_FREE + 2 * self._asked.rates[s]
        return self.sums[row], self.sums[row + 1]

    def _linear(self, coefficients: Floats) -> Floats:
        return self.sums[self._first_linear + self._asked.coefficients[coefficients.tobytes()]]


class Streamer:
    """Makes such batches, `grain` samples at a time. It raises SamplesNeededError if sums are not enough."""

    def __init__(
        self, statistics: Sequence[Statistic], recipe: Recipe, n: int, block: int, grain: int
    ) -> None:
        censored = recipe.censoring is not None or recipe.bootstrap is not None
        self._asked = asked = _Rehearsal(n, censored=censored)
        for statistic in statistics:
            statistic.compute(asked)
        room = aligned(2, grain // LANES, n, LANES)
        weights = aligned(*room.shape[1:]) if censored else None
        rates = np.array(list(asked.rates)) if asked.rates else None
        rows = np.array([np.frombuffer(row) for row in asked.coefficients]) if asked.coefficients else None
        drawing = (*recipe.transform, recipe.censoring, recipe.bootstrap)
        self._arguments = (block, room, weights, *drawing, rates, rows)

    def batch(self, streams: Iterable[Stream], count: int) -> Batch:
        """The first `count` samples of the blocks that have these streams."""
        seeds = np.array([stream.seed_words(censored=self._asked.censored) for stream in streams])
        batch = _Summed(self._asked, count)
        sums_of_draws(seeds, *self._arguments, batch.moments, batch.sums)
        return batch
