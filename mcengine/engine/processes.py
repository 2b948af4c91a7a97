"""Running a user's Python function in worker processes, since threads would take turns at the GIL."""

import contextlib
import functools
import queue
import threading
from dataclasses import replace
from typing import Any

from mcengine._workers import Worker, WorkerError
from mcengine.engine.remote import packed, unpacked, users_modules_by_value
from mcengine.engine.tasks import Piece, Result, run_task

# A function with more data than this would spend its time on the way.
_MOST_BYTES = 5_000_000


class Processes:
    """Runs the tasks of some `pieces` in `count` workers, each from when it has matched this process.

    Until then, and after any failure, tasks run in the thread that asks.
    """

    def __init__(self, pieces: list[Piece], count: int) -> None:
        self._ready: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        self._lock, self._closed = threading.Lock(), False
        self._packed: dict[int, bytes] = {}
        pieces = [replace(piece, windows=None) for piece in pieces if piece.holds_gil]
        with contextlib.suppress(Exception), users_modules_by_value():
            self._packed = {id(piece.statistics): packed([piece]) for piece in pieces}
        if not self._packed or max(map(len, self._packed.values())) > _MOST_BYTES:
            return
        # A function or a law may read something that does not travel with it, so each is tried first.
        cheapest_last = sorted(pieces, key=lambda piece: -piece.cost_each)
        tried = {
            each: piece
            for piece in cheapest_last
            for each in (*piece.statistics, getattr(piece.source, "law", None))
        }
        trial = [
            replace(piece, start=0, stop=min(piece.source.grain, piece.stop))
            for piece in dict.fromkeys(tried.values())
        ]
        expected = [values.tobytes() for values in run_task(trial)]
        for _ in range(count):
            threading.Thread(target=self._enlist, args=(trial, expected), daemon=True).start()

    def _run_in(self, worker: Worker, task: list[Piece]) -> Any:
        parts = [(self._packed[id(each.statistics)], each.windows, each.start, each.stop) for each in task]
        return worker.call(_run_packed, parts)

    def _enlist(self, trial: list[Piece], expected: list[bytes]) -> None:
        with contextlib.suppress(WorkerError, Warning):
            worker = Worker.resting_or_new()
            if [values.tobytes() for values in self._run_in(worker, trial)] == expected:
                self._release(worker)
            else:
                worker.end()

    def _release(self, worker: Worker) -> None:
        with self._lock:
            if self._closed:
                worker.rest()
            else:
                self._ready.put(worker)

    def run(self, task: list[Piece]) -> list[Result]:
        if all(piece.holds_gil for piece in task):
            with contextlib.suppress(queue.Empty, WorkerError):
                worker = self._ready.get_nowait()
                results: list[Result] = self._run_in(worker, task)
                self._release(worker)
                return results
        return run_task(task)

    def close(self) -> None:
        with self._lock, contextlib.suppress(queue.Empty):
            self._closed = True
            while True:
                self._ready.get_nowait().rest()


@functools.lru_cache(maxsize=8)
def _whole(message: bytes) -> Any:
    """Remembered, so that a function keeps its own caches from task to task."""
    return unpacked(message)[0]


def _run_packed(parts: list[Any]) -> list[Result]:
    return [
        replace(_whole(message), windows=windows, start=start, stop=stop).run()
        for message, windows, start, stop in parts
    ]
