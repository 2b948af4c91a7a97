"""Laws for SciPy's two interfaces: frozen `rv_continuous` objects, and the newer random variables."""

import io
import re
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np

from mcengine._util.types import Floats
from mcengine.laws.foreign import LOCK, SciPyLaw
from mcengine.laws.profile import Profile
from mcengine.laws.quadrature import Interpolant


class Frozen(SciPyLaw):
    """A law that wraps a frozen `rv_continuous`, which is one whose parameters have been given."""

    def __init__(self, distribution: Any, label: str, *, user_defined: bool) -> None:
        self._kind = type(distribution.dist)
        self.has_density = self._defines("_pdf", "_logpdf")
        if not (self.has_density or self._defines("_sf", "_logsf")):
            self.depth = 14.0  # The tail is computed as 1 − cdf, which loses its digits beyond this.
        super().__init__(distribution, label, user_defined=user_defined)

    def _log_tail(self, x: Floats) -> Floats:
        # Given only a density, SciPy integrates it afresh for each point, and can miss its mass altogether.
        if not self._defines("_cdf", "_sf", "_logsf"):
            return np.full_like(x, np.nan)
        return self.distribution.logsf(x)

    def _defines(self, *methods: str) -> bool:
        """Return whether the distribution overrides any of these generic methods of `rv_continuous`."""
        from scipy.stats import rv_continuous

        return any(getattr(self._kind, method) is not getattr(rv_continuous, method) for method in methods)

    def _quantile(self, probability: Floats) -> Floats:
        return self.distribution.ppf(probability)

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        if self._defines("_rvs", "_ppf"):
            return np.asarray(self.distribution.rvs(size=size, random_state=generator), dtype=np.float64)
        # SciPy would solve an equation for each variate, at milliseconds a time.
        hazard = generator.standard_exponential(size)
        profile, inverse = self._inverse
        x, early, late = np.exp(inverse(hazard)), hazard < inverse.edges[0], hazard > inverse.edges[-1]
        x[early], x[late] = profile.time_at(hazard[early]), self.distribution.isf(np.exp(-hazard[late]))
        return x

    @cached_property
    def _inverse(self) -> tuple[Profile, Interpolant]:
        """The law's profile, and a fit of the log time as a function of the cumulative hazard."""
        profile = Profile(self.log_survival, 14.0)
        return profile, Interpolant(
            lambda hazard: np.log(profile.time_at(hazard, 50)), np.array([1e-4, 12.0])
        )


class RandomVariable(SciPyLaw):
    """A law that wraps an object of SciPy's newer interface, such as a result of `truncate`."""

    def __init__(self, distribution: Any) -> None:
        words = re.search(r"[A-Za-z]\w*(?=\()", str(distribution))
        super().__init__(
            distribution, f"scipy.{words[0].lower() if words else 'variable'}", user_defined=True
        )

    def _log_tail(self, x: Floats) -> Floats:
        with LOCK:
            return np.log(self.distribution.ccdf(x))

    def _quantile(self, probability: Floats) -> Floats:
        with LOCK:
            return self.distribution.icdf(probability)

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        with LOCK:
            return np.asarray(self.distribution.sample(size, rng=generator), dtype=np.float64)

    def __getstate__(self) -> dict[str, Any]:
        buffer = io.BytesIO()
        with LOCK:
            _RandomVariablePickler(buffer).dump(self.distribution)
        return vars(self) | {"distribution": buffer.getvalue()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, distribution=cloudpickle.loads(state["distribution"]))


class _RandomVariablePickler(cloudpickle.Pickler):
    """A pickler that keeps the parameters of SciPy's newer random variables.

    Plain pickling turns Normal(mu=1, sigma=2) into the standard normal, through its `__new__`.
    """

    def reducer_override(self, item: Any) -> Any:
        if hasattr(type(item), "ccdf") and "_parameters" in vars(item):
            return _blank, (type(item), list(item._parameters)), vars(item)
        return super().reducer_override(item)


def _blank(kind: type, parameters: list[str]) -> Any:
    """Create an uninitialised random variable of the class `kind`, for unpickling to fill in."""
    # SciPy adds these properties to a class in `__init__`, so a process that only unpickles lacks them.
    for name in parameters:
        if not hasattr(kind, name):
            setattr(kind, name, _parameter(name))
    return object.__new__(kind)


def _parameter(name: str) -> property:
    return property(lambda self: self._parameters[name][()])
