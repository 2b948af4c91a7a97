"""The stated reading of each of the papers' tables and, where that fails, the slip that explains it."""

from dataclasses import replace
from functools import cache

from mcengine._util.types import Floats
from mcengine.laws.base import Law
from mcengine.laws.censoring import as_schemes
from mcengine.laws.families import FAMILIES, LinearFailureRate
from mcengine.laws.stream import Stream
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.models import CellModel, CellReading, NormalFormulaModel, QuantileModel, TablePart
from mcengine.review.audit.slips import StatisticReadings
from mcengine.review.audit.tolerance import EXPLAINED, REPRODUCED, UNEXPLAINED
from mcengine.statistics.registry import statistic

# No paper states its censoring scheme, so all the censored tables are computed under this one.
SCHEME = "exponential:30%"
# The level that the 99% column of the UBA paper's Table 3.1 matches.
UBA_LAST_LEVEL = 0.982
# The constants of the normal formula that the UBACT paper's tables follow.
UBACT_VARIANCE = 104 / 27
UBACT_DEVIATES = {0.95: 1.96, 0.98: 2.33, 0.99: 2.58}


class StretchedLfr(LinearFailureRate):
    """θ times a linear failure rate lifetime, which is the law that matches the UBA paper's Table 4.1.

    The inverse transform of a standard exponential E is (−1 + √(1 + 2θE))/θ. This law omits the division by
    θ.
    """

    transform = None

    def __init__(self, theta: float) -> None:
        super().__init__(theta)
        self.name = f"stretched-{self.name}"

    def log_survival(self, x: Floats) -> Floats:
        return super().log_survival(x / self.theta)

    def time_at(self, hazard: Floats) -> Floats:
        return self.theta * super().time_at(hazard)

    def fill(self, stream: Stream, tiles: Floats) -> None:
        LinearFailureRate(self.theta).fill(stream, tiles)
        tiles *= self.theta


@cache
def _law(family: str, theta: float) -> Law:
    return (FAMILIES | {"stretched": StretchedLfr})[family](theta)


def _with_law(cell: PrintedCell, family: str, shift: float = 0.0) -> PrintedCell:
    """Return `cell` with its law replaced by that of `family` at θ + `shift`."""
    assert cell.theta is not None
    return replace(cell, law=_law(family, cell.theta + shift))


_NBU2, _NBUL, _UBA, _UBACT = (
    StatisticReadings(statistic(f"{name}-paper")) for name in ("nbu2", "nbul", "uba", "ubact")
)


def _censored_quantile(name: str) -> CellReading:
    """Return the reading of a censored critical value of the statistic `name`, under `SCHEME`."""
    readings = StatisticReadings(statistic(name), as_schemes(SCHEME)[0])
    description = f"The upper point of {name} under {SCHEME} censoring; the paper states no scheme."
    return lambda cell: replace(
        readings.quantile(description, readings.statistic.tail, cell.tail_probability), scheme_is_guessed=True
    )


def _nbul_power(cell: PrintedCell) -> CellModel:
    """Model the NBUL paper's Table 2: the wrong tail's critical value, and a gamma shape of θ + 1."""
    if cell.family != "gamma":
        return _NBUL.with_opposite_critical_value(cell)
    model = _NBUL.with_opposite_critical_value(_with_law(cell, "gamma", 1))
    return replace(model, description=f"{model.description} The gamma shape is θ + 1.")


def _uba_power(cell: PrintedCell) -> QuantileModel:
    """Model the UBA paper's Table 4.1, whose cells are quantiles under the alternative and not powers."""
    point = _UBA.quantile_under_alternative(_with_law(cell, "stretched") if cell.family == "lfr" else cell)
    if cell.family == "lfr":
        return replace(point, description=f"{point.description} The lfr samples are θ times too large.")
    if (cell.theta, cell.n) == (2, 5):
        corrected_text = cell.text.replace(".", ".0")
        description = f"{point.description} This cell lost a zero: it is read as {corrected_text}."
        return replace(point, description=description, corrected_text=corrected_text)
    return point


def _ubact_formula(cell: PrintedCell) -> NormalFormulaModel:
    """Model the UBACT paper's tables, which follow a normal formula with a centre for each row."""
    description = (
        f"Not percentiles: c(n) + z√(104/27/n), with z = {', '.join(map(str, UBACT_DEVIATES.values()))} "
        "and c(n) fitted to each row. Checked by this form, not by a z."
    )
    if cell.table == "ubact-4":
        description += (
            f" The right value is that of ubact-paper with Kaplan-Meier masses, under {SCHEME} censoring."
        )
    return NormalFormulaModel(description, UBACT_DEVIATES[cell.level or 0.0], UBACT_VARIANCE)


# The readings are fixed here, and not searched for, so that a fault in the engine cannot change them.
PARTS = (
    TablePart("nbu2-2.3", REPRODUCED, _NBU2.stated),
    TablePart("nbu2-2.4", EXPLAINED, _NBU2.stated, _NBU2.with_opposite_critical_value),
    TablePart("nbu2-3.1", UNEXPLAINED, _censored_quantile("nbu2-paper-censored")),
    TablePart("nbul-1", REPRODUCED, _NBUL.stated),
    TablePart("nbul-2", EXPLAINED, _NBUL.stated, _nbul_power),
    TablePart("nbul-3", UNEXPLAINED, _censored_quantile("nbul-paper-censored")),
    TablePart("uba-3.1", REPRODUCED, _UBA.stated, selects=lambda cell: cell.level != 0.99),
    TablePart(
        "uba-3.1",
        EXPLAINED,
        _UBA.stated,
        _UBA.at_level(1 - UBA_LAST_LEVEL, fitted=True),
        lambda cell: cell.level == 0.99,
    ),
    TablePart("uba-4.1", EXPLAINED, _UBA.stated, _uba_power),
    TablePart("ubact-1", EXPLAINED, _UBACT.stated, _ubact_formula),
    TablePart("ubact-4", EXPLAINED, _censored_quantile("ubact-paper"), _ubact_formula),
)
