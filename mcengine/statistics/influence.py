"""Asymptotic null variances and Pitman efficiencies, by quadrature of a statistic's influence function."""

import math
from typing import NamedTuple

import numpy as np

from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.laws.local_families import Score
from mcengine.laws.projection import influence_summary, project_influence, summaries_agree
from mcengine.sums.statistic import Statistic

# The first step of the trapezoid rule in log x, and the last that is tried.
_FIRST_STEP, _LAST_STEP = 2.0**-4, 2.0**-11


class _InfluenceAtNodes(NamedTuple):
    """A quadrature rule for e^-x dx, and the influence function `psi` at its nodes."""

    nodes: Floats
    weights: Floats
    psi: Floats


def has_influence(statistic: Statistic) -> bool:
    """Whether the statistic's influence function is known and can be integrated to six digits."""
    return _on_confirmed_rule(statistic) is not None


def _trapezoid_rule(step: float) -> tuple[Floats, Floats]:
    """Nodes and weights for e^-x dx, from the trapezoid rule in log x.

    For a smooth integrand the error falls exponentially as the step shrinks, even if it contains log x.
    """
    nodes = np.exp(np.arange(-44.0, 6.0, step))
    return nodes, step * nodes * np.exp(-nodes)


@np.errstate(all="ignore")
def _on_confirmed_rule(statistic: Statistic) -> _InfluenceAtNodes | None:
    """The influence function on the first rule that a finer rule agrees with, or None if there is none."""
    if own_rule := statistic.quadrature():
        psi = statistic.influence(own_rule[0])
        return None if psi is None else _InfluenceAtNodes(*own_rule, psi)
    step, coarse, coarse_summary = _FIRST_STEP, None, np.empty(0)
    while step >= _LAST_STEP:
        nodes, weights = _trapezoid_rule(step)
        if (psi := statistic.influence(nodes)) is None:
            return None
        summary = influence_summary(nodes, weights, psi, unit_free=statistic.unit_free)
        if coarse and summaries_agree(coarse_summary, summary):
            return coarse
        coarse, coarse_summary = _InfluenceAtNodes(nodes, weights, psi), summary
        step /= 2
    return None


def _projected_influence(statistic: Statistic) -> _InfluenceAtNodes:
    """The influence function, centred and, if the statistic is scale-invariant, made orthogonal to x."""
    if (found := _on_confirmed_rule(statistic)) is None:
        raise InputError(
            f"The influence function of {statistic.name} is not known, or is too rough to integrate. Use "
            "simulation."
        )
    nodes, weights, psi = found
    return found._replace(psi=project_influence(nodes, weights, psi, unit_free=statistic.unit_free))


def null_variance(statistic: Statistic) -> float:
    """The asymptotic variance of the standardised statistic at the standard exponential."""
    return _variance(statistic, _projected_influence(statistic))


def slope(statistic: Statistic, score: Score) -> float:
    """The derivative of the statistic's limit along a family with this score, at the exponential.

    It is positive if the family moves the statistic towards its rejection tail.
    """
    return _slope(statistic, _projected_influence(statistic), score)


def pitman_efficiency(statistic: Statistic, score: Score) -> float:
    """Pitman's asymptotic efficacy against a family: the slope over the null standard deviation."""
    influence = _projected_influence(statistic)
    return _slope(statistic, influence, score) / math.sqrt(_variance(statistic, influence))


def scale_free_efficiency(statistic: Statistic, score: Score) -> float:
    """`pitman_efficiency` of the statistic when it is applied to the times divided by their mean."""
    nodes, weights, psi = _projected_influence(statistic)
    influence = _InfluenceAtNodes(nodes, weights, project_influence(nodes, weights, psi, unit_free=True))
    variance = _variance(statistic, influence)
    # A function of the mean alone becomes a constant.
    if variance <= 1e-12 * (weights @ psi**2):
        return 0.0
    return _slope(statistic, influence, score) / math.sqrt(variance)


def _variance(statistic: Statistic, influence: _InfluenceAtNodes) -> float:
    return float(influence.weights @ influence.psi**2) + statistic.other_variance


def _slope(statistic: Statistic, influence: _InfluenceAtNodes, score: Score) -> float:
    terms = influence.weights * influence.psi * score(influence.nodes)
    total = float(terms.sum())
    # A total within the numerical error of the sum is taken to be zero. That error is larger for a formula,
    # whose influence function itself comes from a quadrature.
    relative_error = 1e-7 if statistic.quadrature() else 1e-13
    return statistic.sign * total if abs(total) > relative_error * abs(terms).sum() else 0.0
