"""The steps that right-censor samples, and the quantities that are computed from censored samples.

While a sample is being sorted, the last bit of each time is a *mark*, which is 1 if the time is censored. The
indicator thus travels with its time, and failures come before censored times at ties.
"""

import numpy as np
from numpy.typing import NDArray

from mcengine._util.types import Floats, Integers
from mcengine.kernels.arrays import empty
from mcengine.kernels.jit import kernel
from mcengine.kernels.simd import (
    LANES,
    bits_of,
    count_to_real,
    floor,
    from_bits,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    where,
)


@kernel
def mark_censored(tiles: Floats, limits: Floats, scale: float) -> None:
    """Replace each lifetime by the smaller of it and its censoring time, and mark it if it is censored.

    The censoring times are `scale` times `limits`, which has the shape of `tiles`.
    """
    for row in range(tiles.size // LANES):
        time, limit = load(tiles, row), load(limits, row) * scale
        store(tiles, row, from_bits((bits_of(minimum(time, limit)) & -2) | ((limit < time) & 1)))


@kernel
def censor_koziol_green(tiles: Floats, uniforms: Floats, scale: float) -> None:
    """Turn standard exponential samples into ones censored at exponential times with the mean `scale`.

    This is a case of the Koziol-Green model, in which the two hazards are proportional, so an observed time
    is independent of whether it is a failure. The observed times are the sample's own, rescaled, and the
    `uniforms` are turned into independent event indicators.
    """
    failing = scale / (1.0 + scale)
    for row in range(tiles.size // LANES):
        store(tiles, row, load(tiles, row) * failing)
        store(uniforms, row, count_to_real((load(uniforms, row) < failing) & 1))


@kernel
def round_failures(tiles: Floats, step: float, offset: float) -> None:
    """Move each failure time to the midpoint of its rounding interval. Marked times stay as they are.

    Intervals start at (k - offset) · step for whole k, or at 0. `step` is a power of two, so that times in
    one interval become equal to the bit.
    """
    for row in range(tiles.size // LANES):
        time = load(tiles, row)
        start = floor(time * (1.0 / step) + offset) - offset
        middle = (maximum(start, 0.0) + start + 1.0) * (0.5 * step)
        # This is a sum because LLVM would turn a single `where` into a masked store, which is slow on AMD.
        is_censored = bits_of(time) << 63
        store(tiles, row, where(is_censored, time, 0.0) + where(is_censored, 0.0, middle))


@kernel
def read_marks(tiles: Floats, events: Floats) -> None:
    """Fill `events` from the marks in the last bit of each time, and clear the marks."""
    for row in range(tiles.size // LANES):
        bits = bits_of(load(tiles, row))
        store(events, row, 1.0 - count_to_real(bits & 1))
        store(tiles, row, from_bits(bits & -2))


@kernel
def stop_at(tiles: Floats, events: Floats, latest: float, max_failures: int) -> None:
    """Apply type I or type II censoring to ordered samples in place, and fill `events`.

    Each test ends at the time `latest` or at failure number `max_failures`, whichever comes first.
    """
    count, n, _ = tiles.shape
    for tile in range(count):
        end = minimum(load(tiles, tile * n + maximum(max_failures, 1) - 1), latest)
        for i in range(n):
            time = load(tiles, tile * n + i)
            store(events, tile * n + i, where(time <= end, 1.0 if i < max_failures else 0.0, 0.0))
            store(tiles, tile * n + i, minimum(time, end))


@kernel
def look_up_limits(
    uniforms: Floats,
    observed: Floats,
    survival_at_failure: Floats,
    levels: Floats,
    times: Floats,
    guide: NDArray[np.uint32],
) -> None:
    """Turn `uniforms`, shaped like `tiles`, into the censoring times of the conditional bootstrap.

    Let G be the Kaplan-Meier estimate of the survival function of the censoring times. `levels` holds its
    decreasing values at `times`. `observed` and `survival_at_failure` have shape (n,).

    A unit that was censored has a `survival_at_failure` of 0, and keeps its `observed` time. For a unit that
    failed, `survival_at_failure` is G at its failure. Its censoring time is drawn from G beyond that point by
    inversion: it is the first of `times` whose level is at or below `survival_at_failure` · U.

    `guide` is a guide table for that search. It divides [0, 1] into equal buckets, each of which holds at
    most one level, so one comparison finishes the search.
    """
    count, n, _ = uniforms.shape
    buckets = float(guide.size - 1)
    for tile in range(count):
        for i in range(n):
            if survival_at_failure[i] == 0.0:
                store(uniforms, tile * n + i, splat(observed[i]))
                continue
            for lane in range(LANES):
                level = uniforms[tile, i, lane] * survival_at_failure[i]
                step = np.uint64(guide[np.uint32(level * buckets)])
                uniforms[tile, i, lane] = times[step + np.uint64(levels[step] > level)]


@kernel
def kaplan_meier(events: Floats, weights: Floats) -> None:
    """Fill `weights` with the probability masses of the Kaplan-Meier (1958) estimator.

    The largest time takes all the mass that is left, even if it is censored, so the masses sum to 1.
    """
    count, n, _ = events.shape
    hazards = empty(n)
    for i in range(n):
        hazards[i] = 1.0 / (n - i)
    for first in range(0, count * n, n):
        survival = splat(1.0)
        for i in range(n - 1):
            mass = survival * (load(events, first + i) * hazards[i])
            store(weights, first + i, mass)
            survival = survival - mass
        store(weights, first + n - 1, survival)


@kernel
def total_time_on_test(tiles: Floats, events: Floats, order: Integers, counts: Integers, out: Floats) -> None:
    """Turn censored samples into complete ones that have the same total time on test between failures.

    A sample with r failures becomes a complete sample of size r, whose normalised spacings are those totals.
    `order` lists the numbers of the samples: first the counts[1] samples with one failure, then the counts[2]
    with two, and so on.

    `out` has shape (rows, LANES). Each group of samples with the same r fills whole tiles of r rows, and
    spare lanes repeat the group's last sample.
    """
    n, first, row = tiles.shape[1], 0, 0
    for failures in range(1, counts.size):
        for place in range((counts[failures] + LANES - 1) // LANES * LANES):
            sample = order[first + minimum(place, counts[failures] - 1)]
            tile, lane = sample // LANES, sample % LANES
            seen, previous, spacing, time = 0, 0.0, 0.0, 0.0
            for i in range(n):
                spacing += (n - i) * (tiles[tile, i, lane] - previous)
                previous, event = tiles[tile, i, lane], events[tile, i, lane]
                time += event * spacing / (failures - seen)
                out[row + place // LANES * failures + seen, place % LANES] = time
                spacing -= event * spacing
                seen += event > 0.0
                if seen == failures:
                    break
        first, row = first + counts[failures], row + (counts[failures] + LANES - 1) // LANES * failures


@kernel
def trend_in_time_on_test(tiles: Floats, events: Floats) -> Floats:
    """Return the total-time-on-test statistic of each sample, as `Sample.wear_out_score` defines it.

    Under the null, the total times on test at the failures, as proportions of the whole time on test, are
    distributed as ordered uniforms. The statistic is their standardised sum. If the test ends at a failure,
    that failure's proportion is 1 and is left out.
    """
    count, n, _ = tiles.shape
    out = empty(count * LANES)
    for tile in range(count):
        previous = total = sum_at_failures = at_last_failure = failures = splat(0.0)
        for i in range(n):
            time, event = load(tiles, tile * n + i), load(events, tile * n + i)
            total = total + (time - previous) * (n - i)
            sum_at_failures, failures = sum_at_failures + event * total, failures + event
            at_last_failure, previous = maximum(at_last_failure, event * total), time
        ends_at_failure = where(at_last_failure < total, 0.0, 1.0)
        store(
            out,
            tile,
            (sum_at_failures / total - 0.5 * (failures + ends_at_failure))
            / sqrt((failures - ends_at_failure) / 12.0),
        )
    return out
