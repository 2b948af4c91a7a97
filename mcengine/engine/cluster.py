"""Running tasks on a `dask.distributed` cluster."""

import asyncio
import contextlib
import itertools
import logging
import secrets
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, Self

from mcengine.engine.remote import (
    Answer,
    cause_of,
    check_versions,
    packed,
    remote_call,
    users_modules_by_value,
)
from mcengine.engine.tasks import Finished, Task
from mcengine.errors import InputError, RunError, warn

# The shortest and longest task, in nanoseconds.
CLUSTER_TASK = (5e7, 1e9)
_CONNECT_SECONDS = 4
# The user is told once the scheduler has been without workers for so long.
_SECONDS_WITHOUT_WORKERS = 2
_SECONDS_OF_SILENCE = 15
# An adaptive cluster grows only while each thread has over 5 seconds of work, and a task is up to a second.
_TASKS_PER_THREAD = 12
_CURE = "Start one with `dask scheduler` and give the address that it prints, not that of its dashboard."
_TLS_CURE = (
    "Check that it is running, and name your certificates under distributed.comm.tls in Dask's "
    "configuration; or from Python, pass a connected Client."
)


class Cluster:
    """The executor for `scheduler`, which is an address, a client or a cluster. Use it as a context.

    It opens a connection of its own. `workers` counts the cluster's threads, which come and go.
    """

    task_costs = CLUSTER_TASK

    def __init__(self, scheduler: Any) -> None:
        head = getattr(scheduler, "scheduler", None)
        address = getattr(scheduler, "scheduler_address", None) or getattr(head, "address", scheduler)
        if not (isinstance(address, str) and address.strip()):
            raise InputError(
                f"scheduler must be an address such as tcp://host:8786, or an open client, not {scheduler!r}."
            )
        # A client may hold certificates that Dask's configuration does not.
        self._address, self._security = address, getattr(scheduler, "security", None)
        self.workers = 0
        self._addresses: set[str] = set()
        self._idle_since: float | None = None
        self._has_told = False
        # The version of Dask of the "scheduler" and of a "worker", where it differs from this one.
        self._other_dasks: dict[str, str] = {}

    def __enter__(self) -> Self:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "A scheduler needs Dask, the extra 'cluster'. Install it: pip install 'dask[distributed]', "
                "or pip install '.[cluster]' in mcengine's source folder."
            ) from None
        with contextlib.ExitStack() as stack:
            for name in ("distributed", "distributed.client"):
                stack.enter_context(_quiet(name))
            try:
                security = self._security or distributed.Security()
                with ThreadPoolExecutor(1) as pool:  # A notebook's own thread has an event loop already.
                    versions = pool.submit(asyncio.run, _greet(self._address, security)).result()
                self._note_dask("scheduler", versions)
                client = distributed.Client(
                    self._address, timeout=_CONNECT_SECONDS, set_as_default=False, security=security
                )
            except Exception as error:
                raise self._mismatch(cause_of(error)) or RunError(
                    f"Cannot reach a Dask scheduler at {self._address} ({cause_of(error)}). "
                    + (_TLS_CURE if self._address.startswith("tls:") else _CURE)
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
        self._count_workers()
        # A worker that joins later, or is too busy to answer, is checked by the first task that it gets.
        with contextlib.suppress(TimeoutError):
            answers = self._client.run(
                remote_call(None), on_error="ignore", callback_timeout=_CONNECT_SECONDS
            )
            for worker, (versions, _) in answers.items():
                check_versions(versions, f"The worker at {worker}")

    def _count_workers(self) -> None:
        """Count the threads, which come and go. This is also what notices a scheduler gone silent."""
        threads = self._client.nthreads(callback_timeout=_SECONDS_OF_SILENCE)
        if joined := sorted(threads.keys() - self._addresses):
            with contextlib.suppress(TimeoutError):
                ask = {"msg": {"op": "versions"}, "workers": joined, "on_error": "ignore"}
                found = self._client.sync(
                    self._client.scheduler.broadcast, **ask, callback_timeout=_CONNECT_SECONDS
                )
                for versions in found.values():
                    self._note_dask("worker", versions)
        self._addresses, self.workers, self._counted_at = (
            set(threads),
            sum(threads.values()),
            time.monotonic(),
        )

    def _await_workers(self) -> None:
        """Wait for a first worker, so that its version of Dask is known before a task can crash it."""
        if self.workers:
            return
        # An adaptive cluster starts a worker only for a pending task. No worker has what this one asks for.
        pending = self._client.submit(
            int, key=f"mcengine-{secrets.token_hex(16)}", resources={"mcengine-none": 1}
        )
        while not self.workers:
            time.sleep(0.1)
            self._count_workers()
            self._tell_of_waiting()
        pending.release()

    def _tell_of_waiting(self) -> None:
        """Warn once if there are no workers. The wait has no limit: a batch queue may take hours."""
        if self.workers:
            self._idle_since, self._has_told = None, False
            return
        if "worker" in self._other_dasks and (error := self._mismatch("its workers have stopped")):
            raise error
        if self._idle_since is None:
            self._idle_since = self._counted_at
        if not self._has_told and self._counted_at - self._idle_since >= _SECONDS_WITHOUT_WORKERS:
            self._has_told = True
            warn(
                f"The scheduler at {self._address} has no workers, so mcengine is waiting for some. If none "
                f"is on its way, start one with `dask worker {self._address}`, or stop with Ctrl-C."
            )

    def _note_dask(self, role: str, versions: Any) -> None:
        """Record another version of Dask. Near versions often work, so it is mentioned only on failure."""
        import distributed

        theirs = versions["packages"].get("distributed")
        if theirs and theirs != distributed.__version__:
            self._other_dasks[role] = theirs

    def _mismatch(self, cause: str) -> RunError | None:
        """The error that blames a failure on different versions of Dask, if there are any."""
        import distributed

        if not self._other_dasks:
            return None
        others = " and ".join(f"its {role} has Dask {each}" for role, each in self._other_dasks.items())
        return RunError(
            f"The cluster at {self._address} failed ({cause}): {others}, and this is Dask "
            f"{distributed.__version__}. Install the same version everywhere, and run again."
        )

    def map(self, tasks: Iterable[Task]) -> Iterator[Finished]:
        """Each task with its results, in order. Only a few are sent ahead, so memory stays flat."""
        sent: deque[Any] = deque()
        sent_tasks: deque[Task] = deque()
        unsent = iter(tasks)
        with self._failures(), users_modules_by_value():
            self._await_workers()
            while True:
                # If every worker has gone, the tasks that are left make an adaptive cluster start others.
                ahead = _TASKS_PER_THREAD * max(self.workers, 1)
                for task in itertools.islice(unsent, max(ahead - len(sent), 0)):
                    key = f"mcengine-{secrets.token_hex(16)}"
                    sent.append(self._client.submit(remote_call(packed(task)), key=key))
                    sent_tasks.append(task)
                if not sent:
                    return
                for versions, outcome in self._next_finished(sent):
                    check_versions(versions, "A worker")
                    if isinstance(outcome, Exception):
                        raise outcome
                    yield sent_tasks.popleft(), outcome or []

    def _next_finished(self, sent: deque[Any]) -> list[Answer]:
        """The answers at the head of the queue, or none yet. Fetched together, they cost much less each."""
        if time.monotonic() - self._counted_at > 1:
            self._count_workers()
            self._tell_of_waiting()
        try:
            sent[0].exception(timeout=1)  # Waits without fetching.
            finished = list(itertools.takewhile(lambda future: future.done(), sent))
            # A result that went down with its worker is computed again, which can take long.
            answers = self._client.sync(self._gather, finished, callback_timeout=_SECONDS_OF_SILENCE)
        except TimeoutError:
            return []
        for _ in finished:
            sent.popleft()
        self._other_dasks.clear()  # They work together, so they would not explain a later failure.
        return list(answers)

    async def _gather(self, futures: list[Any]) -> Any:
        return await self._client.gather(futures, asynchronous=True)

    @contextlib.contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (RunError, InputError, Warning):
            raise
        except Exception as error:
            cause = "the connection was lost" if isinstance(error, CancelledError) else cause_of(error)
            raise self._mismatch(cause) or RunError(
                f"The cluster at {self._address} failed ({cause}). "
                "Check that the scheduler and its workers are running, and run again."
            ) from error


async def _greet(address: str, security: Any) -> Any:
    """The scheduler's versions, by a request that every version of Dask understands.

    A client would wait for ever on a port where something else listens, such as the dashboard.
    """
    from distributed import comm

    connecting = comm.connect(address, _CONNECT_SECONDS, **security.get_connection_args("client"))
    connection = await asyncio.wait_for(connecting, _CONNECT_SECONDS + 1)
    try:
        await connection.write({"op": "versions", "reply": True})
        return await asyncio.wait_for(connection.read(), _CONNECT_SECONDS)
    finally:
        await connection.close()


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
