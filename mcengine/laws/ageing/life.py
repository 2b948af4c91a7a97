"""The functions of a law that the ageing classes are defined by, as logarithms and with error bounds."""

import math
from functools import cached_property

import numpy as np

from mcengine._util.types import Floats
from mcengine.laws.base import Law
from mcengine.laws.constructed import profile_of
from mcengine.laws.profile import FAR
from mcengine.laws.quadrature import TOLERANCE, Indices, Interpolant, geometric_grid, log_integrals


class LifeFunctions:
    """The survival function F̄ of a law, with its hazard rate, its integrals and its moments.

    They are meant for times up to `upper_limit`. That is well short of the end of the law's profile, so that
    the extrapolated tail hardly affects the integrals.
    """

    def __init__(self, law: Law) -> None:
        self.law = law
        self.profile = profile = profile_of(law)
        self.log_survival = profile.log_survival
        last = -profile.fit(np.array([profile.end]))[0]
        level = 0.6 * last if profile.bounded else profile.depth / 2
        self.upper_limit = min(float(profile.time_at([level])[0]), max(FAR / 1e6, profile.start * 2))
        self._edges = np.r_[
            geometric_grid(max(profile.start * 1e-15, 1e-305), profile.start, 1e3)[:-1], profile.fit.edges
        ]

    def error_bound(self, x: Floats) -> Floats:
        """Return a generous bound on the error of log F̄(x), which also serves for the integrals of F̄."""
        return np.interp(x, *self._rounding) + 10 * self.profile.fit.error(x)

    @cached_property
    def _rounding(self) -> tuple[Floats, Floats]:
        """A table of times and of the error there, from rounding and from the tail beyond the profile."""
        fit = self.profile.fit
        x = np.geomspace(fit.edges[:-1], fit.edges[1:], 32, endpoint=False).T.ravel()
        x = np.r_[x, fit.edges[-1]]
        unseen = np.exp(np.minimum(-fit(x) - self.profile.depth, 0.0))
        return x, 20 * TOLERANCE * (1.0 - fit(x) + np.abs(fit.slope(x))) + unseen

    def hazard(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the hazard rate and a bound on its absolute error."""
        fit, early = self.profile.fit, x < self.profile.start
        error = np.where(early, 1e-8, self.error_bound(x) * 100 / fit.width(x))
        return np.where(early, 0.0, -fit.slope(x)) / x, error / x

    def has_moment(self, order: int) -> bool:
        """Return whether the moment of this order is finite, judging by the tail index."""
        return self.profile.bounded or self.profile.index > order + 1e-6

    def log_moment(self, order: int) -> float:
        """Return log(E X^order / order!). The moment must be finite."""
        edges, end = self._edges, self._edges[-1:]
        body = log_integrals(lambda u, _: self.log_survival(u) + (order - 1) * np.log(u), edges[None])
        rest = self.log_survival(end) + (order - 1) * np.log(end) + self._log_beyond(order)
        return float(np.logaddexp(body, rest)[0]) - math.lgamma(order)

    @cached_property
    def log_restricted_mean(self) -> Interpolant:
        """The logarithm of the restricted mean E min(X, x), which is ∫ F̄ from 0 to x."""

        def exact(x: Floats) -> Floats:
            cuts = np.union1d(x, self._edges)
            cells = log_integrals(lambda u, _: self.log_survival(u), np.column_stack([cuts[:-1], cuts[1:]]))
            return np.logaddexp.accumulate(np.r_[np.log(cuts[0]), cells])[np.searchsorted(cuts, x)]

        return Interpolant(exact, self._edges)

    @cached_property
    def log_tail_integral(self) -> Interpolant:
        """The logarithm of v(x) = ∫ F̄ from x to ∞. The mean must be finite."""
        return self._integrate_tail(self.profile.fit, 1)

    @cached_property
    def log_double_tail_integral(self) -> Interpolant:
        """The logarithm of Γ(x) = ∫ v from x to ∞, which is E(X − x)₊²/2. The variance must be finite."""
        return self._integrate_tail(self.log_tail_integral, 2)

    def _integrate_tail(self, log_f: Interpolant, order: int) -> Interpolant:
        """Fit log ∫ f from x to ∞, where f is F̄ integrated `order` − 1 times."""
        rest = log_f(self._edges[-1:]) + self._log_beyond(order)

        def exact(x: Floats) -> Floats:
            cuts = np.union1d(x, self._edges)
            cells = log_integrals(lambda u, _: log_f(u), np.column_stack([cuts[:-1], cuts[1:]]))
            return np.logaddexp.accumulate(np.r_[cells, rest][::-1])[::-1][np.searchsorted(cuts, x)]

        return Interpolant(exact, self._edges)

    def _log_beyond(self, order: int) -> float:
        """Return the log of ∫ x^(order − 1) F̄ beyond the profile's end, divided by the integrand there."""
        profile = self.profile
        return math.log(profile.end * (1e-13 if profile.bounded else 1.0 / (profile.index - order)))

    def log_laplace_transform(self, t: Floats, s: Floats) -> Floats:
        """Return log ∫ e^(−sx) F̄(x + t) dx over x > 0, for flat arrays t and s of the same size."""
        median_left = self.profile.time_at(math.log(2.0) - self.log_survival(t)) - t
        unit = np.minimum(1.0 / s, np.maximum(median_left, 1e-9 * t))
        top = (40.0 - np.log(s) - np.log(unit)) / s
        if self.profile.bounded:
            top = np.minimum(top, self.profile.end - t)

        # In the variable x + unit, the integral starts above 0 and its first panel holds most of it.
        def integrand(y: Floats, rows: Indices) -> Floats:
            x = np.maximum(y - unit[rows], 0.0)
            return self.log_survival(t[rows] + x) - s[rows] * x

        edges = np.minimum(np.outer(unit, [0.0, 2.0, 12.0, np.inf]), top[:, None]) + unit[:, None]
        return log_integrals(integrand, edges)

    @cached_property
    def limiting_hazard(self) -> tuple[float | None, float]:
        """The limiting hazard rate γ, or None if it cannot be found, and a bound on its relative error."""
        if (known := self.law.limiting_hazard) is not None or self.profile.bounded:
            return (math.inf if known is None else known), 1e-10
        nearer, farther = self._fit_rate(self.upper_limit / 2), self._fit_rate(self.upper_limit)
        settled = farther * self.upper_limit > 1.0 and math.isclose(nearer, farther, rel_tol=1e-7)
        return (farther if settled else None), 1e-6

    def _fit_rate(self, top: float) -> float:
        """Estimate γ by a least-squares fit of F̄(x) ≈ x^a e^(−γx) (b + c/x + …), for x up to `top`.

        Nearly every tail that has a limiting hazard rate has this form.
        """
        y = np.linspace(0.4, 1.0, 60)
        terms = np.column_stack([-y, np.log(y), *(y**-power for power in range(4))])
        return float(np.linalg.lstsq(terms, self.log_survival(top * y))[0][0]) / top
