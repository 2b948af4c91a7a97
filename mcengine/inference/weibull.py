"""The Weibull law that fits a sample best, and the profile-likelihood interval of its shape."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcengine._util.types import Flags, Floats
from mcengine.engine.confidence import Z
from mcengine.inference.intervals import fitted_rate

# A shape beyond e to this power, either way, is reported as infinite or 0.
_FARTHEST = 32.0
# So many are slow to sum, and so fine that the middle of a narrow one does as well.
_MANY_INTERVALS = 10_000


@dataclass(frozen=True)
class WeibullFit:
    """The cumulative hazard is (time/scale)^shape. A likelihood with no peak gives a shape of inf or 0."""

    shape: float
    interval: tuple[float, float]
    log_scale: float


def fit_weibull(low: Floats, high: Floats, event: Flags) -> WeibullFit:
    """Each death lies between its `low` and `high`, which may be equal. A censored time is its `low`."""
    from scipy.optimize import minimize_scalar

    # The density at 0 is 0 or infinite, so a death there is taken to lie nearer to 0 than to the next time.
    high = np.where(event & (high == 0.0), high[high > 0.0].min() / 2, high)
    if len(np.unique(high[low < high])) > _MANY_INTERVALS:
        narrow, middle = high - low < 1e-3 * low, (low + high) / 2
        low, high = np.where(narrow, middle, low), np.where(narrow, middle, high)
    profile = _Profile(low, high, event)
    best, edge = _climb(profile.likelihood)
    if not edge:
        found = minimize_scalar(lambda x: -profile.likelihood(x), bounds=best, options={"xatol": 1e-9})
    peak = edge or float(found.x)
    level = profile.likelihood(peak) - Z * Z / 2
    guess = Z / math.sqrt(event.sum())
    ends = (_crossing(lambda x: profile.likelihood(x) - level, peak, side * guess) for side in (-1, 1))
    lowest, highest = map(_shape, ends)
    if edge > 0.0 and profile.exact_deaths:
        lowest = math.inf  # The likelihood has no bound, and the level above means nothing.
    return WeibullFit(_shape(peak), (lowest, highest), profile.log_scale(peak))


def _shape(log_shape: float) -> float:
    return math.exp(log_shape if abs(log_shape) < _FARTHEST else log_shape * math.inf)


class _Profile:
    """The log likelihood at a log shape, with the best scale for it. Times are over the largest."""

    def __init__(self, low: Floats, high: Floats, event: Flags) -> None:
        self._log_largest = math.log(low.max() or high.max())
        exact, bounded = event & (low == high), event & (low < high)
        passed, self._passing = np.unique(low[low > 0.0], return_counts=True)
        ends, first, self._dying = np.unique(high[bounded], return_index=True, return_counts=True)
        self._passed, self._ends = self._logs(passed), self._logs(ends)
        with np.errstate(divide="ignore"):
            self._spans = self._logs(low[bounded][first]) - self._ends
        self.exact_deaths, self._exact_logs = int(exact.sum()), float(self._logs(low[exact]).sum())
        self._known: dict[float, tuple[float, float]] = {}

    def _logs(self, times: Floats) -> Floats:
        return np.log(times) - self._log_largest

    def likelihood(self, log_shape: float) -> float:
        if log_shape not in self._known:
            self._known[log_shape] = self._maximised(log_shape)
        return self._known[log_shape][0]

    def log_scale(self, log_shape: float) -> float:
        return self._log_largest - math.log(self._maximised(log_shape)[1]) / math.exp(log_shape)

    def _maximised(self, log_shape: float) -> tuple[float, float]:
        """The log likelihood, and the rate of the times raised to the shape."""
        from scipy.special import exprel

        shape = math.exp(log_shape)
        survived = max(float((self._passing * np.exp(shape * self._passed)).sum()), 1e-100)
        log_widths = np.minimum(shape * self._ends + np.log(-np.expm1(shape * self._spans)), 200.0)
        widths = np.exp(log_widths)
        rate = fitted_rate(np.append(widths, 0.0), survived, np.append(self._dying, self.exact_deaths))
        chances = math.log(rate) + log_widths + np.log(exprel(-rate * widths))
        densities = self.exact_deaths * (math.log(rate) + log_shape) + shape * self._exact_logs
        return densities + float((self._dying * chances).sum()) - rate * survived, rate


def _climb(function: Callable[[float], float]) -> tuple[tuple[float, float], float]:
    """An interval that holds the peak; or, beside it, the edge towards which the function never falls."""
    side = 1.0 if function(0.5) >= function(0.0) else -1.0
    behind, here = -0.5 * side, 0.0
    while abs(here) < _FARTHEST:
        ahead = 2.0 * here or 0.5 * side
        if function(ahead) < function(here) - 1e-9:
            return (min(behind, ahead), max(behind, ahead)), 0.0
        behind, here = here, ahead
    return (here, here), here


def _crossing(function: Callable[[float], float], start: float, step: float) -> float:
    """Where a function that is positive at `start` falls to 0 towards `step`, or else the edge."""
    from scipy.optimize import brentq

    while function(end := min(max(start + step, -_FARTHEST), _FARTHEST)) > 0.0:
        if end * step >= _FARTHEST * abs(step):
            return end
        start, step = end, 2.0 * step
    return float(brentq(function, start, end, xtol=1e-9))
