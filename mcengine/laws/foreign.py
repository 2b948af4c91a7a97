"""The base class that adapts SciPy's distributions as laws. scipy.stats is imported only when needed."""

import hashlib
import math
import threading
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from mcengine._util.types import Flags, Floats
from mcengine.errors import InputError
from mcengine.laws.base import Law
from mcengine.laws.quadrature import log_integrals

# The objects of SciPy's newer interface fill caches as they are used, so threads must take turns.
LOCK = threading.RLock()


class SciPyLaw(Law):
    """A law that wraps a continuous distribution of either of SciPy's two interfaces.

    Its name is `label`. A `user_defined` distribution cannot be identified by a label, so its name also has a
    `#` and a digest.
    """

    cost = 60.0
    has_density = True
    # The cumulative hazard up to which `log_survival` is accurate.
    depth = math.inf

    def __init__(self, distribution: Any, label: str, *, user_defined: bool) -> None:
        self.distribution = distribution
        with np.errstate(all="ignore"):
            lower, upper = distribution.support()
        if np.ndim(lower) or np.ndim(upper):
            raise InputError(f"{label} has arrays for parameters. Give a list of laws, one for each value.")
        if not lower < upper:
            raise InputError(
                f"{label}: SciPy does not allow these parameters. See its documentation of this law."
            )
        if lower < 0.0:
            raise InputError(
                f"{label} takes values down to {lower:g}, but a lifetime cannot be negative. "
                "Shift or truncate the law so that it starts at 0 or above."
            )
        self._lower, self._upper = float(lower), float(upper)
        try:
            self.name = f"{label}#{self._digest()}" if user_defined else label
        except (ArithmeticError, NotImplementedError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(f"SciPy cannot work with {label}: {error}. Check its definition.") from error

    @property
    def is_smooth(self) -> bool:
        """Whether this is one of SciPy's named laws, which are smooth. A user's own may not be."""
        return "#" not in self.name

    @abstractmethod
    def _log_tail(self, x: Floats) -> Floats:
        """Return SciPy's own log survival function, which may be inaccurate or NaN."""

    @abstractmethod
    def _quantile(self, probability: Floats) -> Floats:
        """Return SciPy's quantile function."""

    @np.errstate(all="ignore")
    def _log_density(self, x: Floats) -> Floats:
        with LOCK:
            return np.asarray(self.distribution.logpdf(x), dtype=np.float64)

    @cached_property
    def _landmarks(self) -> Floats:
        """Seven quantiles, with the median in the middle."""
        with np.errstate(all="ignore"):
            return self._quantile(np.array([1e-6, 0.01, 0.25, 0.5, 0.75, 0.99, 1.0 - 1e-6]))

    @np.errstate(all="ignore")
    def _digest(self) -> str:
        """Return a digest of the law's support, quantiles, density and first draws.

        Neither the name of its class nor its pickle identifies a user's distribution.
        """
        quantiles = self._landmarks
        density = self._log_density(np.linspace(quantiles[:-1], quantiles[1:], 500).ravel())
        if self.has_density and not abs(np.exp(self._integrate_density(quantiles[3:4])[0]) - 0.5) < 0.01:
            raise ValueError("its density does not integrate to 1")
        draws = self.sample(8, np.random.Generator(np.random.SFC64(0)))
        numbers = np.r_[self._lower, self._upper, quantiles, np.exp(density), draws]
        return hashlib.sha256(" ".join(f"{value:.9e}" for value in numbers).encode()).hexdigest()[:10]

    @np.errstate(all="ignore")
    def log_survival(self, x: Floats) -> Floats:
        result = np.where(x <= self._lower, 0.0, -np.inf)
        inside = (x > self._lower) & (x < min(self._upper, 1e200))
        x = x[inside]
        log_tail = np.array(self._log_tail(x), dtype=np.float64)
        if self.has_density and not (reliable := self._is_reliable(log_tail, x)).all():
            unreliable, integral = log_tail[~reliable], self._integrate_density(x[~reliable])
            log_tail[~reliable] = np.where(np.abs(integral - unreliable) < 1e-11, unreliable, integral)
        result[inside] = np.minimum(log_tail, 0.0)
        return result

    def _is_reliable(self, log_tail: Floats, x: Floats) -> Flags:
        """Return where SciPy's log survival function can be trusted.

        Many of SciPy's tails are computed as 1 − cdf, or underflow, at points where the log density is exact.
        """
        central = (log_tail > -7.0) & (x <= self._landmarks[-1])
        # A value this small cannot be 1 − cdf, and a density that is about to underflow would do no better.
        direct = (log_tail < -40.0) & (log_tail > -700.0) & ~np.isfinite(self._log_density(1e3 * x))
        return np.isfinite(log_tail) & (central | direct | (log_tail < -750.0) | self._ends_in_a_spike)

    @cached_property
    def _ends_in_a_spike(self) -> bool:
        """Whether the density is infinite at its upper end, and so too steep to integrate there."""
        if self._upper == math.inf:
            return False
        near, nearer = self._log_density(self._upper * (1.0 - np.array([1e-9, 1e-12])))
        return bool(nearer > near + 0.01)

    def _integrate_density(self, x: Floats) -> Floats:
        """Return log P(X > x) by integrating the density."""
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
        """The limiting hazard rate, estimated from the slope of the log density far into the tail."""
        if self._upper < math.inf:
            return math.inf
        if not self.has_density:
            return None
        with np.errstate(all="ignore"):
            x = self._landmarks[self._landmarks < 1e200].max(initial=0.0) * 10.0 ** np.arange(1.0, 61.0)
            slopes = (self._log_density(x) - self._log_density(2 * x)) / x
        slopes = slopes[np.logical_and.accumulate(np.isfinite(slopes))]
        if slopes.size >= 2 and math.isclose(slopes[-1], slopes[-2], rel_tol=1e-10):
            return float(f"{slopes[-1]:.13g}")
        if slopes.size >= 20:
            return math.inf if slopes[-1] > slopes[-2] else 0.0
        return None
