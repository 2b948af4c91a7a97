"""Finding the step to which times were rounded. The multiples of that step are the *grid*.

The step is the greatest common divisor of the failure times as they are written in decimals, unless
`converted_steps` finds a coarser one that fits them to within their last digit.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from mcengine._util.types import Flags, Floats, Integers
from mcengine.inference.converted_steps import WrittenPrecision, converted_step, evidence_counts, tolerances
from mcengine.sums.sample import Sample

# A time within this proportion of a step of a multiple is on the grid, however it was written.
GRID_TOLERANCE = 0.045
# Past this many steps, a double cannot tell whether a time is on the grid.
MOST_STEPS = 1e12
# Times still form a grid if this proportion of them lie on it, since a few may have been recorded finely.
NEARLY_ALL = 0.9
# A decimal step is accepted if the probability that all the times fit it by chance is below this.
_COINCIDENCE_LEVEL = 0.01
# With fewer distinct failure times than this, the censored times are searched for a step too.
_FEW_TIMES = 20


def on_grid(sample: Sample, step: float) -> Flags:
    """Which of the sample's times are multiples of `step`, at the tightest tolerance that fits its failures.

    A step that was converted from another unit is off by as much as its last written digit.
    """
    times, event = sample.times, sample.event
    tightest = np.asarray(abs(times / step - np.rint(times / step)) <= GRID_TOLERANCE)
    if tightest[event].all():
        return event.copy() if _survivors_are_just_off_grid(sample, step, tightest) else tightest
    failures = np.unique(times[event])
    digits = WrittenPrecision.of(failures)
    candidates = [tightest]
    for tolerance in tolerances(digits):
        if tolerance.is_plausible(step, failures):
            candidates.append(tightest | tolerance.fits(times, step))
    for proportion in (1.0, NEARLY_ALL):
        for fits in candidates:
            if fits[event].mean() >= proportion:
                return fits
    return tightest


def _survivors_are_just_off_grid(sample: Sample, step: float, near: Flags) -> bool:
    """Whether the censored times are exact ones that all lie just off the grid, as at 1.03, 2.03 and 3.03."""
    failures, survivors = (np.unique(sample.times[kept]) for kept in (sample.event, ~sample.event))
    if len(survivors) < 2 or near[~sample.event].mean() < NEARLY_ALL:
        return False
    failures_fit, survivors_fit = (
        tolerances(WrittenPrecision.of(times))[0].fits(times, step) for times in (failures, survivors)
    )
    return bool(failures_fit.all() and survivors_fit.mean() < 0.5)


def step_of(sample: Sample, proportion: float = 1.0) -> float | None:
    """The coarsest step of which at least this proportion of the failure times are multiples, or None."""
    failures = sample.times[sample.event]
    distinct, counts = np.unique(failures[failures > 0.0], return_counts=True)
    step = _decimal_step(np.unique(sample.times))
    failure_step = _decimal_step(distinct)
    if failure_step * (1 - GRID_TOLERANCE) > step:
        # The failures share a coarser step than the censored times, perhaps by coincidence. One of them may
        # have set that step, and so is no evidence for it.
        ratio = step / failure_step
        coincidence = ratio ** (evidence_counts(counts, ratio).sum() - 1)
        if coincidence < _COINCIDENCE_LEVEL or len(failures) >= 3 * len(np.unique(failures)):
            step = failure_step
    for kept in _candidate_subsets(counts, proportion):
        decimal = step if kept.all() else max(_decimal_step(distinct[kept]), step)
        for coarser in (decimal, converted_step(distinct[kept], counts[kept], decimal) or 0.0):
            if coarser > 1.09 * step and on_grid(sample, coarser)[sample.event].mean() >= proportion:
                step = coarser
    if sample.censored and 0 < len(distinct) < _FEW_TIMES:
        # A few failures are little evidence, but the censored times may lie on the same grid.
        all_times, all_counts = np.unique(sample.times[sample.times > 0.0], return_counts=True)
        coarser = converted_step(all_times, all_counts, step) or 0.0
        if coarser > 3 * step and on_grid(sample, coarser)[sample.event].all():
            step = coarser
    return step if step * MOST_STEPS > sample.times[-1] else None


def _candidate_subsets(counts: Integers, proportion: float) -> Iterator[Flags]:
    """Masks of the distinct times in which to look for a step.

    The first selects all of them. If a few may be off the grid, further masks select the times that recur,
    and the commonest times, which together hold three quarters of the failures.
    """
    if counts.sum() < 2:
        return
    yield counts > 0
    if proportion < 1.0:
        descending = np.sort(counts)[::-1]
        common = descending[np.searchsorted(np.cumsum(descending), 0.75 * counts.sum())]
        for least in sorted({2, max(common, 2)}):
            if 2 < np.count_nonzero(counts >= least) < len(counts):
                yield counts >= least


def _decimal_step(distinct: Floats) -> float:
    """The greatest common divisor of the times as they are written in decimals, or 0 if it is too fine."""
    step, remaining = Fraction(0), distinct[distinct > 0.0]
    while len(remaining):
        time = Fraction(f"{remaining[0]:.12g}")
        step = Fraction(
            math.gcd(step.numerator, time.numerator), math.lcm(step.denominator, time.denominator)
        )
        if float(step) * MOST_STEPS / 1e3 < distinct[-1]:
            return 0.0
        steps = remaining[1:] / float(step)
        remaining = remaining[1:][abs(steps - np.rint(steps)) > 1e-11 * steps]
    return float(step)
