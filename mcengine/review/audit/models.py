"""The models of what a printed number may be: a quantile, a rejection rate or a normal formula.

Each has a `description`, which the audit stores in its column `reading`. An *extremity* is a statistic's
value with its sign chosen so that large values reject.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from mcengine._util.types import Floats
from mcengine.laws.base import Law
from mcengine.laws.censoring import Scheme
from mcengine.review.audit.cells import PrintedCell
from mcengine.sums.statistic import Statistic

_Values = TypeVar("_Values", float, Floats)


@dataclass(frozen=True)
class QuantileModel:
    """A quantile of a statistic, printed as `factor` × (quantile − `shift`).

    Attributes
    ----------
    level
        The level of the quantile, counted towards the tail in which `statistic` rejects.
    law, scheme
        The law of the samples (None for the null law), and their censoring scheme.
    corrected_text
        The digits to use in place of the printed ones, where the slip is a misprint.
    scheme_is_guessed
        Whether the paper states no censoring scheme. Such a model gets a shorter simulation.
    may_exceed_envelope
        Whether the slip excuses a printed power that is above the power envelope.
    decimal_point_moved
        Whether `factor` includes a misplaced decimal point.
    """

    description: str
    statistic: Statistic
    level: float
    law: Law | None = None
    scheme: Scheme | None = None
    corrected_text: str | None = None
    factor: float = 1.0
    shift: float = 0.0
    scheme_is_guessed: bool = False
    may_exceed_envelope: bool = False
    decimal_point_moved: bool = False

    def printed(self, extremity: float) -> float:
        """Return the number that would be printed for this extremity."""
        return (self.statistic.sign * extremity - self.shift) * self.factor

    def extremity(self, printed: _Values) -> _Values:
        """Return the extremity that a printed number stands for. This is the inverse of `printed`."""
        return self.statistic.sign * (printed / self.factor + self.shift)


@dataclass(frozen=True)
class RejectionRateModel:
    """The probability under `law` that a test rejects.

    Attributes
    ----------
    sides
        The one-sided statistics of the test: one, or two for a two-sided test.
    level, thresholds
        A side rejects if its extremity reaches its own entry of `thresholds` or, if there are none, its null
        quantile at `level`.
    corrected_text
        The digits to use in place of the printed ones, where the slip is a misprint.
    may_exceed_envelope
        Whether the printed number neither is nor claims to be the power of a test of size α under this model,
        so that it may lie above the power envelope.
    at_another_level
        Whether the slip is the use of another significance level.
    by_power_table
        Whether a table of power simulates the rate from the cell's own design, as `rules.py` describes.
    """

    description: str
    sides: tuple[Statistic, ...]
    level: float
    law: Law
    scheme: Scheme | None = None
    corrected_text: str | None = None
    thresholds: tuple[float, ...] = ()
    may_exceed_envelope: bool = False
    at_another_level: bool = False
    by_power_table: bool = False

    def threshold_of(self, side: Statistic) -> float | None:
        """Return the fixed critical value of one side, or None if it is a simulated quantile."""
        return self.thresholds[self.sides.index(side)] if self.thresholds else None


@dataclass(frozen=True)
class NormalFormulaModel:
    """The normal approximation `centre` + `deviate` · √(`variance`/n).

    If `centre` is None, a centre is fitted to the cell's row.
    """

    description: str
    deviate: float
    variance: float
    centre: float | None = None

    def spread(self, n: int) -> float:
        """Return the distance of the formula's value from its centre."""
        return self.deviate * math.sqrt(self.variance / n)


CellModel = QuantileModel | RejectionRateModel | NormalFormulaModel
# A reading says what a table's numbers are, by giving a model for each cell.
CellReading = Callable[[PrintedCell], CellModel]
# A printed cell, and a model to compare it with.
Comparison = tuple[PrintedCell, CellModel]


@dataclass(frozen=True)
class TablePart:
    """Cells of one table that are judged together: all of them, or those for which `selects` is true.

    `stated` is the reading that the paper gives, and `slip` is the one to try if that misses. `expected` is
    the verdict that `reproduce` should find, and is None for a user's table.
    """

    table: str
    expected: str | None
    stated: CellReading
    slip: CellReading | None = None
    selects: Callable[[PrintedCell], bool] = lambda _: True

    def contains(self, cell: PrintedCell) -> bool:
        return cell.table == self.table and self.selects(cell)
