"""Screens: computing a costly statistic exactly only on the samples where its exact value matters.

A tally needs an exact value only if it may lie inside a window. A screen computes cheap lower and upper
bounds for every sample. A sample is unsettled if the range between its bounds meets a window, and only those
samples go to the exact kernel.
"""

from collections.abc import Sequence

import numpy as np

from mcengine._util.types import Floats
from mcengine.engine.blocks import MOST_STORED_VARIATES, Source
from mcengine.kernels.sifting import mark_unsettled
from mcengine.kernels.simd import LANES
from mcengine.sums.batch import Batch
from mcengine.sums.bounding import COUNTS, can_bound
from mcengine.sums.derived.bounds import bounds_of, margin_is_thin
from mcengine.sums.statistic import Statistic

# With more than this proportion of the samples unsettled, bounds are not worth their cost.
_LOOSE = 0.7


class ThinMarginError(Exception):
    """An exact value lay too near a bound, so the bounds are not to be trusted on this source."""


class Screen:
    """The screen for a group of statistics that share their exact sums. Each comes with its windows."""

    def __init__(self, members: list[tuple[Statistic, Floats]]) -> None:
        self._members = sorted(members, key=lambda member: counts_first(member[0]))
        self._ends = [bounds_of(statistic) for statistic, _ in self._members]
        self.statistics = [statistic for statistic, _ in self._members]
        self._is_first, self.is_loose = True, False

    def values(self, batch: Batch, first: int) -> dict[Statistic, Floats]:
        """The value of each statistic on every sample of the batch, valid from the lane `first` on.

        A value is either exact, or a bound that lies on the same side of every window as the exact value.
        """
        ranges = [[end.in_every_lane(batch) for end in ends] for ends in self._ends]
        marks = np.zeros(batch.lanes)
        for (_, windows), (one, other) in zip(self._members, ranges, strict=True):
            mark_unsettled(one, other, windows, marks)
        if self._is_first:  # Check the bounds on a few samples even if all are settled.
            marks[first : first + LANES], self._is_first = 1.0, False
        unsettled = (marks[first : batch.count] > 0.0).nonzero()[0] + first
        self.is_loose = len(unsettled) > max(_LOOSE * (batch.count - first), LANES)
        step = max(MOST_STORED_VARIATES // batch.n, LANES)
        for chosen in (unsettled[start : start + step] for start in range(0, len(unsettled), step)):
            samples = batch.chosen(chosen)
            # Computing the squares gives the count for free, so they go first.
            for statistic, (one, other) in zip(self.statistics[::-1], ranges[::-1], strict=True):
                exact = statistic.extremity(samples)
                if margin_is_thin(exact, one[chosen], other[chosen]):
                    raise ThinMarginError
                one[chosen] = exact
        return {each: one[: batch.count] for each, (one, _) in zip(self.statistics, ranges, strict=True)}


def counts_first(statistic: Statistic) -> bool:
    """A sort key that bounds counts before squares, since the histogram for counts serves both."""
    return statistic.bounded_by != COUNTS


def is_screened(statistic: Statistic, source: Source) -> bool:
    """Whether a statistic is screened on this source.

    The bounds on counts are empirical. A density with many narrow peaks can break them too rarely for the
    check to notice, so counts are screened on smooth laws only.
    """
    sums = statistic.bounded_by
    return can_bound(sums, round(source.deaths), censored=source.censored) and (
        source.is_smooth or sums != COUNTS
    )


def screens_for(source: Source, statistics: Sequence[Statistic], windows: Sequence[Floats]) -> list[Screen]:
    """The screens for these statistics. A sum is screened only if none needs it on every sample."""
    sharing: dict[object, list[tuple[Statistic, Floats]]] = {}
    for statistic, own in zip(statistics, windows, strict=True):
        sharing.setdefault(statistic.shares or id(statistic), []).append((statistic, own))

    def can_join(statistic: Statistic, own: Floats) -> bool:
        # On small complete samples, `Bounding` gives the exact count by a cheap kernel of its own.
        is_small = not (source.censored or can_bound(COUNTS, source.n, censored=False))
        return not keeps_all(own) and (
            is_screened(statistic, source) or (is_small and statistic.bounded_by == COUNTS)
        )

    return [
        Screen(members)
        for members in sharing.values()
        if all(can_join(*member) for member in members)
        and any(is_screened(each, source) for each, _ in members)
    ]


def keeps_all(windows: Floats) -> bool:
    """Whether one of the windows is the whole real line, so that every value is kept."""
    return [-np.inf, np.inf] in windows.tolist()
