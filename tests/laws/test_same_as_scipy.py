"""The Irwin-Hall distribution and Brent's methods agree with SciPy's, on which released results depend."""

import math
import platform

import numpy as np
import pytest
from scipy import optimize, stats

from mcengine._util.brent import minimum_between, root_between
from mcengine.laws.irwin_hall import CentredIrwinHall

# On other processors SciPy's compiled code may fuse multiplications with additions.
ROUNDS_ALIKE = platform.machine() in ("x86_64", "AMD64")


def recording(function):
    points = []
    return points, lambda x: points.append(float(x)) or function(float(x))


@pytest.mark.parametrize("terms", [1, 2, 3, 4, 9, 39, 100, 199, 200])
def test_irwin_hall_tails_are_scipys(terms):
    values = np.append(np.random.default_rng(terms).uniform(0, terms / 2, 30), [0, 0.5, 1, terms / 2, np.inf])
    expected = np.maximum(stats.irwinhall.cdf(terms / 2 - values, terms), np.finfo(float).tiny)
    found = [CentredIrwinHall(terms, 1.0).sf(value) for value in values]
    np.testing.assert_allclose(found, expected, rtol=0 if ROUNDS_ALIKE else 1e-12)


@pytest.mark.parametrize(
    "curve",
    [
        lambda x: x,
        math.expm1,
        lambda x: x**3 + x / 1000,
        lambda x: math.atan(50 * x),
        lambda x: math.floor(4 * x) + 0.5,
        lambda x: 1e-200 * math.sinh(x),
        lambda x: math.inf if x > 1 else x + 0.9 * math.sin(3 * x),
    ],
)
def test_roots_are_scipys(curve):
    for shift, left, right, digits in np.random.default_rng(0).uniform(0, 5, (200, 4)):
        ours, function = recording(lambda x, shift=shift: curve(x - shift))
        theirs, twin = recording(lambda x, shift=shift: curve(x - shift))
        ends, tolerance = (shift - left - 1, shift + right + 1)[:: 1 if left < 3 else -1], 10 ** (-9 - digits)
        root, expected = (
            root_between(function, *ends, tolerance),
            optimize.brentq(twin, *ends, xtol=tolerance),
        )
        if ROUNDS_ALIKE:
            assert (root, ours) == (expected, theirs)
        assert abs(curve(root - shift)) <= abs(curve(expected - shift)) or abs(root - expected) < 1e-8


def test_a_root_is_not_made_up():
    with pytest.raises(ValueError, match="same sign"):
        root_between(math.cosh, -1, 1, 1e-9)
    with pytest.raises(ValueError, match="undefined"):
        root_between(lambda x: x if abs(x) == 1 else math.nan, -1, 1, 1e-9)
    assert root_between(math.sin, 0, 1, 1e-9) == 0


@pytest.mark.parametrize(
    "curve",
    [
        lambda x: x * x,
        lambda x: 1e3 + math.exp(x) - x,
        abs,
        lambda x: x,
        lambda x: 1.0,
        lambda x: math.cos(5 * x) + x / 9,
        lambda x: round(x * x, 2),
        lambda x: 1e6 if x > 1 else x**4,
    ],
)
def test_minima_are_scipys(curve):
    for shift, left, right, digits in np.random.default_rng(0).uniform(0, 5, (60, 4)):
        ours, function = recording(lambda x, shift=shift: curve(x - shift))
        theirs, twin = recording(lambda x, shift=shift: curve(x - shift))
        bounds, tolerance = (shift - left, shift + right), 10 ** (-5 - digits)
        expected = optimize.minimize_scalar(twin, bounds=bounds, options={"xatol": tolerance}).x
        assert (minimum_between(function, *bounds, tolerance), ours) == (expected, theirs)
