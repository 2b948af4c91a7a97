"""Random draws from LANES SFC64 generators that step together.

`state` has the rows a, b, c and counter of `numpy.random.SFC64`, and a column a lane.
"""

import numpy as np
from numpy.typing import NDArray

from mcengine._types import Floats
from mcengine.kernels.elementary import log
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import LANES, Vector, fma, from_bits, load, splat, store

Words = NDArray[np.uint64]


@inline
def _step(state: Words) -> Vector:
    a, b, c, counter = load(state, 0), load(state, 1), load(state, 2), load(state, 3)
    word = a + b + counter
    store(state, 0, b ^ (b >> 11))
    store(state, 1, c + (c << 3))
    store(state, 2, ((c << 24) | (c >> 40)) + word)
    store(state, 3, counter + 1)
    return word


@inline
def _uniform(state: Words) -> Vector:
    """(k + ½)/2⁵² for the word's top 52 bits k, so never 0 or 1."""
    return from_bits((_step(state) >> 12) | (0x3FF << 52)) - (1.0 - 2.0**-53)


@kernel
def seed_lanes(words: Words) -> Words:
    """The state for 3 · LANES seed words, by the recipe of `numpy.random.SFC64`."""
    state = np.empty((4, LANES), np.uint64)
    for row in range(3):
        store(state, row, load(words, row))
    store(state, 3, splat(1))
    for _ in range(12):
        _step(state)
    return state


@kernel
def fill_words(state: Words, out: Words) -> None:
    for row in range(out.size // LANES):
        store(out, row, _step(state))


@kernel
def fill_uniform(state: Words, out: Floats) -> None:
    for row in range(out.size // LANES):
        store(out, row, _uniform(state))


@kernel
def fill_exponential(state: Words, out: Floats, mean: float) -> None:
    for row in range(out.size // LANES):
        store(out, row, log(_uniform(state)) * -mean)


@kernel
def fill_ordered_exponential(state: Words, tiles: Floats) -> None:
    """Ordered standard exponential samples, as running sums of E_j/(n - j + 1)."""
    n = tiles.shape[1]
    steps = np.empty(n)
    for i in range(n):
        steps[i] = -1.0 / (n - i)
    for tile in range(tiles.shape[0]):
        for i in range(n):
            store(tiles, tile * n + i, _uniform(state))
        time = splat(0.0)
        for i in range(n):
            time = fma(log(load(tiles, tile * n + i)), steps[i], time)
            store(tiles, tile * n + i, time)
