"""The stopping rules for a critical value and for a power."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from mcengine._util import limits
from mcengine.engine.importance.pilot import Pilots
from mcengine.engine.quantiles import SCHEDULE, Cutoff, OutsideWindowError
from mcengine.engine.sequential.choice import FEWEST_IN_TAIL, Sampler
from mcengine.engine.sequential.runs import EXACT, IMPORTANCE, Run
from mcengine.engine.sources import LawSource
from mcengine.errors import InputError, warn
from mcengine.laws.censoring import name_of
from mcengine.sums.statistic import Statistic

_EVERYTHING = (-math.inf, math.inf)
# The interval of a discrete statistic never closes if alpha is exactly one of its tail probabilities. So a
# run gives up at this many replications, or at this many times its forecast if that is more.
_GIVE_UP, _TIMES_THE_FORECAST = 10**9, 16
# A run that has gone past its forecast says so after this much work, in nanoseconds.
_WORTH_A_WARNING = 1.5e10
# A difference is clear at this many standard errors. After this many replications it is taken to be none.
_CLEARLY, _MOST_TO_BE_CLEAR = 4.0, 2_000_000


class Estimate(NamedTuple):
    """A critical value, with the way in which it was sampled and its number of replications."""

    cutoff: Cutoff
    sampling: str
    replications: int


class PowerEstimate(NamedTuple):
    """A power and its 95% limits, the samples from the alternative, and the critical value in each tail."""

    interval: tuple[float, float, float]
    samplings: list[str]
    replications: int
    undefined: int
    critical: list[Estimate]


class Goal(ABC):
    """A number that is wanted with a 95% interval of at most this `half_width`.

    After the steps of its `samplers` have been run, `review` either plans the next ones or finishes.
    """

    def __init__(self, half_width: float, pilots: Pilots) -> None:
        self.half_width, self._pilots, self._margin = half_width, pilots, SCHEDULE.margin
        self._first_forecast, self._has_warned = math.inf, False
        self.samplers: list[Sampler] = []
        self._begin()

    @property
    def waiting(self) -> list[Sampler]:
        """The samplers that have a step to run. There are none once the goal is finished."""
        return [each for each in self.samplers if each.step]

    @property
    def is_exploring(self) -> bool:
        """Whether it is too early for a forecast."""
        return any(each.is_exploring for each in self.waiting)

    def forecast(self) -> float:
        """The most replications that any of its runs is expected to need."""
        return max(
            (each.run.tally.total + each.step.replications for each in self.samplers if each.step), default=0
        )

    def review(self) -> None:
        longest = max((each.run for each in self.samplers), key=lambda run: run.tally.total)
        overrun = _TIMES_THE_FORECAST * self._first_forecast
        most = min(max(_GIVE_UP, overrun), limits.MAX_REPLICATIONS)
        try:
            self._review(must_finish=longest.tally.total >= most)
        except OutsideWindowError:
            self._margin = 4 * self._margin + 1
            self._begin()
        for sampler in self.samplers:
            sampler.stop_by(math.ceil(most))
        if not self.waiting:
            self.samplers = []
        elif self._first_forecast == math.inf and not self.is_exploring:
            self._first_forecast = self.forecast()
        elif longest.tally.total > overrun and longest.spent() > _WORTH_A_WARNING and not self._has_warned:
            self._has_warned = True
            warn(
                f"{longest.statistic.name} at n = {longest.source.n} is taking far longer than forecast, and "
                f"may go on to {most:,.0f} replications. That happens when the critical value is at the "
                "edge of an atom or a gap in the statistic's distribution, or when the pilot missed a rare "
                "part of the rejection region."
            )

    def _new_sampler(self, source: LawSource, statistic: Statistic, window: tuple[float, float]) -> Sampler:
        sampler = Sampler(source, statistic, window, self._pilots)
        sampler.start()
        self.samplers.append(sampler)
        return sampler

    def _has_seen_the_tail(self, null: Sampler, alpha: float) -> bool:
        """Whether a run under the null can give a critical value yet. If not, plan its next stage."""
        if null.run.sampling == IMPORTANCE:
            return True
        if first_replications(alpha) <= null.run.tally.total and _has_testable_samples(null.run, alpha):
            return True
        null.run.narrow(alpha, self._margin)
        null.start()
        return False

    @abstractmethod
    def _begin(self) -> None:
        """Drop any work done so far, and plan the first steps."""

    @abstractmethod
    def _review(self, *, must_finish: bool) -> None: ...


def first_replications(alpha: float) -> float:
    """The fewest plain replications from which a critical value is estimated."""
    return FEWEST_IN_TAIL / min(alpha, 1 - alpha)


def _has_testable_samples(run: Run, alpha: float) -> bool:
    """Whether clearly more than alpha of the null samples have enough failures for a value.

    If fewer do, they all reject, and the critical value is the statistic's least possible value. No
    simulation finds that, so this raises `InputError` once there is no hope.
    """
    total, undefined = run.tally.total, run.undefined()
    excess = (1 - undefined / total - alpha) / math.sqrt(alpha * (1 - alpha) / total)
    if not undefined or excess > _CLEARLY:
        return True
    if excess > -_CLEARLY and total < max(_MOST_TO_BE_CLEAR, 16 * first_replications(alpha)):
        return False
    raise InputError(
        f"At n = {run.source.n} under {name_of(run.source.scheme)}, only {1 - undefined / total:.2%} of "
        f"the null samples have enough failures for {run.statistic.name}. That is not clearly above the "
        f"level {alpha:g}. Unless it is above, every sample that can be tested would reject, and there is no "
        "critical value to find. Raise n, censor less, or lower alpha."
    )


class CutoffGoal(Goal):
    """The critical value of sign · statistic at the level alpha. It ends with a `result`."""

    result: Estimate

    def __init__(
        self, source: LawSource, statistic: Statistic, alpha: float, half_width: float, pilots: Pilots
    ) -> None:
        self._source, self._statistic, self._alpha = source, statistic, alpha
        super().__init__(half_width, pilots)

    def _begin(self) -> None:
        self.samplers = []
        self._new_sampler(self._source, self._statistic, _EVERYTHING)

    def _review(self, *, must_finish: bool) -> None:
        [null], alpha = self.samplers, self._alpha
        if not self._has_seen_the_tail(null, alpha):
            return
        cutoff = null.run.cutoff(alpha, cautious=True)
        half_width = 0.0 if cutoff.high == cutoff.low else (cutoff.high - cutoff.low) / 2
        # On a coarse lattice the value often lies at one end of its interval, so the farther end decides.
        if 0 < half_width < math.inf and null.run.atoms_between(cutoff.low, cutoff.high):
            half_width = max(cutoff.high - cutoff.value, cutoff.value - cutoff.low)
        if half_width <= self.half_width or must_finish:
            self.result = _estimate(null.run, alpha)
            return
        threshold, error = _aim_of_null(null.run, cutoff, self.half_width / half_width)
        null.run.narrow(alpha, self._margin)
        null.aim(threshold, error, alpha)


def _estimate(run: Run, alpha: float) -> Estimate:
    return Estimate(run.cutoff(alpha, cautious=False), run.sampling, run.tally.total)


def _aim_of_null(run: Run, cutoff: Cutoff, shrinkage: float) -> tuple[float, float]:
    """A threshold near the critical value, and the error there that gives its interval this `shrinkage`."""
    threshold = cutoff.value if cutoff.value < math.inf else cutoff.low
    if cutoff.high == math.inf or cutoff.low == -math.inf:
        shrinkage = 0.5
    # The interval of a discrete statistic closes altogether once it is well within one atom.
    elif atoms := run.atoms_between(cutoff.low, cutoff.high):
        shrinkage = max(shrinkage, 0.5 / max(atoms - 1, 1))
    return threshold, run.error(threshold) * shrinkage


class PowerTail(NamedTuple):
    """One tail of a test: its one-sided statistic, and its critical value if that needs no simulation."""

    statistic: Statistic
    known: Cutoff | None


class _Share(NamedTuple):
    """The part of a power's half-width that comes from one run. `cutoff` is None under the alternative."""

    sampler: Sampler
    half_width: float
    threshold: float
    cutoff: Cutoff | None


class PowerGoal(Goal):
    """The power of a test with one or two `tails`, each at the level alpha. It ends with a `result`."""

    result: PowerEstimate

    def __init__(
        self,
        sources: tuple[LawSource, LawSource],
        tails: Sequence[PowerTail],
        alpha: float,
        half_width: float,
        pilots: Pilots,
    ) -> None:
        (self._null, self._alternative), self._tails, self._alpha = sources, tails, alpha
        super().__init__(half_width, pilots)

    def _begin(self) -> None:
        self.samplers = []
        self._alternatives: list[Sampler] = []
        self._nulls = [
            tail.known or self._new_sampler(self._null, tail.statistic, _EVERYTHING) for tail in self._tails
        ]
        if not self.samplers:
            self._begin_alternatives()

    def _begin_alternatives(self) -> None:
        self._alternatives = [
            self._new_sampler(self._alternative, tail.statistic, self._window(null))
            for tail, null in zip(self._tails, self._nulls, strict=True)
        ]

    def _window(self, null: Sampler | Cutoff) -> tuple[float, float]:
        """Narrow the range in which a critical value can still end up, and return it."""
        if isinstance(null, Cutoff):
            return null.value, null.value
        null.run.narrow(self._alpha, self._margin)
        return null.run.window

    def _review(self, *, must_finish: bool) -> None:
        if not self._alternatives:
            seen = [self._has_seen_the_tail(null, self._alpha) for null in self.samplers]
            if all(seen):
                self._begin_alternatives()
            return
        cutoffs = [
            null if isinstance(null, Cutoff) else null.run.cutoff(self._alpha, cautious=True)
            for null in self._nulls
        ]
        _, low, high = self._power(cutoffs, cautious=True)
        if (high - low) / 2 <= self.half_width or must_finish:
            self._finish()
            return
        aims = self._aims(self._shares(cutoffs), 2 * self.half_width / (high - low))
        for null, alternative in zip(self._nulls, self._alternatives, strict=True):
            alternative.run.keep_only(self._window(null))
        for sampler, aim in aims.items():
            sampler.aim(*aim)

    def _power(self, cutoffs: list[Cutoff], *, cautious: bool) -> tuple[float, float, float]:
        """The power and its interval. The errors of the runs add in squares, as in `power_interval`."""
        power, below, above = 0.0, [], []
        for cutoff, alternative in zip(cutoffs, self._alternatives, strict=True):
            tail, fewest, most = map(alternative.run.tail, cutoff.thresholds())
            low, high = alternative.run.interval(cutoff.thresholds()[0], cautious=cautious)
            power += tail
            below += [tail - low, tail - fewest]
            above += [high - tail, most - tail]
        power = min(power, 1.0)
        return power, power - math.hypot(*below), power + math.hypot(*above)

    def _shares(self, cutoffs: list[Cutoff]) -> list[_Share]:
        shares = []
        for null, alternative, cutoff in zip(self._nulls, self._alternatives, cutoffs, strict=True):
            threshold, strictest, laxest = cutoff.thresholds()
            low, high = alternative.run.interval(threshold, cautious=True)
            shares.append(_Share(alternative, (high - low) / 2, threshold, None))
            if isinstance(null, Sampler):
                change = alternative.run.tail(laxest) - alternative.run.tail(strictest)
                shares.append(_Share(null, change / 2, threshold, cutoff))
        return [share for share in shares if share.half_width > 0]

    def _aims(self, shares: list[_Share], shrinkage: float) -> dict[Sampler, tuple[float, float, float]]:
        """What each run must reach so that the interval is multiplied by `shrinkage` at about the least cost.

        That is when a run's variance is in proportion to its present error times the root of its cost so far.
        Both are rough, so each run is also given part of an equal share.
        """
        allowed = shrinkage**2 * sum(share.half_width**2 for share in shares)
        while True:
            claims = [share.half_width * math.sqrt(share.sampler.run.spent()) for share in shares]
            wanted = [math.sqrt(allowed * (0.7 * each / sum(claims) + 0.3 / len(shares))) for each in claims]
            met = [share for share, own in zip(shares, wanted, strict=True) if share.half_width <= own]
            if not met or len(met) == len(shares):
                break
            allowed -= sum(share.half_width**2 for share in met)
            shares = [share for share in shares if share not in met]
        aims = {}
        for (sampler, half_width, threshold, cutoff), own in zip(shares, wanted, strict=True):
            run = sampler.run
            if cutoff:
                aims[sampler] = *_aim_of_null(run, cutoff, own / half_width), self._alpha
            else:
                aims[sampler] = threshold, run.error(threshold) * own / half_width, run.tail(threshold)
        return aims

    def _finish(self) -> None:
        critical = [
            Estimate(null, EXACT, 0) if isinstance(null, Cutoff) else _estimate(null.run, self._alpha)
            for null in self._nulls
        ]
        runs = [each.run for each in self._alternatives]
        longest = max(runs, key=lambda run: run.tally.total)
        power, low, high = self._power([each.cutoff for each in critical], cautious=False)
        interval = power, max(low, 0.0), min(high, 1.0)
        samplings = [run.sampling for run in runs]
        self.result = PowerEstimate(interval, samplings, longest.tally.total, longest.undefined(), critical)
        self._nulls, self._alternatives = [], []
