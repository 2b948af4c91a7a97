"""Short quadrature rules for e^-x dx, for integrands that are constant or polynomial between their cuts.

`cuts` has a row of increasing breakpoints for each integral. The nodes and the weights have the same rows.
"""

import functools

import numpy as np

from mcengine._util.types import Floats

# The Gauss-Legendre rule is applied in 1 - exp(-x/_STRETCH), in which the density is a polynomial.
_STRETCH = 6.0


def _pieces(cuts: Floats) -> tuple[Floats, Floats]:
    """The start and the length of each piece, along a new last axis."""
    edge = np.zeros((len(cuts), 1))
    starts = np.concatenate([edge, cuts], 1)
    return starts[..., None], (np.concatenate([cuts, edge + np.inf], 1) - starts)[..., None]


def midpoint_rule(cuts: Floats) -> tuple[Floats, Floats]:
    """One node inside each piece, with the probability of the piece."""
    starts, lengths = _pieces(cuts)
    nodes = starts + np.minimum(lengths / 2, 1.0 + starts)
    return nodes[..., 0], (np.exp(-starts) * -np.expm1(-lengths))[..., 0]


def gauss_rule(cuts: Floats, order: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights for e^-x dx, in pieces between the cuts."""
    points, masses = _legendre(order)
    starts, lengths = _pieces(cuts)
    widths = -np.expm1(-lengths / _STRETCH)
    passed = widths * points
    nodes = starts - _STRETCH * np.log1p(-passed)
    weights = np.exp(-starts) * widths * (_STRETCH * masses) * (1.0 - passed) ** (_STRETCH - 1)
    return nodes.reshape(len(cuts), -1), weights.reshape(len(cuts), -1)


@functools.cache
def _legendre(order: int) -> tuple[Floats, Floats]:
    """The Gauss-Legendre rule on (0, 1)."""
    points, masses = np.polynomial.legendre.leggauss(order)
    return (points + 1) / 2, masses / 2
