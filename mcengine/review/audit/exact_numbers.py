"""Single printed numbers that need no simulation, and their verdicts."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import pyarrow as pa

from mcengine._util.table_kinds import make_table
from mcengine.review.audit.tolerance import EXPLAINED, NOT_AVAILABLE, REPRODUCED, UNEXPLAINED, same_digits


@dataclass(frozen=True)
class Claim:
    """`right` is the value of what the paper says the number is, if that can be had; `slip` models a slip."""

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
        return EXPLAINED if self.slip is not None and same_digits(self.printed, self.slip) else UNEXPLAINED

    @property
    def computed(self) -> float | None:
        return self.right if self.slip is None or self.verdict == REPRODUCED else self.slip


def claims_table(claims: Iterable[Claim], title: str) -> pa.Table:
    rows = (
        vars(claim)
        | {"printed": float(Fraction(claim.printed)), "printed_text": claim.printed, "verdict": claim.verdict}
        | {"computed": claim.computed, "right_value": claim.right}
        for claim in claims
    )
    return make_table("claims", rows, {"title": title})
