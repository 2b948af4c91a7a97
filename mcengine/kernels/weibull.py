"""The Weibull likelihood of samples that may be censored."""

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty
from mcengine.kernels.elementary import LN2, exp2, log2
from mcengine.kernels.jit import kernel
from mcengine.kernels.simd import LANES, count_true, fma, load, maximum, minimum, splat, sqrt, store, where

_MOST_STEPS = 200
# The logarithm of a censored time of 0, which then weighs nothing at any shape in reach.
_LOG_OF_ZERO = -1e9


@kernel
def signed_root(tiles: Floats, events: Floats) -> Floats:
    """The root of twice the log likelihood ratio for shape 1, negative if the likeliest shape is below 1.

    With z = ln(time/largest), the profile over the r deaths is ln θ + θ mean(z) - ln Σ e^{θz}. It is concave,
    and Newton's steps are kept within a bracket. A lane stops on its own, so others cannot change its bits.
    """
    count, n, _ = tiles.shape
    out, logs = empty(count * LANES), empty((n, LANES))
    for tile in range(count):
        top = log2(load(tiles, tile * n + n - 1))
        deaths = centre = splat(0.0)
        for i in range(n):
            time, event = load(tiles, tile * n + i), load(events, tile * n + i)
            z = where(time > 0.0, (log2(time) - top) * LN2, _LOG_OF_ZERO)
            store(logs, i, z)
            deaths, centre = (
                deaths + event,
                centre + where(time > 0.0, z * event, where(event > 0.0, np.nan, 0.0)),
            )
        centre = centre / deaths
        shape, low, high = splat(1.0), splat(0.0), splat(np.inf)
        at_one, peak, going = splat(0.0), splat(np.nan), centre < 0.0
        for step in range(_MOST_STEPS):
            total = first = second = splat(0.0)
            rate = shape * (1.0 / LN2)
            for i in range(n):
                z = load(logs, i)
                weight = exp2(z * rate)
                total, first, second = total + weight, fma(weight, z, first), fma(weight * z, z, second)
            mean = first / total
            slope, bend = 1.0 / shape + centre - mean, 1.0 / (shape * shape) + second / total - mean * mean
            height, move = log2(shape / total) * LN2 + shape * centre, slope / bend
            if step == 0:
                at_one = height
            # The parabola's own top is closer than the last step.
            peak = where(going, height + 0.5 * slope * move, peak)
            low, high = where(slope > 0.0, shape, low), where(slope > 0.0, high, shape)
            ahead = minimum(maximum(shape + move, 0.25 * shape), 4.0 * shape)
            shape = where(going, where((ahead >= low) & (ahead <= high), ahead, 0.5 * (low + high)), shape)
            going = going & (maximum(move, 0.0 - move) > 1e-6 * shape)
            if count_true(going) == 0:
                break
        root = sqrt(maximum(0.0, 2.0 * deaths * (peak - at_one)))
        store(out, tile, where(shape < 1.0, 0.0 - root, root))
    return out
