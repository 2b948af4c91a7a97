"""The pilot simulation, which finds a linear function of the spacings that predicts a statistic.

The predictor only decides where samples are spent. A poor one costs time, and cannot bias a result.
"""

from typing import Any, NamedTuple

import numpy as np

from mcengine._util.types import Floats
from mcengine.engine.blocks import MOST_STORED_VARIATES
from mcengine.engine.costs import modelled_cost
from mcengine.engine.driver import Engine
from mcengine.engine.importance.source import StratifiedSource, failure_ranks, proposal_for
from mcengine.engine.importance.strata import Strata, central_tilt, centred, strata_cost
from mcengine.engine.sources import LawSource
from mcengine.kernels.simd import LANES, aligned
from mcengine.kernels.strata import cross_products, spline_sums
from mcengine.sums.statistic import Statistic

# The samples in each of the pilot's two rounds. The first is untilted, and serves every significance level.
PILOT_SAMPLES = 2048
# Up to this many spacings, each has a coefficient of its own. Otherwise a linear spline joins so many knots.
_MOST_KNOTS = 24
# The time that Python spends on a pilot, in nanoseconds.
_OVERHEAD = 2e6


def pilot_cost(source: LawSource, statistic: Statistic) -> float:
    """The approximate time that a pilot takes, in nanoseconds."""
    samples = 2 * PILOT_SAMPLES * (modelled_cost(source, [statistic]) + 3.0 * source.n)
    return _OVERHEAD + samples + strata_cost(len(failure_ranks(source)))


class _Samples(NamedTuple):
    """One round of a pilot.

    `sums` has a row for each spline, and a spare row for the response. `ranks` holds the rank of each
    sample's statistic, from 0. Ties share their middle rank.
    """

    sums: Floats
    ranks: Any


class Pilots:
    """Runs the pilots of a request, and remembers what several cells can share."""

    def __init__(self) -> None:
        self._strata: dict[tuple[LawSource, Statistic, float], Strata | None] = {}
        self._untilted: dict[tuple[LawSource, Statistic], tuple[_Samples, Floats]] = {}

    def strata(self, engine: Engine, source: LawSource, statistic: Statistic, tail: float) -> Strata | None:
        """Strata for the point that sign · statistic exceeds with probability `tail`, if a fit is found."""
        key = source, statistic, tail
        if key not in self._strata:
            deciding = ["pilot", source.identity, statistic.sign, tail]
            found = engine.checkpoints.kept([statistic], deciding, lambda: self._fitted(engine, *key))
            self._strata[key] = Strata(np.array(found["coefficients"]), found["width"]) if found else None
        return self._strata[key]

    def _fitted(self, engine: Engine, source: LawSource, statistic: Statistic, tail: float) -> dict[str, Any]:
        places = _places(len(failure_ranks(source)))
        if (source, statistic) not in self._untilted:
            # A cell needs two at once, and the next cell is likely to need the same.
            self._untilted = dict([*self._untilted.items()][-3:])
            flat = np.zeros(len(places))
            samples = _simulated(engine, source, statistic, places, flat, 0.0)
            at_knots = _regression(samples, samples.ranks / PILOT_SAMPLES, np.ones(PILOT_SAMPLES))
            self._untilted[source, statistic] = samples, at_knots
        samples, at_knots = self._untilted[source, statistic]
        # Too few of these samples lie further out for a fit.
        at_knots, _ = _local_fit(samples, at_knots, 1 - min(max(tail, 0.05), 0.95))
        if not np.ptp(at_knots) > 1e-6:
            return {}
        coefficients = centred(_joined(at_knots, places), tail)
        samples = _simulated(engine, source, statistic, places, coefficients, central_tilt(coefficients))
        # The tilt has moved the critical point to the middle of these samples.
        at_knots, width = _local_fit(samples, at_knots, 0.5)
        if not width > 1e-7 * np.ptp(at_knots) > 1e-13:
            return {}
        return {"coefficients": centred(_joined(at_knots, places), tail).tolist(), "width": width}


def _places(failures: int) -> Floats:
    """The place of each spacing on a scale where the spline's knots are 0, 1, 2, ….

    The knots are closest together at the two ends, where the coefficients of a statistic change fastest.
    """
    indices = np.arange(float(failures))
    if failures <= _MOST_KNOTS:
        return indices
    logits = np.log((indices + 0.5) / (failures - 0.5 - indices))
    scale = (logits / logits[-1] + 1) / 4 + indices / (2 * (failures - 1))
    knots = np.unique(np.rint(np.interp(np.linspace(0, 1, _MOST_KNOTS), scale, indices)))
    return np.interp(indices, knots, np.arange(float(len(knots))))


def _joined(at_knots: Floats, places: Floats) -> Floats:
    return np.interp(places, np.arange(len(at_knots)), at_knots)


def _simulated(
    engine: Engine, plain: LawSource, statistic: Statistic, places: Floats, coefficients: Floats, tilt: float
) -> _Samples:
    source = StratifiedSource(
        plain, "tilted pilot" if tilt else "pilot", proposal_for(plain, coefficients, tilt)
    )
    [values] = engine.values(source, [statistic], PILOT_SAMPLES)
    sums = aligned(round(places[-1]) + 2, PILOT_SAMPLES)
    step = source.block * max(MOST_STORED_VARIATES // (source.block * source.n), 1)
    for first in range(0, PILOT_SAMPLES, step):
        tiles = aligned(min(step, PILOT_SAMPLES - first) // LANES, source.n, LANES)
        source.exponential().draw(first // source.block, tiles)
        spline_sums(tiles, failure_ranks(plain), places, sums, first)
    order = values.argsort()
    ordered, ranks = values[order], np.empty(PILOT_SAMPLES, np.intp)
    ranks[order] = (ordered.searchsorted(ordered) + ordered.searchsorted(ordered, "right") - 1) // 2
    return _Samples(sums, ranks)


def _regression(samples: _Samples, response: Floats, weights: Floats) -> Floats:
    """The coefficients at the knots, by weighted least squares. Splines sum to 1, so need no intercept."""
    samples.sums[-1] = response
    products = cross_products(samples.sums, weights)
    square = products[:-1, :-1]
    ridge = np.diag(1e-10 * square.diagonal() + 1e-100)
    return np.asarray(np.linalg.solve(square + ridge, products[-1, :-1]), np.float64)


def _local_fit(samples: _Samples, at_knots: Floats, quantile: float) -> tuple[Floats, float]:
    """A better fit near this quantile of the predictor, and the width that suits its strata.

    Each value of the statistic is replaced by the predictor's value of the same rank. So, as in a
    single-index model, the statistic need only be near a monotone function of the predictor, and its tails
    may be heavy.
    """
    predicted = np.einsum("k,ks->s", at_knots, samples.sums[:-1])
    ordered = np.sort(predicted)
    # Half the distance between these two quantiles of a normal distribution is its standard deviation.
    spread = float(ordered[round(0.84 * PILOT_SAMPLES)] - ordered[round(0.16 * PILOT_SAMPLES)]) / 2
    if not spread > 0.0:
        return np.zeros_like(at_knots), 0.0
    response, distances = (
        ordered[samples.ranks],
        (predicted - ordered[int(quantile * PILOT_SAMPLES)]) / spread,
    )
    weights = 1 / (1 + distances * distances) ** 2
    residual = float(np.sqrt((weights * (response - predicted) ** 2).sum() / weights.sum()))
    return _regression(samples, response, weights), min(max(4 * residual, 0.15 * spread), 2 * spread)
