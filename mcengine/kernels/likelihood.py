"""A sample's likelihood under one law, integrated over the unit of time.

With z = ln(time) and g the log density of z, it is ∫ exp Σ g(z_i + t) dt. The lanes run over t here: the
nodes lie PHASES cells apart, and the table holds such cells side by side, so one load serves LANES nodes.
"""

import math

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty
from mcengine.kernels.elementary import LN2, exp2, log2
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import LANES, fma, load, load_at, maximum, splat, store

_PHASE_BITS = 3
# NODES are those of one pass over a sample.
NODES, PHASES = 2 * LANES, 2**_PHASE_BITS


@inline
def _at(cell: int, run: int) -> int:
    return (cell & (PHASES - 1)) * run + (cell >> _PHASE_BITS)


@kernel
def log_scale_integral(
    tiles: Floats, cells: Floats, origin: float, width: float, first: float, nodes: int
) -> Floats:
    """The log likelihood ratio to the exponential, but for a constant."""
    count, n, _ = tiles.shape
    run = cells.shape[1]
    out, places, heights = empty(count * LANES), empty((n, LANES)), empty(nodes)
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
                early = late = splat(0.0)
                for i in range(n):
                    place = min(max(places[i, lane], 0.0), PHASES * (run - nodes) - 1.0)
                    cell = int(place)
                    share, below, above = place - cell, _at(cell, run) + node, _at(cell + 1, run) + node
                    early = early + fma(load_at(cells, above), share, load_at(cells, below) * (1.0 - share))
                    late = late + fma(
                        load_at(cells, above + LANES), share, load_at(cells, below + LANES) * (1.0 - share)
                    )
                store(heights, node // LANES, early)
                store(heights, node // LANES + 1, late)
            top, mass = -np.inf, 0.0
            for node in range(nodes):
                top = max(top, heights[node])
            for row in range(nodes // LANES):
                store(heights, row, exp2((load(heights, row) - top) * (1.0 / LN2)))
            for node in range(nodes):
                mass += heights[node]
            out[tile * LANES + lane] += top + math.log(mass)
    return out
