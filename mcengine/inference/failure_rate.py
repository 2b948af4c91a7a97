"""The failure rate against age: the piecewise-exponential estimate, with a pointwise 95% band.

The ages are cut into bins with about equal numbers of failures. For exact times the rate in a bin is its
failures over its time at risk, with Garwood's (1936) exact Poisson limits. For interval-censored failures the
rates are found together by maximum likelihood, and each has a profile-likelihood interval.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from mcengine._util.brent import root_between
from mcengine._util.types import Floats
from mcengine.engine.confidence import Z
from mcengine.inference.hazard_likelihood import HazardLikelihood
from mcengine.inference.observed import ObservedData
from mcengine.inference.risk_set import RiskSet
from mcengine.inference.rounded_sample import exponential_rate_mle

MOST_BINS = 12
# With more distinct bounds than this, the ages are cut into cells, and similar intervals are averaged.
_MOST_BOUNDS, _CELLS = 2000, 60
# An exact failure enters the likelihood as an interval that holds this part of its bin's exposure.
_INSTANT = 1e-15


@dataclass(frozen=True, eq=False)
class FailureRate:
    """The rate is `rates[k]` at the ages in (`edges[k]`, `edges[k + 1]`], between `low[k]` and `high[k]`."""

    edges: Floats
    rates: Floats
    low: Floats
    high: Floats


def constant_rate(data: ObservedData) -> float:
    """The maximum-likelihood constant rate. It is infinite if no unit is known to have run at all."""
    exposure = float((data.lower - data.entry).sum())
    if exposure == 0.0:
        return math.inf
    widths, counts = np.unique((data.upper - data.lower)[data.event], return_counts=True)
    return exponential_rate_mle(widths, exposure, counts.astype(float))


def poisson_limits(counts: Floats) -> tuple[Floats, Floats]:
    """Garwood's exact 95% limits for the means of these Poisson counts."""
    from scipy.special import gammaincinv

    low = np.where(counts > 0, gammaincinv(np.maximum(counts, 1), 0.025), 0.0)
    return low, gammaincinv(counts + 1, 0.975)


def failure_rate(data: ObservedData, most_bins: int = MOST_BINS, *, band: bool = True) -> FailureRate | None:
    """Estimate the rate of failures or repairs, with all strata together. None if there is no time at risk.

    Without `band`, the limits that are costly to find are set to the rates.
    """
    survived = RiskSet(data.entry, data.lower) if data.has_intervals else data.risk_set()
    if survived.total_time == 0.0:
        return None
    edges = _bin_edges(data, survived, most_bins)
    exposure = np.diff(survived.time_on_test_at(edges))
    exact = data.upper[data.event & ~data.is_interval]
    counts = np.bincount(np.searchsorted(edges[1:-1], exact), minlength=len(exposure)).astype(float)
    if not data.has_intervals:
        return FailureRate(edges, *(each / exposure for each in (counts, *poisson_limits(counts))))

    # The unknowns are the rates times the exposures, which do not depend on the unit of time.
    lower, upper, repeats = _distinct_intervals(data, edges)
    overlaps = np.minimum(upper[:, None], edges[1:]) - np.maximum(lower[:, None], edges[:-1])
    matrix = np.vstack([overlaps.clip(0.0) / exposure, _INSTANT * np.eye(len(counts))[counts > 0]])
    repeats = np.append(repeats, counts[counts > 0])
    best = HazardLikelihood(_Matrix(matrix), repeats, np.ones(len(counts))).maximum()
    low = high = best
    if band:
        low, high = np.transpose([_profile_interval(matrix, repeats, best, k) for k in range(len(best))])
    return FailureRate(edges, best / exposure, low / exposure, high / exposure)


def _bin_edges(data: ObservedData, survived: RiskSet, most_bins: int) -> Floats:
    """Edges at ages at which failures were found, such that some unit is known to have run in every bin."""
    found_at = np.sort(data.upper[data.event])
    bins = min(max(int(0.8 * math.sqrt(len(found_at))), 1), most_bins)
    inner = _quantiles(found_at, bins, 1 if data.has_intervals else 3)
    lower, upper = data.lower[data.is_interval], data.upper[data.is_interval]
    straddled = np.searchsorted(inner, upper, "left") - np.searchsorted(inner, lower, "right")
    if straddled.sum() > len(found_at):  # Such wide intervals say little about any one narrow bin.
        bins = min(max(round(len(found_at) ** 0.25), 2), bins)
        # The information then comes from every inspection, whether or not it found a failure.
        seen_at = np.sort(data.last_known[data.last_known <= found_at[-1]])
        inner = seen_at[np.arange(1, bins) * len(seen_at) // bins - 1]
    elif len(found_at):
        # A long run without failures after the last one is a finding, which the last bin would dilute.
        last_edge = inner[inner < found_at[-1]].max(initial=0.0)
        before, at_last = survived.time_on_test_at(np.array([last_edge, found_at[-1]]))
        if len(found_at) >= 4 and survived.total_time - at_last > at_last - before:
            inner = np.append(inner, found_at[-1])
    time_on_test, first = np.unique(survived.time_on_test_at(inner), return_index=True)
    inner = inner[first][(time_on_test > 0.0) & (time_on_test < survived.total_time * (1.0 - 1e-12))]
    return np.concatenate([[data.entry.min()], inner, [data.last_known.max()]])


def _quantiles(ages: Floats, bins: int, late_cuts: int) -> Floats:
    """The ordered `ages` that cut them into equal bins, and then cut the end bins again if they are full.

    The youngest and the oldest ages are where a bathtub shows. Fewer `late_cuts` suit inspections, which
    cannot tell short bins apart when few units are left.
    """
    ranks = np.arange(1, bins) * len(ages) // bins
    tails = len(ages) // bins // np.array([4, 16, 64])
    tails = tails[tails >= 10]
    return np.unique(ages[np.concatenate([ranks, tails, len(ages) - tails[:late_cuts]]) - 1])


def _distinct_intervals(data: ObservedData, edges: Floats) -> tuple[Floats, Floats, Floats]:
    """The bounds of the interval-censored failures, and how many share each pair."""
    lower, upper = data.lower[data.is_interval], data.upper[data.is_interval]
    cuts = np.unique(np.append(lower, upper))
    if len(cuts) > _MOST_BOUNDS:
        cuts = np.union1d(edges, cuts[:: len(cuts) // _CELLS])
    codes = np.searchsorted(cuts, lower, "right") * (len(cuts) + 1) + np.searchsorted(cuts, upper, "left")
    _, pair, repeats = np.unique(codes, return_inverse=True, return_counts=True)
    lower, width = np.bincount(pair, lower) / repeats, np.bincount(pair, upper - lower) / repeats
    return lower, np.maximum(lower + width, np.nextafter(lower, math.inf)), repeats.astype(float)


def _profile_interval(matrix: Floats, repeats: Floats, best: Floats, k: int) -> tuple[float, float]:
    """The values of the k-th unknown that the likelihood-ratio test does not reject at the 5% level."""
    greatest = HazardLikelihood(_Matrix(matrix), repeats, np.ones(len(best)))(best)
    others = _Matrix(np.delete(matrix, k, axis=1))
    tolerance = 1e-3 / repeats.sum()

    # The root of the deviance is nearly linear in the root of a Poisson mean, so few steps are needed.
    @cache
    def excess(root: float) -> float:
        rest = HazardLikelihood(others, repeats, np.ones(len(best) - 1), matrix[:, k] * root**2)
        return math.sqrt(max(2 * (greatest - rest(rest.maximum(tolerance)) + root**2), 0.0)) - Z

    centre, least = math.sqrt(best[k]), 1e-3
    limits = []
    for step in (-1.5, 1.5):
        inside, outside = max(centre, least), max(centre + step, least)
        while excess(outside) < 0.0 and outside > least:
            inside, outside = outside, max(centre + 3 * (outside - centre), least)
        limits.append(root_between(excess, inside, outside, 2e-3) ** 2 if excess(outside) > 0.0 else 0.0)
    return limits[0], limits[1]


@dataclass(frozen=True, eq=False)
class _Matrix:
    """A design matrix that is stored in full."""

    values: Floats

    def times(self, hazards: Floats) -> Floats:
        return self.values @ hazards

    def transposed_times(self, weights: Floats) -> Floats:
        return weights @ self.values

    def gram(self, weights: Floats) -> Floats:
        return (self.values.T * weights) @ self.values
