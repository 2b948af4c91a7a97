"""A tally that knows the stratum of every value."""

from dataclasses import dataclass, field, replace

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.engine.tally import MOST_UNMERGED, Tally
from mcengine.kernels.strata import ABOVE, OTHERS, STRATA, UNDEFINED, sift_by_stratum


@dataclass(eq=False)
class StratifiedTally(Tally):
    """A tally with one window, whose counts are also kept stratum by stratum.

    `counts` has a row for each stratum, with the columns UNDEFINED, OTHERS and ABOVE. `strata` holds the
    stratum of each value in `parts`, so `kept` lists a value once for each stratum in which it occurred. All
    the counts are whole numbers, so these tallies too add up exactly.
    """

    counts: Integers = field(default_factory=lambda: np.zeros((STRATA, 3), np.int64))
    strata: list[Integers] = field(default_factory=list)
    _is_merged: bool = False

    def observe(self, values: Floats, *, may_be_undefined: bool, strata: Floats | None = None) -> None:
        assert strata is not None
        places, counts = np.empty(len(values) + 1, np.int64), np.zeros_like(self.counts)
        low, high = self.windows[0]
        inside = places[: sift_by_stratum(np.ascontiguousarray(values), strata, low, high, counts, places)]
        self._count(counts)
        self._keep(values[inside] + 0.0, np.ones(len(inside), np.int64), strata[inside].astype(np.int64))

    def add(self, other: Tally) -> None:
        assert isinstance(other, StratifiedTally)
        self._count(other.counts)
        self._keep(*other.kept(), other.strata[0])

    def _count(self, counts: Integers) -> None:
        self.counts = self.counts + counts
        totals = self.counts.sum(axis=0)
        self.total, self.undefined, self.above = int(totals.sum()), int(totals[UNDEFINED]), totals[ABOVE:]

    def _keep(self, values: Floats, repeats: Integers, strata: Integers) -> None:
        self.parts, self.strata = [*self.parts, (values, repeats)], [*self.strata, strata]
        self._is_merged = False
        self._unmerged_count += len(values)
        if self._unmerged_count > max(MOST_UNMERGED, len(self.strata[0])):
            self.kept()

    def snapshot(self) -> "StratifiedTally":
        return replace(self)  # Its arrays and lists are replaced, and never changed.

    def kept(self) -> tuple[Floats, Integers]:
        if not self.parts:
            self._keep(np.empty(0), np.empty(0, np.int64), np.empty(0, np.int64))
        if not self._is_merged:
            values, repeats = (np.concatenate(column) for column in zip(*self.parts, strict=True))
            strata = np.concatenate(self.strata)
            order = values.argsort(kind="stable" if len(self.parts) == 2 else None)
            values, repeats, strata = values[order], repeats[order], strata[order]
            if (values[1:] == values[:-1]).any():
                order = np.lexsort((strata, values))
                values, repeats, strata = values[order], repeats[order], strata[order]
                starts = np.flatnonzero(np.append(True, (values[1:] != values[:-1]) | (np.diff(strata) != 0)))
                values, repeats, strata = values[starts], np.add.reduceat(repeats, starts), strata[starts]
            self.parts, self.strata = [(values, repeats)], [strata]
            self._is_merged, self._unmerged_count = True, 0
        return self.parts[0]

    def reaching(self, threshold: float) -> Floats:
        """How many values of each stratum are at least `threshold`, which lies in the window."""
        values, repeats = self.kept()
        first = values.searchsorted(threshold)
        inside = np.bincount(self.strata[0][first:], repeats[first:], STRATA)
        return np.asarray(self.counts[:, ABOVE] + inside, np.float64)

    def by_stratum(self) -> dict[str, Integers]:
        self.kept()
        return {"counts": self.counts, "kept": self.strata[0]}

    def restore(self, kept: tuple[Floats, Integers], by_stratum: dict[str, Integers]) -> None:
        self.counts = by_stratum["counts"].reshape(STRATA, 3)
        self._keep(*kept, by_stratum["kept"])

    def narrowed(self, windows: list[tuple[float, float]]) -> "StratifiedTally":
        (values, repeats), [(low, high)] = self.kept(), windows
        first, stop = values.searchsorted(low), values.searchsorted(high, "right")
        moved = np.bincount(self.strata[0][stop:], repeats[stop:], STRATA).astype(np.int64)
        counts = self.counts.copy()
        counts[:, ABOVE] += moved
        counts[:, OTHERS] -= moved
        narrow = StratifiedTally(np.array(windows, np.float64), self.above)
        narrow._count(counts)
        narrow._keep(values[first:stop].copy(), repeats[first:stop].copy(), self.strata[0][first:stop].copy())
        narrow._is_merged = True
        return narrow
