"""The defining inequality of each ageing class.

Each function bounds, from below and above, the log of the side that should be larger over the other side.
It gets t as a column and x as an array that broadcasts with it. A bound that is NaN says nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mcengine._util.types import Floats
from mcengine.laws.ageing.life import Life

Bounds = tuple[Floats, Floats]


@dataclass(frozen=True)
class AgeingClass:
    """`second` is the inequality's variable beside t. `moment` is the order of one that must be finite."""

    name: str
    bounds: Callable[[Life, Floats, Floats], Bounds]
    second: Literal["x", "s"] | None = "x"
    moment: int = 0
    needs_limit: bool = False


def _around(life: Life, gap: Floats, x: Floats, t: Floats) -> Bounds:
    noise = life.noise(x) + life.noise(t) + life.noise(x + t)
    return gap - noise, gap + noise


def _log_range(value: Floats, error: Floats) -> Bounds:
    return np.log(np.maximum(value - error, 0.0)), np.log(value + error)


def _ratio(larger: Bounds, smaller: Bounds) -> Bounds:
    return larger[0] - smaller[1], larger[1] - smaller[0]


def _ifr(life: Life, x: Floats, t: Floats) -> Bounds:
    return _ratio(_log_range(*life.hazard(x + t)), _log_range(*life.hazard(t)))


def _ifra(life: Life, x: Floats, t: Floats) -> Bounds:
    later, sooner = (_log_range(-life.log_survival(y) / y, life.noise(y) / y) for y in (x + t, t))
    return _ratio(later, sooner)


def _dmrl(life: Life, x: Floats, t: Floats) -> Bounds:
    later, sooner = (life.log_v(y) - life.log_survival(y) for y in (x + t, t))
    return _around(life, sooner - later, x, t)


def _new_better(function: str) -> Callable[[Life, Floats, Floats], Bounds]:
    """f(x + t) <= F̄(t) f(x), where `function` names log f."""

    def bounds(life: Life, x: Floats, t: Floats) -> Bounds:
        log_f = getattr(life, function)
        return _around(life, life.log_survival(t) + log_f(x) - log_f(x + t), x, t)

    return bounds


def _nbu2(life: Life, x: Floats, t: Floats) -> Bounds:
    noise = life.noise(x + t) + life.noise(t)

    def difference(larger: Floats, smaller: Floats, error: Floats | float) -> Bounds:
        low, high = _log_range(-np.expm1(smaller - larger), np.asarray(error))
        return larger + low, larger + high

    # ∫ F̄ over (t, t + x) is a difference both of integrals from 0 and of tails. One of them keeps its digits.
    low, high = difference(life.log_served(x + t), life.log_served(t), noise)
    if life.has_moment(1):
        by_tails = difference(life.log_v(t), life.log_v(x + t), noise)
        low, high = np.fmax(low, by_tails[0]), np.fmin(high, by_tails[1])
    new = np.where(x > 0.0, life.log_survival(t) + life.log_served(x), np.nan)
    return _ratio(_around(life, new, x, t), (low, high))


def _nbul(life: Life, s: Floats, t: Floats) -> Bounds:
    ages, rates = np.broadcast_arrays(np.vstack([[0.0], t]), s)
    logs = life.log_discounted(ages.ravel(), rates.ravel()).reshape(ages.shape)
    return _around(life, life.log_survival(t) + logs[:1] - logs[1:], t * 0.0, t)


def _used_better(function: str, order: int) -> Callable[[Life, Floats, Floats], Bounds]:
    """f(x + t) >= F̄(t) e^(−γx) / γ^order, where `function` names log f."""

    def bounds(life: Life, x: Floats, t: Floats) -> Bounds:
        rate, error = life.limiting_hazard
        assert rate is not None
        gap = getattr(life, function)(x + t) - life.log_survival(t) + rate * x + order * np.log(rate)
        low, high = _around(life, gap, x, t)
        return low - error * (order + rate * x), high + error * (order + rate * x)

    return bounds


CLASSES = (
    AgeingClass("IFR", _ifr),
    AgeingClass("IFRA", _ifra),
    AgeingClass("DMRL", _dmrl, moment=1),
    AgeingClass("NBU", _new_better("log_survival")),
    AgeingClass("NBU(2)", _nbu2),
    AgeingClass("NBUL", _nbul, second="s"),
    AgeingClass("NBUE", _new_better("log_v"), second=None, moment=1),
    AgeingClass("NBUC", _new_better("log_v"), moment=1),
    AgeingClass("NBUC(2)", _new_better("log_gamma"), moment=2),
    AgeingClass("NBUCA", _new_better("log_gamma"), second=None, moment=2),
    AgeingClass("UBA", _used_better("log_survival", 0), needs_limit=True),
    AgeingClass("UBAC", _used_better("log_v", 1), moment=1, needs_limit=True),
    AgeingClass("UBACT", _used_better("log_gamma", 2), moment=2, needs_limit=True),
)
