"""What work will cost, in nanoseconds of processor time: by a model, or by timing a little of it."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from mcengine.derived.stand_ins import ends_of
from mcengine.engine.blocks import Source
from mcengine.engine.screening import is_screened
from mcengine.engine.tasks import Piece
from mcengine.errors import InputError, RunError
from mcengine.sums.statistic import Statistic

# The share of the samples that bounds usually leave unsettled.
_UNSETTLED = 0.05
# A search for quantiles keeps all of its first values.
FIRST_STAGE = 2000
# A timing takes about this long, and is not tried where one grain would take far longer.
_TIMED, _LONGEST_TIMED = 5e6, 3e9
# After this much timing, the model is only scaled to fit what was found.
_ALL_TIMED = 2e9

_timings: ContextVar["_Timings | None"] = ContextVar("timings", default=None)


class _Timings:
    def __init__(self) -> None:
        self._spent = self._modelled = self._measured = 0.0

    def cost(self, source: Source, statistics: Sequence[Statistic], modelled: float) -> float:
        if self._spent > _ALL_TIMED:
            return modelled * self._measured / self._modelled
        if modelled * source.grain > _LONGEST_TIMED:
            return modelled
        count = max(int(_TIMED / modelled) // source.grain, 1) * source.grain
        # The run itself reports a failure, in its turn.
        with suppress(InputError, RunError):
            Piece(source, statistics, None, 0, 1, modelled).run()  # Loads the kernels.
            start = time.thread_time_ns()
            Piece(source, statistics, None, 0, count, modelled).run()
            spent = time.thread_time_ns() - start
            self._spent, self._modelled = self._spent + spent, self._modelled + modelled * count
            self._measured += spent
            return spent / count or modelled
        return modelled


@contextmanager
def timed_costs() -> Iterator[None]:
    """Within this, costs are measured. That is for telling the user: no result may depend on them."""
    token = _timings.set(_Timings())
    try:
        yield
    finally:
        _timings.reset(token)


def modelled_cost(source: Source, statistics: Iterable[Statistic]) -> float:
    """That of a replication. Statistics that share a sum pay for it once."""
    # The dear sums run over the deaths alone, and only pass by the other times.
    deaths = max(round(source.deaths), 2)
    costs = {each.shares or id(each): each.cost(deaths) + source.n - deaths for each in statistics}
    return source.cost + sum(costs.values())


def sample_cost(source: Source, statistics: Sequence[Statistic]) -> float:
    """The same, or within `timed_costs` as measured."""
    modelled, timings = modelled_cost(source, statistics), _timings.get()
    return timings.cost(source, statistics, modelled) if timings and statistics else modelled


def screened_cost(source: Source, statistics: Sequence[Statistic]) -> float:
    """That of a replication in a tally with narrow windows."""
    exact = sample_cost(source, statistics)
    if not any(is_screened(each, source) for each in statistics):
        return exact
    cheap = [end for each in statistics for end in (ends_of(each) if is_screened(each, source) else [each])]
    return min(sample_cost(source, cheap) + _UNSETTLED * exact, exact)


def table_cost(
    source: Source, statistics: Sequence[Statistic], replications: float, *, ranked: bool
) -> float:
    """That of a whole run: for quantiles if it is `ranked`, and else for counts."""
    kept = min(FIRST_STAGE, replications) * ranked
    first = kept and kept * sample_cost(source, statistics)
    return first + (replications - kept) * screened_cost(source, statistics)
