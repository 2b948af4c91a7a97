"""Integrating the body of an average over independent standard exponential times.

Each range is cut at the breakpoints of the body's comparisons, `abs`, `min` and `max`. Each piece gets a
tanh-sinh rule (Takahasi and Mori, 1974), which tolerates singularities at its ends. Level 0 is the cheapest
rule. Each further level has a shorter step, and is also cut wherever the body could have a narrow peak, so
that two levels can check each other.

A switch is an expression that changes sign at a breakpoint, as Y1 - Y2 does for abs(Y1 - Y2).
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.statistics.formulas.breakpoints import (
    features,
    is_piecewise_linear,
    switches,
    turning_points,
    zeros,
)
from mcengine.statistics.formulas.functions import Numeric
from mcengine.statistics.formulas.tree import ZERO, Node, evaluate, is_variable, rebuilt

# The time at each index, as arrays that broadcast against each other.
TimesByIndex = dict[int, Numeric]
# The value of a variable or an inner average, at given times.
LeafReader = Callable[[Node, TimesByIndex], Numeric]

# The step of each level, as a proportion of the one before.
REFINEMENT = 2 / 3
# The most breakpoints that one range may have, by the number of indices.
_MAX_CUTS = {1: 64, 2: 24, 3: 12}
_MAX_POINTS = 2_000_000
# With these spans, a rule's first node lies about 1e-45 and 1e-150 past the start of its piece.
USUAL_SPAN, DEEP_SPAN = (-4.2, 5.9), (-5.4, 5.9)


class UnresolvedError(Exception):
    """The quadrature cannot be trusted."""


class TooCostlyError(UnresolvedError):
    """The quadrature would take too long, and so would any finer one."""


def rule(cuts: Floats, step: float, *, span: tuple[float, float] = USUAL_SPAN) -> tuple[Floats, Floats]:
    """Tanh-sinh nodes and weights for e^-x dx along the last axis, in pieces between the increasing `cuts`.

    `span` is the range of the rule's own variable, and decides how near the nodes come to the ends.
    """
    t = np.arange(*span, step)
    swing = np.pi * np.sinh(t)
    passed, left = 1 / (1 + np.exp(-swing)), 1 / (1 + np.exp(swing))
    edge = np.zeros((*cuts.shape[:-1], 1))
    starts = np.concatenate([edge, cuts], -1)[..., None]
    lengths = np.concatenate([cuts, edge + np.inf], -1)[..., None] - starts
    probability = -np.expm1(-lengths)
    # The second form is accurate near the far end of a piece, but its rounding error would overshoot a tiny
    # one.
    from_start = (t < 0) | (lengths < 1e-12)
    nodes = starts - np.where(
        from_start, np.log1p(-passed * probability), np.log(left + passed * np.exp(-lengths))
    )
    weights = np.exp(-starts) * probability * (step * np.pi * np.cosh(t) * passed * left)
    return nodes.reshape(*cuts.shape[:-1], -1), weights.reshape(*cuts.shape[:-1], -1)


def weighted_sum(values: Numeric, weights: Floats) -> Floats:
    """The quadrature sum along the last axis.

    A node that rounds onto a singular end has a negligible weight and no finite value, and is left out.
    """
    return np.asarray(np.where((weights < 1e-13) & ~np.isfinite(values), 0.0, values * weights).sum(-1))


class Integrand:
    """The body of an average as a function of its times, with quadrature on one level."""

    def __init__(self, body: Node, read: LeafReader, level: int = 0) -> None:
        self.body, self._read, self.indices = body, read, sorted(body.indices)
        self.level = level
        self._step = (1 / 8 if len(self.indices) < 3 else 1 / 3.5) * REFINEMENT**level

    def refined(self) -> "Integrand":
        """This integrand on the next finer level."""
        return Integrand(self.body, self._read, self.level + 1)

    def at(self, times: TimesByIndex, node: Node | None = None) -> Numeric:
        """The value at these times of the body, or of another `node`."""
        return evaluate(node or self.body, lambda leaf: self._read(leaf, times))

    def conditional_mean(self, index: int, x: Floats) -> Floats:
        """The conditional expectation of the body, given that the time at `index` equals each x."""
        others = [each for each in self.indices if each != index]
        size = max(int(_MAX_POINTS / (40 / self._step) ** len(others)), 1)
        parts = (x[start : start + size] for start in range(0, len(x), size))
        return np.concatenate(
            [np.broadcast_to(self._integrated_over({index: part}, others), part.shape) for part in parts]
        )

    def _integrated_over(self, known: TimesByIndex, rest: list[int]) -> Numeric:
        """The expectation of the body over the indices in `rest`, with the `known` times fixed."""
        if not rest:
            return self.at(known)
        nodes, weights = rule(self.cuts(rest[0], known), self._step)
        wider = {index: times[..., None] for index, times in known.items()} | {rest[0]: nodes}
        return weighted_sum(self._integrated_over(wider, rest[1:]), weights)

    def cuts(self, index: int, known: TimesByIndex) -> Floats:
        """The times of `index` at which the conditional expectation may not be smooth, along a new last axis.

        The times in `known` are fixed, and all other indices are integrated out.
        """
        shape = np.broadcast_shapes(*(np.shape(times) for times in known.values()))
        flat = {key: np.broadcast_to(times, shape).reshape(-1, 1) for key, times in known.items()}
        found = np.empty((max(int(np.prod(shape)), 1), 0))
        for switch in self._switches_of(index, list(known)):
            found = self._with_cuts_of(switch, index, flat, found)
            if found.shape[1] > _MAX_CUTS[min(len(self.indices), 3)]:
                raise UnresolvedError
        return found.reshape(*shape, found.shape[1])

    def _switches_of(self, index: int, known: list[int]) -> Iterator[Node]:
        """The switches that depend on `index`.

        A switch in an index that is integrated out causes a kink where its zero meets 0 or another time, so
        each such substitution is included.
        """
        seen = set()
        for switch in features(self.body) if self.level else switches(self.body):
            later = sorted(switch.indices - {index, *known})
            for places in itertools.product([0, index, *known], repeat=len(later)):
                moved = _substituted(switch, dict(zip(later, places, strict=True)))
                if index in moved.indices and moved not in seen:
                    seen.add(moved)
                    yield moved

    def _with_cuts_of(self, switch: Node, index: int, known: TimesByIndex, found: Floats) -> Floats:
        """The cuts in `found`, plus the zeros of one switch and, above level 0, its turning points."""

        def on_rows(rows: Integers, x: Floats) -> Floats:
            return np.asarray(
                self.at({key: times[rows, 0] for key, times in known.items()} | {index: x}, switch)
            )

        def scanned(cuts: Floats) -> tuple[Floats, Floats]:
            # Two zeros close together often lie on either side of another time, or of an inner switch.
            grid = np.sort(
                np.concatenate([np.broadcast_to(scan, (len(cuts), len(scan))), cuts, *known.values()], 1)
            )
            return grid, np.broadcast_to(self.at(known | {index: grid}, switch), grid.shape)

        may_turn = self.level > 0 and not is_piecewise_linear(switch)
        scan = _scan_grid(2 * self.level + 1 if may_turn else 1)
        if may_turn:
            found = distinct_cuts(np.concatenate([found, turning_points(on_rows, *scanned(found))], 1))
        return distinct_cuts(np.concatenate([found, zeros(on_rows, *scanned(found))], 1))


def _scan_grid(density: int) -> Floats:
    """The times at which a switch is evaluated to bracket its zeros and turning points."""
    return np.r_[1e-100, np.geomspace(1e-9, 0.05, 8 * density), np.geomspace(0.1, 600.0, 40 * density)]


def _substituted(node: Node, places: dict[int, int]) -> Node:
    """The node with its indices replaced according to `places`, where 0 stands for the time 0."""

    def move(leaf: Node) -> Node:
        place = places.get(int(leaf.value)) if is_variable(leaf) else None
        if place is None:
            return leaf
        return Node(leaf.op, value=place) if place else ZERO

    return rebuilt(node, move)


def distinct_cuts(cuts: Floats) -> Floats:
    """The cuts sorted in each row. A repeated cut becomes a cut at 0, which makes an empty piece."""
    cuts = np.sort(cuts, 1)
    cuts = np.sort(np.where(np.diff(cuts, axis=1, prepend=0.0) <= 1e-11 * cuts, 0.0, cuts), 1)
    return cuts[:, cuts.any(0)]
