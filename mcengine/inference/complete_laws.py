"""The null distributions of statistics on complete samples, across a range of sample sizes.

A "ttt" form on r failures behaves like the statistic on a complete sample of size r. Bootstrap replicates
differ in r, so their values must be put on one scale before they are compared with the data. That takes the
median and the 5% and 95% quantiles at each r, which are found at a few sizes (the knots) and interpolated.
"""

import math
from collections.abc import Sequence

import numpy as np

from mcengine._util.memo import remembered
from mcengine._util.types import Floats, Integers
from mcengine.engine.atoms import with_atoms_joined
from mcengine.engine.driver import Engine
from mcengine.engine.sources import LawSource
from mcengine.inference.pvalues import PValue, SimulatedNull
from mcengine.inference.replicates import Replicates
from mcengine.sums.statistic import Statistic

# From 25 on, the knots are the squares, which lie two standard deviations of a Poisson count apart.
_KNOTS = np.union1d([*range(2, 11), 12, 16, 20], np.arange(5, 1002) ** 2)
# The numbers of failures in one bootstrap typically span this many knots.
_USUAL_KNOTS = 6
_QUANTILE_LEVELS = (0.05, 0.5, 0.95)
# Up to this size, `pvalue` simulates the null distribution at the size itself and not at a knot.
_LARGEST_UNSCALED = 100


class CompleteSampleLaws:
    """A cache of null distributions on complete samples, each found when it is first needed."""

    def __init__(self, seed: int, replications: int) -> None:
        self.seed, self.replications = seed, replications
        # For each statistic and knot, the result of `_location_and_log_scales`.
        self._summaries: dict[tuple[Statistic, int], Floats] = {}

    def _replicates(self, statistics: Sequence[Statistic], size: int) -> Replicates:
        return Replicates(LawSource(size, self.seed), statistics, self.replications, _values_at_quantiles)

    def cost(self, statistics: Sequence[Statistic], failures: int) -> float:
        """The approximate processor time of `prepare` for a sample with so many failures, in nanoseconds."""
        simulated = [each for each in statistics if not each.exact_law(failures)]
        return _USUAL_KNOTS * self._replicates(simulated, failures).cost() if simulated else 0.0

    def prepare(self, engine: Engine, statistics: Sequence[Statistic], fewest: int, most: int) -> None:
        """Find the quantiles that `rescale` needs for sizes from `fewest` to `most`."""
        for size in _knots_around(max(fewest, 2), most).tolist():
            simulated = []
            for statistic in statistics:
                if size < statistic.smallest_n or (statistic, size) in self._summaries:
                    continue
                if law := statistic.exact_law(size):
                    quantiles = law.isf(0.95), law.isf(0.5), law.isf(0.05)
                    self._summaries[statistic, size] = _location_and_log_scales(*quantiles)
                else:
                    simulated.append(statistic)
            if simulated:
                rows = self._replicates(simulated, size).rows(engine)
                for statistic, row in zip(simulated, rows, strict=True):
                    estimates = np.quantile(with_atoms_joined(row), _QUANTILE_LEVELS)
                    self._summaries[statistic, size] = _location_and_log_scales(*estimates)

    def rescale(self, statistic: Statistic, values: Floats, sizes: Floats, target_size: int) -> Floats:
        """Map each value from the null distribution at its own size to that at `target_size`.

        A value keeps its distance from the median, measured as a multiple of the distance from the median to
        the 5% or 95% quantile on the same side. `prepare` must have covered all the sizes.
        """
        all_sizes = np.append(sizes, target_size)
        knots = _knots_around(int(all_sizes.min()), int(all_sizes.max()))
        knots = knots[knots >= statistic.smallest_n]
        table = np.array([self._summaries[statistic, size] for size in knots.tolist()])
        median, log_below, log_above = (
            np.interp(np.log(all_sizes), np.log(knots), column) for column in table.T
        )
        excess = values - median[:-1]
        log_ratio = np.where(excess > 0.0, log_above[-1] - log_above[:-1], log_below[-1] - log_below[:-1])
        return np.where(sizes == target_size, values, median[-1] + excess * np.exp(log_ratio))

    def pvalue(self, engine: Engine, statistic: Statistic, value: float, size: int) -> PValue:
        """The p-value of sign · statistic on a complete sample, for callers that test many samples.

        A large sample is rescaled to the knot below its size, so that few distributions are simulated.
        """
        if law := statistic.exact_law(size):
            return PValue.exact(law.sf(value))
        knot = size if size <= _LARGEST_UNSCALED else int(_knots_around(size, size)[0])
        if knot != size:
            self.prepare(engine, [statistic], knot, size)
            value = self.rescale(statistic, np.array([value]), np.array([size]), knot)[0]
        return self._simulated_pvalue(engine, statistic, value, knot)

    @remembered
    def _simulated_pvalue(self, engine: Engine, statistic: Statistic, value: float, size: int) -> PValue:
        # Joining atoms takes a sort. Only a discrete statistic needs it, and only once for each value.
        values, is_discrete = self._null_values(engine, statistic, size)
        null = SimulatedNull.of(values, value) if is_discrete else SimulatedNull(values)
        return null.pvalue(value)

    @remembered
    def _null_values(self, engine: Engine, statistic: Statistic, size: int) -> tuple[Floats, bool]:
        """The replicates of sign · statistic, and whether any value occurs twice."""
        [values] = engine.values(LawSource(size, self.seed), [statistic], self.replications)
        return values, len(np.unique(values)) < len(values)


def _values_at_quantiles(rows: Floats) -> list[list[float]]:
    """For each row, the replicates on either side of each quantile. Only these need to be exact."""
    return [
        [
            *np.quantile(row, _QUANTILE_LEVELS, method="lower"),
            *np.quantile(row, _QUANTILE_LEVELS, method="higher"),
        ]
        for row in rows
    ]


def _knots_around(fewest: int, most: int) -> Integers:
    """The shortest run of knots that covers the sizes from `fewest` to `most`."""
    return _KNOTS[np.searchsorted(_KNOTS, fewest, "right") - 1 : np.searchsorted(_KNOTS, most) + 1]


def _location_and_log_scales(low: float, median: float, high: float) -> Floats:
    """The median, and the logarithms of its distances from the `low` and the `high` quantile."""
    # With few failures, one atom can hold both the median and a quantile, so the distances have a floor.
    floor = 0.05 * (high - low) or 1.0
    return np.array([median, math.log(max(median - low, floor)), math.log(max(high - median, floor))])
