"""The statistics for censored data as the NBUL and NBU(2) papers print them, on the unscaled times.

Below, z_j is the j-th ordered time, Δ_j = z_j - z_(j-1), and S_j is the Kaplan-Meier estimate of the survival
function just before z_j.
"""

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
    """Return -1 + sΦ + (1 - s²Ω/2)Θ for each sample, in one pass.

    Φ = Σ S_j Δ_j estimates the mean, and Ω = 2 Σ z_j S_j Δ_j the second moment. Θ = Σ e^(-s z_j) (S_(j-1) -
    S_j) estimates the Laplace transform at s.
    """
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
    """Return the NBU(2) paper's statistic for each of the first `samples` samples.

    With a_j = e^(-z_j) Δ_j, and with v(t) the sum of S_j Δ_j over z_j <= t, the statistic is

        (Σ a_j S_j)(Σ a_j S_j z_(j-1)) + Σ a_j v(z_(j-1)) - ΣΣ a_i a_j v(z_i + z_j),

    where the double sum leaves out pairs whose sum reaches the largest time. A table of ranks finds each v
    in constant time, which makes the double sum O(n²).
    """
    count, n, _ = tiles.shape
    out = zeros(count * LANES)
    z, a, v, table = empty(n), empty(n), zeros(n + 1), empty_indices(table_size(n))
    for sample in range(samples):
        tile, lane = sample // LANES, sample % LANES
        survival, previous = 1.0, 0.0
        sum_a_survival = sum_lagged = single_sum = double_sum = 0.0
        for j in range(n):
            z[j] = tiles[tile, j, lane]
            a[j] = math.exp(-z[j]) * (z[j] - previous)
            v[j + 1] = v[j] + survival * (z[j] - previous)
            sum_a_survival += a[j] * survival
            sum_lagged += a[j] * survival * previous
            single_sum += a[j] * v[j]
            survival, previous = survival * (1.0 - events[tile, j, lane] / (n - j)), z[j]
        grid = fill_table(table, z, n)
        for i in range(n):
            for j in range(np.uint64(i), np.uint64(n)):
                total = (z[i] + z[j]) * (1.0 + TOLERANCE)
                if total >= z[n - 1]:
                    break
                double_sum += (1.0 if i == j else 2.0) * a[i] * a[j] * v[rank(table, grid, z, total)]
        out[sample] = sum_a_survival * sum_lagged + single_sum - double_sum
    return out
