"""Replications are cut into blocks, and each block has its own random stream."""

import hashlib
import math
import struct
from abc import ABC, abstractmethod

from mcengine._util.types import Floats
from mcengine.engine.tally import Tally
from mcengine.kernels.draws import Words
from mcengine.kernels.simd import LANES, aligned
from mcengine.kernels.streaming import Recipe
from mcengine.laws.stream import Stream, words_of_blocks
from mcengine.sums.batch import Batch

# Changing either changes every table.
_GRAIN_VARIATES = 2**14
_BLOCK_VARIATES = 2**18
# The number of lifetimes that a thread stores at once, unless a single block has more.
MOST_STORED_VARIATES = 2**20


class Source(ABC):
    """An endless, repeatable sequence of samples of size n.

    The sequence is cut into blocks. The random stream of a block depends on the seed, the `label` and the
    block's number, and on nothing else. A block is in turn cut into grains, the smallest amount that a task
    may take. `block` and `grain` are numbers of samples, and depend on n alone.
    """

    # The approximate time to draw a sample, in nanoseconds, and the expected number of failures in it.
    cost: float
    deaths: float
    censored = is_smooth = True
    # The approximate number of distinct failure times in a sample, if the times are rounded.
    distinct = math.inf

    def __init__(self, n: int, seed: int, label: str) -> None:
        self.n, self.seed = n, seed
        self.grain = LANES * max(1, _GRAIN_VARIATES // (LANES * n))
        self.block = self.grain * max(1, _BLOCK_VARIATES // (self.grain * n))
        self.identity = f"{seed}|{n}|{label}"
        digest = hashlib.sha256(f"{n}|{label}".encode()).digest()
        self._key = struct.unpack("<4I", digest[:16])

    @property
    @abstractmethod
    def recipe(self) -> Recipe | None:
        """What the streaming kernel needs to draw the same samples as `draw`, or None if it cannot."""

    def new_tally(self, windows: Floats) -> Tally:
        """An empty tally of the kind that summarises values on these samples."""
        return Tally.empty(windows)

    def stream(self, block: int) -> Stream:
        """The random generators of one block."""
        return Stream(self.seed, self._key, block)

    def seed_words(self, first: int, stop: int) -> Words:
        """The seeds of the blocks from `first` to before `stop`, for lifetimes and censoring times."""
        return words_of_blocks(self.seed, self._key, first, stop, censored=self.censored)

    def draw(self, block: int, tiles: Floats) -> Batch:
        """Fill `tiles` with the samples from the start of a block."""
        events = aligned(*tiles.shape) if self.censored else None
        step = self.block // LANES
        for number, first in enumerate(range(0, len(tiles), step), block):
            self.fill(
                number, tiles[first : first + step], None if events is None else events[first : first + step]
            )
        return Batch(tiles, events)

    @abstractmethod
    def fill(self, block: int, tiles: Floats, events: Floats | None) -> None:
        """Fill `tiles` with the first samples of a block, and `events` too if the source is censored."""
