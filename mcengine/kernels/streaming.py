"""Drawing samples and summing over them while they are in the processor's cache."""

from typing import NamedTuple

from mcengine._types import Floats
from mcengine.kernels import sums
from mcengine.kernels.censored_draws import Bootstrap, Censoring, censor, resample
from mcengine.kernels.censoring import kaplan_meier
from mcengine.kernels.draws import Words, fill_ordered_exponential, seed_lanes
from mcengine.kernels.jit import kernel
from mcengine.kernels.simd import LANES, minimum
from mcengine.kernels.transforms import IDENTITY, Transform, transform

# The first rows of the sums: 1/mean, and the share of deaths where samples are censored.
SCALE, DEATHS, FIRST_FREE = range(3)


class Recipe(NamedTuple):
    """How to draw samples: by a bootstrap, or as ordered exponential ones, transformed and censored."""

    transform: Transform = IDENTITY
    censoring: Censoring | None = None
    bootstrap: Bootstrap | None = None


@kernel
def _put(out: Floats, row: int, start: int, values: Floats) -> None:
    place = out[row, start : start + values.size]
    for i in range(values.size):
        place[i] = values[i]


@kernel
def sums_of_draws(
    seeds: Words,
    block: int,
    room: Floats,
    weights: Floats | None,
    slope: float | None,
    exponent: float | None,
    table: Floats | None,
    censoring: Censoring | None,
    bootstrap: Bootstrap | None,
    rates: Floats | None,
    coefficients: Floats | None,
    moments: Floats | None,
    out: Floats,
) -> None:
    """Fill the columns of `out` with the sums of samples, `block` of them from each row of `seeds`.

    Times pass through room[0] and events through room[1], whose size divides a block. From FIRST_FREE, the
    rows are the two `laplace` sums for each of `rates`, then a `linear` sum for each row of `coefficients`.
    `moments` takes the `low_moments`. A recipe comes in pieces, as Numba skips the code for a None argument.
    """
    for number in range(len(seeds)):
        state, censoring_state = seed_lanes(seeds[number, 0]), seed_lanes(seeds[number, -1])
        stop = minimum((number + 1) * block, out.shape[1])
        for start in range(number * block, stop, room.shape[1] * LANES):
            tiles, events = room[0][: (stop - start) // LANES], room[1][: (stop - start) // LANES]
            if bootstrap is None:
                fill_ordered_exponential(state, tiles)
                transform(tiles, slope, exponent, table)
            else:
                resample(state, censoring_state, tiles, events, bootstrap)
            if censoring is not None:
                censor(censoring_state, tiles, events, censoring)
            if weights is not None:
                kaplan_meier(events, weights)
                _put(out, DEATHS, start, sums.mean(events, None))

            scale = sums.mean(tiles, weights)
            for i in range(scale.size):
                scale[i] = 1.0 / scale[i]
            _put(out, SCALE, start, scale)
            row = FIRST_FREE
            if rates is not None:
                for s in rates:
                    for values in sums.laplace(tiles, weights, scale, s):
                        _put(out, row, start, values)
                        row += 1
            if coefficients is not None:
                for k in range(len(coefficients)):
                    _put(out, row + k, start, sums.linear(tiles, coefficients[k]))
            if moments is not None:
                low = sums.low_moments(tiles, weights, scale)
                for k in range(3):
                    _put(moments, k, start, low[k])
