"""The distribution of a linear form in the normalised spacings, or of a ratio of two such forms.

Under the null hypothesis the normalised spacings, divided by their total, are a point S that is uniform on
the simplex. S is a vector E of independent exponentials divided by its sum, so every probability here is
P(Σ d_i E_i > 0) for some weights d.
"""

import functools
import math
import sys
from dataclasses import dataclass

import numpy as np

from mcengine._util.brent import root_between
from mcengine._util.types import Floats
from mcengine.kernels.simplex import upper_tails

# The contour integral takes about as long as this many steps of the recurrence, and this many more a weight.
_CONTOUR_STEPS, _CONTOUR_STEPS_A_WEIGHT = 500_000, 20
# The factors of the characteristic function that are computed one by one. The rest are a power series, which
# loses accuracy only where these have already made the product negligible: under 1e-22 at the series' reach.
_LARGE_FACTORS, _SERIES_TERMS, _SERIES_REACH = 256, 20, 0.7
# The absolute error allowed in each part of an integral whose total is about 1.
_TOLERANCE = 1e-13
_MOST_PANELS, _MOST_OCTAVES = 2**12, 80


@dataclass(frozen=True, eq=False)
class LinearSpacings:
    """The distribution of Σ a_i S_i / Σ b_i S_i, where S is uniform on the simplex.

    The `numerator` is a and the `denominator` is b, which is all ones for a linear form. No b_i may be
    negative, and a may not be a multiple of b. No tail probability is reported as exactly 0.
    """

    numerator: Floats
    denominator: Floats

    def sf(self, value: float) -> float:
        return _upper_tail(self.numerator, self.denominator, value)

    def cdf(self, value: float) -> float:
        return _upper_tail(-self.numerator, self.denominator, -value)

    def isf(self, alpha: float) -> float:
        return self.ppf(1.0 - alpha) if alpha > 0.5 else _upper_point(self.numerator, self.denominator, alpha)

    def ppf(self, alpha: float) -> float:
        if alpha > 0.5:
            return self.isf(1.0 - alpha)
        return 0.0 - _upper_point(-self.numerator, self.denominator, alpha)


def centre_and_spread(numerator: Floats, denominator: Floats) -> tuple[float, float]:
    """Return the ratio at the centre of the simplex, and about its standard deviation (the delta method)."""
    total = float(denominator.sum())
    centre = float(numerator.sum()) / total
    deviations = numerator - centre * denominator
    largest = float(abs(deviations).max()) or 1.0  # Dividing by it keeps the squares in range.
    return centre, largest * math.sqrt(np.square(deviations / largest).sum()) / total


def _upper_tail(numerator: Floats, denominator: Floats, value: float) -> float:
    if math.isnan(value):
        return math.nan
    if math.isinf(value):
        return sys.float_info.min if value > 0.0 else 1.0
    # A power of two changes no digit, and keeps the product in range.
    shrink = 2.0**-512 if abs(value) > 1e150 else 1.0
    return max(chance_positive(shrink * numerator - shrink * value * denominator), sys.float_info.min)


def _upper_point(numerator: Floats, denominator: Floats, alpha: float) -> float:
    """Return the value that the ratio exceeds with probability alpha, which is at most ½."""
    with np.errstate(all="ignore"):
        at_vertices = numerator / denominator
    lowest, highest = float(np.nanmin(at_vertices)), float(np.nanmax(at_vertices))
    if not alpha > 0.0:
        return highest if alpha == 0.0 else math.nan

    @functools.cache
    def excess(value: float) -> float:
        return math.log(_upper_tail(numerator, denominator, value) / alpha)

    near, step = centre_and_spread(numerator, denominator)
    if not step:
        return near
    # The tail at the centre is over 1/e, by Grünbaum's inequality.
    end = highest if alpha < 1 / math.e or excess(near) > 0.0 else lowest
    step = math.copysign(step, end - near)
    while True:
        # An end of the range is approached geometrically, so that a quantile close to it keeps its digits.
        far = near + step if abs(step) < abs(end - near) * 7 / 8 else end - (end - near) / 8
        if not math.isfinite(far) or far == end:
            return end
        if (excess(far) > 0.0) != (step > 0.0):
            return root_between(excess, near, far, 1e-12 * abs(far - near))
        near, step = far, 2 * step


def chance_positive(weights: Floats) -> float:
    """Return P(Σ d_i E_i > 0) for independent standard exponentials E, to a small relative error."""
    above, below = int(np.count_nonzero(weights > 0.0)), int(np.count_nonzero(weights < 0.0))
    if not above or not below:
        return float(above > 0)
    weights = weights / abs(weights).max()
    if above * below > _CONTOUR_STEPS + _CONTOUR_STEPS_A_WEIGHT * len(weights):
        # The integral is for the smaller tail, in which nothing cancels.
        is_smaller = weights.sum() <= 0.0
        tail = _tail_by_contour(weights if is_smaller else -weights)
        if tail is not None:
            return tail if is_smaller else 1.0 - tail
    # The recurrence divides by the differences of weights, and the inverse of a subnormal number overflows.
    weights = np.sort(weights[abs(weights) >= sys.float_info.min])
    return min(float(upper_tails(weights, np.zeros(1))[0]), 1.0)


def _tail_by_contour(weights: Floats) -> float | None:
    """Return P(Σ d_i E_i > 0) by inverting the moment generating function M, or None if a check fails.

    The tail is the integral of M(s)/(2πis) up the vertical line through the saddle point c. There M(s)/s is
    M(c)/c times Π 1/(1 - i y u_j), with s = c + iy, u_j = d_j/(1 - c d_j) and one more u, -1/c, for the pole.
    """
    top = float(weights.max())
    weights = np.maximum(weights, -1e150 * top) / top
    c = _saddle_point(weights)
    slopes = np.append(c * weights / (1.0 - c * weights), -1.0)  # The u_j, times c.
    size = math.sqrt(np.square(slopes).sum())
    area = _CharacteristicFunction(slopes / size).integral()
    return None if area is None else math.exp(-np.log1p(-c * weights).sum()) * area / (math.pi * size)


def _saddle_point(weights: Floats) -> float:
    """Return about where M(c)/c is least, given that the largest weight is 1. It need not be exact."""
    low, high = 1 / (len(weights) + 2), 1 - 1 / (len(weights) + 2)
    mean, variance = float(weights.sum()), float(np.square(weights).sum())
    c = (math.hypot(mean, 2 * math.sqrt(variance)) - mean) / (2 * variance)  # As if the sum were normal.
    for _ in range(100):
        c = c if low < c < high else (low + high) / 2
        slopes = c * weights / (1.0 - c * weights)
        first, second = float(slopes.sum()) - 1.0, float(np.square(slopes).sum()) + 1.0
        if abs(first) < 0.2 * math.sqrt(second):
            break
        low, high = (low, c) if first > 0.0 else (c, high)
        c *= 1.0 - first / second  # Newton's method.
    return c if low <= c <= high else (low + high) / 2


class _CharacteristicFunction:
    """φ(y) = Π 1/(1 - i y u_j), the characteristic function of Σ u_j E_j, where Σ u_j² = 1."""

    def __init__(self, slopes: Floats) -> None:
        cut = max(len(slopes) - _LARGE_FACTORS, 0)
        order = np.argpartition(abs(slopes), cut)
        self._large, small = slopes[order[cut:]], slopes[order[:cut]]
        self._unit = float(abs(small).max(initial=0.0)) or 1.0
        small /= self._unit
        # Powers of the tiniest would be subnormal, which is slow, and they count only in the first two terms.
        sums = [small.sum(), np.square(small).sum()]
        small = small[abs(small) > 1e-12]
        powers = np.square(small)
        for _ in range(_SERIES_TERMS - 2):
            powers *= small
            sums.append(powers.sum())
        self._series = np.append(0.0, sums / np.arange(1, _SERIES_TERMS + 1))[::-1]

    def _logarithm(self, y: Floats) -> tuple[Floats, Floats]:
        """Return the logarithm of the modulus of φ, and its argument."""
        products = y[:, None] * self._large
        rest = np.polyval(self._series, 1j * np.minimum(self._unit * y, _SERIES_REACH))
        log_modulus = rest.real - np.log1p(np.square(products)).sum(axis=1) / 2
        return log_modulus, rest.imag + np.arctan(products).sum(axis=1)

    def _by_panels(self, start: float, end: float, panels: int) -> float:
        """Integrate the real part of φ by the Gauss-Legendre rule on equal panels."""
        nodes, weights = _gauss_legendre()
        width, total = (end - start) / panels, 0.0
        for first in range(0, panels, 64):
            y = start + width * (np.arange(first, min(first + 64, panels))[:, None] + nodes)
            log_modulus, argument = self._logarithm(y.ravel())
            total += float(((np.exp(log_modulus) * np.cos(argument)).reshape(y.shape) * weights).sum())
        return total * width

    def _bound_beyond(self, y: float) -> float:
        """Return a bound on the integral of |φ| from y on. It holds since ln |φ| is concave in ln y."""
        squares = np.square(y * self._large)
        decay = float((squares / (1.0 + squares)).sum())
        # The other factors add at least half of their squares, while those are under 1.
        decay += self._series[-3] * min(y * self._unit, _SERIES_REACH) ** 2
        log_modulus = float(self._logarithm(np.array([y]))[0][0])
        return y * math.exp(log_modulus) / (decay - 1.0) if decay > 1.0 else math.inf

    def integral(self) -> float | None:
        """Return the integral of the real part of φ over y > 0, or None if it does not converge.

        Each octave of y has its panels halved until two rules agree.
        """
        total, start, end = 0.0, 0.0, 1.0
        for _ in range(_MOST_OCTAVES):
            panels, coarse, fine = 2, self._by_panels(start, end, 1), self._by_panels(start, end, 2)
            while not abs(fine - coarse) <= _TOLERANCE:
                if (panels := 2 * panels) > _MOST_PANELS:
                    return None
                coarse, fine = fine, self._by_panels(start, end, panels)
            total += fine
            if self._bound_beyond(end) <= _TOLERANCE:
                # This is π times a standardised log-concave density near its mean, which cannot be small.
                return total if total > 0.1 else None
            start, end = end, 2 * end
        return None


@functools.cache
def _gauss_legendre() -> tuple[Floats, Floats]:
    """Return the nodes and weights of the 16-point rule on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    return (nodes + 1.0) / 2, weights / 2
