"""Verdicts on printed numbers that have no Monte Carlo error, such as a variance or a worked example."""

from collections.abc import Iterable
from dataclasses import dataclass

import pyarrow as pa

from mcengine._util.specs import as_number
from mcengine._util.table_kinds import make_table
from mcengine.review.audit.tolerance import EXPLAINED, NOT_AVAILABLE, REPRODUCED, UNEXPLAINED, same_digits


@dataclass(frozen=True)
class Claim:
    """One number that a paper prints, with the values that it is compared with.

    Attributes
    ----------
    paper, subject, quantity
        The paper, the data set or law, and what the number is said to be.
    printed
        The number as it is printed, which may be a fraction.
    expected
        The verdict that a correct installation gives. It has no part in the verdict itself.
    reading
        A note for the reader on how the number was computed again.
    right
        The true value of the quantity, or None if the paper does not give enough to compute it.
    slip
        The value that a suspected mistake would give, if there is one.
    """

    paper: str
    subject: str
    quantity: str
    printed: str
    expected: str
    reading: str
    right: float | None = None
    slip: float | None = None

    @property
    def verdict(self) -> str:
        if self.right is None:
            return NOT_AVAILABLE
        if same_digits(self.printed, self.right):
            return REPRODUCED
        if self.slip is not None and same_digits(self.printed, self.slip):
            return EXPLAINED
        return UNEXPLAINED

    @property
    def computed(self) -> float | None:
        """The value that the verdict rests on: `slip` if one was needed, and otherwise `right`."""
        return self.right if self.slip is None or self.verdict == REPRODUCED else self.slip


def claims_table(claims: Iterable[Claim], title: str) -> pa.Table:
    """Return a table with one row for each claim."""
    rows = (
        vars(claim)
        | {"printed": as_number(claim.printed), "printed_text": claim.printed, "verdict": claim.verdict}
        | {"computed": claim.computed, "right_value": claim.right}
        for claim in claims
    )
    return make_table("claims", rows, {"title": title})
