"""Simulated critical values: exact order statistics of a long run, found without storing the run.

The run goes in stages. The first stage keeps every value. After each stage, a window around every wanted
quantile is narrowed to the range in which that quantile can still end up, and only the values inside are
kept. If a quantile ends up outside its window after all, the run is repeated with wider windows. So the
result never depends on the windows.
"""

import bisect
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcengine._util.types import Floats
from mcengine.engine.atoms import are_well_apart, atom_starts, slack_below
from mcengine.engine.blocks import Source
from mcengine.engine.costs import FIRST_STAGE
from mcengine.engine.driver import Engine
from mcengine.engine.tally import Tally
from mcengine.engine.tasks import Job
from mcengine.sums.statistic import Statistic

# A window's distinct values in decreasing order, and for each the number of replicates that reach it. Under
# importance sampling it has their total weight in place of their number.
Ranked = tuple[Floats, NDArray[Any]]


@dataclass(frozen=True)
class Schedule:
    """How a run is cut into stages.

    The first stage has `first` replications, and each stage multiplies the total by `growth`. `margin` is
    half the width of a window, in standard errors.
    """

    first: int
    growth: int
    margin: float


SCHEDULE = Schedule(FIRST_STAGE, 8, 5.0)
# A checkpoint fits only its own stage and windows, so a run that 1.0.0 began keeps that release's stages.
_RELEASED_SCHEDULE = Schedule(10_000, 16, 7.0)


@dataclass(frozen=True, eq=False)
class QuantileSearch:
    """A request for the upper `alphas` quantiles of sign · statistic, from `replications` samples."""

    source: Source
    statistic: Statistic
    alphas: Sequence[float]
    replications: int


@dataclass(frozen=True)
class Cutoff:
    """A simulated critical value of sign · statistic, with its distribution-free 95% interval.

    `value` is the smallest simulated value that at most a proportion alpha of the run reaches or exceeds. It
    is infinite if even the largest value occurs too often. `size` is the proportion that does reach it, and
    `undefined` counts the samples with too few failures. If rounding errors split the atoms of a discrete
    statistic, a value within `slack` below the cutoff counts as reaching it.
    """

    value: float
    low: float
    high: float
    size: float
    undefined: int
    slack: float = 0.0

    def thresholds(self) -> list[float]:
        """The values that a statistic must reach to reject at `value`, at `high` and at `low`."""
        return [each - self.slack for each in (self.value, self.high, self.low)]


def find_cutoffs(engine: Engine, searches: Sequence[QuantileSearch]) -> dict[QuantileSearch, list[Cutoff]]:
    """Run all the searches together, stage by stage, and return each one's cutoff for every alpha."""
    found: dict[QuantileSearch, list[Cutoff]] = {}
    so_far = {search: _empty_tally(search) for search in searches}
    begun = engine.checkpoints.hold([_next_job(*each, _RELEASED_SCHEDULE) for each in so_far.items()])
    schedules = {
        search: _RELEASED_SCHEDULE if was_begun else SCHEDULE
        for search, was_begun in zip(searches, begun, strict=True)
    }
    have_split_atoms: set[QuantileSearch] = set()
    while so_far:
        jobs = {_next_job(search, tally, schedules[search]): search for search, tally in so_far.items()}
        for job, part in engine.tallies(list(jobs)):
            search = jobs[job]
            tally = so_far.pop(search)
            tally.add(part)
            ranked = tally.ranked()
            atoms = [atoms_of(*window) for window in ranked]
            if sum(len(values) for values, _ in atoms) < sum(len(values) for values, _ in ranked):
                have_split_atoms.add(search)
            if tally.total < search.replications:
                so_far[search] = narrowed_tally(tally, atoms, search.alphas, schedules[search].margin)
                continue
            try:
                found[search] = cutoffs_of(tally, atoms, search.alphas, split=search in have_split_atoms)
            except OutsideWindowError:
                schedules[search] = replace(schedules[search], margin=4 * schedules[search].margin + 1)
                so_far[search] = _empty_tally(search)
    return found


def allowed_rejections(alpha: float, replications: int) -> int:
    """floor(alpha · replications), for the alpha that was meant: 0.29 · 100 is 28.999… in floats."""
    return math.floor(alpha * replications * (1 + 1e-14))


class OutsideWindowError(Exception):
    """A wanted value lies outside its window."""


def _empty_tally(search: QuantileSearch) -> Tally:
    return Tally.empty([(-math.inf, math.inf)] * len(search.alphas))


def _next_job(search: QuantileSearch, tally: Tally, schedule: Schedule) -> Job:
    stop = min(max(schedule.first, tally.total * schedule.growth), search.replications)
    return Job(search.source, search.statistic, tally.windows, tally.total, stop)


def atoms_of(values: Floats, reached: NDArray[Any]) -> Ranked:
    """A window's decreasing values and their ranks, keeping only the smallest member of each atom."""
    if are_well_apart(values[::-1]):
        return values, reached
    least = len(values) - 1 - atom_starts(values[::-1])[::-1]
    return values[least], reached[least]


def narrowed_tally(tally: Tally, atoms: list[Ranked], alphas: Sequence[float], margin: float) -> Tally:
    """The tally with each window narrowed to `margin` standard errors on either side of its quantile."""
    windows = []
    for alpha, window, ranked in zip(alphas, tally.windows.tolist(), atoms, strict=True):
        middle = alpha * tally.total
        windows.append(window_around(ranked, middle, margin * (math.sqrt(middle * (1 - alpha)) + 3), window))
    return tally.narrowed(windows)


def window_around(
    ranked: Ranked, middle: float, half_width: float, window: Sequence[float]
) -> tuple[float, float]:
    """The part of `window` whose values are reached by `middle` ± `half_width` of the run."""
    values, reached = ranked
    top = np.searchsorted(reached, middle - half_width, side="right") - 1
    bottom = np.searchsorted(reached, middle + half_width)
    return values[bottom] if bottom < len(values) else window[0], values[top] if top >= 0 else window[1]


def cutoffs_of(tally: Tally, atoms: list[Ranked], alphas: Sequence[float], *, split: bool) -> list[Cutoff]:
    """The critical value in each window. `split` says whether rounding has been seen to split an atom."""
    cutoffs = []
    for alpha, above, (values, reached) in zip(alphas, tally.above, atoms, strict=True):
        fewest, most = _binomial_range(tally.total, alpha)
        ranks = (allowed_rejections(alpha, tally.total), min(most + 1, tally.total), fewest)
        (value, count), (low, _), (high, _) = (least_within(values, reached, above, k) for k in ranks)
        slack = slack_below(value, values) if split else 0.0
        cutoffs.append(Cutoff(value, low, high, count / tally.total, tally.undefined, slack))
    return cutoffs


def least_within(values: Floats, reached: NDArray[Any], above: float, allowed: float) -> tuple[float, float]:
    """The smallest value that at most `allowed` replicates reach, and the number that do reach it."""
    place = int(np.searchsorted(reached, allowed, side="right")) - 1
    if not len(values) or reached[-1] < allowed or (place < 0 and above):
        raise OutsideWindowError
    return (float(values[place]), float(reached[place])) if place >= 0 else (math.inf, 0)


@functools.lru_cache(maxsize=256)
def _binomial_range(trials: int, chance: float) -> tuple[int, int]:
    """The 2.5% and 97.5% points of the binomial number of replicates beyond the true quantile.

    The probabilities are summed here if possible, since importing SciPy's would slow down a short run.
    """
    if 0.0 < chance < 1.0:
        # The probabilities within 12 standard deviations, and 40 counts, of the mean hold all but 1e-25.
        mean = trials * chance
        reach = 12 * math.sqrt(mean * (1 - chance)) + 40
        first = max(int(mean - reach), 0)
        counts = np.arange(first, min(int(mean + reach), trials))
        logs = np.append(0.0, np.log((trials - counts) / (counts + 1) * (chance / (1 - chance))).cumsum())
        sums = np.exp(logs - logs.max()).cumsum()
        excess = sums / sums[-1] - np.array([[0.025], [0.975]])
        if np.abs(excess).min() > 1e-8:  # Otherwise rounding might decide.
            fewest, most = first + (excess < 0.0).sum(axis=1)
            return int(fewest), int(most)
    from scipy.special import betainc

    def cdf(k: int) -> float:
        return float(betainc(trials - k, k + 1, 1 - chance))

    return bisect.bisect_left(range(trials), 0.025, key=cdf), bisect.bisect_left(
        range(trials), 0.975, key=cdf
    )
