"""The share of the work that only one thread can do at a time, and the speed-up that it leaves many cores."""

import ctypes
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numba
import numpy as np
from timing import Row, Side, compare

import mcengine as mc
from mcengine._util.types import Floats
from mcengine.review.papers.reproduce import reproduce

CENSORED = {"censoring": "exponential:30%"}
CASES: dict[str, tuple[Any, dict[str, str]]] = {
    "nbu2": ("nbu2", {}),
    "ubact": ("ubact", {}),
    "the five default forms": (["nbu2", "nbul", "uba", "ubact", "nbuc2"], {}),
    "ks, stored": ("ks", {}),
    "nbu2, km": ("nbu2", CENSORED),
    "ubact, km": ("ubact", CENSORED),
    "nbu2, ttt": ("nbu2", CENSORED | {"method": "ttt"}),
}


def _gil_share(work: Callable[[], Any]) -> float:
    """Another thread looks, some thousands of times a second, at whether any holds the GIL."""
    address = ctypes.cast(ctypes.pythonapi._PyThreadState_UncheckedGet, ctypes.c_void_p).value
    holder = ctypes.CFUNCTYPE(ctypes.c_size_t)(address)
    pause = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_uint)(("usleep", ctypes.CDLL(None)))

    @numba.njit("void(int64[:])", nogil=True)
    def watch(counts: Any) -> None:
        while not counts[0]:
            counts[1] += 1
            counts[2] += holder() != 0
            pause(100)

    counts = np.zeros(3, np.int64)
    watcher = threading.Thread(target=watch, args=(counts,))
    watcher.start()
    work()
    counts[0] = 1
    watcher.join()
    return float(counts[2] / counts[1])


def _own_share(work: Callable[[], Any]) -> float:
    """That of the calling thread in the processor time: it plans, merges and writes, while others compute."""
    own, whole = time.thread_time(), time.process_time()
    work()
    return (time.thread_time() - own) / (time.process_time() - whole)


def _projected(serial: float) -> str:
    return "projected: " + ", ".join(f"{1 / (serial + (1 - serial) / n):.0f}× on {n}" for n in (16, 64))


def serial_share() -> Iterator[Row]:
    if sys.version_info >= (3, 12) or sys.platform == "win32":
        return  # Later Pythons do not say which other thread holds the GIL.
    for case, (names, options) in CASES.items():

        def run(count: int, workers: int = 1, names: Any = names, options: Any = options) -> None:
            mc.critical_values(names, 50, replications=count, workers=workers, **options)

        count = Side.sized(run, 100_000, 3.0).count
        shares = [_gil_share(partial(run, count)) for _ in range(3)]
        own = _own_share(partial(run, count, 2))
        detail = f"caller {100 * own:.1f}%; {_projected(float(np.median(shares)) + own)}"
        yield Row(
            f"{case}: % under the GIL",
            [100 * each for each in shares],
            at_most=8 if options else 3,
            detail=detail,
        )
    with tempfile.TemporaryDirectory() as folder:
        reproduce(folder, replications=20_000)
        own = _own_share(partial(reproduce, folder, workers=2))
        yield Row("reproduce: % in the calling thread", [100 * own], detail=f"at most, {_projected(own)}")


def vectorised(x: Floats) -> Floats:
    y = x / x.mean(axis=-1, keepdims=True)
    return (y * np.exp(-y)).mean(axis=-1)


def plain(x: Floats) -> float:
    times = [float(time) for time in x]
    return -sum(time * time for time in times) * len(times) / sum(times) ** 2


def users_functions() -> Iterator[Row]:
    for function in (vectorised, plain):
        with warnings.catch_warnings(action="ignore"):  # That the plain one is slow.
            statistic = mc.define_statistic(function)

        def run(workers: int, count: int, statistic: Any = statistic) -> Any:
            return mc.critical_values(statistic, 50, replications=count, workers=workers)

        one = Side.sized(partial(run, 1), 20_000, 5.0)
        two = Side(partial(run, 2), one.count)
        case = f"a {function.__name__} function: one worker over two"
        yield compare(case, one, two, lambda a, b: 0.0 if a == b else np.inf, rounds=5, at_least=1.7)


GROUPS = [serial_share, users_functions]
