"""Simulating the null replicates of tests on one sample, with shortcuts for the costly statistics.

A statistic that sums over triples of times is costly on a large sample. Two shortcuts avoid most of that:

- Screening computes cheap bounds on every replicate, and the exact value only where the bounds cannot decide
  the answer. The answer is the same to the last bit.
- Binning approximates each replicate from a histogram of its times. It is used only for large samples, and
  only if its error is a small part of the Monte Carlo error.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mcengine._util.types import Floats
from mcengine.engine.blocks import Source
from mcengine.engine.costs import is_timing, modelled_cost, sample_cost, screened_cost
from mcengine.engine.driver import Engine
from mcengine.engine.screening import counts_first, is_screened
from mcengine.engine.sources import ChosenSource
from mcengine.inference.pvalues import TIE_TOLERANCE
from mcengine.sums.bounding import binning_cost
from mcengine.sums.derived.bounds import HistogramEstimate, bounds_of, margin_is_thin
from mcengine.sums.statistic import Statistic

# A function that takes a row of replicates for each statistic, and returns for each row the thresholds: the
# values at which a p-value, a critical value or a quantile is decided.
Thresholds = Callable[[Floats], list[list[float]]]

# Binning is allowed above this sample size, if its error is below this fraction of the Monte Carlo error.
_LARGEST_UNBINNED_N, _ERROR_FRACTION = 2000, 0.1
_BIN_COUNTS = (512, 1024, 2048, 4096)
# A shortcut is checked against the exact values of as many replicates as fit in this many nanoseconds.
_CHECKING_TIME, _FEWEST_CHECKED, _MOST_CHECKED = 4e9, 2, 32
# The null standard deviation is estimated from this many binned replicates.
_PILOT_REPLICATIONS = 256
# No shortcut is taken if all the exact values cost fewer nanoseconds than this.
_NEGLIGIBLE_COST = 5e8


class Replicates:
    """A plan to simulate `count` replicates of `statistics` on samples from `source`.

    Giving `thresholds` allows screening: a value then need only lie on the correct side of each threshold.
    """

    def __init__(
        self,
        source: Source,
        statistics: Sequence[Statistic],
        count: int,
        thresholds: Thresholds | None = None,
    ) -> None:
        self._source, self._statistics, self._count, self._thresholds = source, statistics, count, thresholds
        costly = sorted((each for each in statistics if is_screened(each, source)), key=counts_first)
        exact_cost = modelled_cost(source, costly)
        self._costly = costly if count * exact_cost > _NEGLIGIBLE_COST else []
        self._checked = min(max(int(_CHECKING_TIME / exact_cost), _FEWEST_CHECKED), _MOST_CHECKED, count)
        self._bin_counts: list[int] = []
        if self._costly and source.n > _LARGEST_UNBINNED_N and count > _PILOT_REPLICATIONS:
            self._bin_counts = [bins for bins in _BIN_COUNTS if 4 * binning_cost(0, bins) < exact_cost]

    def _binned(self, statistics: Sequence[Statistic], bins: int) -> list[Statistic]:
        """The `statistics`, with each costly one replaced by its binned approximation."""
        return [HistogramEstimate(each, bins) if each in self._costly else each for each in statistics]

    def cost(self) -> float:
        """The approximate processor time of `rows`, in nanoseconds."""
        source, statistics = self._source, self._statistics
        # Binning seldom proves too coarse except on rounded times, and there it is quick to find out.
        is_continuous = source.distinct == math.inf
        if self._bin_counts and (is_continuous or (is_timing() and self._sufficient_bins(Engine(1)))):
            typical_bins = self._bin_counts[:2][-1]
            checking = self._checked * sample_cost(source, self._costly)
            return checking + self._count * sample_cost(source, self._binned(statistics, typical_bins))
        if self._costly and self._thresholds:
            return self._count * screened_cost(source, statistics)
        return self._count * sample_cost(source, statistics)

    def rows(self, engine: Engine) -> Floats:
        """Simulate, and return a row of values of sign · statistic for each statistic."""
        if bins := self._sufficient_bins(engine):
            return engine.values(self._source, self._binned(self._statistics, bins), self._count)
        if self._costly and self._thresholds:
            rows = self._screened_rows(engine, self._thresholds)
            if rows is not None:
                return rows
        return engine.values(self._source, self._statistics, self._count)

    def _sufficient_bins(self, engine: Engine) -> int | None:
        """The fewest bins that are accurate enough on the first replicates, or None if no number is."""
        if not self._bin_counts:
            return None
        # Each replicate is a run of its own, so that the workers can share even two of them.
        runs = [
            (ChosenSource(self._source, np.array([number])), self._costly) for number in range(self._checked)
        ]
        exact = np.hstack(engine.values_of_each(runs, 1))
        if not np.isfinite(exact).all():
            return None
        for bins in self._bin_counts:
            binned = engine.values(self._source, self._binned(self._costly, bins), _PILOT_REPLICATIONS)
            errors = np.sqrt(np.mean((binned[:, : self._checked] - exact) ** 2, axis=1))
            # The standard error of the mean serves as a lower bound on that of a quantile.
            spreads = np.array([row[np.isfinite(row)].std() for row in binned])
            if (errors < _ERROR_FRACTION * spreads / math.sqrt(self._count)).all():
                return bins
        return None

    def _screened_rows(self, engine: Engine, thresholds: Thresholds) -> Floats | None:
        """The midpoints of the bounds, replaced by exact values wherever the bounds contain a threshold.

        Exact values can move the thresholds, so this is repeated until no more are needed. The result is
        None if an exact value lies so near its bounds that they cannot be trusted.
        """
        costly = self._costly
        cheap = [each for each in self._statistics if each not in costly]
        bounds = [end for each in costly for end in bounds_of(each)]
        simulated = engine.values(self._source, [*cheap, *bounds], self._count)
        one_end, other_end = simulated[len(cheap) :: 2], simulated[len(cheap) + 1 :: 2]
        low, high = np.minimum(one_end, other_end), np.maximum(one_end, other_end)

        costly_rows = np.array([self._statistics.index(each) for each in costly])
        rows = np.empty((len(self._statistics), self._count))
        rows[[self._statistics.index(each) for each in cheap]] = simulated[: len(cheap)]
        with np.errstate(invalid="ignore"):
            rows[costly_rows] = (low + high) / 2

        is_exact = np.zeros(self._count, bool)
        needs_exact = np.count_nonzero(~np.isfinite(rows[costly_rows]), axis=0) > 0
        needs_exact[:_MOST_CHECKED] = True
        while len(numbers := np.flatnonzero(needs_exact & ~is_exact)):
            exact = engine.values(ChosenSource(self._source, numbers), costly, len(numbers))
            if margin_is_thin(exact, low[:, numbers], high[:, numbers]):
                return None
            rows[np.ix_(costly_rows, numbers)] = exact
            is_exact[numbers] = True
            current = thresholds(rows)
            for row, lows, highs in zip(costly_rows, low, high, strict=True):
                for threshold in current[row]:
                    tolerance = TIE_TOLERANCE * abs(threshold)
                    needs_exact |= (lows <= threshold + tolerance) & (highs >= threshold - tolerance)
        return rows
