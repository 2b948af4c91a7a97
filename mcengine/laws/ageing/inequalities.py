"""The defining inequality of each ageing class.

Each function returns a lower and an upper bound on the log ratio of the two sides, with the side that should
be larger on top. So the inequality holds where the lower bound is positive, and fails where the upper bound
is negative. A bound that is NaN gives no information.

The age t is a column, and the further time x is an array that broadcasts with it. F̄ is the survival
function.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mcengine._util.types import Floats
from mcengine.laws.ageing.life import LifeFunctions

Bounds = tuple[Floats, Floats]


@dataclass(frozen=True)
class AgeingClass:
    """An ageing class and what its definition requires.

    `bounds` evaluates the inequality. `second` names its variable other than the age t, if it has one.
    `moment` is the order of a moment that must be finite, and `needs_limit` says whether the hazard rate must
    have a positive, finite limit.
    """

    name: str
    bounds: Callable[[LifeFunctions, Floats, Floats], Bounds]
    second: Literal["x", "s"] | None = "x"
    moment: int = 0
    needs_limit: bool = False


def _with_error(life: LifeFunctions, gap: Floats, x: Floats, t: Floats) -> Bounds:
    """Turn a log ratio into bounds, allowing for the numerical errors at x, t and x + t."""
    error_bound = life.error_bound(x) + life.error_bound(t) + life.error_bound(x + t)
    return gap - error_bound, gap + error_bound


def _log_range(value: Floats, error: Floats) -> Bounds:
    """Bound the logarithm of a value that is known to within `error`."""
    return np.log(np.maximum(value - error, 0.0)), np.log(value + error)


def _log_ratio(larger: Bounds, smaller: Bounds) -> Bounds:
    """Bound the logarithm of a ratio, given bounds on the logarithms of its two terms."""
    return larger[0] - smaller[1], larger[1] - smaller[0]


def _ifr(life: LifeFunctions, x: Floats, t: Floats) -> Bounds:
    """Increasing failure rate: the hazard rate at x + t is at least that at t."""
    return _log_ratio(_log_range(*life.hazard(x + t)), _log_range(*life.hazard(t)))


def _ifra(life: LifeFunctions, x: Floats, t: Floats) -> Bounds:
    """Increasing failure rate on average: −log F̄(t) / t is nondecreasing."""
    later, sooner = (_log_range(-life.log_survival(y) / y, life.error_bound(y) / y) for y in (x + t, t))
    return _log_ratio(later, sooner)


def _dmrl(life: LifeFunctions, x: Floats, t: Floats) -> Bounds:
    """Decreasing mean residual life: the mean residual life at x + t is at most that at t."""
    later, sooner = (life.log_tail_integral(y) - life.log_survival(y) for y in (x + t, t))
    return _with_error(life, sooner - later, x, t)


def _new_better(function: str) -> Callable[[LifeFunctions, Floats, Floats], Bounds]:
    """Build a "new better than used" inequality, f(x + t) <= F̄(t) f(x).

    `function` names the attribute of `LifeFunctions` that gives log f. With f = F̄ this is NBU. With the tail
    integral it is NBUC, or NBUE at x = 0. With the double tail integral it is NBUC(2), or NBUCA at x = 0.
    """

    def bounds(life: LifeFunctions, x: Floats, t: Floats) -> Bounds:
        log_f = getattr(life, function)
        return _with_error(life, life.log_survival(t) + log_f(x) - log_f(x + t), x, t)

    return bounds


def _nbu2(life: LifeFunctions, x: Floats, t: Floats) -> Bounds:
    """New better than used in the increasing concave order: ∫ F̄ on (t, t + x) <= F̄(t) ∫ F̄ on (0, x)."""
    error_bound = life.error_bound(x + t) + life.error_bound(t)

    def difference(larger: Floats, smaller: Floats, error: Floats | float) -> Bounds:
        low, high = _log_range(-np.expm1(smaller - larger), np.asarray(error))
        return larger + low, larger + high

    # ∫ F̄ over (t, t + x) is a difference of integrals from 0, and also of tail integrals. One of the two
    # is free of cancellation, so the tighter bounds are taken.
    low, high = difference(life.log_restricted_mean(x + t), life.log_restricted_mean(t), error_bound)
    if life.has_moment(1):
        by_tails = difference(life.log_tail_integral(t), life.log_tail_integral(x + t), error_bound)
        low, high = np.fmax(low, by_tails[0]), np.fmin(high, by_tails[1])
    larger_side = np.where(x > 0.0, life.log_survival(t) + life.log_restricted_mean(x), np.nan)
    return _log_ratio(_with_error(life, larger_side, x, t), (low, high))


def _nbul(life: LifeFunctions, s: Floats, t: Floats) -> Bounds:
    """New better than used in the Laplace order: ∫ e^(−sx) F̄(x + t) dx <= F̄(t) ∫ e^(−sx) F̄(x) dx."""
    ages, rates = np.broadcast_arrays(np.vstack([[0.0], t]), s)
    logs = life.log_laplace_transform(ages.ravel(), rates.ravel()).reshape(ages.shape)
    return _with_error(life, life.log_survival(t) + logs[:1] - logs[1:], t * 0.0, t)


def _used_better(function: str, order: int) -> Callable[[LifeFunctions, Floats, Floats], Bounds]:
    """Build a "used better than aged" inequality, f(x + t) >= F̄(t) e^(−γx) / γ^order.

    γ is the limiting hazard rate, and `function` names the attribute of `LifeFunctions` that gives log f.
    With f = F̄ this is UBA, with the tail integral UBAC, and with the double tail integral UBACT.
    """

    def bounds(life: LifeFunctions, x: Floats, t: Floats) -> Bounds:
        rate, error = life.limiting_hazard
        assert rate is not None
        gap = getattr(life, function)(x + t) - life.log_survival(t) + rate * x + order * np.log(rate)
        low, high = _with_error(life, gap, x, t)
        return low - error * (order + rate * x), high + error * (order + rate * x)

    return bounds


CLASSES = (
    AgeingClass("IFR", _ifr),
    AgeingClass("IFRA", _ifra),
    AgeingClass("DMRL", _dmrl, moment=1),
    AgeingClass("NBU", _new_better("log_survival")),
    AgeingClass("NBU(2)", _nbu2),
    AgeingClass("NBUL", _nbul, second="s"),
    AgeingClass("NBUE", _new_better("log_tail_integral"), second=None, moment=1),
    AgeingClass("NBUC", _new_better("log_tail_integral"), moment=1),
    AgeingClass("NBUC(2)", _new_better("log_double_tail_integral"), moment=2),
    AgeingClass("NBUCA", _new_better("log_double_tail_integral"), second=None, moment=2),
    AgeingClass("UBA", _used_better("log_survival", 0), needs_limit=True),
    AgeingClass("UBAC", _used_better("log_tail_integral", 1), moment=1, needs_limit=True),
    AgeingClass("UBACT", _used_better("log_double_tail_integral", 2), moment=2, needs_limit=True),
)
