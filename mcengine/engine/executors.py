"""Executors: the one interface through which the driver runs tasks, and its forms within this process.

processes.py and cluster.py have the executors that send tasks elsewhere. placement.py chooses among them.
"""

import itertools
import multiprocessing
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any, Protocol

from mcengine.engine.tasks import Finished, Result, Task, run_task

# The shortest and longest task on a thread, in nanoseconds: long enough to hide the cost of handing it out,
# and short enough for the progress bar and the checkpoints.
THREAD_TASK = (2e6, 1e8)
# For a backend that can only return whole lists: the number of tasks for each worker in one list.
_TASKS_IN_A_LIST = 8


class Executor(Protocol):
    """Somewhere to run tasks. No executor can change a result, since tallies add up exactly."""

    @property
    def workers(self) -> int:
        """The number of tasks that it runs at once."""

    @property
    def task_costs(self) -> tuple[float, float]:
        """The cost of the shortest and of the longest task that suit it, in nanoseconds."""

    def map(self, tasks: Iterable[Task]) -> Iterator[Finished]:
        """Each task with its results, in order. The first task that fails, in that order, raises."""


class CallingThread:
    """Runs tasks one after another in the thread that asks."""

    workers = 1

    @property
    def task_costs(self) -> tuple[float, float]:
        return THREAD_TASK

    def map(self, tasks: Iterable[Task]) -> Iterator[Finished]:
        return ((task, run_task(task)) for task in tasks)


class Threads(CallingThread):
    """Runs tasks on a joblib `backend` whose workers share this process's memory."""

    def __init__(self, backend: Any, workers: int) -> None:
        self._backend, self.workers = backend, workers

    def map(self, tasks: Iterable[Task]) -> Iterator[Finished]:
        sent: deque[Task] = deque()

        def calls() -> Iterator[tuple[Task]]:
            for task in tasks:
                sent.append(task)
                yield (task,)

        for outcome in joblib_map(_outcome_of, calls(), self._backend, self.workers):
            if isinstance(outcome, BaseException):
                raise outcome
            yield sent.popleft(), outcome


def _outcome_of(task: Task) -> list[Result] | BaseException:
    """An error is returned, so that the one reported does not depend on which worker was quickest."""
    try:
        return run_task(task)
    except BaseException as error:
        return error


class _AbandonedError(Exception):
    """The caller wants no more results."""


def joblib_map(
    function: Callable[..., Any],
    arguments: Iterator[tuple[Any, ...]],
    backend: Any,
    workers: int,
    starting: Callable[[], AbstractContextManager[None]] = nullcontext,
    **options: Any,
) -> Iterator[Any]:
    """`function` on each tuple of `arguments`, in order, through `joblib.Parallel`.

    Only two calls for each worker are sent ahead. The first are sent inside the context `starting`.
    """
    import joblib

    calls = (joblib.delayed(function)(*each) for each in arguments)
    is_lazy = backend.supports_return_generator
    had_start_method = multiprocessing.get_start_method(allow_none=True)
    # Without max_nbytes=None, large arrays would arrive read-only, and Numba would compile again for them.
    options |= {"return_as": "generator" if is_lazy else "list", "batch_size": 1, "max_nbytes": None}
    parallel = joblib.Parallel(workers, backend, **options)
    if not had_start_method:
        # Parallel fixes the start method, after which a user's own `set_start_method` would raise.
        multiprocessing.set_start_method(None, force=True)
    if not is_lazy:
        with parallel:
            while some := list(itertools.islice(calls, _TASKS_IN_A_LIST * workers)):
                yield from parallel(some)
        return
    with starting():
        results = parallel(calls)
    wait = getattr(backend, "wait_for_next_result", lambda: None)
    try:
        wait()
        for result in results:
            yield result
            wait()
    finally:
        with suppress(_AbandonedError):
            results.throw(_AbandonedError)
