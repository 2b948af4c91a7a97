"""The maximum-likelihood Weibull fit, with 95% profile-likelihood intervals for its shape, scale and B10.

Strata share the shape, and each has its own scale. For repairable systems this is the power-law process.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from mcengine._util.brent import minimum_between, root_between
from mcengine._util.interpolated import interpolated
from mcengine._util.types import Floats
from mcengine.engine.confidence import Z
from mcengine.inference.observed import ObservedData
from mcengine.inference.weibull_likelihood import WeibullLikelihood

# A shape whose logarithm reaches plus or minus this limit is reported as infinite or as 0.
_LOG_SHAPE_LIMIT = 32.0
# A likelihood with more distinct terms than this is interpolated between shapes, to within these errors in
# the log likelihood and in the logarithm of a life.
_MANY_TERMS = 50_000
_LIKELIHOOD_ERROR, _LIFE_ERROR = 1e-4, 1e-5
# The logarithms of the cumulative hazard at the scale and at B10.
_LOG_HAZARDS = np.array([0.0, math.log(-math.log(0.9))])


@dataclass(frozen=True)
class WeibullFit:
    """A Weibull law with the cumulative hazard (time/scale)^shape, and the `interval` for its shape.

    If the likelihood has no maximum, the shape is infinite or 0. An end of an interval that the likelihood
    does not bound is 0 or infinite too.

    `log_scales` has the logarithm of each stratum's scale. It is infinite for a stratum with no failures, and
    minus infinity for one with failures but no known time at risk. `log_scale` is that of the first stratum.

    `b10` is the age by which a tenth of the units fail. It, the `scale` and their intervals are None for
    several strata, for repairs, and if the shape is infinite or 0.
    """

    shape: float
    interval: tuple[float, float]
    log_scales: Floats = field(compare=False)
    scale: float | None = None
    scale_interval: tuple[float, float] | None = None
    b10: float | None = None
    b10_interval: tuple[float, float] | None = None

    @property
    def log_scale(self) -> float:
        return float(self.log_scales[0])


def fit_weibull(data: ObservedData, *, life_figures: bool = True) -> WeibullFit:
    """Fit a Weibull law by maximum likelihood. Without `life_figures`, the scale and B10 are left None."""
    return _fit_power_law(data) if data.is_repairs else _fit(data, life_figures=life_figures)


def _fit_power_law(data: ObservedData) -> WeibullFit:
    """Fit the power-law process, given the ends of the records.

    A repair that ends a record is left out, as in the trend test: with it, a fleet of short records would get
    much too large a shape. If every system was watched from new without a break, then for m repairs
    2m·shape/estimate has the chi-square law with 2m degrees of freedom, and the interval is exact (Crow,
    1974).
    """
    from scipy.special import gammaincinv

    ends = np.zeros(data.strata)
    np.maximum.at(ends, data.stratum, data.lower)
    ends_record = (data.lower == ends[data.stratum]) & (data.entry < data.lower)
    data = replace(data, upper=np.where(ends_record, np.inf, data.upper))
    fit = _fit(data, life_figures=False)
    is_unbroken = np.allclose(np.bincount(data.stratum, data.lower - data.entry), ends, 1e-9, 0.0)
    if not (is_unbroken and 0.0 < fit.shape < math.inf and data.lower[data.event].all()):
        return fit
    low, high = fit.shape * gammaincinv(data.events, [0.025, 0.975]) / data.events
    return replace(fit, interval=(float(low), float(high)))


def _fit(data: ObservedData, *, life_figures: bool) -> WeibullFit:
    likelihood = WeibullLikelihood(data)
    log_scales = np.where(likelihood.has_failures, -np.inf, np.inf)
    if not likelihood.informative.any():
        return WeibullFit(math.inf, (0.0, math.inf), log_scales)
    profile = _profile_function(likelihood, may_interpolate=data.recorded is None)
    left, right = _bracket_maximum(profile)
    has_maximum = left < right
    peak = minimum_between(lambda x: -profile(x), left, right, 1e-9) if has_maximum else left
    best = likelihood.profile(peak)
    log_scales[likelihood.informative] = likelihood.log_units - best.log_rates / math.exp(peak)
    if not has_maximum and peak > 0.0 and likelihood.has_exact_failures:
        return WeibullFit(math.inf, (math.inf, math.inf), log_scales)  # The likelihood is unbounded.

    # An interval holds the values that the likelihood-ratio test does not reject at the 5% level.
    cutoff = profile(peak) - Z * Z / 2
    first_step = Z / math.sqrt(data.events)
    lowest, highest = (_find_root(lambda x: profile(x) - cutoff, peak, side * first_step) for side in (-1, 1))
    shape, interval = _shape_from_log(peak), (_shape_from_log(lowest), _shape_from_log(highest))
    if not (life_figures and has_maximum) or data.strata > 1:
        return WeibullFit(shape, interval, log_scales)
    lives = np.column_stack(
        [log_scales[0] + _LOG_HAZARDS / shape, _log_life_intervals(likelihood, cutoff, lowest, peak, highest)]
    )
    with np.errstate(over="ignore"):
        (scale, scale_low, scale_high), (b10, b10_low, b10_high) = np.exp(lives).tolist()
    return WeibullFit(shape, interval, log_scales, scale, (scale_low, scale_high), b10, (b10_low, b10_high))


def _profile_function(likelihood: WeibullLikelihood, *, may_interpolate: bool) -> Callable[[float], float]:
    """The profile log likelihood as a function of the log shape."""
    if may_interpolate and likelihood.terms > _MANY_TERMS:
        at = interpolated(lambda x: np.array([likelihood.profile(x).log_likelihood]), _LIKELIHOOD_ERROR)
        return functools.cache(lambda x: float(at(x)[0]))
    return functools.cache(lambda x: likelihood.profile(x).log_likelihood)


def _log_life_intervals(
    likelihood: WeibullLikelihood, cutoff: float, lowest: float, peak: float, highest: float
) -> Floats:
    """The profile-likelihood intervals for the log scale and for log B10, as two rows.

    Their ends are the extremes over the contour on which the log likelihood equals `cutoff`. The contour has
    two rates for each log shape from `lowest` to `highest`. It is nearly an ellipse, so it is followed by an
    angle, in which it is smooth even at those two ends.
    """
    middle, radius = (lowest + highest) / 2, (highest - lowest) / 2

    def log_lives(angle: float) -> Floats:
        """The lower and the upper log scale at this angle, and then the same for B10."""
        log_shape = middle - radius * math.cos(angle)
        log_rates = likelihood.log_rates_at(log_shape, cutoff)[::-1]
        return (_LOG_HAZARDS[:, None] - log_rates).ravel() / math.exp(log_shape)

    is_costly = likelihood.terms > _MANY_TERMS
    contour = interpolated(log_lives, _LIFE_ERROR) if is_costly else functools.cache(log_lives)
    # A long contour may be flat for much of its length, or have two extremes, so a scan precedes the search.
    scanned = [peak + side * 2.0**power for side in (-1, 1) for power in range(-1, 5)]
    inside = [math.acos((middle - x) / radius) for x in scanned if lowest < x < highest]
    angles = sorted([0.0, math.pi / 2, math.pi, *inside])

    def extreme(end: int) -> float:
        sign = -1.0 if end % 2 else 1.0

        def loss(angle: float) -> float:
            return sign * float(contour(angle)[end])

        best = min(range(len(angles)), key=lambda place: loss(angles[place]))
        left, right = angles[max(best - 1, 0)], angles[min(best + 1, len(angles) - 1)]
        found = minimum_between(loss, left, right, 2e-3 / max(radius, 1.0))
        return sign * min(loss(found), loss(angles[best]))

    return np.array([extreme(end) for end in range(4)]).reshape(2, 2) + likelihood.log_units[0]


def _shape_from_log(log_shape: float) -> float:
    if abs(log_shape) < _LOG_SHAPE_LIMIT:
        return math.exp(log_shape)
    return math.inf if log_shape > 0.0 else 0.0


def _bracket_maximum(function: Callable[[float], float]) -> tuple[float, float]:
    """An interval of log shapes that contains the maximum, found by walking uphill in doubling steps.

    If the function never falls, both ends are the limit that the walk reached.
    """
    side = 1.0 if function(0.5) >= function(0.0) else -1.0
    behind, here = -0.5 * side, 0.0
    while abs(here) < _LOG_SHAPE_LIMIT:
        ahead = 2.0 * here or 0.5 * side
        if function(ahead) < function(here) - max(1e-9, 1e-13 * abs(function(here))):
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
