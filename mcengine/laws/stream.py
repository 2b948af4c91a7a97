"""The random numbers of one block."""

import numpy as np

from mcengine._memo import remembered
from mcengine.kernels.draws import Words, seed_lanes
from mcengine.kernels.simd import LANES


class Stream:
    """Generators that a `SeedSequence` alone decides. Each is made when first used."""

    def __init__(self, sequence: np.random.SeedSequence) -> None:
        self._sequence = sequence

    def _child(self, number: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._sequence.entropy, spawn_key=(*self._sequence.spawn_key, number))

    @property
    @remembered
    def lanes(self) -> Words:
        """The state of the vector generators, for the kernels."""
        return seed_lanes(self._sequence.generate_state(6 * LANES).view(np.uint64))

    @property
    @remembered
    def generator(self) -> np.random.Generator:
        """For laws that NumPy or SciPy draws."""
        return np.random.Generator(np.random.SFC64(self._child(0)))

    @property
    @remembered
    def censoring(self) -> "Stream":
        """A stream of its own, so that censoring times do not depend on how many lifetimes were drawn."""
        return Stream(self._child(1))
