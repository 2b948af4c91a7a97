"""Writing files so that one that exists is whole."""

import contextlib
import os
import secrets
import tempfile
import threading
from pathlib import Path

from mcengine.errors import InputError, RunError

PathLike = str | os.PathLike[str]

# Held while a temporary file exists, so that an interrupt can wait for it to go.
WRITING = threading.Lock()


def write_atomically(path: PathLike, content: bytes, *, durable: bool = True) -> None:
    """Write a sibling and move it over `path`. `durable` waits for the disk, to outlast a power cut."""
    target = Path(os.path.realpath(path))
    sibling = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    with WRITING:
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with sibling.open("xb") as file:
                file.write(content)
                file.flush()
                if durable:
                    os.fsync(file.fileno())
            os.replace(sibling, target)
        except OSError as error:
            raise RunError(
                f"Cannot write {os.fspath(path)}: {error.strerror}. Put that right and run the command again."
            ) from None
        finally:
            with contextlib.suppress(OSError):
                sibling.unlink()


def check_writable(path: PathLike, *, folder: bool = False) -> None:
    """Refuse, before any work, a place where the result could not be saved. Creates nothing."""
    place = Path(os.path.realpath(path))
    try:
        if place.exists() and not (place.is_dir() if folder else place.is_file()):
            raise OSError(0, f"it is not a {'folder' if folder else 'regular file'}")
        start = place if folder else place.parent
        nearest = next(parent for parent in (start, *start.parents) if parent.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"Cannot write to {os.fspath(path)}: {error.strerror}. Choose another path."
        ) from None
