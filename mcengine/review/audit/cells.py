"""One cell of a printed table, and the range of numbers that its rounded digits stand for."""

from dataclasses import dataclass, field
from decimal import Decimal

from mcengine._util.types import Tail
from mcengine.laws.base import Law
from mcengine.laws.censoring import Scheme
from mcengine.laws.families import Family
from mcengine.sums.statistic import Statistic


@dataclass(frozen=True)
class Design:
    """How a printed number was simulated, apart from its sample size, level and law.

    `method` is the form of the statistic under the censoring `scheme`, and None stands for its default.
    `rule` is the source of the critical value behind a rejection rate: "simulated", "normal" or "bootstrap".
    It is None if neither the table nor the user gives it. `is_subsampled` is true for a table of
    mcengine's own that bootstrapped only some of its samples, so that its error is more than binomial.
    """

    statistic: Statistic
    scheme: Scheme | None = None
    method: str | None = None
    rule: str | None = None
    is_subsampled: bool = False


@dataclass(frozen=True)
class PrintedCell:
    """One printed number: a critical value, which has a `level`, or a power, which has a `law`.

    Attributes
    ----------
    table, n
        The name of the printed table, and the sample size.
    text
        The number with the paper's own digits, which show how it was rounded.
    replications
        The paper's number of replications, or None if the paper does not state it.
    level
        The level of a critical value as it is printed, such as 0.95 or 0.05.
    family, theta, law
        The alternative against which a power was simulated.
    alpha, alpha_is_assumed
        The significance level of a power, and whether neither the table nor the user gave it.
    tail
        The tail of a critical value. None means the tail in which the test rejects.
    design
        The statistic and the censoring scheme, in a user's table.
    factor
        The function of n, such as "√n", by which the table says that a critical value is multiplied.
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
    design: Design | None = None
    factor: str | None = None

    @property
    def is_under_null(self) -> bool:
        """Whether the cell is a rejection rate on exponential samples, that is, a size."""
        if isinstance(self.law, Family):
            return self.law.theta == self.law.null_theta
        return self.law is not None and self.law.name.startswith(("exponential", "scaled(exponential,"))

    @property
    def rule(self) -> str | None:
        """The source of the critical value behind a rejection rate, if it is known."""
        return self.design.rule if self.design else None

    @property
    def tail_probability(self) -> float:
        """The significance level: the null probability of the tail beyond the critical value."""
        return self.alpha if self.level is None else round(min(self.level, 1 - self.level), 12)

    @property
    def value(self) -> float:
        return float(self.text)


def last_place(text: str) -> Decimal:
    """Return one unit in the last printed digit of `text`, such as 0.01 for 0.25."""
    return Decimal(1).scaleb(int(Decimal(text).as_tuple().exponent))


def rounding_range(text: str) -> tuple[Decimal, Decimal]:
    """Return the least and the greatest number that could have been rounded to `text`."""
    half = last_place(text) / 2
    return Decimal(text) - half, Decimal(text) + half
