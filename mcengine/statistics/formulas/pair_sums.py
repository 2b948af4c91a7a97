"""Recognising the sums over pairs that have kernels of their own, and so need not be interpreted."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from mcengine._util.types import Floats
from mcengine.kernels import laplace_pairs
from mcengine.statistics.formulas.parser import parse, with_values
from mcengine.statistics.formulas.plan import planned
from mcengine.statistics.formulas.tree import Node, make

# The kernels repeat the operations of these averages in this order, so edit the two together.
# The first is Horner's rule in 1/(Y1 + Y2 + a), so that a term needs only one division.
BARINGHAUS_HENZE = (
    "E[(1/(Y1 + Y2 + a)) * ((1 - Y1)*(1 - Y2)"
    " + (1/(Y1 + Y2 + a)) * (2*Y1*Y2 - (Y1 + Y2) + (1/(Y1 + Y2 + a)) * (2*Y1*Y2)))]"
)
HENZE_MEINTANIS = "E[(1 + (Y1 + Y2 + a + 1)^2)/(Y1 + Y2 + a)^3]"
_KERNELS = {BARINGHAUS_HENZE: laplace_pairs.baringhaus_henze, HENZE_MEINTANIS: laplace_pairs.henze_meintanis}
# The kernels multiply two denominators together. For these a, the product cannot overflow or underflow.
_SMALLEST_A, _LARGEST_A = 1e-6, 1e6
_SUM_OF_PAIR = make("+", Node("Y", value=1), Node("Y", value=2))


class PairSum(NamedTuple):
    """A kernel that takes the tiles of complete samples, their means and the constant `a`."""

    kernel: Callable[[Floats, Floats, float], Floats]
    a: float

    def cost(self, n: int) -> float:
        """Roughly the nanoseconds that a sample of size n takes."""
        return 3.0 + 0.2 * n * n


@lru_cache(maxsize=1024)
def pair_sum_for(node: Node) -> PairSum | None:
    """The kernel that gives this sum of a plan, or None if there is none."""
    added = (each.args[1].constant for each in node.walk() if each.op == "+" and each.args[0] == _SUM_OF_PAIR)
    a = next(added, None)
    if a is None or not _SMALLEST_A <= a <= _LARGEST_A or max(node.args[0].indices, default=0) != 2:
        return None
    for average, kernel in _KERNELS.items():
        if node in planned(with_values(parse(f"{average}; a=0").tree, {"a": a}), checked=False).walk():
            return PairSum(kernel, a)
    return None
