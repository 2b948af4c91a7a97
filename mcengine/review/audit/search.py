"""Searching for the slip that explains a table which misses.

Hundreds of readings are tried, so some would fit by chance. Each gets a penalised sum of squared z scores,
and the best is accepted only if it matches every cell or passes a permutation test.
"""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.models import CellReading, NormalFormulaModel, QuantileModel, TablePart
from mcengine.review.audit.normal_formula import normal_formulas
from mcengine.review.audit.pilot import Pilot
from mcengine.review.audit.slips import FACTORS, StatisticReadings, prefixed, with_decimal_point_moved
from mcengine.review.audit.tolerance import MAX_Z
from mcengine.statistics.influence import has_influence
from mcengine.studies.power import NORMAL

_PrintedCells = Sequence[PrintedCell]

_USUAL_ALPHAS = (0.25, 0.2, 0.15, 0.1, 0.05, 0.025, 0.02, 0.01, 0.005, 0.001)
# A decimal point is moved by at most this many places.
_MAX_PLACES = 3
# The proportion of the cells that one slip must match, and that two combined slips must match.
_MIN_MATCHED = 0.8
_MIN_MATCHED_BY_TWO = 0.95
# Monte Carlo error alone gives a mean z² of 1 in the cells that match.
_MAX_MEAN_SQUARE = 2.0
# A slip must match this many more cells than it has fitted constants.
_MIN_DEGREES_OF_FREEDOM = 3
# A level is fitted to a table of one column only if it has this many cells.
_MIN_CELLS_IN_LONE_COLUMN = 8
# Penalties, in the units of z², so that the simpler of two readings that fit is preferred.
_MISS_PENALTY = 25.0
_COMMON_SLIP_PENALTY = 4.0
_RARE_SLIP_PENALTY = 8.0
_FITTED_CONSTANT_PENALTY = 9.0
_RARE_FACTORS = ("2", "1/2")
_PERMUTATIONS = 2000


@dataclass(frozen=True, eq=False)
class _Fit:
    """How well one reading fits some cells. A `slip` of None means the reading that the table states.

    `penalty` is charged for the slip, and `fitted` is the number of constants that were fitted to the cells.
    """

    cells: _PrintedCells
    slip: CellReading | None
    abs_z: Floats
    penalty: float = 0.0
    fitted: int = 0

    @property
    def matches(self) -> int:
        return int((self.abs_z <= MAX_Z).sum())

    @property
    def costs(self) -> Floats:
        """Each cell's z², capped so that one misprint cannot dominate the sum."""
        return np.asarray(np.minimum(self.abs_z**2, _MISS_PENALTY))

    @property
    def score(self) -> float:
        """The penalised sum of squares. Smaller is better."""
        return float(self.costs.sum()) + self.penalty + _FITTED_CONSTANT_PENALTY * min(self.fitted, 2)

    @property
    def is_close(self) -> bool:
        """Whether enough cells match, with discrepancies no larger than Monte Carlo error would give."""
        squares = self.abs_z[self.abs_z <= MAX_Z] ** 2
        enough = len(squares) >= max(_MIN_MATCHED * len(self.cells), _MIN_DEGREES_OF_FREEDOM + self.fitted)
        return enough and squares.sum() <= _MAX_MEAN_SQUARE * len(squares) + 2 * MAX_Z

    def improves_on(self, stated: "_Fit") -> bool:
        """Return whether this fit is close, and clearly better than the stated reading.

        The cell that gains most is left out, since one misprint is no evidence about the other cells.
        """
        gains = np.sort(stated.costs - self.costs)[:-1]
        return self.is_close and self.matches > stated.matches and gains.sum() > 2 * _COMMON_SLIP_PENALTY


class SlipSearch:
    """The search for slips in one table, using the values of a pilot simulation.

    `rescaled` holds the readings of the statistic with the opposite scaling of the times (divided by their
    mean, or not), and the description of that slip.
    """

    def __init__(
        self, pilot: Pilot, readings: StatisticReadings, rescaled: tuple[StatisticReadings, str] | None
    ) -> None:
        self._pilot, self._readings, self._rescaled = pilot, readings, rescaled

    def parts(self, cells: _PrintedCells) -> list[TablePart]:
        """Divide the cells into parts, each with the slip (if any) that best explains it."""
        stated = self._fit(cells, None)
        # An explanation is a list of fits that cover the table: one for all of it, or one for each column.
        candidates = [fits for fits in ([self._best(stated)], self._by_column(cells)) if fits != [stated]]
        candidates.sort(key=lambda fits: sum(fit.score for fit in fits))
        explanation = next(filter(self._beats_chance, candidates), [stated])
        return [part for fit in explanation for part in self._with_decimal_slips(fit)]

    def count_matches(self, cells: _PrintedCells) -> int:
        """Return the number of cells that match the reading which the table states."""
        return self._fit(cells, None).matches

    def _fit(
        self, cells: _PrintedCells, slip: CellReading | None, penalty: float = 0.0, fitted: int = 0
    ) -> _Fit:
        reading = slip or self._readings.stated
        return _Fit(
            cells, slip, self._pilot.abs_z([(cell, reading(cell)) for cell in cells]), penalty, fitted
        )

    def _best(self, stated: _Fit, *, any_level: bool = False) -> _Fit:
        """Return the best acceptable slip for the cells of `stated`, or `stated` itself if there is none."""
        if stated.matches == len(stated.cells):
            return stated
        fits = (self._fit(stated.cells, *each) for each in self._slips(stated.cells, any_level))
        for fit in sorted((fit for fit in fits if fit.improves_on(stated)), key=lambda fit: fit.score):
            # Only two combined slips have a penalty as large as that of a miss.
            is_single = fit.penalty < _MISS_PENALTY
            matches_nearly_all = fit.matches >= _MIN_MATCHED_BY_TWO * len(fit.cells)
            if fit.slip is None or not self._is_informative(fit.cells, fit.slip):
                continue
            if is_single or (matches_nearly_all and self._beats_any_factor(fit.cells, [fit])):
                return fit
        return stated

    def _is_informative(self, cells: _PrintedCells, slip: CellReading) -> bool:
        """Return whether a match under `slip` is informative in at least half of the cells."""
        return 2 * sum(self._pilot.is_informative(cell, slip(cell)) for cell in cells) >= len(cells)

    def _by_column(self, cells: _PrintedCells) -> list[_Fit]:
        """Fit each level, or each family of laws, separately. Columns with no slip stay together."""
        columns: dict[object, list[PrintedCell]] = {}
        for cell in cells:
            columns.setdefault((cell.level, cell.tail, cell.family), []).append(cell)
        stated = [self._fit(column, None) for column in columns.values()]
        # A wrong factor would move every column to some unusual level. So a level is fitted freely only if
        # at least half of the columns match as stated, or if there is just one long column.
        any_level = 2 * sum(fit.is_close for fit in stated) >= len(stated) or (
            len(stated) == 1 and len(cells) >= _MIN_CELLS_IN_LONE_COLUMN
        )
        best = [self._best(fit, any_level=any_level) for fit in stated]
        models = {fit: fit.slip(fit.cells[0]) for fit in best if fit.slip}
        descriptions = [model.description for model in models.values()]
        one_by_one = any_level or cells[0].law or self._beats_any_factor(cells, best)
        # Keep a column's slip if most columns share it, or if it is one that can affect a single column.
        slipped = [
            fit
            for fit, model in models.items()
            if 2 * descriptions.count(model.description) > len(best)
            or (one_by_one and self._readings.keeps_statistic(model))
        ]
        right = [cell for fit in stated if fit.is_close for cell in fit.cells]
        taken = {cell for fit in slipped for cell in fit.cells}
        rest = [cell for cell in cells if cell not in taken]
        groups = [rest]
        # If most of the remaining cells miss, set the matching columns apart so that they stay reproduced.
        if rest and 2 * self._fit(rest, None).matches <= len(rest):
            matching = set(right) - taken
            groups = [[cell for cell in rest if (cell in matching) == wanted] for wanted in (True, False)]
        return [*slipped, *(self._fit(group, None) for group in groups if group)]

    def _beats_any_factor(self, cells: _PrintedCells, columns: list[_Fit]) -> bool:
        """Return whether several slips together fit clearly better than any one constant factor does."""
        if cells[0].law:
            return True

        def cost(factor: float) -> float:
            return self._fit(cells, self._readings.scaled("", lambda _: factor)).score

        total_cost = sum(float(fit.costs.sum()) for fit in columns)
        if not all(fit.is_close for fit in columns):
            return False
        return total_cost + _FITTED_CONSTANT_PENALTY < min(map(cost, np.geomspace(0.5, 2, 70)))

    def _slips(self, cells: _PrintedCells, any_level: bool) -> Iterator[tuple[CellReading, float, int]]:
        """Yield each candidate slip, with its penalty and its number of fitted constants.

        With `any_level`, the candidates include a quantile at a level that is fitted to the cells.
        """
        yield from ((slip, penalty, 0) for slip, penalty in _slips_of(self._readings, cells))
        if moved := self._decimal_slip(cells, self._readings.stated):
            yield moved, _COMMON_SLIP_PENALTY, 0
        if cells[0].rule == NORMAL:
            yield self._readings.by_exact_test, _COMMON_SLIP_PENALTY, 0
        elif self._rescaled:
            form, description = self._rescaled
            yield prefixed(description, form.stated), _COMMON_SLIP_PENALTY, 0
            for slip, penalty in _slips_of(form, cells):
                yield prefixed(description, slip), _COMMON_SLIP_PENALTY + penalty + _MISS_PENALTY, 0
        if cells[0].law:
            return
        with contextlib.suppress(InputError):
            yield from (
                (slip, _COMMON_SLIP_PENALTY, fitted)
                for slip, fitted in normal_formulas(cells, self._readings)
            )
        if any_level:
            points = [
                (cell, point)
                for cell in cells
                if isinstance(point := self._readings.stated(cell), QuantileModel)
            ]
            alpha = round(fmean(self._pilot.proportion_beyond(*each) for each in points), 3)
            if 0.001 <= alpha <= 0.5:
                yield self._readings.at_level(alpha, fitted=True), _COMMON_SLIP_PENALTY, 1

    def _decimal_slip(self, cells: _PrintedCells, reading: CellReading) -> CellReading | None:
        """Return `reading` with its decimal point moved, if exactly one such move fits the cells.

        The move must be unique because any number that is made small enough matches a power of 0.
        """
        slips = {
            places: with_decimal_point_moved(reading, places)
            for places in range(-_MAX_PLACES - 1, _MAX_PLACES + 2)
            if places
        }
        fitting = [
            places for places, slip in slips.items() if 2 * self._fit(cells, slip).matches > len(cells)
        ]
        is_unique = len(fitting) == 1 and abs(fitting[0]) <= _MAX_PLACES
        return slips[fitting[0]] if is_unique and self._is_informative(cells, slips[fitting[0]]) else None

    def _beats_chance(self, explanation: list[_Fit]) -> bool:
        """Return whether an explanation is better than chance.

        Either every cell matches, or more cells match than in any of the random permutations of the printed
        numbers among the cells.
        """
        if not any(fit.slip for fit in explanation) and len(explanation) == 1:
            return False
        if all(fit.matches == len(fit.cells) for fit in explanation):
            return True
        comparisons = [
            (cell, (fit.slip or self._readings.stated)(cell)) for fit in explanation for cell in fit.cells
        ]
        fits = self._pilot.abs_z(comparisons, every_pair=True) <= MAX_Z
        # Chance matches in a column that stays unexplained are not evidence for the explanation.
        fits[np.concatenate([[not fit.is_close] * len(fit.cells) for fit in explanation])] = False
        places = np.arange(len(comparisons))
        orders = np.random.default_rng(0).permuted(np.tile(places, (_PERMUTATIONS, 1)), axis=1)
        return bool(fits[places, orders].sum(axis=1).max() < fits.trace())

    def _with_decimal_slips(self, fit: _Fit) -> Iterator[TablePart]:
        """Yield the parts for `fit`.

        If most cells match, each misplaced decimal point is a part of its own.
        """
        table, reading, moved = fit.cells[0].table, fit.slip or self._readings.stated, set()
        if 3 * fit.matches >= 2 * len(fit.cells) and not isinstance(
            reading(fit.cells[0]), NormalFormulaModel
        ):
            for cell in (cell for cell, z in zip(fit.cells, fit.abs_z, strict=True) if z > MAX_Z):
                if cell not in moved and (slip := self._decimal_slip([cell], reading)):
                    moved.add(cell)
                    yield TablePart(table, None, self._readings.stated, slip, {cell}.__contains__)
        yield TablePart(table, None, self._readings.stated, fit.slip, (set(fit.cells) - moved).__contains__)


def _slips_of(form: StatisticReadings, cells: _PrintedCells) -> Iterator[tuple[CellReading, float]]:
    """Yield the slips that have no fitted constant, each with its penalty."""
    is_power, two_sided = cells[0].law is not None, form.statistic.tail == "both"
    if len({cell.tail_probability for cell in cells}) == 1:
        yield from (
            (form.at_level(alpha), _COMMON_SLIP_PENALTY)
            for alpha in _USUAL_ALPHAS
            if alpha != cells[0].tail_probability
        )
    else:
        yield from ((form.with_alpha_times(factor), _COMMON_SLIP_PENALTY) for factor in (0.5, 2.0))
    is_asymptotically_normal = has_normal_law(form, cells)
    if not is_power:
        yield form.in_other_tail, _COMMON_SLIP_PENALTY
        yield from (
            (form.times(factor), _RARE_SLIP_PENALTY if factor in _RARE_FACTORS else _COMMON_SLIP_PENALTY)
            for factor in FACTORS
        )
        yield form.with_sign_reversed, _RARE_SLIP_PENALTY
        if is_asymptotically_normal:
            yield form.standardised, _RARE_SLIP_PENALTY
    elif two_sided:
        yield from ((form.in_tail(tail), _COMMON_SLIP_PENALTY) for tail in ("upper", "lower"))
    else:
        yield from (
            (slip, _COMMON_SLIP_PENALTY) for slip in (form.with_opposite_critical_value, form.in_other_tail)
        )
        yield from (
            (slip, _RARE_SLIP_PENALTY) for slip in (form.in_tail("both"), form.quantile_under_alternative)
        )
        if is_asymptotically_normal and cells[0].rule != NORMAL:
            yield form.by_asymptotic_test, _COMMON_SLIP_PENALTY


def has_normal_law(form: StatisticReadings, cells: _PrintedCells) -> bool:
    """Return whether the statistic has an asymptotic normal null distribution at every n of the table."""
    try:
        is_normal = not form.scheme and has_influence(form.statistic)
        return is_normal and all(form.normal_law(cell.n) for cell in cells)
    except InputError:
        return False
