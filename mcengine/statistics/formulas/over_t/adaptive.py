"""Integrating or maximising a function of t numerically, for many samples at once.

The method is adaptive piecewise Chebyshev interpolation. Each piece starts as one *panel*, on which the
function is interpolated in log t. The last Chebyshev coefficients estimate the error, and a panel is bisected
until that is small. For a supremum, a panel that cannot beat the best value so far is dropped (branch and
bound). The two *open* panels reach to 0 and to infinity, and are interpolated in t and in 1/t.

The nodes include both ends of a panel, so a jump or a kink cannot hide between the last node and the end.
"""

import functools
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mcengine._util.types import Flags, Floats, Integers
from mcengine.kernels.piecewise import chebyshev_panels

# The promised error, relative to the supremum or to the integral of the absolute value.
ACCURACY = 1e-7
# A panel's share of that error in an integral: in proportion to its own size, or else an equal part.
_OWN_SHARE, _EQUAL_SHARE = 0.3 * ACCURACY, 0.1 * ACCURACY
FULL_DEGREE = 16
# An error this small passes even where the result is 0, and so consists of rounding error alone.
_NEGLIGIBLE = 1e-13
# The outermost node of an open panel, as a fraction of the way from 0 or infinity.
_OPEN_END = 1e-10
_SMALLEST_T, _LARGEST_T = 1e-180, 1e180
_MAX_ROUNDS, _SPARE_PANELS = 80, 4000

# From the sample and the piece of each row of t: the values, and their rounding errors if the flag is set.
Curve = Callable[[Integers, Integers, Floats, bool], tuple[Floats, Floats]]


class Fault(IntEnum):
    NONE, NO_VALUE, UNBOUNDED, INACCURATE = range(4)


class Outcome(NamedTuple):
    """For each sample, the result, or else NaN with the `fault` and the t `near` which it arose.

    `points` counts the values of t at which a numerical method took the function.
    """

    values: Floats
    fault: Integers
    near: Floats
    points: Floats


class _Panels(NamedTuple):
    sample: Integers
    piece: Integers
    low: Floats
    high: Floats

    def where(self, kept: Flags) -> "_Panels":
        return _Panels(self.sample[kept], self.piece[kept], self.low[kept], self.high[kept])

    def bisected(self, depth: int) -> "_Panels":
        # An open panel gives up a longer stretch each time, so that a slow decay is followed quickly.
        stretch = 4.0 ** min(depth + 1, 12)
        cut = np.where(self.low == 0.0, self.high / stretch, np.sqrt(self.low) * np.sqrt(self.high))
        cut = np.where(self.high == np.inf, self.low * stretch, cut)
        return _Panels(
            np.tile(self.sample, 2), np.tile(self.piece, 2), np.r_[self.low, cut], np.r_[cut, self.high]
        )


class _Rule(NamedTuple):
    """Chebyshev points on [0, 1], with what is needed to interpolate, integrate and extrapolate from them."""

    nodes: Floats
    transform: Floats
    weights: Floats
    extrapolation: Floats
    grid: Floats


@functools.cache
def _rule(degree: int) -> _Rule:
    order = np.arange(degree + 1)
    angles, halved = np.pi * (degree - order) / degree, np.where(order % degree, 1.0, 0.5)
    transform = np.cos(np.outer(order, angles)) * np.outer(halved, halved) * (2.0 / degree)
    means = np.array([0.0 if k % 2 else 1.0 / (1 - k * k) for k in range(degree + 1)])
    return _Rule(
        nodes=(1.0 + np.cos(angles)) / 2.0,
        transform=transform,
        weights=(transform * means[:, None]).sum(axis=0),
        extrapolation=-transform[-1, 1:] / transform[-1, 0],
        grid=-np.cos(np.linspace(0.0, np.pi, 2 * degree + 1)),
    )


class Search:
    """One run of the method.

    `edges` has the ends of each sample's pieces, and `kept` flags the pieces to use. The function is never
    taken nearer to the end of a piece than the relative `margin`, so a jump gives its limit from inside.
    If `degree` is below the full one, a panel that fails at it is tried at the full degree before bisection.
    """

    def __init__(self, curve: Curve, edges: Floats, kept: Flags, *, degree: int, margin: float) -> None:
        self._curve, self._edges, self._degree, self._margin = curve, edges, degree, margin
        sample, piece = np.nonzero(kept)
        self._panels = _Panels(sample, piece, edges[sample, piece], edges[sample, piece + 1])
        self._count, self._depth = len(edges), 0
        self._tried, self._budget = np.zeros(self._count), 64 * kept.sum(axis=1) + _SPARE_PANELS
        self._points = np.zeros(self._count)
        self._fault, self._near = np.zeros(self._count, np.int64), np.zeros(self._count)

    @property
    def _rule(self) -> _Rule:
        return _rule(self._degree)

    def integral(self) -> Outcome:
        total, magnitude, error = np.zeros((3, self._count))
        while len(self._panels.sample):
            values, noise = self._values(with_jacobian=True)
            sample = self._panels.sample
            parts, errors, _ = self._summaries(values, np.full(len(values), np.inf))
            sizes = (abs(values) * self._rule.weights).sum(axis=1)
            scale = (magnitude + self._sums(np.maximum(sizes - errors, 0.0)))[sample]
            allowed = np.maximum(_OWN_SHARE * sizes, _EQUAL_SHARE * scale / self._tried[sample])
            done = errors <= np.maximum(allowed, 4.0 * noise)
            narrow = self._are_narrow()
            # The margin, in which the function is not seen, is at most an eighth of a narrow panel.
            self._fail(narrow & (sizes / 8.0 > ACCURACY * scale), Fault.UNBOUNDED)
            done |= narrow
            for running, each in ((total, parts), (magnitude, sizes), (error, errors)):
                running += self._sums(np.where(done, each, 0.0))
            self._refine(~done)
        return self._outcome(total, error, magnitude)

    def supremum(self) -> Outcome:
        seen, found = np.full((2, self._count), -np.inf)
        error, floor = np.zeros(self._count), None
        while len(self._panels.sample):
            values, noise = self._values(with_jacobian=False)
            sample, is_open = self._panels.sample, self._are_open()
            if floor is None:  # A supremum of 0 needs some other scale for its error.
                floor = 0.01 * np.minimum(self._sums(abs(values[:, -2])) / np.maximum(self._tried, 1), 1.0)
            highest = np.where(is_open, values[:, 1:].max(axis=1), values.max(axis=1))
            # The piece that stands for a knot itself may lie beside a pole, and must not hide that.
            is_wide = self._panels.high > self._panels.low * (1.0 + self._margin)
            np.maximum.at(seen, sample[is_wide], (highest - noise)[is_wide])
            best = seen[sample]
            _, errors, peaks = self._summaries(values, best)
            scale = np.maximum(abs(best), floor[sample])
            # An open panel may never be resolved, if the function goes to minus infinity. It is dropped once
            # it falls all the way out, and a peak between its innermost nodes could not be the best.
            is_low = 2.0 * values[:, -1] - values[:, -3] < best
            falls_outward = is_open & is_low & (np.diff(values) >= 0.0).all(axis=1)
            # At a kink, the interpolant can miss the peak by this many times its last coefficients.
            margins = errors * self._degree**2 / 4.0
            contends = (peaks + margins > best) & ~falls_outward
            resolved = contends & ((margins <= ACCURACY * scale) | (errors <= 4.0 * noise))
            np.maximum.at(found, sample[resolved], peaks[resolved])
            np.maximum.at(error, sample[resolved], errors[resolved])
            narrow = contends & ~resolved & self._are_narrow()
            if narrow.any():
                self._fail(self._are_poles(narrow, highest - 1e-4 * scale), Fault.UNBOUNDED)
            self._refine(contends & ~resolved & ~narrow)
        best = np.maximum(seen, found)
        return self._outcome(best, error, np.maximum(abs(best), 0.0 if floor is None else floor))

    def _sums(self, values: Floats) -> Floats:
        """The total for each sample of a number for each panel."""
        return np.bincount(self._panels.sample, values, self._count).astype(float)

    def _are_open(self) -> Flags:
        return (self._panels.low == 0.0) | (self._panels.high == np.inf)

    def _are_narrow(self) -> Flags:
        """The panels that bisection has brought down to a jump or a pole."""
        return (self._panels.high < self._panels.low * (1.0 + 16.0 * self._margin)) & (self._depth > 0)

    def _are_poles(self, narrow: Flags, heights: Floats) -> Flags:
        """Of the narrow panels, those beside which the function is below these heights. A jump's is not."""
        sample, piece, low, high = self._panels.where(narrow)
        beside = np.c_[low * (1.0 - 256.0 * self._margin), high * (1.0 + 256.0 * self._margin)]
        poles = narrow.copy()
        poles[narrow] = ~(self._curve(sample, piece, beside, False)[0] >= heights[narrow, None]).any(axis=1)
        return poles

    def _nodes(self) -> tuple[Floats, Floats]:
        """The values of t on each panel, and dt/dx for x in [0, 1]. An open end comes first."""
        sample, piece, low, high = self._panels
        x, from_open_end = self._rule.nodes, np.maximum(self._rule.nodes, _OPEN_END)
        width = np.where(high < 2.0 * low, np.log1p((high - low) / low), np.log(high) - np.log(low))[:, None]
        t = low[:, None] * np.exp(width * x)
        jacobian = t * width
        first, last = low == 0.0, high == np.inf
        t[first], jacobian[first] = high[first, None] * from_open_end, high[first, None]
        t[last], jacobian[last] = low[last, None] / from_open_end, low[last, None] / from_open_end**2
        start, stop = self._edges[sample, piece, None], self._edges[sample, piece + 1, None]
        middle = (start + stop) / 2.0
        inside = np.minimum(start * (1 + self._margin), middle), np.maximum(stop * (1 - self._margin), middle)
        return np.clip(t, *inside), jacobian

    def _values(self, *, with_jacobian: bool) -> tuple[Floats, Floats]:
        """The function at the nodes, and its largest rounding error on each panel.

        Panels on which it has no finite value are recorded as faults, and dropped.
        """
        sample, piece, low, high = self._panels
        tried = self._sums(np.ones(len(sample)))
        self._tried, self._points = self._tried + tried, self._points + tried * (self._degree + 1)
        t, jacobian = self._nodes()
        values, noise = np.empty(t.shape), np.zeros(t.shape)
        # Rounding error is costly to follow, and matters only far out or where bisection does not help.
        is_doubtful = self._are_open() | (self._depth > 2)
        for rows, with_noise in ((is_doubtful, True), (~is_doubtful, False)):
            if rows.any():
                values[rows], noise[rows] = self._curve(sample[rows], piece[rows], t[rows], with_noise)
        if with_jacobian:
            values, noise = values * jacobian, noise * jacobian
        first, last = low == 0.0, high == np.inf
        is_absent = (values == -np.inf).all(axis=1) & (not with_jacobian)
        values[first], noise[first] = self._mended_at_zero(values[first], noise[first])
        values[last], noise[last] = _mended_at_infinity(values[last], noise[last])
        is_finite = np.isfinite(abs(values).max(axis=1))
        if not is_finite.all():
            self._fail(np.isinf(values).any(axis=1) & ~is_absent, Fault.UNBOUNDED)
            self._fail(~is_finite & ~is_absent, Fault.NO_VALUE)
            self._panels, values, noise = self._panels.where(is_finite), values[is_finite], noise[is_finite]
        return values, np.where(np.isfinite(noise), noise, 0.0).max(axis=1, initial=0.0)

    def _mended_at_zero(self, values: Floats, noise: Floats) -> tuple[Floats, Floats]:
        """Extrapolate to t = 0 where the formula is 0/0 there, or is lost in rounding error."""
        limit = (values[:, 1:] * self._rule.extrapolation).sum(axis=1)
        is_lost = ~(abs(values[:, 0] - limit) > 4.0 * noise[:, 0]) | np.isinf(values[:, 0])
        values[is_lost, 0], noise[is_lost, 0] = limit[is_lost], 0.0
        return values, noise

    def _summaries(self, values: Floats, floors: Floats) -> Floats:
        out = np.empty((3, len(values)))
        chebyshev_panels(values, self._rule.transform, self._rule.grid, floors, out)
        return out

    def _fail(self, failed: Flags, fault: Fault) -> None:
        """Record a fault for the samples of these panels, unless they have one already."""
        sample, piece, low, high = self._panels.where(failed & (self._fault[self._panels.sample] == 0))
        start, stop = self._edges[sample, piece], self._edges[sample, piece + 1]
        near = np.where((start == 0.0) & (low < 1e-6 * stop), 0.0, np.sqrt(low) * np.sqrt(high))
        self._near[sample] = np.where((stop == np.inf) & (high > 1.01 * low), np.inf, near)
        self._fault[sample] = fault

    def _refine(self, unfinished: Flags) -> None:
        sample, _, low, high = self._panels
        is_far = ((high == np.inf) & (low > _LARGEST_T)) | ((low == 0.0) & (high < _SMALLEST_T))
        self._fail(unfinished & is_far, Fault.UNBOUNDED)
        is_spent = (self._tried > self._budget)[sample] | (self._depth == _MAX_ROUNDS)
        self._fail(unfinished & is_spent, Fault.INACCURATE)
        self._panels = self._panels.where(unfinished & (self._fault[sample] == 0))
        if self._degree == FULL_DEGREE:
            self._panels, self._depth = self._panels.bisected(self._depth), self._depth + 1
        self._degree = FULL_DEGREE

    def _outcome(self, values: Floats, error: Floats, scale: Floats) -> Outcome:
        is_accurate = (error <= ACCURACY * scale + _NEGLIGIBLE) & np.isfinite(values)
        self._fault[~is_accurate & (self._fault == 0)] = Fault.INACCURATE
        return Outcome(np.where(self._fault == 0, values, np.nan), self._fault, self._near, self._points)


def _mended_at_infinity(values: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Repair the farthest values of t, where terms overflow, underflow or cancel to rounding error.

    Values that are within their error of 0 become 0. Those that are lost repeat the last one that is not. The
    result passes as accurate only if the function had already settled there.
    """
    is_known = np.isfinite(values) & np.isfinite(noise)
    is_zero = is_known & (abs(values) <= noise)
    values, noise = np.where(is_zero, 0.0, values), np.where(is_zero, 0.0, noise)
    last_known = is_known.argmax(axis=1)[:, None]
    is_beyond = np.arange(values.shape[1]) < last_known
    return np.where(is_beyond, np.take_along_axis(values, last_known, axis=1), values), noise
