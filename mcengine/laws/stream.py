"""The random numbers of one block."""

import functools

import numpy as np

from mcengine._memo import remembered
from mcengine.kernels.draws import Words, seed_lanes
from mcengine.kernels.simd import LANES

# A SeedSequence costs a tenth of a block's work, all of it under the GIL, so one serves this many blocks.
BLOCKS_PER_SEQUENCE = 16
_LIFETIMES, _CENSORING, _NUMPY = range(3)


class Stream:
    """Generators that the seed, a key of 32-bit numbers and the block's number alone decide."""

    def __init__(self, seed: int, key: tuple[int, ...] = (), block: int = 0) -> None:
        self._seed, self._key, self._block = seed, key, block

    def _words(self, use: int) -> Words:
        group, place = divmod(self._block, BLOCKS_PER_SEQUENCE)
        return _seed_words(self._seed, (*self._key, use, group))[place]

    def seed_words(self, *, censored: bool) -> list[Words]:
        """What `lanes` starts from and, if asked, `censoring_lanes`."""
        return [self._words(use) for use in ((_LIFETIMES, _CENSORING) if censored else (_LIFETIMES,))]

    @property
    @remembered
    def lanes(self) -> Words:
        """The state of the vector generators, for the kernels."""
        return seed_lanes(self._words(_LIFETIMES))

    @property
    @remembered
    def censoring_lanes(self) -> Words:
        """Other generators, so that censoring times do not depend on how many lifetimes were drawn."""
        return seed_lanes(self._words(_CENSORING))

    @property
    @remembered
    def generator(self) -> np.random.Generator:
        """For laws that NumPy or SciPy draws."""
        sequence = np.random.SeedSequence(self._seed, spawn_key=(*self._key, _NUMPY, self._block))
        return np.random.Generator(np.random.SFC64(sequence))


@functools.lru_cache(maxsize=256)
def _seed_words(seed: int, key: tuple[int, ...]) -> Words:
    words = np.random.SeedSequence(seed, spawn_key=key).generate_state(
        BLOCKS_PER_SEQUENCE * 3 * LANES, np.uint64
    )
    return np.asarray(words, np.uint64).reshape(BLOCKS_PER_SEQUENCE, -1)
