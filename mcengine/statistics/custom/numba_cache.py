"""Disabling `cache=True` for the Numba functions of a user's file while mcengine runs that file.

Cached code names its module, and loading the code imports that name. mcengine runs a file under a generated
module name and then unloads the modules next to it, so neither mcengine nor the user's own scripts could load
what the other had cached. Numba's cache also misses an edit to a helper in another file.
"""

import functools
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FunctionType
from typing import Any

import numba

from mcengine.statistics.custom.own_modules import is_users_own

_DECORATORS = ("jit", "njit", "vectorize", "guvectorize", "cfunc")
# The prefix of the module names under which users' files are run.
MODULE_PREFIX = "mcengine_user_"
_loading = ContextVar("loading", default=False)


@contextmanager
def bypassed() -> Iterator[None]:
    """Keep users' functions out of Numba's cache while a file is run or a statistic is unpickled.

    Functions that the file's own functions compile later are kept out too.
    """
    _install_hooks()
    token = _loading.set(True)
    try:
        yield
    finally:
        _loading.reset(token)


def _is_from_users_file(function: Callable[..., Any]) -> bool:
    name = function.__module__ or ""
    is_own = name not in sys.modules or is_users_own(sys.modules[name])
    return name.startswith(MODULE_PREFIX) or (_loading.get() and is_own)


@functools.cache
def _install_hooks() -> None:
    """Patch Numba's cache class, once, since Numba has no switch for this.

    If Numba's internals have changed, its public decorators are wrapped instead.
    """
    try:
        _replace_caches()
        # A function with no source file cannot be cached, so this raises unless its cache was replaced.
        numba.njit(cache=True)(eval("lambda: 0", {"__name__": MODULE_PREFIX}))
    except Exception:
        for name in _DECORATORS:
            setattr(numba, name, _without_cache(getattr(numba, name)))


def _replace_caches() -> None:
    """Give users' functions a null cache. This covers every decorator, and functions that are unpickled."""
    from numba.core.caching import Cache, NullCache

    def make(kind: type, *arguments: Any, **keywords: Any) -> Any:
        functions = [each for each in (*arguments, *keywords.values()) if isinstance(each, FunctionType)]
        return NullCache() if any(map(_is_from_users_file, functions)) else object.__new__(kind)

    Cache.__new__ = staticmethod(make)


def _without_cache(decorator: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a Numba decorator so that it ignores `cache=True` on the functions of a user's file."""

    def uncached(*arguments: Any, **options: Any) -> Any:
        if not options.get("cache"):
            return decorator(*arguments, **options)

        def options_for(function: Callable[..., Any]) -> dict[str, Any]:
            return options | {"cache": not _is_from_users_file(function)}

        if arguments and isinstance(arguments[0], FunctionType):
            return decorator(*arguments, **options_for(arguments[0]))
        return lambda function: decorator(*arguments, **options_for(function))(function)

    # Pickles then find it under its public name.
    functools.update_wrapper(uncached, decorator).__module__ = "numba"
    return uncached
