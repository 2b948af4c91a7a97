"""The readings of a printed cell: what the table states that it is, and the known slips.

The descriptions are stored in the column `reading`, where users' programs may match them.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal

from mcengine._util.memo import remembered
from mcengine._util.types import Tail
from mcengine.inference.pvalues import NormalLaw
from mcengine.laws.censoring import Scheme
from mcengine.report.numbers import percent
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.models import (
    CellModel,
    CellReading,
    NormalFormulaModel,
    QuantileModel,
    RejectionRateModel,
)
from mcengine.studies.power import NORMAL
from mcengine.sums.derived.censored_forms import under_censoring
from mcengine.sums.derived.one_side import OneSide
from mcengine.sums.statistic import Statistic, other_tail

# The factors by which a paper may have scaled its critical values, as functions of n.
FACTORS: dict[str, Callable[[int], float]] = {
    "√n": math.sqrt,
    "1/√n": lambda n: 1 / math.sqrt(n),
    "n/(n − 1)": lambda n: n / (n - 1),
    "(n − 1)/n": lambda n: (n - 1) / n,
    "n": float,
    "1/n": lambda n: 1 / n,
    "2": lambda _: 2.0,
    "1/2": lambda _: 0.5,
}


class StatisticReadings:
    """The stated reading and the known slips for one statistic.

    A public method that takes a cell is itself a reading, and returns the cell's model. One that takes a
    setting, such as a level or a factor, returns a reading. `tested` is the form of the statistic that is
    simulated, which differs from `statistic` under censoring.
    """

    def __init__(self, statistic: Statistic, scheme: Scheme | None = None, method: str | None = None) -> None:
        self.statistic, self.name, self.scheme = statistic, statistic.name, scheme
        self.tested = under_censoring(statistic, method)[0] if scheme else statistic

    @remembered
    def _side(self, tail: Tail) -> Statistic:
        """Return the tested statistic, made to reject in `tail`."""
        return self.tested if tail == self.tested.tail else OneSide(self.tested, tail)

    def keeps_statistic(self, model: CellModel) -> bool:
        """Return whether `model` leaves the statistic unchanged.

        Only such a slip can affect one column alone. A change to the statistic would affect every column.
        """
        if isinstance(model, NormalFormulaModel):
            return True
        own_sides = (self._side("upper"), self._side("lower"))
        if isinstance(model, RejectionRateModel):
            return model.sides[0] in own_sides
        return model.statistic in own_sides and (model.factor == 1.0 or model.decimal_point_moved)

    def _tail(self, cell: PrintedCell) -> Tail:
        return cell.tail or self.statistic.tail

    def quantile(self, description: str, tail: Tail, alpha: float) -> QuantileModel:
        """Return the model of the null quantile that has the probability `alpha` beyond it in `tail`."""
        return QuantileModel(description, self._side(tail), round(1 - alpha, 12), scheme=self.scheme)

    def _model(
        self, description: str, cell: PrintedCell, tail: Tail, alpha: float
    ) -> QuantileModel | RejectionRateModel:
        """Return a quantile if `cell` is a critical value, and a rejection rate if it is a power."""
        if cell.law is None:
            factor = FACTORS[cell.factor](cell.n) if cell.factor else 1.0
            return replace(self.quantile(description, tail, alpha), factor=factor)
        sides = (self._side("lower"), self._side("upper")) if tail == "both" else (self._side(tail),)
        model = RejectionRateModel(
            description, sides, round(1 - alpha / len(sides), 12), cell.law, self.scheme
        )
        return self._by_normal_rule(model, cell.n) if cell.rule == NORMAL else model

    def _by_normal_rule(self, model: RejectionRateModel, n: int) -> RejectionRateModel:
        """Return `model` with the critical values of the asymptotic normal distribution."""
        law, alpha = self.normal_law(n), 1 - model.level
        thresholds = tuple(
            law.isf(alpha) if side.sign == self.statistic.sign else -law.ppf(alpha) for side in model.sides
        )
        # An asymptotic test can exceed the power envelope, since its true size may be above α.
        return replace(model, thresholds=thresholds, may_exceed_envelope=True)

    def stated(self, cell: PrintedCell) -> QuantileModel | RejectionRateModel:
        """Model the cell as what the table says it is."""
        tail = self._tail(cell)
        if cell.law is None:
            samples = (
                f"under {self.scheme.name} censoring" if self.scheme else "on standard exponential samples"
            )
            times = f" times {cell.factor}" if cell.factor else ""
            description = f"The {tail} point of {self.name}{times} {samples}."
        elif cell.rule == NORMAL:
            rate = "size" if cell.is_under_null else "power"
            description = f"The {rate} of {self.name}, with the critical value of its normal limit."
        elif tail == "both":
            description = f"The power of {self.name}, with half of α in each tail."
        else:
            beyond = "above" if tail == "upper" else "below"
            point = f"{tail} {percent(cell.tail_probability)} point"
            description = f"The power of {self.name}, rejecting {beyond} the null's {point}."
        return self._model(description, cell, tail, cell.tail_probability)

    def in_other_tail(self, cell: PrintedCell) -> QuantileModel | RejectionRateModel:
        """Model the cell as the critical value or the power in the opposite tail."""
        tail = self._tail(cell)
        other = other_tail(tail)
        description = (
            f"The other tail: the {other} point of {self.name}, not the {tail} one."
            if cell.law is None
            else f"The other tail: the power of {self.name} in its {other} tail, not the {tail} one."
        )
        return self._model(description, cell, other, cell.tail_probability)

    def in_tail(self, tail: Tail) -> CellReading:
        """Return the reading of a one-sided power where a two-sided one was meant, or the reverse."""
        how = "two-sided" if tail == "both" else f"one-sided, in the {tail} tail"
        description = f"Another tail: the power of {self.name} when it is {how}."
        return lambda cell: self._model(description, cell, tail, cell.tail_probability)

    def _at_another_level(
        self, description: str, cell: PrintedCell, alpha: float
    ) -> QuantileModel | RejectionRateModel:
        model = self._model(description, cell, self._tail(cell), alpha)
        return replace(model, at_another_level=True) if isinstance(model, RejectionRateModel) else model

    def at_level(self, alpha: float, *, fitted: bool = False) -> CellReading:
        """Return the reading at the significance level `alpha`. `fitted` says that it was estimated."""

        def reading(cell: PrintedCell) -> CellModel:
            if cell.level is None:
                description = f"Another level: the power of {self.name} at α = {alpha:g}, not {cell.alpha:g}."
            else:
                found = percent(round(1 - alpha if cell.level >= 0.5 else alpha, 12))
                about = "about " if fitted else ""
                description = (
                    f"Not the {percent(cell.level)} point of {self.name}, but {about}its {found} point."
                )
            model = self._at_another_level(description, cell, alpha)
            # If the table gives no level, the mistake lies in our assumption and not in the paper.
            return replace(model, may_exceed_envelope=cell.alpha_is_assumed)

        return reading

    def with_alpha_times(self, factor: float) -> CellReading:
        """Return the reading in which every significance level is multiplied by `factor`."""
        how = "half of α, as for a two-sided test" if factor < 1 else "twice α"
        description = f"Another level: each point of {self.name} is for {how}."
        return lambda cell: self._at_another_level(
            description, cell, min(cell.tail_probability * factor, 0.9)
        )

    def with_opposite_critical_value(self, cell: PrintedCell) -> QuantileModel | RejectionRateModel:
        """Model a test that rejects in the right direction, but uses the opposite tail's critical value."""
        tail = self._tail(cell)
        passes = "exceeds" if tail == "upper" else "is below"
        point = f"{other_tail(tail)} {percent(cell.tail_probability)} point"
        description = f"Not power: the chance that {self.name} {passes} the null's {point}."
        return self._model(description, cell, tail, 1 - cell.tail_probability)

    def quantile_under_alternative(self, cell: PrintedCell) -> QuantileModel:
        """Model a printed power as a quantile of the statistic under the alternative."""
        description = (
            f"Not power: the {percent(1 - cell.tail_probability)} point of {self.name} under the alternative."
        )
        return replace(self.quantile(description, self._tail(cell), cell.tail_probability), law=cell.law)

    def scaled(self, description: str, factor: Callable[[int], float]) -> CellReading:
        """Return the reading in which each critical value is multiplied by `factor(n)`."""
        return lambda cell: replace(
            self.quantile(description, self._tail(cell), cell.tail_probability), factor=factor(cell.n)
        )

    def times(self, factor: str) -> CellReading:
        """Return the reading in which each critical value is multiplied by the named entry of `FACTORS`."""
        description = f"A factor of {factor}: the points are those of {self.name} times {factor}."
        return self.scaled(description, FACTORS[factor])

    def with_sign_reversed(self, cell: PrintedCell) -> QuantileModel:
        """Model the cell as a critical value of −1 times the statistic."""
        description = (
            f"The sign is reversed: the points are those of −1 times {self.name}, from its other tail."
        )
        return replace(
            self.quantile(description, other_tail(self._tail(cell)), cell.tail_probability), factor=-1.0
        )

    def standardised(self, cell: PrintedCell) -> QuantileModel:
        """Model the cell as a critical value of the statistic after it is standardised to variance 1."""
        description = (
            f"A factor of √n/σ: the points are those of {self.name} in standard form, with variance 1."
        )
        law = self.normal_law(cell.n)
        point = self.quantile(description, self._tail(cell), cell.tail_probability)
        return replace(point, factor=1 / law.sd, shift=self.statistic.sign * law.mean)

    def by_asymptotic_test(self, cell: PrintedCell) -> CellModel:
        """Model the cell as the power of the asymptotic normal test."""
        description = (
            f"A normal formula: the power of {self.name} with the critical value of its normal limit."
        )
        model = self._model(description, cell, self._tail(cell), cell.tail_probability)
        assert isinstance(model, RejectionRateModel)
        return self._by_normal_rule(model, cell.n)

    def by_exact_test(self, cell: PrintedCell) -> CellModel:
        """Model a rejection rate of the asymptotic test as one with simulated critical values."""
        description = (
            f"Not the asymptotic test: the rejection rate of {self.name} with simulated critical values."
        )
        return self._model(description, replace(cell, design=None), self._tail(cell), cell.tail_probability)

    @remembered
    def normal_law(self, n: int) -> NormalLaw:
        """Return the asymptotic normal approximation to the null distribution at the sample size `n`."""
        return NormalLaw.of(self.statistic, n)


def with_decimal_point_moved(reading: CellReading, places: int) -> CellReading:
    """Return `reading` for printed numbers that are 10^`places` times too large."""
    size = f"{10 ** abs(places):,} times too {'large' if places > 0 else 'small'}"

    def moved(cell: PrintedCell) -> CellModel:
        model = reading(cell)
        assert not isinstance(model, NormalFormulaModel)
        description = f"A slipped decimal point: what is printed is {size}. {model.description}"
        model = replace(model, may_exceed_envelope=True)
        if isinstance(model, QuantileModel):
            return replace(
                model, description=description, factor=model.factor * 10.0**places, decimal_point_moved=True
            )
        return replace(model, description=description, corrected_text=str(Decimal(cell.text).scaleb(-places)))

    return moved


def prefixed(description: str, reading: CellReading) -> CellReading:
    """Return `reading` with the description of another slip put before its own."""

    def reworded(cell: PrintedCell) -> CellModel:
        model = reading(cell)
        return replace(model, description=f"{description} {model.description}")

    return reworded
