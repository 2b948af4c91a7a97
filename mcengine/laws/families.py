"""The exponential law, and the four families of alternatives that contain it.

An ordered sample is drawn by applying the inverse cumulative hazard to an ordered exponential sample.
"""

import math
from abc import abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from mcengine._util.specs import Parameter, written
from mcengine._util.types import Floats
from mcengine.kernels.simd import LANES
from mcengine.kernels.transforms import IDENTITY, Transform, apply_table, tabulate
from mcengine.laws.base import Law


class Exponential(Law):
    """The standard exponential law, with mean 1. It is the null distribution of the lifetimes."""

    name = "exponential"
    cost = 0.9
    limiting_hazard = 1.0
    transform: Transform | None = IDENTITY

    def log_survival(self, x: Floats) -> Floats:
        return -x

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        return generator.standard_exponential(size)


class ByHazard(Law):
    """A law whose inverse cumulative hazard is known, and is smooth enough to be tabulated."""

    # The definition of the law, for help texts.
    formula: ClassVar[str]
    cost = 2.5

    @abstractmethod
    def time_at(self, hazard: Floats) -> Floats:
        """Return the times at which the cumulative hazard equals `hazard`."""

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        return self.time_at(generator.standard_exponential(size))

    @property
    def transform(self) -> Transform | None:
        return Transform(table=self._table)

    @cached_property
    def _table(self) -> Floats:
        return tabulate(self.time_at)


class OneParameter(ByHazard):
    """A law with one parameter θ, named as in "weibull:2"."""

    family: ClassVar[str]
    parameter: ClassVar[Parameter]

    def __init__(self, theta: float) -> None:
        self.theta = self.parameter.read(theta, self.family)
        self.name = f"{self.family}:{written(self.theta)}"


class Family(OneParameter):
    """A one-parameter family that is exponential at θ = `null_theta`, and ageing above that value."""

    null_theta: ClassVar[float]

    @staticmethod
    @abstractmethod
    def score(x: Floats) -> Floats:
        """Return the score at the exponential law: the derivative of the log density with respect to θ."""


class LinearFailureRate(Family):
    """The linear failure rate law, with hazard rate 1 + θx."""

    family = "lfr"
    formula = "survival exp(−x − θx²/2)"
    parameter = Parameter("theta", None, 0.0, 1e6)
    null_theta = 0.0

    @staticmethod
    def score(x: Floats) -> Floats:
        return x - x * x / 2

    @property
    def limiting_hazard(self) -> float:
        return math.inf if self.theta else 1.0

    def log_survival(self, x: Floats) -> Floats:
        return -x * (1.0 + self.theta * x / 2) if self.theta else -x

    def time_at(self, hazard: Floats) -> Floats:
        return 2 * hazard / (1.0 + np.sqrt(1.0 + 2 * self.theta * hazard))

    @property
    def transform(self) -> Transform | None:
        return Transform(slope=self.theta)


class Makeham(Family):
    """The Makeham law, with hazard rate 1 + θ(1 − e^−x)."""

    family = "makeham"
    formula = "survival exp(−x − θ(x + e^−x − 1))"
    parameter = Parameter("theta", None, 0.0, 1e4)
    null_theta = 0.0

    @staticmethod
    def score(x: Floats) -> Floats:
        return 2.0 - x - 2.0 * np.exp(-x)

    @property
    def limiting_hazard(self) -> float:
        return 1.0 + self.theta

    def log_survival(self, x: Floats) -> Floats:
        if not self.theta:
            return -x
        # x + e^-x - 1 loses digits to cancellation for small x, so its Taylor series is used there.
        small = np.minimum(x, 0.01)
        series = small**2 * np.polyval([(-1) ** k / math.factorial(k) for k in range(8, 1, -1)], small)
        return -x - self.theta * np.where(x < 0.01, series, x + np.expm1(-x))

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        hazard = generator.standard_exponential((-(-size // LANES), 1, LANES))
        apply_table(hazard, self._table)
        return hazard.reshape(-1)[:size]

    def time_at(self, hazard: Floats) -> Floats:
        # The cumulative hazard is convex, so Newton's method converges monotonically from this upper bound.
        x = hazard.copy()
        for _ in range(20):
            x -= (-self.log_survival(x) - hazard) / (1.0 - self.theta * np.expm1(-x))
        return x


class Weibull(Family):
    """The Weibull law with shape θ and scale 1."""

    family = "weibull"
    formula = "survival exp(−x^θ)"
    parameter = Parameter("theta", None, 0.05, 1e3)
    null_theta = 1.0

    @staticmethod
    def score(x: Floats) -> Floats:
        return 1.0 + (1.0 - x) * np.log(x)

    @property
    def limiting_hazard(self) -> float:
        if self.theta == 1.0:
            return 1.0
        return math.inf if self.theta > 1.0 else 0.0

    def log_survival(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return -(x**self.theta)

    def time_at(self, hazard: Floats) -> Floats:
        return hazard ** (1.0 / self.theta)

    @property
    def transform(self) -> Transform | None:
        return Transform(exponent=1.0 / self.theta)


class Gamma(Family):
    """The gamma law with shape θ and scale 1."""

    family = "gamma"
    formula = "shape θ, scale 1"
    parameter = Parameter("theta", None, 0.05, 1e4)
    null_theta = 1.0
    limiting_hazard = 1.0

    @staticmethod
    def score(x: Floats) -> Floats:
        return np.log(x) + np.euler_gamma

    def log_survival(self, x: Floats) -> Floats:
        from scipy import special

        shape, upper = self.theta, special.gammaincc(self.theta, x)
        with np.errstate(divide="ignore"):
            result = np.where(upper > 0.5, np.log1p(-special.gammainc(shape, x)), np.log(upper))
        far = (upper < 1e-250) & (x < np.inf)
        # Where SciPy's value nears underflow, Legendre's continued fraction converges in a few steps.
        tail = x[far]
        fraction = np.zeros_like(tail)
        for k in range(40, 0, -1):
            fraction = k * (shape - k) / (tail + 2 * k + 1 - shape + fraction)
        result[far] = shape * np.log(tail) - tail - math.lgamma(shape) - np.log(tail + 1 - shape + fraction)
        return result

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        return generator.standard_gamma(self.theta, size)

    def time_at(self, hazard: Floats) -> Floats:
        from scipy import special

        early, x = hazard < 0.7, np.empty_like(hazard)
        x[early] = special.gammaincinv(self.theta, -np.expm1(-hazard[early]))
        x[~early] = special.gammainccinv(self.theta, np.exp(-hazard[~early]))
        return x

    @property
    def transform(self) -> Transform | None:
        # Below this shape the inverse is too steep for the table to keep thirteen digits.
        return None if self.theta < 0.25 else super().transform


FAMILIES: dict[str, type[Family]] = {law.family: law for law in (LinearFailureRate, Makeham, Weibull, Gamma)}
EXPONENTIAL = Exponential()
