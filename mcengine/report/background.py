"""Lay out and draw finished tables in other processes, while a long simulation goes on."""

import contextlib
import math
import sys
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Self, TypeVar

import pyarrow as pa

from mcengine._util.workers import SideProcesses, WorkerError

Rendered = TypeVar("Rendered")

# Rendering takes up to a quarter of a run's work, so one process keeps up with four workers.
_WORKERS_PER_PROCESS = 4
# A report has too few tables to keep more than this busy.
_MOST_PROCESSES = 8


class BackgroundRenderer:
    """A context manager that applies functions to tables in the background.

    `workers` is the number of workers of the simulation. With one, nothing is done until `result` is called.
    Matplotlib is not thread-safe, so this uses processes even on free-threaded Python.
    """

    def __init__(self, workers: int = 1) -> None:
        self._is_parallel = workers > 1
        self._count = min(math.ceil(workers / _WORKERS_PER_PROCESS), _MOST_PROCESSES)
        self._processes = SideProcesses(self._count)
        self._started: list[tuple[Callable[..., Any], pa.Table, Future[Any]]] = []

    def __enter__(self) -> Self:
        if self._is_parallel:
            with contextlib.suppress(WorkerError):
                for _ in range(self._count):
                    self._processes.submit(_import_libraries)
        return self

    def __exit__(self, *_: object) -> None:
        self._processes.stop()

    def begin(self, function: Callable[[pa.Table], object], table: pa.Table) -> None:
        """Start `function(table)`. The function must be one that another process can import."""
        if self._is_parallel:
            with contextlib.suppress(WorkerError):
                future = self._processes.submit(_with_settings, function, table, _matplotlib_settings())
                self._started.append((function, table, future))

    def result(self, function: Callable[[pa.Table], Rendered], table: pa.Table) -> Rendered:
        """Return `function(table)`: from the background if it succeeded there, and otherwise computed now."""
        for started, its_table, future in self._started:
            if started is function and its_table is table and future.exception() is None:
                rendered: Rendered = future.result()
                return rendered
        return function(table)


def _matplotlib_settings() -> dict[Any, Any]:
    """Return this process's Matplotlib settings, or none if it has not imported Matplotlib.

    A worker process reads only the user's configuration files, so it would miss settings made in code.
    """
    if not (matplotlib := sys.modules.get("matplotlib")):
        return {}
    return {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"}


def _import_libraries() -> None:
    import matplotlib.backends.backend_agg  # noqa: F401

    import mcengine.report.plots  # noqa: F401


def _with_settings(function: Callable[[pa.Table], Rendered], table: pa.Table, settings: Any) -> Rendered:
    from matplotlib import rc_context

    with rc_context(settings):
        return function(table)
