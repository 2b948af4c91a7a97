"""Loading statistics from a user's file: `file.py:function`, or `file.py:function:a=0.5,1,tail=lower`."""

import contextlib
import hashlib
import importlib
import importlib.machinery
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
from mcengine.statistics.custom.function import EVENT, Custom, probed
from mcengine.statistics.custom.own_modules import is_users_own
from mcengine.sums.statistic import Statistic


def load_statistics(folder: Path, path: str, name: str | None, options: str | None) -> list[Statistic]:
    """Run the file, and return a statistic for each combination of the values listed in `options`.

    `name` is a plain or jitted function in the file, or a statistic that the file defines. `path` is relative
    to `folder`.
    """
    if not name:
        raise InputError(f"Name the function in {path} too, as in {path}:my_statistic.")
    module = _run_as_module(Path(system_path(folder / Path(path).expanduser())))
    found = vars(module).get(name)
    if found is None:
        own = [key for key, value in vars(module).items() if callable(value) and not key.startswith("_")]
        raise unknown(f"function of {path}", name, own)
    arguments = [part.strip() for part in options.split(",")] if options else []
    all_settings = combinations(
        name, [re.sub(r"(?i)^tail(?=\s*=)", "tail", each) for each in arguments], ["tail"]
    )
    several_tails = len({settings.get("tail") for settings in all_settings}) > 1
    statistics = []
    for settings in all_settings:
        written_options = options if len(all_settings) == 1 else ",".join(map("=".join, settings.items()))
        statistic = _with_settings(found, name, settings, several_tails)
        statistics.append(statistic)
        if isinstance(statistic, Custom):
            statistic.source = ":".join(filter(None, (path, name, written_options)))
    return statistics


def _with_settings(found: Any, name: str, settings: dict[str, str], several_tails: bool) -> Statistic:
    """The statistic for one combination of settings, where `found` is the file's object called `name`.

    `several_tails` says that the request lists more than one tail, so that the name must show which this is.
    """
    tail = as_tail(settings["tail"]) if "tail" in settings else None
    defined = found if isinstance(found, Custom) else None
    function = defined.function if defined else found
    keywords = {
        key: _as_value(text, _expects_text(function, key)) for key, text in settings.items() if key != "tail"
    }
    if isinstance(found, Statistic) and not keywords:
        return found.with_tail(tail or found.tail)
    if not callable(function) or isinstance(function, Statistic):
        purpose = " to take keywords" if keywords else ""
        raise InputError(f"{name} must be a function of the lifetimes{purpose}, not {found!r:.80}.")
    _check_keywords(function, name, keywords)
    shown = [f"{key}={value}" for key, value in keywords.items()]
    if not defined and (tail == "both" or several_tails):
        shown.append(f"tail={tail}")
    label = f"{defined.name if defined else name}:{','.join(shown)}".rstrip(":")
    if not defined:
        custom = Custom(function, label, tail or "upper", 2, keywords)
        custom.tail_by_default = tail is None
        return probed(custom)
    custom = Custom(function, label, defined.tail, defined.smallest_n, keywords)
    return probed(custom).with_tail(tail or defined.tail)


def _expects_text(function: Callable[..., Any], keyword: str) -> bool:
    """Whether the default or the annotation of the function's parameter `keyword` is a string."""
    try:
        parameter = inspect.signature(function).parameters[keyword]
    except (KeyError, TypeError, ValueError):
        return False
    return isinstance(parameter.default, str) or parameter.annotation in (str, "str")


def _as_value(text: str, expects_text: bool) -> float | str | None:
    """A keyword's value: an integer, a number, True, False or None if it reads as one, or else the text.

    A fraction such as 1/3 is a number, unless the function expects text.
    """
    for read in (int, float if expects_text else as_number):
        with contextlib.suppress(ValueError):
            return read(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def _check_keywords(function: Callable[..., Any], name: str, keywords: dict[str, Any]) -> None:
    """Raise InputError for a keyword that the function does not take, or a required one that is missing."""
    try:
        _, *others = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    named = [each for each in others if "VAR" not in each.kind.name and each.name != "axis"]
    if not any(each.kind is each.VAR_KEYWORD for each in others):
        for key in keywords.keys() - {each.name for each in named}:
            raise unknown(f"keyword of {name}", key, [*(each.name for each in named), "tail"])
    # A decorator or a ufunc may supply an argument itself.
    is_undecorated = inspect.isfunction(getattr(function, "py_func", function)) and (
        hasattr(function, "py_func") or not hasattr(function, "__wrapped__")
    )
    if not is_undecorated:
        return
    for each in named:
        if each.default is each.empty and each.name not in (*keywords, EVENT):
            raise InputError(
                f"{name} needs a value for {each.name}. If that is a parameter, give it as in "
                f"{name}:{each.name}=1. The times must be the first argument, and the failure indicators a "
                f"later one named {EVENT}."
            )


def _run_as_module(path: Path) -> ModuleType:
    """Execute a user's file under a generated module name, and return the module."""
    try:
        source = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read {path}: {getattr(error, 'strerror', error)}. Check the path."
        ) from None
    file = path.resolve()
    module = ModuleType(f"{numba_cache.MODULE_PREFIX}{hashlib.sha256(bytes(file)).hexdigest()[:12]}")
    module.__file__ = str(file)
    # From Python 3.15, a traceback through a module that has no loader draws a DeprecationWarning.
    loader = importlib.machinery.SourceFileLoader(module.__name__, str(file))
    module.__spec__ = importlib.machinery.ModuleSpec(module.__name__, loader, origin=str(file))
    sys.modules[module.__name__] = module
    try:
        with _importable_neighbours(file), numba_cache.bypassed():
            # Compiled from source: cached bytecode can miss an edit made within the same second.
            exec(compile(source, file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(file)]
        place = f" at line {lines[-1]}" if lines else ""
        raise InputError(f"{path} failed{place} with {type(error).__name__}: {error}. Correct it.") from error
    return module


@contextlib.contextmanager
def _importable_neighbours(file: Path) -> Iterator[None]:
    """Let a file import the modules in its folder, then unload them so that later edits are seen."""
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
