"""A pilot simulation that is kept in memory, so that hundreds of readings can be tried quickly.

The pilot only chooses a slip. The verdicts come from `measuring.py`, whose z the pilot closely approximates.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import xlogy

from mcengine._util.types import Floats
from mcengine.engine.driver import Engine
from mcengine.engine.sources import LawSource
from mcengine.laws.base import Law
from mcengine.review.audit import tolerance
from mcengine.review.audit.cells import PrintedCell, rounding_range
from mcengine.review.audit.models import (
    CellModel,
    Comparison,
    NormalFormulaModel,
    QuantileModel,
    RejectionRateModel,
)
from mcengine.review.audit.normal_formula import formula_values_at
from mcengine.review.audit.slips import StatisticReadings
from mcengine.sums.derived.one_side import OneSide
from mcengine.sums.statistic import Statistic

_MAX_REPLICATIONS = 100_000
_MAX_VALUES = 30_000_000
# A cell is informative only if a power that differed by this much would fail to match.
_POWER_SHIFT = 0.25


class Pilot:
    """The sorted simulated values of each form of a statistic, for every sample size and law of a table."""

    def __init__(
        self,
        engine: Engine,
        cells: Sequence[PrintedCell],
        forms: Sequence[StatisticReadings],
        count: int,
        seed: int,
    ) -> None:
        scheme, statistics = forms[0].scheme, [form.tested for form in forms]
        sources = {(cell.n, ""): LawSource(cell.n, seed, scheme) for cell in cells}
        sources |= {
            (cell.n, cell.law.name): LawSource(cell.n, seed, scheme, cell.law, "alternative")
            for cell in cells
            if cell.law
        }
        self._count = min(count, _MAX_REPLICATIONS, _MAX_VALUES // (len(sources) * len(forms)))
        runs = engine.values_of_each([(source, statistics) for source in sources.values()], self._count)
        self._values = {}
        for key, rows in zip(sources, runs, strict=True):
            rows.sort()
            for statistic, row in zip(statistics, rows, strict=True):
                # Undefined replicates are -inf. They are dropped here, and so never reject.
                self._values[statistic, *key] = row[np.searchsorted(row, -np.inf, side="right") :]

    def _sorted_values(self, side: Statistic, n: int, law: Law | None) -> tuple[Floats, bool]:
        """Return the statistic's sorted extremities, and whether `side` rejects in its opposite tail."""
        whole = side.inner if isinstance(side, OneSide) else side
        return self._values[whole, n, law.name if law else ""], whole.sign != side.sign

    def _proportion_reaching(
        self, side: Statistic, n: int, law: Law | None, thresholds: Floats | float
    ) -> Floats:
        """Return the proportion of replicates at or beyond each threshold, in the tail of `side`."""
        values, is_opposite = self._sorted_values(side, n, law)
        if is_opposite:
            return np.asarray(np.searchsorted(values, np.negative(thresholds), side="right") / self._count)
        return np.asarray((len(values) - np.searchsorted(values, thresholds)) / self._count)

    def _power(self, n: int, model: RejectionRateModel, alpha: float) -> float:
        """Return the rejection rate under the model's law, with the level `alpha` in each tail."""
        total = 0.0
        for side in model.sides:
            values, is_opposite = self._sorted_values(side, n, None)
            # The threshold lies just past this order statistic, so that ties cannot push the size above α.
            rank = min(int(alpha * self._count), len(values) - 1)
            if not len(values):
                last = np.inf
            elif is_opposite:
                last = -values[rank]
            else:
                last = values[-1 - rank]
            fixed = model.threshold_of(side)
            threshold = np.nextafter(last, np.inf) if fixed is None else fixed
            total += float(self._proportion_reaching(side, n, model.law, threshold))
        return min(total, 1.0)

    def proportion_beyond(self, cell: PrintedCell, model: QuantileModel) -> float:
        """Return the proportion of replicates that reach the printed critical value: its true size."""
        return float(
            self._proportion_reaching(model.statistic, cell.n, model.law, model.extremity(cell.value))
        )

    def abs_z(self, comparisons: Sequence[Comparison], *, every_pair: bool = False) -> Floats:
        """Return |z| for each comparison.

        With `every_pair`, return a matrix for the permutation test. Its entry (i, j) is the |z| that the
        printed number j would have in the place of cell i.
        """
        formulas = [(cell, model) for cell, model in comparisons if isinstance(model, NormalFormulaModel)]
        formula_values = dict(zip(formulas, formula_values_at(formulas), strict=True))
        ranges = np.array([rounding_range(cell.text) for cell, _ in comparisons], float)
        found = []
        for index, (cell, model) in enumerate(comparisons):
            low, high = (ranges if every_pair else ranges[index : index + 1]).T
            if isinstance(model, NormalFormulaModel):
                gap = abs((low + high) / 2 - formula_values[cell, model]) / tolerance.formula_tolerance(
                    cell.text
                )
                found.append(np.where(gap <= 1, gap, np.inf))
                continue
            if model.corrected_text and cell.value:
                low, high = (end * float(model.corrected_text) / cell.value for end in (low, high))
            if isinstance(model, QuantileModel):
                found.append(self._quantile_z(cell, model, low, high))
            else:
                found.append(self._rate_z(cell, model, low, high))
        return np.array(found) if every_pair else np.concatenate(found)

    def is_informative(self, cell: PrintedCell, model: CellModel) -> bool:
        """Return whether a match is informative, in that numbers well to either side would fail to match.

        With few digits or few replications, almost any model matches.
        """
        if isinstance(model, NormalFormulaModel):
            return True
        low, high = (np.array([float(end)]) for end in rounding_range(model.corrected_text or cell.text))
        if isinstance(model, RejectionRateModel):
            shifted_z = [
                self._rate_z(cell, model, low + step, high + step) for step in (-_POWER_SHIFT, _POWER_SHIFT)
            ]
        else:
            values = self._sorted_values(model.statistic, cell.n, model.law)[0]
            spread = 0.0
            if len(values):  # The range from the first decile to the last.
                spread = model.factor * (values[len(values) * 9 // 10] - values[len(values) // 10])
            shifted_z = [
                self._quantile_z(cell, model, low + step, high + step) for step in (-spread / 2, spread / 2)
            ]
        return bool(np.min(shifted_z) > tolerance.MAX_Z)

    def _quantile_z(self, cell: PrintedCell, model: QuantileModel, low: Floats, high: Floats) -> Floats:
        """Return |z| for printed quantiles, at the most favourable value from `low` to `high`."""
        ends = [
            self._proportion_reaching(model.statistic, cell.n, model.law, model.extremity(end))
            for end in (low, high)
        ]
        closest = np.clip(1 - model.level, np.minimum(*ends), np.maximum(*ends))
        return self._root_deviance(cell, 1 - model.level, closest)

    def _rate_z(self, cell: PrintedCell, model: RejectionRateModel, low: Floats, high: Floats) -> Floats:
        """Return |z| for printed rejection rates, at the most favourable value from `low` to `high`."""
        assert cell.replications
        alpha = 1 - model.level
        power = self._power(cell.n, model, alpha)
        lowest, highest = [
            self._power(cell.n, model, each) for each in tolerance.likely_sizes(alpha, cell.replications)
        ]
        closest = np.clip(power, low, high)
        z = np.where(
            (closest < 0) | (closest > 1), np.inf, self._root_deviance(cell, closest.clip(0, 1), power)
        )
        inflation = tolerance.error_inflation(power, highest - lowest, cell.replications, self._count)
        return np.asarray(z / inflation)

    def _root_deviance(self, cell: PrintedCell, printed: Floats | float, simulated: Floats | float) -> Floats:
        """Return the square root of the likelihood-ratio statistic for the equality of two proportions."""
        assert cell.replications
        pooled = (printed * cell.replications + simulated * self._count) / (cell.replications + self._count)
        pooled = np.clip(pooled, 1e-12, 1 - 1e-12)
        deviance = sum(
            2 * count * (xlogy(p, p / pooled) + xlogy(1 - p, (1 - p) / (1 - pooled)))
            for p, count in ((printed, cell.replications), (simulated, self._count))
        )
        return np.asarray(np.sqrt(np.maximum(deviance, 0.0)))
