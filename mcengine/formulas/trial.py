"""What a few hundred samples show of a formula: its tail, its unit, and the fewest times that it needs."""

import functools
from dataclasses import dataclass

import numpy as np

from mcengine._types import Floats, Tail
from mcengine.formulas.plan import planned
from mcengine.formulas.running import cost_of, sums_of, values_on
from mcengine.formulas.tree import Node, make, number, rebuilt
from mcengine.sums import probes
from mcengine.sums.batch import Batch

_SAMPLES = 256
# Below this size, one at which the formula never has a value is taken to be too small for it.
_SMALL = 16
# The nanoseconds that one set of samples may take.
_BUDGET = 5e7


@dataclass(frozen=True)
class Trial:
    """`tail` is where Weibull ageing moves the value, or None if it does not.

    `rounding` is what the last bits of its averages can move it by, in null standard deviations.
    """

    smallest_n: int
    tail: Tail | None = None
    follows_ageing: bool = True
    directional: bool = True
    unit_free: bool = True
    rounding: float = 0.0
    has_values: bool = True
    constant: bool = False


@functools.lru_cache(maxsize=1024)
@np.errstate(all="ignore")
def try_out(tree: Node) -> Trial:
    plan = planned(tree, shortcuts=False)
    n = next((size for size in (100, 50, 30) if cost_of(plan, size) * _SAMPLES < _BUDGET), 20)

    def values(samples: Floats) -> Floats:
        return values_on(plan, Batch.of(samples))[: len(samples)]

    fewest = max([2, *(len(node.args[0].indices) for node in tree.walk() if node.op == "U")])
    failing = [
        size for size in range(fewest, _SMALL) if not np.isfinite(values(probes.exponential(16, size))).any()
    ]
    smallest = max(failing) + 1 if failing and _SMALL - 1 not in failing else fewest
    samples = probes.exponential(_SAMPLES, n)
    null = values(samples)
    if not (finite := np.isfinite(null)).any():
        return Trial(smallest, has_values=False)
    samples, null = samples[finite], null[finite]
    change = max(
        np.nanmax(abs(values(samples[:16] * unit) - null[:16]), initial=0.0) for unit in probes.UNITS
    )
    middle, noise = float(np.median(null)), _rounding(plan, Batch.of(samples[:16]))
    mild, strong, early = (
        np.nan_to_num(values(probes.weibull(samples, shape)), nan=middle) for shape in (1.5, 2.0, 0.7)
    )
    if np.ptp(np.r_[null, strong, early]) <= 1e-13 * abs(middle) or (np.ptp(null) < min(1e-13, 10 * change)):
        return Trial(smallest, constant=True)
    moved = probes.shift(mild, null)
    sign = 1.0 if moved >= 0.0 else -1.0
    return Trial(
        smallest,
        tail=None if abs(moved) < 0.05 else "upper" if sign > 0 else "lower",
        follows_ageing=sign * probes.shift(strong, null) > -0.2,
        directional=sign * probes.shift(early, null) < 0.25,
        unit_free="X" not in tree.ops or bool(change <= 1e-5 * null.std() + 100 * noise),
        rounding=float(noise / (null.std() or 1.0)),
    )


def _rounding(plan: Node, batch: Batch) -> float:
    def nudged(average: Node) -> Node:
        return rebuilt(plan, lambda node: make("*", node, number(1 + 2.0**-51)) if node == average else node)

    exact = values_on(plan, batch)
    changes = sum(abs(values_on(nudged(each), batch) - exact) for each in sums_of(plan))
    return float(np.median(np.nan_to_num(changes)))
