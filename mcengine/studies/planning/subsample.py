"""Choosing some of the simulated samples, to test them as a user's data would be tested."""

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.engine.sources import LawSource
from mcengine.kernels.simd import LANES, aligned
from mcengine.sums.sample import Sample


def systematic_sample(density: Floats, count: int, generator: np.random.Generator) -> tuple[Integers, Floats]:
    """About `count` indices, with probabilities proportional to `density`, and those probabilities."""
    inclusion = np.minimum(density * count / density.sum(), 1.0)
    chosen = np.diff(np.floor(np.append(0.0, np.cumsum(inclusion)) + generator.random())) > 0
    return np.flatnonzero(chosen), inclusion[chosen]


def redraw(source: LawSource, numbers: Integers) -> list[Sample]:
    """The samples with these replication numbers, drawn again from their seeds."""
    samples = {}
    for block in np.unique(numbers // source.block).tolist():
        lanes = numbers[numbers // source.block == block] % source.block
        batch = source.draw(block, aligned(int(lanes.max()) // LANES + 1, source.n, LANES))
        events = batch.death_flags()
        for lane in lanes.tolist():
            event = events[lane // LANES, :, lane % LANES] == 1.0
            samples[block * source.block + lane] = Sample(batch.sample(lane).copy(), event)
    return [samples[number] for number in numbers.tolist()]
