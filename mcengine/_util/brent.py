"""Brent's methods for a root and for a minimum of a function of one variable.

Both are from Brent (1973), Algorithms for Minimization without Derivatives. They are here because importing
`scipy.optimize` takes longer than testing a small sample. They choose the same points as SciPy's `brentq` and
bounded `minimize_scalar`, on which released results depend, and the tests hold them to that.
"""

import math
import sys
from collections.abc import Callable
from typing import NamedTuple

_MOST_ROOT_STEPS, _MOST_MINIMUM_STEPS = 100, 499
_GOLDEN_SECTION = (3.0 - math.sqrt(5.0)) / 2
# A smooth function is flat to rounding error within this relative distance of its minimum.
_FLAT = math.sqrt(2.2e-16)


class _Point(NamedTuple):
    x: float
    y: float


def root_between(function: Callable[[float], float], start: float, end: float, tolerance: float) -> float:
    """Return a root of `function`, whose signs at `start` and `end` must differ, to within `tolerance`."""

    def at(x: float) -> _Point:
        if math.isnan(y := float(function(x))):
            raise ValueError(f"The function whose root is sought is undefined at {x}.")
        return _Point(x, y)

    previous, best = at(float(start)), at(float(end))
    if previous.y == 0.0 or best.y == 0.0:
        return previous.x if previous.y == 0.0 else best.x
    if (previous.y < 0.0) == (best.y < 0.0):
        raise ValueError(f"The function whose root is sought has the same sign at {start} and {end}.")
    # The root always lies between `best` and `opposite`.
    opposite, step, earlier_step = previous, 0.0, 0.0
    for _ in range(_MOST_ROOT_STEPS):
        if (previous.y < 0.0) != (best.y < 0.0) and best.y != 0.0:
            opposite = previous
            step = earlier_step = best.x - previous.x
        if abs(opposite.y) < abs(best.y):
            previous, best, opposite = best, opposite, best
        least_step = (tolerance + 4 * sys.float_info.epsilon * abs(best.x)) / 2
        to_middle = (opposite.x - best.x) / 2
        if best.y == 0.0 or abs(to_middle) < least_step:
            return best.x
        is_converging = abs(earlier_step) > least_step and abs(best.y) < abs(previous.y)
        proposed = _step_to_root(best, previous, opposite) if is_converging else math.inf
        if 2 * abs(proposed) < min(abs(earlier_step), 3 * abs(to_middle) - least_step):
            earlier_step, step = step, proposed
        else:
            earlier_step = step = to_middle
        move = step if abs(step) > least_step else math.copysign(least_step, to_middle)
        previous, best = best, at(best.x + move)
    raise RuntimeError(f"No root was found between {start} and {end} in {_MOST_ROOT_STEPS} steps.")


def _step_to_root(best: _Point, previous: _Point, opposite: _Point) -> float:
    """The step from `best` by inverse quadratic interpolation, or by the secant if two points coincide."""
    try:
        if previous.x == opposite.x:
            return -best.y * (best.x - previous.x) / (best.y - previous.y)
        near, far = ((point.y - best.y) / (point.x - best.x) for point in (previous, opposite))
        return -best.y * (opposite.y * far - previous.y * near) / (far * near * (opposite.y - previous.y))
    except ZeroDivisionError:
        return math.inf


def minimum_between(function: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    """Return where `function` has a local minimum between `low` and `high`.

    The error is about `tolerance`, or 3e-8 of the result if that is more.
    """
    first = low + _GOLDEN_SECTION * (high - low)
    best = second = third = _Point(first, float(function(first)))
    step = earlier_step = 0.0
    for _ in range(_MOST_MINIMUM_STEPS):
        middle, least_step = (low + high) / 2, _FLAT * abs(best.x) + tolerance / 3
        if abs(best.x - middle) <= 2 * least_step - (high - low) / 2:
            break
        p, q = _step_to_vertex(best, second, third)
        is_converging = abs(earlier_step) > least_step and abs(p) < abs(q / 2 * earlier_step)
        if is_converging and q * (low - best.x) < p < q * (high - best.x):
            earlier_step, step = step, p / q
            if min(best.x + step - low, high - (best.x + step)) < 2 * least_step:
                step = least_step if best.x <= middle else -least_step
        else:
            earlier_step = (low if best.x >= middle else high) - best.x
            step = _GOLDEN_SECTION * earlier_step
        x = best.x + (max(step, least_step) if step >= 0.0 else min(step, -least_step))
        new = _Point(x, float(function(x)))
        if new.y <= best.y:
            low, high = (best.x, high) if x >= best.x else (low, best.x)
            best, second, third = new, best, second
        else:
            low, high = (x, high) if x < best.x else (low, x)
            if new.y <= second.y or second.x == best.x:
                second, third = new, second
            elif new.y <= third.y or third.x in (best.x, second.x):
                third = new
    return best.x


def _step_to_vertex(best: _Point, second: _Point, third: _Point) -> tuple[float, float]:
    """The step from `best` to the vertex of the parabola through the points, as p/q with q ≥ 0."""
    to_second, to_third = best.x - second.x, best.x - third.x
    r, s = to_second * (best.y - third.y), to_third * (best.y - second.y)
    p, q = to_third * s - to_second * r, 2.0 * (s - r)
    return (-p if q > 0.0 else p), abs(q)
