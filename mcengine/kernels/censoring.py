"""Censoring samples, and what is computed from censored ones.

`events` has the shape of `tiles` and holds 1 for a death, 0 for a censored time. While a sample is sorted,
the last bit of each time says that it is censored, which also puts deaths first at ties.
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
    """Replace each time by the smaller of it and `scale` times its limit, marked in the last bit."""
    for row in range(tiles.size // LANES):
        time, limit = load(tiles, row), load(limits, row) * scale
        store(tiles, row, from_bits((bits_of(minimum(time, limit)) & -2) | ((limit < time) & 1)))


@kernel
def round_deaths(tiles: Floats, step: float, offset: float) -> None:
    """Move each unmarked time to the middle of its interval. Intervals start at (k - offset) · step, or 0.

    `step` is a power of two, so that equal intervals give equal bits.
    """
    for row in range(tiles.size // LANES):
        time = load(tiles, row)
        start = floor(time * (1.0 / step) + offset) - offset
        middle = (maximum(start, 0.0) + start + 1.0) * (0.5 * step)
        # A sum, since LLVM would make a plain choice into a masked store, which is slow on AMD.
        is_marked = bits_of(time) << 63
        store(tiles, row, where(is_marked, time, 0.0) + where(is_marked, 0.0, middle))


@kernel
def read_marks(tiles: Floats, events: Floats) -> None:
    for row in range(tiles.size // LANES):
        bits = bits_of(load(tiles, row))
        store(events, row, 1.0 - count_to_real(bits & 1))
        store(tiles, row, from_bits(bits & -2))


@kernel
def stop_at(tiles: Floats, events: Floats, latest: float, most_deaths: int) -> None:
    """End each ordered sample at the time `latest`, or after `most_deaths` deaths."""
    count, n, _ = tiles.shape
    for tile in range(count):
        end = minimum(load(tiles, tile * n + maximum(most_deaths, 1) - 1), latest)
        for i in range(n):
            time = load(tiles, tile * n + i)
            store(events, tile * n + i, where(time <= end, 1.0 if i < most_deaths else 0.0, 0.0))
            store(tiles, tile * n + i, minimum(time, end))


@kernel
def look_up_limits(
    uniforms: Floats, own: Floats, reach: Floats, levels: Floats, times: Floats, guide: NDArray[np.uint32]
) -> None:
    """Turn uniforms into the censoring times of the conditional bootstrap.

    Unit i keeps own[i] where reach[i] is 0. Otherwise it gets the first of `times` at which the falling
    `levels` are at or below reach[i] · U. Each of the guide's equal buckets holds at most one level.
    """
    count, n, _ = uniforms.shape
    buckets = float(guide.size - 1)
    for tile in range(count):
        for i in range(n):
            if reach[i] == 0.0:
                store(uniforms, tile * n + i, splat(own[i]))
                continue
            for lane in range(LANES):
                level = uniforms[tile, i, lane] * reach[i]
                step = np.uint64(guide[np.uint32(level * buckets)])
                uniforms[tile, i, lane] = times[step + np.uint64(levels[step] > level)]


@kernel
def kaplan_meier(events: Floats, weights: Floats) -> None:
    """The Kaplan-Meier masses, with what is left over on the last time."""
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
    """Complete samples with the same total times on test between deaths.

    In `order` come the counts[1] samples with one death, then those with two, and so on. Each such group
    fills whole tiles of `out`, where spare lanes repeat its last sample.
    """
    n, first, row = tiles.shape[1], 0, 0
    for deaths in range(1, counts.size):
        for place in range((counts[deaths] + LANES - 1) // LANES * LANES):
            sample = order[first + minimum(place, counts[deaths] - 1)]
            tile, lane = sample // LANES, sample % LANES
            seen, previous, gap, time = 0, 0.0, 0.0, 0.0
            for i in range(n):
                gap += (n - i) * (tiles[tile, i, lane] - previous)
                previous, event = tiles[tile, i, lane], events[tile, i, lane]
                time += event * gap / (deaths - seen)
                out[row + place // LANES * deaths + seen, place % LANES] = time
                gap -= event * gap
                seen += event > 0.0
                if seen == deaths:
                    break
        first, row = first + counts[deaths], row + (counts[deaths] + LANES - 1) // LANES * deaths


@kernel
def trend_in_time_on_test(tiles: Floats, events: Floats) -> Floats:
    """`Sample.wear_out_score` of each sample."""
    count, n, _ = tiles.shape
    out = empty(count * LANES)
    for tile in range(count):
        previous = total = at_deaths = at_last_death = deaths = splat(0.0)
        for i in range(n):
            time, event = load(tiles, tile * n + i), load(events, tile * n + i)
            total = total + (time - previous) * (n - i)
            at_deaths, deaths = at_deaths + event * total, deaths + event
            at_last_death, previous = maximum(at_last_death, event * total), time
        ended = where(at_last_death < total, 0.0, 1.0)
        store(out, tile, (at_deaths / total - 0.5 * (deaths + ended)) / sqrt((deaths - ended) / 12.0))
    return out
