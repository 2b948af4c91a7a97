"""The strata of a linear predictor: their exact probabilities, and the tilt that favours the middle ones."""

import math

import numpy as np

from mcengine._util.brent import root_between
from mcengine._util.types import Floats
from mcengine.kernels.simplex import upper_tails
from mcengine.kernels.strata import STRATA

# The inner edges of the strata, in units of their `width`. See `kernels.strata.Proposal`.
_PLACES = np.arange(1, STRATA) / (STRATA / 2) - 1
_EDGES = _PLACES / (1 - np.abs(_PLACES))


class Strata:
    """Ranges of the predictor W = Σ c_j S_j, where S holds the normalised spacings divided by their total.

    The `coefficients` c are shifted so that the critical region starts near W = 0, and half of the strata lie
    within `width` of that point. Without a tilt, the strata have these `probabilities`, and W passes their
    edges with the probabilities `tails`. `tilted_density` is the least factor by which the `tilt` multiplies
    the density in each stratum, and is reached at its `thinnest` point.
    """

    def __init__(self, coefficients: Floats, width: float) -> None:
        self.coefficients, self.width, self.tilt = coefficients, width, central_tilt(coefficients)
        ordered = np.sort(coefficients)
        self.tails = np.concatenate([[1.0], upper_tails(ordered, width * _EDGES), [0.0]])
        self.probabilities = np.maximum(self.tails[:-1] - self.tails[1:], 0.0)
        edges = np.concatenate([ordered[:1], np.clip(width * _EDGES, ordered[0], ordered[-1]), ordered[-1:]])
        self.thinnest = edges[:-1] if self.tilt > 0 else edges[1:]
        logs = np.log1p(-self.tilt * coefficients).sum() - len(ordered) * np.log1p(-self.tilt * self.thinnest)
        self.tilted_density = np.exp(np.minimum(logs, 100.0))


def centred(coefficients: Floats, probability: float) -> Floats:
    """The coefficients less the constant for which W exceeds 0 with this probability."""
    ordered = np.sort(coefficients)

    def excess(point: float) -> float:
        # The fourth root makes a thin tail nearly straight, which shortens the search.
        return math.sqrt(math.sqrt(upper_tails(ordered, np.array([point]))[0])) - probability**0.25

    least = (ordered[-1] - ordered[0]) * 1e-9
    point = root_between(excess, ordered[0] - least, ordered[-1], 10 * least)
    return coefficients - min(max(point, ordered[0] + least), ordered[-1] - least)


def central_tilt(coefficients: Floats) -> float:
    """The θ that puts the centre of the tilted W at 0. It is the saddle point of Σ c_j E_j at 0."""
    lowest, highest = (1 - 1e-12) / coefficients.min(), (1 - 1e-12) / coefficients.max()
    tilt = 0.0
    for _ in range(100):  # Newton's method on a rising function, kept inside a shrinking bracket.
        terms = coefficients / (1 - tilt * coefficients)
        mean, variance = float(terms.sum()), float((terms * terms).sum())
        if mean * mean < 1e-4 * variance:
            break
        lowest, highest = (lowest, tilt) if mean > 0 else (tilt, highest)
        tilt -= mean / variance
        if not lowest < tilt < highest:
            tilt = (lowest + highest) / 2
    return float(tilt)


def strata_cost(failures: int) -> float:
    """The approximate time that a pilot spends on exact probabilities, in nanoseconds."""
    return 25.0 * failures**2
