"""Machine code on disk. Whatever state the files are in, a kernel gets its own code or is compiled afresh.

Numba's cache has an index and numbered files, which a failed write can leave mismatched for good. Here a
file stands alone: it is named after all that decides the code, and a checksum covers that and the code.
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

from mcengine._files import try_writing_in, write_atomically
from mcengine.kernels.cache_folder import IMPORTED_SOURCES, candidates, sources

# Those of Numba's settings that change the code.
_SETTINGS = "OPT BOUNDSCHECK LOOP_VECTORIZE SLP_VECTORIZE USING_SVML DEBUGINFO_DEFAULT DEBUG_NRT"


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


@cache
def _folders() -> tuple[list[Path], Path | None]:
    """The folders to read, which end with the first that can be written; and that one."""
    folders = []
    for folder in candidates(numba.config.CACHE_DIR):
        folders.append(folder)
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            try_writing_in(folder)
            return folders, folder
    return folders, None


def can_save() -> bool:
    return _folders()[1] is not None


def _load(module: str, name: str, arguments: tuple[Any, ...], symbol: str) -> bool:
    """Make a kernel ready for the code that calls it, and say whether it has the symbol that is called."""
    kernel = getattr(importlib.import_module(module), name)
    kernel.compile(arguments)
    return bool(kernel.overloads[arguments].fndesc.llvm_func_name == symbol)


class CodeCache(caching.NullCache):
    """Takes the place of a Numba function's cache. Any failure here costs only the time to compile."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"

    def _entry(self, signature: Any, context: Any) -> tuple[str, bytes]:
        """The name of the file, and the key that its checksum covers."""
        versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        settings = [getattr(numba.config, name, None) for name in _SETTINGS.split()]
        arguments = [each.name for each in sigutils.normalize_signature(signature)[0]]
        processor = context.codegen().magic_tuple()
        key = _digest(repr((IMPORTED_SOURCES, self._name, arguments, versions, settings, processor)).encode())
        return f"{self._name}-{key[:20].decode()}.code", key

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        for folder in _folders()[0]:
            with suppress(Exception):
                name, key = self._entry(signature, context)
                if not (folder / name).is_file():
                    continue
                checksum, _, code = (folder / name).read_bytes().partition(b"\n")
                if checksum == _digest(key + code):
                    callees, saved = pickle.loads(code)
                    if all(_load(*callee) for callee in callees):
                        return compiler.CompileResult._rebuild(context, *saved)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        folder = _folders()[1]
        with suppress(Exception):
            # An address holds in this process alone; and after an upgrade, modules may be of two versions.
            if folder is None or compiled.library.has_dynamic_globals or sources() != IMPORTED_SOURCES:
                return
            name, key = self._entry(signature, compiled.target_context)
            code = serialize.dumps((compiled.library.callees, compiled._reduce()))
            write_atomically(folder / name, _digest(key + code) + b"\n" + code, durable=False)
