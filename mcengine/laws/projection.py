"""The integrals of an influence function under the exponential law, by which quadratures are checked."""

import numpy as np

from mcengine._util.types import Floats
from mcengine.laws.families import FAMILIES

# Two quadratures agree if they differ by no more than this many null standard deviations.
_AGREEMENT = 1e-6


def projected(nodes: Floats, weights: Floats, psi: Floats, *, unit_free: bool) -> Floats:
    """`psi` less its mean and, for a scale-invariant statistic, less its projection on the scale's score."""
    psi = psi - weights @ psi
    scale_score = nodes - 1.0
    return psi - (weights @ (psi * scale_score)) * scale_score if unit_free else psi


def summary_of(nodes: Floats, weights: Floats, psi: Floats, *, unit_free: bool) -> Floats:
    """The standard deviation of the influence function, and then its covariance with each family's score."""
    psi = projected(nodes, weights, psi, unit_free=unit_free)
    slopes = [weights @ (psi * family.score(nodes)) for family in FAMILIES.values()]
    return np.array([np.sqrt(weights @ psi**2), *slopes])


def summaries_agree(coarse: Floats, fine: Floats) -> bool:
    return bool((abs(coarse - fine) <= _AGREEMENT * fine[0]).all())
