"""The Weibull log likelihood under any scheme of observation, with each stratum's scale profiled out.

For a fixed shape k, the ages raised to the power k are exponential, so each stratum's scale comes from
fitting an exponential rate. Ages are divided by the greatest that their stratum survived, so that their
powers cannot overflow, and rates are in that unit.
"""

import math
from dataclasses import dataclass

import numpy as np

from mcengine._util.types import Flags, Floats, Integers
from mcengine.inference.observed import ObservedData
from mcengine.inference.rounded_sample import exponential_rate_mle

# A rounded sample with more distinct intervals than this has the narrow ones replaced by their midpoints.
_MANY_INTERVALS = 10_000
# Newton's method stops after a step this small in a log rate. The error left is about its square.
_LAST_STEP = 1e-5
_MOST_STEPS = 100
# Powers of ages are kept between the exponentials of these, so that their products stay finite and positive.
_LEAST_LOG, _GREATEST_LOG = -500.0, 200.0
# A failure is certain in an interval that is this many times as wide as all the exposure.
_WIDEST = 1e12


def failure_bounds(data: ObservedData) -> tuple[Floats, Floats]:
    """The bounds on each unit's time as they enter the likelihood. They are equal for a survivor."""
    low, high = data.lower, data.last_known
    # The density at 0 is 0 or infinite, so a failure there counts as one before half the first positive time.
    # Strata may differ in scale, so each has its own first time.
    if (at_zero := data.event & (high == 0.0)).any():
        first = np.full(data.strata, np.inf)
        np.minimum.at(first, data.stratum[high > 0.0], high[high > 0.0])
        high = np.where(at_zero, np.where(first < np.inf, first / 2, 1.0)[data.stratum], high)
    if data.rounded and len(np.unique(high[low < high])) > _MANY_INTERVALS:
        narrow, midpoints = high - low < 1e-3 * low, (low + high) / 2
        low, high = np.where(narrow, midpoints, low), np.where(narrow, midpoints, high)
    return low, high


class _Spans:
    """The distinct spans of age (start, end], in order of stratum, with the number of rows that have each."""

    def __init__(self, start: Floats, end: Floats, stratum: Integers, log_units: Floats) -> None:
        self._strata = len(log_units)
        order = np.argsort(end)
        if np.count_nonzero(np.diff(end[order])) < len(end) / 2:  # Only ties are worth a second key.
            order = np.lexsort((start, end))
        if self._strata > 1:
            order = order[np.argsort(stratum[order], kind="stable")]
        start, end, stratum = start[order], end[order], stratum[order]
        is_first = np.ones(len(end), np.bool_)
        is_first[1:] = (start[1:] != start[:-1]) | (end[1:] != end[:-1]) | (stratum[1:] != stratum[:-1])
        first = np.flatnonzero(is_first)
        self.counts = np.diff(first, append=len(end)).astype(np.float64)
        start, end, self.stratum = start[first], end[first], stratum[first]
        self._firsts = np.flatnonzero(np.diff(self.stratum, prepend=-1))
        self._has_starts = bool(start.any())

        self.log_ends = np.log(end) - self.spread(log_units)
        with np.errstate(divide="ignore"):
            self.log_ratios = np.log(start) - self.spread(log_units) - self.log_ends
        # The difference of two logarithms would lose the width of a very short span.
        short = self.log_ratios > -1e-7
        self.log_ratios[short] = np.log1p((start[short] - end[short]) / end[short])

    def __len__(self) -> int:
        return len(self.counts)

    def widths(self, shape: float, log_powers: Floats) -> Floats:
        """end^shape - start^shape without cancellation, given the logarithms of the first term."""
        powers = np.exp(log_powers)
        if self._has_starts:
            powers *= -np.expm1(shape * self.log_ratios)
        return powers

    def spread(self, by_stratum: Floats) -> Floats:
        """The value for each span's stratum, in a form that broadcasts."""
        return by_stratum if self._strata == 1 else by_stratum[self.stratum]

    def totals(self, values: Floats) -> Floats:
        """The sum over the rows of each stratum."""
        weighted = self.counts * values
        if self._strata == 1:
            return weighted.sum(keepdims=True)
        totals = np.zeros(self._strata)
        totals[self.stratum[self._firsts]] = np.add.reduceat(weighted, self._firsts)
        return totals


@dataclass(frozen=True)
class Profile:
    """The greatest log likelihood at one shape, and the logarithms of the rates that give it."""

    log_likelihood: float
    log_rates: Floats


class WeibullLikelihood:
    """The likelihood of the shape and of the rates.

    Only the strata that have both failures and time at risk are `informative`, and the others are left out.
    `log_units` holds the logarithm of the age that is the unit of time in each informative stratum.
    """

    def __init__(self, data: ObservedData) -> None:
        (low, high), event, stratum = failure_bounds(data), data.event, data.stratum
        survived = low > data.entry
        greatest = np.zeros(data.strata)
        np.maximum.at(greatest, stratum[survived], low[survived])
        self.has_failures: Flags = np.bincount(stratum[event], minlength=data.strata) > 0
        self.informative: Flags = self.has_failures & (greatest > 0.0)
        self.log_units = _logs(greatest[self.informative])
        kept, stratum = self.informative[stratum], (np.cumsum(self.informative) - 1)[stratum]

        survived, exact, bounded = kept & survived, kept & event & (low == high), kept & (low < high)
        self._survived = _Spans(data.entry[survived], low[survived], stratum[survived], self.log_units)
        self._intervals = _Spans(low[bounded], high[bounded], stratum[bounded], self.log_units)
        self._exact = np.bincount(stratum[exact], minlength=len(self.log_units)).astype(np.float64)
        self._sum_of_exact_logs = float((np.log(low[exact]) - self.log_units[stratum[exact]]).sum())
        self._failures = self._exact + self._intervals.totals(np.ones(len(self._intervals)))
        self.has_exact_failures = bool(exact.any())
        self.terms = len(self._survived) + len(self._intervals)
        self._is_plain = data.recorded is not None
        # Each rate times its exposure. This changes little with the shape, so it starts the next search.
        self._hazards = self._failures

    def profile(self, log_shape: float) -> Profile:
        """Maximise over the rates."""
        if self._is_plain and len(self._intervals):
            return self._profile_of_rounded(log_shape)
        return self._maximise(log_shape)[0]

    def log_rates_at(self, log_shape: float, level: float) -> Floats:
        """The two log rates of a single stratum at which the log likelihood falls to `level`."""
        profile, widths, information = self._maximise(log_shape)
        drop, hazard = profile.log_likelihood - level, self._hazards
        if drop <= 1e-9:
            return np.repeat(profile.log_rates, 2)
        # These are the answer if all the failures are exact, and otherwise a start for Newton's method.
        shifts = np.array([_poisson_shift(drop / max(information, drop / 10), side) for side in (-1, 1)])
        if len(widths):
            target = self._rate_terms(hazard, np.expm1(-hazard * widths)) - drop
            for side in range(2):
                for _ in range(_MOST_STEPS):
                    shifted = hazard * math.exp(shifts[side])
                    minus_chances, weights, _ = interval_terms(shifted * widths)
                    slope = (self._exact + self._intervals.totals(weights) - shifted)[0]
                    step = (target - self._rate_terms(shifted, minus_chances)) / slope
                    shifts[side] += min(max(step, -5.0), 5.0)
                    if abs(step) < _LAST_STEP:
                        break
        return profile.log_rates + shifts

    def _exposures(self, shape: float) -> Floats:
        """The total of age^shape that each stratum is known to have survived."""
        return self._survived.totals(self._survived.widths(shape, shape * self._survived.log_ends))

    def _maximise(self, log_shape: float) -> tuple[Profile, Floats, float]:
        """The profile, the intervals' widths over the exposure, and the information on the first log rate."""
        shape, intervals = math.exp(log_shape), self._intervals
        exposures = self._exposures(shape)
        if not len(intervals):
            rates = self._exact / exposures
            log_rates = _logs(rates)
            log_hazards = (self._exact * (log_rates + log_shape)).sum() + shape * self._sum_of_exact_logs
            value = float(log_hazards - (rates * exposures).sum())
            return Profile(value, log_rates), np.empty(0), float(self._exact[0])

        log_powers = shape * intervals.log_ends
        widths = intervals.widths(shape, np.minimum(np.maximum(log_powers, _LEAST_LOG), _GREATEST_LOG))
        widths = np.minimum(widths / intervals.spread(exposures), _WIDEST)
        # The chance of an interval that was raised to the least power is proportional to that power.
        value = float((intervals.counts * np.minimum(log_powers - _LEAST_LOG, 0.0)).sum())
        log_exposures = np.log(exposures)
        value += float((self._exact * (log_shape - log_exposures)).sum()) + shape * self._sum_of_exact_logs

        # At the maximum, the hazard equals the weighted number of failures. Newton's method solves the
        # logarithm of that equation, which is nearly linear even when the intervals are very wide.
        hazards = self._hazards
        for _ in range(_MOST_STEPS):
            minus_chances, weights, masses = interval_terms(intervals.spread(hazards) * widths)
            failures = self._exact + intervals.totals(weights)
            curvature = intervals.totals(weights * (weights + masses - 1.0))
            steps = np.log(failures / hazards) / (1.0 + curvature / failures)
            if np.abs(steps).max() < _LAST_STEP:
                break
            hazards = hazards * np.where(steps > 0.0, 1.0 + steps, np.exp(steps))
        value += self._rate_terms(hazards, minus_chances) + float(((failures - hazards) * steps).sum()) / 2
        self._hazards = hazards * np.exp(steps)
        return Profile(value, np.log(self._hazards) - log_exposures), widths, float((hazards + curvature)[0])

    def _rate_terms(self, hazards: Floats, minus_chances: Floats) -> float:
        """The terms of the log likelihood that depend on the rates."""
        of_intervals = (self._intervals.counts * np.log(-minus_chances)).sum()
        return float((self._exact * np.log(hazards) - hazards).sum() + of_intervals)

    def _profile_of_rounded(self, log_shape: float) -> Profile:
        """The profile of a plain sample with intervals, in the arithmetic that released shapes depend on."""
        from scipy.special import exprel

        shape, intervals, exact = math.exp(log_shape), self._intervals, float(self._exact[0])
        exposure = float(self._exposures(shape)[0])
        log_widths = shape * intervals.log_ends + np.log(-np.expm1(shape * intervals.log_ratios))
        log_widths = np.minimum(log_widths, _GREATEST_LOG)
        widths = np.exp(log_widths)
        rate = exponential_rate_mle(np.append(widths, 0.0), exposure, np.append(intervals.counts, exact))
        log_chances = math.log(rate) + log_widths + np.log(exprel(-rate * widths))
        log_hazards = exact * (math.log(rate) + log_shape) + shape * self._sum_of_exact_logs
        value = log_hazards + float((intervals.counts * log_chances).sum()) - rate * exposure
        return Profile(value, np.array([math.log(rate)]))


def _logs(by_stratum: Floats) -> Floats:
    """Logarithms. NumPy's can differ in the last bit from `math.log`, on which released shapes depend."""
    return np.array([math.log(by_stratum[0])]) if len(by_stratum) == 1 else np.log(by_stratum)


def interval_terms(masses: Floats) -> tuple[Floats, Floats, Floats]:
    """For intervals with the cumulative hazards x: exp(-x) - 1, the weight x/(exp(x) - 1), and x, capped."""
    masses = np.minimum(masses, 600.0)
    excess = np.expm1(masses)
    return excess / (-1.0 - excess), masses / excess, masses


def _poisson_shift(drop: float, side: int) -> float:
    """The root x of exp(x) - 1 - x = drop that has the sign of `side`."""
    x = side * math.sqrt(2.0 * drop)
    for _ in range(_MOST_STEPS):
        step = (math.expm1(x) - x - drop) / math.expm1(x)
        x -= step
        if abs(step) < 1e-8:
            break
    return x
