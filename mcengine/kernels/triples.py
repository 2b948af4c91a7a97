"""The two triple sums, which are V-statistics of degree three.

    proportion = ΣΣΣ w_i w_j w_k [x_k > x_i + x_j]
    squares    = ΣΣΣ w_i w_j w_k (x_k - x_i - x_j)₊²

The sums run over all i, j and k. They are symmetric in i and j, so the kernels count each term with i < j
(`distinct`) twice, and each with i = j (`repeated`) once.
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

# Up to this n, `proportion_in_lanes` is the faster kernel for the proportion alone. All of them count
# exactly.
MOST_IN_LANES = 52


@kernel
def proportion_in_lanes(tiles: Floats) -> Floats:
    """Return the proportion for each complete sample.

    This is the direct loop of n³/6 steps, without a branch and on LANES samples at once. It is the faster
    kernel for small samples.
    """
    count, n, _ = tiles.shape
    out = empty(count * LANES)
    for tile in range(count):
        first = tile * n
        distinct = repeated = splat(0)
        for j in range(first, first + n - 1):
            for k in range(j + 1, first + n):
                strict_gap = load(tiles, k) * STRICT - load(tiles, j)
                repeated = repeated - (load(tiles, j) < strict_gap)
                for i in range(first, j):
                    distinct = distinct - (load(tiles, i) < strict_gap)
        store(out, tile, count_to_real(distinct + distinct + repeated) / (n * n * n))
    return out


@inline
def _add_triple(
    hits: Vector, squares: Vector, x: Vector, strict_gap: Vector, gap: Vector
) -> tuple[Vector, Vector]:
    """Return the count and the sum of squares with one triple added, where x < `strict_gap`."""
    fits, excess = x < strict_gap, gap - x
    return hits - fits, where(fits, fma(excess, excess, squares), squares)


@kernel
def both_in_lanes(tiles: Floats) -> tuple[Floats, Floats]:
    """Return the proportion and the squares of each complete sample, as `proportion_in_lanes` loops."""
    count, n, _ = tiles.shape
    proportion, squares = empty(count * LANES), empty(count * LANES)
    for tile in range(count):
        first = tile * n
        distinct = repeated = splat(0)
        distinct_sum = repeated_sum = splat(0.0)
        for j in range(first, first + n - 1):
            for k in range(j + 1, first + n):
                strict_gap, gap = load(tiles, k) * STRICT - load(tiles, j), load(tiles, k) - load(tiles, j)
                repeated, repeated_sum = _add_triple(repeated, repeated_sum, load(tiles, j), strict_gap, gap)
                for i in range(first, j):
                    distinct, distinct_sum = _add_triple(
                        distinct, distinct_sum, load(tiles, i), strict_gap, gap
                    )
        store(proportion, tile, count_to_real(distinct + distinct + repeated) / (n * n * n))
        store(squares, tile, fma(distinct_sum, 2.0, repeated_sum) / (n * n * n))
    return proportion, squares


def triple_sums(tiles: Floats, weights: Floats | None, samples: int) -> tuple[Floats, Floats]:
    """Return the proportion and the squares for each sample, by the kernel that is faster at this n."""
    if weights is None and tiles.shape[1] <= 38:
        return both_in_lanes(tiles)
    return by_ranks(tiles, weights, samples)
