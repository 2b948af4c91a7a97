"""Random draws from LANES SFC64 generators that step together.

`state` has the rows a, b, c and counter of `numpy.random.SFC64`, and a column a lane.
"""

import numpy as np
from numpy.typing import NDArray

from mcengine._util.types import Floats
from mcengine.kernels.arrays import empty, empty_words
from mcengine.kernels.elementary import LN2, log2
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import LANES, Vector, fma, from_bits, load, minimum, splat, store

Words = NDArray[np.uint64]
# The four rows of a state, held in registers.
Live = tuple[Vector, Vector, Vector, Vector]


@inline
def _wake(state: Words) -> Live:
    return load(state, 0), load(state, 1), load(state, 2), load(state, 3)


@inline
def _save(state: Words, live: Live) -> None:
    a, b, c, counter = live
    store(state, 0, a)
    store(state, 1, b)
    store(state, 2, c)
    store(state, 3, counter)


@inline
def _step(live: Live) -> tuple[Vector, Live]:
    a, b, c, counter = live
    word = a + b + counter
    return word, (b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + word, counter + 1)


@inline
def _put_uniforms(state: Words, out: Floats, start: int, stop: int) -> None:
    """(k + ½)/2⁵² for a word's top 52 bits k, so never 0 or 1."""
    live = _wake(state)
    for row in range(start, stop):
        word, live = _step(live)
        store(out, row, from_bits((word >> 12) | (0x3FF << 52)) - (1.0 - 2.0**-53))
    _save(state, live)


@kernel
def seed_lanes(words: Words) -> Words:
    """The state for 3 · LANES seed words, by the recipe of `numpy.random.SFC64`."""
    state = empty_words((4, LANES))
    live = (load(words, 0), load(words, 1), load(words, 2), splat(1))
    for _ in range(12):
        live = _step(live)[1]
    _save(state, live)
    return state


@kernel
def fill_words(state: Words, out: Words) -> None:
    live = _wake(state)
    for row in range(out.size // LANES):
        word, live = _step(live)
        store(out, row, word)
    _save(state, live)


@kernel
def fill_uniform(state: Words, out: Floats) -> None:
    _put_uniforms(state, out, 0, out.size // LANES)


@kernel
def fill_exponential(state: Words, out: Floats, mean: float) -> None:
    rows = out.size // LANES
    for first in range(0, rows, 64):
        _put_uniforms(state, out, first, minimum(first + 64, rows))
        for row in range(first, minimum(first + 64, rows)):
            store(out, row, log2(load(out, row)) * (-LN2 * mean))


@kernel
def fill_ordered_exponential(state: Words, tiles: Floats) -> None:
    """Ordered standard exponential samples, as running sums of E_j/(n - j + 1)."""
    count, n, _ = tiles.shape
    steps = empty(n)
    for i in range(n):
        steps[i] = -LN2 / (n - i)
    for first in range(0, count * n, n):
        _put_uniforms(state, tiles, first, first + n)
        time = splat(0.0)
        for i in range(n):
            time = fma(log2(load(tiles, first + i)), steps[i], time)
            store(tiles, first + i, time)
