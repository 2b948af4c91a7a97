"""Maximising the likelihood of interval-censored failures over nonnegative hazards.

Turnbull's estimate and the piecewise-constant failure rate have a log likelihood of the same form:

    Σ count · log(1 - exp(-(A x + offset))) - exposure · x

The unknowns x are hazards. Each row of the matrix A adds them up over one interval in which units failed, and
`exposure` counts what the units are known to have survived. This is concave in x, with late entry or without,
so a point that meets the Karush-Kuhn-Tucker conditions is a global maximum.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mcengine._util.types import Floats

_MOST_ITERATIONS = 200
# An interior-point method never reaches 0, so a hazard that stands for fewer failures than this is set to 0.
_NEGLIGIBLE_FAILURES = 1e-5


class Design(Protocol):
    """The products with the matrix A, which need not be stored."""

    def times(self, hazards: Floats) -> Floats:
        """A x."""

    def transposed_times(self, weights: Floats) -> Floats:
        """Aᵀ w."""

    def gram(self, weights: Floats) -> Floats:
        """Aᵀ diag(w) A."""


@dataclass(frozen=True, eq=False)
class HazardLikelihood:
    """The log likelihood above. Every exposure must be positive."""

    design: Design
    counts: Floats
    exposure: Floats
    offset: Floats | float = 0.0

    def __call__(self, hazards: Floats) -> float:
        totals = self.design.times(hazards) + self.offset
        return float(self.counts @ np.log(-np.expm1(-totals)) - self.exposure @ hazards)

    def maximum(self, tolerance: float = 1e-10) -> Floats:
        """The maximising hazards, by a primal-dual interior-point method with a backtracking line search.

        It stops when the Karush-Kuhn-Tucker conditions hold to this relative `tolerance`: no hazard has a
        positive score, and each either is 0 or has a score of 0.
        """
        exposure = self.exposure
        if not len(exposure):
            return exposure
        hazards = self.counts.sum() / len(exposure) / exposure
        hazards /= max(1.0, self.design.times(hazards).max(initial=0.0))
        duals = exposure.copy()
        for _ in range(_MOST_ITERATIONS):
            totals = self.design.times(hazards) + self.offset
            odds = np.exp(-totals) / -np.expm1(-totals)
            score = self.design.transposed_times(self.counts * odds) - exposure
            slackness = np.abs(hazards * score) / (1.0 + hazards * exposure)
            if max((score / exposure).max(), slackness.max()) < tolerance:
                break
            # The barrier falls no faster than the score, or the iterates would stick to the boundary.
            barrier = 0.1 * max(float(hazards @ duals), float(hazards @ np.abs(score + duals))) / len(hazards)
            information = self.design.gram(self.counts * odds * (1.0 + odds))
            # The small ridge matters where the data cannot tell two hazards apart.
            np.fill_diagonal(information, information.diagonal() * (1.0 + 1e-13) + duals / hazards)
            step = np.linalg.solve(information, score + barrier / hazards)
            dual_step = (barrier - duals * step) / hazards - duals
            hazards = self._line_search(hazards, step, barrier)
            duals = duals + _feasible_length(duals, dual_step) * dual_step
        failures = hazards * self.design.transposed_times(self.counts * (1.0 + odds))
        return np.where(failures < _NEGLIGIBLE_FAILURES, 0.0, hazards)

    def _line_search(self, hazards: Floats, step: Floats, barrier: float) -> Floats:
        def merit(point: Floats) -> float:
            return self(point) + barrier * float(np.log(point).sum())

        start, length = merit(hazards), _feasible_length(hazards, step)
        while length > 1e-9 and merit(hazards + length * step) < start - 1e-12 * (1.0 + abs(start)):
            length /= 2
        return hazards + length * step


def _feasible_length(values: Floats, step: Floats) -> float:
    """The length, up to 1, of a step that keeps the values positive."""
    return 0.99 / max(0.99, float((-step / values).max()))
