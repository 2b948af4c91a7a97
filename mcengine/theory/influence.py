"""Null variances and slopes, by quadrature of a statistic's influence function."""

import math
from collections.abc import Callable

import numpy as np

from mcengine._types import Floats
from mcengine.errors import InputError
from mcengine.sums.statistic import Statistic

# The trapezoid rule in log x. Its error falls exponentially with the step, the logarithms in scores included.
_STEP = 1 / 16
_NODES = np.exp(np.arange(-44.0, 6.0, _STEP))
_WEIGHTS = _STEP * _NODES * np.exp(-_NODES)


def has_influence(statistic: Statistic) -> bool:
    return statistic.influence(np.ones(1)) is not None


def _influence(statistic: Statistic) -> tuple[Floats, Floats, Floats]:
    """Nodes, weights, and ψ: centred and, for a statistic free of the unit, blind to a change of scale."""
    nodes, weights = statistic.quadrature() or (_NODES, _WEIGHTS)
    psi = statistic.influence(nodes)
    if psi is None:
        raise InputError(f"The influence function of {statistic.name} is not known. Use simulation.")
    psi = psi - weights @ psi
    scale_score = nodes - 1.0
    return nodes, weights, psi - (weights @ (psi * scale_score)) * scale_score if statistic.unit_free else psi


def null_variance(statistic: Statistic) -> float:
    """The limit of n times the variance, at the standard exponential."""
    _, weights, psi = _influence(statistic)
    return float(weights @ psi**2) + statistic.other_variance


def slope(statistic: Statistic, score: Callable[[Floats], Floats]) -> float:
    """The rate at which a family with this score moves the statistic towards its rejection tail."""
    nodes, weights, psi = _influence(statistic)
    terms = weights * psi * score(nodes)
    total = float(terms.sum())
    # What is within the error of the sum is a true zero. A formula's influence is itself a quadrature.
    noise = 1e-13 if nodes is _NODES else 1e-7
    return statistic.sign * total if abs(total) > noise * abs(terms).sum() else 0.0


def pitman_efficiency(statistic: Statistic, score: Callable[[Floats], Floats]) -> float:
    return slope(statistic, score) / math.sqrt(null_variance(statistic))
