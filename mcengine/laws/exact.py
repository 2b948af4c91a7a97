"""The interface of a statistic's exact null distribution."""

from dataclasses import dataclass
from typing import Protocol


class ExactLaw(Protocol):
    """A continuous null distribution, with its methods named as in SciPy.

    `sf` and `cdf` are the upper and lower tail probabilities, and `isf` and `ppf` are their inverses.
    """

    def sf(self, value: float) -> float: ...

    def cdf(self, value: float) -> float: ...

    def isf(self, alpha: float) -> float: ...

    def ppf(self, alpha: float) -> float: ...


@dataclass(frozen=True)
class Reflected:
    """The distribution of −T, where T has the distribution `law`."""

    law: ExactLaw

    def sf(self, value: float) -> float:
        return self.law.cdf(-value)

    def cdf(self, value: float) -> float:
        return self.law.sf(-value)

    def isf(self, alpha: float) -> float:
        return -self.law.ppf(alpha)

    def ppf(self, alpha: float) -> float:
        return -self.law.isf(alpha)
