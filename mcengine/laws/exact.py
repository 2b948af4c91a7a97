"""What is asked of a statistic's exact null law."""

from dataclasses import dataclass
from typing import Protocol


class ExactLaw(Protocol):
    """A continuous null law."""

    def sf(self, value: float) -> float: ...

    def cdf(self, value: float) -> float: ...

    def isf(self, alpha: float) -> float: ...

    def ppf(self, alpha: float) -> float: ...


@dataclass(frozen=True)
class Reflected:
    """The law of minus a variable."""

    law: ExactLaw

    def sf(self, value: float) -> float:
        return self.law.cdf(-value)

    def cdf(self, value: float) -> float:
        return self.law.sf(-value)

    def isf(self, alpha: float) -> float:
        return -self.law.ppf(alpha)

    def ppf(self, alpha: float) -> float:
        return -self.law.isf(alpha)
