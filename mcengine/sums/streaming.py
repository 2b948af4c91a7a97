"""Batches of samples that are summed as they are drawn, and never stored.

Most O(n) statistics need only a few sums of a sample. One kernel then does many blocks in a call, which
spares the trips to memory and to Python, and gives the same bits as a stored batch.
"""

from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.errors import RunError
from mcengine.kernels import binned
from mcengine.kernels.draws import STATE_ROWS, Words
from mcengine.kernels.sifting import gather
from mcengine.kernels.simd import LANES, aligned
from mcengine.kernels.streaming import FAILURES, FIRST_FREE, SCALE, STRATUM, Recipe, draw, sums_of_draws
from mcengine.sums.batch import LOW_MOMENTS, Batch, spacing_coefficients
from mcengine.sums.bounding import HISTOGRAM, ROUNDED, BoundKernels, can_bound
from mcengine.sums.statistic import Statistic


@dataclass(frozen=True)
class StreamPlan:
    """The distinct sums that several statistics declare, each with its row in the kernel's output."""

    n: int
    censored: bool
    moments: bool
    rates: dict[float, int]
    coefficients: dict[bytes, int]
    pairs: bool
    bounds: BoundKernels
    # Whether to note the generators' states, so that single samples can be drawn again.
    redraws: bool

    @classmethod
    def of(
        cls, statistics: Iterable[Statistic], n: int, *, censored: bool, screened: Container[Statistic] = ()
    ) -> "StreamPlan | None":
        """The plan for these statistics, or None if one needs a sum that cannot be streamed.

        For the `screened` statistics, bounds on their triple sums are enough.
        """
        orders: list[int] = []
        rates: list[float] = []
        coefficients: list[Floats] = []
        pairs, redraws, triples = False, False, set[str]()
        for statistic in statistics:
            sums = statistic.sums(n)
            if sums is None or (censored and sums.complete_only):
                return None
            if sums.triples and not (statistic in screened and can_bound(sums.triples, n, censored=censored)):
                return None
            pairs, triples = pairs or sums.pairs, triples | {sums.triples}
            redraws = redraws or sums.redraws
            orders += sums.moments
            rates += sums.laplace
            coefficients += [*sums.ordered, *map(spacing_coefficients, sums.spacings)]
        if max(orders, default=0) > max(LOW_MOMENTS):
            return None
        rate_rows = {s: FIRST_FREE + 2 * k for k, s in enumerate(dict.fromkeys(rates))}
        distinct = dict.fromkeys(map(_key, coefficients))
        linear_rows = {key: row for row, key in enumerate(distinct, FIRST_FREE + 2 * len(rate_rows))}
        moments = any(order in LOW_MOMENTS for order in orders)
        bounds = BoundKernels.of(triples, n, censored=censored)
        return cls(n, censored, moments, rate_rows, linear_rows, pairs, bounds, redraws or any(bounds))

    @property
    def rows(self) -> int:
        return FIRST_FREE + 2 * len(self.rates) + len(self.coefficients)


def _key(coefficients: Floats) -> bytes:
    return np.asarray(coefficients, np.float64).tobytes()


def _undeclared(what: str) -> NoReturn:
    raise RunError(
        f"A statistic reads {what}, which its method `sums` does not declare. Declare it, or return None."
    )


class _StreamedBatch(Batch):
    """A batch that holds the declared sums of its samples, but not the samples."""

    def __init__(self, plan: StreamPlan, recipe: Recipe, count: int, redraw: Callable[[int], Floats]) -> None:
        self.n, self.censored, self._unit_free, self._triples = plan.n, plan.censored, True, None
        self.count, self.lanes = count, -(-count // LANES) * LANES
        self._plan, self._recipe, self._redraw = plan, recipe, redraw
        bounds = plan.bounds

        def rows(count: int, wanted: bool = True) -> Any:
            return np.empty((count, self.lanes)) if wanted else None

        self.sums = rows(plan.rows)
        self.strata = self.sums[STRATUM] if recipe.proposal else None
        self.pairs = rows(1, plan.pairs)
        self.moments = rows(len(LOW_MOMENTS), plan.moments)
        self.histogram = rows(binned.ROWS, bounds.steps > 0)
        self.rounded = rows(binned.SPREAD + 1, bounds.rounded)
        self._shared = {HISTOGRAM: self.histogram, ROUNDED: self.rounded}
        tiles_noted = self.lanes // LANES if plan.redraws else 0
        self.starts = np.empty((tiles_noted, STATE_ROWS, LANES), np.uint64)

    def chosen(self, lanes: Integers) -> Batch:
        """The samples in these lanes, drawn again from the saved states of their generators."""
        if not self._plan.redraws:
            _undeclared("chosen samples")
        tiles = aligned(-(-len(lanes) // LANES), self.n, LANES)
        events = aligned(*tiles.shape) if self.censored or self._recipe.bootstrap else tiles
        starts, states = (
            np.empty((len(tiles), STATE_ROWS, LANES)),
            np.empty((2, STATE_ROWS // 2, LANES), np.uint64),
        )
        gather(self.starts.view(np.float64), lanes, starts, 0)
        saved, no_strata = starts.view(np.uint64), np.empty(0)
        draw(states[0], states[1], saved, True, tiles, events, no_strata, *self._recipe.arguments)
        return Batch(tiles, events if self.censored else None, len(lanes))

    def unequal_pairs(self) -> Floats:
        return _undeclared("the unequal pairs") if self.pairs is None else self.pairs[0]

    tiles: Any = property(lambda _self: _undeclared("the samples themselves"))
    events: Any = tiles

    def sample(self, lane: int) -> Floats:
        return self._redraw(lane)

    def scale(self) -> Floats:
        return self.sums[SCALE]

    def _proportion_failed(self) -> Floats:
        return self.sums[FAILURES]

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
    """Makes streamed batches. It draws `grain` samples at a time, which stay in the processor's cache."""

    def __init__(self, plan: StreamPlan, recipe: Recipe, block: int, grain: int) -> None:
        self._plan, self._recipe, self._block = plan, recipe, block
        buffer, event_buffer, weights = aligned(3, grain // LANES, plan.n, LANES)
        rates = np.array(list(plan.rates), np.float64) if plan.rates else None
        rows = np.array([np.frombuffer(row) for row in plan.coefficients]) if plan.coefficients else None
        self._arguments: tuple[Any, ...] = (
            buffer,
            event_buffer,
            weights if plan.censored else None,
            *recipe.arguments,
            rates,
            rows,
        )

    def batch(self, seeds: Words, count: int, redraw: Callable[[int], Floats]) -> Batch:
        """The first `count` samples of the blocks that have these seeds. `redraw` gives one by its lane."""
        batch, bounds = _StreamedBatch(self._plan, self._recipe, count, redraw), self._plan.bounds
        last: list[Any] = [
            bounds.steps,
            bounds.counting,
            batch.moments,
            batch.pairs,
            batch.histogram,
            batch.rounded,
            batch.sums,
        ]
        sums_of_draws(seeds, self._block, batch.starts, *self._arguments, *last)
        return batch
