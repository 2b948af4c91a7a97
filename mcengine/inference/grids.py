"""Finding the step to which times were recorded."""

import math
from fractions import Fraction

import numpy as np

from mcengine._types import Flags, Floats
from mcengine.sums.sample import Sample

# A month written in years with two decimals is off by up to this share of a step.
_SLACK = 0.045
# Past this many steps, a double cannot tell whether a time is on the grid.
MOST_STEPS = 1e12
# The share of times that make a grid, when a few were recorded more finely.
MOST = 0.9
# A grid is believed if so many times would lie on it less often than this by chance.
_CHANCE = 0.01


def on_grid(times: Floats, step: float) -> Flags:
    return np.asarray(abs(times / step - np.rint(times / step)) <= _SLACK)


def step_of(sample: Sample, share: float = 1.0) -> float | None:
    """The coarsest step of which at least this share of the deaths are multiples."""
    deaths = sample.times[sample.event]
    distinct = np.unique(deaths[deaths > 0.0])
    finest = _decimal_step(np.unique(sample.times))
    steps = [finest]
    for step in (_decimal_step(distinct), _step_between_ties(deaths)):
        if step > finest and on_grid(deaths, step).mean() >= share:
            chance = max(finest / step, 0.0 if _divides(step, distinct) else 2 * _SLACK)
            # One time may have set the step, and is no evidence for it.
            if chance ** (int(on_grid(distinct, step).sum()) - 1) < _CHANCE or len(deaths) >= 3 * len(
                distinct
            ):
                steps.append(step)
    # Of two that agree, the decimal one is exact.
    step = next(each for each in steps if each >= max(steps) * (1 - _SLACK))
    return step if step * MOST_STEPS > sample.times[-1] else None


def _divides(step: float, times: Floats) -> bool:
    return bool(np.allclose(times / step, np.rint(times / step), rtol=1e-9, atol=0.0))


def _decimal_step(distinct: Floats) -> float:
    """The largest step that all are multiples of, as they are written in decimals; 0 if it is too fine."""
    step, left = Fraction(0), distinct[distinct > 0.0]
    while len(left):
        time = Fraction(f"{left[0]:.12g}")
        step = Fraction(
            math.gcd(step.numerator, time.numerator), math.lcm(step.denominator, time.denominator)
        )
        if float(step) * MOST_STEPS / 1e3 < distinct[-1]:
            return 0.0
        steps = left[1:] / float(step)
        left = left[1:][abs(steps - np.rint(steps)) > 1e-11 * steps]
    return float(step)


def _step_between_ties(deaths: Floats) -> float:
    """For steps that no decimal gives, such as a twelfth, and for grids that a few times are off."""
    distinct, counts = np.unique(deaths, return_counts=True)
    # The times that recur lie on the grid, even if others are off it.
    marks = np.union1d(0.0, distinct[counts > 1] if (counts > 1).sum() > 2 else distinct)
    if counts.max() == 1 or len(marks) < 2:
        return 0.0
    step = float(np.quantile(np.diff(marks), 0.25, method="lower"))
    # Each longer multiple gives the step more exactly, which is needed to count the steps in the next.
    for mark in marks[np.unique(np.geomspace(1, len(marks) - 1, 40).round().astype(int))]:
        if (steps := round(mark / step)) and abs(mark / step - steps) <= 0.25:
            step = float(mark) / steps
    return step
