"""The cache of compiled kernels on disk.

Whatever state the files are in, a kernel either gets its own code or is compiled afresh. Numba's cache has an
index and numbered files, which a failed write can leave mismatched for good. Here each file stands alone: its
name is a digest of everything that determines the code, and a checksum covers both that digest and the code.
"""

import hashlib
import importlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize, sigutils
from numba.core.runtime import rtsys

from mcengine._util.files import try_writing_in, write_atomically
from mcengine.errors import RunError
from mcengine.kernels.cache_folder import IMPORTED_SOURCES, candidates, sources

# The settings of Numba that change the compiled code.
_SETTINGS = "OPT BOUNDSCHECK LOOP_VECTORIZE SLP_VECTORIZE USING_SVML DEBUGINFO_DEFAULT DEBUG_NRT"

# Whether the code of the last kernel compiled has reached the disk, or None before the first.
_was_saved: bool | None = None


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


@cache
def folders() -> tuple[list[Path], Path | None]:
    """Return the cache folders to read, and the one to write to, which is None if none is writable.

    The folders to read are the candidates up to and including the first writable one.
    """
    readable = []
    for folder in candidates(numba.config.CACHE_DIR):
        readable.append(folder)
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            try_writing_in(folder)
            return readable, folder
    return readable, None


def can_save() -> bool:
    """Return whether compiled code is being kept for later runs."""
    return folders()[1] is not None if _was_saved is None else _was_saved


def environment() -> str:
    """Return a digest of the sources, the versions and the settings that determine a kernel's code."""
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    settings = [getattr(numba.config, name, None) for name in _SETTINGS.split()]
    return _digest(repr((IMPORTED_SOURCES, versions, settings)).encode()).decode()


def _load(module: str, name: str, arguments: tuple[Any, ...], symbol: str) -> bool:
    """Load or compile a kernel that cached code calls, and return whether it has the expected `symbol`."""
    kernel = getattr(importlib.import_module(module), name).trimmed
    kernel.compile(arguments)
    return bool(kernel.overloads[arguments].fndesc.llvm_func_name == symbol)


def _intact_code(file: Path, key: bytes) -> bytes | None:
    """Return the code in `file`, or None if the file is missing, unreadable or fails its checksum."""
    with suppress(OSError):
        if file.is_file():
            checksum, _, code = file.read_bytes().partition(b"\n")
            return code if checksum == _digest(key + code) else None
    return None


class CodeCache(caching.NullCache):
    """A replacement for the cache of one Numba function.

    A failure of the disk costs only the time to compile. A failure of Numba's internals is raised, so that
    the public compiler takes over and the user is told.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        # The numbers of signatures that were found on disk, and that had to be compiled.
        self.loaded = self.compiled = 0
        self._was_searched = False

    def _entry(self, signature: Any, context: Any) -> tuple[str, bytes]:
        """Return the name of the file for this signature, and the key that its checksum covers."""
        arguments = [each.name for each in sigutils.normalize_signature(signature)[0]]
        processor = context.codegen().magic_tuple()
        key = _digest(repr((environment(), self._name, arguments, processor)).encode())
        return f"{self._name}-{key[:20].decode()}.code", key

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the cached code for `signature`, or None to make Numba compile it."""
        self._was_searched = True
        rtsys.initialize(context)
        name, key = self._entry(signature, context)
        for folder in folders()[0]:
            if code := _intact_code(folder / name, key):
                callees, saved = pickle.loads(code)
                if all(_load(*callee) for callee in callees):
                    self.loaded += 1
                    return compiler.CompileResult._rebuild(context, *saved)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Write newly compiled code to the cache, if it can be reused by another process."""
        global _was_saved
        if not self._was_searched:
            raise RuntimeError("Numba does not read mcengine's cache")
        self.compiled += 1
        is_first, _was_saved, folder = _was_saved is None, False, folders()[1]
        with suppress(OSError, RunError):
            # Code that holds an address is valid only in this process. If the sources have changed on disk,
            # the imported modules may be a mixture of two versions.
            if folder is None or compiled.library.has_dynamic_globals or sources() != IMPORTED_SOURCES:
                return
            name, key = self._entry(signature, compiled.target_context)
            code = serialize.dumps((compiled.library.callees, compiled._reduce()))
            if is_first:  # Check that the code loads, since the user is about to be told that it will.
                compiler.CompileResult._rebuild(compiled.target_context, *pickle.loads(code)[1])
            write_atomically(folder / name, _digest(key + code) + b"\n" + code, durable=False)
            _was_saved = True
