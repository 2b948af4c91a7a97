"""Finding a step that no decimal gives, such as a month in years that were written with two decimals.

Each time x lies within a known error of k · step, for some whole k. That confines 1/step to a few intervals,
and the intervals of all the times are intersected.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mcengine._util.types import Flags, Floats, Integers

# Whole calendar months, counted in days, are off a multiple of their mean length by up to this proportion.
_CALENDAR = 0.085
# The lengths of a minute, an hour, a day, a week, a month and a quarter in longer units, and of a month in
# shorter ones. A step that is one of these needs less evidence than one that was searched for.
_YEAR = 365.25
_FAMILIAR = (
    *(1 / 60, 1 / 24, 1 / 7, 12 / _YEAR, 1 / 30, 1 / _YEAR, 1 / 365, 1 / 52, 7 / _YEAR, 7 * 12 / _YEAR),
    *(1 / 12, 1 / 3, _YEAR / 12, _YEAR / 12 / 7),
)
# Limits on the search: the times that it reads, the intervals that it keeps, and the steps in the least gap.
_MOST_TIMES, _MOST_INTERVALS, _MOST_IN_GAP = 300, 20_000, 50


class _Evidence(NamedTuple):
    """A step is believed if the times would fit it less often than `chance`, or if a finer grid would have
    put so many `missing` failures in the gaps that it leaves.
    """

    chance: float
    missing: float


_FOR_FAMILIAR, _FOR_ANY = _Evidence(0.01, 4), _Evidence(0.001, 12)


@dataclass(frozen=True)
class Digits:
    """How some times were written: the unit of the last decimal, and the most significant figures."""

    resolution: float
    figures: int
    relative_error: float

    @classmethod
    def of(cls, distinct: Floats) -> "Digits":
        times = distinct[_spread_out(len(distinct))]
        with np.errstate(over="ignore"):
            single = bool((times.astype(np.float32) == times).all())
        texts = [str(np.float32(time)) if single else f"{time:.12g}" for time in times]
        numbers = [Decimal(text).normalize().as_tuple() for text in texts]
        exponent = min(0, *(int(number.exponent) for number in numbers))
        return cls(10.0**exponent, max(len(number.digits) for number in numbers), 1e-7 if single else 1e-11)

    def errors(self, times: Floats) -> Floats:
        """The most that writing can have changed each time, with fixed decimals or with fixed figures."""
        units = np.full(len(times), self.resolution)
        if self.figures >= 3:
            leading = np.floor(np.log10(np.maximum(times, self.resolution)))
            units = np.maximum(units, 10.0 ** (leading + 1 - self.figures))
        return units / 2 + self.relative_error * times


@dataclass(frozen=True)
class Tolerance:
    """A time may be off by `multiple` times its writing error, plus the proportion `slack` of a step.

    It applies to steps from `least_step`, below which nearly any time would pass.
    """

    digits: Digits
    multiple: float
    slack: float
    least_step: float

    def in_steps(self, times: Floats, step: float) -> Floats:
        return self.multiple * self.digits.errors(times) / step + self.slack + 1e-12

    def fits(self, times: Floats, step: float) -> Flags:
        return np.asarray(abs(times / step - np.rint(times / step)) <= self.in_steps(times, step))

    def suits(self, step: float, distinct: Floats) -> bool:
        """Writing alone never turns one multiple into two different times."""
        merges = len(np.unique(np.rint(distinct / step))) < len(distinct)
        return step >= self.least_step and (self.slack > 0.0 or not merges)


def tolerances(digits: Digits) -> list[Tolerance]:
    """For digits that were rounded, for digits that were cut off, and for calendar months."""
    return [
        Tolerance(digits, 1.0, 0.0, 1.1 * digits.resolution),
        Tolerance(digits, 1.98, 0.0, 2.2 * digits.resolution),
        Tolerance(digits, 1.0, _CALENDAR, 5.0 * digits.resolution),
    ]


def converted_step(distinct: Floats, counts: Integers, finer: float) -> float | None:
    """The coarsest step beyond `finer` that these positive times fit by more than chance, if there is one."""
    found, each_tolerance = None, tolerances(Digits.of(distinct))
    for tolerance in each_tolerance:
        least = max(tolerance.least_step, 1.1 * (found or finer))
        for low, high in _fitting_steps(distinct, tolerance, least):
            # A loose tolerance leaves a wide interval, whose ends are no good estimate.
            margin = 0.0 if tolerance is each_tolerance[0] else (high - low) / 4
            step = float(_simplest_between(Fraction(low + margin), Fraction(high - margin)))
            if _is_believed(step, distinct, counts, tolerance, _FOR_ANY):
                found = step
                break
        # A familiar step replaces one that the search found near it.
        least = max(least, 0.85 * (found or 0.0))
        for step in sorted(_FAMILIAR, reverse=True):
            if step >= least and _is_believed(step, distinct, counts, tolerance, _FOR_FAMILIAR):
                found = step
                break
    return found


def witnesses(counts: Integers, chances: Floats | float) -> Floats:
    """How many of the failures at each time count as evidence for a grid that they would fit with `chances`.

    Ties are evidence only for a grid that is several times coarser than the one on which they were written.
    """
    return np.where(np.less(chances, 1 / 3), np.minimum(counts, 3), 1)


def familiar_steps_near(distinct: Floats, step: float) -> list[float]:
    """Other familiar steps that would have been written as the same times: 0.02 years may be a week."""
    tolerance = tolerances(Digits.of(distinct))[0]
    near = (each for each in _FAMILIAR if 0.005 < abs(each / step - 1) < 0.1)
    return [each for each in near if tolerance.suits(each, distinct) and tolerance.fits(distinct, each).all()]


def _spread_out(count: int) -> Integers:
    """The places of the first times, and of some of the others up to the last."""
    if count <= _MOST_TIMES // 2:
        return np.arange(count)
    later = np.geomspace(1, count, _MOST_TIMES // 2).round().astype(int) - 1
    return np.union1d(np.arange(_MOST_TIMES // 2), later)


def _fitting_steps(distinct: Floats, tolerance: Tolerance, least: float) -> list[tuple[float, float]]:
    """The coarsest few intervals of steps, from `least`, that fit the times."""
    if len(distinct) < 2:
        return []
    times, unit = distinct[_spread_out(len(distinct))], float(distinct[-1])
    errors = tolerance.multiple * tolerance.digits.errors(times)
    # Gaps are multiples too. Taking the shortest lengths first keeps the intervals few.
    gaps = np.diff(times)
    near = np.argsort(gaps, kind="stable")[:20]
    lengths = np.append(times, gaps[near]) / unit
    errors = np.append(errors, (errors[1:] + errors[:-1])[near]) / unit
    most = min(unit / least, _MOST_IN_GAP * unit / gaps.min(), 2000.0 if tolerance.slack else 1e9)
    if most <= 1.5:
        return []
    # The intervals are of the number of steps in the longest time.
    low, high = np.array([1.5]), np.array([most])
    for place in np.argsort(lengths, kind="stable"):
        length, error, is_gap = lengths[place], errors[place], place >= len(times)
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


def _is_believed(
    step: float, distinct: Floats, counts: Integers, tolerance: Tolerance, evidence: _Evidence
) -> bool:
    if not distinct[-1] / 1e9 < step < 2 * distinct[0] or not tolerance.fits(distinct, step).all():
        return False
    if not tolerance.suits(step, distinct):
        return False
    multiples, first = np.unique(np.rint(distinct / step), return_index=True)
    chances = 2 * tolerance.in_steps(distinct[first], step)
    if step < 100 * (resolution := tolerance.digits.resolution):
        # Written times are themselves on a grid, all of which may fit: whole numbers fit the step 1.5.
        chances = np.maximum(
            chances, tolerance.fits(np.linspace(resolution, 1000 * resolution, 1000), step).mean()
        )
    chances = np.minimum(chances, 1.0)
    heaps = np.add.reduceat(counts, first)
    if evidence is _FOR_ANY:
        chance = multiples[-1] / chances[-1] * chances.prod()  # The first factor counts the steps tried.
    else:
        chance = (chances ** witnesses(np.maximum.reduceat(counts, first), chances)).prod()
    if chance < evidence.chance:
        return True

    # A few heaps on neighbouring multiples are evidence too, if nothing lies between them.
    neighbours = np.diff(multiples) == 1
    heaped = counts.sum() >= 1.5 * len(distinct) and len(multiples) >= max(2, 2 * multiples[0] - 1)
    if not heaped or neighbours.mean() < 0.5:
        return False
    empty_places = (distinct[first[1:]] - distinct[first[1:] - 1]) / resolution - 1
    missing = np.minimum(heaps[1:], heaps[:-1]) * np.minimum(empty_places, 2.0)
    return bool(missing[neighbours].sum() >= evidence.missing - 1e-6)


def _simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the least denominator from `low` to `high`, by their continued fractions."""
    whole = math.floor(low)
    if math.ceil(low) <= high:
        return Fraction(min(max(round((low + high) / 2), math.ceil(low)), math.floor(high)))
    return whole + 1 / _simplest_between(1 / (high - whole), 1 / (low - whole))
