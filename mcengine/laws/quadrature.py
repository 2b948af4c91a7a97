"""Adaptive Chebyshev interpolation and Clenshaw-Curtis quadrature on (0, ∞), many panels at a time.

A panel is one subinterval, with 17 Chebyshev points. Both methods work in log x, and integrals are summed as
logarithms, so that neither a tail of 1e-800 nor a range of 300 decades is lost. Both halve a panel until its
last Chebyshev coefficients are negligible, which also locates kinks.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from mcengine._util.types import Floats

Indices = NDArray[np.intp]

TOLERANCE = 1e-11
_NODES = chebyshev.chebpts2(17)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, 16)).astype(np.float64)
_WEIGHTS = chebyshev.chebval(1.0, chebyshev.chebint(_TO_COEFFICIENTS, lbnd=-1.0)) / 2
_NARROWEST = 1e-13
_MOST_PANELS = 4000


def _width(lower: Floats, upper: Floats) -> Floats:
    """Return the width of each panel in log x."""
    return np.log1p((upper - lower) / lower)


def _nodes(lower: Floats, upper: Floats) -> Floats:
    """Return the Chebyshev points in log x, with a column for each panel."""
    points = lower * np.exp((_NODES[:, None] + 1.0) / 2 * _width(lower, upper))
    points[-1] = upper
    return points


def _halves(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Bisect each panel in log x, and return the lower and the upper ends of all the halves."""
    middle = np.sqrt(lower) * np.sqrt(upper)
    return np.r_[lower, middle], np.r_[middle, upper]


def _combine(weights: Floats, values: Floats) -> Floats:
    # This avoids a matrix product, for which BLAS would start threads to do a few microseconds' work.
    return np.einsum("...k,kp->...p", weights, values)


def geometric_grid(lower: float, upper: float, ratio: float) -> Floats:
    """Return a geometric sequence from `lower` to `upper`, with a common ratio of at most `ratio`."""
    return np.geomspace(lower, upper, 2 + int((np.log(upper) - np.log(lower)) / np.log(ratio)))


@np.errstate(all="ignore")
def log_integrals(log_f: Callable[[Floats, Indices], Floats], edges: Floats) -> Floats:
    """For each row of `edges`, return log ∫ f from the first edge of the row to its last.

    The edges must be positive and in order. `log_f(u, rows)` receives a column of points for each panel, and
    the row that each panel belongs to.
    """
    rows, columns = np.nonzero(edges[:, 1:] > edges[:, :-1])
    lower, upper = edges[rows, columns], edges[rows, columns + 1]
    done = np.full(len(edges), -np.inf)
    while rows.size:
        points, width = _nodes(lower, upper), _width(lower, upper)
        logs = log_f(points, rows) + np.log(points)
        # A density may be infinite at the very end of its support.
        logs[~(logs < np.inf)] = -np.inf
        top = np.maximum(logs.max(axis=0), -1e300)
        values = np.exp(logs - top)
        part = top + np.log(width * _combine(_WEIGHTS, values))
        error = top + np.log(width * np.abs(_combine(_TO_COEFFICIENTS[-2:], values)).sum(axis=0))
        total = done.copy()
        np.logaddexp.at(total, rows, part)
        rough = error > (total + np.log(TOLERANCE * (1.0 + np.abs(total) / 100)))[rows]
        # An integrand that is rough on so many panels at once is noisy, and halving cannot help.
        rough &= (width > _NARROWEST) & (np.bincount(rows[rough], minlength=len(edges))[rows] < 64)
        np.logaddexp.at(done, rows[~rough], part[~rough])
        (lower, upper), rows = _halves(lower[rough], upper[rough]), np.tile(rows[rough], 2)
    return done


class Interpolant:
    """An adaptive piecewise Chebyshev interpolant of a finite function.

    It is fitted from the first of `edges` to the last, and is constant outside them.
    """

    def __init__(self, function: Callable[[Floats], Floats], edges: Floats) -> None:
        lower, upper = edges[:-1], edges[1:]
        parent_error = np.full(lower.size, np.inf)
        kept: list[tuple[Floats, Floats, Floats]] = []
        while lower.size:
            points, width = _nodes(lower, upper), _width(lower, upper)
            values = function(points.ravel()).reshape(points.shape)
            coefficients = _combine(_TO_COEFFICIENTS, values - values[0])
            coefficients[0] += values[0]
            error = np.abs(coefficients[-3:]).sum(axis=0)
            # Where the function is steep, the rounding of x alone causes an error, so the tolerance is wider.
            steepness = np.abs(np.diff(values, axis=0)).min(axis=0) / width
            size = 1.0 + np.abs(values).min(axis=0)
            rough = (error > TOLERANCE * (size + steepness)) & (width > _NARROWEST)
            # Halving a panel with a kink reduces the error in one half. If neither improves, the error is
            # noise.
            stuck = (error > parent_error / 4) & (error < 1e-6 * size)
            rough &= ~(stuck & np.roll(stuck, lower.size // 2))
            if sum(part[0].size for part in kept) + lower.size > _MOST_PANELS:
                rough[:] = False
            kept.append((lower[~rough], coefficients[:, ~rough], error[~rough]))
            (lower, upper), parent_error = _halves(lower[rough], upper[rough]), np.tile(error[rough], 2)
        lower, coefficients, error = (np.concatenate(parts, axis=-1) for parts in zip(*kept, strict=True))
        order = np.argsort(lower)
        self.edges = np.r_[lower[order], edges[-1]]
        self._scales = 2.0 / _width(self.edges[:-1], self.edges[1:])
        self._coefficients = np.ascontiguousarray(coefficients[:, order])
        self._slopes = chebyshev.chebder(self._coefficients) * self._scales
        self._errors = error[order]

    def __call__(self, x: Floats) -> Floats:
        return self._series(self._coefficients, x)

    def slope(self, x: Floats) -> Floats:
        """Return the derivative with respect to log x."""
        return self._series(self._slopes, x)

    def error(self, x: Floats) -> Floats:
        """Return an estimate of the absolute error of the fit at x."""
        return self._errors[self._panel(x)]

    def width(self, x: Floats) -> Floats:
        """Return the width in log x of the panel that holds x."""
        return 2.0 / self._scales[self._panel(x)]

    def _panel(self, x: Floats) -> Indices:
        return np.searchsorted(self.edges[1:-1], x, side="right")

    def _series(self, coefficients: Floats, x: Floats) -> Floats:
        flat = np.clip(x, self.edges[0], self.edges[-1]).ravel()
        # Clenshaw's recurrence, in pieces that stay in the cache.
        for start in range(0, flat.size, 8192):
            part = flat[start : start + 8192]
            panel = self._panel(part)
            twice = 2.0 * (_width(self.edges[panel], part) * self._scales[panel] - 1.0)
            last, previous = np.zeros_like(part), np.zeros_like(part)
            for row in coefficients[:0:-1]:
                last, previous = row[panel] + twice * last - previous, last
            part[:] = coefficients[0][panel] + twice / 2 * last - previous
        return flat.reshape(np.shape(x))
