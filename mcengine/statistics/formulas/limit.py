"""A formula at the standard exponential law itself: its value there, and its influence function.

A large sample is thought of as the law, so that Y is a time x, i/n and T are 1 - e^-x, and D is 1 on average.
Every result is computed on successive levels of the quadrature, and is given only if two of them agree.
"""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from mcengine._util.memo import remembered
from mcengine._util.types import Floats
from mcengine.laws.projection import summaries_agree, summary_of
from mcengine.statistics.formulas.algebra import expanded
from mcengine.statistics.formulas.integrals import (
    REFINEMENT,
    Kernel,
    Times,
    UnresolvedError,
    rule,
    weighted_sum,
)
from mcengine.statistics.formulas.tree import AVERAGES, BY_RANK, TIMES, Node, evaluate

# It stands for an infinite sample, and leaves i/n five digits as it nears 1.
HUGE = 2.0**36
_MEAN = Node("E", Node("X", value=1))
_STEPS = {1: 1 / 32, 2: 1 / 16, 3: 1 / 7}
# The levels of the quadrature that are tried, by the number of indices.
_LEVELS = {1: 8, 2: 5, 3: 3}
# Two levels agree on an average if they differ by no more than this proportion of its typical term.
_AGREEMENT = 1e-6

Result = TypeVar("Result")


def averages_of(tree: Node) -> list[Node]:
    return [node for node in tree.walk() if node.op in AVERAGES]


class Limit:
    """`shifts` are added to some of the averages, to find how the formula moves with them."""

    def __init__(
        self,
        n: float,
        level: int = 0,
        shifts: Mapping[Node, float] | None = None,
        base: "Limit | None" = None,
    ) -> None:
        self.n, self.level, self._shifts, self._base = n, level, shifts or {}, base

    def value(self, node: Node) -> float:
        return float(evaluate(node, lambda leaf: self.read(leaf, {})))

    def read(self, leaf: Node, times: Times) -> Any:
        if leaf.op in AVERAGES:
            return np.float64(self._average(leaf) + self._shifts.get(leaf, 0.0))
        if leaf.op in ("n", "D"):
            return np.float64(self.n if leaf.op == "n" else 1.0)
        x = times[int(leaf.value)]
        if leaf.op in TIMES:
            return x if leaf.op == "X" or _MEAN not in self._shifts else x / (1.0 + self._shifts[_MEAN])
        rank = np.clip(-self.n * np.expm1(-x), 1.0, self.n - 1.0)
        return rank if leaf.op == "i" else rank / self.n

    def kernel(self, average: Node) -> Kernel:
        return Kernel(average.args[0], self.read, self.level)

    @remembered
    def _average(self, average: Node) -> float:
        body = average.args[0]
        inner = {*averages_of(body), *([_MEAN] if "Y" in body.ops else [])}
        if self._base and not inner & self._shifts.keys():
            return self._base._average(average)
        if average.op == "Max" or not _is_linear_in_spacing(body):
            raise UnresolvedError
        if not body.indices:
            return self.value(body)
        nodes, weights = self.rule([average])
        return float(weighted_sum(self.kernel(average).given(min(body.indices), nodes), weights))

    def rule(self, averages: list[Node]) -> tuple[Floats, Floats]:
        """Nodes and weights that suit the influence of all of them."""
        kernels = [self.kernel(each) for each in averages]
        cuts = [kernel.cuts(index, {}) for kernel in kernels for index in kernel.indices]
        arity = max(1, *(len(kernel.indices) for kernel in kernels))
        # Finer levels also go nearer to 0, where a power such as Y^-0.45 holds much of its variance.
        deep = self.level > 0 and arity == 1
        distinct = np.unique(np.concatenate([[], *cuts]).round(14))
        return rule(distinct[distinct > 0.0], _STEPS[arity] * REFINEMENT**self.level, deep=deep)

    def influences(self, average: Node, x: Floats) -> list[Floats]:
        """That through each index, with the mean of the times held still."""
        kernel = self.kernel(average)
        if kernel.body.free & {*BY_RANK}:
            return [self._through_ranks(kernel, x)]
        return [kernel.given(index, x) for index in kernel.indices]

    def _through_ranks(self, kernel: Kernel, x: Floats) -> Floats:
        """A time moves the ranks of the others too. What is left is ∫ dh, over changes of the time alone.

        A weight J on the spacings adds ∫ J dy - J(x), and T is a running total of spacings.
        """
        if any(each.free & {*TIMES} and each.free & {*BY_RANK} for each in _jumps(kernel.body)):
            raise UnresolvedError
        fine = np.geomspace(1e-12, 600.0, round(2**17 / REFINEMENT**self.level))
        grid = np.unique(np.concatenate([fine, np.maximum(x, fine[0]), kernel.cuts(1, {})]))
        middles = (grid[1:] + grid[:-1]) / 2

        def body(at: Floats, spacing: float = 1.0, **moved: Floats) -> Floats:
            def read(leaf: Node) -> Any:
                return spacing if leaf.op == "D" else self.read(leaf, {1: moved.get(leaf.op, at)})

            return np.asarray(evaluate(kernel.body, read) + np.zeros(len(at)))

        def running(*moving: str) -> Floats:
            after, before = (
                body(middles, 1.0, **dict.fromkeys(moving, ends)) for ends in (grid[1:], grid[:-1])
            )
            return np.r_[0.0, np.cumsum(np.nan_to_num(after - before, nan=0.0, posinf=0.0, neginf=0.0))]

        psi = running(*TIMES)
        if kernel.body.free & {"D", "T"}:
            earlier = running("T")
            weights = body(middles, 2.0) - body(middles) - (earlier[1:] + earlier[:-1]) / 2
            psi += np.r_[0.0, np.cumsum(weights * np.diff(grid))] - (body(grid, 2.0) - body(grid) - earlier)
        return psi[np.searchsorted(grid, np.maximum(x, grid[0]))]


def _jumps(body: Node) -> list[Node]:
    return [node for node in body.walk(into_averages=False) if node.op in (">", "==")]


def _is_linear_in_spacing(body: Node) -> bool:
    """Otherwise the average does not follow the sample's distribution function."""
    terms = expanded(body, lambda node: "D" not in node.free) if "D" in body.free else []
    return all([f.op for f in term.factors if "D" in f.free] in ([], ["D"]) for term in terms)


@dataclass(frozen=True, eq=False)
class Influence:
    """√n (value - centre)/n^`growth` is close to the sum of the influences over √n."""

    limit: Limit
    slopes: dict[Node, float]
    nodes: Floats
    weights: Floats
    at_nodes: Floats
    growth: float = 0.0

    @np.errstate(all="ignore")
    def __call__(self, x: Floats) -> Floats:
        if x is self.nodes:
            return self.at_nodes / self.limit.n**self.growth
        parts = (slope * sum(self.limit.influences(each, x)) for each, slope in self.slopes.items())
        return sum(parts, np.zeros(len(x))) / self.limit.n**self.growth

    def summary(self, *, unit_free: bool) -> Floats:
        return summary_of(self.nodes, self.weights, self.at_nodes, unit_free=unit_free)

    def spread(self, *, unit_free: bool) -> float:
        return float(self.summary(unit_free=unit_free)[0])


@functools.lru_cache(maxsize=1024)
@np.errstate(all="ignore")
def influence_of(tree: Node, *, unit_free: bool) -> Influence | None:
    """None if the formula is not, to first order, an average of independent terms, or no two levels agree."""

    def agree(coarse: Influence, fine: Influence) -> bool:
        return summaries_agree(coarse.summary(unit_free=unit_free), fine.summary(unit_free=unit_free))

    try:
        found = _confirmed(tree, lambda level: _linearised(tree, Limit(HUGE, level), unit_free), agree)
        if not tree.ops & {"n", "i"}:
            return found
        at_smaller_n = _linearised(tree, Limit(HUGE / 16, found.limit.level), unit_free)
        spreads = [each.spread(unit_free=unit_free) for each in (found, at_smaller_n)]
    except UnresolvedError:
        return None
    return replace(found, growth=round(math.log(spreads[0] / spreads[1], 16), 3))


@functools.lru_cache(maxsize=1024)
@np.errstate(all="ignore")
def centre_of(tree: Node, n: float) -> float:
    """Its value at the exponential law, with this n written in it. NaN if that cannot be found."""

    def integrated(level: int) -> Limit:
        limit = Limit(n, level)
        limit.value(tree)
        return limit

    def agree(coarse: Limit, fine: Limit) -> bool:
        return all(
            abs(coarse.value(each) - fine.value(each))
            <= _AGREEMENT * (abs(fine.value(each)) + _size(fine.kernel(each)))
            for each in averages_of(tree)
        )

    try:
        return _confirmed(tree, integrated, agree).value(tree)
    except UnresolvedError:
        return math.nan


def _confirmed(
    tree: Node, on_level: Callable[[int], Result], agree: Callable[[Result, Result], bool]
) -> Result:
    """The result of the first level with which the next level agrees."""
    arity = max([1, *(len(each.args[0].indices) for each in averages_of(tree))])
    coarse: Result | None = None
    for level in range(_LEVELS[arity]):
        try:
            fine = on_level(level)
        except UnresolvedError:
            if coarse is None and level > 0:  # Two failures in a row are not a matter of the step.
                raise
            coarse = None
            continue
        if coarse is not None and agree(coarse, fine):
            return coarse
        coarse = fine
    raise UnresolvedError


def _linearised(tree: Node, limit: Limit, unit_free: bool) -> Influence:
    if not unit_free and tree.ops & {"D", "T"}:
        raise UnresolvedError
    # Where the unit drops out, so does all that comes through the mean.
    averages = list(dict.fromkeys([*averages_of(tree), *[_MEAN] * (not unit_free)]))
    centre = limit.value(tree)
    nodes, weights = limit.rule(averages)
    slopes, psi, bend, noise = {}, np.zeros(len(nodes)), 0.0, 0.0
    relative_step = 1e-3 * REFINEMENT**limit.level
    for average in (each for each in averages if each.args[0].indices):
        parts = [
            np.where((weights < 1e-13) & ~np.isfinite(each), 0.0, each)
            for each in limit.influences(average, nodes)
        ]
        own = sum(parts, np.zeros(len(nodes)))
        usual, size = float(weights @ abs(own - weights @ own)), _size(limit.kernel(average))
        # Whichever index is integrated last, the mean must be the same.
        if not np.ptp([weights @ each for each in parts]) <= 1e-5 * usual + 1e-9 * size:
            raise UnresolvedError
        if not (step := relative_step * (usual if usual > 1e-12 * size else size)):
            continue
        far_down, down, up, far_up = (
            Limit(limit.n, limit.level, {average: k * step}, limit).value(tree) - centre
            for k in (-2, -1, 1, 2)
        )
        slopes[average] = (8 * (up - down) - (far_up - far_down)) / (12 * step)
        psi += slopes[average] * own
        # It is 0 for a smooth formula, and the jump in the slope at a kink.
        if usual > 1e-12 * size:
            bend += abs(4 * (up + down) - (far_up + far_down)) / (2 * relative_step)
        noise += abs(slopes[average]) * size
    found = Influence(limit, slopes, nodes, weights, psi)
    spread = found.spread(unit_free=unit_free)
    if not (math.isfinite(centre) and 1e-8 * noise < spread < math.inf and bend < 0.01 * spread):
        raise UnresolvedError
    return found


def _size(kernel: Kernel) -> float:
    """Roughly that of the kernel's values, which sets the rounding error of its integrals."""
    times = np.random.default_rng(0).standard_exponential((len(kernel.indices), 256))
    return float(np.mean(abs(kernel.at(dict(zip(kernel.indices, times, strict=True))))))
