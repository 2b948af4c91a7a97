"""The likelihood ratio test of the exponential law within the Weibull family, for right-censored samples."""

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty
from mcengine.kernels.elementary import LN2, exp2, log2
from mcengine.kernels.jit import kernel
from mcengine.kernels.simd import LANES, count_true, fma, load, maximum, minimum, splat, sqrt, store, where

_MOST_STEPS = 200
# This stands for the logarithm of a censored time of 0, which then has no weight at any attainable shape.
_LOG_OF_ZERO = -1e9


@kernel
def signed_root(tiles: Floats, events: Floats) -> Floats:
    """Return each sample's signed root of the likelihood ratio statistic for a Weibull shape of 1.

    The sign is negative if the maximum likelihood estimate of the shape is below 1.

    With z = ln(time/largest time), the profile log likelihood per failure is ln θ + θ z̄ - ln Σ e^{θz}, where
    z̄ is the mean over the failures and the sum is over all units. It is concave, and is maximised by
    Newton's method, safeguarded by bisection. Each lane stops on its own, so the other samples of a tile
    cannot change its result.
    """
    count, n, _ = tiles.shape
    out, logs = empty(count * LANES), empty((n, LANES))
    for tile in range(count):
        log_largest = log2(load(tiles, tile * n + n - 1))
        failures = mean_failure_log = splat(0.0)
        for i in range(n):
            time, event = load(tiles, tile * n + i), load(events, tile * n + i)
            z = where(time > 0.0, (log2(time) - log_largest) * LN2, _LOG_OF_ZERO)
            store(logs, i, z)
            failures, mean_failure_log = (
                failures + event,
                mean_failure_log + where(time > 0.0, z * event, where(event > 0.0, np.nan, 0.0)),
            )
        mean_failure_log = mean_failure_log / failures
        shape, low, high = splat(1.0), splat(0.0), splat(np.inf)
        at_one, peak, active = splat(0.0), splat(np.nan), mean_failure_log < 0.0
        for step in range(_MOST_STEPS):
            total = first = second = splat(0.0)
            rate = shape * (1.0 / LN2)
            for i in range(n):
                z = load(logs, i)
                weight = exp2(z * rate)
                total, first, second = total + weight, fma(weight, z, first), fma(weight * z, z, second)
            mean = first / total
            slope, curvature = (
                1.0 / shape + mean_failure_log - mean,
                1.0 / (shape * shape) + second / total - mean * mean,
            )
            profile, newton_step = log2(shape / total) * LN2 + shape * mean_failure_log, slope / curvature
            if step == 0:
                at_one = profile
            # The top of the fitted parabola is closer to the maximum than the current value is.
            peak = where(active, profile + 0.5 * slope * newton_step, peak)
            low, high = where(slope > 0.0, shape, low), where(slope > 0.0, high, shape)
            proposal = minimum(maximum(shape + newton_step, 0.25 * shape), 4.0 * shape)
            shape = where(
                active, where((proposal >= low) & (proposal <= high), proposal, 0.5 * (low + high)), shape
            )
            active = active & (maximum(newton_step, 0.0 - newton_step) > 1e-6 * shape)
            if count_true(active) == 0:
                break
        root = sqrt(maximum(0.0, 2.0 * failures * (peak - at_one)))
        store(out, tile, where(shape < 1.0, 0.0 - root, root))
    return out
