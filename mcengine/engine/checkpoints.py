"""Finished work on disk: a small file for each tally, named after everything that decides it."""

import base64
import contextlib
import hashlib
import json
import time
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from mcengine._files import write_atomically
from mcengine._types import Floats
from mcengine.engine.tally import Tally
from mcengine.engine.tasks import Job
from mcengine.errors import RunError, warn

FORMAT = 1
_SECONDS_BETWEEN_SAVES = 1.0


class Checkpoints:
    """The checkpoints in `folder`, which is locked while this is open. With no folder, nothing is kept."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._unsaved: dict[str, Tally] = {}
        self._saved_at = time.monotonic()
        self._damaged = 0

    def __enter__(self) -> Self:
        if self._folder is None:
            return self
        import filelock

        self._lock = filelock.FileLock(self._folder / "lock", blocking=False)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
            for leftover in self._folder.glob(".*.tmp"):
                leftover.unlink()
        except filelock.Timeout:
            raise RunError(
                f"Another run is using {self._folder.parent}. Wait for it to end, or choose another folder."
            ) from None
        except OSError as error:
            raise RunError(
                f"Cannot use {self._folder}: {error.strerror}. Put that right and run again."
            ) from None
        return self

    def __exit__(self, failure: Any, *_: object) -> None:
        if self._folder is None:
            return
        try:
            with contextlib.suppress(*([RunError] if failure else [])):
                self._flush()
        finally:
            self._lock.release()
        if self._damaged:
            warn(
                f"{self._damaged} damaged checkpoint(s) in {self._folder} were set aside and computed again."
            )

    def keys(self, jobs: Sequence[Job]) -> dict[Job, str]:
        if self._folder is None:
            return dict.fromkeys(jobs, "")
        identities = {statistic: statistic.identity for statistic in {job.statistic for job in jobs}}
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

    def load(self, key: str, windows: Floats) -> Tally:
        """The tally so far, which is empty unless a whole checkpoint holds it."""
        tally = Tally.empty(windows)
        if self._folder is None:
            return tally
        if key in self._unsaved:
            self._flush()
        try:
            checksum, _, body = (self._folder / f"{key}.tally").read_bytes().partition(b"\n")
        except FileNotFoundError:
            return tally
        except OSError:
            checksum = body = b""
        if checksum != _digest(key.encode() + body).encode():
            self._damaged += 1
            return tally
        stored = json.loads(body)
        kept = (_decoded(stored["values"], "<f8"), _decoded(stored["counts"], "<i8"))
        tally.add(Tally(windows, np.array(stored["above"]), stored["total"], stored["undefined"], [kept]))
        return tally

    def save(self, key: str, tally: Tally) -> None:
        if self._folder is not None:
            self._unsaved[key] = tally
            if time.monotonic() - self._saved_at >= _SECONDS_BETWEEN_SAVES:
                self._flush()

    def _flush(self) -> None:
        while self._folder and self._unsaved:
            key, tally = self._unsaved.popitem()
            values, counts = tally.kept()
            stored = {
                "format": FORMAT,
                "total": tally.total,
                "undefined": tally.undefined,
                "above": tally.above.tolist(),
                "values": _encoded(values, "<f8"),
                "counts": _encoded(counts, "<i8"),
            }
            body = json.dumps(stored).encode()
            # The checksum catches a write that a power cut tore, so there is no need to wait for the disk.
            content = _digest(key.encode() + body).encode() + b"\n" + body
            write_atomically(self._folder / f"{key}.tally", content, durable=False)
        self._saved_at = time.monotonic()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:40]


def _encoded(array: Any, layout: str) -> str:
    return base64.b64encode(zlib.compress(array.astype(layout).tobytes(), 1)).decode()


def _decoded(text: str, layout: str) -> Any:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), layout)
