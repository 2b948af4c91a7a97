"""What a few hundred samples show of a formula: its tail, its unit, and the fewest times that it needs."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from mcengine._util.types import Floats, Tail
from mcengine.statistics.formulas.plan import planned
from mcengine.statistics.formulas.running import cost_of, values_on
from mcengine.statistics.formulas.tree import Node, make, number, rebuilt
from mcengine.sums import probes
from mcengine.sums.batch import Batch

_SAMPLES = 256
# If early failures shift a statistic this far in the direction of ageing, it is taken for an omnibus test.
OMNIBUS_SHIFT = 0.25
# The nanoseconds that one set of samples may take.
_BUDGET = 5e7
# Below this size, one at which the formula never has a value is taken to be too small for it.
_SMALL = 16
# Far ones too, as `X > 1000` shows nothing near 1.
_UNITS = (1e-9, 1e-4, *probes.UNITS, 1e5, 1e9)


@dataclass(frozen=True)
class Trial:
    """What was seen on the trial's samples. None of it is proved, and messages must not say that it is.

    `tail` is where Weibull ageing moves the value, or None if it does not.

    `rounding` is what the last bits of its averages can move it by, in null standard deviations.
    """

    smallest_n: int
    unit_free: bool
    tail: Tail | None = None
    follows_ageing: bool = True
    directional: bool = True
    rounding: float = 0.0
    has_values: bool = True
    constant: bool = False


@functools.lru_cache(maxsize=1024)
@np.errstate(all="ignore")
def try_out(tree: Node) -> Trial:
    # The interpreter alone, so that no other kernel has to be compiled for this.
    plan = planned(tree, shortcuts=False)
    n = next((size for size in (100, 50, 30) if cost_of(plan, size) * _SAMPLES < _BUDGET), 20)
    found = Trial(_smallest_n(tree, plan), unit_free="X" not in tree.ops)
    samples = probes.exponential(_SAMPLES, n)
    null = _values(plan, samples)
    if not (finite := np.isfinite(null)).any():
        return replace(found, has_values=False)
    samples, null = samples[finite], null[finite]
    middle, size = float(np.median(null)), abs(null).max() or 1.0
    spread, noise = (null / size).std() * size, _rounding(plan, Batch.of(samples[:16]))
    change = np.nanmax([abs(_values(plan, samples[:16] * unit) - null[:16]) for unit in _UNITS], initial=0.0)
    if change <= 1e-5 * spread + 100 * noise:
        found = replace(found, unit_free=True)
    mild, strong, early = (
        np.nan_to_num(_values(plan, probes.weibull(samples, shape)), nan=middle) for shape in (1.5, 2.0, 0.7)
    )
    if np.ptp(np.r_[null, strong, early]) <= max(1e-13 * size, min(1e-13, 10 * change)):
        return replace(found, constant=found.unit_free)
    moved = probes.shift(mild, null)
    sign = 1.0 if moved >= 0.0 else -1.0
    return replace(
        found,
        tail=None if abs(moved) < 0.05 else "upper" if sign > 0 else "lower",
        follows_ageing=sign * probes.shift(strong, null) > -0.2,
        directional=sign * probes.shift(early, null) < OMNIBUS_SHIFT,
        rounding=float(noise / (spread or 1.0)),
    )


def _values(plan: Node, samples: Floats) -> Floats:
    return values_on(plan, Batch.of(samples))[: len(samples)]


def _smallest_n(tree: Node, plan: Node) -> int:
    fewest = max([2, *(len(node.args[0].indices) for node in tree.walk() if node.op == "U")])
    sizes = range(fewest, _SMALL)
    failing = [n for n in sizes if not np.isfinite(_values(plan, probes.exponential(16, n))).any()]
    # One that still fails at the last sizes, as at every even n, has no smallest size that would help.
    return max(failing) + 1 if failing and max(failing) < sizes[-2] else fewest


def _rounding(plan: Node, batch: Batch) -> float:
    def nudged(average: Node) -> Node:
        return rebuilt(plan, lambda node: make("*", node, number(1 + 2.0**-51)) if node == average else node)

    exact = values_on(plan, batch)
    changes = sum(
        abs(values_on(nudged(each), batch) - exact) for each in plan.walk(into_averages=False) if each.binds
    )
    return float(np.median(np.nan_to_num(changes)))
