"""Batches of samples that are summed as they are drawn, and never stored.

Most O(n) statistics need only a few sums of a sample. One kernel then does many blocks in a call, which
spares the trips to memory and to Python, and gives the same bits as a stored batch.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from mcengine._types import Floats
from mcengine.errors import RunError
from mcengine.kernels.draws import Words
from mcengine.kernels.simd import LANES, aligned
from mcengine.kernels.streaming import DEATHS, FIRST_FREE, SCALE, Recipe, sums_of_draws
from mcengine.sums.batch import LOW_MOMENTS, Batch, spacing_coefficients
from mcengine.sums.statistic import Statistic


@dataclass(frozen=True)
class Plan:
    """The sums that several statistics declare, each once, with its first row in the kernel's output."""

    n: int
    censored: bool
    moments: bool
    rates: dict[float, int]
    coefficients: dict[bytes, int]

    @classmethod
    def of(cls, statistics: Iterable[Statistic], n: int, *, censored: bool) -> "Plan | None":
        """None unless the kernel has every sum that is needed."""
        orders: list[int] = []
        rates: list[float] = []
        coefficients: list[Floats] = []
        for statistic in statistics:
            sums = statistic.sums(n)
            if sums is None or (censored and sums.complete_only):
                return None
            orders += sums.moments
            rates += sums.laplace
            coefficients += [*sums.ordered, *map(spacing_coefficients, sums.spacings)]
        if max(orders, default=0) > max(LOW_MOMENTS):
            return None
        rate_rows = {s: FIRST_FREE + 2 * k for k, s in enumerate(dict.fromkeys(rates))}
        distinct = dict.fromkeys(map(_key, coefficients))
        linear_rows = {key: row for row, key in enumerate(distinct, FIRST_FREE + 2 * len(rate_rows))}
        return cls(n, censored, any(order in LOW_MOMENTS for order in orders), rate_rows, linear_rows)

    @property
    def rows(self) -> int:
        return FIRST_FREE + 2 * len(self.rates) + len(self.coefficients)


def _key(coefficients: Floats) -> bytes:
    return np.asarray(coefficients, np.float64).tobytes()


def _undeclared(what: str) -> NoReturn:
    raise RunError(
        f"A statistic reads {what}, which its method `sums` does not declare. Declare it, or return None."
    )


class _Summed(Batch):
    def __init__(self, plan: Plan, count: int, redraw: Callable[[int], Floats]) -> None:
        self.n, self.censored, self._unit_free, self._triple_share = plan.n, plan.censored, True, None
        self.count, self.lanes = count, -(-count // LANES) * LANES
        self._plan, self._redraw = plan, redraw
        self.sums = np.empty((plan.rows, self.lanes))
        self.moments = np.empty((len(LOW_MOMENTS), self.lanes)) if plan.moments else None

    tiles: Any = property(lambda _self: _undeclared("the samples themselves"))
    events: Any = tiles

    def sample(self, lane: int) -> Floats:
        return self._redraw(lane)

    def scale(self) -> Floats:
        return self.sums[SCALE]

    def _share_of_deaths(self) -> Floats:
        return self.sums[DEATHS]

    def _low_moments(self) -> tuple[Floats, Floats, Floats]:
        if self.moments is None:
            _undeclared("a moment")
        return self.moments[0], self.moments[1], self.moments[2]

    def laplace(self, s: float) -> tuple[Floats, Floats]:
        row = self._plan.rates.get(s) or _undeclared(f"the Laplace transform at {s}")
        return self.sums[row], self.sums[row + 1]

    def _linear(self, coefficients: Floats) -> Floats:
        return self.sums[self._plan.coefficients.get(_key(coefficients)) or _undeclared("an ordered sum")]


class Streamer:
    """Makes such batches, drawing `grain` samples at a time."""

    def __init__(self, plan: Plan, recipe: Recipe, block: int, grain: int) -> None:
        self._plan = plan
        room = aligned(2, grain // LANES, plan.n, LANES)
        weights = aligned(*room.shape[1:]) if plan.censored else None
        rates = np.array(list(plan.rates), np.float64) if plan.rates else None
        rows = np.array([np.frombuffer(row) for row in plan.coefficients]) if plan.coefficients else None
        drawing = (*recipe.transform, recipe.censoring, recipe.bootstrap)
        self._arguments = (block, room, weights, *drawing, rates, rows)

    def batch(self, seeds: Words, count: int, redraw: Callable[[int], Floats]) -> Batch:
        """The first `count` samples of the blocks that have these seeds. `redraw` gives one by its lane."""
        batch = _Summed(self._plan, count, redraw)
        sums_of_draws(seeds, *self._arguments, batch.moments, batch.sums)
        return batch
