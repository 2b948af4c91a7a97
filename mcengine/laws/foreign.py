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

    @np.errstate(all="ignore")
    def _digest(self) -> str:
        """A digest of what the law does, since neither its class's name nor its pickle identifies it."""
        quantiles = self._quantile(np.array([1e-6, 0.01, 0.25, 0.5, 0.75, 0.99, 1.0 - 1e-6]))
        density = self._log_density(np.linspace(quantiles[:-1], quantiles[1:], 500).ravel())
        draws = self.sample(8, np.random.Generator(np.random.SFC64(0)))
        numbers = np.r_[self._lower, self._upper, quantiles, np.exp(density), draws]
        return hashlib.sha256(" ".join(f"{value:.9e}" for value in numbers).encode()).hexdigest()[:10]

    @np.errstate(all="ignore")
    def log_survival(self, x: Floats) -> Floats:
        result = np.array(self._log_tail(x), dtype=np.float64)
        # Many of SciPy's tails are 1 − cdf, or underflow, where the log density is still exact.
        far = np.flatnonzero(~(result > -7.0) & (x > self._lower) & (x < min(self._upper, 1e200)))
        far = far[np.isfinite(self._log_density(x[far]))]
        if far.size:
            integral = self._integrate_density(x[far])
            # Close to a finite end the density may be too steep to integrate, and SciPy's value is kept.
            crowded = (x[far] > self._upper * (1.0 - 1e-6)) & np.isfinite(result[far])
            result[far] = np.where(crowded | (np.abs(integral - result[far]) < 1e-11), result[far], integral)
        return np.minimum(np.where(np.isnan(result) & (x > 0.0), -np.inf, result), 0.0)

    def _integrate_density(self, x: Floats) -> Floats:
        points, places = np.unique(x, return_inverse=True)
        top = min(self._upper, 1e300)
        ladder = points[-1] * (1.0 + 2.0 ** np.arange(-40, 1000, 8))
        cuts = np.unique(np.r_[points, np.geomspace(points[0], points[-1], 40), ladder[ladder < top], top])
        logs = self._log_density(cuts)
        # Cells far below the last point add nothing, and would be costly to resolve.
        height = logs + np.log(cuts)
        faint = (cuts > points[-1]) & ~(height > height[cuts == points[-1]] - 100.0)
        cuts = cuts[: faint.argmax() + 1] if faint.any() else cuts
        cells = log_integrals(lambda u, _: self._log_density(u), np.column_stack([cuts[:-1], cuts[1:]]))
        tails = np.r_[np.logaddexp.accumulate(cells[::-1])[::-1], -np.inf]
        return tails[np.searchsorted(cuts, points)][places]

    @cached_property
    def limiting_hazard(self) -> float | None:
        """The slope of the log density, read many decades beyond the median."""
        if self._upper < math.inf:
            return math.inf
        with np.errstate(all="ignore"):
            x = self._quantile(np.array([0.5])) * 10.0 ** np.arange(1.0, 61.0)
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
        return self.distribution.logsf(x)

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
        from scipy.stats import rv_continuous, sampling

        kind = type(self.distribution.dist)
        if kind._rvs is not rv_continuous._rvs or kind._ppf is not rv_continuous._ppf:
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
