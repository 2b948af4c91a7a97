"""A tally: the summary of a run of simulated values that is enough to find quantiles and rejections."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.kernels.sifting import sift

# Repeats are merged past this many values, since an atom of a discrete law can fill a window.
MOST_UNMERGED = 100_000


@dataclass(eq=False)
class Tally:
    """Counts of a run's values, and the values themselves where they fall inside a few windows.

    Large values are the extreme ones, and -inf stands for an undefined value. Each row of `windows` is a
    closed interval (low, high), and `above` counts the values beyond each. Tallies add up exactly, so the
    result does not depend on how the run was cut into tasks.
    """

    windows: Floats
    above: Integers
    total: int = 0
    undefined: int = 0
    parts: list[tuple[Floats, Integers]] = field(default_factory=list)
    _unmerged: list[Floats] = field(default_factory=list)
    _unmerged_count: int = 0

    @classmethod
    def empty(cls, windows: Floats | Iterable[tuple[float, float]]) -> "Tally":
        rows = np.array(list(windows), np.float64)
        return cls(rows, np.zeros(len(rows), np.int64))

    def observe(self, values: Floats, *, may_be_undefined: bool, strata: Floats | None = None) -> None:
        """Add newly simulated values. Only a subclass has a use for their `strata`."""
        kept = np.empty(len(values))
        size, undefined = sift(np.ascontiguousarray(values), self.windows, self.above, kept)
        self.total += len(values)
        if may_be_undefined:
            self.undefined += undefined
        self._unmerged.append(kept[:size].copy())
        self._unmerged_count += size
        if self._unmerged_count > MOST_UNMERGED:
            self.kept()

    def add(self, other: "Tally") -> None:
        """Add another tally that has the same windows."""
        self.above = self.above + other.above
        self.total += other.total
        self.undefined += other.undefined
        self.parts = [*self.parts, other.kept()]

    def snapshot(self) -> "Tally":
        """A copy that later additions leave alone. It shares the kept values, which are never changed."""
        counts = (self.above.copy(), self.total, self.undefined)
        return Tally(self.windows, *counts, [*self.parts], [*self._unmerged], self._unmerged_count)

    def kept(self) -> tuple[Floats, Integers]:
        """The distinct values inside the windows, in increasing order, and the count of each."""
        if self._unmerged or not self.parts:
            self.parts.append(np.unique(np.concatenate([[], *self._unmerged]) + 0.0, return_counts=True))
            self._unmerged, self._unmerged_count = [], 0
        if len(self.parts) > 1:
            values, counts = (np.concatenate(column) for column in zip(*self.parts, strict=True))
            order = values.argsort(kind="stable")  # A merge sort, which makes use of the ordered parts.
            values, counts = values[order], counts[order]
            if not (is_new := values[1:] != values[:-1]).all():
                starts = np.flatnonzero(np.append(True, is_new))
                values, counts = values[starts], np.add.reduceat(counts, starts)
            self.parts = [(values, counts)]
        return self.parts[0]

    def ranked(self) -> list[tuple[Floats, Integers]]:
        """For each window, its distinct values in decreasing order, and how many replicates reach each."""
        values, counts = self.kept()
        insides = self._slices(values, self.windows)
        return [
            (values[inside][::-1], past + counts[inside][::-1].cumsum())
            for inside, past in zip(insides, self.above, strict=True)
        ]

    @staticmethod
    def _slices(values: Floats, windows: Floats) -> list[slice]:
        """The part of the increasing `values` that lies inside each window."""
        starts, stops = values.searchsorted(windows[:, 0]), values.searchsorted(windows[:, 1], "right")
        return list(map(slice, starts.tolist(), stops.tolist()))

    def reached(self) -> list[int]:
        """For each window, how many values are at least its low end."""
        return [
            int(r[-1] if len(r) else past) for (_, r), past in zip(self.ranked(), self.above, strict=True)
        ]

    def of_window(self, number: int) -> "Tally":
        """The tally that one of the windows would have given on its own."""
        if len(self.windows) == 1:
            return self
        values, counts = self.kept()
        own, inside = slice(number, number + 1), self._slices(values, self.windows)[number]
        kept = values[inside].copy(), counts[inside].copy()
        return Tally(self.windows[own], self.above[own], self.total, self.undefined, [kept])

    def by_stratum(self) -> dict[str, Integers]:
        """What a checkpoint must keep besides the fields above. `restore` takes it back."""
        return {}

    def restore(self, kept: tuple[Floats, Integers], by_stratum: dict[str, Integers]) -> None:
        """Give an empty tally the values that a checkpoint kept."""
        self.parts = [kept]

    def narrowed(self, windows: list[tuple[float, float]]) -> "Tally":
        """The tally that narrower windows would have given. Each must lie inside the present one."""
        values, counts = self.kept()
        narrow = Tally.empty(windows)
        narrow.total, narrow.undefined = self.total, self.undefined
        keep = np.zeros(len(values), bool)
        slices = zip(self._slices(values, narrow.windows), self._slices(values, self.windows), strict=True)
        for window, (new, old) in enumerate(slices):
            narrow.above[window] = self.above[window] + counts[new.stop : old.stop].sum()
            keep[new] = True
        narrow.parts = [(values[keep], counts[keep])]
        return narrow
