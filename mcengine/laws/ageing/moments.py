"""The moment inequality (5.1) of the NBUC(2) paper, on which the `nbuc2` test is based."""

from dataclasses import dataclass

import numpy as np

from mcengine._util.specs import Parameter
from mcengine.errors import InputError
from mcengine.laws.ageing.life import LifeFunctions
from mcengine.laws.ageing.margins import margin_of, verdict_of
from mcengine.laws.base import LawLike
from mcengine.laws.parse import as_law

# Sides whose logarithms differ by no more than this count as equal.
_TOLERANCE = 1e-8


@dataclass(frozen=True)
class MomentInequality:
    """The two sides of the NBUC(2) moment inequality, as `moment_inequality` returns them.

    With m(k) = E X^k / k!, every NBUC(2) law has `left` >= `right`.

    Attributes
    ----------
    left : float
        The product m(r + 3) m(s + 1).
    right : float
        The value m(r + s + 4).
    margin : float
        The difference `left` − `right` divided by the larger of the two. It lies between −1 and 1.
    verdict : str
        "holds" if `left` is larger, "dual" if `right` is larger, and "boundary" if they are equal to within
        numerical error, as for the exponential law.

    Examples
    --------
    >>> import mcengine as mc
    >>> result = mc.moment_inequality("gamma:2")
    >>> result.verdict, round(result.margin, 3)
    ('holds', 0.375)
    """

    left: float
    right: float
    margin: float
    verdict: str


def moment_inequality(law: LawLike, r: int = 0, s: int = 0) -> MomentInequality:
    """Evaluate the moment inequality of the NBUC(2) class for a distribution, by quadrature.

    With m(k) = E X^k / k!, every NBUC(2) law has m(r + 3) m(s + 1) >= m(r + s + 4), and the exponential law
    has equality. The `nbuc2` test is based on this inequality. It is necessary for the class but not
    sufficient, so use `classify` to check membership.

    Parameters
    ----------
    law : str, Law or SciPy distribution
        The distribution, in any form that `mcengine.law` takes. It is not a sample.
    r, s : int, default 0
        Whole numbers from 0 to 20 that set the orders of the moments. Larger values give more weight to
        the right tail.

    Returns
    -------
    MomentInequality
        The two sides, their relative difference and a verdict.

    Raises
    ------
    InputError
        If the law has no finite moment of order r + s + 4, or if r or s is out of range.

    Examples
    --------
    >>> import mcengine as mc
    >>> result = mc.moment_inequality("gamma:2")
    >>> round(result.left, 6), round(result.right, 6), result.verdict
    (8.0, 5.0, 'holds')
    >>> mc.moment_inequality("exponential", r=1, s=2).verdict
    'boundary'
    """
    a, b = _read_order("r", r) + 3, _read_order("s", s) + 1
    life = LifeFunctions(as_law(law))
    if not life.has_moment(a + b):
        raise InputError(
            f"{life.law.name} has no finite moment of order r + s + 4 = {a + b}, which the inequality needs."
        )
    left, right = life.log_moment(a) + life.log_moment(b), life.log_moment(a + b)
    gap = left - right if abs(left - right) > _TOLERANCE else 0.0
    with np.errstate(over="ignore"):
        sides = np.exp([left, right]).tolist()
    return MomentInequality(sides[0], sides[1], margin_of(gap), verdict_of(gap > 0.0, gap < 0.0))


def _read_order(name: str, value: int) -> int:
    return int(Parameter(name, None, 0, 20, whole=True).read(value, "moment_inequality"))
