"""Running pieces of work in parallel, and putting their results together in order."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import joblib
import numpy as np

from mcengine._types import Floats
from mcengine.engine.blocks import Source
from mcengine.engine.checkpoints import Checkpoints
from mcengine.engine.cluster import Cluster
from mcengine.engine.progress import Progress
from mcengine.engine.tally import Tally
from mcengine.engine.tasks import Job, Piece, Result, cut_into_tasks, run_task, sample_cost
from mcengine.sums.statistic import Statistic

# The shortest and longest task, in nanoseconds: long enough to hide the cost of handing it out, and short
# enough for the progress bar and the checkpoints.
LOCAL_TASK = (5e6, 1e8)
CLUSTER_TASK = (5e7, 1e9)
_TASKS_PER_WORKER = 10
# A block takes up to 24 bytes a variate, so this holds all threads to about 4 GB at a huge n.
_MOST_VARIATES_AT_ONCE = 160_000_000


class Engine:
    """The workers of one command, used as a context: local threads, or the cluster at `scheduler`."""

    def __init__(
        self, workers: int | None = None, scheduler: Any = None, checkpoints: Path | None = None
    ) -> None:
        self._workers: int = workers or joblib.cpu_count()
        self._cluster = Cluster(scheduler) if scheduler is not None else None
        self.checkpoints = Checkpoints(checkpoints)
        self._pools: dict[int, joblib.Parallel] = {}
        self.progress = Progress()
        # The number of values of statistics.
        self.computed = 0

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            for part in (self.checkpoints, self._cluster, self.progress):
                if part is not None:
                    stack.enter_context(part)
            self._open = stack.pop_all()
        return self

    def __exit__(self, *exception: Any) -> None:
        self._open.__exit__(*exception)

    @property
    def workers(self) -> int:
        return (self._cluster and self._cluster.threads) or self._workers

    @property
    def reused(self) -> int:
        """The number of values that the checkpoints of earlier runs supplied."""
        return self.checkpoints.inherited

    def values(self, source: Source, statistics: Sequence[Statistic], replications: int) -> Floats:
        """Every value of sign · statistic, a row a statistic."""
        return self.values_of_each([(source, statistics)], replications)[0]

    def values_of_each(
        self, runs: Sequence[tuple[Source, Sequence[Statistic]]], replications: int
    ) -> list[Floats]:
        """As `values` for several sources, whose work is shared out together."""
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
            tally = self.checkpoints.load(keys[job], job.windows)
            saved += tally.total
            if tally.total == job.stop - job.start:
                yield job, tally
                continue
            tallies[job] = tally
            sharing.setdefault((job.source.identity, job.start + tally.total, job.stop), []).append(job)

        pieces, owners = [], {}
        for (_, start, stop), group in sharing.items():
            source, statistics = group[0].source, [job.statistic for job in group]
            windows = [job.windows for job in group]
            pieces.append(Piece(source, statistics, windows, start, stop, sample_cost(source, statistics)))
            owners[id(statistics)] = group
        if saved:
            self.progress.skip(_cost_of(jobs) - sum(piece.cost for piece in pieces))
        for piece, result in self._run(pieces):
            for job, part in zip(owners[id(piece.statistics)], result, strict=True):
                tallies[job].add(part)
                self.computed += part.total
                self.checkpoints.save(keys[job], tallies[job])
                if piece.stop == job.stop:
                    yield job, tallies.pop(job)

    def _run(self, pieces: list[Piece]) -> Iterator[tuple[Piece, Result]]:
        total = sum(piece.cost for piece in pieces)
        shortest, longest = CLUSTER_TASK if self._cluster else LOCAL_TASK
        share = total / (self.workers * _TASKS_PER_WORKER) if self.workers > 1 else longest
        cost = min(max(share, shortest), longest)
        self.progress.expect(total)
        largest = max((piece.source.block * piece.source.n for piece in pieces), default=1)
        threads = min(self._workers, _MOST_VARIATES_AT_ONCE // largest) if total > 2 * shortest else 1
        results = self._map(cut_into_tasks(pieces, cost), threads)
        for task, result in zip(cut_into_tasks(pieces, cost), results, strict=True):
            yield from zip(task, result, strict=True)
            self.progress.advance(sum(piece.cost for piece in task))

    def _map(self, tasks: Iterable[list[Piece]], threads: int) -> Iterator[list[Result]]:
        if self._cluster:
            return self._cluster.map(tasks)
        if threads == 1:
            return map(run_task, tasks)
        if threads not in self._pools:
            # Kernels release the GIL, so threads run in parallel, with nothing to start or to copy.
            pool = joblib.Parallel(threads, backend="threading", return_as="generator", batch_size=1)
            self._pools[threads] = self._open.enter_context(pool)
        return iter(self._pools[threads](joblib.delayed(run_task)(task) for task in tasks))


def _cost_of(jobs: Sequence[Job]) -> float:
    """What the jobs would take with no checkpoint."""
    sharing: dict[tuple[Source, int, int], list[Statistic]] = {}
    for job in jobs:
        sharing.setdefault((job.source, job.start, job.stop), []).append(job.statistic)
    return sum((stop - start) * sample_cost(source, each) for (source, start, stop), each in sharing.items())
