"""The work that one worker does at a time, and how a request is cut into it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from mcengine._util import workers
from mcengine._util.types import Floats
from mcengine.engine.blocks import MOST_STORED_VARIATES, Source
from mcengine.engine.screening import Screen, ThinMarginError, screens_for
from mcengine.engine.tally import Tally
from mcengine.kernels.simd import LANES, aligned
from mcengine.sums.batch import Batch
from mcengine.sums.statistic import Statistic
from mcengine.sums.streaming import Streamer, StreamPlan

# A tally for each statistic, or a row of values for each.
Result = Any
# The values of each statistic on some samples, and the strata of those samples if they have any.
_Round = tuple[list[Floats], Floats | None]
# Python code holds the GIL, so each pass through it handles up to this many nanoseconds of samples.
_ROUND = 1e8
# The most samples that are streamed in one pass. Bounds double the memory that their sums take.
_MOST_STREAMED = 2**18


@dataclass(frozen=True, eq=False)
class Job:
    """A request for the tally of one statistic on the replications start…stop-1 of a source."""

    source: Source
    statistic: Statistic
    windows: Floats
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class Piece:
    """Several statistics to compute on the same replications, start…stop-1, of a source.

    Running it gives a tally for each statistic and its `windows`. If `windows` is None, it gives every value
    instead. `cost_each` is the cost of one replication in nanoseconds. A task is a list of pieces.
    """

    source: Source
    statistics: Sequence[Statistic]
    windows: Sequence[Floats] | None
    start: int
    stop: int
    cost_each: float
    # Whether to store every sample and compute every value, which needs the fewest kernels compiled.
    plain: bool = False
    # The statistics for which screening has failed. All the parts of a piece share this set.
    unscreened: set[Statistic] = field(default_factory=set)

    @property
    def cost(self) -> float:
        return (self.stop - self.start) * self.cost_each

    @property
    def gil_share(self) -> float:
        """Roughly the proportion of its time for which it holds the GIL, from measurements at n = 50.

        Python's own work for each sample is fixed, so its share falls as the kernels' work grows.
        """
        if any(each.holds_gil for each in self.statistics):
            return 1.0
        n, count = self.source.n, len(self.statistics)
        if self.source.recipe and all(each.sums(n) for each in self.statistics):
            return min(0.04, 10.0 * count / self.cost_each)
        return min(0.1, 0.5 * n * count / self.cost_each)

    def run(self) -> Result:
        if self.windows is None:
            return np.concatenate([np.array(values) for values, _ in self._extremities([])], axis=1)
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
        tallies = [self.source.new_tally(each) for each in windows]
        for values, strata in self._extremities(screens):
            for tally, each in zip(tallies, values, strict=True):
                tally.observe(each, may_be_undefined=self.source.censored, strata=strata)
        for tally in tallies:
            tally.kept()  # Merges repeats before they travel.
        return tallies

    def _extremities(self, screens: list[Screen]) -> Iterator[_Round]:
        """The values of sign · statistic, one round of blocks at a time, streamed where possible."""
        source = self.source
        recipe = None if self.plain else source.recipe
        screened = {each for screen in screens for each in screen.statistics}
        if recipe and (
            plan := StreamPlan.of(self.statistics, source.n, censored=source.censored, screened=screened)
        ):
            return self._streamed(Streamer(plan, recipe, source.block, source.grain), screens)
        return self._stored(screens)

    def _rounds(self, most: int) -> Iterator[tuple[int, int]]:
        """The ranges of replications that are drawn together: whole blocks, up to `most` samples.

        The first range may start before the piece does.
        """
        block = self.source.block
        step = max(int(min(_ROUND / self.cost_each, most)) // block, 1) * block
        for start in range(self.start // block * block, self.stop, step):
            yield start, min(start + step, self.stop)

    def _streamed(self, streamer: Streamer, screens: list[Screen]) -> Iterator[_Round]:
        source = self.source
        for start, stop in self._rounds(_MOST_STREAMED // 2 if screens else _MOST_STREAMED):
            seeds = source.seed_words(start // source.block, -(-stop // source.block))
            batch = streamer.batch(seeds, stop - start, partial(_redrawn, source, start))
            skipped = max(self.start - start, 0)
            values = {each: row for screen in screens for each, row in screen.values(batch, skipped).items()}
            values |= {each: each.extremity(batch) for each in self.statistics if each not in values}
            yield [values[each][skipped:] for each in self.statistics], _strata(batch, skipped, stop - start)

    def _stored(self, screens: list[Screen]) -> Iterator[_Round]:
        source = self.source
        # Computing a costly sum can give a cheaper one for free.
        costliest_first = sorted(self.statistics, key=lambda each: -each.cost(source.n))
        buffer = None
        # A worker process shares no GIL, so it takes one block at a time, which stays in the cache.
        most = source.block if workers.is_worker else MOST_STORED_VARIATES // source.n
        for start, stop in self._rounds(most):
            tiles = -(-(stop - start) // LANES)
            buffer = aligned(tiles, source.n, LANES) if buffer is None else buffer[:tiles]
            first, skipped = divmod(max(self.start - start, 0), source.grain)
            drawn = source.draw(start // source.block, buffer)
            batch = drawn.part(first * source.grain, stop - start)
            values: dict[Statistic, Floats] = {}
            for screen in screens:
                if not screen.is_loose:
                    values |= screen.values(batch, skipped)
            values |= {
                each: _extremity(each, batch, source.grain) for each in costliest_first if each not in values
            }
            strata = _strata(drawn, first * source.grain + skipped, stop - start)
            yield [values[each][skipped:] for each in self.statistics], strata


def _strata(batch: Batch, start: int, stop: int) -> Floats | None:
    return None if batch.strata is None else batch.strata[start:stop]


def _redrawn(source: Source, start: int, offset: int) -> Floats:
    """Draw again a sample that was streamed and not stored, to show it in an error message."""
    block, lane = divmod(start + offset, source.block)
    return source.draw(block, aligned(lane // LANES + 1, source.n, LANES)).sample(lane)


def _extremity(statistic: Statistic, batch: Batch, grain: int) -> Floats:
    if not statistic.needs_fixed_batches:
        return statistic.extremity(batch)
    parts = (batch.part(start, min(start + grain, batch.count)) for start in range(0, batch.count, grain))
    return np.concatenate([statistic.extremity(part) for part in parts])


Task = list[Piece]
# A task, and the result of each of its pieces.
Finished = tuple[Task, list[Result]]


def run_task(task: Task) -> list[Result]:
    return [piece.run() for piece in task]


def reuse_freed_memory() -> None:
    """Make glibc keep the pages of freed arrays, in place of asking the system for each new one.

    It does that for all arrays smaller than the largest that it has freed so far.
    """
    np.empty(2**24, np.uint8)


def cut_into_tasks(pieces: Sequence[Piece], length: Callable[[float], float]) -> Iterator[Task]:
    """Split long pieces and bundle short ones into tasks, keeping their order.

    `length` gives the wanted cost of a task from the cost of all the work that is left.
    """
    task: Task = []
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
