"""The driver: it cuts work into tasks, hands them to an executor, and adds up their results in order."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import numpy as np

from mcengine._util.types import Floats, SchedulerLike
from mcengine.engine.blocks import Source
from mcengine.engine.checkpoints import Checkpoints
from mcengine.engine.costs import clocked_costs, remembered_costs, sample_cost, screened_cost
from mcengine.engine.placement import Placement
from mcengine.engine.progress import Progress
from mcengine.engine.screening import keeps_all
from mcengine.engine.tally import Tally
from mcengine.engine.tasks import Job, Piece, Result, cut_into_tasks, reuse_freed_memory
from mcengine.sums.statistic import Statistic


class Engine:
    """The workers, checkpoints and progress bar of one command. Use it as a context."""

    def __init__(
        self, workers: int | None = None, scheduler: SchedulerLike = None, checkpoints: Path | None = None
    ) -> None:
        self._placement = Placement(workers, scheduler)
        self.checkpoints = Checkpoints(checkpoints)
        self.progress = Progress()
        # Whether tallies are `plain` pieces, and whether tasks run one by one. Neither changes a result.
        self.plain = self.in_order = False
        # The number of replicates simulated so far, over all statistics.
        self.computed = 0

    def __enter__(self) -> Self:
        reuse_freed_memory()
        with ExitStack() as stack:
            for part in (self.checkpoints, self._placement, self.progress):
                stack.enter_context(part)
            self._open = stack.pop_all()
        return self

    def __exit__(self, *exception: Any) -> None:
        self._open.__exit__(*exception)

    @property
    def workers(self) -> int:
        """The number of tasks that can run at once."""
        return self._placement.workers

    @property
    def reused(self) -> int:
        """The number of values that the checkpoints of earlier runs supplied."""
        return self.checkpoints.inherited

    def values(self, source: Source, statistics: Sequence[Statistic], replications: int) -> Floats:
        """Every replicate of sign · statistic, with a row for each statistic."""
        return self.values_of_each([(source, statistics)], replications)[0]

    def values_of_each(
        self, runs: Sequence[tuple[Source, Sequence[Statistic]]], replications: int
    ) -> list[Floats]:
        """`values` for each of several sources, whose work is shared out together."""
        with clocked_costs():
            wholes = [
                Piece(source, list(statistics), None, 0, replications, sample_cost(source, statistics))
                for source, statistics in runs
            ]
        values = {id(whole.statistics): np.empty((len(whole.statistics), replications)) for whole in wholes}
        for piece, result in self._run(wholes):
            values[id(piece.statistics)][:, piece.start : piece.stop] = result
        return list(values.values())

    def tallies(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Tally]]:
        """Each job with its tally, as it is finished. Jobs on the same samples share them."""
        keys = self.checkpoints.keys(jobs)
        tallies: dict[Job, Tally] = {}
        sharing: dict[tuple[str, int, int], list[Job]] = {}
        saved = 0
        for job in jobs:
            tally = self.checkpoints.load(keys[job], job.source.new_tally(job.windows))
            saved += tally.total
            if tally.total == job.stop - job.start:
                yield job, tally
                continue
            tallies[job] = tally
            sharing.setdefault((job.source.identity, job.start + tally.total, job.stop), []).append(job)

        pieces, owners = [], {}
        with remembered_costs():
            for (_, start, stop), group in sharing.items():
                source, statistics = group[0].source, [job.statistic for job in group]
                windows = [job.windows for job in group]
                pieces.append(Piece(source, statistics, windows, start, stop, _cost_each(group), self.plain))
                owners[id(statistics)] = group
        if saved:
            self.progress.skip(_cost_of(jobs) - sum(piece.cost for piece in pieces))
        for piece, result in self._run(pieces):
            for job, part in zip(owners[id(piece.statistics)], result, strict=True):
                tallies[job].add(part)
                self.computed += part.total
                self.checkpoints.save(keys[job], tallies[job])
                if piece.stop == job.stop:
                    self.checkpoints.write_early(keys[job])
                    yield job, tallies.pop(job)

    def _run(self, pieces: list[Piece]) -> Iterator[tuple[Piece, Result]]:
        """The parts that the pieces are cut into, each with its result, in order."""
        if not pieces:
            return
        self.progress.expect(sum(piece.cost for piece in pieces))
        executor = self._placement.executor_for(pieces, self.progress.left, one_by_one=self.in_order)

        def length(left: float) -> float:
            """Tasks shorten towards the end, so that the workers finish together."""
            shortest, longest = executor.task_costs
            if executor.workers == 1:
                return longest
            return min(max(left / (2 * max(executor.workers, 1)), shortest), longest)

        for task, results in executor.map(cut_into_tasks(pieces, length)):
            yield from zip(task, results, strict=True)
            self.progress.advance(sum(piece.cost for piece in task))


def _cost_each(jobs: list[Job]) -> float:
    """The cost of one replication, for jobs on the same samples."""
    cost = sample_cost if any(keeps_all(job.windows) for job in jobs) else screened_cost
    with clocked_costs():
        return cost(jobs[0].source, [job.statistic for job in jobs])


def _cost_of(jobs: Sequence[Job]) -> float:
    """The cost of the jobs if there were no checkpoints."""
    sharing: dict[tuple[Source, int, int], list[Job]] = {}
    for job in jobs:
        sharing.setdefault((job.source, job.start, job.stop), []).append(job)
    return sum((stop - start) * _cost_each(group) for (_, start, stop), group in sharing.items())
