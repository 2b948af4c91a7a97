"""Computing a dear statistic only on the samples whose bounds do not settle their place in a tally."""

from collections.abc import Sequence

import numpy as np

from mcengine._types import Floats
from mcengine.derived.stand_ins import ends_of, margin_is_thin
from mcengine.engine.blocks import Source
from mcengine.kernels.sifting import mark_unsettled
from mcengine.kernels.simd import LANES
from mcengine.sums.batch import Batch
from mcengine.sums.bounding import COUNTS, can_bound
from mcengine.sums.statistic import Statistic

# With more than this share of the samples unsettled, bounds are not worth their cost.
_LOOSE = 0.7


class ThinMarginError(Exception):
    """An exact value lay too near a bound, so the bounds are not to be trusted on this source."""


class Screen:
    """Statistics that share their exact sums, each with its windows."""

    def __init__(self, members: list[tuple[Statistic, Floats]]) -> None:
        # The histogram for the counts serves the squares too.
        self._members = sorted(members, key=lambda member: member[0].bounded_by != COUNTS)
        self._ends = [ends_of(statistic) for statistic, _ in self._members]
        self.statistics = [statistic for statistic, _ in self._members]
        self._is_first, self.is_loose = True, False

    def values(self, batch: Batch) -> dict[Statistic, Floats]:
        """Values that are exact inside the windows, and elsewhere lie where the exact ones do among them."""
        ranges = [[end.in_every_lane(batch) for end in ends] for ends in self._ends]
        marks = np.zeros(batch.lanes)
        for (_, windows), (one, other) in zip(self._members, ranges, strict=True):
            mark_unsettled(one, other, windows, marks)
        if self._is_first:  # Some are checked even if all are settled.
            marks[:LANES], self._is_first = 1.0, False
        chosen = (marks[: batch.count] > 0.0).nonzero()[0]
        self.is_loose = len(chosen) > max(_LOOSE * batch.count, LANES)
        if len(chosen):
            unsettled = batch.chosen(chosen)
            for statistic, (one, other) in zip(self.statistics[::-1], ranges[::-1], strict=True):
                exact = statistic.extremity(unsettled)
                if margin_is_thin(exact, one[chosen], other[chosen]):
                    raise ThinMarginError
                one[chosen] = exact
        return {each: one[: batch.count] for each, (one, _) in zip(self.statistics, ranges, strict=True)}


def is_screened(statistic: Statistic, source: Source) -> bool:
    return can_bound(statistic.bounded_by, round(source.deaths), censored=source.censored)


def screens_for(source: Source, statistics: Sequence[Statistic], windows: Sequence[Floats]) -> list[Screen]:
    """A sum is screened only if no statistic needs it on every sample."""
    sharing: dict[object, list[tuple[Statistic, Floats]]] = {}
    for statistic, own in zip(statistics, windows, strict=True):
        sharing.setdefault(statistic.shares or id(statistic), []).append((statistic, own))
    return [
        Screen(members)
        for members in sharing.values()
        # On small complete samples the counts have a cheap exact kernel of their own.
        if (all if source.censored else any)(is_screened(each, source) for each, _ in members)
        and all(each.bounded_by and not keeps_all(own) for each, own in members)
    ]


def keeps_all(windows: Floats) -> bool:
    return [-np.inf, np.inf] in windows.tolist()
