"""The large-sample limit of a formula under the standard exponential law, and its influence function.

In the limit the sample is replaced by the law, so that Y is a time x, i/n and T are 1 - e^-x, and D has mean
1. Each average is linearised by its Hoeffding (1948) projection, and the formula by the delta method. An Avg
or Int counts as one average, which the package `expansion` linearises. Every result is computed on
successively finer levels of the quadrature, and is returned only if two consecutive levels agree.
"""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from mcengine._util.memo import remembered
from mcengine._util.types import Floats
from mcengine.laws.projection import influence_summary, summaries_agree
from mcengine.statistics.formulas.algebra import expanded
from mcengine.statistics.formulas.expansion.brackets import free_variables
from mcengine.statistics.formulas.expansion.order_statistics import without_order_statistics
from mcengine.statistics.formulas.expansion.over_variable import OverVariable
from mcengine.statistics.formulas.functions import Numeric, functions_where
from mcengine.statistics.formulas.guards import unguarded
from mcengine.statistics.formulas.integrals import (
    DEEP_SPAN,
    REFINEMENT,
    USUAL_SPAN,
    Integrand,
    TimesByIndex,
    TooCostlyError,
    UnresolvedError,
    rule,
    weighted_sum,
)
from mcengine.statistics.formulas.rounding import with_error
from mcengine.statistics.formulas.tree import (
    ORDER_STATISTICS,
    OVER_VARIABLE,
    RANK_VARIABLES,
    TIMES,
    ZERO,
    Node,
    evaluate,
    is_nonrandom,
    make,
)

# The sample size that stands for infinity. It is small enough that 1 - i/n keeps five digits at i = n - 1.
ASYMPTOTIC_N = 2.0**36
_MEAN = Node("E", Node("X", value=1))
# The step of the coarsest quadrature, by the number of indices.
_STEPS = {1: 1 / 32, 2: 1 / 16, 3: 1 / 7}
# The levels of the quadrature that are tried, by the number of indices.
_LEVELS = {1: 8, 2: 5, 3: 3}
# Two levels agree on an average if they differ by no more than this proportion of its typical term.
_AGREEMENT = 1e-6
# Cautious bounds on the relative rounding error of a numerical derivative. Past the first, constant terms are
# left out of the formula. Past the second, the derivative is not used.
_SOME_ROUNDING, _MAX_ROUNDING = 1e-5, 3e-4
_DISCONTINUOUS = functions_where(lambda function: function.jumps)

Result = TypeVar("Result")


def averages_of(tree: Node) -> list[Node]:
    """The brackets of a tree, inner ones first, except those that use the variable of one around them."""
    return [node for node in tree.walk() if node.binds and not free_variables(node)]


class NullLimit:
    """Evaluates trees at the standard exponential law, with `n` as the sample size, on one quadrature level.

    `shifts` are added to some of the averages, to differentiate the formula with respect to them. `base` is
    the same limit without shifts, whose integrals are reused where the shifts do not affect them.
    """

    def __init__(
        self,
        n: float,
        level: int = 0,
        shifts: Mapping[Node, float] | None = None,
        base: "NullLimit | None" = None,
    ) -> None:
        self.n, self.level, self._shifts, self._base = n, level, shifts or {}, base

    def value(self, node: Node) -> float:
        return float(evaluate(node, lambda leaf: self.read(leaf, {})))

    def value_and_error(self, node: Node) -> tuple[Numeric, Numeric]:
        """`value`, with the rounding error of the arithmetic outside the averages."""
        return with_error(node, lambda leaf: (self.read(leaf, {}), 0.0))

    def read(self, leaf: Node, times: TimesByIndex) -> Numeric:
        """The limit of a variable or an average, when each index has the value in `times`."""
        if leaf.op in ORDER_STATISTICS:
            raise UnresolvedError
        if leaf.binds:
            return np.float64(self._average(leaf) + self._shifts.get(leaf, 0.0))
        if leaf.op in ("n", "D"):
            return np.float64(self.n if leaf.op == "n" else 1.0)
        x = times[int(leaf.value)]
        if leaf.op in TIMES:
            return x if leaf.op == "X" or _MEAN not in self._shifts else x / (1.0 + self._shifts[_MEAN])
        rank = np.clip(-self.n * np.expm1(-x), 1.0, self.n - 1.0)
        return rank if leaf.op == "i" else rank / self.n

    def integrand(self, average: Node) -> Integrand:
        return Integrand(average.args[0], self.read, self.level)

    @remembered
    def over_variable(self, average: Node) -> OverVariable:
        return OverVariable(average, self.read, self.level)

    def size(self, average: Node) -> float:
        """The mean absolute value of an average's terms, which sets its rounding error."""
        if average.op in OVER_VARIABLE:
            return self.over_variable(average).size()
        integrand = self.integrand(average)
        times = np.random.default_rng(0).standard_exponential((len(integrand.indices), 256))
        return float(np.mean(abs(integrand.at(dict(zip(integrand.indices, times, strict=True))))))

    @remembered
    def _average(self, average: Node) -> float:
        """The expectation of an average's body. Raises UnresolvedError if the average has no such limit."""
        body = average.args[0]
        inner = {*averages_of(body), *([_MEAN] if average.ops & {"Y", "Avg"} else [])}
        if self._base and not inner & self._shifts.keys():
            return self._base._average(average)
        if average.op in OVER_VARIABLE:
            return self.over_variable(average).value()
        if average.op == "Max" or not _is_linear_in_spacing(body):
            raise UnresolvedError
        if not body.indices:
            return self.value(body)
        nodes, weights = self.rule([average])
        return float(
            weighted_sum(self.integrand(average).conditional_mean(min(body.indices), nodes), weights)
        )

    def rule(self, averages: list[Node]) -> tuple[Floats, Floats]:
        """Nodes and weights for e^-x dx, cut at the breakpoints of all these averages."""
        integrands = [self.integrand(each) for each in averages if each.op not in OVER_VARIABLE]
        cuts = [integrand.cuts(index, {}) for integrand in integrands for index in integrand.indices]
        cuts += [self.over_variable(each).cuts() for each in averages if each.op in OVER_VARIABLE]
        arity = _arity(averages)
        # Finer levels also go nearer to 0, where a power such as Y^-0.45 holds much of its variance.
        span = DEEP_SPAN if self.level > 0 and arity == 1 else USUAL_SPAN
        distinct = np.unique(np.concatenate([[], *cuts]).round(14))
        return rule(distinct[distinct > 0.0], _STEPS[arity] * REFINEMENT**self.level, span=span)

    def influences(self, average: Node, x: Floats) -> list[Floats]:
        """Each index's part of the average's influence function at x, for a fixed sample mean."""
        if average.op in OVER_VARIABLE:
            return [self.over_variable(average).influence(x)]
        integrand = self.integrand(average)
        if integrand.body.free & {*RANK_VARIABLES}:
            return [self._through_ranks(integrand, x)]
        return [integrand.conditional_mean(index, x) for index in integrand.indices]

    def _through_ranks(self, integrand: Integrand, x: Floats) -> Floats:
        """The influence function of an average in i, D or T, which is that of an L-statistic.

        Adding a time also shifts the ranks of the others. The net effect is ∫ dh up to x, where the body h
        changes through the time alone. A weight J on the spacings adds ∫ J dy - J(x), and T is a running
        total of spacings.
        """
        if any(each.free & {*TIMES} and each.free & {*RANK_VARIABLES} for each in _jumps(integrand.body)):
            raise UnresolvedError
        fine = np.geomspace(1e-12, 600.0, round(2**17 / REFINEMENT**self.level))
        grid = np.unique(np.concatenate([fine, np.maximum(x, fine[0]), integrand.cuts(1, {})]))
        middles = (grid[1:] + grid[:-1]) / 2

        def body(at: Floats, spacing: float = 1.0, **moved: Floats) -> Floats:
            """The body at the times `at`, with the variables named in `moved` taken at other times."""

            def read(leaf: Node) -> Numeric:
                return spacing if leaf.op == "D" else self.read(leaf, {1: moved.get(leaf.op, at)})

            return np.asarray(evaluate(integrand.body, read) + np.zeros(len(at)))

        def cumulative_change(*moving: str) -> Floats:
            """The Stieltjes integral of the body along the grid, as only the `moving` variables change."""
            after, before = (
                body(middles, 1.0, **dict.fromkeys(moving, ends)) for ends in (grid[1:], grid[:-1])
            )
            return np.r_[0.0, np.cumsum(np.nan_to_num(after - before, nan=0.0, posinf=0.0, neginf=0.0))]

        psi = cumulative_change(*TIMES)
        if integrand.body.free & {"D", "T"}:
            earlier = cumulative_change("T")
            weights = body(middles, 2.0) - body(middles) - (earlier[1:] + earlier[:-1]) / 2
            psi += np.r_[0.0, np.cumsum(weights * np.diff(grid))] - (body(grid, 2.0) - body(grid) - earlier)
        return psi[np.searchsorted(grid, np.maximum(x, grid[0]))]


def _arity(averages: list[Node]) -> int:
    """The most indices that one of the averages has, which decides the step and the number of levels."""
    return max([1, *(2 if each.op in OVER_VARIABLE else len(each.args[0].indices) for each in averages)])


def _is_random(average: Node) -> bool:
    if average.op in OVER_VARIABLE:
        return bool(average.ops & {*TIMES, *RANK_VARIABLES, "Avg"})
    return bool(average.args[0].indices)


def _jumps(body: Node) -> list[Node]:
    """The discontinuous operations in a body."""
    return [node for node in body.walk(into_averages=False) if node.op in _DISCONTINUOUS]


def _is_linear_in_spacing(body: Node) -> bool:
    """Whether the body is linear in D. If not, its average is not a smooth functional of the distribution."""
    terms = expanded(unguarded(body), lambda node: "D" not in node.free) if "D" in body.free else []
    return all([f.op for f in term.factors if "D" in f.free] in ([], ["D"]) for term in terms)


@dataclass(frozen=True, eq=False)
class Influence:
    """The influence function ψ of a formula, which can be called on an array of times.

    To first order, √n (value - centre)/n^`growth` equals Σ ψ(X_i)/√n. `slopes` are the formula's derivatives
    with respect to its averages. `nodes` and `weights` are a quadrature rule for e^-x dx, and `at_nodes`
    holds ψ there before the division by n^`growth`.
    """

    limit: NullLimit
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
        """The few integrals of ψ by which two quadrature levels are compared."""
        return influence_summary(self.nodes, self.weights, self.at_nodes, unit_free=unit_free)

    def spread(self, *, unit_free: bool) -> float:
        """The null standard deviation that ψ implies."""
        return float(self.summary(unit_free=unit_free)[0])


@functools.lru_cache(maxsize=1024)
@np.errstate(all="ignore")
def influence_of(tree: Node, *, unit_free: bool) -> Influence | None:
    """The formula's influence function; None if it is not asymptotically linear or no two levels agree."""

    def agree(coarse: Influence, fine: Influence) -> bool:
        return summaries_agree(coarse.summary(unit_free=unit_free), fine.summary(unit_free=unit_free))

    try:
        tree = without_order_statistics(tree)
        found = _confirmed(
            tree, lambda level: _linearised(tree, NullLimit(ASYMPTOTIC_N, level), unit_free), agree
        )
        # The normal test needs the centre too, and the integral over t may fail on that alone.
        if tree.ops & {*OVER_VARIABLE} and math.isnan(centre_of(tree, ASYMPTOTIC_N)):
            return None
        if not tree.ops & {"n", "i"}:
            return found
        at_smaller_n = _linearised(tree, NullLimit(ASYMPTOTIC_N / 16, found.limit.level), unit_free)
        spreads = [each.spread(unit_free=unit_free) for each in (found, at_smaller_n)]
    except UnresolvedError:
        return None
    return replace(found, growth=round(math.log(spreads[0] / spreads[1], 16), 3))


@functools.lru_cache(maxsize=1024)
@np.errstate(all="ignore")
def centre_of(tree: Node, n: float) -> float:
    """The formula's value at the exponential law, with this value for n. NaN if it cannot be found."""

    def integrated(level: int) -> NullLimit:
        limit = NullLimit(n, level)
        limit.value(tree)
        return limit

    def agree(coarse: NullLimit, fine: NullLimit) -> bool:
        return all(
            abs(coarse.value(each) - fine.value(each))
            <= _AGREEMENT * (abs(fine.value(each)) + fine.size(each))
            for each in averages_of(tree)
        )

    try:
        tree = without_order_statistics(tree)
        return _confirmed(tree, integrated, agree).value(tree)
    except UnresolvedError:
        return math.nan


def _confirmed(
    tree: Node, on_level: Callable[[int], Result], agree: Callable[[Result, Result], bool]
) -> Result:
    """The result of the first level with which the next level agrees."""
    coarse: Result | None = None
    for level in range(_LEVELS[_arity(averages_of(tree))]):
        try:
            fine = on_level(level)
        except UnresolvedError as error:
            # After two failures in a row, a finer step will not help.
            if (coarse is None and level > 0) or isinstance(error, TooCostlyError):
                raise
            coarse = None
            continue
        if coarse is not None and agree(coarse, fine):
            return coarse
        coarse = fine
    raise UnresolvedError


def _without_constant_terms(node: Node) -> Node:
    """The tree less those of its added terms that do not depend on the sample. Its slopes are unchanged."""
    if is_nonrandom(node):
        return ZERO
    if node.op in ("+", "-"):
        return make(node.op, *map(_without_constant_terms, node.args))
    if node.op in ("*", "/") and is_nonrandom(node.args[1]):
        return make(node.op, _without_constant_terms(node.args[0]), node.args[1])
    if node.op == "*" and is_nonrandom(node.args[0]):
        return make("*", node.args[0], _without_constant_terms(node.args[1]))
    return node


def _linearised(tree: Node, limit: NullLimit, unit_free: bool) -> Influence:
    """The influence function on one level, by the delta method with numerical derivatives.

    Raises UnresolvedError if the formula is degenerate or has a kink at the exponential, or if the quadrature
    is inconsistent.
    """
    if "Sup" in tree.ops or (not unit_free and tree.ops & {"D", "T"}):
        raise UnresolvedError
    averages = averages_of(tree)
    # The sample mean, by which Y is divided, has no effect on a scale-invariant formula.
    if not unit_free and _MEAN not in averages:
        averages.append(_MEAN)
    nodes, weights = limit.rule(averages)
    centre, rounding = limit.value_and_error(tree)
    slopes, psi, kink, noise = {}, np.zeros(len(nodes)), 0.0, 0.0
    relative_step = 1e-3 * REFINEMENT**limit.level
    for average in filter(_is_random, averages):
        parts = [
            np.where((weights < 1e-13) & ~np.isfinite(each), 0.0, each)
            for each in limit.influences(average, nodes)
        ]
        own = sum(parts, np.zeros(len(nodes)))
        mean_deviation, size = float(weights @ abs(own - weights @ own)), limit.size(average)
        # Whichever index is integrated last, the mean must be the same.
        if not np.ptp([weights @ each for each in parts]) <= 1e-5 * mean_deviation + 1e-9 * size:
            raise UnresolvedError
        if not (step := relative_step * (mean_deviation if mean_deviation > 1e-12 * size else size)):
            continue
        far_down, down, up, far_up = (
            NullLimit(limit.n, limit.level, {average: k * step}, limit).value(tree) - centre
            for k in (-2, -1, 1, 2)
        )
        # The five-point central difference.
        slopes[average] = (8 * (up - down) - (far_up - far_down)) / (12 * step)
        psi += slopes[average] * own
        # This difference is 0 for a smooth formula, and measures the jump in the slope at a kink.
        if mean_deviation > 1e-12 * size:
            kink += abs(4 * (up + down) - (far_up + far_down)) / (2 * relative_step)
        noise += abs(slopes[average]) * size
    found = Influence(limit, slopes, nodes, weights, psi)
    spread = found.spread(unit_free=unit_free)
    # At so large an n, a term such as E[...]/n can be lost in the rounding error of a constant beside it.
    if rounding > _SOME_ROUNDING * relative_step * spread:
        varying = _without_constant_terms(tree)
        if 10.0 * limit.value_and_error(varying)[1] < rounding:
            return _linearised(varying, limit, unit_free)
    if rounding > _MAX_ROUNDING * relative_step * spread:
        raise UnresolvedError
    if not (math.isfinite(centre) and 1e-8 * noise < spread < math.inf and kink < 0.01 * spread):
        raise UnresolvedError
    return found
