"""A digest of what a user's function computes, so that a checkpoint of an older version is not reused.

Checkpoints are named after it. What is newly covered must leave the digests of other functions as they are.
"""

import hashlib
import io
import secrets
import threading
from collections.abc import Iterator
from contextvars import ContextVar
from types import CodeType, FunctionType
from typing import Any

import cloudpickle
import numpy as np

from mcengine.statistics.custom.contents import contents, has_hidden_attributes, is_editable
from mcengine.statistics.custom.former_names import with_former_names

_LOCKS = (type(threading.Lock()), type(threading.RLock()))
# Code that names one of these can read an attribute without naming it.
_BY_COMPUTED_NAME = {"getattr", "vars", "__dict__"}


def fingerprint(*values: Any) -> str:
    """Covers code, constants, defaults, closures, and the globals and attributes read; not comments."""
    walk = _Walk()
    try:
        return _digest(walk.whole(values)).hex()
    except Exception:
        return secrets.token_hex(16)  # What cannot be compared is taken to have changed.


def _digest(parts: Iterator[bytes]) -> bytes:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part).digest())
    return digest.digest()[:16]


class _Walk:
    """One pass over all that can be reached. It ends whatever refers to itself, and by whatever route."""

    def __init__(self) -> None:
        self._pickled: dict[Any, bytes] = {}
        # By id: the order in which containers were met, and each one, so that its id is not used again.
        self._met: dict[int, tuple[int, Any]] = {}
        self._looped = False
        self._names: set[str] = set()
        self._holders: dict[int, Any] = {}

    def whole(self, values: tuple[Any, ...]) -> Iterator[bytes]:
        seen: list[Any] = []
        yield from self._parts(values, seen, ())
        done: set[tuple[int, str]] = set()
        while more := {key: value for key, value in self._attributes_read() if key not in done}:
            done |= more.keys()
            yield from self._parts(more, seen, ())

    def _attributes_read(self) -> Iterator[tuple[tuple[int, str], Any]]:
        for place, holder in enumerate(self._holders.values()):
            any_name = isinstance(holder, FunctionType) and self._names & _BY_COMPUTED_NAME
            for name, value in vars(holder).items():
                if (any_name or name in self._names) and not name.startswith("__") and name != "py_func":
                    yield (place, name), value

    def _parts(self, value: Any, seen: list[Any], path: tuple[tuple[int, int], ...]) -> Iterator[bytes]:
        yield type(value).__name__.encode()
        if isinstance(value, FunctionType | type):
            if value in seen:
                yield str(seen.index(value)).encode()
                return
            seen.append(value)
        self._note(value)
        # Back at a container with no definition met on the way: from now on none is entered twice.
        step = (id(value), len(seen))
        self._looped |= step in path
        if self._looped and id(value) in self._met:
            yield f"again {self._met[id(value)][0]}".encode()
            return
        inner = contents(value)
        if not isinstance(inner, list):
            yield self._pickle(value) if inner is None else inner
            return
        self._met.setdefault(id(value), (len(self._met), value))
        yield str(len(inner)).encode()
        path = (*path, step)
        for each in inner:
            yield from self._parts(each, seen, path)

    def _note(self, value: Any) -> None:
        if isinstance(value, CodeType):
            self._names.update(value.co_names, (each for each in value.co_consts if isinstance(each, str)))
        elif has_hidden_attributes(value):
            self._holders[id(value)] = value

    def _pickle(self, value: Any) -> bytes:
        pickler = _Pickler(pickled := io.BytesIO())
        pickler.walk = self
        pickler.dump(value)
        return with_former_names(pickled.getvalue())

    def digest_of_pickled(self, definition: Any) -> str:
        if definition not in self._pickled:
            self._pickled[definition] = f"under way {len(self._pickled)}".encode()
            self._pickled[definition] = _digest(self._parts((definition,), [], ()))
        return self._pickled[definition].hex()


class _Pickler(cloudpickle.Pickler):
    walk: _Walk

    def persistent_id(self, value: Any) -> str | None:
        # A user's function inside a library's object would otherwise be known by its name alone.
        if isinstance(value, FunctionType | type) and is_editable(value):
            return self.walk.digest_of_pickled(value)
        return "no part of the value" if _belongs_to_the_process(value) else None


def _belongs_to_the_process(value: Any) -> bool:
    """A lock, the state behind `np.errstate`, or the unseeded generator that SciPy's distributions hold."""
    if isinstance(value, ContextVar):
        return value.name.startswith("numpy")
    if value is np.random.mtrand._rand:
        return bool(value._bit_generator.seed_seq)  # `np.random.seed` removes it.
    return isinstance(value, _LOCKS)
