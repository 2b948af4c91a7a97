"""The Irwin-Hall distribution of a sum of uniforms, accurate far into the tails for any number of terms.

It is the exact null distribution of the total-time-on-test statistics.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np

from mcengine._util.brent import root_between

# For m terms the spline takes O(m²) per point. Above this m, an O(1) contour integral is as accurate.
_MOST_TERMS_BY_SPLINE = 200


@dataclass(frozen=True)
class CentredIrwinHall:
    """The distribution of `factor` times the sum of `terms` independent uniforms on (-½, ½).

    No tail probability is reported as exactly 0.
    """

    terms: int
    factor: float

    def sf(self, value: float) -> float:
        return max(self._tail(value / self.factor), sys.float_info.min)

    def cdf(self, value: float) -> float:
        return self.sf(-value)

    def isf(self, alpha: float) -> float:
        bound = min(self.terms / 2, 12 * math.sqrt(self.terms))
        return self.factor * root_between(lambda x: self._tail(x) - alpha, -bound, bound, 1e-13)

    def ppf(self, alpha: float) -> float:
        return -self.isf(alpha)

    def _tail(self, x: float) -> float:
        """Return the probability that the sum, without the factor, exceeds x."""
        if x < 0.0:
            return 1.0 - self._tail(-x)
        if self.terms <= _MOST_TERMS_BY_SPLINE:
            return _cdf_by_spline(self.terms / 2 - x, self.terms)
        return self._tail_by_contour(x) if x < self.terms / 2 - 1 else 0.0

    def _tail_by_contour(self, x: float) -> float:
        """Invert the moment generating function along a vertical line through its saddle point.

        The integral is evaluated by the midpoint rule.
        """

        def slope(c: float) -> float:
            return m * (0.5 / math.tanh(c / 2) - 1 / c) - x

        m = self.terms
        least = 2 / math.sqrt(m / 12)  # Keeps the line clear of the pole at 0.
        c = root_between(slope, least, 2.0 * m, 2e-12) if slope(least) < 0.0 else least
        width = (m * (1 / c**2 - math.exp(-c) / math.expm1(-c) ** 2)) ** -0.5
        step = width / 4
        z = c + 1j * step * (np.arange(80) + 0.5)
        terms = np.exp(m * (z / 2 + np.log(-np.expm1(-z) / z)) - z * x) / z
        return float(terms.real.sum() * step / math.pi)


def _cdf_by_spline(x: float, terms: int) -> float:
    """Return the probability that a sum of uniforms on (0, 1) is below x, which is at most terms/2.

    It is the sum of the B-splines of degree `terms` that start at the knots 0, 1, 2, ..., found by de Boor's
    recurrence. Nothing cancels. The knots stop at terms + 1, so that it rounds as SciPy's `irwinhall` does.
    """
    if not x > 0.0:
        return math.nan if math.isnan(x) else 0.0
    starts = np.arange(math.floor(x) + 1.0)
    ends = np.minimum(starts + np.arange(1.0, terms + 1)[:, None], terms + 1)
    splines, rises = np.zeros(len(starts)), x - starts
    splines[-1] = 1.0
    weights = np.empty_like(splines)
    all_but_last, next_weights = splines[:-1], weights[1:]
    for widths, falls in zip(ends - starts, ends[:, 1:] - x, strict=True):
        np.divide(splines, widths, weights)
        np.multiply(weights, rises, splines)
        next_weights *= falls
        all_but_last += next_weights
    return float(splines.cumsum()[-1])  # Unlike `sum`, this adds from left to right.
