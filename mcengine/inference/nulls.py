"""Making replicates comparable with the data, when their numbers of deaths or their fitted rates differ."""

import math
from collections.abc import Sequence

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.engine.atoms import with_atoms_joined
from mcengine.engine.driver import Engine
from mcengine.engine.sources import LawSource
from mcengine.inference.pvalues import Null, PValue
from mcengine.inference.replicates import Replicates
from mcengine.sums.statistic import Statistic

# The sizes at which a null law is simulated. Past 25 they are two standard deviations of a count apart.
_KNOTS = np.union1d([*range(2, 11), 12, 16, 20], np.arange(5, 1002) ** 2)
# Replicates spread over about this many of them.
_USUAL_KNOTS = 6
_SHARES = (0.05, 0.5, 0.95)


def weights_by_rate(rates: Floats, observed: float) -> tuple[Floats, Floats]:
    """Each replicate's rate, in standard deviations from that of the data, and its weight."""
    spread = float(np.append(rates, observed).std())
    distances = (rates - observed) / spread if spread > 1e-12 * observed else np.zeros_like(rates)
    return distances, np.exp(-2.0 * distances**2)


def at_equal_rates(values: Floats, observed: float, distances: Floats, weights: Floats) -> Floats:
    """The values less their drift with the rate: a quadratic, fitted by weighted least squares.

    The data are one of the points, at distance 0. They keep their value, so these compare as residuals do.
    """
    design = np.array([np.ones_like(distances), distances, distances**2])
    weighted = design * weights
    # Sums, not matrix products, whose last bits may vary with the number of threads.
    normal = np.einsum("ib,jb->ij", weighted, design)
    normal[0, 0] += 1.0
    _, slope, bend = np.linalg.lstsq(normal, np.einsum("ib,b->i", weighted, values - observed), rcond=1e-12)[
        0
    ]
    return np.asarray(values - distances * (slope + bend * distances))


class CompleteLaws:
    """The median and the two 5% points of statistics on complete samples, at whatever sizes are asked for."""

    def __init__(self, seed: int, replications: int) -> None:
        self.seed, self.replications = seed, replications
        self._landmarks: dict[tuple[Statistic, int], Floats] = {}
        self._rows: dict[tuple[Statistic, int], Floats] = {}

    def cost(self, statistics: Sequence[Statistic], deaths: int) -> float:
        simulated = [each for each in statistics if not each.exact_law(deaths)]
        each = (
            Replicates(LawSource(deaths, 0), simulated, self.replications, _landmarks).cost()
            if simulated
            else 0.0
        )
        return _USUAL_KNOTS * each

    def prepare(self, engine: Engine, statistics: Sequence[Statistic], fewest: int, most: int) -> None:
        """Find the laws that are needed for `fewest` to `most` deaths, on samples that they share."""
        for size in _knots_around(max(fewest, 2), most).tolist():
            new = [
                each for each in statistics if size >= each.smallest_n and (each, size) not in self._landmarks
            ]
            for each in new:
                if law := each.exact_law(size):
                    self._landmarks[each, size] = _from_points(law.isf(0.95), law.isf(0.5), law.isf(0.05))
            if simulated := [each for each in new if not each.exact_law(size)]:
                rows = Replicates(LawSource(size, self.seed), simulated, self.replications, _landmarks).rows(
                    engine
                )
                for each, row in zip(simulated, rows, strict=True):
                    self._landmarks[each, size] = _from_points(*np.quantile(with_atoms_joined(row), _SHARES))

    def pvalue(self, engine: Engine, statistic: Statistic, value: float, deaths: int) -> PValue:
        """For many samples with varying deaths. Past 100, a value is moved to the law at the next knot."""
        if law := statistic.exact_law(deaths):
            return PValue.exact(law.sf(value))
        size = deaths if deaths <= 100 else int(_knots_around(deaths, deaths)[0])
        if size != deaths:
            self.prepare(engine, [statistic], size, deaths)
            value = self.at_equal_deaths(statistic, np.array([value]), np.array([deaths]), size)[0]
        if (statistic, size) not in self._rows:
            row = engine.values(LawSource(size, self.seed), [statistic], self.replications)[0]
            self._rows[statistic, size] = row
        return Null(with_atoms_joined(self._rows[statistic, size], value)).pvalue(value)

    def at_equal_deaths(self, statistic: Statistic, values: Floats, deaths: Floats, observed: int) -> Floats:
        """Each value, moved to the same place in the law for the `observed` number of deaths.

        A place is the distance from the median, over that of the 5% point on the same side.
        """
        sizes = np.append(deaths, observed)
        knots = _knots_around(int(sizes.min()), int(sizes.max()))
        knots = knots[knots >= statistic.smallest_n]
        table = np.array([self._landmarks[statistic, size] for size in knots.tolist()])
        median, log_below, log_above = (np.interp(np.log(sizes), np.log(knots), column) for column in table.T)
        excess = values - median[:-1]
        stretch = np.where(excess > 0.0, log_above[-1] - log_above[:-1], log_below[-1] - log_below[:-1])
        return np.where(deaths == observed, values, median[-1] + excess * np.exp(stretch))


def _landmarks(rows: Floats) -> list[list[float]]:
    return [
        [*np.quantile(row, _SHARES, method="lower"), *np.quantile(row, _SHARES, method="higher")]
        for row in rows
    ]


def _knots_around(fewest: int, most: int) -> Integers:
    return _KNOTS[np.searchsorted(_KNOTS, fewest, "right") - 1 : np.searchsorted(_KNOTS, most) + 1]


def _from_points(low: float, median: float, high: float) -> Floats:
    # With a few deaths, an atom can hold both the median and a 5% point.
    least = 0.05 * (high - low) or 1.0
    return np.array([median, math.log(max(median - low, least)), math.log(max(high - median, least))])
