"""The power envelope: the most powerful scale-invariant test against one given law.

By the Neyman-Pearson lemma, applied to the scaled sample, that test rejects for large values of ∫ Π f(c·y_i)
c^(n-1) dc, where f is the law's density. Any increasing function of the integral gives the same test.
"""

import numpy as np

from mcengine._util.types import Floats
from mcengine.errors import RunError
from mcengine.kernels.likelihood import log_scale_integral
from mcengine.laws.base import Law
from mcengine.laws.families import Gamma, Weibull
from mcengine.laws.log_density import log_density_of
from mcengine.laws.standard import HalfNormal, Lognormal, Uniform
from mcengine.statistics.formulas.base import ByFormula
from mcengine.sums.batch import Batch
from mcengine.sums.statistic import Statistic

# Laws for which a formula is an increasing function of the integral. t is the law's parameter.
_CLOSED_FORMS: dict[type[Law], str] = {
    Gamma: "(t - 1)*E[log(Y)]",
    # The times are divided by their maximum, so that a high power cannot overflow.
    Weibull: "(t - 1)*E[log(Y)] - t*log(Max[Y]) - log(E[(Y/Max[Y])^t])",
    Lognormal: "-E[log(Y)] - E[(log(Y) - E[log(Y)])^2]/(2*t^2)",
    HalfNormal: "-E[Y^2]",
    Uniform: "-Max[Y]",
}


class Envelope(Statistic):
    """A placeholder in a request, which a power table replaces by the most powerful test for each row."""

    name = "envelope"

    @property
    def note(self) -> str:
        return (
            "envelope is the power envelope: the power of the most powerful scale-invariant test against "
            "that one law. No scale-invariant test can exceed it."
        )

    def compute(self, batch: Batch) -> Floats:
        raise RunError("The envelope has no value without a law. Ask for it in a power table.")


ENVELOPE = Envelope()


class _InClosedForm(ByFormula, Envelope):
    """The most powerful scale-invariant test, where a formula gives it."""

    def __init__(self, formula: str, theta: float | None = None) -> None:
        self.formula = formula
        self.values = {} if theta is None else {"t": theta}

    @property
    def identity(self) -> str:
        return f"envelope({self.tree.key})"


class ByIntegration(Envelope):
    """The most powerful scale-invariant test against `law`, by numerical integration over the scale."""

    def __init__(self, law: Law) -> None:
        self.law = law

    @property
    def identity(self) -> str:
        return f"envelope({self.law.name})"

    def compute(self, batch: Batch) -> Floats:
        return log_scale_integral(batch.tiles, *log_density_of(self.law, batch.n))

    def cost(self, n: int) -> float:
        return 30.0 + 1.5 * n + log_density_of(self.law, n).nodes * (2.5 + 0.2 * n)


def most_powerful_test(law: Law) -> Statistic:
    """The most powerful scale-invariant test of exponentiality against `law`."""
    if _is_exponential(law):
        return _InClosedForm(_CLOSED_FORMS[HalfNormal])  # Any test will do: its power is alpha.
    if type(law) in _CLOSED_FORMS:
        return _InClosedForm(_CLOSED_FORMS[type(law)], getattr(law, "theta", None))
    return ByIntegration(law)


def _is_exponential(law: Law) -> bool:
    """Whether the cumulative hazard is linear, as it is for weibull:1 or an exponential with any mean."""
    x = np.quantile(law.sample(64, np.random.default_rng(0)), 0.5) * np.geomspace(1e-3, 20.0, 25)
    with np.errstate(all="ignore"):
        rates = -law.log_survival(x) / x
        return bool(np.ptp(rates) <= 1e-6 * rates.min())
