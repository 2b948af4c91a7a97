"""The work that one worker does at a time, and how a request is cut into it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from mcengine._util.types import Floats
from mcengine.engine.blocks import MOST_STORED_VARIATES, Source
from mcengine.engine.screening import Screen, ThinMarginError, screens_for
from mcengine.engine.tally import Tally
from mcengine.kernels.simd import LANES, aligned
from mcengine.sums.batch import Batch
from mcengine.sums.statistic import Statistic
from mcengine.sums.streaming import Plan, Streamer

# A tally for each statistic, or a row of values for each.
Result = Any
# Python's own steps hold the GIL, so a round of them serves this many nanoseconds of samples, if they fit.
_ROUND = 1e8
# A streamed sample leaves only its sums, and twice as much if it has bounds.
_MOST_STREAMED = 2**18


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
    # Whether to store every sample and compute every value, which takes the fewest kernels.
    plain: bool = False
    # Those that bounds have failed. The parts that a piece is cut into share this.
    unscreened: set[Statistic] = field(default_factory=set)

    @property
    def cost(self) -> float:
        return (self.stop - self.start) * self.cost_each

    @property
    def holds_gil(self) -> bool:
        return any(each.holds_gil for each in self.statistics)

    def run(self) -> Result:
        if self.windows is None:
            return np.concatenate([np.array(values) for values in self._extremities([])], axis=1)
        screens = [] if self.plain else screens_for(self.source, self.statistics, self.windows)
        screens = [each for each in screens if self.unscreened.isdisjoint(each.statistics)]
        try:
            return self._tallies(self.windows, screens)
        except ThinMarginError:
            self.unscreened.update(self.statistics)
            return self._tallies(self.windows, [])
        finally:
            self.unscreened.update(
                each for screen in screens if screen.is_loose for each in screen.statistics
            )

    def _tallies(self, windows: Sequence[Floats], screens: list[Screen]) -> list[Tally]:
        tallies = [Tally.empty(each) for each in windows]
        for values in self._extremities(screens):
            for tally, each in zip(tallies, values, strict=True):
                tally.observe(each, may_be_undefined=self.source.censored)
        for tally in tallies:
            tally.kept()  # Merges repeats before they travel.
        return tallies

    def _extremities(self, screens: list[Screen]) -> Iterator[list[Floats]]:
        source = self.source
        recipe = None if self.plain else source.recipe
        screened = {each for screen in screens for each in screen.statistics}
        if recipe and (
            plan := Plan.of(self.statistics, source.n, censored=source.censored, screened=screened)
        ):
            return self._streamed(Streamer(plan, recipe, source.block, source.grain), screens)
        return self._stored(screens)

    def _rounds(self, most: int) -> Iterator[tuple[int, int]]:
        """Runs of whole blocks, of `most` samples at most. The first may start before the piece does."""
        block = self.source.block
        step = max(int(min(_ROUND / self.cost_each, most)) // block, 1) * block
        for start in range(self.start // block * block, self.stop, step):
            yield start, min(start + step, self.stop)

    def _streamed(self, streamer: Streamer, screens: list[Screen]) -> Iterator[list[Floats]]:
        source = self.source
        for start, stop in self._rounds(_MOST_STREAMED // 2 if screens else _MOST_STREAMED):
            seeds = source.seed_words(start // source.block, -(-stop // source.block))
            batch = streamer.batch(seeds, stop - start, partial(_redrawn, source, start))
            skipped = max(self.start - start, 0)
            values = {each: row for screen in screens for each, row in screen.values(batch, skipped).items()}
            yield [
                (values[each] if each in values else each.extremity(batch))[skipped:]
                for each in self.statistics
            ]

    def _stored(self, screens: list[Screen]) -> Iterator[list[Floats]]:
        source = self.source
        # A dear sum can leave a cheaper one behind.
        dearest_first = sorted(self.statistics, key=lambda each: -each.cost(source.n))
        room = None
        for start, stop in self._rounds(MOST_STORED_VARIATES // source.n):
            tiles = -(-(stop - start) // LANES)
            room = aligned(tiles, source.n, LANES) if room is None else room[:tiles]
            first, skipped = divmod(max(self.start - start, 0), source.grain)
            batch = source.draw(start // source.block, room).part(first * source.grain, stop - start)
            values: dict[Statistic, Floats] = {}
            for screen in screens:
                values |= {} if screen.is_loose else screen.values(batch, skipped)
            values |= {
                each: _extremity(each, batch, source.grain) for each in dearest_first if each not in values
            }
            yield [values[each][skipped:] for each in self.statistics]


def _redrawn(source: Source, start: int, offset: int) -> Floats:
    """The sample of a replication that was not stored, to show in an error."""
    block, lane = divmod(start + offset, source.block)
    return source.draw(block, aligned(lane // LANES + 1, source.n, LANES)).sample(lane)


def _extremity(statistic: Statistic, batch: Batch, grain: int) -> Floats:
    if not statistic.needs_fixed_batches:
        return statistic.extremity(batch)
    parts = (batch.part(start, min(start + grain, batch.count)) for start in range(0, batch.count, grain))
    return np.concatenate([statistic.extremity(part) for part in parts])


def run_task(pieces: list[Piece]) -> list[Result]:
    return [piece.run() for piece in pieces]


def cut_into_tasks(pieces: Sequence[Piece], length: Callable[[float], float]) -> Iterator[list[Piece]]:
    """Split long pieces and bundle short ones, in order. `length` gives a task's cost from the cost left."""
    task: list[Piece] = []
    left, filled = sum(piece.cost for piece in pieces), 0.0
    for piece in pieces:
        source, start = piece.source, piece.start
        # Part of a block costs the draws of what comes before it, so whole blocks are preferred.
        draws_matter = source.cost * 10 > piece.cost_each
        while start < piece.stop:
            size = int(length(left) / piece.cost_each)
            unit = source.block if size >= source.block or draws_matter else source.grain
            stop = min((start // unit + max(size // unit, 1)) * unit, piece.stop)
            task.append(replace(piece, start=start, stop=stop))
            filled, start = filled + task[-1].cost, stop
            if filled >= length(left) / 2:
                yield task
                task, left, filled = [], left - filled, 0.0
    if task:
        yield task
