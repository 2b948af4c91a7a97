"""Reducing a run of simulated values to counts and a few kept values."""

import numpy as np

from mcengine._types import Floats, Integers
from mcengine.kernels.jit import kernel


@kernel
def sift(values: Floats, windows: Floats, above: Integers) -> Floats:
    """Add to above[w] the number of values past window w, and return those inside any window.

    A window is a row (low, high), both ends included.
    """
    inside = np.zeros(values.size, np.bool_)
    for w in range(windows.shape[0]):
        low, high, past = windows[w, 0], windows[w, 1], 0
        for i in range(values.size):
            past += values[i] > high
            inside[i] |= (values[i] >= low) & (values[i] <= high)
        above[w] += past
    kept, size = np.empty(values.size), 0
    for i in range(values.size):
        if inside[i]:
            kept[size] = values[i]
            size += 1
    return kept[:size].copy()
