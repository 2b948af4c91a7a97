"""The two sums for censored data that the NBUL and NBU(2) papers print, on the raw times."""

import math

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty, empty_indices, zeros
from mcengine.kernels.elementary import LN2, exp2
from mcengine.kernels.jit import kernel
from mcengine.kernels.ranks import fill_table, rank, table_size
from mcengine.kernels.simd import LANES, fma, load, splat, store
from mcengine.kernels.sums import TOLERANCE


@kernel
def nbul_sum(tiles: Floats, events: Floats, s: float) -> Floats:
    """-1 + sΦ + (1 - s²Ω/2)Θ."""
    count, n, _ = tiles.shape
    out = empty(count * LANES)
    for tile in range(count):
        survival = splat(1.0)
        previous = last_drop = phi = half_omega = theta = splat(0.0)
        for i in range(n):
            time = load(tiles, tile * n + i)
            area = survival * (time - previous)
            phi, half_omega = phi + area, fma(time, area, half_omega)
            theta = fma(exp2(time * (-s / LN2)), last_drop, theta)
            last_drop = survival * load(events, tile * n + i) / (n - i)
            survival, previous = survival - last_drop, time
        store(out, tile, s * phi - 1.0 + (1.0 - s * s * half_omega) * theta)
    return out


@kernel
def nbu2_sum(tiles: Floats, events: Floats, samples: int) -> Floats:
    """The sum for the first `samples` samples. A table of ranks makes its double sum O(n²)."""
    count, n, _ = tiles.shape
    out = zeros(count * LANES)
    z, a, v, table = empty(n), empty(n), zeros(n + 1), empty_indices(table_size(n))
    for sample in range(samples):
        tile, lane = sample // LANES, sample % LANES
        survival, previous = 1.0, 0.0
        plain = lagged = single = double = 0.0
        for j in range(n):
            z[j] = tiles[tile, j, lane]
            a[j] = math.exp(-z[j]) * (z[j] - previous)
            v[j + 1] = v[j] + survival * (z[j] - previous)
            plain += a[j] * survival
            lagged += a[j] * survival * previous
            single += a[j] * v[j]
            survival, previous = survival * (1.0 - events[tile, j, lane] / (n - j)), z[j]
        grid = fill_table(table, z, n)
        for i in range(n):
            for j in range(np.uint64(i), np.uint64(n)):
                total = (z[i] + z[j]) * (1.0 + TOLERANCE)
                if total >= z[n - 1]:
                    break
                double += (1.0 if i == j else 2.0) * a[i] * a[j] * v[rank(table, grid, z, total)]
        out[sample] = plain * lagged + single - double
    return out
