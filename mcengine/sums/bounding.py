"""Batches whose triple sums are cheap stand-ins for the exact ones: bounds on them, or close estimates."""

import numpy as np

from mcengine._types import Floats, Integers
from mcengine.kernels import binned
from mcengine.kernels.binned import DOUBLES, EXCESS, SHARE, SPREAD, SQUARES
from mcengine.kernels.rounded_counts import bound_rounded, count_rounded
from mcengine.sums.batch import Batch

# What `Statistic.bounded_by` may name.
COUNTS, SQUARED = "triple counts", "triple squares"
# An exact sum should lie in this middle share of its range. For the squares that is proved.
TRUSTED = 0.6
# Half the range of a count, in spreads. An error's standard deviation is about half a spread.
_MARGIN = 10.0
# Below these sizes the exact sum is as quick.
_FEWEST = {(SQUARED, False): 14, (SQUARED, True): 5, (COUNTS, False): 20, (COUNTS, True): 5}
# Up to these, for complete and for censored samples, counts come from rounded times and not from a histogram.
_MOST_ROUNDED = {False: 84, True: 44}
_MOST_STEPS = 4096


def can_bound(sums: str, n: int, *, censored: bool) -> bool:
    return bool(sums) and n >= _FEWEST[sums, censored]


def _steps(sums: str, n: int) -> int:
    """A finer grid costs more, and leaves fewer samples to the exact kernel."""
    return min(2 * round(4.0 * n**0.55 if sums == COUNTS else 0.9 * n**0.7 + 2), _MOST_STEPS)


def binning_cost(n: int, steps: int) -> float:
    """Roughly the nanoseconds that a sample takes."""
    return 2.5 * n + 1.5 * steps + 0.03 * steps**2


def bounding_cost(sums: str, n: int, *, censored: bool) -> float:
    is_rounded = sums == COUNTS and n <= _MOST_ROUNDED[censored]
    return 30.0 + (0.0027 * n**3 if is_rounded else binning_cost(n, _steps(sums, n)))


def _histogram(batch: Batch, steps: int, *, counting: bool) -> Floats:
    out = np.empty((len(binned.ROWS), batch.lanes))
    binned.binned_sums(batch.tiles, batch.weights(), steps, counting, out)
    return out


def _counts(batch: Batch) -> Floats:
    """The rows SHARE, DOUBLES and SPREAD."""
    out, weights = np.empty((SPREAD + 1, batch.lanes)), batch.weights()
    if batch.n > _MOST_ROUNDED[batch.censored]:
        out = batch.once("histogram", lambda: _histogram(batch, _steps(COUNTS, batch.n), counting=True))
    elif weights is None:
        count_rounded(batch.tiles, out)
    else:
        bound_rounded(batch.tiles, weights, out)
        low, high = out[:2]
        out[SPREAD], out[SHARE] = (high - low) / (2 * TRUSTED * _MARGIN), (low + high) / 2
        return out
    if np.fmax.reduce(out[SPREAD]) == np.inf:  # Ties in one sample show a grid that all are on.
        out[SPREAD] = np.inf
    return out


class _Same(Batch):
    """The samples of `batch` and all its other sums. `plain` keeps what the times alone decide."""

    def __init__(self, batch: Batch, plain: Batch | None = None) -> None:
        vars(self).update(vars(batch), _memory=vars(batch).setdefault("_memory", {}), _shared={})
        self._batch, self._plain = batch, plain or batch

    def _like(self, batch: Batch, plain: Batch | None = None) -> Batch:
        raise NotImplementedError

    def raw(self) -> Batch:
        return self._like(self._batch.raw(), self._plain)

    def with_times(self, tiles: Floats) -> Batch:
        return self._like(self._batch.with_times(tiles))

    def ttt_samples(self) -> list[tuple[Integers, Batch]]:
        return [(chosen, self._like(complete)) for chosen, complete in self._batch.ttt_samples()]

    def _ordered(self, share: Floats, counts: Floats) -> Floats:
        return (share - counts[DOUBLES] / self.n) * (self.n**3 / 2)


class Bounding(_Same):
    """Each triple sum is at the lower end of its range if `side` is -1, and at the upper end if it is 1."""

    def __init__(self, batch: Batch, side: float, plain: Batch | None = None) -> None:
        super().__init__(batch, plain)
        self._side = side

    def _like(self, batch: Batch, plain: Batch | None = None) -> Batch:
        return Bounding(batch, self._side, plain)

    def _counted(self) -> Floats:
        return self._plain.once("counts", lambda: _counts(self._plain))

    def triple_share(self) -> Floats:
        if not can_bound(COUNTS, self.n, censored=self.censored):
            return self._batch.triple_share()
        counts = self._counted()
        return counts[SHARE] + counts[SPREAD] * (self._side * _MARGIN)

    def ordered_triples(self) -> Floats:
        if not can_bound(COUNTS, self.n, censored=self.censored):
            return self._batch.ordered_triples()
        return self._ordered(self.triple_share(), self._counted())

    def triple_squares(self) -> Floats:
        if not can_bound(SQUARED, self.n, censored=self.censored):
            return self._batch.triple_squares()
        plain, steps = self._plain, _steps(SQUARED, self.n)
        sums = plain.once("histogram", lambda: _histogram(plain, steps, counting=False))
        return (sums[SQUARES] + sums[EXCESS] * ((self._side / TRUSTED - 1) / 2)) * self.scale() * self.scale()


class Estimating(_Same):
    """Each triple sum is that of a histogram with so many `steps`."""

    def __init__(self, batch: Batch, steps: int, plain: Batch | None = None) -> None:
        super().__init__(batch, plain)
        self._steps = steps

    def _like(self, batch: Batch, plain: Batch | None = None) -> Batch:
        return Estimating(batch, self._steps, plain)

    def _sums(self) -> Floats:
        return self._plain.once(self._steps, lambda: _histogram(self._plain, self._steps, counting=True))

    def triple_share(self) -> Floats:
        return self._sums()[SHARE]

    def ordered_triples(self) -> Floats:
        return self._ordered(self.triple_share(), self._sums())

    def triple_squares(self) -> Floats:
        # Sharing adds a variance of ½ on average, where the bound allows ¾.
        return (self._sums()[SQUARES] - self._sums()[EXCESS] * (2 / 3)) * self.scale() * self.scale()
