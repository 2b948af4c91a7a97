"""Seeding the random number generators of each block of replications."""

import functools

import numpy as np

from mcengine._util.memo import remembered
from mcengine.kernels.draws import Words, seed_lanes
from mcengine.kernels.simd import LANES

# A SeedSequence costs a tenth of a block's work, all of it under the GIL, so one serves this many blocks.
BLOCKS_PER_SEQUENCE = 16
# The uses of random numbers. Each is part of the key, and so has independent generators.
_LIFETIMES, _CENSORING, _NUMPY = range(3)


class Stream:
    """The generators of one block. They depend only on the seed, the key and the block's number.

    The key is a tuple of 32-bit numbers that identifies what is being simulated.
    """

    def __init__(self, seed: int, key: tuple[int, ...] = (), block: int = 0) -> None:
        self._seed, self._key, self._block = seed, key, block

    def _words(self, use: int) -> Words:
        group, place = divmod(self._block, BLOCKS_PER_SEQUENCE)
        return _seed_words(self._seed, (*self._key, use, group))[place]

    @property
    @remembered
    def lanes(self) -> Words:
        """The state of the vector generators from which the kernels draw lifetimes."""
        return seed_lanes(self._words(_LIFETIMES))

    @property
    @remembered
    def censoring_lanes(self) -> Words:
        """The state of the generators of censoring times.

        They are separate so that censoring times do not depend on how many lifetimes were drawn.
        """
        return seed_lanes(self._words(_CENSORING))

    @property
    @remembered
    def generator(self) -> np.random.Generator:
        """A NumPy generator, for laws that NumPy or SciPy draws."""
        sequence = np.random.SeedSequence(self._seed, spawn_key=(*self._key, _NUMPY, self._block))
        return np.random.Generator(np.random.SFC64(sequence))


def words_of_blocks(seed: int, key: tuple[int, ...], first: int, stop: int, *, censored: bool) -> Words:
    """Return the seed words of the blocks from `first` up to `stop`, for kernels that seed themselves.

    The shape is (blocks, 1 or 2, 3 · LANES). Each block has the words of its `Stream.lanes` and, if
    `censored`, those of its `Stream.censoring_lanes`.
    """
    uses = (_LIFETIMES, _CENSORING) if censored else (_LIFETIMES,)
    groups = range(first // BLOCKS_PER_SEQUENCE, -(-stop // BLOCKS_PER_SEQUENCE))
    words = np.empty((len(groups), BLOCKS_PER_SEQUENCE, len(uses), 3 * LANES), np.uint64)
    for place, group in enumerate(groups):
        for use in uses:
            words[place, :, use] = _seed_words(seed, (*key, use, group))
    by_block = words.reshape(-1, *words.shape[2:])
    skipped = first % BLOCKS_PER_SEQUENCE
    return by_block[skipped:][: stop - first]


# SeedSequence hashes its pool with these constants in turn, for each 32 bits of its output.
_HASHES = np.cumprod([0x8B51F9DD] + [0x58F38DED] * (BLOCKS_PER_SEQUENCE * 6 * LANES), dtype=np.uint32)
_BEFORE, _AFTER = _HASHES[:-1].reshape(-1, 4), _HASHES[1:].reshape(-1, 4)


@functools.lru_cache(maxsize=256)
def _seed_words(seed: int, key: tuple[int, ...]) -> Words:
    """Return the seed words of one group of blocks, with a row for each block.

    They equal those of `SeedSequence.generate_state`, whose own loop takes ten times as long and holds the
    GIL throughout.
    """
    halves = (np.random.SeedSequence(seed, spawn_key=key).pool ^ _BEFORE) * _AFTER
    halves ^= halves >> 16
    return halves.astype("<u4").view("<u8").astype(np.uint64, copy=False).reshape(BLOCKS_PER_SEQUENCE, -1)
