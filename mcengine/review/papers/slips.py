"""What each printed table says it is and, where that fails, the slip that accounts for it."""

from dataclasses import replace
from functools import cache

from mcengine._util.types import Floats
from mcengine.laws.base import Law
from mcengine.laws.censoring import as_schemes
from mcengine.laws.families import FAMILIES, LinearFailureRate
from mcengine.laws.stream import Stream
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.readings import Model, NormalRule, Part, Point, Reading
from mcengine.review.audit.slips import Readings
from mcengine.review.audit.tolerance import EXPLAINED, REPRODUCED, UNEXPLAINED
from mcengine.statistics.registry import statistic

# No paper states its censoring scheme, so all are computed under this one.
SCHEME = "exponential:30%"
UBA_LAST_LEVEL = 0.982
UBACT_VARIANCE = 104 / 27
UBACT_DEVIATES = {0.95: 1.96, 0.98: 2.33, 0.99: 2.58}


class StretchedLfr(LinearFailureRate):
    """θ times a linear failure rate lifetime: −1 + √(1 + 2θE), without the division by θ."""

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
    assert cell.theta is not None
    return replace(cell, law=_law(family, cell.theta + shift))


_NBU2, _NBUL, _UBA, _UBACT = (
    Readings(statistic(f"{name}-paper")) for name in ("nbu2", "nbul", "uba", "ubact")
)


def _censored_point(name: str) -> Reading:
    readings = Readings(statistic(name), as_schemes(SCHEME)[0])
    words = f"The upper point of {name} under {SCHEME} censoring; the paper states no scheme."
    return lambda cell: replace(readings.point(words, readings.statistic.tail, cell.share), guessed=True)


def _nbul_power(cell: PrintedCell) -> Model:
    if cell.family != "gamma":
        return _NBUL.past_the_wrong_point(cell)
    model = _NBUL.past_the_wrong_point(_with_law(cell, "gamma", 1))
    return replace(model, words=f"{model.words} The gamma shape is θ + 1.")


def _uba_power(cell: PrintedCell) -> Point:
    point = _UBA.point_under_alternative(_with_law(cell, "stretched") if cell.family == "lfr" else cell)
    if cell.family == "lfr":
        return replace(point, words=f"{point.words} The lfr samples are θ times too large.")
    if (cell.theta, cell.n) == (2, 5):
        amended = cell.text.replace(".", ".0")
        words = f"{point.words} This cell lost a zero: it is read as {amended}."
        return replace(point, words=words, amended=amended)
    return point


def _normal_rule(cell: PrintedCell) -> NormalRule:
    words = (
        f"Not percentiles: c(n) + z√(104/27/n), with z = {', '.join(map(str, UBACT_DEVIATES.values()))} "
        "and c(n) fitted to each row. Checked by this form, not by a z."
    )
    if cell.table == "ubact-4":
        words += (
            f" The right value is that of ubact-paper with Kaplan-Meier masses, under {SCHEME} censoring."
        )
    return NormalRule(words, UBACT_DEVIATES[cell.level or 0.0], UBACT_VARIANCE)


PARTS = (
    Part("nbu2-2.3", REPRODUCED, _NBU2.stated),
    Part("nbu2-2.4", EXPLAINED, _NBU2.stated, _NBU2.past_the_wrong_point),
    Part("nbu2-3.1", UNEXPLAINED, _censored_point("nbu2-paper-censored")),
    Part("nbul-1", REPRODUCED, _NBUL.stated),
    Part("nbul-2", EXPLAINED, _NBUL.stated, _nbul_power),
    Part("nbul-3", UNEXPLAINED, _censored_point("nbul-paper-censored")),
    Part("uba-3.1", REPRODUCED, _UBA.stated, chosen=lambda cell: cell.level != 0.99),
    Part(
        "uba-3.1",
        EXPLAINED,
        _UBA.stated,
        _UBA.at_level(1 - UBA_LAST_LEVEL, fitted=True),
        lambda cell: cell.level == 0.99,
    ),
    Part("uba-4.1", EXPLAINED, _UBA.stated, _uba_power),
    Part("ubact-1", EXPLAINED, _UBACT.stated, _normal_rule),
    Part("ubact-4", EXPLAINED, _censored_point("ubact-paper"), _normal_rule),
)
