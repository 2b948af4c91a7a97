"""The likelihood of a sample under one law, integrated over the scale parameter.

Its ratio to the exponential's is the statistic of the most powerful scale-invariant test against that law.
With z = ln(time) and g the log density of z, the integral is ∫ exp Σ g(z_i + t) dt.

Unlike in other kernels, the lanes here run over the quadrature nodes t, and not over samples. The nodes lie
PHASES cells apart in the table of g, and the table stores such cells side by side, so one load serves LANES
nodes.
"""

import math

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty
from mcengine.kernels.elementary import LN2, exp2, log2
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import LANES, fma, load, load_at, maximum, splat, store

_PHASE_BITS = 3
# One pass over a sample evaluates NODES quadrature nodes. Neighbouring nodes are PHASES cells apart.
NODES, PHASES = 2 * LANES, 2**_PHASE_BITS


@inline
def _cell_index(cell: int, row_length: int) -> int:
    """Return the position of cell number `cell` in the flattened table."""
    return (cell & (PHASES - 1)) * row_length + (cell >> _PHASE_BITS)


@kernel
def log_scale_integral(
    tiles: Floats, cells: Floats, origin: float, width: float, first: float, nodes: int
) -> Floats:
    """Return each sample's log integrated likelihood ratio to the exponential law, up to a constant.

    The arguments after `tiles` are the fields of `laws.log_density.LogDensity`; `cells` has PHASES rows. The
    log density is interpolated linearly between cells. The integral is a sum over equally spaced nodes, which
    are placed relative to the sample's median and added by log-sum-exp.
    """
    count, n, _ = tiles.shape
    row_length = cells.shape[1]
    out, places, log_likelihoods = empty(count * LANES), empty((n, LANES)), empty(nodes)
    for tile in range(count):
        total = sum_of_logs = splat(0.0)
        shift = (first - origin) - log2(maximum(load(tiles, tile * n + n // 2), 1e-300)) * LN2
        for i in range(n):
            time = load(tiles, tile * n + i)
            z = log2(maximum(time, 1e-300)) * LN2
            store(places, i, (z + shift) * (1.0 / width))
            total, sum_of_logs = total + time, sum_of_logs + z
        store(out, tile, log2(total) * (n * LN2) - sum_of_logs)
        for lane in range(LANES):
            for node in range(0, nodes, NODES):
                first_half = second_half = splat(0.0)
                for i in range(n):
                    place = min(max(places[i, lane], 0.0), PHASES * (row_length - nodes) - 1.0)
                    cell = int(place)
                    fraction, below, above = (
                        place - cell,
                        _cell_index(cell, row_length) + node,
                        _cell_index(cell + 1, row_length) + node,
                    )
                    first_half = first_half + fma(
                        load_at(cells, above), fraction, load_at(cells, below) * (1.0 - fraction)
                    )
                    second_half = second_half + fma(
                        load_at(cells, above + LANES),
                        fraction,
                        load_at(cells, below + LANES) * (1.0 - fraction),
                    )
                store(log_likelihoods, node // LANES, first_half)
                store(log_likelihoods, node // LANES + 1, second_half)
            peak, mass = -np.inf, 0.0
            for node in range(nodes):
                peak = max(peak, log_likelihoods[node])
            for row in range(nodes // LANES):
                store(log_likelihoods, row, exp2((load(log_likelihoods, row) - peak) * (1.0 / LN2)))
            for node in range(nodes):
                mass += log_likelihoods[node]
            out[tile * LANES + lane] += peak + math.log(mass)
    return out
