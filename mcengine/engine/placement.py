"""Deciding where tasks run: in the calling thread, on threads, in processes, or on a cluster.

A `scheduler` decides it, and so does a backend set with `joblib.parallel_config`. Otherwise tasks run on
threads, and move to processes when the threads would queue for the GIL for longer than processes take to
start. That choice rests on a rough model, but it can change only the speed.
"""

import contextlib
import math
import multiprocessing
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, Self

from mcengine._util.machine import available_memory, has_gil, usable_cores
from mcengine._util.types import SchedulerLike
from mcengine._util.workers import can_start_processes
from mcengine.engine.executors import CallingThread, Executor, Threads
from mcengine.engine.processes import Processes
from mcengine.engine.tasks import Finished, Piece, Task

# All times are in nanoseconds. Less work than this is not worth sharing out.
SHARED_WORK = 4e6
# The time to import joblib, to start loky's workers, and to collect one stage's last result from them.
_JOBLIB_IMPORT, PROCESS_START, _STAGE_DELAY = 1e8, 1.2e9, 2e7
# The memory of a worker process before it draws any sample, and the most that one stored lifetime takes.
_PROCESS_BYTES, _LIFETIME_BYTES = 250e6, 24
# All threads together are held to this much memory for samples, which matters only at a huge n.
_THREAD_BYTES = 3.84e9
# A source or a function with more data than this would spend its time on the way to a process.
_LARGEST_PARCEL = 5_000_000


class Placement:
    """The executors of one engine, used as a context. `workers` is None unless the user gave a number."""

    def __init__(self, workers: int | None, scheduler: SchedulerLike) -> None:
        self._backend, n_jobs = _joblib_settings()
        self._workers = workers
        if workers is None and self._backend is not None:
            is_nested = self._backend.nesting_level and n_jobs is None
            self._workers = 1 if is_nested else self._backend.effective_n_jobs(n_jobs or -1)
        elif workers is None and n_jobs:
            self._workers = n_jobs if n_jobs > 0 else max(usable_cores() + 1 + n_jobs, 1)
        self._cluster = None
        if scheduler is not None:
            from mcengine.engine.cluster import Cluster

            self._cluster = Cluster(scheduler)
        self._open = contextlib.ExitStack()
        self._processes: Processes | None = None
        self._are_ready = threading.Event()

    def __enter__(self) -> Self:
        if self._cluster:
            self._open.enter_context(self._cluster)
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()
        vars(self).pop("_thread_backend", None)

    @property
    def workers(self) -> int:
        """The number of tasks that can run at once."""
        if self._cluster and self._cluster.workers:
            return self._cluster.workers
        self._workers = self._workers or usable_cores()
        return self._workers

    def executor_for(
        self, pieces: Sequence[Piece], work_left: float, *, one_by_one: bool = False
    ) -> Executor:
        """Where one stage runs. `work_left` is the expected cost of this stage and all later ones."""
        if self._cluster:
            return self._cluster
        cost = sum(piece.cost for piece in pieces)
        is_short = cost < SHARED_WORK or (work_left < _JOBLIB_IMPORT and "joblib" not in sys.modules)
        if is_short or one_by_one or self.workers == 1:
            return CallingThread()
        task_bytes = _LIFETIME_BYTES * max(piece.source.block * piece.source.n for piece in pieces)
        count = min(self.workers, max(int(_THREAD_BYTES // task_bytes), 1))
        if self._backend is None or self._backend.effective_n_jobs(count) == 1:
            return self._by_default(pieces, Threads(self._thread_backend, count), work_left, task_bytes)
        if getattr(self._backend, "supports_sharedmem", False):
            return Threads(self._backend, count)
        threads = Threads(self._thread_backend, min(count, usable_cores()))
        self._processes = self._processes or Processes(self._backend, self.workers, threads, chosen=True)
        self._processes.pack(pieces)
        return self._processes

    @cached_property
    def _thread_backend(self) -> Any:
        from mcengine.engine.thread_backend import DaemonThreads

        return self._open.enter_context(DaemonThreads())

    def _by_default(
        self, pieces: Sequence[Piece], threads: Threads, work_left: float, task_bytes: float
    ) -> Executor:
        """Threads, or processes as soon as they are ready if those will be quicker."""
        # A daemonic process is a worker of some other pool, which is already using the cores.
        is_worker = multiprocessing.current_process().daemon
        if self._backend is not None or is_worker or not has_gil() or not can_start_processes():
            return threads
        cost = sum(piece.cost for piece in pieces)
        share = sum(piece.cost * piece.gil_share for piece in pieces) / cost
        if self._processes is None:
            # The first test is cheap, and spares most runs the reading of the machine's limits.
            if work_left * time_saved(share, threads.workers, threads.workers) < PROCESS_START:
                return threads
            cores = min(threads.workers, usable_cores())
            count = min(cores, int(0.8 * available_memory() // (_PROCESS_BYTES + task_bytes)))
            if count < 2 or work_left * time_saved(share, cores, count) < PROCESS_START:
                return threads
            from joblib.parallel import LokyBackend

            self._processes = Processes(LokyBackend(nesting_level=0), count, threads, chosen=False)
            if self._processes.pack(pieces) > _LARGEST_PARCEL or not self._processes.is_usable:
                return threads
            self._start(self._processes, max(pieces, key=lambda piece: piece.cost))
            return _ThreadsThenProcesses(threads, self._processes, self._are_ready)
        processes = self._processes
        is_worth_it = cost * time_saved(share, processes.workers, processes.workers) > _STAGE_DELAY
        if is_worth_it and processes.is_usable and processes.pack(pieces) <= _LARGEST_PARCEL:
            return _ThreadsThenProcesses(threads, processes, self._are_ready)
        return threads

    def _start(self, processes: Processes, piece: Piece) -> None:
        warm_up = processes.warm_up(piece)

        def start() -> None:
            with contextlib.suppress(Exception):  # If no process starts, the threads do all the work.
                warm_up()
                self._are_ready.set()

        threading.Thread(target=start, daemon=True).start()


class _ThreadsThenProcesses:
    """Runs tasks on threads while the processes start, and in the processes from then on."""

    def __init__(self, threads: Executor, processes: Executor, are_ready: threading.Event) -> None:
        self._threads, self._processes, self._are_ready = threads, processes, are_ready
        self._current = processes if are_ready.is_set() else threads

    @property
    def workers(self) -> int:
        return self._current.workers

    @property
    def task_costs(self) -> tuple[float, float]:
        return self._current.task_costs

    def map(self, tasks: Iterable[Task]) -> Iterator[Finished]:
        unsent = iter(tasks)

        def until_ready() -> Iterator[Task]:
            while not self._are_ready.is_set() and (task := next(unsent, None)):
                yield task

        yield from self._threads.map(until_ready())
        if self._are_ready.is_set():
            self._current = self._processes
            yield from self._processes.map(unsent)


def time_saved(gil_share: float, threads: int, processes: int) -> float:
    """The wall-clock time that processes save over threads, as a proportion of the processor time.

    Threads that hold the GIL for `gil_share` of their time seldom collide while threads · share is small, and
    can never be more than 1/share times as fast as one. The formula joins those two limits smoothly.
    """
    return math.hypot(1 / threads, gil_share) - 1 / processes


def _joblib_settings() -> tuple[Any, int | None]:
    """The backend and n_jobs set by `joblib.parallel_config` or by an enclosing `Parallel`, or None."""
    if "joblib" not in sys.modules:
        return None, None
    from joblib.parallel import LokyBackend, get_active_backend

    backend, n_jobs = get_active_backend()
    # loky is also what joblib reports when nothing is set, but then a preference for threads overrides it.
    if type(backend) is LokyBackend and type(get_active_backend(prefer="threads")[0]) is not LokyBackend:
        return None, n_jobs
    return backend, n_jobs
