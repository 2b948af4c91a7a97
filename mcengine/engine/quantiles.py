"""Exact order statistics of a long run, without keeping the run.

The run goes in stages. The first keeps every value. After each, a window round every wanted quantile is
narrowed to where that quantile can still end up, and only values inside are kept. If one ends up outside
after all, the run is replayed with wider windows, so the result never depends on them.
"""

import bisect
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.engine.atoms import atom_starts, slack_below
from mcengine.engine.blocks import Source
from mcengine.engine.costs import FIRST_STAGE
from mcengine.engine.driver import Engine
from mcengine.engine.tally import Tally
from mcengine.engine.tasks import Job
from mcengine.sums.statistic import Statistic

# A window's distinct values, falling, and how many of the run are at least each.
Ranked = tuple[Floats, Integers]


@dataclass(frozen=True)
class Schedule:
    """The length of the first stage, the growth of the run, and half a window's width in standard errors."""

    first: int
    growth: int
    margin: float


SCHEDULE = Schedule(FIRST_STAGE, 8, 5.0)
# A checkpoint serves only its own stage and windows, so a run that 1.0.0 began goes on as it did there.
_RELEASED_SCHEDULE = Schedule(10_000, 16, 7.0)


@dataclass(frozen=True, eq=False)
class Search:
    """The cutoffs of sign · statistic on the first `replications` samples of a source."""

    source: Source
    statistic: Statistic
    alphas: Sequence[float]
    replications: int


@dataclass(frozen=True)
class Cutoff:
    """The least simulated value that at most a share alpha of the run reaches, and its 95% interval.

    It is infinite if even the greatest value is reached too often. `size` is the share that reaches it.
    If rounding errors split the statistic's atoms, a value within `slack` below the cutoff reaches it too.
    """

    value: float
    low: float
    high: float
    size: float
    undefined: int
    slack: float = 0.0

    def thresholds(self) -> list[float]:
        """What a new value must be at least, to reach the cutoff and the top and bottom of its interval."""
        return [each - self.slack for each in (self.value, self.high, self.low)]


def find_cutoffs(engine: Engine, searches: Sequence[Search]) -> dict[Search, list[Cutoff]]:
    found: dict[Search, list[Cutoff]] = {}
    so_far = {search: _fresh(search) for search in searches}
    begun = engine.checkpoints.hold([_next_job(*each, _RELEASED_SCHEDULE) for each in so_far.items()])
    schedules = {
        search: _RELEASED_SCHEDULE if was_begun else SCHEDULE
        for search, was_begun in zip(searches, begun, strict=True)
    }
    have_split_atoms: set[Search] = set()
    while so_far:
        jobs = {_next_job(search, tally, schedules[search]): search for search, tally in so_far.items()}
        for job, part in engine.tallies(list(jobs)):
            search = jobs[job]
            tally = so_far.pop(search)
            tally.add(part)
            ranked = tally.ranked()
            atoms = [_atoms(*window) for window in ranked]
            if sum(len(values) for values, _ in atoms) < sum(len(values) for values, _ in ranked):
                have_split_atoms.add(search)
            if tally.total < search.replications:
                so_far[search] = _narrowed(tally, atoms, search.alphas, schedules[search].margin)
                continue
            try:
                found[search] = _cutoffs(tally, atoms, search.alphas, split=search in have_split_atoms)
            except _MissedError:
                schedules[search] = replace(schedules[search], margin=4 * schedules[search].margin + 1)
                so_far[search] = _fresh(search)
    return found


def allowed_rejections(alpha: float, replications: int) -> int:
    """floor(alpha · replications), for the alpha that was meant: 0.29 · 100 is 28.999… in floats."""
    return math.floor(alpha * replications * (1 + 1e-14))


class _MissedError(Exception):
    """A wanted value lies outside its window."""


def _fresh(search: Search) -> Tally:
    return Tally.empty([(-math.inf, math.inf)] * len(search.alphas))


def _next_job(search: Search, tally: Tally, schedule: Schedule) -> Job:
    stop = min(max(schedule.first, tally.total * schedule.growth), search.replications)
    return Job(search.source, search.statistic, tally.windows, tally.total, stop)


def _atoms(values: Floats, reached: Integers) -> Ranked:
    """A window's falling values and their ranks, with only the least member of each atom kept."""
    least = len(values) - 1 - atom_starts(values[::-1])[::-1]
    return values[least], reached[least]


def _narrowed(tally: Tally, atoms: list[Ranked], alphas: Sequence[float], margin: float) -> Tally:
    windows = []
    for alpha, (low, high), (values, reached) in zip(alphas, tally.windows, atoms, strict=True):
        middle = alpha * tally.total
        reach = margin * (math.sqrt(middle * (1 - alpha)) + 3)
        top = np.searchsorted(reached, middle - reach, side="right") - 1
        bottom = np.searchsorted(reached, middle + reach)
        windows.append((values[bottom] if bottom < len(values) else low, values[top] if top >= 0 else high))
    return tally.narrowed(windows)


def _cutoffs(tally: Tally, atoms: list[Ranked], alphas: Sequence[float], *, split: bool) -> list[Cutoff]:
    cutoffs = []
    for alpha, above, (values, reached) in zip(alphas, tally.above, atoms, strict=True):
        fewest, most = _binomial_range(tally.total, alpha)
        ranks = (allowed_rejections(alpha, tally.total), min(most + 1, tally.total), fewest)
        (value, count), (low, _), (high, _) = (_least_within(values, reached, above, k) for k in ranks)
        slack = slack_below(value, values) if split else 0.0
        cutoffs.append(Cutoff(value, low, high, count / tally.total, tally.undefined, slack))
    return cutoffs


def _least_within(values: Floats, reached: Integers, above: int, allowed: int) -> tuple[float, int]:
    """The least value that no more than `allowed` reach, and how many do."""
    place = int(np.searchsorted(reached, allowed, side="right")) - 1
    if not len(values) or reached[-1] < allowed or (place < 0 and above):
        raise _MissedError
    return (float(values[place]), int(reached[place])) if place >= 0 else (math.inf, 0)


@functools.lru_cache(maxsize=256)
def _binomial_range(trials: int, chance: float) -> tuple[int, int]:
    """The 2.5% and 97.5% points of the number of values past the true quantile, whatever their law."""
    from scipy.special import betainc

    def cdf(k: int) -> float:
        return float(betainc(trials - k, k + 1, 1 - chance))

    return bisect.bisect_left(range(trials), 0.025, key=cdf), bisect.bisect_left(
        range(trials), 0.975, key=cdf
    )
