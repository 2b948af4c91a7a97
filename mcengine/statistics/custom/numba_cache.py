"""Keeping `cache=True` in a user's file from reading or writing Numba's cache when mcengine runs the file.

Cached code names its module, and loading it imports that name. mcengine runs a file under an invented name
and forgets its neighbours, so neither it nor the user's own scripts could load what the other had saved. Nor
does that cache notice an edit to a helper in another file.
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
INVENTED = "mcengine_user_"
_loading = ContextVar("loading", default=False)


@contextmanager
def left_alone() -> Iterator[None]:
    """While a file is run or unpickled. Functions that its own functions compile later are covered too."""
    _intercept()
    token = _loading.set(True)
    try:
        yield
    finally:
        _loading.reset(token)


def _is_run_by_us(function: Any) -> bool:
    name = function.__module__ or ""
    is_own = name not in sys.modules or is_users_own(sys.modules[name])
    return name.startswith(INVENTED) or (_loading.get() and is_own)


@functools.cache
def _intercept() -> None:
    """Numba has no switch for this. If its internals have changed, its public decorators are wrapped."""
    try:
        _replace_caches()
        # A function with no source file cannot be cached, so this raises unless its cache was replaced.
        numba.njit(cache=True)(eval("lambda: 0", {"__name__": INVENTED}))
    except Exception:
        for name in _DECORATORS:
            setattr(numba, name, _without_cache(getattr(numba, name)))


def _replace_caches() -> None:
    """All of Numba's decorators make a Cache. This also reaches functions that arrive in a pickle."""
    from numba.core.caching import Cache, NullCache

    def make(kind: type, *arguments: Any, **keywords: Any) -> Any:
        functions = [each for each in (*arguments, *keywords.values()) if isinstance(each, FunctionType)]
        return NullCache() if any(map(_is_run_by_us, functions)) else object.__new__(kind)

    Cache.__new__ = staticmethod(make)


def _without_cache(decorator: Callable[..., Any]) -> Callable[..., Any]:
    """The same decorator, but it ignores `cache=True` on the functions of a file that mcengine runs."""

    def uncached(*arguments: Any, **options: Any) -> Any:
        if not options.get("cache"):
            return decorator(*arguments, **options)
        if arguments and isinstance(arguments[0], FunctionType):
            return decorator(*arguments, **options | {"cache": not _is_run_by_us(arguments[0])})
        return lambda function: decorator(*arguments, **options | {"cache": not _is_run_by_us(function)})(
            function
        )

    # Pickles then find it under its public name.
    functools.update_wrapper(uncached, decorator).__module__ = "numba"
    return uncached
