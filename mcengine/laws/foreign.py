"""SciPy's distributions as laws. scipy.stats is imported only when one is used."""

import hashlib
import math
import re
import threading
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from mcengine._types import Floats
from mcengine.errors import InputError
from mcengine.laws.base import Law
from mcengine.laws.quadrature import log_integrals

# SciPy's new-style objects fill caches as they go, and its numerical inverse keeps global state.
_LOCK = threading.RLock()


class SciPyLaw(Law):
    """What SciPy's two interfaces share. `label` is the whole name unless `own`, when a digest follows."""

    cost = 60.0

    def __init__(self, distribution: Any, label: str, *, own: bool) -> None:
        self.distribution = distribution
        with np.errstate(all="ignore"):
            lower, upper = distribution.support()
        if np.ndim(lower) or np.ndim(upper):
            raise InputError(f"{label} has arrays for parameters. Give a list of laws, one for each value.")
        if not lower < upper:
            raise InputError(f"{label}: SciPy does not allow these parameters. See its page on this law.")
        if lower < 0.0:
            raise InputError(
                f"{label} takes values down to {lower:g}, but a lifetime cannot be negative. "
                "Shift or truncate the law so that it starts at 0 or above."
            )
        self._lower, self._upper = float(lower), float(upper)
        try:
            self.name = f"{label}#{self._digest()}" if own else label
        except (ArithmeticError, NotImplementedError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(f"SciPy cannot work with {label}: {error}. Check its definition.") from error

    @abstractmethod
    def _log_tail(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _quantile(self, probability: Floats) -> Floats: ...

    @np.errstate(all="ignore")
    def _log_density(self, x: Floats) -> Floats:
        with _LOCK:
            return np.asarray(self.distribution.logpdf(x), dtype=np.float64)

    @cached_property
    def _landmarks(self) -> Floats:
        """Seven quantiles, with the median in the middle."""
        with np.errstate(all="ignore"):
            return self._quantile(np.array([1e-6, 0.01, 0.25, 0.5, 0.75, 0.99, 1.0 - 1e-6]))

    @np.errstate(all="ignore")
    def _digest(self) -> str:
        """A digest of what the law does, since neither its class's name nor its pickle identifies it."""
        quantiles = self._landmarks
        density = self._log_density(np.linspace(quantiles[:-1], quantiles[1:], 500).ravel())
        if not abs(np.exp(self._integrate_density(quantiles[3:4])[0]) - 0.5) < 0.01:
            raise ValueError("its density does not integrate to 1")
        draws = self.sample(8, np.random.Generator(np.random.SFC64(0)))
        numbers = np.r_[self._lower, self._upper, quantiles, np.exp(density), draws]
        return hashlib.sha256(" ".join(f"{value:.9e}" for value in numbers).encode()).hexdigest()[:10]

    @np.errstate(all="ignore")
    def log_survival(self, x: Floats) -> Floats:
        result = np.where(x <= self._lower, 0.0, -np.inf)
        inside = (x > self._lower) & (x < min(self._upper, 1e200))
        x = x[inside]
        own = np.array(self._log_tail(x), dtype=np.float64)
        # Many of SciPy's tails are 1 − cdf, or underflow, where the log density is still exact. A finite
        # value below −750 cannot be either. Close to a finite end the density may be too steep to integrate.
        sound = np.isfinite(own) & ((own > -7.0) | (own < -750.0) | (x > self._upper * (1.0 - 1e-6)))
        if not sound.all():
            doubted, integral = own[~sound], self._integrate_density(x[~sound])
            own[~sound] = np.where(np.abs(integral - doubted) < 1e-11, doubted, integral)
        result[inside] = np.minimum(own, 0.0)
        return result

    def _integrate_density(self, x: Floats) -> Floats:
        first, last, top = x.min(), x.max(), min(self._upper, 1e300)
        ladder = np.outer([last, self._landmarks[-1]], 1.0 + 2.0 ** np.arange(-40, 1000, 8)).ravel()
        cuts = np.r_[x, np.geomspace(first, last, 40), self._landmarks, ladder, top]
        cuts = np.unique(cuts[(cuts >= first) & (cuts <= top)])
        # Cells that are far below the last point add nothing, and would be costly to resolve.
        height = np.nan_to_num(self._log_density(cuts) + np.log(cuts), nan=-np.inf, neginf=-np.inf)
        needed = (cuts <= last) | (height > height[cuts == last] - 100.0)
        cuts = cuts[: np.flatnonzero(needed)[-1] + 2]
        cells = log_integrals(lambda u, _: self._log_density(u), np.column_stack([cuts[:-1], cuts[1:]]))
        return np.r_[np.logaddexp.accumulate(cells[::-1])[::-1], -np.inf][np.searchsorted(cuts, x)]

    @cached_property
    def limiting_hazard(self) -> float | None:
        """The slope of the log density, read many decades beyond the median."""
        if self._upper < math.inf:
            return math.inf
        with np.errstate(all="ignore"):
            x = self._landmarks[3] * 10.0 ** np.arange(1.0, 61.0)
            slopes = (self._log_density(x) - self._log_density(2 * x)) / x
        slopes = slopes[np.logical_and.accumulate(np.isfinite(slopes))]
        if slopes.size >= 2 and math.isclose(slopes[-1], slopes[-2], rel_tol=1e-10):
            return float(f"{slopes[-1]:.13g}")
        if slopes.size >= 20:
            return math.inf if slopes[-1] > slopes[-2] else 0.0
        return None


class Frozen(SciPyLaw):
    """A frozen `rv_continuous`."""

    def _log_tail(self, x: Floats) -> Floats:
        # Given only a density, SciPy integrates it afresh for each point, and misses it from afar.
        return self.distribution.logsf(x) if self._defines("_cdf", "_sf") else np.full_like(x, np.nan)

    def _defines(self, *methods: str) -> bool:
        from scipy.stats import rv_continuous

        kind = type(self.distribution.dist)
        return any(getattr(kind, method) is not getattr(rv_continuous, method) for method in methods)

    def _quantile(self, probability: Floats) -> Floats:
        return self.distribution.ppf(probability)

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        with _LOCK:
            if self._inverse is not None:
                return self._inverse.ppf(generator.random(size))
        return np.asarray(self.distribution.rvs(size=size, random_state=generator), dtype=np.float64)

    @cached_property
    def _inverse(self) -> Any:
        """A polynomial inverse, for a law that SciPy would draw by solving an equation for each variate."""
        from scipy.stats import sampling

        if self._defines("_rvs", "_ppf"):
            return None
        try:
            with np.errstate(all="ignore"):
                return sampling.NumericalInversePolynomial(
                    self.distribution, center=self.distribution.median(), domain=(self._lower, self._upper)
                )
        except sampling.UNURANError:
            return None

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_inverse"}


class RandomVariable(SciPyLaw):
    """An object of SciPy's newer interface: the result of `make_distribution`, `truncate` and so on."""

    def __init__(self, distribution: Any) -> None:
        words = re.search(r"[A-Za-z]\w*(?=\()", str(distribution))
        super().__init__(distribution, f"scipy.{words[0].lower() if words else 'variable'}", own=True)

    def _log_tail(self, x: Floats) -> Floats:
        with _LOCK:
            return np.log(self.distribution.ccdf(x))

    def _quantile(self, probability: Floats) -> Floats:
        with _LOCK:
            return self.distribution.icdf(probability)

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        with _LOCK:
            return np.asarray(self.distribution.sample(size, rng=generator), dtype=np.float64)
