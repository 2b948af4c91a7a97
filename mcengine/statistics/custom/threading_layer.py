"""Safe calls to users' functions that start Numba's threads, with `parallel=True` or `target="parallel"`.

Without TBB or OpenMP, Numba uses its workqueue layer, which aborts the process if two threads enter it at
once.
"""

import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager

import numba

_ONE_AT_A_TIME = threading.RLock()
_called: weakref.WeakSet[object] = weakref.WeakSet()


@contextmanager
def safe_from_other_threads(statistic: object) -> Iterator[None]:
    """Hold a global lock during a call of `statistic`, if Numba's workqueue is in use.

    A statistic's first call always holds the lock, since on a cluster's worker that call may start the
    workqueue.
    """
    if statistic in _called and not _workqueue_started():
        yield
        return
    with _ONE_AT_A_TIME:
        yield
        _called.add(statistic)


def _workqueue_started() -> bool:
    try:
        return bool(numba.threading_layer() == "workqueue")
    except ValueError:
        return False
