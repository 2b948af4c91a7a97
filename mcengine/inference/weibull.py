"""The maximum-likelihood Weibull fit, and the 95% profile-likelihood interval for its shape.

Failures may be exact or interval-censored, and other units right-censored. For a fixed shape k, the times
raised to the power k are exponential, so the scale is profiled out by fitting an exponential rate.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcengine._util.brent import minimum_between, root_between
from mcengine._util.types import Flags, Floats
from mcengine.engine.confidence import Z
from mcengine.inference.observed import ObservedData
from mcengine.inference.rounded_sample import exponential_rate_mle

# A shape whose logarithm reaches plus or minus this limit is reported as infinite or as 0.
_LOG_SHAPE_LIMIT = 32.0
# More distinct intervals than this are slow to sum, so the narrow ones are replaced by their midpoints.
_MANY_INTERVALS = 10_000


@dataclass(frozen=True)
class WeibullFit:
    """A Weibull law with the cumulative hazard (time/scale)^shape, and the `interval` for its shape.

    If the likelihood has no maximum, the shape is infinite or 0.
    """

    shape: float
    interval: tuple[float, float]
    log_scale: float


def fit_weibull(data: ObservedData) -> WeibullFit:
    """Fit a Weibull law by maximum likelihood."""
    low, high, event = data.lower, data.last_known, data.event
    # The density at 0 is 0 or infinite, so a failure there counts as one before half the first positive time.
    high = np.where(event & (high == 0.0), high[high > 0.0].min() / 2, high)
    if len(np.unique(high[low < high])) > _MANY_INTERVALS:
        narrow, midpoints = high - low < 1e-3 * low, (low + high) / 2
        low, high = np.where(narrow, midpoints, low), np.where(narrow, midpoints, high)
    profile = _ProfileLikelihood(low, high, event)
    left, right = _bracket_maximum(profile.log_likelihood)
    has_maximum = left < right
    peak = minimum_between(lambda x: -profile.log_likelihood(x), left, right, 1e-9) if has_maximum else left

    # The interval holds the shapes that the likelihood-ratio test does not reject at the 5% level.
    cutoff = profile.log_likelihood(peak) - Z * Z / 2
    first_step = Z / math.sqrt(event.sum())
    lowest, highest = (
        _shape_from_log(_find_root(lambda x: profile.log_likelihood(x) - cutoff, peak, side * first_step))
        for side in (-1, 1)
    )
    if not has_maximum and peak > 0.0 and profile.exact_failures:
        lowest = math.inf  # The likelihood is unbounded, so the cutoff means nothing.
    return WeibullFit(_shape_from_log(peak), (lowest, highest), profile.log_scale(peak))


def _shape_from_log(log_shape: float) -> float:
    if abs(log_shape) < _LOG_SHAPE_LIMIT:
        return math.exp(log_shape)
    return math.inf if log_shape > 0.0 else 0.0


class _ProfileLikelihood:
    """The Weibull log likelihood as a function of the log shape, maximised over the scale.

    Times are divided by the largest, so that their powers cannot overflow.
    """

    def __init__(self, low: Floats, high: Floats, event: Flags) -> None:
        self._log_largest = math.log(low.max() or high.max())
        is_exact, is_interval = event & (low == high), event & (low < high)
        survived, self._survived_counts = np.unique(low[low > 0.0], return_counts=True)
        ends, first, self._interval_counts = np.unique(
            high[is_interval], return_index=True, return_counts=True
        )
        self._log_survived, self._log_ends = self._logs(survived), self._logs(ends)
        with np.errstate(divide="ignore"):
            self._log_start_over_end = self._logs(low[is_interval][first]) - self._log_ends
        self.exact_failures = int(is_exact.sum())
        self._sum_of_exact_logs = float(self._logs(low[is_exact]).sum())
        self._cache: dict[float, float] = {}

    def _logs(self, times: Floats) -> Floats:
        return np.log(times) - self._log_largest

    def log_likelihood(self, log_shape: float) -> float:
        if log_shape not in self._cache:
            self._cache[log_shape], _ = self._maximise(log_shape)
        return self._cache[log_shape]

    def log_scale(self, log_shape: float) -> float:
        """The logarithm of the maximum-likelihood scale at this shape, in the unit of the data."""
        _, rate = self._maximise(log_shape)
        return self._log_largest - math.log(rate) / math.exp(log_shape)

    def _maximise(self, log_shape: float) -> tuple[float, float]:
        """The greatest log likelihood at this shape, and the exponential rate of time^shape that gives it."""
        shape = math.exp(log_shape)
        exposure = max(float((self._survived_counts * np.exp(shape * self._log_survived)).sum()), 1e-100)
        log_widths = shape * self._log_ends + np.log(-np.expm1(shape * self._log_start_over_end))
        log_widths = np.minimum(log_widths, 200.0)
        widths = np.exp(log_widths)
        counts = np.append(self._interval_counts, self.exact_failures)
        rate = exponential_rate_mle(np.append(widths, 0.0), exposure, counts)
        log_probabilities = math.log(rate) + log_widths
        if len(widths):  # Exact times are spared the import.
            from scipy.special import exprel

            log_probabilities += np.log(exprel(-rate * widths))
        log_hazards = self.exact_failures * (math.log(rate) + log_shape) + shape * self._sum_of_exact_logs
        return log_hazards + float((self._interval_counts * log_probabilities).sum()) - rate * exposure, rate


def _bracket_maximum(function: Callable[[float], float]) -> tuple[float, float]:
    """An interval of log shapes that contains the maximum, found by walking uphill in doubling steps.

    If the function never falls, both ends are the limit that the walk reached.
    """
    side = 1.0 if function(0.5) >= function(0.0) else -1.0
    behind, here = -0.5 * side, 0.0
    while abs(here) < _LOG_SHAPE_LIMIT:
        ahead = 2.0 * here or 0.5 * side
        if function(ahead) < function(here) - 1e-9:
            return min(behind, ahead), max(behind, ahead)
        behind, here = here, ahead
    return here, here


def _find_root(function: Callable[[float], float], start: float, step: float) -> float:
    """Where a function that is positive at `start` falls to 0 in the direction of `step`, or the limit."""
    while function(end := min(max(start + step, -_LOG_SHAPE_LIMIT), _LOG_SHAPE_LIMIT)) > 0.0:
        if end * step >= _LOG_SHAPE_LIMIT * abs(step):
            return end
        start, step = end, 2.0 * step
    return root_between(function, start, end, 1e-9)
