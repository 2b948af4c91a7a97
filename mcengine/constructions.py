"""Laws built from other laws. Each argument that is a law may be a name, a SciPy distribution or a law.

A `count` is a whole number, or a random one: a result of `discrete`, or a discrete SciPy distribution.
"""

from collections.abc import Iterable
from typing import Any

from mcengine._util.specs import as_list
from mcengine.laws.base import Law
from mcengine.laws.constructed import Mixture, Piecewise, Scaled
from mcengine.laws.discrete import Discrete
from mcengine.laws.parse import as_count, as_discrete, as_part
from mcengine.laws.processes import Excess, shock_model
from mcengine.laws.systems import Parallel, Series, Standby

__all__ = ["discrete", "excess", "mixture", "parallel", "piecewise", "scaled", "series", "shocks", "standby"]


def standby(*laws: Any, count: Any = None) -> Law:
    """The sum of independent lifetimes: one of each law, or `count` of one law."""
    return Standby(_parts("standby", laws), as_count(count))


def parallel(*laws: Any, count: Any = None) -> Law:
    """The longest of independent lifetimes: one of each law, or `count` of one law."""
    return Parallel(_parts("parallel", laws), as_count(count))


def series(*laws: Any, count: Any = None) -> Law:
    """The shortest of independent lifetimes: one of each law, or `count` of one law."""
    return Series(_parts("series", laws), as_count(count))


def mixture(*laws: Any, weights: Iterable[float] | None = None) -> Law:
    """A lifetime from one of `laws`, picked with probabilities `weights`, or with equal ones."""
    return Mixture(_parts("mixture", laws), weights)


def scaled(law: Any, by: float) -> Law:
    """A lifetime of `law` multiplied by `by`."""
    return Scaled(_parts("scaled", [law]), by)


def shocks(survival: Any, *, rate: float | None = None, gaps: Any = None) -> Law:
    """The time of the fatal shock. `survival` is a discrete law, or the chances of surviving 0, 1, … shocks.

    Shocks come as a Poisson process of `rate` (1), or with independent `gaps`: a law, or a list of laws
    whose last serves for all later gaps.
    """
    return shock_model(as_discrete(survival), rate, None if gaps is None else _parts("shocks", [gaps]))


def excess(law: Any, at: float) -> Law:
    """The wait from time `at` to the next renewal, when units of `law` are replaced as they fail."""
    return Excess(_parts("excess", [law]), at)


def piecewise(rates: Iterable[float], breaks: Iterable[float]) -> Law:
    """The law whose hazard rate is `rates[0]` until `breaks[0]`, then `rates[1]`, and so on."""
    return Piecewise(rates, breaks)


def discrete(*survival: Any, then: float = 0.0) -> Discrete:
    """The count N with P(N > k) = `survival[k]`. Each later probability is `then` times the one before."""
    return Discrete([value for item in survival for value in as_list(item)], then)


def _parts(word: str, laws: Iterable[Any]) -> list[Law]:
    return [as_part(word, law) for item in laws for law in as_list(item)]
