"""Running a user's Python function in worker processes, since threads would take turns at the GIL."""

import contextlib
import functools
import queue
import threading
from dataclasses import replace
from typing import Any, Self

from mcengine._util.workers import Worker, WorkerError
from mcengine.engine.remote import packed, unpacked, users_modules_by_value
from mcengine.engine.tasks import Piece, Result, run_task

# A function with more data than this would spend its time on the way.
_MOST_BYTES = 5_000_000


class Processes:
    """A context that runs tasks in workers. If none is ready, or one fails, the asking thread does."""

    def __init__(self) -> None:
        self._ready: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        self._lock, self._closed, self._count = threading.Lock(), False, 0
        self._packed: dict[int, bytes] = {}
        # For each function and law, whether a worker gives the same bits as this process.
        self._travels: dict[tuple[Any, ...], bool] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock, contextlib.suppress(queue.Empty):
            self._closed = True
            while True:
                self._ready.get_nowait().rest()

    def expect(self, pieces: list[Piece], count: int) -> None:
        """Tasks will be cut from these pieces, and so many workers are wanted."""
        pieces, self._packed = [piece for piece in pieces if piece.holds_gil], {}
        with contextlib.suppress(Exception), users_modules_by_value():
            for piece in pieces:
                if len(message := packed([replace(piece, windows=None, unscreened=set())])) <= _MOST_BYTES:
                    self._packed[id(piece.statistics)] = message
        sent = [piece for piece in pieces if id(piece.statistics) in self._packed]
        while sent and self._count < count:
            self._count += 1
            if worker := Worker.resting():
                self._ready.put(worker)
            else:
                threading.Thread(
                    target=self._start, args=(self._parts([_trial(sent[0])]),), daemon=True
                ).start()

    def _parts(self, task: list[Piece]) -> list[Any]:
        return [(self._packed[id(each.statistics)], each.windows, each.start, each.stop) for each in task]

    def _start(self, parts: list[Any]) -> None:
        with contextlib.suppress(WorkerError, Warning):
            worker = Worker()
            worker.call(_run_packed, parts)  # Loads the kernels.
            self._release(worker)

    def _release(self, worker: Worker) -> None:
        with self._lock:
            if self._closed:
                worker.rest()
            else:
                self._ready.put(worker)

    def _may_send(self, piece: Piece, worker: Worker) -> bool:
        """A function may read something that does not travel with it, so it is tried both ways first."""
        key = (*piece.statistics, getattr(piece.source, "law", None))
        if key not in self._travels:
            trial = _trial(piece)
            [there] = worker.call(_run_packed, self._parts([trial]))
            self._travels[key] = there.tobytes() == trial.run().tobytes()
        return self._travels[key]

    def run(self, task: list[Piece]) -> list[Result]:
        if all(id(piece.statistics) in self._packed for piece in task):
            with contextlib.suppress(queue.Empty, WorkerError):
                worker = self._ready.get_nowait()
                may_send = all(self._may_send(piece, worker) for piece in task)
                results = worker.call(_run_packed, self._parts(task)) if may_send else None
                self._release(worker)
                if results is not None:
                    return list(results)
        return run_task(task)


def _trial(piece: Piece) -> Piece:
    return replace(piece, windows=None, start=0, stop=min(piece.source.grain, piece.stop))


@functools.lru_cache(maxsize=8)
def _whole(message: bytes) -> Any:
    """Remembered, so that a function keeps its own caches from task to task."""
    return unpacked(message)[0]


def _run_packed(parts: list[Any]) -> list[Result]:
    return [
        replace(_whole(message), windows=windows, start=start, stop=stop).run()
        for message, windows, start, stop in parts
    ]
