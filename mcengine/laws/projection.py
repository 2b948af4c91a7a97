"""Integrals of an influence function under the exponential law, used to check that a quadrature converged.

In each function `psi` holds the influence function at `nodes`, and `weights` are the quadrature's weights for
the standard exponential law.
"""

import numpy as np

from mcengine._util.types import Floats
from mcengine.laws.families import FAMILIES

# Two quadratures agree if they differ by no more than this many null standard deviations.
_AGREEMENT = 1e-6


def project_influence(nodes: Floats, weights: Floats, psi: Floats, *, unit_free: bool) -> Floats:
    """Centre `psi` and, for a scale-invariant statistic, remove its projection on the scale score x − 1."""
    psi = psi - weights @ psi
    scale_score = nodes - 1.0
    return psi - (weights @ (psi * scale_score)) * scale_score if unit_free else psi


def influence_summary(nodes: Floats, weights: Floats, psi: Floats, *, unit_free: bool) -> Floats:
    """Return the influence function's standard deviation, and its covariance with each family's score."""
    psi = project_influence(nodes, weights, psi, unit_free=unit_free)
    slopes = [weights @ (psi * family.score(nodes)) for family in FAMILIES.values()]
    return np.array([np.sqrt(weights @ psi**2), *slopes])


def summaries_agree(coarse: Floats, fine: Floats) -> bool:
    """Return whether the results of `influence_summary` from a coarse and a fine quadrature agree."""
    return bool((abs(coarse - fine) <= _AGREEMENT * fine[0]).all())
