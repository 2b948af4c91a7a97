"""Statistics written `file.py:function`, or with settings, as in `file.py:function:a=0.5,1,tail=lower`."""

import contextlib
import hashlib
import importlib
import inspect
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from mcengine._util.encodings import system_path
from mcengine._util.specs import as_number, as_tail, combinations, unknown
from mcengine.errors import InputError
from mcengine.statistics.custom import numba_cache
from mcengine.statistics.custom.function import Custom, probed
from mcengine.statistics.custom.own_modules import is_users_own
from mcengine.sums.statistic import Statistic


def load_statistics(folder: Path, path: str, name: str | None, options: str | None) -> list[Statistic]:
    """`name` is a plain or jitted function in the file, or what `define_statistic` made of one."""
    if not name:
        raise InputError(f"Name the function in {path} too, as in {path}:my_statistic.")
    module = _run(Path(system_path(folder / Path(path).expanduser())))
    found = vars(module).get(name)
    if found is None:
        own = [key for key, value in vars(module).items() if callable(value) and not key.startswith("_")]
        raise unknown(f"function of {path}", name, own)
    arguments = [part.strip() for part in options.split(",")] if options else []
    every = combinations(name, [re.sub(r"(?i)^tail(?=\s*=)", "tail", each) for each in arguments], ["tail"])
    statistics, several_tails = [], len({settings.get("tail") for settings in every}) > 1
    for settings in every:
        spelt = options if len(every) == 1 else ",".join(map("=".join, settings.items()))
        statistics.append(statistic := _with_settings(found, name, settings, several_tails))
        if isinstance(statistic, Custom):
            statistic.source = ":".join(filter(None, (path, name, spelt)))
    return statistics


def _with_settings(found: Any, name: str, settings: dict[str, str], several_tails: bool) -> Statistic:
    tail = as_tail(settings["tail"]) if "tail" in settings else None
    made = found if isinstance(found, Custom) else None
    function = made.function if made else found
    keywords = {
        key: _as_value(text, _expects_text(function, key)) for key, text in settings.items() if key != "tail"
    }
    if isinstance(found, Statistic) and not keywords:
        return found.with_tail(tail or found.tail)
    if not callable(function) or isinstance(function, Statistic):
        raise InputError(
            f"{name} must be a function of the lifetimes{' to take keywords' * bool(keywords)}, "
            f"not {found!r:.80}."
        )
    _check_keywords(function, name, keywords)
    shown = [f"{key}={value}" for key, value in keywords.items()] + [f"tail={tail}"] * (
        not made and (tail == "both" or several_tails)
    )
    label = f"{made.name if made else name}:{','.join(shown)}".rstrip(":")
    if not made:
        custom = Custom(function, label, tail or "upper", 2, keywords)
        custom.tail_by_default = tail is None
        return probed(custom)
    return probed(Custom(function, label, made.tail, made.smallest_n, keywords)).with_tail(tail or made.tail)


def _expects_text(function: Any, keyword: str) -> bool:
    try:
        parameter = inspect.signature(function).parameters[keyword]
    except (KeyError, TypeError, ValueError):
        return False
    return isinstance(parameter.default, str) or parameter.annotation in (str, "str")


def _as_value(text: str, expects_text: bool) -> Any:
    """A whole number, a number, True, False or None; otherwise the text.

    A fraction is a number, unless the function's default or annotation shows that it expects text.
    """
    for read in (int, float if expects_text else as_number):
        with contextlib.suppress(ValueError):
            return read(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def _check_keywords(function: Callable[..., Any], name: str, keywords: dict[str, Any]) -> None:
    try:
        _, *others = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    named = [each for each in others if "VAR" not in each.kind.name and each.name != "axis"]
    if not any(each.kind is each.VAR_KEYWORD for each in others):
        for key in keywords.keys() - {each.name for each in named}:
            raise unknown(f"keyword of {name}", key, [*(each.name for each in named), "tail"])
    # A decorator or a ufunc may supply an argument itself.
    plain = inspect.isfunction(getattr(function, "py_func", function)) and (
        hasattr(function, "py_func") or not hasattr(function, "__wrapped__")
    )
    for each in named * plain:
        if each.default is each.empty and each.name not in keywords:
            raise InputError(f"{name} needs a value for {each.name}. Give it as in {name}:{each.name}=1.")


def _run(path: Path) -> ModuleType:
    try:
        source = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read {path}: {getattr(error, 'strerror', error)}. Check the path."
        ) from None
    file = path.resolve()
    module = ModuleType(f"{numba_cache.INVENTED}{hashlib.sha256(bytes(file)).hexdigest()[:12]}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    try:
        with _siblings_of(file), numba_cache.left_alone():
            # Compiled from source: cached bytecode can miss an edit made within the same second.
            exec(compile(source, file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(file)]
        place = f" at line {lines[-1]}" if lines else ""
        raise InputError(f"{path} failed{place} with {type(error).__name__}: {error}. Correct it.") from error
    return module


@contextlib.contextmanager
def _siblings_of(file: Path) -> Iterator[None]:
    """Let a file import its neighbours, and forget them after, so that the next load sees their edits."""
    known, no_bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, str(file.parent))
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(str(file.parent))
        sys.dont_write_bytecode = no_bytecode
        for name in sys.modules.keys() - known:
            module = sys.modules[name]
            if is_users_own(module) and Path(str(module.__file__)).is_relative_to(file.parent):
                del sys.modules[name]
