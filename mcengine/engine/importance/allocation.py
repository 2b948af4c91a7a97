"""How densely to sample each stratum: Neyman's allocation, with a floor and a ceiling.

The density of a stratum is its expected number of samples divided by its probability. Plain sampling gives
every stratum the same density, which is the number of replications. A sample's weight is 1/density.
"""

from typing import NamedTuple

import numpy as np

from mcengine._util.types import Floats
from mcengine.engine.importance.source import StratifiedSource, proposal_for
from mcengine.engine.importance.strata import Strata
from mcengine.engine.sources import LawSource

# The shares of untilted candidates that are considered. A share that small still covers every stratum.
_UNTILTED_SHARES = 2.0 ** -np.linspace(0, 5, 11)[:, None, None]
# The densities that are considered for the most uncertain stratum, as multiples of the most that it can have.
_SCALES = 2.0 ** np.arange(-1.0, 5.0)[:, None]


class Allocation(NamedTuple):
    """The untilted share of the candidates, and the density that one candidate adds to each stratum."""

    untilted_share: float
    densities: Floats

    @classmethod
    def accepting_all(cls, strata: Strata, untilted_share: float) -> "Allocation":
        return cls(untilted_share, _ceiling(strata, untilted_share))

    def acceptance(self, strata: Strata) -> float:
        """The proportion of the candidates that are accepted."""
        return float((strata.probabilities * self.densities).sum())

    def source(self, plain: LawSource, strata: Strata, purpose: str) -> StratifiedSource:
        """A source that draws samples at these densities."""
        untilted = np.log2(self.densities / _ceiling(strata, self.untilted_share))
        tilted = untilted - len(strata.coefficients) * np.log2(1 - strata.tilt * strata.thinnest)
        share, limits = 1 - self.untilted_share, np.array([untilted, tilted])
        proposal = proposal_for(plain, strata.coefficients, strata.tilt, share, strata.width, limits)
        return StratifiedSource(plain, purpose, proposal, self.acceptance(strata))


def _ceiling(strata: Strata, untilted_share: float | Floats) -> Floats:
    return untilted_share + (1 - untilted_share) * strata.tilted_density


def cheapest_allocation(
    strata: Strata, variances: Floats, counts: Floats, error: float, costs: tuple[float, float]
) -> Allocation:
    """The allocation that gives a tail probability this standard error at the least cost.

    `variances` holds the observed variance of the indicator of the tail in each stratum, from `counts`
    samples. `costs` are those of drawing a candidate and of using an accepted one. No weight may exceed the
    standard error.
    """
    # A stratum in which all the samples agreed so far may yet vary, most of all if its neighbour does.
    beside = np.maximum(np.append(variances[1:], 0.0), np.append(0.0, variances[:-1]))
    deviations = np.sqrt(np.maximum(variances, beside / 3) + 0.1 / (counts + 10))
    ceilings = _ceiling(strata, _UNTILTED_SHARES)
    busiest = (strata.probabilities * variances).argmax()
    wanted = _SCALES * ceilings[:, :, busiest, None] * (deviations / deviations[busiest])
    densities = np.minimum(np.maximum(wanted, _UNTILTED_SHARES), ceilings)
    for_variance = (strata.probabilities * variances / densities).sum(axis=2) / error**2
    candidates = np.maximum(for_variance, 1 / (error * _UNTILTED_SHARES[:, :, 0]))
    totals = candidates * (costs[0] + costs[1] * (strata.probabilities * densities).sum(axis=2))
    share, scale = divmod(int(totals.argmin()), len(_SCALES))
    # A view would keep all the allocations that were considered in memory.
    return Allocation(float(_UNTILTED_SHARES[share, 0, 0]), densities[share, scale].copy())


def candidates_needed(terms: Floats, present: Floats, allocation: Allocation, error: float) -> float:
    """How many more candidates bring the standard error and the largest weight down to `error`.

    The variance is the sum of `terms` divided by the densities, which so far are `present`.
    """
    candidates = max(float(((1 / error - present) / allocation.densities).max()), 0.0)
    for _ in range(4):  # Newton's method on one over the variance, which is nearly linear.
        densities = present + candidates * allocation.densities
        variance = float((terms / densities).sum())
        if variance <= error**2:
            break
        slope = float((terms * allocation.densities / densities**2).sum())
        candidates += (variance / error**2 - 1) * variance / slope
    return candidates
