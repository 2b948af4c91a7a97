"""Whether the total-time-on-test plot strays from its diagonal both ways."""

import math

import numpy as np

from mcengine.inference.sentences import BATHTUB, HUMP
from mcengine.sums.sample import Sample

# A Brownian bridge passes both +c and -c with chance 2exp(-8c²) - 2exp(-18c²) + …, which is 2.5% here.
_BOTH_WAYS = 0.7398


def pattern_of(sample: Sample) -> str | None:
    """Below the diagonal and then above it is a bathtub hazard, and the reverse is a hump."""
    shares = sample.shares_of_time_on_test()
    count = len(shares)
    # Kolmogorov's two distances. Tied deaths may have come in any order, so each gets the least it could be.
    above = shares - (np.searchsorted(shares, shares, "right") - 1) / count
    below = (np.searchsorted(shares, shares, "left") + 1) / count - shares
    # Stephens' correction for the size.
    if min(above.max(), below.max()) * (math.sqrt(count) + 0.12 + 0.11 / math.sqrt(count)) < _BOTH_WAYS:
        return None
    return BATHTUB if below.argmax() < above.argmax() else HUMP
