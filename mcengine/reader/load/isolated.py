"""Call a compiled library in a process of its own, since a damaged file can crash it."""

from collections.abc import Callable
from typing import Any, TypeVar

from mcengine._util.workers import CannotStartError, SideProcesses, WorkerError

Returned = TypeVar("Returned")


class UnreadableError(Exception):
    """The library refused the file, or crashed on it."""


def call_isolated(function: Callable[..., Returned], content: bytes, *arguments: Any) -> Returned:
    """Return `function(content, *arguments)`, or raise UnreadableError however it fails.

    Where no process can be started, as in a frozen application, the call is made in this one.
    """
    try:
        with SideProcesses() as process:
            return process.call(_guarded, function, content, *arguments)
    except CannotStartError:
        return _guarded(function, content, *arguments)
    except WorkerError:
        raise UnreadableError("its reader crashed") from None


def _guarded(function: Callable[..., Returned], *arguments: Any) -> Returned:
    try:
        return function(*arguments)
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # A panic in Rust is not an Exception.
        raise UnreadableError(str(error)) from None
