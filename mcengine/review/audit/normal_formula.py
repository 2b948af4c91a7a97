"""Detecting a table that is presented as simulated but was computed from a normal approximation."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from statistics import NormalDist, fmean

import numpy as np

from mcengine._util.types import Floats
from mcengine.review.audit import tolerance
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.models import CellReading, NormalFormulaModel
from mcengine.review.audit.slips import StatisticReadings
from mcengine.statistics.influence import has_influence

_NORMAL = NormalDist()
# A match to a formula is evidence only if the standard deviation is this many times the tolerance of a cell.
_MIN_SD_IN_TOLERANCES = 15
# The ways in which papers round a normal deviate: 1.6449 appears as 1.645, 1.64 and 1.65.
_ROUNDINGS: list[Callable[[float], float]] = [
    lambda z: z,
    lambda z: round(z, 3),
    lambda z: round(z, 2),
    lambda z: {1.64: 1.645}.get(round(z, 2), round(z, 2)),
    lambda z: {1.64: 1.65}.get(round(z, 2), round(z, 2)),
]


def formula_values_at(comparisons: Sequence[tuple[PrintedCell, NormalFormulaModel]]) -> list[float]:
    """Return each formula's value at its cell. A formula with no centre gets the mean residual of its row."""
    centres = defaultdict(list)
    for cell, formula in comparisons:
        centres[cell.table, cell.design, cell.n].append(cell.value - formula.spread(cell.n))
    return [
        (fmean(centres[cell.table, cell.design, cell.n]) if formula.centre is None else formula.centre)
        + formula.spread(cell.n)
        for cell, formula in comparisons
    ]


def normal_formulas(
    cells: Sequence[PrintedCell], readings: StatisticReadings
) -> Iterator[tuple[CellReading, int]]:
    """Yield the normal formulas worth trying, each with the number of constants that were fitted for it.

    These are the statistic's own asymptotic normal distribution, and formulas with a fitted variance.
    """
    statistic = readings.statistic
    sizes, values = np.array([cell.n for cell in cells]), np.array([cell.value for cell in cells])
    tolerances = np.array([tolerance.formula_tolerance(cell.text) for cell in cells])
    asymptotic = [readings.normal_law(int(n)) for n in sizes] if has_influence(statistic) else []
    for deviate in _deviates(readings):
        deviates = np.array(list(map(deviate, cells)))
        shown = ", ".join(dict.fromkeys(f"{abs(each):.4g}" for each in deviates))
        if asymptotic:
            centres = np.array([statistic.sign * law.mean for law in asymptotic])
            variances = sizes * np.array([law.sd for law in asymptotic]) ** 2
            description = f"the normal limit of {readings.name}, with z = {shown}"
            if np.median(abs(deviates) * np.sqrt(variances / sizes) / tolerances) > _MIN_SD_IN_TOLERANCES / 3:
                yield _reading(description, cells, deviates, variances, centres), 0
        # The formula may be centred at 0, at the null value, or (None) at a constant fitted to each row.
        options: list[Floats | None] = [np.zeros(len(cells))]
        if asymptotic and centres.any():
            options.append(centres)
        options.append(None)
        # The variance may fall as 1/n or be constant. A constant one would fit any single column of equal
        # numbers, so it is tried only if there are several levels.
        constant_options = (False, True) if len(set(deviates)) > 1 else (False,)
        for centre, is_constant in itertools.product(options, constant_options):
            by_row = centre is None
            units = deviates / np.sqrt(1 if is_constant else sizes)
            sd = _fitted_sd(values if centre is None else values - centre, units, tolerances, sizes, by_row)
            if sd > 0 and _is_too_smooth(cells, sd * abs(units / deviates) / tolerances, by_row):
                description = _formula_text(centre, sd**2, is_constant, shown)
                variances = sd**2 * (sizes if is_constant else np.ones(len(cells)))
                fitted = 1 + len(set(sizes)) if by_row else 1
                yield _reading(description, cells, deviates, variances, centre), fitted


def _formula_text(centre: Floats | None, variance: float, is_constant: bool, deviates: str) -> str:
    """Return a fitted formula as the report prints it."""
    divisor = "" if is_constant else "/n"
    formula = f"z√({variance:.4g}{divisor}), with z = {deviates}"
    if centre is None:
        return f"c(n) + {formula} and c(n) fitted to each row"
    return f"the null value + {formula}" if centre.any() else formula


def _deviates(readings: StatisticReadings) -> Iterator[Callable[[PrintedCell], float]]:
    """Yield functions that give a cell's normal deviate: one- and two-sided, in each usual rounding."""
    for sides, rounded in itertools.product((1, 2), _ROUNDINGS):

        def deviate(
            cell: PrintedCell, sides: int = sides, rounded: Callable[[float], float] = rounded
        ) -> float:
            z = rounded(-_NORMAL.inv_cdf(cell.tail_probability / sides)) or 1e-12
            return z if (cell.tail or readings.statistic.tail) == "upper" else -z

        yield deviate


def _fitted_sd(values: Floats, units: Floats, tolerances: Floats, sizes: Floats, by_row: bool) -> float:
    """Fit `values` = sd · `units`, and return sd. With `by_row`, each n also has its own intercept.

    The median slope picks out the cells that lie near the line, and least squares is applied to those alone,
    so that a misprint does not affect the fit.
    """
    if by_row:
        rows = np.unique(sizes, return_inverse=True)[1]
        values, units = (
            each - (np.bincount(rows, each) / np.bincount(rows))[rows] for each in (values, units)
        )
    if not (used := abs(units) > 1e-9).any():
        return math.nan
    near = used & (abs(values - np.median(values[used] / units[used]) * units) <= 3 * tolerances)
    return float(values[near] @ units[near] / (units[near] @ units[near])) if near.any() else math.nan


def _is_too_smooth(cells: Sequence[PrintedCell], sds_in_tolerances: Floats, by_row: bool) -> bool:
    """Return whether a close fit to the formula would be evidence that the table was not simulated.

    The printed digits must be fine compared with the standard deviation. A centre for each row can fit almost
    anything, so in that case the paper's own Monte Carlo error must also exceed the tolerance.
    """
    errors = [
        math.sqrt(cell.tail_probability * (1 - cell.tail_probability) / (cell.replications or 1))
        / _NORMAL.pdf(_NORMAL.inv_cdf(cell.tail_probability))
        for cell in cells
    ]
    return bool(
        np.median(sds_in_tolerances) > _MIN_SD_IN_TOLERANCES
        and (not by_row or np.mean(sds_in_tolerances * errors) > 1.5)
    )


def _reading(
    description: str,
    cells: Sequence[PrintedCell],
    deviates: Floats,
    variances: Floats,
    centres: Floats | None,
) -> CellReading:
    """Return the reading that models each cell by a normal formula with these constants."""
    description = f"Not percentiles, but a normal formula: {description}. Checked by this form, not by a z."
    formulas = {
        cell: NormalFormulaModel(
            description, deviates[k], variances[k], None if centres is None else centres[k]
        )
        for k, cell in enumerate(cells)
    }
    return formulas.__getitem__
