"""Finding the step to which times were recorded."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from mcengine._util.types import Flags, Floats, Integers
from mcengine.inference.converted_steps import Digits, converted_step, tolerances, witnesses
from mcengine.sums.sample import Sample

# A time within this proportion of a step of a multiple is on the grid, however it was written.
_SLACK = 0.045
# Past this many steps, a double cannot tell whether a time is on the grid.
MOST_STEPS = 1e12
# The proportion of times that make a grid, when a few were recorded more finely.
MOST = 0.9
# A decimal step is believed if so many times would be its multiples less often than this by chance.
_CHANCE = 0.01
_FEW_TIMES = 20


def on_grid(sample: Sample, step: float) -> Flags:
    """Which of the sample's times are multiples of `step`, at the tightest tolerance that suits its failures.

    A step that was converted from another unit is off by as much as its last written digit.
    """
    times, event = sample.times, sample.event
    tightest = np.asarray(abs(times / step - np.rint(times / step)) <= _SLACK)
    if tightest[event].all():
        return event.copy() if _survivors_just_miss(sample, step, tightest) else tightest
    failures = np.unique(times[event])
    digits = Digits.of(failures)
    candidates = [tightest]
    for tolerance in tolerances(digits):
        if tolerance.suits(step, failures):
            candidates.append(tightest | tolerance.fits(times, step))
    for share in (1.0, MOST):
        for fits in candidates:
            if fits[event].mean() >= share:
                return fits
    return tightest


def _survivors_just_miss(sample: Sample, step: float, near: Flags) -> bool:
    """Whether the censored times are exact ones that all lie beside the grid, as at 1.03, 2.03 and 3.03."""
    failures, survivors = (np.unique(sample.times[kept]) for kept in (sample.event, ~sample.event))
    if len(survivors) < 2 or near[~sample.event].mean() < MOST:
        return False
    failures_fit, survivors_fit = (
        tolerances(Digits.of(times))[0].fits(times, step) for times in (failures, survivors)
    )
    return bool(failures_fit.all() and survivors_fit.mean() < 0.5)


def step_of(sample: Sample, share: float = 1.0) -> float | None:
    """The coarsest step of which at least this proportion of the failure times are multiples."""
    failures = sample.times[sample.event]
    distinct, counts = np.unique(failures[failures > 0.0], return_counts=True)
    step = _decimal_step(np.unique(sample.times))
    of_failures = _decimal_step(distinct)
    if of_failures * (1 - _SLACK) > step:
        # One time may have set the step, and is no evidence for it.
        chance = (step / of_failures) ** (witnesses(counts, step / of_failures).sum() - 1)
        if chance < _CHANCE or len(failures) >= 3 * len(np.unique(failures)):
            step = of_failures
    for kept in _likely_multiples(counts, share):
        decimal = step if kept.all() else max(_decimal_step(distinct[kept]), step)
        for coarser in (decimal, converted_step(distinct[kept], counts[kept], decimal) or 0.0):
            if coarser > 1.09 * step and on_grid(sample, coarser)[sample.event].mean() >= share:
                step = coarser
    if sample.censored and 0 < len(distinct) < _FEW_TIMES:
        # A few failures are little evidence, but the censored times may lie on the same grid.
        every, numbers = np.unique(sample.times[sample.times > 0.0], return_counts=True)
        coarser = converted_step(every, numbers, step) or 0.0
        if coarser > 3 * step and on_grid(sample, coarser)[sample.event].all():
            step = coarser
    return step if step * MOST_STEPS > sample.times[-1] else None


def _likely_multiples(counts: Integers, share: float) -> Iterator[Flags]:
    """All the distinct times; and, if a few may be off the grid, those that recur and the commonest."""
    if counts.sum() < 2:
        return
    yield counts > 0
    if share < 1.0:
        falling = np.sort(counts)[::-1]
        common = falling[np.searchsorted(np.cumsum(falling), 0.75 * counts.sum())]
        for least in sorted({2, max(common, 2)}):
            if 2 < np.count_nonzero(counts >= least) < len(counts):
                yield counts >= least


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
