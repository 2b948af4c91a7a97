"""Pickling work for other processes, and what a cluster's workers do with it."""

import contextlib
import functools
import io
import pickle
import sys
from collections.abc import Callable, Iterator
from typing import Any

import cloudpickle

from mcengine._version import __version__
from mcengine.engine.tasks import Result
from mcengine.errors import InputError, RunError
from mcengine.statistics.custom import numba_cache
from mcengine.statistics.custom.contents import is_editable
from mcengine.statistics.custom.own_modules import is_users_own

# The versions of Python and of mcengine. The second is None where mcengine is not installed.
Versions = tuple[str, str | None]
Answer = tuple[Versions, list[Result] | Exception | None]

_CACHED: Any = type(functools.cache(abs))
_VERSIONS = ("{}.{}".format(*sys.version_info), __version__)
_PROGRAM = """
import sys
try:
    import mcengine
    version = getattr(mcengine, "__version__", "unknown")
except ImportError:
    version = None
versions, outcome = ("{}.{}".format(*sys.version_info), version), None
if message is not None and versions == wanted:
    try:
        from mcengine.engine.remote import run_packed
        outcome = run_packed(message)
    except ImportError as error:
        outcome = mcengine.RunError("A worker lacks a package ({}). Install it everywhere.".format(error))
answer = versions, outcome
"""


def cause_of(error: BaseException) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:200]}".rstrip(".: ")


class _TaskPickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # functools.cache would be sent by name, which means nothing on a worker without the user's file.
        if isinstance(value, _CACHED) and is_editable(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def packed(value: object) -> bytes:
    try:
        _TaskPickler(message := io.BytesIO()).dump(value)
        return message.getvalue()
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"A custom statistic or law cannot be sent to the workers ({cause_of(error)}). Keep open files, "
            "locks and connections out of it, or run without a scheduler."
        ) from None


def unpacked(message: bytes) -> Any:
    try:
        with numba_cache.bypassed():
            return pickle.loads(message)
    except ModuleNotFoundError as error:
        if not str(error.name).startswith(numba_cache.MODULE_PREFIX):
            raise
        raise InputError(
            "A custom statistic uses something of its file that cannot be sent to the workers, such as a "
            "ufunc made with target='parallel'. Write it with numba.njit, or run without a scheduler."
        ) from None


def remote_call(message: bytes | None) -> Callable[[], Answer]:
    """What a worker is sent: a check of its versions, and then the task in `message`, if there is one.

    The check travels as source text. Bytecode would crash another Python, and a function of mcengine would
    have to be imported, by the scheduler too, before anything had been checked.
    """
    given = {"program": _PROGRAM, "wanted": _VERSIONS, "message": message}
    return functools.partial(eval, "exec(program, globals()) or answer", given)


def run_packed(message: bytes) -> list[Result] | Exception:
    """The results of a task. An error that the user should read is returned, so that Dask does not log it."""
    try:
        return [piece.run() for piece in unpacked(message)]
    except (InputError, RunError) as error:
        return error


def check_versions(versions: Versions, who: str) -> None:
    (python, version), (own_python, own_version) = versions, _VERSIONS
    if python != own_python:
        raise RunError(
            f"{who} runs Python {python}, and this is Python {own_python}. Use the same one everywhere."
        )
    if version != own_version:
        has = f"mcengine version {version}" if version else "no mcengine"
        raise RunError(
            f"{who} has {has}, and this is version {own_version}. Install the same one everywhere."
        )


@contextlib.contextmanager
def users_modules_by_value() -> Iterator[None]:
    """Workers do not have the user's own files, so send their code along."""
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        m for name, m in list(sys.modules.items()) if is_users_own(m) and m.__name__ == name not in registered
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
