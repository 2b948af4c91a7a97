"""A smooth test of the Weibull hazard (Neyman, 1937; Gray and Pierce, 1985), in its likelihood-ratio form.

The alternative multiplies the fitted hazard by exp(θ·p(u)). Here u is the proportion of the expected failures
that precede an age, and p holds the Legendre polynomials of degrees 1 and 2. The factor is constant on each
of a few bins of u, so the data reduce to a table of failures and exposures, and the two fits are log-linear
(Poisson) regressions. Both of them adjust the shape and each stratum's rate.
"""

from typing import NamedTuple

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.inference.observed import ObservedData
from mcengine.inference.risk_set import RiskSet
from mcengine.inference.weibull import WeibullFit
from mcengine.inference.weibull_likelihood import failure_bounds, interval_terms

# The edges of the bins in u. They are closer at both ends, where the polynomials are steepest.
_EDGES = (1.0 - np.cos(np.linspace(0.0, np.pi, 25))) / 2
# A failure is certain in an interval with this cumulative hazard, so a wider one is cut short.
_CERTAIN = 30.0
_MOST_STEPS = 30


class LikelihoodRatio(NamedTuple):
    """Twice the gain in log likelihood, and its degrees of freedom."""

    statistic: float
    degrees_of_freedom: int


def smooth_test(data: ObservedData, fit: WeibullFit) -> LikelihoodRatio:
    """Test a fit with a finite positive shape, on data whose strata all have a finite scale."""
    table = _HazardTable(data, fit)
    polynomials = np.polynomial.legendre.legvander(_EDGES[1:] + _EDGES[:-1] - 1.0, 2)
    null = table.log_ages[:, None]
    full = np.column_stack([null, polynomials[:, 1:]])
    if (degrees_of_freedom := table.rank(full) - table.rank(null)) < 1:
        return LikelihoodRatio(0.0, 0)
    return LikelihoodRatio(max(2.0 * (table.maximum(full) - table.maximum(null)), 0.0), degrees_of_freedom)


class _HazardTable:
    """The exact failures and the fitted cumulative hazard in each stratum and bin.

    An interval-censored failure has a row of its own, which holds its interval's hazard in each bin.
    `log_ages` is the mean logarithm of age^shape in each bin, which is the covariate that adjusts the shape.
    """

    def __init__(self, data: ObservedData, fit: WeibullFit) -> None:
        (low, high), stratum, strata = failure_bounds(data), data.stratum, data.strata
        exact, bounded = data.event & (low == high), low < high
        log_units = fit.log_scales
        if data.is_repairs:  # A system's scale is too uncertain to place its repairs, but its end is known.
            ends = np.zeros(strata)
            np.maximum.at(ends, stratum, high)
            log_units = np.log(ends)
        rates = np.exp(fit.shape * (log_units - fit.log_scales))
        with np.errstate(divide="ignore"):
            entry, low, high = (
                np.exp(np.minimum(fit.shape * (np.log(ages) - log_units[stratum]), 200.0))
                for ages in (data.entry, low, high)
            )
        high = np.minimum(high, low + _CERTAIN)
        risk_set = RiskSet(entry, low + np.minimum((high - low) / 2, 1.0))
        self._edges = edges = np.interp(_EDGES * risk_set.total_time, risk_set.time_on_test, risk_set.ages)
        edges[0], edges[-1] = entry.min(), high.max()
        self._strata, self._bins = strata, len(edges) - 1

        (exits, past_exits), (entries, past_entries) = (self._tally(each, stratum) for each in (low, entry))
        passing = np.cumsum(entries - exits, axis=1)
        self._exposures = rates[:, None] * np.maximum(
            passing * np.diff(edges) + past_exits - past_entries, 0.0
        )
        self._failures, _ = self._tally(low[exact], stratum[exact])
        self._stratum = stratum[bounded]
        starts, ends = (np.clip(each[bounded, None], edges[:-1], edges[1:]) for each in (low, high))
        self._intervals = ends - starts
        # An interval too short to have a width on this scale is an exact failure.
        if (short := self._intervals.sum(axis=1) < 1e-100).any():
            self._failures += self._tally(low[bounded][short], self._stratum[short])[0]
            self._intervals, self._stratum = self._intervals[~short], self._stratum[~short]

        # The mean of log v over (a, b) is log b - 1 - r log(r)/(1 - r), with r = a/b. The last bin's
        # exposure thins out long before its edge, so it is taken as wide as twice the one before.
        ends = np.maximum(np.append(edges[1:-1], min(edges[-1], 3 * edges[-2] - 2 * edges[-3])), 1e-300)
        ratios = np.clip(edges[:-1] / ends, 1e-300, 1.0 - 1e-15)
        log_ages = np.log(ends) - ratios * np.log(ratios) / (1.0 - ratios)
        self.log_ages = (log_ages - log_ages.mean()) / (log_ages.std() or 1.0)

    def _tally(self, ages: Floats, stratum: Integers) -> Floats:
        """For each stratum and bin, the number of these ages in it and their total distance into it."""
        bins = np.searchsorted(self._edges[1:-1], ages)
        cells, size = stratum * self._bins + bins, self._strata * self._bins
        counts, distances = np.bincount(cells, None, size), np.bincount(cells, ages - self._edges[bins], size)
        return np.array([counts, distances], np.float64).reshape(2, -1, self._bins)

    def rank(self, covariates: Floats) -> int:
        """How many combinations of these covariates the data can tell from a change in the rates.

        It is less than their number if there are few inspection times.
        """
        stratum, bins = np.nonzero(self._failures)
        rows = np.concatenate([self._intervals, self._exposures])
        means = np.concatenate([covariates[bins], rows @ covariates / _positive(rows.sum(axis=1))[:, None]])
        contrasts = (
            means - means[-self._strata :][np.concatenate([stratum, self._stratum, np.arange(self._strata)])]
        )
        return int(np.linalg.matrix_rank(contrasts, tol=1e-6))

    def maximum(self, covariates: Floats) -> float:
        """The greatest log likelihood with these covariates, by Newton's method with step halving."""
        log_rates, slopes = np.zeros(self._strata), np.zeros(covariates.shape[1])
        value = self._log_likelihood(log_rates, covariates @ slopes)
        for _ in range(_MOST_STEPS):
            rate_steps, slope_steps = self._newton_step(log_rates, covariates @ slopes, covariates)
            size = 3.0 / max(np.abs(rate_steps).max(), np.abs(covariates @ slope_steps).max(), 3.0)
            for _ in range(_MOST_STEPS):
                trial = log_rates + size * rate_steps, slopes + size * slope_steps
                if (gain := self._log_likelihood(trial[0], covariates @ trial[1]) - value) > -1e-7:
                    break
                size /= 2
            (log_rates, slopes), value = trial, value + gain
            if gain < 1e-4:
                break
        return value

    def _log_likelihood(self, log_rates: Floats, log_factors: Floats) -> float:
        rates, factors = np.exp(log_rates), np.exp(log_factors)
        masses = _positive(rates[self._stratum] * (self._intervals @ factors))
        exact = log_rates @ self._failures.sum(axis=1) + self._failures.sum(axis=0) @ log_factors
        return float(exact - rates @ self._exposures @ factors + np.log(-np.expm1(-masses)).sum())

    def _newton_step(
        self, log_rates: Floats, log_factors: Floats, covariates: Floats
    ) -> tuple[Floats, Floats]:
        """The steps in the log rates and in the slopes. The rates are eliminated by a Schur complement."""
        rates, factors = np.exp(log_rates), np.exp(log_factors)
        design = np.column_stack([np.ones(self._bins), covariates])
        expected = rates[:, None] * self._exposures * factors
        scores, cross = (self._failures - expected) @ design, expected @ design
        by_bin = expected.sum(axis=0)
        information = np.zeros((design.shape[1],) * 2)
        if len(self._intervals):
            widths = _positive(self._intervals @ factors)
            _, weights, masses = interval_terms(_positive(rates[self._stratum] * widths))
            means = self._intervals @ (factors[:, None] * design) / widths[:, None]
            curvatures = weights * (weights + masses)
            for column, values in enumerate(means.T):
                scores[:, column] += np.bincount(self._stratum, weights * values, self._strata)
                cross[:, column] += np.bincount(self._stratum, (curvatures - weights) * values, self._strata)
            by_bin -= (weights / widths) @ self._intervals * factors
            information += means.T @ (curvatures[:, None] * means)
        information += design.T @ (by_bin[:, None] * design)
        of_rates = np.maximum(cross[:, 0], 1e-9)
        centres = cross[:, 1:] / of_rates[:, None]
        values, vectors = np.linalg.eigh(information[1:, 1:] - centres.T @ cross[:, 1:])
        # With intervals the likelihood need not be concave. Absolute eigenvalues keep the step uphill.
        score = scores[:, 1:].sum(axis=0) - scores[:, 0] @ centres
        slope_steps = vectors @ (score @ vectors / np.maximum(np.abs(values), 1e-6))
        return scores[:, 0] / of_rates - centres @ slope_steps, slope_steps


def _positive(values: Floats) -> Floats:
    return np.maximum(values, 1e-200)
