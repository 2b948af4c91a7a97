"""The two triple sums, over all i, j, k:

share   = ΣΣΣ w_i w_j w_k [x_k > x_i + x_j]
squares = ΣΣΣ w_i w_j w_k (x_k - x_i - x_j)₊²
"""

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import (
    LANES,
    Vector,
    count_to_real,
    fma,
    load,
    splat,
    store,
    where,
)
from mcengine.kernels.sums import STRICT
from mcengine.kernels.triples_by_ranks import by_ranks

# Up to this n, `share_in_lanes` is the faster way to the share alone. Every kernel counts exactly.
MOST_IN_LANES = 52


@kernel
def share_in_lanes(tiles: Floats) -> Floats:
    """n³/6 steps without a branch, LANES samples at once: the faster form for small complete samples."""
    count, n, _ = tiles.shape
    out = empty(count * LANES)
    for tile in range(count):
        first = tile * n
        distinct = repeated = splat(0)
        for j in range(first, first + n - 1):
            for k in range(j + 1, first + n):
                room = load(tiles, k) * STRICT - load(tiles, j)
                repeated = repeated - (load(tiles, j) < room)
                for i in range(first, j):
                    distinct = distinct - (load(tiles, i) < room)
        store(out, tile, count_to_real(distinct + distinct + repeated) / (n * n * n))
    return out


@inline
def _add_triple(hits: Vector, squares: Vector, x: Vector, room: Vector, gap: Vector) -> tuple[Vector, Vector]:
    fits, excess = x < room, gap - x
    return hits - fits, where(fits, fma(excess, excess, squares), squares)


@kernel
def both_in_lanes(tiles: Floats) -> tuple[Floats, Floats]:
    """As `share_in_lanes`. The comparison that picks the squares counts the share too."""
    count, n, _ = tiles.shape
    share, squares = empty(count * LANES), empty(count * LANES)
    for tile in range(count):
        first = tile * n
        distinct = repeated = splat(0)
        distinct_sum = repeated_sum = splat(0.0)
        for j in range(first, first + n - 1):
            for k in range(j + 1, first + n):
                room, gap = load(tiles, k) * STRICT - load(tiles, j), load(tiles, k) - load(tiles, j)
                repeated, repeated_sum = _add_triple(repeated, repeated_sum, load(tiles, j), room, gap)
                for i in range(first, j):
                    distinct, distinct_sum = _add_triple(distinct, distinct_sum, load(tiles, i), room, gap)
        store(share, tile, count_to_real(distinct + distinct + repeated) / (n * n * n))
        store(squares, tile, fma(distinct_sum, 2.0, repeated_sum) / (n * n * n))
    return share, squares


def triple_sums(tiles: Floats, weights: Floats | None, samples: int) -> tuple[Floats, Floats]:
    """Both sums, by the kernel that is faster at this size."""
    in_lanes = weights is None and tiles.shape[1] <= 38
    return both_in_lanes(tiles) if in_lanes else by_ranks(tiles, weights, samples)
