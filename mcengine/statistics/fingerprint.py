"""A digest of what a user's function computes, so that a checkpoint of an older version is not reused."""

import functools
import hashlib
import secrets
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle


def is_users_own(module: ModuleType | None) -> bool:
    """Whether a module is a loose source file, and not part of Python or of an installed package."""
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    if module is None or not isinstance(file, str) or module.__name__.partition(".")[0] == "mcengine":
        return False
    installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return file.endswith(".py") and not installed and not file.startswith(sysconfig.get_path("stdlib"))


def fingerprint(*values: Any) -> str:
    """Covers code, constants, defaults, closures and the globals that are read; not comments or layout."""
    digest = hashlib.sha256()
    for part in _parts(values, set()):
        digest.update(hashlib.sha256(part).digest())
    return digest.hexdigest()[:32]


def _parts(value: Any, seen: set[int]) -> Iterator[bytes]:
    value = getattr(value, "py_func", value) if callable(value) else value
    yield type(value).__name__.encode()
    if isinstance(value, FunctionType | type):
        if id(value) in seen:
            return
        seen.add(id(value))
    inner = _contents(value)
    if isinstance(inner, bytes):
        yield inner
        return
    yield str(len(inner)).encode()
    for each in inner:
        yield from _parts(each, seen)


def _contents(value: Any) -> bytes | list[Any]:
    match value:
        case None | str() | bytes() | int() | float():
            return repr(value).encode()
        case list() | tuple():
            return list(value)
        case set() | frozenset():
            return sorted(value, key=repr)
        case dict():
            return list(value.items())
        case CodeType():
            return [value.co_code, value.co_consts, value.co_names]
        case ModuleType():
            return Path(str(value.__file__)).read_bytes() if is_users_own(value) else value.__name__.encode()
        case functools.partial():
            return [value.func, value.args, value.keywords]
        case FunctionType() if _is_editable(value):
            read = {
                name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__
            }
            closure = [cell.cell_contents for cell in value.__closure__ or ()]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, read]
        case type() if _is_editable(value):
            members = {k: v for k, v in vars(value).items() if not k.startswith("__") or k == "__call__"}
            return [value.__bases__, members]
    if _is_editable(type(value)) and hasattr(value, "__dict__"):
        return [type(value), vars(value)]
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception:
        return secrets.token_bytes()  # What cannot be compared is taken to have changed.


def _is_editable(definition: Any) -> bool:
    module = sys.modules.get(definition.__module__)
    local = "<" in definition.__qualname__
    return local or module is None or module.__name__ == "__main__" or is_users_own(module)


def _names(code: CodeType) -> list[str]:
    nested = [name for inner in code.co_consts if isinstance(inner, CodeType) for name in _names(inner)]
    return [*code.co_names, *nested]
