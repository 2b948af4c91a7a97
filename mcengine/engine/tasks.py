"""The work that one worker does at a time, and how a request is cut into it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mcengine._types import Floats
from mcengine.engine.blocks import Source
from mcengine.engine.tally import Tally
from mcengine.kernels.simd import LANES, aligned
from mcengine.sums.batch import Batch
from mcengine.sums.statistic import Statistic
from mcengine.sums.streaming import Plan, Streamer

# A tally for each statistic, or a row of values for each.
Result = Any
# Samples in one call: enough to make Python's share small, and few enough for their sums to stay in cache.
_STREAMED_AT_ONCE = 2**15


@dataclass(frozen=True, eq=False)
class Job:
    """A tally of one statistic on the replications start…stop-1 of a source."""

    source: Source
    statistic: Statistic
    windows: Floats
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class Piece:
    """Statistics on the replications start…stop-1 of a source, and what to return.

    That is a tally for each statistic and its `windows`; without those, every value.
    """

    source: Source
    statistics: Sequence[Statistic]
    windows: Sequence[Floats] | None
    start: int
    stop: int
    cost_each: float

    @property
    def cost(self) -> float:
        return (self.stop - self.start) * self.cost_each

    def run(self) -> Result:
        if self.windows is None:
            return np.concatenate([np.array(values) for values in self._extremities()], axis=1)
        tallies = [Tally.empty(windows) for windows in self.windows]
        for values in self._extremities():
            for tally, each in zip(tallies, values, strict=True):
                tally.observe(each, may_be_undefined=self.source.censored)
        for tally in tallies:
            tally.kept()  # Merges repeats before they travel.
        return tallies

    def _extremities(self) -> Iterator[list[Floats]]:
        source = self.source
        recipe = source.recipe
        if recipe and (plan := Plan.of(self.statistics, source.n, censored=source.censored)):
            return self._streamed(Streamer(plan, recipe, source.block, source.grain))
        return self._stored()

    def _streamed(self, streamer: Streamer) -> Iterator[list[Floats]]:
        source = self.source
        step = max(_STREAMED_AT_ONCE // source.block, 1) * source.block
        for start in range(self.start // source.block * source.block, self.stop, step):
            stop = min(start + step, self.stop)
            streams = map(source.stream, _blocks(source, start, stop))
            batch = streamer.batch(streams, stop - start, partial(_redrawn, source, start))
            yield [each.extremity(batch)[max(self.start - start, 0) :] for each in self.statistics]

    def _stored(self) -> Iterator[list[Floats]]:
        source = self.source
        # A dear sum can leave a cheaper one behind.
        dearest_first = sorted(self.statistics, key=lambda each: -each.cost(source.n))
        room = aligned(-(-min(source.block, self.stop) // LANES), source.n, LANES)
        for block in _blocks(source, self.start, self.stop):
            start = max(self.start - block * source.block, 0)
            stop = min(self.stop - block * source.block, source.block)
            skipped = start % source.grain
            batch = source.draw(block, room[: -(-stop // LANES)]).part(start - skipped, stop)
            values = {each: _extremity(each, batch, source.grain)[skipped:] for each in dearest_first}
            yield [values[each] for each in self.statistics]


def _blocks(source: Source, start: int, stop: int) -> range:
    return range(start // source.block, -(-stop // source.block))


def _redrawn(source: Source, start: int, offset: int) -> Floats:
    """The sample of a replication that was not stored, to show in an error."""
    block, lane = divmod(start + offset, source.block)
    return source.draw(block, aligned(lane // LANES + 1, source.n, LANES)).sample(lane)


def _extremity(statistic: Statistic, batch: Batch, grain: int) -> Floats:
    if not statistic.needs_fixed_batches:
        return statistic.extremity(batch)
    parts = (batch.part(start, min(start + grain, batch.count)) for start in range(0, batch.count, grain))
    return np.concatenate([statistic.extremity(part) for part in parts])


def sample_cost(source: Source, statistics: Iterable[Statistic]) -> float:
    """Roughly the nanoseconds that a replication takes. Statistics that share a sum pay for it once."""
    # The dear sums run over the deaths alone, and only pass by the other times.
    deaths = max(round(source.deaths), 2)
    costs = {each.shares or id(each): each.cost(deaths) + source.n - deaths for each in statistics}
    return source.cost + sum(costs.values())


def run_task(pieces: list[Piece]) -> list[Result]:
    return [piece.run() for piece in pieces]


def cut_into_tasks(pieces: Iterable[Piece], cost: float) -> Iterator[list[Piece]]:
    """Split long pieces and bundle short ones, so that each task costs about `cost`. Order is kept."""
    task: list[Piece] = []
    filled = 0.0
    for piece in pieces:
        size, source, start = int(cost / piece.cost_each), piece.source, piece.start
        # Part of a block costs the draws of what comes before it, so whole blocks are preferred.
        draws_matter = source.cost * 10 > piece.cost_each
        unit = source.block if size >= source.block or draws_matter else source.grain
        step = max(size // unit, 1) * unit
        while start < piece.stop:
            stop = min(start // unit * unit + step, piece.stop)
            task.append(replace(piece, start=start, stop=stop))
            filled, start = filled + task[-1].cost, stop
            if filled >= cost / 2:
                yield task
                task, filled = [], 0.0
    if task:
        yield task
