"""Shorten the first run after installation by compiling kernels in a second process.

While the command compiles the kernels that draw samples, the second process compiles those of the statistics
and saves them in the cache. If it is late or fails, the command compiles them itself.
"""

import functools
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from mcengine._util.machine import usable_cores
from mcengine._util.workers import SideProcesses, WorkerError
from mcengine.kernels.cache_folder import candidates

if TYPE_CHECKING:
    from mcengine.kernels.transforms import Transform
    from mcengine.laws.base import Law
    from mcengine.sums.statistic import Statistic

# All larger samples use the same kernels as one of this size.
_LARGEST_TRIAL_SIZE = 300


class HeadStart:
    """Starts the second process, if the cache folder does not exist yet and a core is free.

    Create it before the slow imports, so that both processes import at the same time. Call `expect` once the
    statistics are known, and `stop` at the end. `is_running` says whether the process was started.
    """

    def __init__(self, workers: str | None) -> None:
        self._process = SideProcesses()
        self.is_running = False
        folders = candidates(os.environ.get("NUMBA_CACHE_DIR"))
        is_first_run = bool(folders) and not os.path.exists(folders[0])
        if is_first_run and str(workers) != "1" and usable_cores() > 1:
            with suppress(WorkerError):
                self._process.submit(_load_numba)
                self.is_running = True

    def stop(self) -> None:
        self._process.stop()

    def expect(
        self, statistics: Sequence["Statistic"], n: int, *, censored: bool, laws: Iterable["Law | None"] = ()
    ) -> None:
        """Tell the second process what to compile.

        Users' own functions and subclasses are left to the command.
        """
        if not self.is_running:
            return
        from mcengine.statistics.base import BuiltIn
        from mcengine.statistics.custom.subclasses import is_users_class
        from mcengine.statistics.formulas.base import ByFormula

        compilable = [
            each
            for each in statistics
            if isinstance(each, BuiltIn | ByFormula) and not is_users_class(type(each))
        ]
        transforms = [law.transform for law in laws if law and law.transform]
        costliest_first = sorted(compilable, key=lambda each: -each.cost(n))
        size = min(n, _LARGEST_TRIAL_SIZE)
        with suppress(WorkerError):
            self._process.submit(_compile_by_running, costliest_first, size, censored, transforms)


def with_head_start(body: Callable[..., None]) -> Callable[..., None]:
    """Give a command a `HeadStart` as its argument `head_start`, and stop it when the command ends."""

    @functools.wraps(body)
    def command(**arguments: Any) -> None:
        head_start = HeadStart(arguments["workers"])
        try:
            body(head_start=head_start, **arguments)
        finally:
            head_start.stop()

    return command


def _load_numba() -> bool:
    """Load Numba in the second process, and return whether what it compiles can be shared through the cache.

    If this raises, the command goes on without the second process.
    """
    from numba.core.registry import cpu_target

    import mcengine.statistics.registry  # noqa: F401
    from mcengine.kernels.jit import choice

    cpu_target.target_context.refresh()
    return choice.is_trimmed()


def _compile_by_running(
    statistics: list["Statistic"], n: int, censored: bool, transforms: list["Transform"]
) -> None:
    """Run the statistics, the laws' transforms and a tally on a dummy sample, to compile their kernels."""
    import numpy as np

    from mcengine.engine.tally import Tally
    from mcengine.kernels.transforms import transform
    from mcengine.sums.batch import Batch

    if not _load_numba():
        return
    times = np.arange(1.0, n + 1)
    for statistic in statistics:
        event = times > 1 if censored and statistic.takes_censoring else None
        with np.errstate(all="ignore"):
            statistic.compute(Batch.of(times, event))
    for each in transforms:
        transform(Batch.of(times).tiles, *each)
    Tally.empty([(0.0, 1.0)]).observe(times, may_be_undefined=False)
