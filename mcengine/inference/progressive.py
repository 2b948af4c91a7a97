"""Progressive type II censoring: some of the survivors are removed at each failure, and at no other time.

For exponential lifetimes the times on test between failures are then independent exponentials, whatever the
removals. So the null distribution of every scale-invariant statistic is free of the rate (see Balakrishnan
and Aggarwala, 2000).
"""

import numpy as np

from mcengine._util.types import Floats
from mcengine.engine.blocks import Source
from mcengine.kernels.simd import LANES, aligned
from mcengine.laws.families import EXPONENTIAL
from mcengine.sums.sample import Sample


def censored_at_failures(sample: Sample) -> bool:
    """Whether the sample is complete, or has ordinary or progressive type II censoring.

    If failures are tied, the times were rounded, and censored times may equal them by chance. Such a sample
    does not count as progressive.
    """
    if sample.is_type2_or_complete:
        return True
    # Failures come first at ties. So each new time must be a failure, and each repeated one a withdrawal.
    return bool(sample.event[0] and (sample.event[1:] == (sample.times[1:] > sample.times[:-1])).all())


class ProgressiveSource(Source):
    """Exponential samples with the same number of removals at each failure as an observed sample."""

    recipe = None

    def __init__(self, sample: Sample, seed: int) -> None:
        super().__init__(sample.n, seed, f"progressive|{np.packbits(sample.event).tobytes().hex()}")
        self.deaths, self.cost = sample.events, 8.0 * sample.n
        self._event = sample.event

    def fill(self, block: int, tiles: Floats, events: Floats | None) -> None:
        count = int(self.deaths)
        complete = aligned(len(tiles), count, LANES)
        EXPONENTIAL.fill(self.stream(block), complete)
        # The wait for a failure is inversely proportional to the number of units at risk, so each spacing of
        # the complete sample is multiplied by the ratio of the two risk sets.
        ratios = np.arange(count, 0, -1) / (self.n - np.flatnonzero(self._event))
        failures = np.cumsum(np.diff(complete, axis=1, prepend=0.0) * ratios[:, None], axis=1)
        tiles[:] = failures[:, np.cumsum(self._event) - 1]
        if events is not None:
            events[:] = self._event[:, None]
