"""What a printed cell can be taken to be. `words` says it for a reader."""

import math
from dataclasses import dataclass

from mcengine.laws.base import Law
from mcengine.laws.censoring import Scheme


@dataclass(frozen=True)
class Point:
    """The quantile of a statistic at `level`, counted towards its rejection tail.

    `law` is None for the null law. `amended` replaces the printed digits, where those are the slip.
    """

    words: str
    statistic: str
    level: float
    law: Law | None = None
    scheme: Scheme | None = None
    amended: str | None = None


@dataclass(frozen=True)
class Chance:
    """The chance, under `law`, that a statistic reaches its null quantile at `level`."""

    words: str
    statistic: str
    level: float
    law: Law


@dataclass(frozen=True)
class NormalRule:
    """c + deviate · √(variance/n), with c fitted to the cell's row."""

    words: str
    deviate: float
    variance: float

    def spread(self, n: int) -> float:
        return self.deviate * math.sqrt(self.variance / n)


Model = Point | Chance | NormalRule
