"""The bootstrap of field data as sources of samples, which the driver runs like any other."""

import math

import numpy as np

from mcengine._util.types import Floats
from mcengine.engine.blocks import Source
from mcengine.inference.field.null_model import fit_null_model
from mcengine.inference.field.score import standardised
from mcengine.inference.observed import ObservedData
from mcengine.kernels import field_draws
from mcengine.kernels.simd import LANES
from mcengine.sums.batch import Batch
from mcengine.sums.statistic import Statistic

# A block of replicates costs about this many nanoseconds. Changing it, or the costs below, changes results.
_BLOCK_COST = 1e7
# The nanoseconds that a replicate spends on each stratum, each record, each failure and each interval.
_STRATUM_COST, _RECORD_COST, _FAILURE_COST, _INTERVAL_COST = 150.0, 15.0, 22.0, 20.0


class _FieldSource(Source):
    """Replicates from the null model of field data, each of which is reduced to `n` numbers."""

    recipe = None

    def __init__(self, data: ObservedData, n: int, seed: int) -> None:
        super().__init__(n, seed, "field bootstrap")
        self._model, self._strata = fit_null_model(data)
        depth = math.log2(8 + data.events / data.strata)  # Sorting and searching take this many steps.
        self.cost = (
            _STRATUM_COST * data.strata
            + _RECORD_COST * (len(self._model.units) + n)
            + (_FAILURE_COST * data.events + _INTERVAL_COST * int(data.is_interval.sum())) * depth
        )
        self.block = self.grain = LANES * max(int(_BLOCK_COST / (LANES * self.cost)), 1)


class ScoreSource(_FieldSource):
    """The sums from which `FIELD_SCORE` finds the score of each replicate."""

    censored = False

    def __init__(self, data: ObservedData, seed: int) -> None:
        self.deaths = 4
        super().__init__(data, 4, seed)

    def fill(self, block: int, tiles: Floats, events: Floats | None) -> None:
        field_draws.resample_sums(self.stream(block).lanes, self._model, self._strata, tiles)


class _ScoreFromSums(Statistic):
    """The score of each replicate of a `ScoreSource`. One with fewer than two failures has none."""

    name = "wear-out"
    skips_failures = True

    def compute(self, batch: Batch) -> Floats:
        numerator, variance, margin, failures = batch.tiles.transpose(1, 0, 2).reshape(4, -1)
        return np.where(failures >= self.smallest_n, standardised(numerator, variance, margin), np.nan)


FIELD_SCORE = _ScoreFromSums()


class LateEntrySource(_FieldSource):
    """Right-censored samples that have the total times on test of the replicates of late-entry data."""

    def __init__(self, data: ObservedData, seed: int) -> None:
        self.deaths = data.events
        # Only the failures need a place of their own, and their number stays within eight standard
        # deviations.
        super().__init__(data, min(data.n, round(data.events + 8 * data.events**0.5 + 20)), seed)

    def fill(self, block: int, tiles: Floats, events: Floats | None) -> None:
        assert events is not None
        field_draws.resample_on_test(self.stream(block).lanes, self._model, self._strata, tiles, events)
