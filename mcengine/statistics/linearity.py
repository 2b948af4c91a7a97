"""The exact null distribution of any statistic that is linear in the normalised spacings.

That includes every L-statistic divided by the sample mean or by another positive L-statistic. Linearity is
proved for the catalogue and for most formulas. For anything else it can only be checked numerically.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeGuard, cast

import numpy as np

from mcengine._util.types import Floats
from mcengine.laws.linear_spacings import LinearSpacings, centre_and_spread
from mcengine.statistics.directional import Gini, Gnedenko, Jackson, Kochar, Lorenz, Pietra
from mcengine.statistics.formulas.base import ByFormula
from mcengine.statistics.formulas.evaluation import cost_of
from mcengine.statistics.formulas.linear_forms import of_order_statistics, proved_coefficients
from mcengine.statistics.formulas.plan import planned
from mcengine.statistics.formulas.trial import values_on_samples
from mcengine.statistics.hollander_proschan import HpDmrl, HpNbue
from mcengine.statistics.klefsjo import KlefsjoIfr, KlefsjoIfra
from mcengine.statistics.linearity_check import EXTREME_SAMPLES, NULL_SAMPLES, checked_coefficients
from mcengine.statistics.omnibus import Entropy
from mcengine.statistics.registry import BUILT_IN
from mcengine.sums.batch import TRIPLES, Batch
from mcengine.sums.derived.one_side import OneSide
from mcengine.sums.derived.through_ttt import ThroughTtt
from mcengine.sums.statistic import Statistic

# The linear statistics of the catalogue: those whose `compute` returns one linear sum of the batch, and those
# that are formulas. A test checks that no other is linear.
_LINEAR_SUMS = (HpNbue, HpDmrl, KlefsjoIfr, KlefsjoIfra)
_LINEAR_FORMULAS = (Gini, Gnedenko, Jackson, Kochar, Lorenz)
_NOT_LINEAR = frozenset(BUILT_IN.values()) - {*_LINEAR_SUMS, *_LINEAR_FORMULAS}


@dataclass(frozen=True, eq=False)
class LinearLaw(LinearSpacings):
    """The null distribution of a linear statistic. Unless `is_proved`, its linearity was only checked."""

    is_proved: bool


class _Coefficients:
    """Stands in for a batch, and gives the coefficients of each linear sum in place of its values."""

    def __init__(self, n: int) -> None:
        self.n = n

    def spacings_sum(self, weights: Floats) -> Floats:
        return weights

    def ordered_sum(self, coefficients: Floats) -> Floats:
        return of_order_statistics(coefficients)


def linear_law(side: Statistic, n: int) -> LinearLaw | None:
    """The exact null distribution of sign · `side` on complete samples of size n, if it is linear.

    For a statistic that is applied through the total time on test, n is the number of failures. The result
    is None if the statistic is not linear, is constant or is not scale-invariant, or if only a numerical
    check could tell and that would take over a minute.
    """
    statistic: Any = side
    while type(statistic) in (OneSide, ThroughTtt):
        statistic = statistic.inner
    if n < max(side.smallest_n, 2) or _is_known_not_linear(statistic, n):
        return None
    proved = _proved(statistic, n)
    found = proved or _checked(statistic, n)
    if found is None:
        return None
    numerator, denominator = found
    centre, spread = centre_and_spread(numerator, denominator)
    if not spread > 1e-14 * abs(centre):
        return None
    return LinearLaw(side.sign * numerator, denominator, is_proved=proved is not None)


def linearity_note(name: str) -> str:
    """The note under a table whose exact values rest on a numerical check of the statistic `name`."""
    return (
        f"The exact null distribution of {name} assumes that it is linear in the normalised spacings, or a "
        "ratio of two linear forms. That was checked numerically and not proved: at each sample size, it "
        f"held to rounding error on at least {NULL_SAMPLES:,} exponential samples and on {EXTREME_SAMPLES:,} "
        "extreme ones, in many units of time. An exception on a small set of samples could have been missed."
    )


def _computes_as(statistic: Statistic, kind: type[Statistic]) -> bool:
    """Whether the statistic's values come from the methods of this class, which a user may have replaced."""
    return all(
        getattr(getattr(statistic, name), "__func__", None) is getattr(kind, name)
        for name in ("compute", "extremity")
    )


def _is_known_not_linear(statistic: Statistic, n: int) -> bool:
    kind = type(statistic)
    if kind not in _NOT_LINEAR or "formula" in vars(statistic) or not _computes_as(statistic, kind):
        # The triple sums of `uba` and `ubact` are not linear, and a check of them would take n³ steps.
        return bool(statistic.bounded_by) or statistic.shares == TRIPLES
    # Pietra's index is linear for two times, since it is then known which is below the mean.
    return not (kind is Pietra and n == 2) and not _is_a_range(statistic, n)


def _is_a_range(statistic: Statistic, n: int) -> TypeGuard[Entropy]:
    """Whether it is `entropy` with windows so wide that each spans the whole sample."""
    return isinstance(statistic, Entropy) and n <= statistic.m + 1 and _computes_as(statistic, Entropy)


def _proved(statistic: Statistic, n: int) -> tuple[Floats, Floats] | None:
    if isinstance(statistic, ByFormula) and _computes_as(statistic, ByFormula):
        return proved_coefficients(statistic.tree, n)
    if any(_computes_as(statistic, kind) for kind in _LINEAR_SUMS):
        return np.asarray(statistic.compute(cast(Batch, _Coefficients(n))), dtype=np.float64), np.ones(n)
    if _is_a_range(statistic, n):
        largest_less_smallest = np.concatenate([[-1.0], np.zeros(n - 2), [1.0]])
        return of_order_statistics(largest_less_smallest) * n / (2 * math.e * statistic.m), np.ones(n)
    return None


def _checked(statistic: Statistic, n: int) -> tuple[Floats, Floats] | None:
    if isinstance(statistic, ByFormula) and _computes_as(statistic, ByFormula):
        # Use only the interpreter, so that no other kernel has to be compiled for the check.
        plan = planned(statistic.tree, shortcuts=False)
        return checked_coefficients(partial(values_on_samples, plan), n, cost_of(plan, n))
    return checked_coefficients(
        lambda times: statistic.sign * statistic.extremity(Batch.of(times)), n, statistic.cost(n)
    )
