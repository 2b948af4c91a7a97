"""The moment inequality (5.1) of the NBUC(2) paper, on which the `nbuc2` test rests."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mcengine._util.specs import Parameter
from mcengine.errors import InputError
from mcengine.laws.ageing.life import Life
from mcengine.laws.ageing.margins import margin_of, verdict_of
from mcengine.laws.parse import as_law

_NOISE = 1e-8


@dataclass(frozen=True)
class MomentInequality:
    """`left` >= `right` for an NBUC(2) law. `verdict` and `margin` are as in `classify`."""

    left: float
    right: float
    margin: float
    verdict: str


def moment_inequality(law: Any, r: int = 0, s: int = 0) -> MomentInequality:
    """Compare m(r + 3) m(s + 1) with m(r + s + 4), where m(k) = E X^k / k!, by quadrature."""
    a, b = (
        int(Parameter(name, None, 0, 20, whole=True).read(value, "moment_inequality")) + shift
        for name, value, shift in (("r", r, 3), ("s", s, 1))
    )
    life = Life(as_law(law))
    if not life.has_moment(a + b):
        raise InputError(
            f"{life.law.name} has no finite moment of order r + s + 4 = {a + b}, which the inequality needs."
        )
    left, right = life.log_moment(a) + life.log_moment(b), life.log_moment(a + b)
    gap = left - right if abs(left - right) > _NOISE else 0.0
    with np.errstate(over="ignore"):
        sides = np.exp([left, right]).tolist()
    return MomentInequality(sides[0], sides[1], margin_of(gap), verdict_of(gap > 0.0, gap < 0.0))
