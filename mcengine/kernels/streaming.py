"""Drawing samples and summing over them while they are in the processor's cache."""

from typing import NamedTuple

from mcengine._util.types import Floats
from mcengine.kernels import sums
from mcengine.kernels.arrays import some_tiles
from mcengine.kernels.binned import binned_sums
from mcengine.kernels.censored_draws import Bootstrap, Censoring, censor, resample
from mcengine.kernels.censoring import kaplan_meier
from mcengine.kernels.draws import Words, fill_ordered_exponential, seed_lanes
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.rounded_counts import rounded_counts
from mcengine.kernels.simd import LANES, load, load_at, minimum, store, store_at
from mcengine.kernels.transforms import IDENTITY, Transform, apply_table, invert_linear_hazard, raise_to

# The first rows of the sums: 1/mean, and the share of deaths where samples are censored.
SCALE, DEATHS, FIRST_FREE = range(3)
# The rows of the two generators' states.
STATE_ROWS = 8


class Recipe(NamedTuple):
    """How to draw samples: by a bootstrap, or as ordered exponential ones, transformed and censored."""

    transform: Transform = IDENTITY
    censoring: Censoring | None = None
    bootstrap: Bootstrap | None = None


@inline
def _copy_rows(source: Words, first: int, target: Words, start: int) -> None:
    for row in range(STATE_ROWS // 2):
        store(target, start + row, load(source, first + row))


@kernel
def draw(
    state: Words,
    censoring_state: Words,
    starts: Words,
    replay: bool,
    tiles: Floats,
    events: Floats,
    slope: float | None,
    exponent: float | None,
    table: Floats | None,
    censoring: Censoring | None,
    bootstrap: Bootstrap | None,
) -> None:
    """Fill `tiles`. A recipe comes in pieces, as Numba skips the code for a None argument.

    Unless it is empty, `starts` has each tile's states. They are noted there or, for a `replay`, taken from
    there. A lane's sample follows from that lane's states alone, so any may be drawn again beside any other.
    """
    step = 1 if len(starts) else len(tiles)
    for tile in range(0, len(tiles), step):
        if replay:
            _copy_rows(starts, tile * STATE_ROWS, state, 0)
            _copy_rows(starts, tile * STATE_ROWS + STATE_ROWS // 2, censoring_state, 0)
        elif len(starts):
            _copy_rows(state, 0, starts, tile * STATE_ROWS)
            _copy_rows(censoring_state, 0, starts, tile * STATE_ROWS + STATE_ROWS // 2)
        times = some_tiles(tiles, tile, step)
        if bootstrap is None:
            fill_ordered_exponential(state, times)
        else:
            resample(state, censoring_state, times, some_tiles(events, tile, step), bootstrap)
        if slope is not None:
            invert_linear_hazard(times, slope)
        if exponent is not None:
            raise_to(times, exponent)
        if table is not None:
            apply_table(times, table)
        if censoring is not None:
            censor(censoring_state, times, some_tiles(events, tile, step), censoring)


@kernel
def _put(out: Floats, row: int, start: int, values: Floats, lanes: int) -> None:
    """Copy rows of so many `lanes` into the columns of `out` from `start`."""
    for below in range(values.size // lanes):
        for lane in range(0, lanes, LANES):
            store_at(out, (row + below) * out.shape[1] + start + lane, load_at(values, below * lanes + lane))


@kernel
def sums_of_draws(
    seeds: Words,
    block: int,
    starts: Words,
    room: Floats,
    event_room: Floats,
    weights: Floats | None,
    slope: float | None,
    exponent: float | None,
    table: Floats | None,
    censoring: Censoring | None,
    bootstrap: Bootstrap | None,
    rates: Floats | None,
    coefficients: Floats | None,
    steps: int,
    counting: bool,
    moments: Floats | None,
    pairs: Floats | None,
    histogram: Floats | None,
    counts: Floats | None,
    out: Floats,
) -> None:
    """Fill the columns of `out` with the sums of samples, `block` of them from each row of `seeds`.

    Samples pass through the rooms, whose size divides a block. From FIRST_FREE, the rows are the two
    `laplace` sums for each of `rates`, then a `linear` sum for each row of `coefficients`. The other arrays
    take the `low_moments`, the `unequal_pairs`, the `binned_sums` and the `rounded_counts`.
    """
    for number in range(len(seeds)):
        state, censoring_state = seed_lanes(seeds[number, 0]), seed_lanes(seeds[number, -1])
        stop = minimum((number + 1) * block, out.shape[1])
        for start in range(number * block, stop, len(room) * LANES):
            count = minimum(len(room), (stop - start) // LANES)
            tiles, events, lanes = some_tiles(room, 0, count), some_tiles(event_room, 0, count), count * LANES
            noted = some_tiles(starts, start // LANES, minimum(count, len(starts)))
            draw(
                state,
                censoring_state,
                noted,
                False,
                tiles,
                events,
                slope,
                exponent,
                table,
                censoring,
                bootstrap,
            )
            if weights is not None:
                kaplan_meier(events, weights)
                _put(out, DEATHS, start, sums.mean(events, None), lanes)

            scale = sums.mean(tiles, weights)
            for tile in range(count):
                store(scale, tile, 1.0 / load(scale, tile))
            _put(out, SCALE, start, scale, lanes)
            row = FIRST_FREE
            if rates is not None:
                for k in range(len(rates)):
                    plain, tilted = sums.laplace(tiles, weights, scale, rates[k])
                    _put(out, row, start, plain, lanes)
                    _put(out, row + 1, start, tilted, lanes)
                    row += 2
            if coefficients is not None:
                for k in range(len(coefficients)):
                    _put(out, row + k, start, sums.linear(tiles, coefficients[k]), lanes)
            if moments is not None:
                low = sums.low_moments(tiles, weights, scale)
                for k in range(3):
                    _put(moments, k, start, low[k], lanes)
            if pairs is not None:
                _put(pairs, 0, start, sums.unequal_pairs(tiles, weights), lanes)
            if histogram is not None:
                _put(histogram, 0, start, binned_sums(tiles, weights, steps, counting), lanes)
            if counts is not None:
                _put(counts, 0, start, rounded_counts(tiles, weights), lanes)
