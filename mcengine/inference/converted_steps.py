"""Finding a step that was converted to another unit, such as months written as 0.08, 0.17 and 0.25 years.

This is an approximate greatest common divisor. Each time lies within a known error of k · step, for some
whole k. That confines 1/step to a few intervals, and the intervals from all the times are intersected. A step
that fits is accepted only if the fit is unlikely to be a coincidence.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mcengine._util.types import Flags, Floats, Integers

# Whole calendar months, counted in days, are off a multiple of their mean length by up to this proportion.
_CALENDAR_SLACK = 0.085
# The lengths of a minute, an hour, a day, a week, a month and a quarter in longer units, and of a month in
# shorter ones. A step that is one of these needs less evidence than one that was searched for.
_YEAR = 365.25
_FAMILIAR_STEPS = (
    *(1 / 60, 1 / 24, 1 / 7, 12 / _YEAR, 1 / 30, 1 / _YEAR, 1 / 365, 1 / 52, 7 / _YEAR, 7 * 12 / _YEAR),
    *(1 / 12, 1 / 3, _YEAR / 12, _YEAR / 12 / 7),
)
# Limits on the search: the times that it reads, the intervals that it keeps, and the number of steps in the
# smallest gap between two times.
_MOST_TIMES, _MOST_INTERVALS, _MOST_STEPS_IN_GAP = 300, 20_000, 50


class _AcceptanceRule(NamedTuple):
    """The evidence that a step needs. Either condition is enough.

    The probability that the times fit the step by chance is below `level`; or a finer grid would have put at
    least `missing_failures` in the gaps between its multiples.
    """

    level: float
    missing_failures: float


_RULE_FOR_FAMILIAR, _RULE_FOR_SEARCHED = _AcceptanceRule(0.01, 4), _AcceptanceRule(0.001, 12)


@dataclass(frozen=True)
class WrittenPrecision:
    """How precisely some times were written.

    `resolution` is the unit of the last decimal, and `figures` the largest number of significant figures.
    `relative_error` is that of the floating-point format, which may be single precision.
    """

    resolution: float
    figures: int
    relative_error: float

    @classmethod
    def of(cls, distinct: Floats) -> "WrittenPrecision":
        times = distinct[_subsample(len(distinct))]
        with np.errstate(over="ignore"):
            single = bool((times.astype(np.float32) == times).all())
        texts = [str(np.float32(time)) if single else f"{time:.12g}" for time in times]
        numbers = [Decimal(text).normalize().as_tuple() for text in texts]
        exponent = min(0, *(int(number.exponent) for number in numbers))
        return cls(10.0**exponent, max(len(number.digits) for number in numbers), 1e-7 if single else 1e-11)

    def errors(self, times: Floats) -> Floats:
        """The largest error in writing each time, to fixed decimals or to fixed significant figures."""
        units = np.full(len(times), self.resolution)
        if self.figures >= 3:
            leading = np.floor(np.log10(np.maximum(times, self.resolution)))
            units = np.maximum(units, 10.0 ** (leading + 1 - self.figures))
        return units / 2 + self.relative_error * times


@dataclass(frozen=True)
class GridTolerance:
    """How far a written time may lie from a multiple of the step and still count as on the grid.

    The allowance is `multiple` times the error in writing it, plus the proportion `slack` of a step. It
    applies only to steps of at least `least_step`, below which nearly any time would fit.
    """

    precision: WrittenPrecision
    multiple: float
    slack: float
    least_step: float

    def in_steps(self, times: Floats, step: Floats | float) -> Floats:
        """The allowance for each time, as a proportion of the step."""
        return self.multiple * self.precision.errors(times) / step + self.slack + 1e-12

    def fits(self, times: Floats, step: Floats | float) -> Flags:
        return np.asarray(abs(times / step - np.rint(times / step)) <= self.in_steps(times, step))

    def is_plausible(self, step: float, distinct: Floats) -> bool:
        """Whether this tolerance can apply to the step.

        Without slack, two distinct times cannot be the same multiple, which would have been written alike.
        """
        merges = len(np.unique(np.rint(distinct / step))) < len(distinct)
        return step >= self.least_step and (self.slack > 0.0 or not merges)


def tolerances(precision: WrittenPrecision) -> list[GridTolerance]:
    """The tolerances for rounded digits, for truncated digits, and for calendar months."""
    return [
        GridTolerance(precision, 1.0, 0.0, 1.1 * precision.resolution),
        GridTolerance(precision, 1.98, 0.0, 2.2 * precision.resolution),
        GridTolerance(precision, 1.0, _CALENDAR_SLACK, 5.0 * precision.resolution),
    ]


def converted_step(distinct: Floats, counts: Integers, finer: float) -> float | None:
    """The coarsest step above `finer` that the times fit better than by chance, or None.

    `distinct` holds the positive times in increasing order, and `counts` says how often each occurs.
    """
    found, all_tolerances = None, tolerances(WrittenPrecision.of(distinct))
    for tolerance in all_tolerances:
        least = max(tolerance.least_step, 1.1 * (found or finer))
        for low, high in _fitting_steps(distinct, tolerance, least):
            # A loose tolerance leaves a wide interval, whose ends are poor estimates of the step.
            margin = 0.0 if tolerance is all_tolerances[0] else (high - low) / 4
            step = float(_simplest_fraction(Fraction(low + margin), Fraction(high - margin)))
            if _is_accepted(step, distinct, counts, tolerance, _RULE_FOR_SEARCHED):
                found = step
                break
        # A familiar step replaces one that the search found near it.
        least = max(least, 0.85 * (found or 0.0))
        for step in _familiar_candidates(distinct, tolerance, least):
            if _is_accepted(step, distinct, counts, tolerance, _RULE_FOR_FAMILIAR):
                found = step
                break
    return found


def _familiar_candidates(distinct: Floats, tolerance: GridTolerance, least: float) -> list[float]:
    """The familiar steps of at least `least` that fit the first times, from the coarsest to the finest.

    Most data fit none, and it is much quicker to find that for all the steps at once.
    """
    least = max(least, distinct[-1] / 1e9)
    steps = np.array([step for step in sorted(_FAMILIAR_STEPS, reverse=True) if step >= least])
    return list(steps[tolerance.fits(distinct[:_MOST_TIMES], steps[:, None]).all(axis=1)].tolist())


def evidence_counts(counts: Integers, fit_probabilities: Floats | float) -> Floats:
    """How many of the failures at each time count as independent evidence for a grid.

    `fit_probabilities` are the probabilities of fitting that grid by chance. Tied failures count separately,
    up to three, only if the grid is several times coarser than the one on which they were written.
    """
    return np.where(np.less(fit_probabilities, 1 / 3), np.minimum(counts, 3), 1)


def familiar_steps_near(distinct: Floats, step: float) -> list[float]:
    """Other familiar steps that would have been written as the same times: 0.02 years may be a week."""
    tolerance = tolerances(WrittenPrecision.of(distinct))[0]
    near = (each for each in _FAMILIAR_STEPS if 0.005 < abs(each / step - 1) < 0.1)
    return [
        each
        for each in near
        if tolerance.is_plausible(each, distinct) and tolerance.fits(distinct, each).all()
    ]


def _subsample(count: int) -> Integers:
    """The indices of the times that are searched: the first ones, and a geometric sequence of the rest."""
    if count <= _MOST_TIMES // 2:
        return np.arange(count)
    later = np.geomspace(1, count, _MOST_TIMES // 2).round().astype(int) - 1
    return np.union1d(np.arange(_MOST_TIMES // 2), later)


def _fitting_steps(distinct: Floats, tolerance: GridTolerance, least: float) -> list[tuple[float, float]]:
    """The five coarsest intervals of steps, each at least `least`, that fit the times."""
    if len(distinct) < 2:
        return []
    times, unit = distinct[_subsample(len(distinct))], float(distinct[-1])
    errors = tolerance.multiple * tolerance.precision.errors(times)
    # Gaps are multiples too. Taking the shortest lengths first keeps the intervals few.
    gaps = np.diff(times)
    near = np.argsort(gaps, kind="stable")[:20]
    lengths = np.append(times, gaps[near]) / unit
    errors = np.append(errors, (errors[1:] + errors[:-1])[near]) / unit
    most = min(unit / least, _MOST_STEPS_IN_GAP * unit / gaps.min(), 2000.0 if tolerance.slack else 1e9)
    if most <= 1.5:
        return []
    # `low` and `high` bound the number of steps in the longest time. Each length splits every interval into
    # one for each whole number of steps that this length could be.
    low, high = np.array([1.5]), np.array([most])
    for index in np.argsort(lengths, kind="stable"):
        length, error, is_gap = lengths[index], errors[index], index >= len(times)
        slack = tolerance.slack * (2 if is_gap else 1)
        if error * high[-1] + slack >= 0.5:
            continue  # This length fits nearly any step, so it says little.
        first = np.maximum(np.ceil((length - error) * low - slack), 0 if is_gap else 1)
        sizes = np.maximum(np.floor((length + error) * high + slack) - first + 1, 0).astype(int)
        if not 0 < sizes.sum() <= _MOST_INTERVALS:
            return []
        parents = np.repeat(np.arange(len(low)), sizes)
        multiples = (first + sizes - np.cumsum(sizes))[parents] + np.arange(len(parents))
        low = np.maximum(low[parents], (multiples - slack) / (length + error))
        high = high[parents]
        if length > error:
            high = np.minimum(high, (multiples + slack) / (length - error))
    return [(unit / most, unit / min(fewest, most)) for fewest, most in zip(low[:5], high[:5], strict=True)]


def _is_accepted(
    step: float, distinct: Floats, counts: Integers, tolerance: GridTolerance, rule: _AcceptanceRule
) -> bool:
    """Whether the times fit the step, with as much evidence as the `rule` asks for."""
    if not distinct[-1] / 1e9 < step < 2 * distinct[0] or not tolerance.fits(distinct, step).all():
        return False
    if not tolerance.is_plausible(step, distinct):
        return False
    multiples, first = np.unique(np.rint(distinct / step), return_index=True)
    fit_probabilities = 2 * tolerance.in_steps(distinct[first], step)
    if step < 100 * (resolution := tolerance.precision.resolution):
        # Written times are themselves on a grid, all of which may fit: whole numbers fit the step 1.5.
        fit_probabilities = np.maximum(
            fit_probabilities, tolerance.fits(np.linspace(resolution, 1000 * resolution, 1000), step).mean()
        )
    fit_probabilities = np.minimum(fit_probabilities, 1.0)
    heaps = np.add.reduceat(counts, first)
    if rule is _RULE_FOR_SEARCHED:
        # The first factor is a Bonferroni correction for the number of steps that were tried.
        coincidence = multiples[-1] / fit_probabilities[-1] * fit_probabilities.prod()
    else:
        repeats = evidence_counts(np.maximum.reduceat(counts, first), fit_probabilities)
        coincidence = (fit_probabilities**repeats).prod()
    if coincidence < rule.level:
        return True

    # A few heaps on neighbouring multiples are evidence too, if nothing lies between them.
    neighbours = np.diff(multiples) == 1
    # The heaps must start near 0, as lifetimes do; a short run of large multiples could be a coincidence.
    heaped = counts.sum() >= 1.5 * len(distinct) and len(multiples) >= max(2, 2 * multiples[0] - 1)
    if not heaped or neighbours.mean() < 0.5:
        return False
    empty_positions = (distinct[first[1:]] - distinct[first[1:] - 1]) / resolution - 1
    missing = np.minimum(heaps[1:], heaps[:-1]) * np.minimum(empty_positions, 2.0)
    return bool(missing[neighbours].sum() >= rule.missing_failures - 1e-6)


def _simplest_fraction(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the least denominator from `low` to `high`, found from their continued fractions."""
    whole = math.floor(low)
    if math.ceil(low) <= high:
        return Fraction(min(max(round((low + high) / 2), math.ceil(low)), math.floor(high)))
    return whole + 1 / _simplest_fraction(1 / (high - whole), 1 / (low - whole))
