"""Compile options and the on-disk cache of machine code, set in one place."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: a value must not depend on which other values were computed beside it.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _cache_folder() -> str | None:
    """A writable folder named after all kernel sources, since Numba misses an edit to a callee."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    digest = hashlib.sha256(sources).hexdigest()[:16]
    for base in (numba.config.CACHE_DIR, platformdirs.user_cache_dir("mcengine")):
        if not base:
            continue
        folder = os.path.join(base, f"kernels-{digest}")
        try:
            os.makedirs(folder, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache the code where a folder is writable."""
    folder = _cache_folder()
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or users_folder
    try:
        compiled = numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    if folder and hasattr(compiled, "_cache"):
        compiled._cache.save_overload = partial(_save, folder, compiled._cache.save_overload)
    return cast(Function, compiled)


def _save(folder: str, save: Callable[..., None], *code: Any) -> None:
    """One process at a time, or two can claim one file. A full disk costs only the next start's time."""
    import filelock

    with suppress(OSError, NotImplementedError), filelock.FileLock(os.path.join(folder, "lock"), timeout=10):
        save(*code)


def inline(function: Function) -> Function:
    """A helper that LLVM folds into each kernel that calls it."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


class _CompileListener(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce: Callable[[], None] | None = announce

    def on_start(self, started: Any) -> None:
        if self._announce and started.data["dispatcher"].py_func.__module__.startswith(__package__):
            announce, self._announce = self._announce, None
            announce()

    def on_end(self, ended: Any) -> None:
        pass


def on_first_compile(announce: Callable[[], None]) -> AbstractContextManager[Any]:
    """Within this context, call `announce` when a kernel is first compiled and not found in the cache."""
    return cast(
        AbstractContextManager[Any], event.install_listener("numba:compile", _CompileListener(announce))
    )
