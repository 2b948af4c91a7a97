"""Worker processes, for Python code that would hold the GIL.

Each is a fresh interpreter that reads calls from a pipe. So a user's script needs no `__main__` guard, and
when it ends, however abruptly, its workers follow without a word. The pools of multiprocessing and loky leave
semaphores and a tracker process behind to complain.
"""

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from typing import Any

_IDLE_SECONDS = 60.0
_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from mcengine._util.workers import serve; serve()"

# They outlast a run, since each takes about a second to start.
_resting: "queue.LifoQueue[Worker]" = queue.LifoQueue()
# Whether this process is one. Its parent tells the user what holds for both of them.
is_worker = False


class WorkerError(Exception):
    """Anything at all went wrong. Make the call in this process, which then reports any error of its own."""


class Worker:
    def __init__(self) -> None:
        if hasattr(sys, "frozen") or not sys.executable:
            raise WorkerError
        self._parent = os.getpid()
        try:
            self._process: Any = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *map(os.path.abspath, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C is for the parent.
            )
        except OSError:
            raise WorkerError from None

    @staticmethod
    def resting() -> "Worker | None":
        with contextlib.suppress(queue.Empty):
            while True:
                worker = _resting.get_nowait()
                if worker._parent == os.getpid() and worker._process.poll() is None:
                    return worker
                worker.end()
        return None

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The function travels by its name. Its warnings are given again here."""
        try:
            pickle.dump((os.getcwd(), pickle.dumps((function, arguments))), self._process.stdin)
            self._process.stdin.flush()
            result, cautions = pickle.load(self._process.stdout)
        except Exception:
            self.end()
            raise WorkerError from None
        for caution in cautions:
            warnings.warn(caution, stacklevel=1)
        return result

    def rest(self) -> None:
        _resting.put(self)

    def end(self) -> None:
        if self._parent == os.getpid():
            self._process.kill()
            with contextlib.suppress(OSError, ValueError):
                self._process.communicate()


def any_resting() -> bool:
    return not _resting.empty()


@atexit.register
def end_resting() -> None:
    while not _resting.empty():
        _resting.get().end()


def serve() -> None:
    """A worker's life. It ends on any failure, when the pipe closes, or after a while without work."""
    global is_worker
    is_worker = True
    asked, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):  # A function's own input and output must stay out of the pipes.
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                calls.put(pickle.load(asked))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            folder, call = calls.get(timeout=_IDLE_SECONDS)
            os.chdir(folder)
            function, arguments = pickle.loads(call)
            with warnings.catch_warnings(record=True) as cautions:
                result = function(*arguments)
            pickle.dump((result, [each.message for each in cautions]), answers)
            answers.flush()
    finally:
        os._exit(0)
