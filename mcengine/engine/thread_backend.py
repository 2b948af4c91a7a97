"""The joblib backend on which tasks run by default: daemon threads that hand back results without polling.

joblib's own threading backend looks for a result every 10 ms, which adds up over the many short stages of
`plan` and `judge`. Its pool also leaks semaphores on Ctrl-C where processes are spawned. The standard
library's `ThreadPoolExecutor` would make Python wait at exit for a kernel that may run for minutes.
"""

import contextlib
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Self

from joblib import ParallelBackendBase

_Call = tuple[Callable[[], Any], Callable[[Future[Any]], None], Future[Any]]


class DaemonThreads(ParallelBackendBase):
    """A pool of threads that grows as needed. Use it as a context: the threads end when it is left."""

    uses_threads = supports_sharedmem = supports_return_generator = True

    def __init__(self) -> None:
        super().__init__(nesting_level=0)
        # A queue for each number of threads, so that a stage that needs fewer does not get more.
        self._queues: dict[int, queue.SimpleQueue[_Call | None]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.abort_everything()
        for count, calls in self._queues.items():
            for _thread in range(count):
                calls.put(None)
        self._queues = {}

    def effective_n_jobs(self, n_jobs: int) -> int:
        return n_jobs

    def configure(self, n_jobs: int = 1, parallel: Any = None, **_: Any) -> int:
        if n_jobs not in self._queues:
            self._queues[n_jobs] = queue.SimpleQueue()
            for _thread in range(n_jobs):
                threading.Thread(target=_serve, args=(self._queues[n_jobs],), daemon=True).start()
        self._calls = self._queues[n_jobs]
        return n_jobs

    def submit(self, func: Callable[[], Any], callback: Callable[[Future[Any]], None]) -> Future[Any]:
        future: Future[Any] = Future()
        self._calls.put((func, callback, future))
        return future

    def retrieve_result(self, out: Future[Any], timeout: float | None = None) -> Any:
        return out.result(timeout)

    def abort_everything(self, ensure_ready: bool = True) -> None:
        """Drop the calls that have not begun. A thread cannot be stopped in the middle of one."""
        for calls in self._queues.values():
            with contextlib.suppress(queue.Empty):
                while True:
                    calls.get_nowait()


def _serve(calls: "queue.SimpleQueue[_Call | None]") -> None:
    while call := calls.get():
        function, callback, future = call
        try:
            result = function()
            # joblib must count the call as done before it sees the result, or it would sleep and look again.
            callback(future)
        except BaseException as error:
            future.set_exception(error)
        else:
            future.set_result(result)
