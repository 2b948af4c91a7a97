"""What a printed cell can be taken to be. `words` says it for a reader."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mcengine.laws.base import Law
from mcengine.laws.censoring import Scheme
from mcengine.review.audit.cells import PrintedCell
from mcengine.sums.statistic import Statistic


@dataclass(frozen=True)
class Point:
    """`factor` times the quantile of a statistic at `level`, counted towards its tail, less `shift`.

    `law` is None for the null law. `amended` replaces the printed digits, where those are the slip. A scheme
    that is only `guessed` gets a shorter run. `excuses_excess` is as in `Chance`.
    """

    words: str
    statistic: Statistic
    level: float
    law: Law | None = None
    scheme: Scheme | None = None
    amended: str | None = None
    factor: float = 1.0
    shift: float = 0.0
    guessed: bool = False
    excuses_excess: bool = False

    def printed(self, extremity: float) -> float:
        return (self.statistic.sign * extremity - self.shift) * self.factor

    def extremity(self, printed: Any) -> Any:
        return self.statistic.sign * (printed / self.factor + self.shift)


@dataclass(frozen=True)
class Chance:
    """The chance, under `law`, that one of the `sides` reaches `cut`, or its null quantile at `level`.

    `excuses_excess` is true if the printed number is then not the power of a test of size α, and does not
    claim to be, so that it may lie above the envelope.
    """

    words: str
    sides: tuple[Statistic, ...]
    level: float
    law: Law
    scheme: Scheme | None = None
    amended: str | None = None
    cut: float | None = None
    excuses_excess: bool = False


@dataclass(frozen=True)
class NormalRule:
    """`centre` + deviate · √(variance/n). Without a centre, one is fitted to the cell's row."""

    words: str
    deviate: float
    variance: float
    centre: float | None = None

    def spread(self, n: int) -> float:
        return self.deviate * math.sqrt(self.variance / n)


Model = Point | Chance | NormalRule
Reading = Callable[[PrintedCell], Model]
Question = tuple[PrintedCell, Model]


@dataclass(frozen=True)
class Part:
    """Cells that stand or fall together: a table, or those of it that are `chosen`."""

    table: str
    expected: str | None
    stated: Reading
    slip: Reading | None = None
    chosen: Callable[[PrintedCell], bool] = lambda _: True

    def holds(self, cell: PrintedCell) -> bool:
        return cell.table == self.table and self.chosen(cell)
