"""Lifetimes that come from a point process: shock models, and a renewal process's excess life."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mcengine._util.specs import Parameter, written
from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.laws.base import Law
from mcengine.laws.constructed import Constructed, bracketed, draw_cost, only
from mcengine.laws.discrete import MAX_COUNT, Discrete
from mcengine.laws.profile import Profile, add, log_outlasting, mix
from mcengine.laws.systems import Standby


def shock_model(fatal: Discrete, rate: Any = None, gaps: Sequence[Law] | None = None) -> Law:
    if gaps is None:
        return PoissonShocks(fatal, 1.0 if rate is None else rate)
    if rate is not None:
        raise InputError("shocks: give a rate or gaps, not both.")
    return GapShocks(fatal, gaps)


class PoissonShocks(Constructed):
    """Equation (4.1) of the NBUC(2) paper."""

    word = "shocks"

    def __init__(self, fatal: Discrete, rate: Any) -> None:
        self.fatal, self.rate = fatal, Parameter("rate", None, 1e-12, 1e12).read(rate, self.word)
        super().__init__([], [fatal.name] + [f"rate={written(self.rate)}"] * (self.rate != 1.0), 40.0)

    @property
    def limiting_hazard(self) -> float:
        return self.rate * (1.0 - self.fatal.then)

    @np.errstate(divide="ignore")
    def log_survival(self, x: Floats) -> Floats:
        from scipy import special

        mean, survival, then = np.minimum(self.rate * x, 1e300), self.fatal.survival, self.fatal.then
        result = -mean
        for k in range(1, survival.size):
            term = np.log(survival[k]) + k * np.log(mean) - mean - special.gammaln(k + 1)
            result = np.logaddexp(result, term)
        if then:
            # The geometric tail sums to the chance of that many events in a thinned process.
            start = np.log(survival[-1]) - (survival.size - 1) * np.log(then)
            result = np.logaddexp(result, start - mean * (1 - then) + _log_reach(survival.size, then * mean))
        return np.minimum(result, 0.0)

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        return generator.standard_gamma(self.fatal.sample(size, generator)) / self.rate


def _log_reach(count: int, mean: Floats) -> Floats:
    """log P(a Poisson variable is at least `count`), without underflow."""
    from scipy import special

    few = np.minimum(mean, count)
    series = special.xlogy(count, few) - few - special.gammaln(count + 1)
    series += np.log(special.hyp1f1(1.0, count + 1.0, few))
    return np.where(mean < count, series, np.log(special.gammainc(count, mean)))


class GapShocks(Standby):
    """Shocks with independent gaps, whose last law serves for all later gaps."""

    word = "shocks"

    is_smooth = False

    def __init__(self, fatal: Discrete, gaps: Sequence[Law]) -> None:
        if not 1 <= len(gaps) <= fatal.survival.size:
            raise InputError(
                f"shocks: give from 1 to {fatal.survival.size} laws for the gaps, not {len(gaps)}: "
                "no more than there are survival probabilities."
            )
        names = gaps[0].name if len(gaps) == 1 else bracketed(gap.name for gap in gaps)
        self._assemble(gaps, fatal, [fatal.name, f"gaps={names}"])


class Excess(Constructed):
    """The wait from time `at` to the next renewal."""

    word = "excess"

    def __init__(self, parts: Sequence[Law], at: Any) -> None:
        law = only(self.word, parts)
        self.at = Parameter("at", None, 0.0, 1e12).read(at, self.word)
        # The mean number of draws is within a factor of two of at / E min(X, at). It sets only the cost.
        step = np.minimum(law.sample(256, np.random.Generator(np.random.SFC64(0))), self.at).mean()
        if self.at > MAX_COUNT * step:
            raise InputError(
                f"excess: {law.name} renews more than {MAX_COUNT} times by {written(self.at)}. "
                "Choose an earlier time."
            )
        draws = 1.0 + (self.at / step if self.at else 0.0)
        super().__init__(parts, [law.name, f"at={written(self.at)}"], draws * draw_cost(law))

    @property
    def limiting_hazard(self) -> float | None:
        return self._limit(min)

    def log_survival(self, x: Floats) -> Floats:
        return self.profile.log_survival(x)

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        clock = self.parts[0].sample(size, generator)
        early = np.flatnonzero(clock < self.at)
        while early.size:
            clock[early] += self.parts[0].sample(early.size, generator)
            early = early[clock[early] < self.at]
        return clock - self.at

    def _fit(self, parts: list[Profile]) -> Profile:
        unit, at = parts[0], np.array([self.at])
        if self.at < unit.start:
            return Profile(lambda x: unit.log_survival(at + x), unit.depth)
        # `last` is the time of renewal number `count`, and `any_of` that of one picked from all so far,
        # so that the renewal function is `count` times its distribution function.
        count = 1
        last = any_of = Profile(unit.log_survival, unit.depth, upto=self.at)
        while last.log_survival(at)[0] < -1e-10:
            count, any_of, last = 2 * count, mix(any_of, add(any_of, last), 0.0), add(last, last)
        outlasting = log_outlasting(unit, any_of)

        def unscaled(x: Floats) -> Floats:
            renewed = np.log(count) + outlasting(at + x, np.full_like(x, self.at))
            return np.logaddexp(unit.log_survival(at + x), renewed)

        total = unscaled(np.zeros(1))
        return Profile(lambda x: unscaled(x) - total, unit.depth)
