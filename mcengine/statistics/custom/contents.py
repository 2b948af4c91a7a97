"""Splitting a Python value into the parts that can affect what a user's function computes.

`fingerprint.py` walks through these parts and hashes them.
"""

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


def contents(value: object) -> bytes | list[Any] | None:
    """The value as bytes, or as a list of its parts. None for a library's object, which is pickled."""
    plain = _as_built_in(value)
    if plain is None:
        return _parts_of(value)
    return [type(value), plain] if _adds_to_built_in(type(value)) else plain


def definition_of(kind: type) -> type | dict[str, Any]:
    """A form of the class whose code a fingerprint will cover.

    An installed class would be identified by its name alone, so it is replaced by the code of its members.
    """
    if is_editable(kind):
        return kind
    return {name: _code_of(member) for name, member in _members(kind).items()}


def _function_behind(member: Any) -> Any:
    """The function inside a property, a partial or a decorator; otherwise the member itself."""
    return getattr(member, "fget", None) or getattr(member, "func", None) or _wrapped(member) or member


def _code_of(member: Any) -> Any:
    """The bytecode and default arguments of a method; any other member is returned as it is."""
    function = _function_behind(member)
    if not isinstance(function, FunctionType):
        return member
    return [function.__code__, function.__defaults__, function.__kwdefaults__]


def has_hidden_attributes(value: object) -> bool:
    """Whether the value can carry attributes that `contents` leaves out."""
    if isinstance(value, FunctionType):
        return is_editable(value)
    if isinstance(value, type | ModuleType) or not getattr(value, "__dict__", None):
        return False
    wraps = isinstance(value, functools.partial | np.vectorize) or _wrapped(value) is not None
    return wraps or isinstance(value, str | bytes | int | float | list | tuple | set | frozenset | dict)


def _as_built_in(value: object) -> bytes | list[Any] | None:
    """The contents of a number, a string or a built-in container; None for anything else."""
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
    """The contents of code, a module, a callable, or a user's class or instance; None for anything else."""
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
        numba_options = getattr(getattr(value, "_dispatcher", value), "targetoptions", {})
        return [inner, numba_options.get("fastmath")]
    return None


def _is_users_instance(value: object) -> bool:
    return is_editable(type(value)) and hasattr(value, "__dict__")


def _wrapped(value: Any) -> FunctionType | None:
    """The function inside numba.vectorize, numba.njit, functools.cache or a similar decorator, if any."""
    if _is_users_instance(value):
        return None
    compiled = getattr(value, "_dispatcher", value)
    inner = getattr(compiled, "py_func", None) or getattr(value, "__wrapped__", None)
    return inner if isinstance(inner, FunctionType) else None


def _members(owner: type) -> dict[str, Any]:
    """The methods and constants of a class, without the entries that Python adds for itself."""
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
    """Whether `member` was written in the class's module, and not generated as a dataclass's methods are."""
    function = _function_behind(member)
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
    """Whether a function or class is a user's own code, which can change while its name stays the same."""
    module = sys.modules.get(definition.__module__)
    local = "<" in definition.__qualname__
    return local or module is None or module.__name__ == "__main__" or is_users_own(module)


def _read_by(function: FunctionType) -> list[Any]:
    """The globals that a function names, and the user's own modules that it imports."""
    steps = list(_instructions(function.__code__))
    names = list(dict.fromkeys(step.argval for step in steps if step.opcode in dis.hasname))
    imported = [sys.modules.get(step.argval) for step in steps if step.opname == "IMPORT_NAME"]
    loaded = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    read = [function.__globals__.get(name) for name in dict.fromkeys(loaded)]
    return [_named_part(each, names, ()) for each in (*read, *filter(is_users_own, imported))]


def _named_part(value: Any, names: list[str], within: tuple[ModuleType, ...]) -> Any:
    """`value`, or for a user's module only its members in `names`, so that its other functions may change.

    `within` holds the modules already entered, which stops circular imports.
    """
    if not is_users_own(value):
        return value
    if value in within:
        return None
    members = [
        _named_part(vars(value)[name], names, (*within, value)) for name in names if name in vars(value)
    ]
    return members or value


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """The bytecode instructions of `code` and of the functions nested in it."""
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)
