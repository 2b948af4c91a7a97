"""A tally: the summary of a run of simulated values that is enough to find quantiles and rejections."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.kernels.sifting import sift

# Repeats are merged past this many values, since an atom of a discrete law can fill a window.
_MOST_UNMERGED = 100_000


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

    def observe(self, values: Floats, *, may_be_undefined: bool) -> None:
        """Add newly simulated values."""
        kept = np.empty(len(values))
        size, undefined = sift(np.ascontiguousarray(values), self.windows, self.above, kept)
        self.total += len(values)
        if may_be_undefined:
            self.undefined += undefined
        self._unmerged.append(kept[:size].copy())
        self._unmerged_count += size
        if self._unmerged_count > _MOST_UNMERGED:
            self.kept()

    def add(self, other: "Tally") -> None:
        """Add another tally that has the same windows."""
        self.above = self.above + other.above
        self.total += other.total
        self.undefined += other.undefined
        self.parts = [*self.parts, other.kept()]

    def kept(self) -> tuple[Floats, Integers]:
        """The distinct values inside the windows, in increasing order, and the count of each."""
        if self._unmerged or not self.parts:
            self.parts.append(np.unique(np.concatenate([[], *self._unmerged]) + 0.0, return_counts=True))
            self._unmerged, self._unmerged_count = [], 0
        if len(self.parts) > 1:
            values, counts = (np.concatenate(column) for column in zip(*self.parts, strict=True))
            distinct, places = np.unique(values, return_inverse=True)
            self.parts = [(distinct, np.bincount(places, counts).astype(np.int64))]
        return self.parts[0]

    def ranked(self) -> list[tuple[Floats, Integers]]:
        """For each window, its distinct values in decreasing order, and how many replicates reach each."""
        values, counts = (column[::-1] for column in self.kept())
        insides = [(low <= values) & (values <= high) for low, high in self.windows]
        return [(values[i], past + np.cumsum(counts[i])) for i, past in zip(insides, self.above, strict=True)]

    def reached(self) -> list[int]:
        """For each window, how many values are at least its low end."""
        return [
            int(r[-1] if len(r) else past) for (_, r), past in zip(self.ranked(), self.above, strict=True)
        ]

    def narrowed(self, windows: list[tuple[float, float]]) -> "Tally":
        """The tally that narrower windows would have given. Each must lie inside the present one."""
        values, counts = self.kept()
        narrow = Tally.empty(windows)
        narrow.total, narrow.undefined = self.total, self.undefined
        keep = np.zeros(len(values), bool)
        for w, (low, high) in enumerate(windows):
            narrow.above[w] = self.above[w] + counts[(high < values) & (values <= self.windows[w, 1])].sum()
            keep |= (low <= values) & (values <= high)
        narrow.parts = [(values[keep], counts[keep])]
        return narrow
