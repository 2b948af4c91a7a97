"""The sources of samples: a lifetime law, the bootstrap of an observed sample, or a subset of either."""

import math
from typing import Literal, NamedTuple

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.engine.blocks import Source
from mcengine.kernels.censored_draws import (
    BootstrapModel,
    CensoringRule,
    censor,
    resample,
    withdraw_at_random,
)
from mcengine.kernels.draws import fill_progressive_exponential
from mcengine.kernels.simd import LANES, aligned
from mcengine.kernels.streaming import Recipe
from mcengine.kernels.transforms import IDENTITY, transform
from mcengine.laws.base import Law
from mcengine.laws.censoring import Scheme, name_of
from mcengine.laws.families import EXPONENTIAL
from mcengine.laws.stream import Stream
from mcengine.sums.sample import Sample

# The role keeps a run under an alternative independent of the null run, even if the laws are the same.
Role = Literal["null", "alternative"]


class LawSource(Source):
    """Samples of size n from a lifetime law, censored by `scheme` if there is one."""

    def __init__(
        self, n: int, seed: int, scheme: Scheme | None = None, law: Law = EXPONENTIAL, role: Role = "null"
    ) -> None:
        super().__init__(n, seed, f"{role}|{name_of(scheme)}|{law.name}")
        self.law, self.scheme, self.censored = law, scheme, scheme is not None
        self.is_smooth = law.is_smooth
        rule = scheme.censoring_for(law, n) if scheme else None
        self._censoring = rule if isinstance(rule, CensoringRule) else None
        self.failure_ranks = None if isinstance(rule, CensoringRule) else rule
        self.cost = n * (law.cost + (5.0 if scheme else 0.0))
        self.deaths = scheme.expected_failures(n) if scheme else n

    @property
    def recipe(self) -> Recipe | None:
        if self.law.transform is None:
            return None
        return Recipe(self.law.transform, self._censoring, progressive=self.failure_ranks)

    def fill(self, block: int, tiles: Floats, events: Floats | None) -> None:
        stream = self.stream(block)
        if self.failure_ranks is not None and events is not None:
            self._fill_progressively(stream, tiles, events, self.failure_ranks)
            return
        self.law.fill(stream, tiles)
        if self._censoring is not None and events is not None:
            censor(stream.censoring_lanes, tiles, events, self._censoring)

    def _fill_progressively(self, stream: Stream, tiles: Floats, events: Floats, ranks: Integers) -> None:
        if self.law.transform is None:
            self.law.fill(stream, tiles)
            withdraw_at_random(stream.censoring_lanes, tiles, events, ranks)
            return
        fill_progressive_exponential(stream.lanes, tiles, events, ranks)
        if self.law.transform is not IDENTITY:
            transform(tiles, *self.law.transform)


class RoundingModel(NamedTuple):
    """How failure times were rounded: into unit intervals that start at k - `offset`, or at 0.

    `rate` is the constant failure rate fitted to the rounded data.
    """

    offset: float
    rate: float


class BootstrapSource(Source):
    """The conditional bootstrap (Davison and Hinkley 1997, section 3.5) under the exponential null.

    Lifetimes are exponential with the fitted mean. A censored unit keeps its censoring time. A unit that
    failed draws a censoring time from the reverse Kaplan-Meier estimate, conditional on exceeding its own
    failure time; the estimate's leftover mass is at infinity. With `intervals`, each failure is then moved to
    the middle of its rounding interval. All times are those of the sample multiplied by `scale`, a power of
    two.
    """

    def __init__(self, sample: Sample, seed: int, intervals: RoundingModel | None = None) -> None:
        super().__init__(sample.n, seed, "bootstrap")
        self.censored, self.deaths = sample.censored, sample.events
        if intervals:
            self.distinct = len(np.unique(sample.times[sample.event]))
        self.cost = sample.n * (6.0 + 0.3 * math.log2(sample.n) ** 2)
        own, censored = sample.times_near_one(), ~sample.event
        self.scale = float(own[-1] / sample.times[-1])
        uncensored = np.cumprod(1.0 - censored / np.arange(sample.n, 0, -1))
        levels = np.append(uncensored[censored], -1.0)
        # Levels are at least 1/n apart, so 2n buckets hold one each at most.
        tops = np.arange(1, 2 * sample.n + 2) / (2 * sample.n)
        self._fit = BootstrapModel(
            mean=self.scale / intervals.rate if intervals else float(own.sum()) / sample.events,
            observed=own,
            survival_at_failure=np.where(censored, 0.0, uncensored),
            levels=levels,
            times=np.append(own[censored], np.inf),
            guide=np.searchsorted(-levels, -tops, side="right").astype(np.uint32),
            step=self.scale if intervals else 0.0,
            offset=intervals.offset if intervals else 0.0,
        )

    @property
    def recipe(self) -> Recipe:
        return Recipe(bootstrap=self._fit)

    def fill(self, block: int, tiles: Floats, events: Floats | None) -> None:
        stream, events = self.stream(block), aligned(*tiles.shape) if events is None else events
        resample(stream.lanes, stream.censoring_lanes, tiles, events, self._fit)


class ChosenSource(Source):
    """A subset of the replications of `whole`: those with these `numbers`, in increasing order."""

    recipe = None

    def __init__(self, whole: Source, numbers: Integers) -> None:
        super().__init__(whole.n, whole.seed, f"chosen|{whole.identity}")
        self._whole, self._numbers = whole, numbers
        self.censored, self.deaths, self.block = whole.censored, whole.deaths, self.grain
        self.cost = whole.cost * whole.block * len(np.unique(numbers // whole.block)) / len(numbers)

    def fill(self, block: int, tiles: Floats, events: Floats | None) -> None:
        numbers = self._numbers[block * self.block :][: len(tiles) * LANES]
        blocks, lanes = np.divmod(numbers, self._whole.block)
        buffer = aligned(int(lanes.max()) // LANES + 1, self.n, LANES)
        for number, first, count in zip(
            *np.unique(blocks, return_index=True, return_counts=True), strict=True
        ):
            own = lanes[first : first + count]
            self._whole.draw(int(number), buffer[: own[-1] // LANES + 1]).copy_to(
                tiles, events, own, int(first)
            )
