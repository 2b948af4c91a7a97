"""A hash of what a user's function computes, so that checkpoints of an older version of it are not reused.

Checkpoints are named after this fingerprint. If it is extended to cover something new, the fingerprints of
functions that do not use that thing must stay the same.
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
    """A hash of the values: their code, constants, defaults, closures, and the globals and attributes read.

    Comments and line numbers have no effect.
    """
    traversal = _Traversal()
    try:
        return _digest(traversal.all_parts(values)).hex()
    except Exception:
        return secrets.token_hex(16)  # A value that cannot be hashed is assumed to have changed.


def _digest(parts: Iterator[bytes]) -> bytes:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part).digest())
    return digest.digest()[:16]


class _Traversal:
    """One pass over everything that can be reached from some values. It terminates on any cycle."""

    def __init__(self) -> None:
        self._pickled: dict[Any, bytes] = {}
        # For each container's id: its position in the traversal, and the container, kept alive so that its id
        # is not reused.
        self._containers: dict[int, tuple[int, Any]] = {}
        self._has_cycle = False
        self._names: set[str] = set()
        self._attribute_holders: dict[int, Any] = {}

    def all_parts(self, values: tuple[Any, ...]) -> Iterator[bytes]:
        """The bytes to hash: the values' parts, then the attributes that their code may read."""
        seen: list[Any] = []
        yield from self._parts(values, seen, ())
        done: set[tuple[int, str]] = set()
        while more := {key: value for key, value in self._attributes_read() if key not in done}:
            done |= more.keys()
            yield from self._parts(more, seen, ())

    def _attributes_read(self) -> Iterator[tuple[tuple[int, str], Any]]:
        """The attributes of functions and wrappers that the code seen so far may read, each with a key."""
        for place, holder in enumerate(self._attribute_holders.values()):
            any_name = isinstance(holder, FunctionType) and self._names & _BY_COMPUTED_NAME
            for name, value in vars(holder).items():
                if (any_name or name in self._names) and not name.startswith("__") and name != "py_func":
                    yield (place, name), value

    def _parts(self, value: Any, seen: list[Any], path: tuple[tuple[int, int], ...]) -> Iterator[bytes]:
        """The bytes to hash for one value.

        `seen` lists the functions and classes already covered, and `path` the containers that lead to
        `value`.
        """
        yield type(value).__name__.encode()
        if isinstance(value, FunctionType | type):
            if value in seen:
                yield str(seen.index(value)).encode()
                return
            seen.append(value)
        self._record_attribute_use(value)
        # Returning to a container without passing a new function or class means a cycle. After the first
        # cycle, no container is entered twice.
        step = (id(value), len(seen))
        self._has_cycle |= step in path
        if self._has_cycle and id(value) in self._containers:
            yield f"again {self._containers[id(value)][0]}".encode()
            return
        inner = contents(value)
        if not isinstance(inner, list):
            yield self._pickle(value) if inner is None else inner
            return
        self._containers.setdefault(id(value), (len(self._containers), value))
        yield str(len(inner)).encode()
        path = (*path, step)
        for each in inner:
            yield from self._parts(each, seen, path)

    def _record_attribute_use(self, value: Any) -> None:
        """Record the names that code mentions, and the objects on which such names may be looked up."""
        if isinstance(value, CodeType):
            self._names.update(value.co_names, (each for each in value.co_consts if isinstance(each, str)))
        elif has_hidden_attributes(value):
            self._attribute_holders[id(value)] = value

    def _pickle(self, value: Any) -> bytes:
        pickler = _FingerprintPickler(pickled := io.BytesIO())
        pickler.traversal = self
        pickler.dump(value)
        return with_former_names(pickled.getvalue())

    def digest_of_pickled(self, definition: Any) -> str:
        """The hash of a user's function or class that was found inside a pickled object."""
        if definition not in self._pickled:
            self._pickled[definition] = f"under way {len(self._pickled)}".encode()
            self._pickled[definition] = _digest(self._parts((definition,), [], ()))
        return self._pickled[definition].hex()


class _FingerprintPickler(cloudpickle.Pickler):
    """A pickler that replaces users' code by its hash, and omits state that differs between processes."""

    traversal: _Traversal

    def persistent_id(self, value: Any) -> str | None:
        # A user's function inside a library's object would otherwise be identified by its name alone.
        if isinstance(value, FunctionType | type) and is_editable(value):
            return self.traversal.digest_of_pickled(value)
        return "no part of the value" if _belongs_to_the_process(value) else None


def _belongs_to_the_process(value: Any) -> bool:
    """Whether the value is a lock, the state of `np.errstate`, or NumPy's unseeded global generator.

    SciPy's distributions hold a reference to that generator.
    """
    if isinstance(value, ContextVar):
        return value.name.startswith("numpy")
    if value is np.random.mtrand._rand:
        return bool(value._bit_generator.seed_seq)  # `np.random.seed` removes it.
    return isinstance(value, _LOCKS)
