"""Running pieces of work in parallel, and putting their results together in order."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from multiprocessing.pool import AsyncResult, ThreadPool
from pathlib import Path
from typing import Any, Self

import joblib
import numpy as np

from mcengine._util.types import Floats
from mcengine._util.workers import any_resting
from mcengine.engine.blocks import Source
from mcengine.engine.checkpoints import Checkpoints
from mcengine.engine.cluster import Cluster
from mcengine.engine.costs import clocked_costs, sample_cost, screened_cost
from mcengine.engine.processes import Processes
from mcengine.engine.progress import Progress
from mcengine.engine.screening import keeps_all
from mcengine.engine.tally import Tally
from mcengine.engine.tasks import Job, Piece, Result, cut_into_tasks, run_task
from mcengine.sums.statistic import Statistic

# The shortest and longest task, in nanoseconds: long enough to hide the cost of handing it out, and short
# enough for the progress bar and the checkpoints.
LOCAL_TASK = (2e6, 1e8)
CLUSTER_TASK = (5e7, 1e9)
_TASKS_AHEAD = 4
_LARGEST_REUSED = 2**24
# A process is started for each such amount of work that holds the GIL. A resting one needs a tenth of it.
WORK_FOR_A_PROCESS = 1e9
# A block takes up to 24 bytes a variate, so this holds all threads to about 4 GB at a huge n.
_MOST_VARIATES_AT_ONCE = 160_000_000

Runner = Callable[[list[Piece]], list[Result]]


class Engine:
    """The workers of one command, used as a context: local threads, or the cluster at `scheduler`."""

    def __init__(
        self, workers: int | None = None, scheduler: Any = None, checkpoints: Path | None = None
    ) -> None:
        self._workers: int = workers or joblib.cpu_count()
        self._cluster = Cluster(scheduler) if scheduler is not None else None
        self.checkpoints = Checkpoints(checkpoints)
        self._pools: dict[int, ThreadPool] = {}
        self._processes: Processes | None = None
        self.progress = Progress()
        # Whether tallies are `plain` pieces, and whether tasks run one by one. Neither changes a result.
        self.plain = self.in_order = False
        # The number of values of statistics.
        self.computed = 0

    def __enter__(self) -> Self:
        # Once glibc has freed this, it reuses smaller arrays' pages in place of asking the system for each.
        np.empty(_LARGEST_REUSED // 8)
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
                    yield job, tallies.pop(job)

    def _run(self, pieces: list[Piece]) -> Iterator[tuple[Piece, Result]]:
        total = sum(piece.cost for piece in pieces)
        shortest, longest = CLUSTER_TASK if self._cluster else LOCAL_TASK
        is_shared = total > 2 * shortest and not self.in_order
        largest = max((piece.source.block * piece.source.n for piece in pieces), default=1)
        threads = min(self._workers, _MOST_VARIATES_AT_ONCE // largest) if is_shared else 1
        sharers = self.workers if self._cluster else threads

        def length(left: float) -> float:
            """Tasks shorten towards the end, so that the workers finish together."""
            return min(max(left / (2 * sharers), shortest), longest) if sharers > 1 else longest

        self.progress.expect(total)
        tasks, again = itertools.tee(cut_into_tasks(pieces, length))
        run = self._runner(pieces, threads)
        for result, task in zip(self._map(tasks, run, threads), again, strict=True):
            yield from zip(task, result, strict=True)
            self.progress.advance(sum(piece.cost for piece in task))

    def _runner(self, pieces: list[Piece], threads: int) -> Runner:
        """Threads suffice for kernels, which release the GIL. Users' Python does not."""
        under_gil = sum(piece.cost for piece in pieces if piece.holds_gil)
        if self._cluster or threads == 1 or not under_gil:
            return run_task
        expected = self.progress.total * under_gil / sum(piece.cost for piece in pieces)
        count = min(threads, int(expected / WORK_FOR_A_PROCESS * (10 if any_resting() else 1)))
        if self._processes is None:
            if count < 2:
                return run_task
            self._processes = self._open.enter_context(Processes())
        self._processes.expect(pieces, count)
        return self._processes.run

    def _map(self, tasks: Iterable[list[Piece]], run: Runner, threads: int) -> Iterator[list[Result]]:
        """Results in order. Only a few tasks a thread are sent ahead, so memory stays flat."""
        if self._cluster or threads == 1:
            yield from self._cluster.map(tasks) if self._cluster else map(run, tasks)
            return
        if threads not in self._pools:
            # Not through joblib, which polls, and so waits up to 10 ms for each stage's last result.
            # Nor an executor, which refuses work once the program's main thread has ended.
            self._pools[threads] = self._open.enter_context(ThreadPool(threads))
        sent: deque[AsyncResult[list[Result] | BaseException]] = deque()
        for task in tasks:
            sent.append(self._pools[threads].apply_async(_caught, (run, task)))
            if len(sent) > _TASKS_AHEAD * threads:
                yield _raised(sent.popleft().get())
        while sent:
            yield _raised(sent.popleft().get())


def _caught(run: Runner, task: list[Piece]) -> list[Result] | BaseException:
    """The pool would wait for ever on a thread that a user's `sys.exit` had ended."""
    try:
        return run(task)
    except BaseException as error:
        return error


def _raised(outcome: list[Result] | BaseException) -> list[Result]:
    if isinstance(outcome, BaseException):
        raise outcome
    return outcome


def _cost_each(jobs: list[Job]) -> float:
    """That of a replication, for jobs on the same samples."""
    cost = sample_cost if any(keeps_all(job.windows) for job in jobs) else screened_cost
    with clocked_costs():
        return cost(jobs[0].source, [job.statistic for job in jobs])


def _cost_of(jobs: Sequence[Job]) -> float:
    """What the jobs would take with no checkpoint."""
    sharing: dict[tuple[Source, int, int], list[Job]] = {}
    for job in jobs:
        sharing.setdefault((job.source, job.start, job.stop), []).append(job)
    return sum((stop - start) * _cost_each(group) for (_, start, stop), group in sharing.items())
