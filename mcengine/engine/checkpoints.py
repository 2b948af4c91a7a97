"""Finished work on disk: a small file for each tally, named after everything that decides it."""

import base64
import contextlib
import hashlib
import json
import os
import threading
import time
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from mcengine._util.encodings import system_path
from mcengine._util.files import PENDING_SAVES, remove_leftovers, write_atomically
from mcengine._version import __version__
from mcengine.engine.folder_lock import locked
from mcengine.engine.tally import Tally
from mcengine.engine.tasks import Job
from mcengine.errors import RunError, warn
from mcengine.statistics.custom.subclasses import identity_of
from mcengine.sums.statistic import Statistic

# The layout of a file. A source or a statistic whose values change takes a new identity instead.
FORMAT = 1
# Saves are a second apart, or further if that is needed to keep them to this proportion of one core.
_SECONDS_BETWEEN_SAVES, _SAVING_LOAD = 1.0, 0.001
# The longest pause between saves grows with the age of the run, from the first of these to the second.
_LONGEST_PAUSES = (5.0, 30.0)
_MOST_PARTS = 100
# Once this many tallies wait for the next save, a finished one with this many values does not wait.
_MOST_WAITING, _LARGE = 30, 5000


class Checkpoints:
    """The checkpoints in `folder`, which is locked while this is open. With no folder, nothing is kept."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder and Path(system_path(folder))
        self._has_lock = False
        # For each key that was asked for, the number of values that earlier runs had left.
        self._inherited: dict[str, int] = {}
        self._unsaved: dict[str, Tally] = {}
        self._damaged = 0
        self._failure: RunError | None = None
        self._flushing, self._closing = threading.Lock(), threading.Event()
        # On its own thread, so that finished work is saved even while the next task takes minutes.
        self._saver = threading.Thread(target=self._keep_saving, daemon=True)

    def __enter__(self) -> Self:
        if self._folder is None:
            return self
        with contextlib.ExitStack() as stack:
            self._has_lock = stack.enter_context(locked(self._folder))
            for pattern in ("*.tally", "*.result"):
                self.remove_leftovers(self._folder, pattern)
            self._saver.start()
            PENDING_SAVES.add(self._finish_saving)
            stack.callback(PENDING_SAVES.discard, self._finish_saving)
            self._lock = stack.pop_all()
        return self

    def __exit__(self, failure: Any, *_: object) -> None:
        if self._folder is None:
            return
        with self._lock:
            self._finish_saving()
            self._flush()  # In case the saver has died, or ended before the last tally came.
        if failure:
            return
        if self._failure:
            raise self._failure
        if self._damaged:
            warn(f"{self._damaged} damaged checkpoint(s) in {self._folder} were computed again.")

    def remove_leftovers(self, folder: Path, pattern: str) -> None:
        """Delete the temporary files of a killed run. Without the lock they may be in use, so they stay."""
        if self._has_lock:
            remove_leftovers(folder, pattern)

    @property
    def inherited(self) -> int:
        """The number of simulated values that were loaded from earlier runs."""
        return sum(self._inherited.values())

    def keys(self, jobs: Sequence[Job]) -> dict[Job, str]:
        """The file name of each job: a digest of everything that determines its tally."""
        if self._folder is None:
            return dict.fromkeys(jobs, "")
        identities = {statistic: identity_of(statistic) for statistic in {job.statistic for job in jobs}}
        described = {
            job: [
                FORMAT,
                job.source.identity,
                identities[job.statistic],
                job.start,
                job.stop,
                job.windows.tolist(),
            ]
            for job in jobs
        }
        return {job: _digest(json.dumps(parts).encode()) for job, parts in described.items()}

    def hold(self, jobs: Sequence[Job]) -> list[bool]:
        """Whether each job has a checkpoint file."""
        return [
            self._folder is not None and os.path.exists(self._file(key)) for key in self.keys(jobs).values()
        ]

    def load(self, key: str, empty: Tally) -> Tally:
        """The tally saved under `key`, or the `empty` one if there is none or its file is damaged."""
        tally = self._read(key, empty)
        self._inherited.setdefault(key, tally.total)
        return tally

    def _read(self, key: str, tally: Tally) -> Tally:
        if self._folder is None:
            return tally
        with self._flushing:
            if key in self._unsaved:
                return self._unsaved[key].snapshot()
            if (stored := self._stored(key, "tally")) is None:
                return tally
        kept = (_decoded(stored["values"], "<f8"), _decoded(stored["counts"], "<i8"))
        tally.above, tally.total = np.array(stored["above"]), stored["total"]
        tally.undefined = stored["undefined"]
        tally.restore(kept, {name: _decoded(text, "<i8") for name, text in stored.get("strata", {}).items()})
        return tally

    def _stored(self, key: str, kind: str) -> Any:
        try:
            with open(self._file(key, kind), "rb") as file:
                checksum, _, body = file.read().partition(b"\n")
        except FileNotFoundError:
            return None
        except OSError:
            checksum = body = b""
        if checksum != _digest(key.encode() + body).encode():
            self._damaged += 1
            return None
        return json.loads(body)

    def kept(self, statistics: Sequence[Statistic], deciding: list[Any], compute: Callable[[], Any]) -> Any:
        """The result of `compute`, loaded from an earlier run if possible and saved otherwise.

        This is for small results that are not tallies. `deciding` lists everything besides the statistics
        that the result depends on. Both it and the result must be JSON values.
        """
        if self._folder is None:
            return compute()
        identities = [identity_of(each) for each in statistics]
        key = _digest(json.dumps([FORMAT, __version__, identities, *deciding]).encode())
        if (result := self._stored(key, "result")) is None:
            result = compute()
            write_atomically(self._file(key, "result"), _with_checksum(key, result), durable=False)
        return result

    def save(self, key: str, tally: Tally) -> None:
        """Keep the tally as it is now. It reaches the disk with the next save."""
        if self._failure:
            raise self._failure
        if self._folder is not None:
            if len(tally.parts) > _MOST_PARTS:
                tally.kept()  # Merges them, which each write would otherwise do afresh.
            self._unsaved[key] = tally.snapshot()

    def write_early(self, key: str) -> None:
        """Write a large finished tally at once if many are waiting, since they would fill the memory."""
        tally = self._unsaved.get(key) if len(self._unsaved) > _MOST_WAITING else None
        if tally and sum(len(values) for values, _ in tally.parts) > _LARGE:
            self._flush(key)

    def _file(self, key: str, kind: str = "tally") -> str:
        return os.path.join(self._folder or "", f"{key}.{kind}")

    def _keep_saving(self) -> None:
        pause, age = _SECONDS_BETWEEN_SAVES, 0.0
        while not self._closing.wait(pause):
            start = time.thread_time()
            self._flush()
            affordable = (time.thread_time() - start) / _SAVING_LOAD
            age += pause
            pause = float(np.clip(affordable, _SECONDS_BETWEEN_SAVES, np.clip(age, *_LONGEST_PAUSES)))
        self._flush()

    def _finish_saving(self, most_seconds: float | None = None) -> None:
        self._closing.set()
        self._saver.join(most_seconds)

    def _flush(self, *keys: str) -> None:
        """Write the unsaved tallies with these keys, or all of them."""
        try:
            for key in keys or list(self._unsaved):
                with self._flushing:
                    # The checksum catches a write that a power cut tore, so this need not wait for the disk.
                    if tally := self._unsaved.pop(key, None):
                        write_atomically(self._file(key), _content(key, tally), durable=False)
        except RunError as error:
            self._failure = error


def _content(key: str, tally: Tally) -> bytes:
    values, counts = tally.kept()
    stored = {
        "format": FORMAT,
        "total": tally.total,
        "undefined": tally.undefined,
        "above": tally.above.tolist(),
        # Random digits hardly compress, and trying would take most of the time of a save.
        "values": _encoded(values, "<f8", level=0),
        "counts": _encoded(counts, "<i8", level=1),
    }
    if by_stratum := tally.by_stratum():
        stored["strata"] = {name: _encoded(array, "<i8", level=1) for name, array in by_stratum.items()}
    return _with_checksum(key, stored)


def _with_checksum(key: str, stored: Any) -> bytes:
    """The content of a checkpoint file: a checksum, and then `stored` as JSON."""
    body = json.dumps(stored).encode()
    return _digest(key.encode() + body).encode() + b"\n" + body


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:40]


def _encoded(array: Any, layout: str, level: int) -> str:
    return base64.b64encode(zlib.compress(array.astype(layout).tobytes(), level)).decode()


def _decoded(text: str, layout: str) -> Any:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), layout)
