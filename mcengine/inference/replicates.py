"""The null replicates of tests on one sample, with no more of the exact triple sums than the answer needs."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mcengine._util.types import Floats
from mcengine.engine.blocks import Source
from mcengine.engine.costs import is_timing, modelled_cost, sample_cost, screened_cost
from mcengine.engine.driver import Engine
from mcengine.engine.screening import counts_first, is_screened
from mcengine.engine.sources import ChosenSource
from mcengine.inference.pvalues import TIE
from mcengine.sums.bounding import binning_cost
from mcengine.sums.derived.stand_ins import Estimate, ends_of, margin_is_thin
from mcengine.sums.statistic import Statistic

# From rows of replicates, the values in each row at which a p-value or a critical value is decided.
Pivots = Callable[[Floats], list[list[float]]]

# Past this n, replicates may be estimates, if their error is under this share of the Monte Carlo error.
MOST_EXACT_N, _SHARE_OF_ERROR = 2000, 0.1
_GRIDS = (512, 1024, 2048, 4096)
# So many replicates are computed both ways, or as many as fit the time.
_MOST_CHECKED, _FEWEST_CHECKED, _CHECKING_TIME = 32, 2, 4e9
_FOR_THE_SPREAD = 256
# Exact values that take less than this are not worth sparing.
_SOON = 5e8


class Replicates:
    """Of `statistics` on `source`. With `pivots`, a value need only lie on the right side of each."""

    def __init__(
        self, source: Source, statistics: Sequence[Statistic], count: int, pivots: Pivots | None = None
    ) -> None:
        self._source, self._statistics, self._count, self._pivots = source, statistics, count, pivots
        dear = sorted((each for each in statistics if is_screened(each, source)), key=counts_first)
        each_cost = modelled_cost(source, dear)
        self._dear = dear if count * each_cost > _SOON else []
        self._checked = min(max(int(_CHECKING_TIME / each_cost), _FEWEST_CHECKED), _MOST_CHECKED, count)
        may_estimate = self._dear and source.n > MOST_EXACT_N and count > _FOR_THE_SPREAD
        self._grids = [steps for steps in _GRIDS if may_estimate and 4 * binning_cost(0, steps) < each_cost]

    def _estimates(self, statistics: Sequence[Statistic], steps: int) -> list[Statistic]:
        return [Estimate(each, steps) if each in self._dear else each for each in statistics]

    def cost(self) -> float:
        """Roughly the nanoseconds of processor time."""
        source, statistics = self._source, self._statistics
        # Estimates seldom fail but on rounded times, where it is quick to find out.
        if self._grids and (source.distinct == math.inf or (is_timing() and self._fine_enough(Engine(1)))):
            checks = self._checked * sample_cost(source, self._dear)
            return checks + self._count * sample_cost(
                source, self._estimates(statistics, self._grids[:2][-1])
            )
        return self._count * (screened_cost if self._dear and self._pivots else sample_cost)(
            source, statistics
        )

    def rows(self, engine: Engine) -> Floats:
        if steps := self._fine_enough(engine):
            return engine.values(self._source, self._estimates(self._statistics, steps), self._count)
        if self._dear and self._pivots and (rows := self._refined(engine, self._pivots)) is not None:
            return rows
        return engine.values(self._source, self._statistics, self._count)

    def _fine_enough(self, engine: Engine) -> int | None:
        """The coarsest grid, if any, whose error on the first replicates is small enough."""
        if not self._grids:
            return None
        # One by one, so that the workers can share even two.
        runs = [
            (ChosenSource(self._source, np.array([number])), self._dear) for number in range(self._checked)
        ]
        exact = np.hstack(engine.values_of_each(runs, 1))
        if not np.isfinite(exact).all():
            return None
        for steps in self._grids:
            near = engine.values(self._source, self._estimates(self._dear, steps), _FOR_THE_SPREAD)
            errors = np.sqrt(np.mean((near[:, : self._checked] - exact) ** 2, axis=1))
            # No quantile of the replicates has a smaller error than their mean has.
            spreads = np.array([row[np.isfinite(row)].std() for row in near])
            if (errors < _SHARE_OF_ERROR * spreads / math.sqrt(self._count)).all():
                return steps
        return None

    def _refined(self, engine: Engine, pivots: Pivots) -> Floats | None:
        """The middles of the bounds, made exact wherever they hold a pivot. None if a margin looks thin."""
        dear, cheap = self._dear, [each for each in self._statistics if each not in self._dear]
        found = engine.values(
            self._source, [*cheap, *(end for each in dear for end in ends_of(each))], self._count
        )
        one, other = found[len(cheap) :: 2], found[len(cheap) + 1 :: 2]
        low, high = np.minimum(one, other), np.maximum(one, other)
        places = np.array([self._statistics.index(each) for each in dear])
        rows = np.empty((len(self._statistics), self._count))
        rows[[self._statistics.index(each) for each in cheap]] = found[: len(cheap)]
        with np.errstate(invalid="ignore"):
            rows[places] = (low + high) / 2
        is_exact, wanted = (
            np.zeros(self._count, bool),
            np.count_nonzero(~np.isfinite(rows[places]), axis=0) > 0,
        )
        wanted[:_MOST_CHECKED] = True
        while len(numbers := np.flatnonzero(wanted & ~is_exact)):
            exact = engine.values(ChosenSource(self._source, numbers), dear, len(numbers))
            if margin_is_thin(exact, low[:, numbers], high[:, numbers]):
                return None
            rows[np.ix_(places, numbers)], is_exact[numbers] = exact, True
            now = pivots(rows)
            for place, lows, highs in zip(places, low, high, strict=True):
                for pivot in now[place]:
                    wanted |= (lows <= pivot + TIE * abs(pivot)) & (highs >= pivot - TIE * abs(pivot))
        return rows
