"""The executor for joblib backends that run tasks in other processes: loky, Dask and the like."""

import functools
import gc
import hashlib
import itertools
import os
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

from mcengine._util import workers as worker_state
from mcengine._util.workers import prepare_worker, starting_workers
from mcengine.engine.executors import Executor, joblib_map
from mcengine.engine.remote import packed, unpacked, users_modules_by_value
from mcengine.engine.tasks import Finished, Piece, Result, Task, reuse_freed_memory
from mcengine.errors import InputError, RunError, warn
from mcengine.statistics.custom.function import Custom
from mcengine.statistics.custom.subclasses import is_users_class
from mcengine.sums.derived.base import Derived
from mcengine.sums.statistic import Statistic

# The shortest and longest task, in nanoseconds. Sending one costs this process about a millisecond.
PROCESS_TASK = (5e7, 2e9)
# How long loky keeps idle workers for the next run.
_IDLE_SECONDS = 60


class Parcel(NamedTuple):
    """What all the tasks cut from one piece have in common, pickled once.

    `digest` is that of the values on a few trial samples, or None if they need no check.
    """

    source: bytes
    statistics: bytes
    digest: bytes | None


class _Outcome(NamedTuple):
    """What a worker returns. `results` is None if its trial values differed from the caller's."""

    results: list[Result] | BaseException | None
    warnings: list[Warning]


class Processes:
    """Runs tasks on a joblib `backend` that does not share this process's memory.

    A user's function may not survive the journey: it may hold a lock, or read some state that is not sent
    with it. Its tasks then go to `fallback`, with a warning if the user `chose` the backend.
    """

    def __init__(self, backend: Any, workers: int, fallback: Executor, *, chosen: bool) -> None:
        from joblib.parallel import LokyBackend

        self._backend, self.workers, self.fallback, self._chosen = backend, workers, fallback, chosen
        self._is_loky = isinstance(backend, LokyBackend)
        self._pickles: dict[tuple[Statistic, ...], bytes] = {}
        self._parcels: dict[int, Parcel] = {}
        self._digests: dict[tuple[Any, ...], bytes] = {}
        self.is_usable = True

    @property
    def task_costs(self) -> tuple[float, float]:
        return PROCESS_TASK if self.is_usable else self.fallback.task_costs

    def pack(self, pieces: Sequence[Piece]) -> int:
        """Prepare for tasks that are cut from these pieces. Returns the bytes of the largest parcel."""
        try:
            with users_modules_by_value() if any(map(_runs_users_code, pieces)) else nullcontext():
                self._parcels = {id(piece.statistics): self._parcel(piece) for piece in pieces}
        except Exception:
            self._give_up("cannot be pickled")
        return max((len(each.source) + len(each.statistics) for each in self._parcels.values()), default=0)

    def _parcel(self, piece: Piece) -> Parcel:
        statistics = tuple(piece.statistics)
        if statistics not in self._pickles:
            self._pickles[statistics] = packed(statistics)
        return Parcel(packed(piece.source), self._pickles[statistics], self._expected_digest(piece))

    def _expected_digest(self, piece: Piece) -> bytes | None:
        """Only loky's workers are checked: on another machine, NumPy may rightly round differently."""
        if not (self._is_loky and _runs_users_code(piece)):
            return None
        key = (piece.source.identity, *piece.statistics)
        if key not in self._digests:
            self._digests[key] = _trial_digest(piece)
        return self._digests[key]

    def _give_up(self, cause: str) -> None:
        if self.is_usable and self._chosen:
            warn(
                f"A custom statistic or law {cause}, so it runs on threads of this process and not on the "
                "backend set by joblib.parallel_config. Keep locks, open files and changes to a library's "
                "settings out of it."
            )
        self.is_usable = False

    def warm_up(self, piece: Piece) -> Callable[[], object]:
        """A call that starts the workers and has them load the kernels of a piece. Any thread may make it."""
        trial = self._arguments([replace(piece, windows=None, start=0, stop=1)])
        return lambda: list(self._outcomes(itertools.repeat(trial, 2 * self.workers)))

    def map(self, tasks: Iterable[Task]) -> Iterator[Finished]:
        unsent = iter(tasks)
        sent: deque[Task] = deque()
        # How many of the tasks at the head of `sent` are being run for the second time.
        repeated = 0

        def arguments(again: list[Task]) -> Iterator[tuple[Any, ...]]:
            yield from map(self._arguments, again)
            while self.is_usable and (task := next(unsent, None)):
                sent.append(task)
                yield self._arguments(task)

        while self.is_usable:
            try:
                for outcome in self._outcomes(arguments(list(sent))):
                    repeated = max(repeated - 1, 0)
                    yield from self._finished(sent.popleft(), outcome)
                break
            except BrokenExecutor:
                # When one worker dies, loky stops them all. So every task that was under way is repeated.
                if repeated:
                    raise RunError(
                        "A worker process died, and another died when its task was run again. The system "
                        "may have run out of memory, or a custom statistic may have crashed. Use fewer "
                        "workers; with one, no other process is started."
                    ) from None
                repeated = len(sent)
        yield from self.fallback.map(itertools.chain(sent, unsent))

    def _finished(self, task: Task, outcome: _Outcome) -> Iterator[Finished]:
        for warning in outcome.warnings:
            warnings.warn(warning, stacklevel=1)
        if isinstance(outcome.results, BaseException):
            raise outcome.results
        if outcome.results is None:
            self._give_up("does not give the same values in another process")
            yield from self.fallback.map([task])
        else:
            yield task, outcome.results

    def _arguments(self, task: Task) -> tuple[Any, ...]:
        parts = [
            (self._parcels[id(each.statistics)], each.windows, each.start, each.stop, each.cost_each)
            for each in task
        ]
        return parts, os.getcwd() if self._is_loky else None

    def _outcomes(self, arguments: Iterator[tuple[Any, ...]]) -> Iterator[_Outcome]:
        if not self._is_loky:
            return joblib_map(_run_in_worker, arguments, self._backend, self.workers)
        from mcengine.engine.loky_backend import without_polling

        users = self._backend.backend_kwargs
        options = {
            "initializer": _initialise,
            "initargs": (os.getpid(), users.get("initializer"), users.get("initargs", ())),
            "idle_worker_timeout": users.get("idle_worker_timeout", _IDLE_SECONDS),
        }
        backend = without_polling(self._backend)
        return joblib_map(_run_in_worker, arguments, backend, self.workers, starting_workers, **options)


def _runs_users_code(piece: Piece) -> bool:
    """Whether a statistic or the law may be one that mcengine did not write."""
    law = getattr(piece.source, "law", None)
    if law is not None and (law.transform is None or is_users_class(type(law))):
        return True
    return any(map(_is_users_statistic, piece.statistics))


def _is_users_statistic(statistic: Statistic) -> bool:
    if isinstance(statistic, Derived):
        return is_users_class(type(statistic)) or _is_users_statistic(statistic.inner)
    return is_users_class(type(statistic)) or isinstance(statistic, Custom)


def _trial_digest(piece: Piece) -> bytes:
    """A digest of the values on the first few samples, or of the error that they raise."""
    try:
        values = replace(piece, windows=None, start=0, stop=min(piece.source.grain, 64)).run().tobytes()
    except (InputError, RunError) as error:
        values = repr(error).encode()
    return hashlib.sha256(values).digest()


def _initialise(parent: int, users_initializer: Callable[..., None] | None, arguments: Any) -> None:
    prepare_worker(parent)
    # Numba's many long-lived objects would slow every sweep for garbage, and the exit.
    gc.freeze()
    reuse_freed_memory()
    if users_initializer:
        users_initializer(*arguments)


@functools.lru_cache(maxsize=8)
def _unpacked_statistics(message: bytes) -> Any:
    """Cached, so that a function keeps its compiled code and its own caches from task to task."""
    return unpacked(message)


@functools.lru_cache(maxsize=4)
def _unpacked_piece(parcel: Parcel, folder: str | None) -> Piece | None:
    """A piece to cut tasks from, or None if it cannot be trusted here."""
    try:
        piece = Piece(unpacked(parcel.source), _unpacked_statistics(parcel.statistics), None, 0, 0, 1.0)
        return piece if parcel.digest is None or parcel.digest == _trial_digest(piece) else None
    except Exception:
        return None


def _run_in_worker(parts: list[Any], folder: str | None) -> _Outcome:
    if not worker_state.is_worker:  # Other backends may run several tasks in one process.
        return _Outcome(_results(parts, folder), [])
    if folder:
        os.chdir(folder)
    with warnings.catch_warnings(record=True) as caught:
        results = _results(parts, folder)
    return _Outcome(results, [each.message for each in caught if isinstance(each.message, Warning)])


def _results(parts: list[Any], folder: str | None) -> list[Result] | BaseException | None:
    results = []
    try:
        for parcel, windows, start, stop, cost_each in parts:
            if (piece := _unpacked_piece(parcel, folder)) is None:
                return None
            results.append(replace(piece, windows=windows, start=start, stop=stop, cost_each=cost_each).run())
    except BaseException as error:
        return error
    return results
