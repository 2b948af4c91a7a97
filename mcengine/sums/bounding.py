"""Batches whose triple sums are replaced by cheap bounds or estimates. Screens are built on these."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.kernels.binned import (
    DOUBLES,
    EXCESS,
    MOST_SPREADS,
    PROPORTION,
    ROWS,
    SPREAD,
    SQUARES,
    binned_sums,
)
from mcengine.kernels.rounded_counts import rounded_counts
from mcengine.sums.batch import Batch

# What `Statistic.bounded_by` may name.
COUNTS, SQUARED = "triple counts", "triple squares"
# An exact sum should lie in this central proportion of the range between its bounds.
# That is proved for the squares, and checked at run time for the counts.
TRUSTED = 0.6
# The keys under which a batch keeps the rows of the two kernels.
HISTOGRAM, ROUNDED = "histogram", "rounded counts"
# Below these sizes the exact sum is as quick.
_FEWEST = {(SQUARED, False): 14, (SQUARED, True): 5, (COUNTS, False): 20, (COUNTS, True): 5}
# Up to these, for complete and for censored samples, counts come from rounded times and not from a histogram.
_MOST_ROUNDED = {False: 84, True: 44}
_MOST_STEPS = 4096


def can_bound(sums: str, n: int, *, censored: bool) -> bool:
    """Whether bounding this kind of triple sum is quicker than computing it, at sample size n."""
    return bool(sums) and n >= _FEWEST[sums, censored]


def _steps(sums: str, n: int) -> int:
    """The number of histogram bins. A finer grid costs more, but leaves fewer samples unsettled."""
    return min(2 * round(4.0 * n**0.55 if sums == COUNTS else 0.9 * n**0.7 + 2), _MOST_STEPS)


def binning_cost(n: int, steps: int) -> float:
    """The approximate time that the histogram of one sample takes, in nanoseconds."""
    return 2.5 * n + 1.5 * steps + 0.03 * steps**2


def bounding_cost(sums: str, n: int, *, censored: bool) -> float:
    is_rounded = sums == COUNTS and n <= _MOST_ROUNDED[censored]
    return 30.0 + (0.0027 * n**3 if is_rounded else binning_cost(n, _steps(sums, n)))


class BoundKernels(NamedTuple):
    """Which kernels must run to bound some triple sums.

    `rounded` asks for counts on rounded times. `steps` is the number of histogram bins, or 0 for no
    histogram, and `counting` says whether the histogram must give counts as well as squares.
    """

    rounded: bool = False
    steps: int = 0
    counting: bool = False

    @classmethod
    def of(cls, sums: Collection[str], n: int, *, censored: bool) -> "BoundKernels":
        """The kernels for these kinds of sum. A histogram for the counts serves the squares too."""
        if COUNTS in sums and n > _MOST_ROUNDED[censored]:
            return cls(False, _steps(COUNTS, n), True)
        return cls(COUNTS in sums, _steps(SQUARED, n) if SQUARED in sums else 0)


def _histogram(batch: Batch, steps: int, *, counting: bool) -> Floats:
    return binned_sums(batch.tiles, batch.weights(), steps, counting).reshape(ROWS, -1)


def _counts(batch: Batch) -> Floats:
    """The approximate triple counts and their error scale: the rows SHARE, DOUBLES and SPREAD."""
    needs = BoundKernels.of([COUNTS], batch.n, censored=batch.censored)
    if needs.rounded:
        rows = batch.once(
            ROUNDED, lambda: rounded_counts(batch.tiles, batch.weights()).reshape(-1, batch.lanes)
        )
    else:
        rows = batch.once(HISTOGRAM, lambda: _histogram(batch, needs.steps, counting=True))
    if np.fmax.reduce(rows[SPREAD]) == np.inf:  # Ties in one sample show that all of them are rounded.
        rows[SPREAD] = np.inf
    return rows


class _BatchProxy:
    """Behaves as `batch` does in everything but the triple sums.

    `_plain` is the original batch, on which results that depend only on the times are cached.
    """

    def __init__(self, batch: Batch) -> None:
        self._batch = self._plain = batch

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    # Results cached for the lower bound must not be reused for the upper bound.
    once = Batch.once

    def _like(self, batch: Batch, plain: Batch | None = None) -> Any:
        other = object.__new__(type(self))
        vars(other).update(vars(self), _batch=batch, _plain=plain or batch, _shared={})
        return other

    def raw(self) -> Any:
        return self._like(self._batch.raw(), self._plain)

    def with_times(self, tiles: Floats) -> Any:
        return self._like(self._batch.with_times(tiles))

    def ttt_samples(self) -> list[tuple[Integers, Any]]:
        return [(chosen, self._like(complete)) for chosen, complete in self._batch.ttt_samples()]

    def _ordered(self, share: Floats, counts: Floats) -> Floats:
        return (share - counts[DOUBLES] / self._batch.n) * (self._batch.n**3 / 2)


class BoundedBatch(_BatchProxy):
    """A batch whose triple sums are lower bounds if `side` is -1, and upper bounds if it is 1."""

    def __init__(self, batch: Batch, side: float) -> None:
        super().__init__(batch)
        self._side = side

    def _counted(self) -> Floats:
        return self._plain.once(COUNTS, lambda: _counts(self._plain))

    def triple_share(self) -> Floats:
        if not can_bound(COUNTS, self.n, censored=self.censored):
            return self._batch.triple_share()
        counts = self._counted()
        share = counts[SPREAD] * (self._side * MOST_SPREADS / TRUSTED)
        share += counts[PROPORTION]
        return share

    def ordered_triples(self) -> Floats:
        if not can_bound(COUNTS, self.n, censored=self.censored):
            return self._batch.ordered_triples()
        return self._ordered(self.triple_share(), self._counted())

    def triple_squares(self) -> Floats:
        if not can_bound(SQUARED, self.n, censored=self.censored):
            return self._batch.triple_squares()
        plain, steps = self._plain, _steps(SQUARED, self.n)
        sums = plain.once(HISTOGRAM, lambda: _histogram(plain, steps, counting=False))
        squares = sums[EXCESS] * ((self._side / TRUSTED - 1) / 2)
        squares += sums[SQUARES]
        squares *= self.scale()
        squares *= self.scale()
        return squares


class EstimatedBatch(_BatchProxy):
    """A batch whose triple sums are estimated from a histogram with `steps` bins."""

    def __init__(self, batch: Batch, steps: int) -> None:
        super().__init__(batch)
        self._steps = steps

    def _sums(self) -> Floats:
        return self._plain.once(self._steps, lambda: _histogram(self._plain, self._steps, counting=True))

    def triple_share(self) -> Floats:
        return self._sums()[PROPORTION]

    def ordered_triples(self) -> Floats:
        return self._ordered(self.triple_share(), self._sums())

    def triple_squares(self) -> Floats:
        # Linear binning adds a variance of ½ on average, where the bound allows ¾.
        return (self._sums()[SQUARES] - self._sums()[EXCESS] * (2 / 3)) * self.scale() * self.scale()
