"""Turning rounded times into intervals, and those intervals into the times that are tested.

A rounded failure is interval-censored, and is tested at the midpoint of its interval. A censored time that
lies on the same grid may be exact or rounded; the table in docs/calibration.md says how each kind is treated.
Times in this module are measured in steps of the grid, unless a docstring says otherwise.
"""

import math
from dataclasses import dataclass

import numpy as np

from mcengine._util.brent import root_between
from mcengine._util.memo import remembered
from mcengine._util.types import Flags, Floats
from mcengine.engine.sources import BootstrapSource, RoundingModel
from mcengine.inference import grids
from mcengine.sums.sample import Sample

# For each direction of rounding, the position of the recorded time in its interval, from 0 to 1.
DIRECTIONS = {"up": 1.0, "down": 0.0, "nearest": 0.5}
# The suffixes of --rounded: the censored times are exact, or were rounded and are spread over the intervals.
FAILURES_ONLY, SPREAD = "failures", "spread"
# This many survivors at one time are too many to be a coincidence.
_MANY_SURVIVORS = 5
# The significance level at which the last interval has too many failures to be set aside.
_EXCESS_FAILURES_LEVEL = 0.002


@dataclass(frozen=True)
class Rounding:
    """How times were rounded: in which `direction`, and to multiples of which `step`, in their own unit.

    `failures_only` and `spread` record the suffixes of --rounded. `step_was_found` is true if the step was
    inferred from the times and not declared.

    The last two fields serve the sensitivity analysis. `survivor_position` puts each rounded censored time at
    that position in its interval, from 0 (the start) to 1 (the end). `survivors_rounded_down` treats the
    censored times as rounded down, whatever the direction for the failures.
    """

    direction: str
    step: float
    failures_only: bool = False
    spread: bool = False
    step_was_found: bool = False
    survivor_position: float | None = None
    survivors_rounded_down: bool = False

    @property
    def name(self) -> str:
        """The rounding as a user would declare it, such as "up:0.5:failures"."""
        name = f"{self.direction}:{self.step:.10g}"
        if self.failures_only:
            return f"{name}:{FAILURES_ONLY}"
        return f"{name}:{SPREAD}" if self.spread else name

    @property
    def offset(self) -> float:
        """How far the edges of the intervals lie before the whole numbers: 1/2 for "nearest", else 0."""
        return DIRECTIONS[self.direction] % 1.0

    def interval_of(self, steps: Floats) -> tuple[Floats, Floats]:
        """The start and the end of the interval that contains each of these times."""
        start = np.floor(steps + self.offset) - self.offset
        return np.maximum(start, 0.0), start + 1.0


class RoundedSample:
    """A sample whose failures are known only by their intervals.

    `low` and `high` bound each unit's time, and are equal for a censored unit. `in_steps` is the sample that
    is tested. `survivors_on_grid` says whether the censored times may have been rounded too, and
    `has_early_survivors` whether any such time lies before the last interval, where its position matters.
    """

    def __init__(self, recorded: Sample, rounding: Rounding) -> None:
        self.rounding, self.event = rounding, recorded.event
        steps, event = recorded.times / rounding.step, recorded.event
        on_grid = grids.on_grid(recorded, rounding.step)
        # Censored times count as rounded only if nearly all of them lie on the grid.
        self.survivors_on_grid = bool(
            recorded.censored and not rounding.failures_only and on_grid[~event].mean() >= grids.NEARLY_ALL
        )
        may_be_rounded = on_grid & (event | self.survivors_on_grid)
        steps = np.where(on_grid if rounding.failures_only else may_be_rounded, np.rint(steps), steps)

        # Find each unit's interval from a point inside it. A survivor at 0 cannot have been rounded up.
        inside = steps - DIRECTIONS[rounding.direction] + 0.5
        if rounding.survivors_rounded_down:
            inside = np.where(event, inside, steps + 0.5)
        is_rounded = may_be_rounded & (inside >= 0.0)
        low, high = rounding.interval_of(np.where(is_rounded, inside, steps))

        # Place the failures at their midpoints, and the rounded survivors within their intervals.
        times = np.where(event, (low + high) / 2, steps)
        survivors = is_rounded & ~event
        self.has_early_survivors = bool((low[survivors] < low.max()).any())
        if rounding.survivor_position is not None:
            times[survivors] = (low + rounding.survivor_position * (high - low))[survivors]
        else:
            # Survivors at a planned end of observation keep their recorded time, which is exact.
            moved = survivors if rounding.spread else survivors & ~_at_planned_end(steps, event)
            if moved.any():
                rate = recorded.events / float((low + high).sum() / 2)
                times[moved] = _survivor_midpoints(low[moved], high[moved], rate)
                if rounding.spread:
                    times[moved] -= _midpoint_bias(low[moved], times[moved] - low[moved], rate)

        self.low, self.high = np.where(event, low, times), np.where(event, high, times)
        latest = np.where(survivors, high, times)
        tested = _censor_last_interval(times, event, low, latest, survivors_exact=not self.survivors_on_grid)
        self.in_steps = Sample.ordered(*tested)

    @property
    def sample(self) -> Sample:
        """The sample that is tested, in the unit of the recorded times."""
        return Sample(self.in_steps.times * self.rounding.step, self.in_steps.event)

    @property
    def testable(self) -> bool:
        """Whether the times extend beyond the first interval, as they must to show a trend."""
        return bool(self.in_steps.times[-1] > 1.0 - self.rounding.offset)

    def failure_intervals(self) -> tuple[Floats, Floats]:
        """The starts and ends of the intervals of the tested failures.

        If units were still running in the last interval, it ends where the last of them was censored.
        """
        times, event = self.in_steps.times, self.in_steps.event
        low, high = self.rounding.interval_of(times[event])
        end = times[~event].max(initial=0.0)
        if end > low[-1]:
            high = np.minimum(high, end)
        return low, high

    @remembered
    def source(self, seed: int) -> BootstrapSource:
        """Bootstrap samples from the maximum-likelihood exponential, censored and rounded like this one."""
        sample = self.in_steps
        low, high = self.failure_intervals()
        rate = exponential_rate_mle(high - low, float(low.sum() + sample.times[~sample.event].sum()))
        # For the reverse Kaplan-Meier estimate, an interval's failures are spread evenly over it, so that
        # only some of them precede the units that are censored in it.
        first, last = np.searchsorted(low, low, "left"), np.searchsorted(low, low, "right")
        spread = sample.times.copy()
        spread[sample.event] = low + (high - low) * (np.arange(len(low)) - first + 0.5) / (last - first)
        intervals = RoundingModel(self.rounding.offset, rate)
        return BootstrapSource(Sample.ordered(spread, sample.event), seed, intervals)


def _at_planned_end(steps: Floats, event: Flags) -> Flags:
    """Which times are a planned end of observation: many survivors share them, with none a step away."""
    ends, counts = np.unique(steps[~event], return_counts=True)
    gaps = np.diff(ends, prepend=-np.inf, append=np.inf)
    return np.isin(steps, ends[(counts >= _MANY_SURVIVORS) & (np.minimum(gaps[:-1], gaps[1:]) > 1.5)])


def _survivor_midpoints(low: Floats, high: Floats, rate: float) -> Floats:
    """The midpoint of the part of each survivor's interval in which censoring took place.

    That is the whole interval, except that censoring may have begun part of the way through the first. How
    much of the first it covered is estimated by comparing its count of survivors with that of the next.
    """
    in_first = low == low[0]
    expected_if_whole = np.count_nonzero(low == high[0]) * math.exp(min(rate, 5.0))
    covered = 1.0
    if low[0] > 0.0 and expected_if_whole >= _MANY_SURVIVORS:
        covered = min(in_first.sum() / expected_if_whole, 1.0)
    return np.where(in_first, high - (high - low) * covered / 2, (low + high) / 2)


def _midpoint_bias(low: Floats, positions: Floats, rate: float) -> Floats:
    """How far the midpoint of each survivor's interval lies after the mean censored time in it.

    The bias is minus a twelfth of the slope of the log density of the censored times. That slope is estimated
    from the counts in the neighbouring intervals or, if there are too few of those, from the failure rate.
    Only survivors whose `positions` are the midpoint of a whole interval are corrected.
    """
    starts, intervals, counts = np.unique(low, return_inverse=True, return_counts=True)
    slopes = np.full(len(starts), -rate)
    if len(starts) >= 4:
        # The first and the last interval may be partial, so their counts say nothing of the slope.
        slopes = np.pad(np.gradient(np.log(counts[1:-1]), starts[1:-1]), 1, "edge")
    return np.where(positions == 0.5, np.clip(-slopes, -2.0, 2.0)[intervals] / 12, 0.0)


def _censor_last_interval(
    times: Floats, event: Flags, low: Floats, latest: Floats, *, survivors_exact: bool
) -> tuple[Floats, Flags]:
    """The times and events after censoring every unit at the start of the last interval.

    Survivors may have run through only part of that interval, and its missing failures would then look like
    a falling rate. The interval is kept in these cases:

    - It has no survivors.
    - It is the first interval, so that nothing would be left. With `survivors_exact` the second is kept too:
      its risk set is then known, and the first interval alone could show no trend.
    - It holds nearly all the failures.
    - By a binomial test, it has too many failures even if each survivor ran to its `latest` possible time.
    """
    from scipy.special import bdtrc

    start, in_last = float(low.max()), low == low.max()
    failures, late_failures = int(event.sum()), int((in_last & event).sum())
    if not (in_last & ~event).any() or start < (1.5 if survivors_exact else 0.5):
        return times, event
    longest = np.where(in_last, latest, times)
    late_exposure = (longest[in_last] - start).sum() / longest.sum()
    if late_failures and (
        failures - late_failures < 3
        or bdtrc(late_failures - 1, failures, late_exposure) < _EXCESS_FAILURES_LEVEL
    ):
        return longest, event
    return np.minimum(times, start), event & ~in_last


def exponential_rate_mle(widths: Floats, exposure: float, counts: Floats | float = 1.0) -> float:
    """The maximum-likelihood exponential rate for interval-censored failures.

    There are `counts` failures in intervals of each of the `widths`, where a width of 0 is an exact time.
    `exposure` is the total time that all the units are known to have survived.
    """
    counts = np.broadcast_to(counts, widths.shape)
    failures, total_width = float(counts.sum()), float(counts @ widths)
    if total_width <= 1e-14 * exposure:
        return failures / exposure
    from scipy.special import exprel

    def score(log_rate: float) -> float:
        return float(counts @ (1.0 / exprel(math.exp(log_rate) * widths))) - math.exp(log_rate) * exposure

    # These bracket the root, because 1/exprel(x) lies between 1 - x/2 and 1.
    lower = math.log(failures / (exposure + total_width / 2))
    upper = math.log(failures) - math.log(exposure)
    return math.exp(root_between(score, lower - 1e-9, upper + 1e-9, 1e-14))
