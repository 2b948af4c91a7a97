"""Worker processes. All of them come from loky, joblib's process pool, so a script needs no `__main__` guard.

This module adds what loky leaves to its callers: workers that end when their parent is killed, and that leave
Ctrl-C to the parent. joblib is imported only when a process is wanted, since most commands never need it.
"""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from typing import Any, Self, TypeVar

Returned = TypeVar("Returned")

_SECONDS_BETWEEN_CHECKS = 0.2

# Whether this process is a worker. A worker leaves to its parent the warnings that apply to both.
is_worker = False


class WorkerError(Exception):
    """A worker process could not be started, or it died."""


class CannotStartError(WorkerError):
    """No worker process can be started."""


def can_start_processes() -> bool:
    """False in a frozen application, which would launch itself again."""
    return bool(sys.executable) and not hasattr(sys, "frozen")


def prepare_worker(parent: int) -> None:
    """Run first in every worker, with the process id of its parent."""
    global is_worker
    is_worker = True
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """End this process when its parent ends. loky's workers would wait minutes for more work."""
    if sys.platform == "win32":
        import psutil

        with contextlib.suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(_SECONDS_BETWEEN_CHECKS)
    os._exit(0)


@contextlib.contextmanager
def starting_workers() -> Iterator[None]:
    """A context in which to start workers, so that Ctrl-C cannot reach one before `prepare_worker` has run.

    A new process inherits the blocked signal from the thread that starts it.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    # Starting either tracker unblocks the signal, so they go first.
    resource_tracker.ensure_running()
    loky_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class SideProcesses:
    """Up to `count` processes for work other than simulation, such as drawing or calling a fragile library.

    Use it as a context: leaving it kills the processes. Whatever they print is discarded. Unlike
    `joblib.Parallel`, it uses another process even if `count` is 1.
    """

    def __init__(self, count: int = 1) -> None:
        self._count = count
        self._pool: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        """Kill the processes, even in the middle of a call."""
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None

    def submit(self, function: Callable[..., Returned], *arguments: Any) -> Future[Returned]:
        """Start a call. Raises WorkerError if no process can take it."""
        from joblib.externals import loky

        if not can_start_processes():
            raise CannotStartError
        try:
            with starting_workers(), _even_in_a_daemon():
                if self._pool is None:
                    self._pool = loky.ProcessPoolExecutor(
                        self._count, initializer=_prepare_silent_worker, initargs=(os.getpid(),)
                    )
                future: Future[Returned] = self._pool.submit(function, *arguments)
        except (OSError, RuntimeError) as error:  # No semaphores, a broken pool, or Python is shutting down.
            raise CannotStartError from error
        return future

    def call(self, function: Callable[..., Returned], *arguments: Any) -> Returned:
        """The result of a call. Raises WorkerError if no process can take it, or if the process dies."""
        try:
            return self.submit(function, *arguments).result()
        except BrokenExecutor as error:
            raise WorkerError from error


@contextlib.contextmanager
def _even_in_a_daemon() -> Iterator[None]:
    """Python forbids children of a daemonic process, lest they be orphaned. Ours end with their parent."""
    import multiprocessing

    process = multiprocessing.current_process()
    if not process.daemon:
        yield
        return
    process.daemon = False
    try:
        yield
    finally:
        process.daemon = True


def _prepare_silent_worker(parent: int) -> None:
    prepare_worker(parent)
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
