"""A run: a growing simulation of one statistic, which keeps the values near one point of its distribution."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from mcengine._util.types import Floats
from mcengine.engine.atoms import slack_below
from mcengine.engine.blocks import Source
from mcengine.engine.confidence import Z, wilson
from mcengine.engine.costs import FIRST_STAGE, modelled_screened_cost
from mcengine.engine.importance.allocation import Allocation, candidates_needed, cheapest_allocation
from mcengine.engine.importance.pilot import PILOT_SAMPLES
from mcengine.engine.importance.source import added_cost, candidate_cost
from mcengine.engine.importance.strata import Strata
from mcengine.engine.importance.tally import StratifiedTally
from mcengine.engine.quantiles import (
    Cutoff,
    OutsideWindowError,
    Ranked,
    atoms_of,
    cutoffs_of,
    least_within,
    narrowed_tally,
    window_around,
)
from mcengine.engine.sources import LawSource
from mcengine.engine.tally import Tally
from mcengine.engine.tasks import Job
from mcengine.errors import RunError
from mcengine.kernels.simd import LANES
from mcengine.kernels.strata import ABOVE, STRATA, UNDEFINED
from mcengine.sums.statistic import Statistic

# How a number was found.
EXACT, PLAIN, IMPORTANCE = "exact", "plain", "importance"
# Plain runs all stop at the same numbers of replications on their way, so that they can share samples.
_STAGES = (FIRST_STAGE, 8 * FIRST_STAGE, *(64 * FIRST_STAGE * 4**k for k in range(16)))
# About the time that Python spends on a step, and work that is not worth cutting in two, in nanoseconds.
_STEP_OVERHEAD, _SHORT_STEP = 7e5, 1e7


class Step(NamedTuple):
    """The next `job` of a run, and how many replications it is expected to need in all from now on."""

    job: Job
    replications: float


class _Tail(NamedTuple):
    """A stratified estimate of a tail probability, and its standard error.

    `weight` is that of a sample near the threshold, and `variances` holds the sample variance, in each
    stratum, of the indicator of the tail.
    """

    probability: float
    error: float
    weight: float
    variances: Floats


class Run(ABC):
    """Estimates of the upper tail of sign · `statistic` under the law of `source`, inside one window.

    A *cautious* error or interval is the one that decides when to stop. It is at least the reported one.
    """

    sampling: str
    tally: Tally

    def __init__(self, source: LawSource, statistic: Statistic) -> None:
        self.source, self.statistic = source, statistic
        self._cost_each = modelled_screened_cost(source, [statistic])
        self._atoms: Ranked | None = None
        self._has_split_atoms = False

    @property
    def window(self) -> tuple[float, float]:
        low, high = self.tally.windows[0].tolist()
        return low, high

    def add(self, parts: list[Tally]) -> None:
        """Add the tallies that make up the job of the last step."""
        for part in parts:
            self.tally.add(part)
        self._atoms = None

    def keep_only(self, window: tuple[float, float]) -> None:
        """Narrow the window to its overlap with this one."""
        self.tally = self.tally.narrowed([(max(window[0], self.window[0]), min(window[1], self.window[1]))])
        self._atoms = None

    def atoms(self) -> Ranked:
        """The distinct values in the window in decreasing order, and the amount that reaches each."""
        if self._atoms is None:
            ranked = self._ranked()
            self._atoms = atoms_of(*ranked)
            self._has_split_atoms |= len(self._atoms[0]) < len(ranked[0])
        return self._atoms

    def atoms_between(self, low: float, high: float) -> int:
        """The number of atoms from `low` to `high` if the statistic repeats values there, and otherwise 0."""
        (values, repeats), (atoms, _) = self.tally.kept(), self.atoms()
        count = int(np.count_nonzero((atoms >= low) & (atoms <= high)))
        replicates = repeats[values.searchsorted(low) : values.searchsorted(high, "right")].sum()
        return count if replicates > count else 0

    def tail(self, threshold: float) -> float:
        """The estimated probability of reaching `threshold`."""
        low, high = self.window
        if not low <= threshold <= high:
            raise OutsideWindowError
        return self._tail(threshold)

    @abstractmethod
    def _ranked(self) -> Ranked:
        """As `atoms`, but before the values that differ by rounding error are joined."""

    @abstractmethod
    def _tail(self, threshold: float) -> float: ...

    @abstractmethod
    def interval(self, threshold: float, *, cautious: bool) -> tuple[float, float]:
        """The 95% interval for `tail`."""

    @abstractmethod
    def error(self, threshold: float) -> float:
        """The cautious standard error of `tail`."""

    @abstractmethod
    def cutoff(self, alpha: float, *, cautious: bool) -> Cutoff:
        """The critical value at the level alpha."""

    @abstractmethod
    def narrow(self, alpha: float, margin: float) -> None:
        """Narrow the window to `margin` standard errors on either side of the critical value."""

    @abstractmethod
    def undefined(self) -> int:
        """How many of as many plain samples would have too few failures for a value."""

    @abstractmethod
    def spent(self) -> float:
        """The modelled cost of the run so far, in nanoseconds."""

    @abstractmethod
    def step(self, threshold: float, error: float) -> Step:
        """The next step towards this cautious standard error of `tail`."""

    def cost_of(self, step: Step) -> float:
        """The modelled cost of all the replications that `step` expects, in nanoseconds."""
        return step.replications * (self._cost_each + step.job.source.cost - self.source.cost)


class PlainRun(Run):
    """A run on the source's own samples. Its results are those of a run of as many `replications`."""

    sampling = PLAIN

    def __init__(self, source: LawSource, statistic: Statistic, window: tuple[float, float]) -> None:
        super().__init__(source, statistic)
        self.tally = Tally.empty([window])

    def _ranked(self) -> Ranked:
        return self.tally.ranked()[0]

    def _hits(self, threshold: float) -> int:
        values, repeats = self.tally.kept()
        return int(self.tally.above[0] + repeats[values.searchsorted(threshold) :].sum())

    def _tail(self, threshold: float) -> float:
        return self._hits(threshold) / self.tally.total

    def interval(self, threshold: float, *, cautious: bool) -> tuple[float, float]:
        low, high = wilson(self._hits(threshold), self.tally.total)
        if not cautious:
            return low, high
        # Near 0 or 1 the estimate lies at one end of the interval, so the longer side decides.
        longer = max((tail := self._tail(threshold)) - low, high - tail)
        return tail - longer, tail + longer

    def error(self, threshold: float) -> float:
        low, high = self.interval(threshold, cautious=True)
        return (high - low) / (2 * Z)

    def cutoff(self, alpha: float, *, cautious: bool) -> Cutoff:
        return cutoffs_of(self.tally, [self.atoms()], [alpha], split=self._has_split_atoms)[0]

    def narrow(self, alpha: float, margin: float) -> None:
        self.tally, self._atoms = narrowed_tally(self.tally, [self.atoms()], [alpha], margin), None

    def undefined(self) -> int:
        return self.tally.undefined

    def spent(self) -> float:
        return self.tally.total * self._cost_each

    def step(self, threshold: float, error: float) -> Step:
        # With so many trials, the longer side of Wilson's interval is at most Z · error.
        needed = ((tail := self._tail(threshold)) * (1 - tail) + Z * error) / error**2
        needed = max(needed, self.tally.total)
        return self._step_towards(needed + _spare(needed * self._cost_each) / self._cost_each)

    def next_stage(self) -> Step:
        return self._step_towards(self._end_of_stage())

    def _end_of_stage(self) -> int:
        return next(stage for stage in _STAGES if stage > self.tally.total)

    def _step_towards(self, replications: float) -> Step:
        done, stop = self.tally.total, min(whole_tiles(replications), self._end_of_stage())
        return Step(Job(self.source, self.statistic, self.tally.windows, done, stop), replications - done)


class StratifiedRun(Run):
    """A run by importance sampling, which estimates the tail within each stratum and weights the results.

    Each step has a source of its own, with the allocation that the earlier steps suggest. Whatever the
    allocation, the samples of a stratum have the same distribution, so the steps can be pooled.
    """

    sampling = IMPORTANCE
    tally: StratifiedTally

    def __init__(
        self, source: LawSource, statistic: Statistic, window: tuple[float, float], strata: Strata
    ) -> None:
        super().__init__(source, statistic)
        self.tally = StratifiedTally(np.array([window]), np.zeros(1, np.int64))
        self._strata, self._steps, self._spent = strata, 0, 0.0
        self._costs = candidate_cost(len(strata.coefficients)), self._cost_each + added_cost(source)
        # The expected number of samples in each stratum so far, divided by its probability.
        self._densities = np.zeros(STRATA)
        self._sizes = self._weights = np.zeros(STRATA)
        self._largest_weight = 1.0
        self._tails: dict[float, _Tail] = {}

    def first_step(self, tail: float) -> Step:
        """A short step that shows what importance sampling gains. Its untilted part sees the whole tail."""
        untilted = max(PILOT_SAMPLES, 10 / min(tail, 1 - tail))
        allocation = Allocation.accepting_all(self._strata, untilted / (untilted + PILOT_SAMPLES))
        return self._step(allocation, untilted + PILOT_SAMPLES, 1.0)

    def step(self, threshold: float, error: float) -> Step:
        variances = self._at(threshold).variances
        allocation = cheapest_allocation(self._strata, variances, self._sizes, error, self._costs)
        terms = self._weights**2 * self._sizes * variances * self._densities
        needed = candidates_needed(terms, self._densities, allocation, error)
        each = self._costs[0] + self._costs[1] * allocation.acceptance(self._strata)
        cost = needed * each + _spare(needed * each + self._spent)
        # A long way is gone in several steps, since each improves the estimate of what is needed.
        is_near = cost < max(4 * self._spent, _SHORT_STEP)
        return self._step(allocation, cost / each, 1.0 if is_near else min(0.25, 16 * self._spent / cost))

    def _step(self, allocation: Allocation, candidates: float, proportion: float) -> Step:
        self._allocation, self._acceptance = allocation, allocation.acceptance(self._strata)
        purpose = f"step {self._steps} for the sign {self.statistic.sign:+.0f}"
        source: Source = allocation.source(self.source, self._strata, purpose)
        replications = candidates * self._acceptance
        job = Job(source, self.statistic, self.tally.windows, 0, whole_tiles(replications * proportion))
        return Step(job, replications)

    def add(self, parts: list[Tally]) -> None:
        super().add(parts)
        accepted = sum(part.total for part in parts)
        candidates = accepted / self._acceptance
        self._densities = self._densities + candidates * self._allocation.densities
        self._spent += candidates * self._costs[0] + accepted * self._costs[1]
        self._largest_weight, self._tails = 1 / float(self._densities.min()), {}
        self._steps += 1
        self._sizes = self.tally.counts.sum(axis=1).astype(np.float64)
        self._check_sizes()
        # A stratum too rare to have been sampled yet is pooled with the nearest one that has been.
        sampled = np.flatnonzero(self._sizes)
        nearest = sampled[np.searchsorted((sampled[:-1] + sampled[1:]) / 2, np.arange(STRATA))]
        self._weights = np.bincount(nearest, self._strata.probabilities, STRATA) / np.maximum(self._sizes, 1)

    def _check_sizes(self) -> None:
        """Compare the number of samples in each stratum with its exact expectation."""
        expected = self._densities * self._strata.probabilities
        # The samples of a tile share their tilt, which multiplies a count's variance by up to LANES + 1.
        if (np.abs(self._sizes - expected) > 7 * np.sqrt((LANES + 1) * (expected + LANES))).any():
            raise RunError(
                f"The importance weights for {self.statistic.name} at n = {self.source.n} failed their "
                "check: the samples do not fall into the strata in the exact proportions. Give a precision "
                "in place of digits, for plain sampling."
            )

    def _ranked(self) -> Ranked:
        values, repeats = self.tally.kept()
        masses = (self._weights[self.tally.strata[0]] * repeats)[::-1]
        values, reached = values[::-1], self._above() + masses.cumsum()
        is_last = np.append(values[:-1] != values[1:], True)[: len(values)]
        return values[is_last], reached[is_last]

    def _above(self) -> float:
        return float((self._weights * self.tally.counts[:, ABOVE]).sum())

    def _at(self, threshold: float) -> _Tail:
        if threshold not in self._tails:
            hits, sizes = self.tally.reaching(threshold), self._sizes
            variances = hits * (sizes - hits) / np.maximum(sizes * (sizes - 1), 1.0)
            probability, variance = (self._weights * hits).sum(), (self._weights**2 * sizes * variances).sum()
            # As in Wilson's interval, one more sample's worth of variance is added. It matters when the
            # predictor is so good that only the strata beside the threshold vary, and they hardly do.
            edge = int(np.abs(self._strata.tails[1:-1] - probability).argmin())
            weight = float(self._weights[edge : edge + 2].max())
            error = math.sqrt(variance + weight**2)
            self._tails[threshold] = _Tail(min(float(probability), 1.0), error, weight, variances)
        return self._tails[threshold]

    def _tail(self, threshold: float) -> float:
        return self._at(threshold).probability

    def _error(self, threshold: float, *, cautious: bool) -> float:
        # A part of the tail that no sample has met adds nothing to the estimated variance. It can hardly be
        # likelier than a few times the largest weight, so a run goes on until that weight too is small.
        return max(self._at(threshold).error, self._largest_weight if cautious else 0.0)

    def error(self, threshold: float) -> float:
        return self._error(threshold, cautious=True)

    def interval(self, threshold: float, *, cautious: bool) -> tuple[float, float]:
        tail, half_width = self._tail(threshold), Z * self._error(threshold, cautious=cautious)
        return tail - half_width, tail + half_width

    def _least_within(self, probability: float) -> tuple[float, float]:
        return least_within(*self.atoms(), self._above(), min(probability, 1 - 1e-12))

    def _error_at_level(self, alpha: float, *, cautious: bool) -> float:
        """The larger error of the two tails between which alpha lies. They differ at an atom."""
        values, reached = self.atoms()
        place = int(reached.searchsorted(alpha, side="right"))
        return max(self._error(each, cautious=cautious) for each in values[max(place - 1, 0) : place + 1])

    def cutoff(self, alpha: float, *, cautious: bool) -> Cutoff:
        """The interval is that of Woodruff (1952): it inverts the interval for the tail probability."""
        value, size = self._least_within(alpha)
        half_width = Z * self._error_at_level(alpha, cautious=cautious)
        # The true quantile lies between two values, so the lower limit is taken half a sample further out.
        low, _ = self._least_within(alpha + half_width + self._at(min(value, self.window[1])).weight / 2)
        high, _ = self._least_within(alpha - half_width)
        slack = slack_below(value, self.atoms()[0]) if self._has_split_atoms else 0.0
        return Cutoff(value, low, high, size, self.undefined(), slack)

    def narrow(self, alpha: float, margin: float) -> None:
        half_width = margin * (self._error_at_level(alpha, cautious=False) + self._largest_weight)
        self.keep_only(window_around(self.atoms(), alpha, half_width, self.window))

    def undefined(self) -> int:
        return round(float((self._weights * self.tally.counts[:, UNDEFINED]).sum()) * self.tally.total)

    def spent(self) -> float:
        return self._spent


def _spare(cost: float) -> float:
    """Work to add to a run whose need is estimated at this cost, since a further step would cost more."""
    return 0.02 * cost + min(0.2 * cost, _STEP_OVERHEAD)


def whole_tiles(replications: float) -> int:
    """Round up to a whole number of tiles, and to at least one."""
    return LANES * max(math.ceil(replications / LANES), 1)
