"""Examining a formula on a few hundred trial samples, for its tail, scale invariance and smallest n."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from mcengine._util.types import Floats, Tail
from mcengine.statistics.formulas.evaluation import cost_of, values_on
from mcengine.statistics.formulas.plan import planned
from mcengine.statistics.formulas.tree import Node, make, number, rebuilt, uses_raw_times
from mcengine.sums import probes
from mcengine.sums.batch import Batch

_SAMPLES = 256
# A statistic is treated as an omnibus test if early failures shift it this far in the direction of ageing.
OMNIBUS_SHIFT = 0.25
# The nanoseconds that one set of samples may take.
_BUDGET = 5e7
# Past this many nanoseconds a sample, as with one Sup inside another, the trial uses very small samples.
_VERY_COSTLY = 1e6
# A sample size below this one, at which the formula never has a value, is taken to be too small for it.
_SMALL = 16
# The scale factors tried. They include extreme ones, since `X > 1000` looks scale-invariant near 1.
_UNITS = (1e-9, 1e-4, *probes.UNITS, 1e5, 1e9)


@dataclass(frozen=True)
class TrialFindings:
    """What the trial samples showed. None of it is proved, and messages must not say that it is.

    Attributes
    ----------
    smallest_n : int
        The smallest sample size from which the formula has a value.
    unit_free : bool
        Whether the formula is scale-invariant.
    tail : {"upper", "lower"} or None
        The direction in which mild Weibull ageing (shape 1.5) moves the value, or None if it hardly does.
    follows_ageing : bool
        False if strong ageing (shape 2) moves the value the other way.
    directional : bool
        False if early failures (shape 0.7) move the value the same way as ageing does.
    rounding : float
        How far rounding errors in the averages can move the value, in null standard deviations.
    has_values : bool
        Whether the value was finite on any exponential sample.
    constant : bool
        Whether the value was the same on every sample, at every scale.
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
def run_trial(tree: Node) -> TrialFindings:
    """Evaluate the formula on fixed exponential and Weibull samples, and report what they show."""
    # Use only the interpreter, so that no other kernel has to be compiled for the trial.
    plan = planned(tree, shortcuts=False)
    n = next((size for size in (100, 50, 30) if cost_of(plan, size) * _SAMPLES < _BUDGET), 20)
    n = 10 if cost_of(plan, n) > _VERY_COSTLY else n
    found = TrialFindings(_smallest_n(tree, plan), unit_free=not uses_raw_times(tree))
    samples = probes.exponential(_SAMPLES, n)
    null = values_on_samples(plan, samples)
    if not (finite := np.isfinite(null)).any():
        return replace(found, has_values=False)
    samples, null = samples[finite], null[finite]
    middle, size = float(np.median(null)), abs(null).max() or 1.0
    spread, noise = (null / size).std() * size, _rounding_error(plan, Batch.of(samples[:16]))
    change = np.nanmax(
        [abs(values_on_samples(plan, samples[:16] * unit) - null[:16]) for unit in _UNITS], initial=0.0
    )
    if change <= 1e-5 * spread + 100 * noise:
        found = replace(found, unit_free=True)
    mild, strong, early = (
        np.nan_to_num(values_on_samples(plan, probes.weibull(samples, shape)), nan=middle)
        for shape in (1.5, 2.0, 0.7)
    )
    if np.ptp(np.r_[null, strong, early]) <= max(1e-13 * size, min(1e-13, 10 * change)):
        return replace(found, constant=found.unit_free)
    moved = probes.shift(mild, null)
    sign = 1.0 if moved >= 0.0 else -1.0
    tail: Tail = "upper" if sign > 0 else "lower"
    return replace(
        found,
        tail=None if abs(moved) < 0.05 else tail,
        follows_ageing=sign * probes.shift(strong, null) > -0.2,
        directional=sign * probes.shift(early, null) < OMNIBUS_SHIFT,
        rounding=float(noise / (spread or 1.0)),
    )


def values_on_samples(plan: Node, samples: Floats) -> Floats:
    return values_on(plan, Batch.of(samples))[: len(samples)]


def _smallest_n(tree: Node, plan: Node) -> int:
    """The smallest sample size from which the formula has a finite value on exponential samples."""
    fewest = max([2, *(len(node.args[0].indices) for node in tree.walk() if node.op == "U")])
    sizes = range(fewest, _SMALL)
    failing = [n for n in sizes if not np.isfinite(values_on_samples(plan, probes.exponential(16, n))).any()]
    # If the formula still fails at the largest sizes tried, as at every even n, no minimum size would help.
    return max(failing) + 1 if failing and max(failing) < sizes[-2] else fewest


def _rounding_error(plan: Node, batch: Batch) -> float:
    """The median change in the value when each average is perturbed in its last bits, summed over them."""

    def nudged(average: Node) -> Node:
        return rebuilt(plan, lambda node: make("*", node, number(1 + 2.0**-51)) if node == average else node)

    exact = values_on(plan, batch)
    changes = sum(
        abs(values_on(nudged(each), batch) - exact) for each in plan.walk(into_averages=False) if each.binds
    )
    return float(np.median(np.nan_to_num(changes)))
