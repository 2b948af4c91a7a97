"""Functions of t that are given piece by piece: step functions, and Chebyshev interpolants on panels.

These kernels serve `Avg`, `Int` and `Sup` in formulas. Their arrays have a row for each sample or panel. They
use no matrix product, so a row's result does not depend on the other rows.
"""

import math

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import maximum, minimum

_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0
# This many steps of golden-section search locate a peak to 1e-6 of a panel, and so its height to 1e-12.
_SEARCH_STEPS = 26


@kernel
def read_steps(knots: Floats, heights: Floats, points: Floats, out: Floats) -> None:
    """Evaluate step functions. `heights[row, k]` is the value where k of the row's knots are below the point.

    Each row of `knots` and of `points` is in increasing order. One row of `heights` may serve all.
    """
    count = knots.shape[1]
    for row in range(len(points)):
        own = minimum(row, len(heights) - 1)
        passed = 0
        for place in range(points.shape[1]):
            while passed < count and knots[row, passed] < points[row, place]:
                passed += 1
            out[row, place] = heights[own, passed]


@inline
def _clenshaw(coefficients: Floats, x: float) -> float:
    """The Chebyshev series at x, by Clenshaw's recurrence."""
    last = before = 0.0
    for back in range(1, len(coefficients)):
        last, before = coefficients[len(coefficients) - back] + 2.0 * x * last - before, last
    return float(coefficients[0] + x * last - before)


@inline
def _peak_between(coefficients: Floats, low: float, high: float) -> float:
    """The largest value of a Chebyshev series that has one peak between `low` and `high`."""
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = _clenshaw(coefficients, left), _clenshaw(coefficients, right)
    for _ in range(_SEARCH_STEPS):
        if at_left < at_right:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = _clenshaw(coefficients, right)
        else:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = _clenshaw(coefficients, left)
    return float(maximum(at_left, at_right))


@kernel
def chebyshev_panels(values: Floats, transform: Floats, grid: Floats, floors: Floats, out: Floats) -> None:
    """Summarise the polynomial that interpolates each row of `values` at Chebyshev points.

    `transform` turns values into Chebyshev coefficients. The three rows of `out` receive, for each panel: the
    polynomial's mean (Clenshaw-Curtis quadrature); the sum of its last three coefficients in absolute value,
    which estimates the error of interpolation; and its maximum. The maximum is searched for from each local
    peak on `grid`. If a simple bound on it is not above the panel's entry in `floors`, that bound is given.
    """
    size = values.shape[1]
    coefficients = empty(size)
    for panel in range(len(values)):
        mean = error = bound = 0.0
        for k in range(size):
            total = 0.0
            for j in range(size):
                total += transform[k, j] * values[panel, j]
            coefficients[k] = total
            magnitude = maximum(total, -total)
            mean += 0.0 if k & 1 else total / (1.0 - k * k)
            error += magnitude if k >= size - 3 else 0.0
            bound += magnitude if k else total
        if bound > floors[panel]:
            bound = before = -math.inf
            here = _clenshaw(coefficients, grid[0])
            for j in range(len(grid)):
                after = _clenshaw(coefficients, grid[j + 1]) if j + 1 < len(grid) else -math.inf
                if here > before and here >= after:
                    low, high = grid[maximum(j - 1, 0)], grid[minimum(j + 1, len(grid) - 1)]
                    bound = maximum(bound, maximum(here, _peak_between(coefficients, low, high)))
                before, here = here, after
        out[0, panel], out[1, panel], out[2, panel] = mean, error, bound
