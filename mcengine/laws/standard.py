"""Six more alternatives that are standard in the literature. None of them contains the exponential law."""

import math

import numpy as np

from mcengine._util.specs import Parameter
from mcengine._util.types import Floats
from mcengine.laws.families import ByHazard, OneParameter


class Lognormal(OneParameter):
    """The lognormal law, whose hazard rate rises and then falls."""

    family = "lognormal"
    formula = "ln X is normal, with mean 0 and standard deviation θ"
    parameter = Parameter("theta", None, 0.001, 10.0)
    limiting_hazard = 0.0

    def log_survival(self, x: Floats) -> Floats:
        from scipy.special import log_ndtr

        with np.errstate(divide="ignore"):
            return np.asarray(log_ndtr(-np.log(x) / self.theta))

    def time_at(self, hazard: Floats) -> Floats:
        from scipy.special import ndtri_exp

        return np.exp(-self.theta * ndtri_exp(-hazard))


class Chen(OneParameter):
    """The law of Chen (2000), whose hazard rate is bathtub-shaped for θ < 1 and otherwise increasing."""

    family = "chen"
    formula = "survival exp(2(1 − exp(x^θ)))"
    parameter = Parameter("theta", None, 0.1, 1e3)
    limiting_hazard = math.inf

    def log_survival(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return -2 * np.expm1(x**self.theta)

    def time_at(self, hazard: Floats) -> Floats:
        return np.log1p(hazard / 2) ** (1 / self.theta)


class Gompertz(OneParameter):
    """The Gompertz law, with hazard rate e^x/θ."""

    family = "gompertz"
    formula = "survival exp((1 − e^x)/θ)"
    parameter = Parameter("theta", None, 1e-6, 1e6)
    limiting_hazard = math.inf

    def log_survival(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return -np.expm1(x) / self.theta

    def time_at(self, hazard: Floats) -> Floats:
        return np.log1p(self.theta * hazard)


class Dhillon(OneParameter):
    """The Dhillon law, whose hazard rate rises and then falls if θ > 0."""

    family = "dhillon"
    formula = "survival exp(−ln(1 + x)^(θ + 1))"
    parameter = Parameter("theta", None, 0.0, 100.0)
    limiting_hazard = 0.0

    def log_survival(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return -(np.log1p(x) ** (self.theta + 1))

    def time_at(self, hazard: Floats) -> Floats:
        return np.expm1(hazard ** (1 / (self.theta + 1)))


class HalfNormal(ByHazard):
    """The half-normal law, whose hazard rate is increasing."""

    name = "halfnormal"
    formula = "the absolute value of a standard normal variable"
    limiting_hazard = math.inf

    def log_survival(self, x: Floats) -> Floats:
        from scipy.special import erf, log_ndtr

        early = np.log1p(-erf(np.minimum(x, 1.0) / math.sqrt(2)))
        return np.where(x < 1.0, early, log_ndtr(-x) + math.log(2))

    def time_at(self, hazard: Floats) -> Floats:
        from scipy.special import erfinv, ndtri_exp

        early = math.sqrt(2) * erfinv(-np.expm1(-hazard))
        return np.where(hazard < 1.0, early, -ndtri_exp(-hazard - math.log(2)))


class Uniform(ByHazard):
    """The uniform law on (0, 1), whose hazard rate is increasing."""

    name = "uniform"
    formula = "uniform on 0…1"
    limiting_hazard = math.inf

    def log_survival(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log1p(-np.minimum(x, 1.0))

    def time_at(self, hazard: Floats) -> Floats:
        return -np.expm1(-hazard)


WITH_PARAMETER: dict[str, type[OneParameter]] = {
    law.family: law for law in (Lognormal, Chen, Gompertz, Dhillon)
}
WITHOUT_PARAMETER: dict[str, ByHazard] = {law.name: law for law in (HalfNormal(), Uniform())}
