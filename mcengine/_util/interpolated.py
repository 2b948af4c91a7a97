"""Sparing the evaluations of a costly smooth function, by interpolation that checks its own error."""

from collections.abc import Callable

import numpy as np

from mcengine._util.types import Floats

_POINTS = 6


def interpolated(function: Callable[[float], Floats], tolerance: float) -> Callable[[float], Floats]:
    """Return `function`, evaluated only where its earlier values do not predict it to within `tolerance`.

    The prediction is the polynomial through the nearest points, by Neville's algorithm. It is accepted if
    leaving out the farthest point, or the two farthest, hardly changes it.
    """
    known: dict[float, Floats] = {}

    def at(x: float) -> Floats:
        if x in known:
            return known[x]
        if len(known) >= _POINTS and min(known) < x < max(known):
            nearest = sorted(known, key=lambda each: abs(each - x))[:_POINTS]
            offsets, table = np.array(nearest)[:, None] - x, np.array([known[each] for each in nearest])
            predictions = []
            for degree in range(1, _POINTS):
                near, far = offsets[:-degree], offsets[degree:]
                table = table[:-1] + (table[1:] - table[:-1]) * (near / (near - far))
                predictions.append(table[0])
            if np.ptp(predictions[-3:], axis=0).max() < tolerance:
                return predictions[-1]
        known[x] = function(x)
        return known[x]

    return at
