"""The mixture of two exponential laws with a negative weight, known as EMNW(β)."""

import math
from collections.abc import Sequence

import numpy as np

from mcengine._util.specs import Parameter, combinations, unknown, written
from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.laws.families import ByHazard

NAME = "emnw"
BETA = Parameter("beta", None, 1.01, 100.0)
# Below this argument, a difference that cancels is summed as its Taylor series.
_SMALL = 0.01
_NEWTON_STEPS = 100


class Emnw(ByHazard):
    """The law with density (1 + θ)e^−x − θβe^−βx, whose hazard rate increases.

    θ runs from 0, the exponential law, to 1/(β − 1), which is the default. There the density starts at 0, and
    the law is that of the sum of two exponential times with rates 1 and β.
    """

    formula = "density (1 + θ)e^−x − θβe^−βx, for β = 3; θ = 1/(β − 1), or as in emnw:3,theta=0.2"
    limiting_hazard = 1.0

    def __init__(self, beta: float | str, theta: float | str | None = None) -> None:
        self.beta = BETA.read(beta, NAME)
        self.name, largest = f"{NAME}:{written(self.beta)}", 1.0 / (self.beta - 1.0)
        # Rounding the limit admits one that was typed in decimals, such as θ = 10 for β = 1.1.
        allowed = Parameter("theta", None, 0.0, max(largest, float(f"{largest:.12g}")))
        given = largest if theta is None else allowed.read(theta, self.name)
        is_largest = math.isclose(given, largest, rel_tol=1e-11)
        self.theta = largest if is_largest else given
        self._first_hazard = 0.0 if is_largest else 1.0 - self.theta / largest
        if not is_largest:
            self.name += f",theta={written(self.theta)}"

    def log_survival(self, x: Floats) -> Floats:
        # The cumulative hazard x - log(1 + gain) is split into three terms that are never negative, since
        # its two parts nearly cancel for small x.
        early = np.minimum(x, 1.0)
        decay = (self.beta - 1.0) * early
        gain = -self.theta * np.expm1(-decay)
        hazard = self._first_hazard * early + self.theta * _exp_remainder(decay) + _log_remainder(gain)
        return np.where(x < 1.0, -hazard, np.log1p(-self.theta * np.expm1((1.0 - self.beta) * x)) - x)

    def time_at(self, hazard: Floats) -> Floats:
        # The cumulative hazard is convex, so Newton's method converges monotonically from this upper bound.
        x = hazard + math.log1p(self.theta)
        for _ in range(_NEWTON_STEPS):
            gain = -self.theta * np.expm1((1.0 - self.beta) * x)
            rate = (self._first_hazard + self.beta * gain) / (1.0 + gain)
            x = np.maximum(x + (self.log_survival(x) + hazard) / rate, x / 16)
        return x


def _exp_remainder(z: Floats) -> Floats:
    """Return z + e^-z - 1."""
    series = z * z * np.polyval([(-1) ** k / math.factorial(k) for k in range(9, 1, -1)], z)
    return np.where(z < _SMALL, series, z + np.expm1(-z))


def _log_remainder(z: Floats) -> Floats:
    """Return z - log(1 + z)."""
    series = z * z * np.polyval([(-1) ** k / k for k in range(10, 1, -1)], z)
    return np.where(z < _SMALL, series, z - np.log1p(z))


def emnw_laws(arguments: Sequence[str]) -> list[Emnw]:
    """Return a law for each combination of the listed values. A value with no key is a β."""
    laws = []
    for settings in combinations(NAME, arguments, [BETA.name]):
        if strange := settings.keys() - {"beta", "theta"}:
            raise unknown(f"parameter of {NAME}", min(strange), ["beta", "theta"])
        if "beta" not in settings:
            raise InputError(f"{NAME} needs a value for beta, as in {NAME}:3.")
        laws.append(Emnw(**settings))
    return laws
