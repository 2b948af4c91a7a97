"""On an installation's first run, a second process compiles the kernels that the command will need last.

It hands them over through the cache. If it is late or fails, the command compiles them itself.
"""

import os
import queue
import threading
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from mcengine._util.workers import Worker, WorkerError
from mcengine.kernels.cache_folder import candidates

# Every size past this takes the same kernels.
_LARGE = 300


class HeadStart:
    """Make one before the heavy imports, so that the second process does its own meanwhile."""

    def __init__(self, workers: Any) -> None:
        self._wanted: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        folders = candidates(os.environ.get("NUMBA_CACHE_DIR"))
        has_a_core = str(workers) != "1" and (os.cpu_count() or 1) > 1
        self.is_running = has_a_core and bool(folders) and not os.path.exists(folders[0])
        if self.is_running:
            threading.Thread(target=self._compile, daemon=True).start()

    def _compile(self) -> None:
        with suppress(WorkerError):
            worker = Worker()
            try:
                if worker.call(_load_numba):
                    worker.call(_try_out, *self._wanted.get())
            finally:
                worker.end()

    def expect(self, statistics: Sequence[Any], n: int, *, censored: bool, laws: Iterable[Any] = ()) -> None:
        """The command will compute these, after drawing samples. Users' own code is left to it."""
        from mcengine.statistics.base import BuiltIn
        from mcengine.statistics.custom.subclasses import is_users_class
        from mcengine.statistics.formulas.base import ByFormula

        own = [
            each
            for each in statistics
            if isinstance(each, BuiltIn | ByFormula) and not is_users_class(type(each))
        ]
        transforms = [law.transform for law in laws if law and law.transform]
        self._wanted.put((sorted(own, key=lambda each: -each.cost(n)), min(n, _LARGE), censored, transforms))


def _load_numba() -> bool:
    """Whether compiled code can be handed over. If this raises, the command just goes without the help."""
    from numba.core.registry import cpu_target

    import mcengine.statistics.registry  # noqa: F401
    from mcengine.kernels.jit import choice

    cpu_target.target_context.refresh()
    return choice.is_trimmed()


def _try_out(statistics: list[Any], n: int, censored: bool, transforms: list[Any]) -> None:
    import numpy as np

    from mcengine.engine.tally import Tally
    from mcengine.kernels.transforms import transform
    from mcengine.sums.batch import Batch

    times = np.arange(1.0, n + 1)
    for each in statistics:
        with np.errstate(all="ignore"):
            each.compute(Batch.of(times, times > 1 if censored and each.takes_censoring else None))
    for each in transforms:
        transform(Batch.of(times).tiles, *each)
    Tally.empty([(0.0, 1.0)]).observe(times, may_be_undefined=False)
