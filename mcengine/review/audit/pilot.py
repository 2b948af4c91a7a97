"""Simulated values kept in memory, against which hundreds of readings can be tried at once.

They only choose a slip. Its verdicts come from the tolerance rule, which a z here follows closely.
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
from mcengine.review.audit.normal_formula import values_of_rules
from mcengine.review.audit.readings import Chance, Model, NormalRule, Point, Question
from mcengine.review.audit.slips import Readings
from mcengine.sums.derived.one_side import OneSide
from mcengine.sums.statistic import Statistic

_MOST_REPLICATIONS, _MOST_VALUES = 100_000, 30_000_000
# A difference in power that a telling cell must be able to show.
_AWAY = 0.25


class Pilot:
    def __init__(
        self, engine: Engine, cells: Sequence[PrintedCell], forms: Sequence[Readings], count: int, seed: int
    ) -> None:
        scheme, statistics = forms[0].scheme, [form.tested for form in forms]
        sources = {(cell.n, ""): LawSource(cell.n, seed, scheme) for cell in cells}
        sources |= {
            (cell.n, cell.law.name): LawSource(cell.n, seed, scheme, cell.law, "alternative")
            for cell in cells
            if cell.law
        }
        self._count = min(count, _MOST_REPLICATIONS, _MOST_VALUES // (len(sources) * len(forms)))
        runs = engine.values_of_each([(source, statistics) for source in sources.values()], self._count)
        self._values = {}
        for key, rows in zip(sources, runs, strict=True):
            rows.sort()
            for statistic, row in zip(statistics, rows, strict=True):
                self._values[statistic, *key] = row[np.searchsorted(row, -np.inf, side="right") :]

    def _run(self, side: Statistic, n: int, law: Law | None) -> tuple[Floats, bool]:
        """The rising extremities of the statistic itself, and whether `side` is its other tail."""
        whole = side.inner if isinstance(side, OneSide) else side
        return self._values[whole, n, law.name if law else ""], whole.sign != side.sign

    def _reaching(self, side: Statistic, n: int, law: Law | None, cuts: Floats | float) -> Floats:
        values, turned = self._run(side, n, law)
        if turned:
            return np.asarray(np.searchsorted(values, np.negative(cuts), side="right") / self._count)
        return np.asarray((len(values) - np.searchsorted(values, cuts)) / self._count)

    def _power(self, n: int, model: Chance, alpha: float) -> float:
        total = 0.0
        for side in model.sides:
            values, turned = self._run(side, n, None)
            # Just past the first value that is too common, for a discrete statistic.
            rank = min(int(alpha * self._count), len(values) - 1)
            last = (-values[rank] if turned else values[-1 - rank]) if len(values) else np.inf
            cut = np.nextafter(last, np.inf) if model.cut is None else model.cut
            total += float(self._reaching(side, n, model.law, cut))
        return min(total, 1.0)

    def share_beyond(self, cell: PrintedCell, model: Point) -> float:
        return float(self._reaching(model.statistic, cell.n, model.law, model.extremity(cell.value)))

    def misfits(self, questions: Sequence[Question], *, every_pair: bool = False) -> Floats:
        """|z| for each cell. With `every_pair`, a row for each, of all the printed numbers in its place."""
        rules = [(cell, model) for cell, model in questions if isinstance(model, NormalRule)]
        by_rule = dict(zip(rules, values_of_rules(rules), strict=True))
        ranges = np.array([rounding_range(cell.text) for cell, _ in questions], float)
        found = []
        for index, (cell, model) in enumerate(questions):
            low, high = (ranges if every_pair else ranges[index : index + 1]).T
            if isinstance(model, NormalRule):
                gap = abs((low + high) / 2 - by_rule[cell, model]) / tolerance.form_gap(cell.text)
                found.append(np.where(gap <= 1, gap, np.inf))
                continue
            if model.amended and cell.value:
                low, high = (end * float(model.amended) / cell.value for end in (low, high))
            misfit = self._of_point if isinstance(model, Point) else self._of_chance
            found.append(misfit(cell, model, low, high))  # type: ignore[arg-type]
        return np.array(found) if every_pair else np.concatenate(found)

    def is_telling(self, cell: PrintedCell, model: Model) -> bool:
        """Whether numbers well to either side would miss. With few digits, anything matches."""
        if isinstance(model, NormalRule):
            return True
        low, high = (np.array([float(end)]) for end in rounding_range(model.amended or cell.text))
        if isinstance(model, Chance):
            decoys = [self._of_chance(cell, model, low + step, high + step) for step in (-_AWAY, _AWAY)]
        else:
            values = self._run(model.statistic, cell.n, model.law)[0]
            spread = (
                model.factor * (values[len(values) * 9 // 10] - values[len(values) // 10])
                if len(values)
                else 0.0
            )
            decoys = [
                self._of_point(cell, model, low + step, high + step) for step in (-spread / 2, spread / 2)
            ]
        return bool(np.min(decoys) > tolerance.MOST_Z)

    def _of_point(self, cell: PrintedCell, model: Point, low: Floats, high: Floats) -> Floats:
        ends = [
            self._reaching(model.statistic, cell.n, model.law, model.extremity(end)) for end in (low, high)
        ]
        kindest = np.clip(1 - model.level, np.minimum(*ends), np.maximum(*ends))
        return self._deviate(cell, 1 - model.level, kindest)

    def _of_chance(self, cell: PrintedCell, model: Chance, low: Floats, high: Floats) -> Floats:
        assert cell.replications
        alpha = 1 - model.level
        power = self._power(cell.n, model, alpha)
        swing = [
            self._power(cell.n, model, each) for each in tolerance.alphas_about(alpha, cell.replications)
        ]
        kindest = np.clip(power, low, high)
        z = np.where((kindest < 0) | (kindest > 1), np.inf, self._deviate(cell, kindest.clip(0, 1), power))
        return np.asarray(z / tolerance.widening(power, swing[1] - swing[0], cell.replications, self._count))

    def _deviate(self, cell: PrintedCell, theirs: Floats | float, ours: Floats | float) -> Floats:
        """The root of the deviance between two simulated shares."""
        assert cell.replications
        pooled = (theirs * cell.replications + ours * self._count) / (cell.replications + self._count)
        pooled = np.clip(pooled, 1e-12, 1 - 1e-12)
        deviance = sum(
            2 * count * (xlogy(share, share / pooled) + xlogy(1 - share, (1 - share) / (1 - pooled)))
            for share, count in ((theirs, cell.replications), (ours, self._count))
        )
        return np.asarray(np.sqrt(np.maximum(deviance, 0.0)))
