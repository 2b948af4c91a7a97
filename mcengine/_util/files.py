"""Atomic writes, so that a file is never left half written, and checks that a path can be written."""

import contextlib
import errno
import os
import secrets
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import BinaryIO

from mcengine._util.encodings import system_path
from mcengine.errors import InputError, RunError

PathLike = str | os.PathLike[str]

# Held while a temporary file exists, so that an interrupt can wait for it to go.
WRITING = threading.Lock()
# Functions that write out work still held in memory. Each takes the most seconds that it may wait.
PENDING_SAVES: set[Callable[[float], None]] = set()

# Seconds between tries at moving a file. A virus scanner or a sync program may hold it for a moment.
_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0, 1.0, 2.0)
_IN_USE = (errno.EACCES, errno.EPERM, errno.EBUSY)


def write_atomically(path: PathLike, content: bytes, *, durable: bool = True) -> None:
    """Write a temporary file and rename it to `path`. `durable` also waits until it is on the disk."""
    # A study writes thousands of checkpoints, so the usual case makes as few system calls as it can.
    target = system_path(path)
    if os.path.islink(target):
        target = os.path.realpath(target)
    sibling, is_moved = _temporary(target), False
    with WRITING:
        try:
            with _created(sibling) as file:
                file.write(content)
                file.flush()
                if durable:
                    os.fsync(file.fileno())
            _replace(sibling, target)
            is_moved = True
        except OSError as error:
            raise RunError(
                f"Cannot write {os.fspath(path)}: {error.strerror}. Correct that and run the command again."
            ) from None
        finally:
            if not is_moved:
                with contextlib.suppress(OSError):
                    os.unlink(sibling)


def _created(name: str) -> BinaryIO:
    """A new file, open for writing. Its folder is made if need be."""
    try:
        return open(name, "xb")
    except FileNotFoundError:
        os.makedirs(os.path.realpath(os.path.dirname(name)), exist_ok=True)
        return open(os.path.realpath(name), "xb")


def _temporary(target: PathLike) -> str:
    folder, name = os.path.split(target)
    return os.path.join(folder, f".{name[:100]}.{secrets.token_hex(4)}.tmp")


def _replace(sibling: str, target: str) -> None:
    for pause in _PAUSES:
        try:
            return os.replace(sibling, target)
        except OSError as error:
            if error.errno not in _IN_USE:
                raise
        time.sleep(pause)
    os.replace(sibling, target)


def remove_leftovers(folder: PathLike, pattern: str) -> None:
    """Delete what a killed run left of the files matching `pattern` that it was writing."""
    for leftover in Path(system_path(folder)).glob(f".{pattern}.????????.tmp"):
        with contextlib.suppress(OSError):
            leftover.unlink()


def try_writing_in(folder: Path) -> None:
    """Raise OSError unless a file can be made there. On Windows `tempfile` would try 2³¹ times."""
    probe = _temporary(folder / "probe")
    with WRITING:
        os.close(os.open(probe, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600))
        with contextlib.suppress(OSError):
            os.unlink(probe)


def check_writable(path: PathLike, *, folder: bool = False) -> None:
    """Refuse, before any work, a place where the result could not be saved. Creates nothing."""
    place = Path(os.path.realpath(system_path(path)))
    try:
        if place.exists() and not (place.is_dir() if folder else place.is_file()):
            raise OSError(0, f"it is not a {'folder' if folder else 'regular file'}")
        start = place if folder else place.parent
        nearest = next(parent for parent in (start, *start.parents) if parent.exists())
        try_writing_in(nearest)
    except OSError as error:
        raise InputError(
            f"Cannot write to {os.fspath(path)}: {error.strerror}. Choose another path."
        ) from None


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Apply `check_writable` to a folder, and to the files with these `names` inside it."""
    check_writable(folder, folder=True)
    for name in names:
        check_writable(folder / name)
