"""Finding a normal formula behind a table that claims to be simulated."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from statistics import NormalDist, fmean

import numpy as np

from mcengine._util.types import Floats
from mcengine.review.audit import tolerance
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.readings import NormalRule, Reading
from mcengine.review.audit.slips import Readings
from mcengine.statistics.influence import has_influence

_NORMAL = NormalDist()
# A formula says little of a table whose digits are not this much finer than its spread.
_FINER = 15
_ROUNDINGS: list[Callable[[float], float]] = [
    lambda z: z,
    lambda z: round(z, 3),
    lambda z: round(z, 2),
    lambda z: {1.64: 1.645}.get(round(z, 2), round(z, 2)),
    lambda z: {1.64: 1.65}.get(round(z, 2), round(z, 2)),
]


def values_of_rules(asked: Sequence[tuple[PrintedCell, NormalRule]]) -> list[float]:
    centres = defaultdict(list)
    for cell, rule in asked:
        centres[cell.table, cell.n].append(cell.value - rule.spread(cell.n))
    return [
        (fmean(centres[cell.table, cell.n]) if rule.centre is None else rule.centre) + rule.spread(cell.n)
        for cell, rule in asked
    ]


def normal_formulas(cells: Sequence[PrintedCell], readings: Readings) -> Iterator[tuple[Reading, int]]:
    """Those worth trying, each with the number of constants that were fitted for it."""
    statistic = readings.statistic
    sizes, values = np.array([cell.n for cell in cells]), np.array([cell.value for cell in cells])
    gaps = np.array([tolerance.form_gap(cell.text) for cell in cells])
    limit = [readings.normal_law(int(n)) for n in sizes] if has_influence(statistic) else []
    for deviate in _deviates(readings):
        deviates = np.array(list(map(deviate, cells)))
        shown = ", ".join(dict.fromkeys(f"{abs(each):.4g}" for each in deviates))
        if limit:
            centres = np.array([statistic.sign * law.mean for law in limit])
            variances = sizes * np.array([law.sd for law in limit]) ** 2
            words = f"the normal limit of {readings.name}, with z = {shown}"
            if np.median(abs(deviates) * np.sqrt(variances / sizes) / gaps) > _FINER / 3:
                yield _reading(words, cells, deviates, variances, centres), 0
        options = [np.zeros(len(cells)), *([centres] if limit and centres.any() else []), None]
        # A variance that does not fall with n would fit any one column of equal numbers.
        for centre, growth in itertools.product(options, (0, 1) if len(set(deviates)) > 1 else (0,)):
            units = deviates / np.sqrt(sizes if not growth else 1)
            sd = _fitted_sd(values if centre is None else values - centre, units, gaps, sizes, centre is None)
            if sd > 0 and _is_too_smooth(cells, sd * abs(units / deviates) / gaps, centre is None):
                start = "c(n) + " if centre is None else "the null value + " * bool(centre.any())
                words = f"{start}z√({sd**2:.4g}{'/n' * (not growth)}), with z = {shown}"
                words += " and c(n) fitted to each row" * (centre is None)
                variances = sd**2 * sizes**growth
                yield (
                    _reading(words, cells, deviates, variances, centre),
                    1 + len(set(sizes)) * (centre is None),
                )


def _deviates(readings: Readings) -> Iterator[Callable[[PrintedCell], float]]:
    """One-sided and two-sided, in each of the usual roundings."""
    for sides, rounded in itertools.product((1, 2), _ROUNDINGS):

        def deviate(
            cell: PrintedCell, sides: int = sides, rounded: Callable[[float], float] = rounded
        ) -> float:
            size = rounded(-_NORMAL.inv_cdf(cell.share / sides)) or 1e-12
            return size if (cell.tail or readings.statistic.tail) == "upper" else -size

        yield deviate


def _fitted_sd(values: Floats, units: Floats, gaps: Floats, sizes: Floats, by_row: bool) -> float:
    """By the median and then by least squares, so that a misprint does not move it."""
    if by_row:
        rows = np.unique(sizes, return_inverse=True)[1]
        values, units = (
            each - (np.bincount(rows, each) / np.bincount(rows))[rows] for each in (values, units)
        )
    if not (used := abs(units) > 1e-9).any():
        return math.nan
    near = used & (abs(values - np.median(values[used] / units[used]) * units) <= 3 * gaps)
    return float(values[near] @ units[near] / (units[near] @ units[near])) if near.any() else math.nan


def _is_too_smooth(cells: Sequence[PrintedCell], sds_in_gaps: Floats, by_row: bool) -> bool:
    """A centre for each row fits much, so the paper's own Monte Carlo error must then be too large to fit."""
    errors = [
        math.sqrt(cell.share * (1 - cell.share) / (cell.replications or 1))
        / _NORMAL.pdf(_NORMAL.inv_cdf(cell.share))
        for cell in cells
    ]
    return bool(np.median(sds_in_gaps) > _FINER and (not by_row or np.mean(sds_in_gaps * errors) > 1.5))


def _reading(
    words: str, cells: Sequence[PrintedCell], deviates: Floats, variances: Floats, centres: Floats | None
) -> Reading:
    words = f"Not percentiles, but a normal formula: {words}. Checked by this form, not by a z."
    rules = {
        cell: NormalRule(words, deviates[k], variances[k], None if centres is None else centres[k])
        for k, cell in enumerate(cells)
    }
    return rules.__getitem__
