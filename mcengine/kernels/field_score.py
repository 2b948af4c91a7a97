"""The score test of a trend in the failure rate, under late entry and interval censoring.

The alternative is the hazard λ·exp(θG(t)), where G(t) is the proportion of the total time on test that lies
before the age t. docs/calibration.md gives the formulas. These kernels take one sample at a time, since the
number of failures differs too much between samples for lanes to pay.
"""

import math
from typing import NamedTuple

from mcengine._util.types import Floats, Integers
from mcengine.kernels.arrays import empty
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import maximum, minimum

# The rows of the `work` array. The first three describe the sample: the bounds on each failure, and the ages
# at which single survivors leave. POSITION receives the mean of G over each failure's interval.
LOWER, UPPER, EXITS, POSITION = range(4)
_SPARE, _BUCKETS, _Q, _PLACED, _AGE, _SLOPE, _G, _INTEGRAL, _SQUARES = range(4, 13)
WORK_ROWS = 13
# The sums that describe one stratum. MARGIN is what the variance loses to the widths of the intervals.
NUMERATOR, VARIANCE, MARGIN, RATE, TOTAL_TIME = range(5)
SUMS = 5

# An interval narrower than this proportion of its age is too narrow to average over in floating point.
_NARROW = 1e-7
_MOST_STEPS = 100
# The bucket sort gives up once it has moved each number this many places on average.
_MOST_MOVES = 12


class Strata(NamedTuple):
    """The part of the risk sets that does not depend on the failures.

    Stratum s has the knots from `first_knot[s]` to before `first_knot[s + 1]`, in increasing order. At each
    of those `ages`, units enter or survivors leave, and the number at risk `changes`. If `drops_last[s]`, a
    failure that ends the stratum's record is left out of the score, since its G is always 1.
    """

    first_knot: Integers
    ages: Floats
    changes: Floats
    drops_last: Integers


@inline
def _bucket(value: float, low: float, scale: float, count: int) -> int:
    return int(minimum((value - low) * scale, count - 1.0))


@inline
def _count_by_bucket(work: Floats, row: int, count: int, low: float, high: float) -> float:
    """Cut the range from `low` to `high` into `count` equal buckets, and return their number per unit.

    The row _BUCKETS receives how many of the first `count` numbers of `row` lie in each bucket or before it.
    """
    scale = minimum(count / (high - low), 1e300)
    for i in range(count):
        work[_BUCKETS, i] = 0.0
    for i in range(count):
        work[_BUCKETS, _bucket(work[row, i], low, scale, count)] += 1.0
    total = 0.0
    for i in range(count):
        total += work[_BUCKETS, i]
        work[_BUCKETS, i] = total
    return scale


@kernel
def sort_row(work: Floats, row: int, count: int) -> None:
    """Sort the first `count` numbers of a row of `work`, by a bucket sort unless they crowd a few buckets."""
    low, high = math.inf, -math.inf
    for i in range(count):
        value = work[_SPARE, i] = work[row, i]
        low, high = minimum(low, value), maximum(high, value)
    scale = _count_by_bucket(work, row, count, low, high)
    for i in range(count):
        bucket = _bucket(work[_SPARE, i], low, scale, count)
        work[_BUCKETS, bucket] -= 1.0
        work[row, int(work[_BUCKETS, bucket])] = work[_SPARE, i]
    moves = 0
    for i in range(1, count):
        value, place = work[row, i], i
        while place > 0 and work[row, place - 1] > value:
            work[row, place] = work[row, place - 1]
            place -= 1
        work[row, place], moves = value, moves + i - place
        if moves > _MOST_MOVES * count:
            _merge_sort(work, row, count)
            return


@inline
def _merge_sort(work: Floats, row: int, count: int) -> None:
    source, target, width = row, _SPARE, 1
    while width < count:
        for start in range(0, count, 2 * width):
            middle, stop = minimum(start + width, count), minimum(start + 2 * width, count)
            i, j = start, middle
            for place in range(start, stop):
                left = work[source, i] if i < middle else math.inf
                right = work[source, j] if j < stop else math.inf
                work[target, place] = minimum(left, right)
                i, j = i + (left <= right), j + (left > right)
        source, target, width = target, source, 2 * width
    if source != row:
        for i in range(count):
            work[row, i] = work[source, i]


@inline
def _fitted_rate(work: Floats, failures: int, exposure: float) -> float:
    """The maximum-likelihood constant rate λ, which solves Σ q(λw) = λ·exposure for q(x) = x/(eˣ - 1).

    Σ q(λw)/λ is log-convex, so Newton's method on its logarithm rises to the root from a lower bound.
    """
    total_width = 0.0
    for i in range(failures):
        total_width += work[UPPER, i] - work[LOWER, i]
    rate = failures / (exposure + total_width / 2)
    for _ in range(_MOST_STEPS if total_width > 0.0 else 0):
        total = slope = last = 0.0
        q = 1.0
        for i in range(failures):
            x = rate * (work[UPPER, i] - work[LOWER, i])
            if x != last:
                q, last = x / math.expm1(x) if x > 0.0 else 1.0, x
            total, slope = total + q, slope + q * (q + x)
        step = math.log(total / (rate * exposure)) * total / slope
        rate *= 1.0 + step
        if step < 1e-7:
            break
    return rate


@inline
def _place_failures(work: Floats, failures: int, exits: int, rate: float) -> float:
    """Add each failure to the exits at its null mean, and return the time on test within the intervals."""
    within = last = 0.0
    q, share = 1.0, 0.5
    for i in range(failures):
        width = work[UPPER, i] - work[LOWER, i]
        x = rate * width
        if x != last:
            q, last = x / math.expm1(x) if x > 0.0 else 1.0, x
            share = (1.0 - q) / x if x > 1e-3 else 0.5 - x / 12 + x * x * x / 720
        work[_Q, i] = q
        work[_PLACED, i] = work[EXITS, exits + i] = work[LOWER, i] + width * share
        within += width * share
    return within


@inline
def _tabulate(strata: Strata, stratum: int, work: Floats, exits: int, total_time: float) -> int:
    """Tabulate G and the integrals of G and G² wherever the risk set changes, and return the length."""
    ages, changes = strata.ages, strata.changes
    knot, stop, exit_, length = strata.first_knot[stratum], strata.first_knot[stratum + 1], 0, 0
    at_risk = g = integral = squares = 0.0
    previous, per_unit = ages[knot], 1.0 / total_time
    for _ in range(stop - knot + exits):
        fixed = ages[knot] if knot < stop else math.inf
        single = work[EXITS, exit_] if exit_ < exits else math.inf
        age = minimum(fixed, single)
        after = g + (age - previous) * (at_risk * per_unit)
        integral += (age - previous) * (g + after) * 0.5
        squares += (age - previous) * (g * g + g * after + after * after) * (1 / 3)
        at_risk += changes[knot] if fixed <= single else -1.0
        knot, exit_ = knot + (fixed <= single), exit_ + (fixed > single)
        length += length == 0 or age > previous
        g, previous = after, age
        work[_AGE, length - 1], work[_SLOPE, length - 1], work[_G, length - 1] = age, at_risk * per_unit, g
        work[_INTEGRAL, length - 1], work[_SQUARES, length - 1] = integral, squares
    return length


@inline
def _at(work: Floats, buckets: int, scale: float, age: float) -> tuple[float, float, float]:
    """G at this age, and the integrals of G and G² up to it. Only the age's own bucket is searched."""
    bucket = _bucket(age, work[_AGE, 0], scale, buckets)
    place = int(work[_BUCKETS, bucket - 1]) - 1 if bucket > 0 else 0
    length = int(work[_BUCKETS, bucket]) - place
    while length > 1:
        half = length >> 1
        place += half * (work[_AGE, place + half] <= age)
        length -= half
    span, g = age - work[_AGE, place], work[_G, place]
    after = g + span * work[_SLOPE, place]
    integral = work[_INTEGRAL, place] + span * (g + after) * 0.5
    return after, integral, work[_SQUARES, place] + span * (g * g + g * after + after * after) * (1 / 3)


@kernel
def stratum_sums(
    strata: Strata, stratum: int, work: Floats, failures: int, exits: int, exposure: float, sums: Floats
) -> None:
    """Fill `sums` for one stratum, whose `failures` and single `exits` are in `work`.

    `exposure` is the time for which its units are known to have run. A stratum that has none, or no failure,
    says nothing of a trend, and its sums are 0.
    """
    for index in range(SUMS):
        sums[index] = 0.0
    if failures == 0 or not exposure > 0.0:
        return
    rate = _fitted_rate(work, failures, exposure)
    total_time = exposure + _place_failures(work, failures, exits, rate)
    sort_row(work, EXITS, exits + failures)
    length = _tabulate(strata, stratum, work, exits + failures, total_time)
    scale = _count_by_bucket(work, _AGE, length, work[_AGE, 0], work[_AGE, length - 1])

    # Over all the time on test, G integrates to a half of it and G² to a third. The time within the failures'
    # intervals is then taken away, which leaves the time that the units are known to have run.
    expected, expected_squares = rate * total_time / 2, rate * total_time / 3
    observed = margin = weight = first_moment = second_moment = largest = 0.0
    for i in range(failures):
        lower, upper, q = work[LOWER, i], work[UPPER, i], work[_Q, i]
        width = upper - lower
        mean, integral, squares = _at(work, length, scale, work[_PLACED, i])
        if width > _NARROW * upper:
            _, integral_before, squares_before = _at(work, length, scale, lower)
            _, integral_after, squares_after = _at(work, length, scale, upper)
            expected -= rate * (integral - integral_before)
            expected_squares -= rate * (squares - squares_before)
            mean = (integral_after - integral_before) / width
            margin += q * ((squares_after - squares_before) / width - mean * mean)
        else:
            expected -= rate * width / 2 * mean
            expected_squares -= rate * width / 2 * mean * mean
        curvature = q * (q + rate * width - 1.0)
        observed, weight = observed + q * mean, weight + curvature
        first_moment += curvature * mean
        second_moment += curvature * mean * mean
        work[POSITION, i], largest = mean, maximum(largest, mean)

    cross = expected + first_moment
    sums[NUMERATOR] = observed - expected
    sums[VARIANCE] = expected_squares + second_moment - margin - cross * cross / (rate * exposure + weight)
    sums[MARGIN], sums[RATE], sums[TOTAL_TIME] = margin, rate, total_time
    if strata.drops_last[stratum] and largest >= work[_G, length - 1]:
        sums[NUMERATOR] -= 0.5
        sums[VARIANCE] -= 1 / 12


@kernel
def sums_of_data(
    strata: Strata, first_failure: Integers, bounds: Floats, exposures: Floats, capacity: int
) -> tuple[Floats, Floats]:
    """Return the sums of each stratum of observed data, and the position of each failure.

    `bounds` has a row of lower and a row of upper bounds, with those of stratum s from `first_failure[s]` on.
    `capacity` is at least the number of knots and failures in any stratum.
    """
    table, positions = empty((len(exposures), SUMS)), empty(bounds.shape[1])
    work, sums = empty((WORK_ROWS, capacity)), empty(SUMS)
    for stratum in range(len(exposures)):
        first = first_failure[stratum]
        failures = first_failure[stratum + 1] - first
        for i in range(failures):
            work[LOWER, i], work[UPPER, i] = bounds[0, first + i], bounds[1, first + i]
            work[POSITION, i] = math.nan
        stratum_sums(strata, stratum, work, failures, 0, exposures[stratum], sums)
        for index in range(SUMS):
            table[stratum, index] = sums[index]
        for i in range(failures):
            positions[first + i] = work[POSITION, i]
    return table, positions
