"""Where compiled kernels are kept. It does not import Numba, so a command can look before it loads that."""

import hashlib
from contextlib import suppress
from pathlib import Path

import platformdirs

from mcengine._version import __version__


def sources() -> str:
    """A digest of all kernels, since they share helpers."""
    files = sorted(Path(__file__).parent.glob("[!.]*.py"))
    return hashlib.sha256(b"".join([__version__.encode(), *map(Path.read_bytes, files)])).hexdigest()[:16]


IMPORTED_SOURCES = sources()


def candidates(chosen: str | None) -> list[Path]:
    """In the folder that the user has `chosen` for Numba's cache, and then in their own cache folder."""
    bases = [chosen]
    with suppress(OSError, RuntimeError):  # There may be no home folder.
        bases.append(platformdirs.user_cache_dir("mcengine"))
    return [Path(base, f"kernels-{IMPORTED_SOURCES}").absolute() for base in bases if base]
