"""The distribution of a count N >= 1, such as the number of units in a system or of shocks to failure."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mcengine._util.specs import Parameter, written
from mcengine._util.types import Floats, Integers
from mcengine.errors import InputError
from mcengine.laws.base import ScipyDistribution
from mcengine.laws.scipy_names import as_frozen, name_of_frozen

MAX_COUNT = 1000
_PROBABILITY = Parameter("each survival probability", None, 0.0, 1.0)
_THEN = Parameter("then", None, 0.0, 0.999)


class Discrete:
    """A distribution on 1, 2, …, given by its survival probabilities and a geometric tail.

    `survival[k]` is P(N > k). Beyond the last one listed, each probability is `then` times the one before.
    """

    def __init__(self, survival: Sequence[float | str], then: float | str = 0.0) -> None:
        if len(survival) > MAX_COUNT:
            raise InputError(f"discrete: give at most {MAX_COUNT} probabilities, and `then` for the rest.")
        values = np.array([_PROBABILITY.read(value, "discrete") for value in survival])
        if not values.size or values[0] != 1.0:
            raise InputError(
                "discrete: the survival probabilities P(N > 0), P(N > 1), … must start with 1, "
                "as in discrete(1, 0.8, 0.3)."
            )
        if (rises := np.flatnonzero(np.diff(values) > 0.0)).size:
            earlier, later = map(written, values[rises[0] : rises[0] + 2])
            raise InputError(f"discrete: survival probabilities cannot rise, but {later} follows {earlier}.")
        then = _THEN.read(then, "discrete")
        self.then = then if values[-1] else 0.0
        self.survival = values[values > 0.0]
        words = [written(probability) for probability in self.survival]
        if self.then:
            words.append(f"then={written(self.then)}")
        self.name = f"discrete({', '.join(words)})"

    @classmethod
    def fixed(cls, count: int) -> "Discrete":
        """Return the law of a count that always equals `count`."""
        law = cls([1.0] * count)
        law.name = str(count)
        return law

    @classmethod
    @np.errstate(all="ignore")
    def from_scipy(cls, item: Any) -> "Discrete":
        """Tabulate a discrete SciPy law until its masses fall below 1e-40, and continue geometrically."""
        item = as_frozen(item)
        label, user_defined = name_of_frozen(item) if hasattr(item, "dist") else ("This SciPy law", True)
        if np.ndim(item.support()[0]) or np.isnan(item.support()[0]):
            raise InputError(
                f"{label}: SciPy does not allow these parameters. See its documentation of this law."
            )
        if item.cdf(0) > 0.0:
            raise InputError(f"{label} can be less than 1, but a count must be 1 or more. Shift it: loc=1.")
        masses = np.nan_to_num(item.pmf(np.arange(1, MAX_COUNT + 2)))
        last = min(int(np.flatnonzero(masses > 1e-40).max(initial=0)), MAX_COUNT - 1)
        then = min(masses[last + 1] / max(masses[last], 1e-40), _THEN.high)
        # A tail that is already geometric needs no table.
        while last and math.isclose(masses[last], then * masses[last - 1], rel_tol=1e-12):
            last -= 1
        tails = np.cumsum(np.r_[masses[:last], masses[last] / (1.0 - then)][::-1])[::-1]
        if abs(tails[0] - 1.0) > 1e-10:
            raise InputError(
                f"{label} takes values other than the whole numbers from 1 to {MAX_COUNT}. Choose a law on "
                f"those numbers, or one with a shorter tail."
            )
        law = cls(list(tails / tails[0]), then)
        if not user_defined:
            law.name = label
        return law

    @property
    def masses(self) -> Floats:
        """The probabilities P(N = 1), P(N = 2), …, as many as there are survival probabilities."""
        return -np.diff(self.survival, append=self.survival[-1] * self.then)

    @property
    def least(self) -> int:
        """The smallest value that N can take."""
        return 1 + int(np.flatnonzero(self.masses)[0])

    @property
    def mean(self) -> float:
        return float(self.survival.sum() + self.survival[-1] * self.then / (1.0 - self.then))

    def log_survival_up_to(self, size: int) -> Floats:
        """Return log P(N > k) for k = 0, …, size − 1. `size` must be at least the length of `survival`."""
        with np.errstate(divide="ignore"):
            steps = np.log(self.then) * np.arange(1, size - self.survival.size + 1)
        return np.r_[np.log(self.survival), np.log(self.survival[-1]) + steps]

    def sample(self, size: int, generator: np.random.Generator) -> Integers:
        """Draw `size` independent counts, by inversion."""
        counts = np.searchsorted(-self.survival, -generator.random(size)).astype(np.int64)
        if self.then:
            late = np.flatnonzero(counts == self.survival.size)
            counts[late] += generator.geometric(1.0 - self.then, late.size) - 1
        return counts

    def __repr__(self) -> str:
        return f"<discrete law {self.name}>"


# What the public functions accept as a discrete law: its text, its survival probabilities, or SciPy's.
DiscreteLike = str | Discrete | ScipyDistribution | Iterable[float]
