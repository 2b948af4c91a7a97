"""Whether the total-time-on-test plot strays from its diagonal both ways."""

import math

import numpy as np

from mcengine._util.types import Floats
from mcengine.inference.sentences import BATHTUB, HUMP
from mcengine.sums.sample import Sample

# A Brownian bridge passes both +c and -c with chance 2exp(-8c²) - 2exp(-18c²) + …, which is 2.5% here.
_BOTH_WAYS = 0.7398
# The upper 5% and 1% points of the normal law.
_NO_TREND, _BENT = 1.645, 2.326


def pattern_of(sample: Sample) -> str | None:
    """Below the diagonal and then above it is a bathtub hazard, and the reverse is a hump."""
    shares = sample.shares_of_time_on_test()
    return _by_distances(shares) or (_by_bend(shares) if abs(sample.wear_out_score()) < _NO_TREND else None)


def _by_distances(shares: Floats) -> str | None:
    """Kolmogorov's two. Tied deaths may have come in any order, so each gets the least that it could be."""
    count = len(shares)
    above = shares - (np.searchsorted(shares, shares, "right") - 1) / count
    below = (np.searchsorted(shares, shares, "left") + 1) / count - shares
    # Stephens' correction for the size.
    if min(above.max(), below.max()) * (math.sqrt(count) + 0.12 + 0.11 / math.sqrt(count)) < _BOTH_WAYS:
        return None
    return BATHTUB if below.argmax() < above.argmax() else HUMP


def _by_bend(shares: Floats) -> str | None:
    """Neyman's second component: whether deaths crowd both ends. With no trend, it sees a turn sooner."""
    scale = math.sqrt(180 * len(shares))
    bend = float(((shares - 0.5) ** 2 - 1 / 12).mean()) * scale
    # Tied deaths may lie anywhere in their interval, and have lost their spread within it.
    places, counts = np.unique(shares, return_counts=True)
    widths = counts * (counts > 1) / len(shares)
    doubt = (abs(float((widths**2 * (places - 0.5)).sum())) + float((widths**3).sum()) / 12) * scale
    if abs(bend) < _BENT + doubt:
        return None
    return BATHTUB if bend > 0.0 else HUMP
