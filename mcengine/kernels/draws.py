"""Random variates from LANES SFC64 generators that step together.

SFC64 is Doty-Humphrey's Small Fast Chaotic generator, and each lane matches `numpy.random.SFC64` bit for bit.
A `state` has shape (4, LANES), with the rows a, b, c and counter. Drawing advances it in place.
"""

import numpy as np
from numpy.typing import NDArray

from mcengine._util.types import Floats, Integers
from mcengine.kernels.arrays import empty, empty_words
from mcengine.kernels.elementary import LN2, log2
from mcengine.kernels.jit import inline, kernel
from mcengine.kernels.simd import LANES, Vector, fma, from_bits, load, minimum, splat, store

Words = NDArray[np.uint64]
# The four rows of a state, while they are held in registers.
Registers = tuple[Vector, Vector, Vector, Vector]
# The rows of a saved pair of states: that of the lifetimes, and then that of the censoring times.
STATE_ROWS = 8


@inline
def _load_state(state: Words) -> Registers:
    return load(state, 0), load(state, 1), load(state, 2), load(state, 3)


@inline
def _save_state(state: Words, registers: Registers) -> None:
    a, b, c, counter = registers
    store(state, 0, a)
    store(state, 1, b)
    store(state, 2, c)
    store(state, 3, counter)


@inline
def _step(registers: Registers) -> tuple[Vector, Registers]:
    """Return the next 64-bit word of each generator, and the advanced state."""
    a, b, c, counter = registers
    word = a + b + counter
    return word, (b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + word, counter + 1)


@inline
def put_uniforms(state: Words, out: Floats, start: int, stop: int) -> None:
    """Fill rows `start` to `stop` of `out` with uniform variates.

    Each is (k + ½)/2⁵², where k is the top 52 bits of a word, so it is never 0 or 1.
    """
    registers = _load_state(state)
    for row in range(start, stop):
        word, registers = _step(registers)
        store(out, row, from_bits((word >> 12) | (0x3FF << 52)) - (1.0 - 2.0**-53))
    _save_state(state, registers)


@kernel
def seed_lanes(words: Words) -> Words:
    """Return the state for 3 · LANES seed words, initialised as `numpy.random.SFC64` does it."""
    state = empty_words((4, LANES))
    registers = (load(words, 0), load(words, 1), load(words, 2), splat(1))
    for _ in range(12):
        registers = _step(registers)[1]
    _save_state(state, registers)
    return state


@kernel
def fill_words(state: Words, out: Words) -> None:
    """Fill `out`, whose size is a multiple of LANES, with raw 64-bit words."""
    registers = _load_state(state)
    for row in range(out.size // LANES):
        word, registers = _step(registers)
        store(out, row, word)
    _save_state(state, registers)


@kernel
def fill_uniform(state: Words, out: Floats) -> None:
    """Fill `out`, whose size is a multiple of LANES, with uniform variates on (0, 1)."""
    put_uniforms(state, out, 0, out.size // LANES)


@kernel
def fill_exponential(state: Words, out: Floats, mean: float) -> None:
    """Fill `out`, whose size is a multiple of LANES, with exponential variates, by inversion."""
    rows = out.size // LANES
    for first in range(0, rows, 64):
        put_uniforms(state, out, first, minimum(first + 64, rows))
        for row in range(first, minimum(first + 64, rows)):
            store(out, row, log2(load(out, row)) * (-LN2 * mean))


@kernel
def fill_ordered_exponential(state: Words, tiles: Floats) -> None:
    """Fill `tiles` with ordered standard exponential samples, without sorting.

    By the representation of Rényi (1953), the order statistics are the running sums of E_j/(n - j + 1), where
    the E_j are independent standard exponential variates.
    """
    count, n, _ = tiles.shape
    steps = empty(n)
    for i in range(n):
        steps[i] = -LN2 / (n - i)
    for first in range(0, count * n, n):
        put_uniforms(state, tiles, first, first + n)
        time = splat(0.0)
        for i in range(n):
            time = fma(log2(load(tiles, first + i)), steps[i], time)
            store(tiles, first + i, time)


@kernel
def fill_progressive_exponential(state: Words, tiles: Floats, events: Floats, ranks: Integers) -> None:
    """Fill `tiles` and `events` with standard exponential samples under progressive type II censoring.

    `ranks` holds the place of each failure in the ordered sample, from 0, and then n. The places after a
    failure are those of the units withdrawn at it. The failure times are the running sums of E_j divided by
    the number of units at risk.
    """
    count, n, _ = tiles.shape
    failures = ranks.size - 1
    steps, logs = empty(failures), empty(failures * LANES)
    for j in range(failures):
        steps[j] = -LN2 / (n - ranks[j])
    for first in range(0, count * n, n):
        put_uniforms(state, logs, 0, failures)
        for j in range(failures):
            store(logs, j, log2(load(logs, j)))
        time = splat(0.0)
        for j in range(failures):
            time = fma(load(logs, j), steps[j], time)
            for i in range(ranks[j], ranks[j + 1]):
                store(tiles, first + i, time)
                store(events, first + i, splat(1.0 if i == ranks[j] else 0.0))
