"""The lifetimes of systems of independent units: in cold standby, in parallel and in series."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import ClassVar

import numpy as np
from numpy.polynomial.polynomial import polyval

from mcengine._util.specs import Parameter
from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.laws.base import Law
from mcengine.laws.constructed import MAX_PARTS, Constructed, draw_cost
from mcengine.laws.discrete import MAX_COUNT, Discrete
from mcengine.laws.profile import Profile, convolution_power, convolve, mix


class System(Constructed):
    """A system of `count` independent units, where the count is fixed or random.

    The units have the laws of `parts` in turn, and the last law applies to all further units.
    """

    # The operation that gives the system's lifetime from those of its units.
    combine: ClassVar[np.ufunc]

    def __init__(self, parts: Sequence[Law], count: Discrete | float | str | None = None) -> None:
        is_valid = len(parts) >= 2 if count is None else len(parts) == 1
        if not is_valid:
            raise InputError(
                f"{self.word} takes two laws or more, as in {self.word}(gamma:2, weibull:2), "
                f"or one law and a count, as in {self.word}(gamma:2, count=3)."
            )
        arguments = [part.name for part in parts]
        if not isinstance(count, Discrete):
            whole = Parameter("count", None, 1, MAX_COUNT, whole=True)
            count = Discrete.fixed(int(whole.read(len(parts) if count is None else count, self.word)))
        if len(parts) == 1:
            arguments.append(f"count={count.name}")
        self._assemble(parts, count, arguments)

    def _assemble(self, parts: Sequence[Law], count: Discrete, arguments: Sequence[str]) -> None:
        """Finish initialising the system, once its arguments have been checked."""
        self.count = count
        costs = [draw_cost(part) for part in parts]
        super().__init__(parts, arguments, count.mean * sum(costs) / len(costs))

    def _unit(self, number: int) -> Law:
        """Return the law of the unit with this number, counting from 0."""
        return self.parts[min(number, len(self.parts) - 1)]

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        result, min_count = self.parts[0].sample(size, generator), self.count.least
        for number in range(1, min_count):
            result = self.combine(result, self._unit(number).sample(size, generator))
        if self.count.mean > min_count:
            counts, places = self.count.sample(size, generator), np.arange(size)
            for number in range(min_count, counts.max(initial=0)):
                places = places[counts[places] > number]
                units = self._unit(number).sample(places.size, generator)
                result[places] = self.combine(result[places], units)
        return result


class Parallel(System):
    """A parallel system, whose lifetime is the maximum of those of its units."""

    word = "parallel"
    combine = np.maximum

    @property
    def limiting_hazard(self) -> float | None:
        return self._limit(min)

    @np.errstate(divide="ignore")
    def log_survival(self, x: Floats) -> Floats:
        result = self.parts[0].log_survival(x)
        for part in self.parts[1:]:
            result = np.minimum(np.logaddexp(result, np.log(-np.expm1(result)) + part.log_survival(x)), 0.0)
        if len(self.parts) > 1:
            return result
        # 1 − E F^N = (1 − F) Σ P(N > k) F^k, which has no cancellation in the tail.
        failed, survival, then = -np.expm1(result), self.count.survival, self.count.then
        rest = survival[-1] * then * failed**survival.size / (1.0 - then * failed)
        return np.minimum(result + np.log(polyval(failed, survival) + rest), 0.0)


class Series(System):
    """A series system, whose lifetime is the minimum of those of its units."""

    word = "series"
    combine = np.minimum

    @property
    def limiting_hazard(self) -> float | None:
        return self._limit(lambda limits: sum(limits) if len(limits) > 1 else limits[0] * self.count.least)

    def log_survival(self, x: Floats) -> Floats:
        logs = np.sum([part.log_survival(x) for part in self.parts], axis=0)
        if len(self.parts) > 1:
            return logs
        alive, least, then = np.exp(logs), self.count.least, self.count.then
        masses = self.count.masses[least - 1 :]
        rest = masses[-1] * then * alive**masses.size / (1.0 - then * alive)
        return np.minimum(least * logs + np.log(polyval(alive, masses) + rest), 0.0)


class Standby(System):
    """A cold standby system, whose lifetime is the sum of those of its units."""

    word = "standby"
    combine = np.add

    @property
    def limiting_hazard(self) -> float | None:
        # An unbounded count thickens any tail that is not already heavy, by an amount with no formula.
        return None if self.count.then and self._limit(min) != 0.0 else self._limit(min)

    def log_survival(self, x: Floats) -> Floats:
        return self.profile.log_survival(x)

    def _fit(self, parts: list[Profile]) -> Profile:
        survival, min_count = self.count.survival, self.count.least
        if survival.size - min_count > MAX_PARTS:
            raise InputError(
                f"{self.name}: the survival function of a sum is computed for at most {MAX_PARTS} "
                "probabilities below 1. Give fewer, and `then` for the rest."
            )
        units = parts + parts[-1:] * (survival.size - len(parts))
        # Work back from the last unit. `remaining` is the system's remaining life when a unit starts.
        remaining = _geometric_sum(units[-1], self.count.then)
        for number in range(survival.size - 2, min_count - 2, -1):
            stops_here = survival[number] - survival[number + 1]
            longer = convolve(units[number], remaining)
            if stops_here:
                remaining = mix(units[number], longer, math.log(survival[number + 1] / stops_here))
            else:
                remaining = longer
        if len(parts) > 1 or min_count == 1:
            return reduce(convolve, units[: min_count - 1], remaining)
        if remaining is parts[0]:
            return convolution_power(remaining, min_count)
        return convolve(convolution_power(parts[0], min_count - 1), remaining)


def _geometric_sum(unit: Profile, then: float) -> Profile:
    """Return the profile of the sum of N independent units, where P(N > k) = then^k.

    The binary digits of N − 1 are independent, so each digit adds a block of 2^j units with its own odds.
    """
    total, block, log_odds = unit, unit, math.log(then) if then else -math.inf
    while log_odds > -unit.depth:
        total = mix(total, convolve(total, block), log_odds)
        log_odds *= 2
        block = convolve(block, block) if log_odds > -unit.depth else block
    return total
