"""A rounded sample as it is tested: each death at the middle of its interval."""

import math
from dataclasses import dataclass

import numpy as np

from mcengine._util.memo import remembered
from mcengine._util.types import Flags, Floats
from mcengine.engine.sources import BootstrapSource, Intervals
from mcengine.inference import grids
from mcengine.sums.sample import Sample

# How many steps before the recorded time its interval starts.
DIRECTIONS = {"up": 1.0, "down": 0.0, "nearest": 0.5}
# What may be declared of censored times on the grid: they are exact, or are spread over their intervals.
FAILURES_ONLY, SPREAD = "failures", "spread"
# So many survivors at one time, with none a step to either side, mark an end that was planned.
_HEAP = 5
_SURELY_MORE = 0.002


@dataclass(frozen=True)
class Rounding:
    """How times were rounded.

    The last two fields are for other readings of the censored times. `place` puts them at the start (0) or
    the end (1) of their intervals, and `survivors_down` takes them as rounded down.
    """

    direction: str
    step: float
    failures_only: bool = False
    spread: bool = False
    step_was_found: bool = False
    place: float | None = None
    survivors_down: bool = False

    @property
    def name(self) -> str:
        suffix = f":{FAILURES_ONLY}" if self.failures_only else f":{SPREAD}" if self.spread else ""
        return f"{self.direction}:{self.step:.10g}{suffix}"

    @property
    def offset(self) -> float:
        return DIRECTIONS[self.direction] % 1.0

    def interval_of(self, steps: Floats) -> tuple[Floats, Floats]:
        start = np.floor(steps + self.offset) - self.offset
        return np.maximum(start, 0.0), start + 1.0


class Rounded:
    """A sample whose deaths are known by their intervals. Times here are counted in steps.

    `low` and `high` bound each unit's time, and are equal for a censored one. `in_steps` is what is tested.
    `survivors_on_grid` says whether the censored times may have been rounded, and `has_early_survivors`
    whether any such time lies before the last interval, where its place changes the test.
    """

    def __init__(self, recorded: Sample, rounding: Rounding) -> None:
        self.rounding, self.event = rounding, recorded.event
        steps, event = recorded.times / rounding.step, recorded.event
        fits = grids.on_grid(recorded, rounding.step)
        # Censored times count as rounded only if they look it.
        look_rounded = recorded.censored and not rounding.failures_only and fits[~event].mean() >= grids.MOST
        steps = np.where(fits & (event | look_rounded | rounding.failures_only), np.rint(steps), steps)
        inside = steps - DIRECTIONS[rounding.direction] + 0.5
        if rounding.survivors_down:
            inside = np.where(event, inside, steps + 0.5)
        rounded = fits & (event | look_rounded) & (inside >= 0.0)
        low, high = rounding.interval_of(np.where(rounded, inside, steps))

        times = np.where(event, (low + high) / 2, steps)
        survivors = rounded & ~event
        self.survivors_on_grid = bool(look_rounded)
        self.has_early_survivors = bool((low[survivors] < low.max()).any())
        if rounding.place is not None:
            times[survivors] = (low + rounding.place * (high - low))[survivors]
        elif (spread := survivors if rounding.spread else survivors & ~_planned_ends(steps, event)).any():
            rate = recorded.events / float((low + high).sum() / 2)
            times[spread] = _places_of_survivors(low[spread], high[spread], rate)
            if rounding.spread:
                times[spread] -= _lead_on_the_middle(low[spread], times[spread] - low[spread], rate)
        self.low, self.high = np.where(event, low, times), np.where(event, high, times)
        latest = np.where(survivors, high, times)
        self.in_steps = Sample.ordered(*_at_a_known_end(times, event, low, latest, exact=not look_rounded))

    @property
    def sample(self) -> Sample:
        """`in_steps` in the unit of the recorded times."""
        return Sample(self.in_steps.times * self.rounding.step, self.in_steps.event)

    @property
    def testable(self) -> bool:
        """A trend needs more than one interval."""
        return bool(self.in_steps.times[-1] > 1.0 - self.rounding.offset)

    def death_intervals(self) -> tuple[Floats, Floats]:
        """Those of `in_steps`. The last ends with the test, if units were still running in it."""
        times, event = self.in_steps.times, self.in_steps.event
        low, high = self.rounding.interval_of(times[event])
        end = times[~event].max(initial=0.0)
        return low, np.minimum(high, end) if end > low[-1] else high

    @remembered
    def source(self, seed: int) -> BootstrapSource:
        sample = self.in_steps
        low, high = self.death_intervals()
        rate = fitted_rate(high - low, float(low.sum() + sample.times[~sample.event].sum()))
        # Spread out, only some of an interval's deaths come before the units that are censored in it.
        first, last = np.searchsorted(low, low, "left"), np.searchsorted(low, low, "right")
        spread = sample.times.copy()
        spread[sample.event] = low + (high - low) * (np.arange(len(low)) - first + 0.5) / (last - first)
        intervals = Intervals(self.rounding.offset, rate)
        return BootstrapSource(Sample.ordered(spread, sample.event), seed, intervals)


def _places_of_survivors(low: Floats, high: Floats, rate: float) -> Floats:
    """The middles of their intervals, but for the first: censoring may have begun part of the way through."""
    first = low == low[0]
    following = np.count_nonzero(low == high[0]) * math.exp(min(rate, 5.0))
    covered = min(first.sum() / following, 1.0) if low[0] > 0.0 and following >= _HEAP else 1.0
    return np.where(first, high - (high - low) * covered / 2, (low + high) / 2)


def _lead_on_the_middle(low: Floats, places: Floats, rate: float) -> Floats:
    """How far the mean of an interval's survivors lies before its middle, where their numbers are falling.

    The slope of their log density comes from the counts in the whole intervals on either side. Without
    those, it is the failure rate alone.
    """
    starts, intervals, counts = np.unique(low, return_inverse=True, return_counts=True)
    slopes = np.full(len(starts), -rate)
    if len(starts) >= 4:
        # The first and the last interval may be partial, so their counts say nothing of the slope.
        slopes = np.pad(np.gradient(np.log(counts[1:-1]), starts[1:-1]), 1, "edge")
    return np.where(places == 0.5, np.clip(-slopes, -2.0, 2.0)[intervals] / 12, 0.0)


def _at_a_known_end(
    times: Floats, event: Flags, low: Floats, latest: Floats, *, exact: bool
) -> tuple[Floats, Flags]:
    """Stop the test where its last interval starts, since survivors may have run through only part of it.

    The interval stays if it has far too many deaths even for the `latest` that they can have run, or holds
    nearly all the deaths. With `exact` censored times, it also stays if it is one of only two.
    """
    from scipy.special import bdtrc

    start, last = float(low.max()), low == low.max()
    deaths, dropped = int(event.sum()), int((last & event).sum())
    if not (last & ~event).any() or start < (1.5 if exact else 0.5):
        return times, event
    longest = np.where(last, latest, times)
    share = (longest[last] - start).sum() / longest.sum()
    if dropped and (deaths - dropped < 3 or bdtrc(dropped - 1, deaths, share) < _SURELY_MORE):
        return longest, event
    return np.minimum(times, start), event & ~last


def _planned_ends(steps: Floats, event: Flags) -> Flags:
    ends, counts = np.unique(steps[~event], return_counts=True)
    gaps = np.diff(ends, prepend=-np.inf, append=np.inf)
    return np.isin(steps, ends[(counts >= _HEAP) & (np.minimum(gaps[:-1], gaps[1:]) > 1.5)])


def fitted_rate(widths: Floats, survived: float, counts: Floats | float = 1.0) -> float:
    """The likeliest exponential rate, for deaths in intervals of these widths, `counts` of them in each.

    `survived` is all the time that is known to have passed without a death. A width of 0 is an exact time.
    """
    from scipy.optimize import brentq
    from scipy.special import exprel

    counts = np.broadcast_to(counts, widths.shape)
    deaths, slack = float(counts.sum()), float(counts @ widths)
    if slack <= 1e-14 * survived:
        return deaths / survived

    def score(log_rate: float) -> float:
        return float(counts @ (1.0 / exprel(math.exp(log_rate) * widths))) - math.exp(log_rate) * survived

    # 1/exprel(x) lies between 1 - x/2 and 1.
    least, most = math.log(deaths / (survived + slack / 2)), math.log(deaths) - math.log(survived)
    return math.exp(brentq(score, least - 1e-9, most + 1e-9, xtol=1e-14))
