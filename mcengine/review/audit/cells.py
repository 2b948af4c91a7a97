"""A printed cell, and what its digits allow."""

from dataclasses import dataclass, field
from decimal import Decimal

from mcengine._util.types import Tail
from mcengine.laws.base import Law
from mcengine.laws.families import Family


@dataclass(frozen=True)
class PrintedCell:
    """A critical value, which has a `level`, or the power against a `law` at the level `alpha`.

    `text` holds the paper's own digits. `replications` is None where the paper does not say. `tail` is None
    for the one that the test rejects in. `alpha_is_assumed` if neither the table nor the user gave the level.
    """

    table: str
    n: int
    text: str
    replications: int | None
    level: float | None = None
    family: str | None = None
    theta: float | None = None
    law: Law | None = field(default=None, compare=False)
    alpha: float = 0.05
    tail: Tail | None = None
    alpha_is_assumed: bool = False

    @property
    def is_under_null(self) -> bool:
        """Whether it is a rate of rejection on exponential samples, and so a size."""
        if isinstance(self.law, Family):
            return self.law.theta == self.law.null_theta
        return self.law is not None and self.law.name.startswith(("exponential", "scaled(exponential,"))

    @property
    def share(self) -> float:
        """The chance, under the null, of the tail beyond a critical value."""
        return self.alpha if self.level is None else round(min(self.level, 1 - self.level), 12)

    @property
    def value(self) -> float:
        return float(self.text)


def last_place(text: str) -> Decimal:
    """One unit in the last printed digit."""
    return Decimal(1).scaleb(int(Decimal(text).as_tuple().exponent))


def rounding_range(text: str) -> tuple[Decimal, Decimal]:
    """The least and the greatest number that could have been printed as `text`."""
    half = last_place(text) / 2
    return Decimal(text) - half, Decimal(text) + half
