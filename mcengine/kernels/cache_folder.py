"""The location of the cache of compiled kernels.

This module does not import Numba, so a command can inspect the cache before paying for that import.
"""

import hashlib
from contextlib import suppress
from pathlib import Path

import platformdirs

from mcengine._version import __version__


def sources() -> str:
    """Return one digest of the version and of all kernel sources, since kernels share helpers."""
    files = sorted(Path(__file__).parent.glob("[!.]*.py"))
    return hashlib.sha256(b"".join([__version__.encode(), *map(Path.read_bytes, files)])).hexdigest()[:16]


IMPORTED_SOURCES = sources()


def candidates(chosen: str | None) -> list[Path]:
    """List the possible cache folders, in order of preference.

    The first is in the folder that the user has `chosen` for Numba's cache, if there is one. The other is in
    the user's own cache folder.
    """
    bases = [chosen]
    with suppress(OSError, RuntimeError):  # There may be no home folder.
        bases.append(platformdirs.user_cache_dir("mcengine"))
    return [Path(base, f"kernels-{IMPORTED_SOURCES}").absolute() for base in bases if base]
