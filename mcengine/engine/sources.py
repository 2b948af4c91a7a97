"""The two sources of samples: a law, and the bootstrap of a censored sample."""

from typing import Literal

import numpy as np

from mcengine._types import Floats
from mcengine.engine.blocks import Source
from mcengine.kernels.censoring import look_up_limits
from mcengine.kernels.draws import fill_exponential, fill_uniform
from mcengine.kernels.simd import aligned
from mcengine.kernels.transforms import Transform
from mcengine.laws.base import Law
from mcengine.laws.censoring import Scheme, censor_at, name_of
from mcengine.laws.families import EXPONENTIAL
from mcengine.statistics.batch import Batch
from mcengine.statistics.sample import Sample

# The role keeps a run under an alternative independent of the null run, even if the laws are the same.
Role = Literal["null", "alternative"]


class LawSource(Source):
    def __init__(
        self, n: int, seed: int, scheme: Scheme | None = None, law: Law = EXPONENTIAL, role: Role = "null"
    ) -> None:
        super().__init__(n, seed, f"{role}|{name_of(scheme)}|{law.name}")
        self.law, self.scheme, self.censored = law, scheme, scheme is not None
        self._scale = scheme.scale_for(law) if scheme else 0.0
        self.cost = n * (law.cost + (5.0 if scheme else 0.0))

    @property
    def transform(self) -> Transform | None:
        return None if self.scheme else self.law.transform

    def draw(self, block: int, tiles: Floats) -> Batch:
        stream = self.stream(block)
        self.law.fill(stream, tiles)
        return Batch(tiles, self.scheme.censor(tiles, self._scale, stream) if self.scheme else None)


class BootstrapSource(Source):
    """Exponential lifetimes with the fitted mean, under the censoring that the sample shows.

    A censored unit keeps its censoring time. A death draws one from the reverse Kaplan-Meier estimate
    beyond its own position, whose leftover mass is at infinity. Times are in the unit of `near_one`.
    """

    def __init__(self, sample: Sample, seed: int) -> None:
        super().__init__(sample.n, seed, "bootstrap")
        self.cost = 7.0 * sample.n
        self._own, censored = sample.near_one(), ~sample.event
        self._mean = float(self._own.sum()) / sample.events
        uncensored = np.cumprod(1.0 - censored / np.arange(sample.n, 0, -1))
        self._reach = np.where(censored, 0.0, uncensored)
        self._levels = np.append(uncensored[censored], -1.0)
        self._times = np.append(self._own[censored], np.inf)
        # Levels are at least 1/n apart, so 2n buckets hold one each at most.
        tops = np.arange(1, 2 * sample.n + 2) / (2 * sample.n)
        self._guide = np.searchsorted(-self._levels, -tops, side="right").astype(np.uint32)

    def draw(self, block: int, tiles: Floats) -> Batch:
        stream, limits = self.stream(block), aligned(*tiles.shape)
        fill_exponential(stream.lanes, tiles, self._mean)
        fill_uniform(stream.censoring_lanes, limits)
        look_up_limits(limits, self._own, self._reach, self._levels, self._times, self._guide)
        return Batch(tiles, censor_at(tiles, limits, 1.0))
