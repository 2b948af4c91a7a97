"""What work will cost, in nanoseconds of processor time: by a model, or by timing a little of it.

Costs come from the model unless a context asks for the clock, since they can set a number of replications.
The clock may only size tasks, move the progress bar and announce waits.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import numpy as np

from mcengine.engine.blocks import Source
from mcengine.engine.screening import is_screened
from mcengine.engine.tasks import Piece
from mcengine.errors import InputError, RunError
from mcengine.sums.batch import TRIPLES
from mcengine.sums.derived.bounds import bounds_of
from mcengine.sums.statistic import Statistic

# The proportion of the samples that bounds usually leave unsettled.
_UNSETTLED = 0.05
# A search for quantiles keeps every value of this many first replications.
FIRST_STAGE = 2000
# A timing lasts about _TIMED, and is not tried if one grain would take more than _LONGEST_TIMED.
_TIMED, _LONGEST_TIMED = 5e6, 3e9
# After this much timing in all, the model is used instead, scaled to fit the timings so far.
_ALL_TIMED = 2e9

_timings: ContextVar["_Timings | None"] = ContextVar("timings", default=None)
_memory: ContextVar[dict[tuple[Any, ...], Any] | None] = ContextVar("memory", default=None)
_clocked = ContextVar("clocked", default=False)


class _Timings:
    """Measures costs by running a few samples, up to a limit on the total time spent doing so."""

    def __init__(self) -> None:
        self._spent = self._modelled = 0.0

    def _count(self, source: Source, modelled: float) -> int:
        """The number of samples to time, which is 0 if timing would take too long."""
        if self._spent > _ALL_TIMED or modelled * source.grain > _LONGEST_TIMED:
            return 0
        return max(int(_TIMED / modelled) // source.grain, 1) * source.grain

    def cost(self, source: Source, statistics: Sequence[Statistic], modelled: float) -> float:
        """The measured cost of one replication, or else the `modelled` one."""
        # The run itself reports a failure, in its turn.
        with suppress(InputError, RunError):
            if count := self._count(source, modelled):
                Piece(source, statistics, None, 0, 1, modelled).run()  # Loads the kernels.
                start = time.perf_counter_ns()
                Piece(source, statistics, None, 0, count, modelled).run()
                spent = time.perf_counter_ns() - start
                self._spent, self._modelled = self._spent + spent, self._modelled + modelled * count
                return spent / count
        return modelled * self._spent / self._modelled if self._spent > _ALL_TIMED else modelled

    def unsettled(self, source: Source, ends: Sequence[Statistic]) -> float:
        """The estimated proportion of samples that a screen leaves for the exact kernel.

        It compares the width of the bounds with the spread of the values. Ties or heavy tails can make it 1.
        """
        with suppress(InputError, RunError), np.errstate(all="ignore"):
            if count := self._count(source, modelled := modelled_cost(source, ends)):
                rows = Piece(source, ends, None, 0, count, modelled).run()
                one, other = rows[::2], rows[1::2]
                spread = np.array(
                    [row[np.isfinite(row)].std() if np.isfinite(row).any() else 0.0 for row in one + other]
                )
                chances = np.fmin(_UNSETTLED / 2 + 0.7 * np.abs(one - other) / spread[:, None], 1.0)
                return float(chances.max(axis=0).mean())
        return _UNSETTLED


@contextmanager
def clocked_costs() -> Iterator[None]:
    """A context in which users' functions are timed, since no model can know what they cost."""
    token = _clocked.set(True)
    try:
        yield
    finally:
        _clocked.reset(token)


@contextmanager
def timed_costs() -> Iterator[None]:
    """A context in which every cost is measured and none is modelled."""
    token = _timings.set(_Timings())
    try:
        with clocked_costs():
            yield
    finally:
        _timings.reset(token)


def is_timing() -> bool:
    return _timings.get() is not None


def modelled_cost(source: Source, statistics: Iterable[Statistic]) -> float:
    """The modelled cost of one replication, which is the same on every machine and in every context."""
    return _summed(source, statistics, clocked=False)


@contextmanager
def remembered_costs() -> Iterator[None]:
    """A context in which the cost of the same statistics is worked out once for all laws.

    It must be brief, since a user can change a statistic between runs.
    """
    token = _memory.set({})
    try:
        yield
    finally:
        _memory.reset(token)


def _recalled(key: tuple[Any, ...], compute: Callable[[], Any]) -> Any:
    if (memory := _memory.get()) is None:
        return compute()
    if key not in memory:
        memory[key] = compute()
    return memory[key]


def _summed(source: Source, statistics: Iterable[Statistic], *, clocked: bool) -> float:
    """The cost of drawing a sample and computing the statistics."""
    listed = tuple(statistics)
    key = ("cost", source.n, source.deaths, source.distinct, clocked, listed)
    return source.cost + float(_recalled(key, lambda: _computing_cost(source, listed, clocked=clocked)))


def _computing_cost(source: Source, statistics: Iterable[Statistic], *, clocked: bool) -> float:
    """The cost of the statistics on one sample. A shared sum is counted once."""
    # The costly sums run over the failures alone, and the triple sums merge tied times first.
    costs = {}
    for each in statistics:
        size = max(round(min(source.deaths, source.distinct if each.shares == TRIPLES else math.inf)), 2)
        costs[each.shares or id(each)] = (
            (each.clocked_cost(size) if clocked else each.cost(size)) + source.n - size
        )
    return sum(costs.values())


def sample_cost(source: Source, statistics: Sequence[Statistic]) -> float:
    """The cost of one replication: modelled, or measured inside `clocked_costs` and `timed_costs`."""
    modelled, timings = _summed(source, statistics, clocked=_clocked.get()), _timings.get()
    return timings.cost(source, statistics, modelled) if timings and statistics else modelled


def screened_cost(source: Source, statistics: Sequence[Statistic]) -> float:
    """The cost of one replication once a tally's windows are narrow enough for screens to work."""
    exact = sample_cost(source, statistics)
    key = ("screens", source.deaths, source.censored, source.is_smooth, tuple(statistics))
    ends, others = _recalled(key, lambda: _bounds_and_others(source, statistics))
    if not ends:
        return exact
    timings = _timings.get()
    unsettled = timings.unsettled(source, ends) if timings else _UNSETTLED
    return min(sample_cost(source, [*others, *ends]) + unsettled * exact, exact)


def modelled_screened_cost(source: Source, statistics: Sequence[Statistic]) -> float:
    """`screened_cost` by the model alone, which is the same on every machine and in every context."""
    exact, (ends, others) = modelled_cost(source, statistics), _bounds_and_others(source, statistics)
    return min(modelled_cost(source, [*others, *ends]) + _UNSETTLED * exact, exact) if ends else exact


def _bounds_and_others(source: Source, statistics: Sequence[Statistic]) -> tuple[list[Statistic], ...]:
    """The two bounds of each screened statistic, and the statistics that are not screened."""
    screened = [each for each in statistics if is_screened(each, source)]
    bounds: list[Statistic] = [bound for each in screened for bound in bounds_of(each)]
    return bounds, [each for each in statistics if each not in screened]


def table_cost(
    source: Source, statistics: Sequence[Statistic], replications: float, *, ranked: bool
) -> float:
    """The cost of a whole run. It is `ranked` if it finds quantiles, and not if it counts rejections."""
    kept = min(FIRST_STAGE, replications) if ranked else 0
    first = kept * sample_cost(source, statistics) if kept else 0.0
    return first + (replications - kept) * screened_cost(source, statistics)
