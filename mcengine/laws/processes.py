"""Lifetimes that come from a point process: shock models, and the excess life of a renewal process."""

from collections.abc import Sequence

import numpy as np

from mcengine._util.specs import Parameter, written
from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.laws.base import Law
from mcengine.laws.constructed import Constructed, draw_cost, format_list, single_law
from mcengine.laws.discrete import MAX_COUNT, Discrete
from mcengine.laws.profile import Profile, convolve, log_convolution_tail, mix
from mcengine.laws.systems import Standby


def shock_model(fatal: Discrete, rate: float | str | None = None, gaps: Sequence[Law] | None = None) -> Law:
    """Return the law of the time of shock number `fatal`, for Poisson shocks or for shocks with `gaps`."""
    if gaps is None:
        return PoissonShocks(fatal, 1.0 if rate is None else rate)
    if rate is not None:
        raise InputError("shocks: give a rate or gaps, not both.")
    return GapShocks(fatal, gaps)


class PoissonShocks(Constructed):
    """The Poisson shock model of Esary, Marshall and Proschan (1973); (4.1) in the NBUC(2) paper.

    The survival function is Σ P(N > k) e^(−λx) (λx)^k / k!, where N is the number of the `fatal` shock and λ
    is the `rate`.
    """

    word = "shocks"

    def __init__(self, fatal: Discrete, rate: float | str) -> None:
        self.fatal, self.rate = fatal, Parameter("rate", None, 1e-12, 1e12).read(rate, self.word)
        arguments = [fatal.name]
        if self.rate != 1.0:
            arguments.append(f"rate={written(self.rate)}")
        super().__init__([], arguments, 40.0)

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
            # The geometric tail sums to a tail probability of a thinned Poisson process.
            start = np.log(survival[-1]) - (survival.size - 1) * np.log(then)
            result = np.logaddexp(
                result, start - mean * (1 - then) + _log_poisson_tail(survival.size, then * mean)
            )
        return np.minimum(result, 0.0)

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        return generator.standard_gamma(self.fatal.sample(size, generator)) / self.rate


def _log_poisson_tail(count: int, mean: Floats) -> Floats:
    """Return log P(K >= count) for a Poisson variable K with this `mean`, without underflow."""
    from scipy import special

    capped_mean = np.minimum(mean, count)
    series = special.xlogy(count, capped_mean) - capped_mean - special.gammaln(count + 1)
    series += np.log(special.hyp1f1(1.0, count + 1.0, capped_mean))
    return np.where(mean < count, series, np.log(special.gammainc(count, mean)))


class GapShocks(Standby):
    """A shock model with independent gaps between shocks. The last law applies to all later gaps."""

    word = "shocks"

    is_smooth = False

    def __init__(self, fatal: Discrete, gaps: Sequence[Law]) -> None:
        if not 1 <= len(gaps) <= fatal.survival.size:
            raise InputError(
                f"shocks: give from 1 to {fatal.survival.size} laws for the gaps, not {len(gaps)}: "
                "no more than there are survival probabilities."
            )
        names = gaps[0].name if len(gaps) == 1 else format_list(gap.name for gap in gaps)
        self._assemble(gaps, fatal, [fatal.name, f"gaps={names}"])


class Excess(Constructed):
    """The excess life (forward recurrence time) of a renewal process: the wait from `at` to a renewal."""

    word = "excess"

    def __init__(self, parts: Sequence[Law], at: float | str) -> None:
        law = single_law(self.word, parts)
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
        # `last` is the time of renewal number `count`, and `any_of` is that of a renewal picked at random
        # from the first `count`. The renewal function is then `count` times the distribution function of
        # `any_of`. The count is doubled until that many renewals by time `at` are all but impossible.
        count = 1
        last = any_of = Profile(unit.log_survival, unit.depth, upto=self.at)
        while last.log_survival(at)[0] < -1e-10:
            count *= 2
            any_of = mix(any_of, convolve(any_of, last), 0.0)
            last = convolve(last, last)
        convolution_tail = log_convolution_tail(unit, any_of)

        def unscaled(x: Floats) -> Floats:
            renewed = np.log(count) + convolution_tail(at + x, np.full_like(x, self.at))
            return np.logaddexp(unit.log_survival(at + x), renewed)

        total = unscaled(np.zeros(1))
        return Profile(lambda x: unscaled(x) - total, unit.depth)
