"""Streaming: drawing samples and reducing them to sums while they are still in the processor's cache."""

from typing import Any, NamedTuple

from mcengine._util.types import Floats, Integers
from mcengine.kernels import sums
from mcengine.kernels.arrays import empty, some_tiles
from mcengine.kernels.binned import binned_sums
from mcengine.kernels.censored_draws import BootstrapModel, CensoringRule, censor, resample
from mcengine.kernels.censoring import kaplan_meier
from mcengine.kernels.draws import (
    STATE_ROWS,
    Words,
    fill_ordered_exponential,
    fill_progressive_exponential,
    seed_lanes,
)
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.rounded_counts import rounded_counts
from mcengine.kernels.simd import LANES, load, load_at, minimum, store, store_at
from mcengine.kernels.strata import Proposal, add_withdrawn, fill_stratified, refill_stratified
from mcengine.kernels.transforms import IDENTITY, Transform, apply_table, invert_linear_hazard, raise_to

# The rows of the sums: 1/mean, the proportion of failures (for censored samples only), the stratum (for
# importance sampling only), and the first of the rows that the statistics ask for.
SCALE, FAILURES, STRATUM, FIRST_FREE = range(4)


class Recipe(NamedTuple):
    """How a kernel draws samples: by the bootstrap, or by transforming and censoring exponential ones.

    `progressive` holds the ranks of the failures under progressive type II censoring, which comes before the
    transform. A `proposal` draws the exponential samples by importance sampling.
    """

    transform: Transform = IDENTITY
    censoring: CensoringRule | None = None
    bootstrap: BootstrapModel | None = None
    progressive: Integers | None = None
    proposal: Proposal | None = None

    @property
    def arguments(self) -> tuple[Any, ...]:
        """The parts of the recipe, as `draw` and `sums_of_draws` take them."""
        return (*self.transform, *self[1:])


@inline
def _copy_rows(source: Words, first: int, target: Words, start: int) -> None:
    """Copy one generator state from row `first` of `source` to row `start` of `target`."""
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
    strata: Floats,
    slope: float | None,
    exponent: float | None,
    table: Floats | None,
    censoring: CensoringRule | None,
    bootstrap: BootstrapModel | None,
    progressive: Integers | None,
    proposal: Proposal | None,
) -> None:
    """Fill `tiles` with ordered samples and, if they are censored, fill `events`.

    The last seven arguments are the parts of a `Recipe`. They are passed separately because Numba compiles no
    code for an argument that is None. With a `proposal`, `strata` receives the stratum of each new sample.

    `starts` is either empty or has shape (count, STATE_ROWS, LANES). The generators' states at the start of
    each tile are saved there or, for a `replay`, restored from there. A sample depends only on the states of
    its own lane, so any samples can be drawn again together in one tile.
    """
    if proposal is not None:
        if replay:
            refill_stratified(state, starts, tiles, proposal)
        else:
            fill_stratified(state, starts, tiles, strata, proposal)
    step = 1 if len(starts) else len(tiles)
    for tile in range(0, len(tiles), step):
        if replay:
            _copy_rows(starts, tile * STATE_ROWS, state, 0)
            _copy_rows(starts, tile * STATE_ROWS + STATE_ROWS // 2, censoring_state, 0)
        elif len(starts):
            if proposal is None:
                _copy_rows(state, 0, starts, tile * STATE_ROWS)
            _copy_rows(censoring_state, 0, starts, tile * STATE_ROWS + STATE_ROWS // 2)
        times = some_tiles(tiles, tile, step)
        if progressive is not None:
            if proposal is None:
                fill_progressive_exponential(state, times, some_tiles(events, tile, step), progressive)
            else:
                add_withdrawn(times, some_tiles(events, tile, step), progressive)
        elif bootstrap is not None:
            resample(state, censoring_state, times, some_tiles(events, tile, step), bootstrap)
        elif proposal is None:
            fill_ordered_exponential(state, times)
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
    """Copy `values`, seen as rows of length `lanes`, into `out` with its corner at [row, start]."""
    for offset in range(values.size // lanes):
        for lane in range(0, lanes, LANES):
            store_at(
                out, (row + offset) * out.shape[1] + start + lane, load_at(values, offset * lanes + lane)
            )


@kernel
def sums_of_draws(
    seeds: Words,
    block: int,
    starts: Words,
    time_buffer: Floats,
    event_buffer: Floats,
    weights: Floats | None,
    slope: float | None,
    exponent: float | None,
    table: Floats | None,
    censoring: CensoringRule | None,
    bootstrap: BootstrapModel | None,
    progressive: Integers | None,
    proposal: Proposal | None,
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
    """Draw `block` samples from each row of `seeds`, and store their sums with a column for each sample.

    `seeds` has shape (blocks, 1 or 2, 3 · LANES); the second set of words seeds the censoring times. Samples
    pass through `time_buffer` and `event_buffer`, which are tiles whose number of samples divides a block.
    `starts` and the seven parts of the recipe are as in `draw`.

    `out` starts with the rows `SCALE`, `FAILURES` and `STRATUM`. From `FIRST_FREE` it has the two `laplace`
    sums for each of `rates`, and then a `linear` sum for each row of `coefficients`. Unless they are None,
    `moments` receives `low_moments`, `pairs` receives `unequal_pairs`, `histogram` receives `binned_sums`
    (with `steps` and `counting`), and `counts` receives `rounded_counts`.
    """
    strata = empty(len(time_buffer) * LANES)
    for number in range(len(seeds)):
        state, censoring_state = seed_lanes(seeds[number, 0]), seed_lanes(seeds[number, -1])
        stop = minimum((number + 1) * block, out.shape[1])
        for start in range(number * block, stop, len(time_buffer) * LANES):
            count = minimum(len(time_buffer), (stop - start) // LANES)
            tiles, events, lanes = (
                some_tiles(time_buffer, 0, count),
                some_tiles(event_buffer, 0, count),
                count * LANES,
            )
            saved_states = some_tiles(starts, start // LANES, minimum(count, len(starts)))
            draw(
                state,
                censoring_state,
                saved_states,
                False,
                tiles,
                events,
                strata,
                slope,
                exponent,
                table,
                censoring,
                bootstrap,
                progressive,
                proposal,
            )
            if proposal is not None:
                for lane in range(0, lanes, LANES):
                    store_at(out, STRATUM * out.shape[1] + start + lane, load_at(strata, lane))
            if weights is not None:
                kaplan_meier(events, weights)
                _put(out, FAILURES, start, sums.mean(events, None), lanes)

            scale = sums.mean(tiles, weights)
            for tile in range(count):
                store(scale, tile, 1.0 / load(scale, tile))
            _put(out, SCALE, start, scale, lanes)
            row = FIRST_FREE
            if rates is not None:
                for k in range(len(rates)):
                    transform, weighted_transform = sums.laplace(tiles, weights, scale, rates[k])
                    _put(out, row, start, transform, lanes)
                    _put(out, row + 1, start, weighted_transform, lanes)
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
