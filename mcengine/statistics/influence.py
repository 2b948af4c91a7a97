"""Null variances and slopes, by quadrature of a statistic's influence function."""

import math
from collections.abc import Callable

import numpy as np

from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.laws.projection import projected, summaries_agree, summary_of
from mcengine.sums.statistic import Statistic

# The first step of the trapezoid rule in log x, and the last that is tried.
_FIRST_STEP, _LAST_STEP = 2.0**-4, 2.0**-11


def has_influence(statistic: Statistic) -> bool:
    """Whether its influence function is known, and can be integrated to six digits."""
    return _integrable(statistic) is not None


def _trapezoid(step: float) -> tuple[Floats, Floats]:
    """For a smooth integrand its error falls exponentially with the step, even with a logarithm in it."""
    nodes = np.exp(np.arange(-44.0, 6.0, step))
    return nodes, step * nodes * np.exp(-nodes)


@np.errstate(all="ignore")
def _integrable(statistic: Statistic) -> tuple[Floats, Floats, Floats] | None:
    """Nodes, weights and the influence function there, from a rule that a finer one has confirmed."""
    if own_rule := statistic.quadrature():
        psi = statistic.influence(own_rule[0])
        return None if psi is None else (*own_rule, psi)
    step, coarse, coarse_summary = _FIRST_STEP, None, np.empty(0)
    while step >= _LAST_STEP:
        nodes, weights = _trapezoid(step)
        if (psi := statistic.influence(nodes)) is None:
            return None
        summary = summary_of(nodes, weights, psi, unit_free=statistic.unit_free)
        if coarse and summaries_agree(coarse_summary, summary):
            return coarse
        step, coarse, coarse_summary = step / 2, (nodes, weights, psi), summary
    return None


def _influence(statistic: Statistic) -> tuple[Floats, Floats, Floats]:
    """Nodes, weights, and ψ: centred and, for a scale-invariant statistic, blind to a change of scale."""
    if (found := _integrable(statistic)) is None:
        raise InputError(
            f"The influence function of {statistic.name} is not known, or is too rough to integrate. Use "
            "simulation."
        )
    nodes, weights, psi = found
    return nodes, weights, projected(nodes, weights, psi, unit_free=statistic.unit_free)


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
    noise = 1e-7 if statistic.quadrature() else 1e-13
    return statistic.sign * total if abs(total) > noise * abs(terms).sum() else 0.0


def pitman_efficiency(statistic: Statistic, score: Callable[[Floats], Floats]) -> float:
    return slope(statistic, score) / math.sqrt(null_variance(statistic))
