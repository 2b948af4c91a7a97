"""Running tasks on a `dask.distributed` cluster."""

import contextlib
import logging
import secrets
import sys
import time
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, Self

import cloudpickle

from mcengine._version import __version__
from mcengine.engine.tasks import Piece, Result
from mcengine.errors import InputError, RunError
from mcengine.statistics.fingerprint import is_users_own

_CONNECT_SECONDS = 4
_SECONDS_WITHOUT_WORKERS = 60
_TASKS_PER_THREAD = 4


class Cluster:
    """A connection to the scheduler at `address`, used as a context."""

    def __init__(self, address: str) -> None:
        self._address = address
        self.threads = 0

    def __enter__(self) -> Self:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "A scheduler needs Dask, the extra 'cluster'. Install it: pip install 'dask[distributed]', "
                "or pip install '.[cluster]' in mcengine's source folder."
            ) from None
        with contextlib.ExitStack() as stack:
            stack.enter_context(_quiet("distributed"))
            try:
                client = distributed.Client(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError, AssertionError) as error:
                raise RunError(
                    f"Cannot reach a Dask scheduler at {self._address} ({error}). Start one with "
                    "`dask scheduler` and give the address that it prints."
                ) from None
            stack.callback(_close, client)
            self._client = client
            with self._failures():
                self._check_workers()
            self._open = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def _check_workers(self) -> None:
        deadline = time.monotonic() + _CONNECT_SECONDS
        while not self._count_threads():
            if time.monotonic() > deadline:
                raise RunError(
                    f"The scheduler at {self._address} has no workers. Start some with `dask worker "
                    f"{self._address}`."
                )
            time.sleep(0.1)
        for worker, version in self._client.run(_remote(), None, on_error="ignore").items():
            _check_version(version, f"The worker at {worker}")

    def _count_threads(self) -> int:
        threads = sum(self._client.nthreads().values())
        self.threads = threads or self.threads
        return int(threads)

    def map(self, tasks: Iterable[list[Piece]]) -> Iterator[list[Result]]:
        """Results in order. Only a few tasks a thread are sent ahead, so memory stays flat."""
        sent: deque[Any] = deque()
        run = _remote()
        with self._failures(), _users_modules_by_value():
            for task in tasks:
                message = (__version__, cloudpickle.dumps(task))
                sent.append(self._client.submit(run, message, key=f"mcengine-{secrets.token_hex(16)}"))
                while len(sent) > _TASKS_PER_THREAD * self.threads:
                    yield self._wait_for(sent.popleft())
            while sent:
                yield self._wait_for(sent.popleft())

    def _wait_for(self, future: Any) -> list[Result]:
        idle = 0
        while True:
            try:
                version, outcome = future.result(timeout=1)
                break
            except TimeoutError:
                idle = 0 if self._count_threads() else idle + 1
                if idle >= _SECONDS_WITHOUT_WORKERS:
                    raise RunError(
                        f"Every worker at {self._address} has gone. Start some and run again."
                    ) from None
        _check_version(version, "A worker that joined later")
        if isinstance(outcome, Exception):
            raise outcome
        return list(outcome)

    @contextlib.contextmanager
    def _failures(self) -> Iterator[None]:
        from concurrent.futures import CancelledError

        try:
            yield
        except (RunError, InputError):
            raise
        except (Exception, CancelledError) as error:
            cause = " ".join(str(error).split())[:300]
            raise RunError(
                f"The cluster at {self._address} failed ({type(error).__name__}: {cause}). "
                "Check that the scheduler and its workers are running, and run again."
            ) from error


def _remote() -> Any:
    """The function that workers run. Being nested, it is sent whole, so it runs without mcengine too."""

    def run(message: tuple[str, bytes] | None) -> Any:
        import pickle

        try:
            import mcengine
        except ImportError:
            return None if message is None else (None, None)
        version = getattr(mcengine, "__version__", "unknown")
        if message is None or version != message[0]:
            return version if message is None else (version, None)
        try:
            return version, [piece.run() for piece in pickle.loads(message[1])]
        except (mcengine.InputError, mcengine.RunError) as error:
            return version, error

    return run


def _check_version(version: str | None, who: str) -> None:
    if version != __version__:
        has = f"mcengine version {version}" if version else "no mcengine"
        raise RunError(
            f"{who} has {has}, and this is version {__version__}. Install the same one everywhere."
        )


@contextlib.contextmanager
def _users_modules_by_value() -> Iterator[None]:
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


@contextlib.contextmanager
def _quiet(name: str) -> Iterator[None]:
    """Dask logs a traceback for each failure that is reported here in a sentence."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


def _close(client: Any) -> None:
    with contextlib.suppress(Exception):
        client.close(timeout=2)
