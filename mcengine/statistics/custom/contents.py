"""What a value is made of, as far as that can change what a user's function computes."""

import dis
import functools
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mcengine.statistics.custom.own_modules import is_users_own

# From Python 3.14 these hold a class's annotations, and through them its line number.
_ANNOTATIONS = ("__annotate__", "__annotate_func__")


def contents(value: Any) -> bytes | list[Any] | None:
    """Its bytes or its parts; None for a library's object, which is known by its pickle."""
    plain = _as_built_in(value)
    if plain is None:
        return _parts_of(value)
    return [type(value), plain] if _adds_to_built_in(type(value)) else plain


def definition_of(kind: type) -> Any:
    """A class in a form whose code a fingerprint covers. An installed one would be known by its name."""
    if is_editable(kind):
        return kind
    return {name: _code_of(member) for name, member in _members(kind).items()}


def _code_of(member: Any) -> Any:
    function = getattr(member, "fget", None) or getattr(member, "func", None) or _wrapped(member) or member
    if not isinstance(function, FunctionType):
        return member
    return [function.__code__, function.__defaults__, function.__kwdefaults__]


def has_hidden_attributes(value: Any) -> bool:
    """Whether it can carry attributes that `contents` leaves out."""
    if isinstance(value, FunctionType):
        return is_editable(value)
    if isinstance(value, type | ModuleType) or not getattr(value, "__dict__", None):
        return False
    wraps = isinstance(value, functools.partial | np.vectorize) or _wrapped(value) is not None
    return wraps or isinstance(value, str | bytes | int | float | list | tuple | set | frozenset | dict)


def _as_built_in(value: Any) -> bytes | list[Any] | None:
    match value:
        case None | str() | bytes() | int() | float():
            return repr(value).encode()
        case list() | tuple():
            return [*value]
        case set() | frozenset():
            return sorted(value, key=repr)
        case dict():
            return list(value.items())
    return None


def _parts_of(value: Any) -> bytes | list[Any] | None:
    match value:
        case CodeType():
            return [value.co_code, value.co_consts, value.co_names]
        case ModuleType():
            return Path(str(value.__file__)).read_bytes() if is_users_own(value) else value.__name__.encode()
        case functools.partial():
            return [value.func, value.args, value.keywords]
        case MethodType():
            return [value.__func__, value.__self__]
        case np.vectorize():
            return [value.pyfunc, value.otypes, value.signature]
        case property():
            return [value.fget]
        case FunctionType() if is_editable(value):
            closure = [cell.cell_contents for cell in value.__closure__ or ()]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, _read_by(value)]
        case type() if is_editable(value):
            return [value.__bases__, _members(value)]
    if _is_users_instance(value):
        return [type(value), vars(value)]
    if (inner := _wrapped(value)) is not None:
        return [inner, getattr(getattr(value, "_dispatcher", value), "targetoptions", {}).get("fastmath")]
    return None


def _is_users_instance(value: Any) -> bool:
    return is_editable(type(value)) and hasattr(value, "__dict__")


def _wrapped(value: Any) -> FunctionType | None:
    """The function inside numba.vectorize, numba.njit, functools.cache and their like."""
    if _is_users_instance(value):
        return None
    compiled = getattr(value, "_dispatcher", value)
    inner = getattr(compiled, "py_func", None) or getattr(value, "__wrapped__", None)
    return inner if isinstance(inner, FunctionType) else None


def _members(owner: type) -> dict[str, Any]:
    return {
        name: member
        for name, member in vars(owner).items()
        if name not in _ANNOTATIONS
        and (
            isinstance(member, FunctionType)
            or not name.startswith(("__", "_abc"))
            or _is_method(owner, member)
        )
    }


def _is_method(owner: type, member: Any) -> bool:
    """Whether it was written with the class, and not generated for it."""
    function = getattr(member, "fget", None) or getattr(member, "func", None) or _wrapped(member) or member
    return isinstance(function, FunctionType) and function.__module__ == owner.__module__


def _adds_to_built_in(kind: type) -> bool:
    """Whether a user's subclass has methods or constants. A bare named tuple or enumeration has neither."""
    return kind.__module__ != "builtins" and any(
        _is_method(owner, member)
        or not (name.startswith("_") or isinstance(member, owner) or hasattr(member, "__get__"))
        for owner in filter(is_editable, kind.__mro__)
        for name, member in _members(owner).items()
    )


def is_editable(definition: Any) -> bool:
    module = sys.modules.get(definition.__module__)
    local = "<" in definition.__qualname__
    return local or module is None or module.__name__ == "__main__" or is_users_own(module)


def _read_by(function: FunctionType) -> list[Any]:
    """The globals that a function names, and the modules that it imports."""
    steps = list(_instructions(function.__code__))
    names = list(dict.fromkeys(step.argval for step in steps if step.opcode in dis.hasname))
    imported = [sys.modules.get(step.argval) for step in steps if step.opname == "IMPORT_NAME"]
    loaded = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    read = [function.__globals__.get(name) for name in dict.fromkeys(loaded)]
    return [_named_part(each, names, ()) for each in (*read, *filter(is_users_own, imported))]


def _named_part(value: Any, names: list[str], within: tuple[ModuleType, ...]) -> Any:
    """Of a user's module only the members in `names` count, so that its other functions may change."""
    if not is_users_own(value):
        return value
    if value in within:
        return None
    members = [
        _named_part(vars(value)[name], names, (*within, value)) for name in names if name in vars(value)
    ]
    return members or value


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)
