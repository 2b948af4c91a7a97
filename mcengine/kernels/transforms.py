"""Inverse cumulative hazards, which turn ordered exponential samples into ordered samples of other laws.

This is sampling by inversion, in place. The functions are increasing, so nothing needs sorting. A running
maximum undoes the rare swap of two neighbours that rounding can cause.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty_words
from mcengine.kernels.elementary import exp2, log2
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.lookup import look_up
from mcengine.kernels.simd import (
    LANES,
    Vector,
    aligned,
    bits_of,
    fma,
    from_bits,
    load,
    maximum,
    minimum,
    polynomial,
    splat,
    sqrt,
    store,
)

# A table has a polynomial of degree 7 for each sixteenth of every octave, from 2^k to 2^(k+1), that an
# exponential variate can reach.
_PIECE_BITS = 4
_LOWEST_OCTAVE, _HIGHEST_OCTAVE = -74, 7
_LOWEST, _HIGHEST = 2.0**_LOWEST_OCTAVE, float(np.nextafter(2.0**_HIGHEST_OCTAVE, 0.0))
_FIRST_PIECE = (1023 + _LOWEST_OCTAVE) << _PIECE_BITS


@kernel
def invert_linear_hazard(tiles: Floats, slope: float) -> None:
    """Turn each exponential time E in `tiles` into a time of the linear failure rate law.

    That time solves x + slope · x²/2 = E. The root is taken in the form that has no cancellation.
    """
    count, n, _ = tiles.shape
    for first in range(0, count * n, n):
        time = splat(0.0)
        for row in range(first, first + n):
            hazard = load(tiles, row)
            time = maximum(time, (hazard + hazard) / (sqrt(fma(hazard, 2.0 * slope, 1.0)) + 1.0))
            store(tiles, row, time)


@kernel
def raise_to(tiles: Floats, exponent: float) -> None:
    """Raise each time in `tiles` to `exponent`, which gives the Weibull law of shape 1/exponent."""
    count, n, _ = tiles.shape
    for first in range(0, count * n, n):
        # The processor pipelines two short loops better than one long one.
        for row in range(first, first + n):
            store(tiles, row, log2(load(tiles, row)) * exponent)
        time = splat(0.0)
        for row in range(first, first + n):
            time = maximum(time, exp2(load(tiles, row)))
            store(tiles, row, time)


def tabulate(function: Callable[[Floats], Floats]) -> Floats:
    """Return piecewise Chebyshev interpolants of `function`, as the table that `apply_table` reads.

    The table has a row for each piece, with 8 coefficients in increasing powers of the offset from the
    piece's midpoint.
    """
    pieces = 2**_PIECE_BITS
    nodes = np.polynomial.chebyshev.chebpts1(8) / 2
    octaves = 2.0 ** np.arange(_LOWEST_OCTAVE, _HIGHEST_OCTAVE)
    points = np.multiply.outer(octaves, 1.0 + (np.arange(pieces)[:, None] + 0.5 + nodes) / pieces)
    values = function(points.ravel()).reshape(-1, 8)
    middle = values[:, 4:5]
    table = aligned(*values.shape)
    table[:] = np.linalg.solve(np.vander(nodes, increasing=True), (values - middle).T).T
    table[:, :1] += middle
    return table


@inline
def _within_table(hazard: Vector) -> Vector:
    """Return the bits of `hazard`, after clipping it to the range of the table."""
    return bits_of(minimum(maximum(hazard, _LOWEST), _HIGHEST))


@kernel
def apply_table(tiles: Floats, table: Floats) -> None:
    """Replace each time in `tiles` by the value of the function that `tabulate` has put in `table`.

    The top bits of a time select its piece, and the other bits give its offset within that piece.
    """
    count, n, _ = tiles.shape
    pieces = empty_words(n * LANES)
    for first in range(0, count * n, n):
        for i in range(n):
            store(pieces, i, (_within_table(load(tiles, first + i)) >> (52 - _PIECE_BITS)) - _FIRST_PIECE)
        time = splat(0.0)
        for i in range(n):
            fraction = (_within_table(load(tiles, first + i)) << (12 + _PIECE_BITS)) >> 12
            offset = from_bits(fraction | (0x3FF << 52)) - 1.5
            time = maximum(time, polynomial(offset, look_up(table, 8, pieces, i)))
            store(tiles, first + i, time)


class Transform(NamedTuple):
    """An inverse cumulative hazard. At most one field is set; with none, samples stay exponential.

    `slope` is for `invert_linear_hazard`, `exponent` for `raise_to`, and `table` for `apply_table`.
    """

    slope: float | None = None
    exponent: float | None = None
    table: Floats | None = None


IDENTITY = Transform()


@kernel
def transform(tiles: Floats, slope: float | None, exponent: float | None, table: Floats | None) -> None:
    """Apply to `tiles`, in place, the `Transform` whose fields are the other arguments."""
    if slope is not None:
        invert_linear_hazard(tiles, slope)
    if exponent is not None:
        raise_to(tiles, exponent)
    if table is not None:
        apply_table(tiles, table)
