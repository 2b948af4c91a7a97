"""A numerical check that a function of the sample is linear in the normalised spacings, or a ratio of such.

It is for functions whose structure cannot be read, and it is not a proof. A dozen values rule out most other
statistics. Then n or 2n values give the coefficients, which must predict thousands of further values to
within rounding error. Throughout, S is the vector of normalised spacings divided by their total.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mcengine._util.types import Floats
from mcengine.errors import McengineWarning, silenced
from mcengine.laws.linear_spacings import centre_and_spread

# The value of a statistic on each row of ordered times.
OnSamples = Callable[[Floats], Floats]

# The fewest exponential samples on which the coefficients are tried, and the number of extreme ones.
NULL_SAMPLES, EXTREME_SAMPLES = 1000, 1000
# Small samples are cheap, so more of them are tried: up to this many, or this many times in all.
_MOST_NULL_SAMPLES, _NULL_TIMES = 16_000, 400_000
# The check is not begun if it would take longer than this many nanoseconds, by the model of costs.
_BUDGET = 6e10
# About the nanoseconds that the check itself spends on each time of a sample.
_OWN_COST = 15.0
_TIMES_IN_A_CALL = 2**14
# The smallest S_j in a sample. It keeps the times further apart than the tolerance for ties.
_SMALLEST_SPACING = 1e-10
# The rounding error allowed for may be at most this many null standard deviations.
_MOST_ALLOWANCE = 1e-6
_STEPS = np.linspace(0.0, 1.0, 5)


class _NotLinearError(Exception):
    """The function failed, or gave a value that no linear statistic would."""


class _Line(NamedTuple):
    """The values at two points of the simplex, and the denominator at `end` over that at `start`."""

    start: Floats
    end: Floats
    at_start: float
    at_end: float
    growth: float


def checked_coefficients(function: OnSamples, n: int, cost: float) -> tuple[Floats, Floats] | None:
    """Vectors a and b ≥ 0 such that the function was a·S / b·S on every sample tried, if there are such.

    `cost` is the modelled time of one value, in nanoseconds. A constant function gives None, and so does one
    whose coefficients would take over a minute to find.
    """
    affordable = _BUDGET / (cost + _OWN_COST * n) - _null_samples(n) - EXTREME_SAMPLES
    if affordable < n:
        return None
    generator = np.random.default_rng(0)
    try:
        with np.errstate(all="ignore"), silenced(McengineWarning):
            line = _screened(function, n, generator)
            if line.growth != 1.0 and affordable < 2 * n:
                return None
            numerator, denominator = _fitted(function, line)
            _verify(function, numerator, denominator, generator)
    except _NotLinearError:
        return None
    return numerator, denominator


def _null_samples(n: int) -> int:
    return min(max(_NULL_TIMES // n, NULL_SAMPLES), _MOST_NULL_SAMPLES)


def _tolerance(n: int) -> float:
    """The relative error that is put down to rounding. A spacing is a difference, so it grows with n."""
    return 1e-11 + 4e-15 * n


def _require(holds: object) -> None:
    if not np.all(np.asarray(holds)):
        raise _NotLinearError


def _values(function: OnSamples, spacings: Floats) -> Floats:
    """The function on the samples with these normalised spacings."""
    times = np.cumsum(spacings / np.arange(spacings.shape[1], 0, -1), axis=1)
    try:
        values = np.asarray(function(times), dtype=np.float64)
    except Exception as error:  # A user's function may raise anything on an unusual sample.
        raise _NotLinearError from error
    _require(values.shape == (len(times),) and np.isfinite(values).all())
    return values


def _on_simplex(points: Floats) -> Floats:
    return np.asarray(points / points.sum(axis=-1, keepdims=True))


def _screened(function: OnSamples, n: int, generator: np.random.Generator) -> _Line:
    """Check two lines across the simplex and one change of unit. Return the line with the larger change.

    Along a line, a ratio of linear forms is fixed by three values, so the other two check it.
    """
    ends = 0.02 + generator.standard_exponential((2, 2, n))
    trend = np.exp(np.linspace(-1.5, 1.5, n))
    ends[0] *= trend, trend[::-1]
    ends[1, 1] **= 2
    ends = _on_simplex(ends)
    points = (ends[:, :1] + _STEPS[:, None] * (ends[:, 1:] - ends[:, :1])).reshape(-1, n)
    values = _values(function, n * np.vstack([points, 365.25 * points[:1]]))
    # This is far looser than the final check, as it knows nothing yet of the sizes of the coefficients.
    allowed = 1e-7 * np.ptp(values) + 1e-13 * abs(values).max()
    _require(abs(values[-1] - values[0]) <= allowed < 1e-3 * np.ptp(values))
    lines = []
    for (start, end), along in zip(ends, values[:-1].reshape(2, -1), strict=True):
        rises = along - along[0]
        growth = rises[2] / (rises[4] - rises[2])
        predicted = rises[4] * growth * _STEPS / (1.0 + (growth - 1.0) * _STEPS)
        _require(growth > 0.0 and abs(rises - predicted).max() <= allowed)
        lines.append(_Line(start, end, along[0], along[4], growth))
    steepest = max(lines, key=lambda line: abs(line.at_end - line.at_start))
    noise = _tolerance(n) * (np.ptp(values) + 1e-2 * abs(values).max())
    is_straight = all(abs((line.growth - 1.0) * (line.at_end - line.at_start)) <= noise for line in lines)
    return steepest._replace(growth=1.0) if is_straight else steepest


def _in_calls(count: int, n: int) -> Iterator[range]:
    """Split `count` samples into calls, small enough for a function that forms all pairs."""
    size = max(_TIMES_IN_A_CALL // n // 16, 1) * 16
    return (range(first, min(first + size, count)) for first in range(0, count, size))


def _towards_vertices(function: OnSamples, point: Floats) -> Floats:
    """The values halfway from the point to each vertex. At a vertex itself the times would be tied."""
    n, values = len(point), []
    for vertices in _in_calls(n, n):
        points = np.tile(point, (len(vertices), 1))
        points[np.arange(len(vertices)), vertices] += 1.0
        values.append(_values(function, points * (n / 2)))
    return np.concatenate(values)


def _fitted(function: OnSamples, line: _Line) -> tuple[Floats, Floats]:
    """The coefficients that the function has if it is a ratio of linear forms.

    Let the denominator at a point be B and the value f. Adding 1 to S_j there gives the value
    (fB + a_j)/(B + b_j), so each end of the line gives one linear equation for a_j and b_j.
    """
    first = _towards_vertices(function, line.start)
    denominator = np.ones(len(first))
    if line.growth != 1.0:
        second = _towards_vertices(function, line.end)
        denominator = (first - line.at_start - line.growth * (second - line.at_end)) / (second - first)
        denominator[abs(denominator) < _tolerance(len(first))] = 0.0
        _require(np.isfinite(denominator).all() and denominator.min() >= 0.0 < denominator.max())
    return first - line.at_start + first * denominator, denominator


def _verify(
    function: OnSamples, numerator: Floats, denominator: Floats, generator: np.random.Generator
) -> None:
    """Require the coefficients to predict the function on exponential samples and on extreme ones."""
    n = len(numerator)
    centre, spread = centre_and_spread(numerator, denominator)
    # A large constant term must not widen the tolerance by more than its own rounding error.
    centred = numerator - centre * denominator
    sizes = _tolerance(n) * (abs(centred) + abs(centred).mean()) + 1e-14 * abs(centre) * (denominator + 1.0)
    _require(sizes.mean() < _MOST_ALLOWANCE * spread * denominator.mean())
    forms = np.column_stack([centred, denominator, sizes])
    null = (generator.standard_exponential((len(rows), n)) for rows in _in_calls(_null_samples(n), n))
    for spacings in itertools.chain(_extreme_spacings(centred, generator), null):
        values = _values(function, spacings) - centre
        top, bottom, size = (spacings @ forms).T
        allowed = size + _tolerance(n) * abs(values) * (bottom + denominator.mean() * spacings.sum(axis=1))
        _require(abs(top - values * bottom) <= allowed)


def _extreme_spacings(coefficients: Floats, generator: np.random.Generator) -> Iterator[Floats]:
    """Spacings far from the null distribution, in units of time from 1e-9 to 1e9."""
    n = len(coefficients)
    by_size = np.argsort(coefficients)
    rising, position = np.argsort(by_size) / n, np.arange(n) / n
    # The statistic is largest and smallest at the first two. The others are the first and the last spacing.
    vertices = np.concatenate([by_size[[0, -1]], [0, n - 1], generator.permutation(n)])
    for rows in _in_calls(EXTREME_SAMPLES, n):
        count, (turn, kind) = len(rows), np.divmod(rows, 8)
        points = generator.standard_exponential((count, n))
        strength = generator.choice([-1.0, 1.0], (count, 1)) * 10.0 ** generator.uniform(-1, 1.5, (count, 1))
        # Both tails of the statistic; rising and falling hazards; very even and very uneven spacings.
        points[kind == 0] *= np.exp(strength[kind == 0] * rising)
        points[kind == 1] *= np.exp(strength[kind == 1] * position)
        points[kind == 2] **= abs(strength[kind == 2]) / 3
        # Near a face: some spacings are almost 0, as when times are nearly tied.
        faces = generator.random((np.count_nonzero(kind == 3), n)) < generator.random((count, 1))[kind == 3]
        points[kind == 3] *= np.where(faces, 1e-12, 1.0)
        points = _on_simplex(points)
        # Near a vertex, on the way to an extreme one, and near an edge.
        for wanted, nearest, chosen in (
            (4, -12.0, vertices[turn % len(vertices)]),
            (5, -12.0, vertices[turn % 4]),
            (6, -2.0, vertices[turn % 4]),
            (7, -12.0, generator.integers(n, size=count)),
        ):
            lanes = np.flatnonzero(kind == wanted)
            points[lanes] *= 10.0 ** generator.uniform(nearest, 1.0, (len(lanes), 1))
            points[lanes, chosen[lanes]] += 1.0
        edges = np.flatnonzero(kind == 7)
        points[edges, generator.integers(n, size=len(edges))] += generator.standard_exponential(len(edges))
        units = np.where(
            generator.random((count, 1)) < 0.5, 1.0, 10.0 ** generator.uniform(-9, 9, (count, 1))
        )
        yield n * units * np.maximum(_on_simplex(points), _SMALLEST_SPACING)
