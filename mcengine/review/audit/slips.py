"""What a cell should be, and the known ways of printing something else."""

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
from mcengine.review.audit.readings import Chance, Model, NormalRule, Point, Reading
from mcengine.sums.derived.censored_forms import under_censoring
from mcengine.sums.derived.one_side import OneSide
from mcengine.sums.statistic import Statistic, other_tail

_SLIPPED, ANOTHER_LEVEL = "A slipped decimal point", "Another level"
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


class Readings:
    """Those of one statistic. Each method reads a cell, as a critical value or as a power."""

    def __init__(self, statistic: Statistic, scheme: Scheme | None = None, method: str | None = None) -> None:
        self.statistic, self.name, self.scheme = statistic, statistic.name, scheme
        self.tested = under_censoring(statistic, method)[0] if scheme else statistic

    @remembered
    def _side(self, tail: Tail) -> Statistic:
        return self.tested if tail == self.tested.tail else OneSide(self.tested, tail)

    def is_of_itself(self, model: Model) -> bool:
        """Whether the statistic is unchanged in it. A slip that changes it cannot strike one column alone."""
        if isinstance(model, NormalRule):
            return True
        side = model.statistic if isinstance(model, Point) else model.sides[0]
        is_scaled = getattr(model, "factor", 1.0) != 1.0 and not model.words.startswith(_SLIPPED)
        return side in (self._side("upper"), self._side("lower")) and not is_scaled

    def _tail(self, cell: PrintedCell) -> Tail:
        return cell.tail or self.statistic.tail

    def point(self, words: str, tail: Tail, share: float) -> Point:
        return Point(words, self._side(tail), round(1 - share, 12), scheme=self.scheme)

    def _model(self, words: str, cell: PrintedCell, tail: Tail, share: float) -> Point | Chance:
        if cell.law is None:
            return self.point(words, tail, share)
        sides = (self._side("lower"), self._side("upper")) if tail == "both" else (self._side(tail),)
        return Chance(words, sides, round(1 - share / len(sides), 12), cell.law, self.scheme)

    def stated(self, cell: PrintedCell) -> Point | Chance:
        tail = self._tail(cell)
        if cell.law is None:
            samples = (
                f"under {self.scheme.name} censoring" if self.scheme else "on standard exponential samples"
            )
            words = f"The {tail} point of {self.name} {samples}."
        elif tail == "both":
            words = f"The power of {self.name}, with half of α in each tail."
        else:
            beyond = "above" if tail == "upper" else "below"
            words = (
                f"The power of {self.name}, rejecting {beyond} the null's {tail} {percent(cell.share)} point."
            )
        return self._model(words, cell, tail, cell.share)

    def in_other_tail(self, cell: PrintedCell) -> Point | Chance:
        tail = self._tail(cell)
        other = other_tail(tail)
        words = (
            f"The other tail: the {other} point of {self.name}, not the {tail} one."
            if cell.law is None
            else f"The other tail: the power of {self.name} in its {other} tail, not the {tail} one."
        )
        return self._model(words, cell, other, cell.share)

    def in_tail(self, tail: Tail) -> Reading:
        """For a test with one tail or two, where the other was meant."""
        how = "two-sided" if tail == "both" else f"one-sided, in the {tail} tail"
        words = f"Another tail: the power of {self.name} when it is {how}."
        return lambda cell: self._model(words, cell, tail, cell.share)

    def at_level(self, share: float, *, fitted: bool = False) -> Reading:
        def reading(cell: PrintedCell) -> Model:
            if cell.level is None:
                words = f"{ANOTHER_LEVEL}: the power of {self.name} at α = {share:g}, not {cell.alpha:g}."
            else:
                found = percent(round(1 - share if cell.level >= 0.5 else share, 12))
                words = f"Not the {percent(cell.level)} point of {self.name}, but "
                words += f"{'about ' * fitted}its {found} point."
            # If the table gives no level, then the wrong one was ours.
            model = self._model(words, cell, self._tail(cell), share)
            return replace(model, excuses_excess=cell.alpha_is_assumed)

        return reading

    def with_alpha_times(self, factor: float) -> Reading:
        how = "half of α, as for a two-sided test" if factor < 1 else "twice α"
        words = f"{ANOTHER_LEVEL}: each point of {self.name} is for {how}."
        return lambda cell: self._model(words, cell, self._tail(cell), min(cell.share * factor, 0.9))

    def past_the_wrong_point(self, cell: PrintedCell) -> Point | Chance:
        """The test rejects in its own direction, from the critical value of the other."""
        tail = self._tail(cell)
        passes = "exceeds" if tail == "upper" else "is below"
        point = f"{other_tail(tail)} {percent(cell.share)} point"
        words = f"Not power: the chance that {self.name} {passes} the null's {point}."
        return self._model(words, cell, tail, 1 - cell.share)

    def point_under_alternative(self, cell: PrintedCell) -> Point:
        words = f"Not power: the {percent(1 - cell.share)} point of {self.name} under the alternative."
        return replace(self.point(words, self._tail(cell), cell.share), law=cell.law)

    def scaled(self, words: str, factor: Callable[[int], float]) -> Reading:
        return lambda cell: replace(self.point(words, self._tail(cell), cell.share), factor=factor(cell.n))

    def times(self, factor: str) -> Reading:
        words = f"A factor of {factor}: the points are those of {self.name} times {factor}."
        return self.scaled(words, FACTORS[factor])

    def with_sign_reversed(self, cell: PrintedCell) -> Point:
        words = f"The sign is reversed: the points are those of −1 times {self.name}, from its other tail."
        return replace(self.point(words, other_tail(self._tail(cell)), cell.share), factor=-1.0)

    def standardised(self, cell: PrintedCell) -> Point:
        words = f"A factor of √n/σ: the points are those of {self.name} in standard form, with variance 1."
        law = self.normal_law(cell.n)
        point = self.point(words, self._tail(cell), cell.share)
        return replace(point, factor=1 / law.sd, shift=self.statistic.sign * law.mean)

    def by_normal_rule(self, cell: PrintedCell) -> Model:
        words = f"A normal formula: the power of {self.name} with the critical value of its normal limit."
        model = self._model(words, cell, self._tail(cell), cell.share)
        assert isinstance(model, Chance)
        # An asymptotic test can pass the envelope, since its true size may be above α.
        return replace(model, cut=self.normal_law(cell.n).isf(cell.share), excuses_excess=True)

    @remembered
    def normal_law(self, n: int) -> NormalLaw:
        return NormalLaw.of(self.statistic, n)


def with_point_moved(reading: Reading, places: int) -> Reading:
    """The printed numbers are 10^`places` times too large."""
    size = f"{10 ** abs(places):,} times too {'large' if places > 0 else 'small'}"

    def moved(cell: PrintedCell) -> Model:
        model = reading(cell)
        assert not isinstance(model, NormalRule)
        words = f"{_SLIPPED}: what is printed is {size}. {model.words}"
        model = replace(model, excuses_excess=True)
        if isinstance(model, Point):
            return replace(model, words=words, factor=model.factor * 10.0**places)
        return replace(model, words=words, amended=str(Decimal(cell.text).scaleb(-places)))

    return moved


def prefixed(words: str, reading: Reading) -> Reading:
    def reworded(cell: PrintedCell) -> Model:
        model = reading(cell)
        return replace(model, words=f"{words} {model.words}")

    return reworded
