"""Turnbull's (1976) nonparametric maximum-likelihood estimate for interval-censored lifetimes.

The estimate can fall only within the *innermost intervals*, which run from a lower bound to the next upper
bound. Under late entry an entry age also ends such an interval (Frydman, 1994). The unknowns here are the
rises of the cumulative hazard over these intervals, in which the log likelihood is concave.
"""

from dataclasses import dataclass

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.inference.hazard_likelihood import HazardLikelihood
from mcengine.inference.observed import ObservedData

# The cost grows as the cube of the number of innermost intervals, so beyond this neighbours are merged.
MOST_INTERVALS = 500


def turnbull(data: ObservedData) -> tuple[Floats, Floats, Floats]:
    """The starts and ends of the intervals in which survival falls, and the cumulative hazard of each.

    An exact failure time is an interval that starts where it ends. The hazard is infinite in an interval
    that no unit is known to have survived.
    """
    left, right, entry, lower, upper = _innermost_intervals(data)
    if len(left) > MOST_INTERVALS:
        edges = _merged_edges(len(left))
        left, right = left[edges[:-1]], right[edges[1:] - 1]
        entry, lower, upper = _moved_to_edges(edges, entry, lower, upper, data)
    size = len(left)
    survived = _covering(entry, lower, size)

    # A failure whose interval holds an infinite hazard has probability 1, and leaves the likelihood.
    is_finite = survived > 0
    finite_before = np.append(0, np.cumsum(is_finite))
    codes, counts = np.unique(lower[data.event] * (size + 1) + upper, return_counts=True)
    first, last = np.divmod(codes, size + 1)
    kept = finite_before[last] - finite_before[first] == last - first
    runs = _Runs(finite_before[first[kept]], finite_before[last[kept]], int(is_finite.sum()))
    hazards = np.where(_covering(first, last, size) > 0, np.inf, 0.0)
    hazards[is_finite] = 0.0
    if kept.any():
        hazards[is_finite] = HazardLikelihood(runs, counts[kept].astype(float), survived[is_finite]).maximum()
    falls = hazards > 0.0
    return left[falls], right[falls], hazards[falls]


def _innermost_intervals(data: ObservedData) -> tuple[Floats, Floats, Integers, Integers, Integers]:
    """Their starts and ends, and how many lie before each entry, lower bound and failure's upper bound."""
    ages, ranks = np.unique(
        np.concatenate([data.entry, data.lower, data.upper[data.event]]), return_inverse=True
    )
    # Each age has two positions, just before it and just after, and an exact failure lies between them.
    entry, lower, upper = np.split(2 * ranks + 1, [data.n, 2 * data.n])
    lower = lower - (data.lower == data.upper)
    entry = np.where(data.entry == 0.0, 0, np.minimum(entry, lower))

    size = 2 * len(ages)
    opens = np.bincount(lower, minlength=size) > 0
    closes = np.bincount(np.append(upper, entry), minlength=size) > 0
    used = np.flatnonzero(opens | closes)
    starts, ends = used[:-1], used[1:]
    innermost = opens[starts] & closes[ends] & (_covering(lower[data.event], upper, size)[starts] > 0)
    starts, ends = starts[innermost], ends[innermost]
    before = np.cumsum(np.bincount(ends, minlength=size))
    return ages[starts // 2], ages[ends // 2], before[entry], before[lower], before[upper]


def _covering(first: Integers, last: Integers, size: int, weights: Floats | None = None) -> Floats:
    """For each index below `size`, the number or the total weight of the ranges first:last that hold it."""
    changes = np.bincount(first, weights, size + 1) - np.bincount(last, weights, size + 1)
    return np.cumsum(changes[:size], dtype=np.float64)


def _merged_edges(size: int) -> Integers:
    """Where to cut the innermost intervals into blocks. The first are short, as a Weibull plot needs."""
    early = np.geomspace(1, size, MOST_INTERVALS // 5)
    return np.unique(np.append(early, np.linspace(0, size, MOST_INTERVALS - len(early))).round().astype(int))


def _moved_to_edges(
    edges: Integers, entry: Integers, lower: Integers, upper: Integers, data: ObservedData
) -> tuple[Integers, Integers, Integers]:
    """Each index as that of the nearest edge. A failure that this would leave no room takes its block."""
    indices = np.arange(edges[-1] + 1)
    nearest = np.searchsorted((edges[:-1] + edges[1:]) / 2, indices)
    block = (np.searchsorted(edges, indices, "right") - 1)[(lower[data.event] + upper - 1) // 2]
    lower, upper = nearest[lower], nearest[upper]
    is_empty = lower[data.event] == upper
    lower[data.event] = np.where(is_empty, block, lower[data.event])
    return np.minimum(nearest[entry], lower), lower, np.where(is_empty, block + 1, upper)


@dataclass(frozen=True, eq=False)
class _Runs:
    """A matrix with `size` columns, each of whose rows is 1 in the columns first:last and 0 elsewhere."""

    first: Integers
    last: Integers
    size: int

    def times(self, hazards: Floats) -> Floats:
        cumulative = np.append(0.0, np.cumsum(hazards))
        return np.maximum(cumulative[self.last] - cumulative[self.first], hazards[self.first])

    def transposed_times(self, weights: Floats) -> Floats:
        return _covering(self.first, self.last, self.size, weights)

    def gram(self, weights: Floats) -> Floats:
        # For j <= k, the rows that hold both columns are those with first <= j and last > k.
        table = np.bincount(self.first * self.size + self.last - 1, weights, self.size**2)
        both = table.reshape(self.size, -1).cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1]
        return np.asarray(np.triu(both) + np.triu(both, 1).T, np.float64)
