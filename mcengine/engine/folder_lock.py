"""Keeping a second run out of a study's folder, with a lock that ends with its process."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mcengine.errors import RunError, warn

_HELD = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Create and lock `folder`. The context's value is False on a file system that has no locks.

    A marker file is no substitute there: if the run were killed, the marker would block its resumption.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder / "lock", os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise RunError(f"Cannot use {folder}: {error.strerror}. Correct that and run again.") from None
    try:
        yield _acquire(descriptor, folder.parent)
    finally:
        with suppress(OSError):
            _set_lock(descriptor, held=False)  # Closing is not enough if a user's function has forked.
        os.close(descriptor)


def _acquire(descriptor: int, study_folder: Path) -> bool:
    try:
        _set_lock(descriptor, held=True)
    except OSError as error:
        if error.errno in _HELD:
            raise RunError(
                f"Another run is using {study_folder}. Wait for it to end, or choose another folder."
            ) from None
        warn(
            f"{study_folder} cannot be locked ({error.strerror}), so this run goes on without a lock. Do "
            "not start a second one there until it ends."
        )
        return False
    return True


def _set_lock(descriptor: int, *, held: bool) -> None:
    # Not through filelock: where there is no flock, its versions raise, report a holder or leave a marker.
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK if held else msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if held else fcntl.LOCK_UN)
