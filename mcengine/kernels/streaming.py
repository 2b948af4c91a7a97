"""Drawing samples and summing over them while they are in the processor's cache."""

from mcengine._types import Floats
from mcengine.kernels import sums
from mcengine.kernels.draws import Words, fill_ordered_exponential, seed_lanes
from mcengine.kernels.jit import kernel
from mcengine.kernels.simd import LANES
from mcengine.kernels.transforms import transform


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
    slope: float | None,
    exponent: float | None,
    table: Floats | None,
    rates: Floats | None,
    coefficients: Floats | None,
    moments: Floats | None,
    out: Floats,
) -> None:
    """Fill the columns of `out` with the sums of samples, `block` of them from each row of `seeds`.

    The samples pass through `room`, whose size divides a block. The rows of `out` are 1/mean, the two
    `laplace` sums for each of `rates`, and a `linear` sum for each row of `coefficients`. `moments` takes the
    `low_moments`. What is None is not compiled.
    """
    for number in range(len(seeds)):
        state = seed_lanes(seeds[number])
        stop = min((number + 1) * block, out.shape[1])
        for start in range(number * block, stop, len(room) * LANES):
            tiles = room[: (stop - start) // LANES]
            fill_ordered_exponential(state, tiles)
            transform(tiles, slope, exponent, table)
            scale = sums.mean(tiles, None)
            for i in range(scale.size):
                scale[i] = 1.0 / scale[i]
            _put(out, 0, start, scale)
            row = 1
            if rates is not None:
                for s in rates:
                    for values in sums.laplace(tiles, None, scale, s):
                        _put(out, row, start, values)
                        row += 1
            if coefficients is not None:
                for k in range(len(coefficients)):
                    _put(out, row + k, start, sums.linear(tiles, coefficients[k]))
            if moments is not None:
                low = sums.low_moments(tiles, None, scale)
                for k in range(3):
                    _put(moments, k, start, low[k])
