"""Iterated integrals of products of trees, whose brackets are themselves evaluated by quadrature.

As in `integrals.py`, each range is cut at the integrand's breakpoints, and the rules come in levels that
check each other. An axis on which the integrand is piecewise constant needs one node a piece, and one on
which it is piecewise polynomial gets a Gauss-Legendre rule. Any other gets the tanh-sinh rule.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcengine._util.memo import remembered
from mcengine._util.types import Floats
from mcengine.statistics.formulas.breakpoints import switches
from mcengine.statistics.formulas.expansion.brackets import (
    FROZEN,
    INTEGRAL,
    SUPREMUM,
    Axis,
    Bracket,
    brackets_in,
    frozen,
)
from mcengine.statistics.formulas.expansion.cuts import Linear, branches, cutting_planes, possible_switches
from mcengine.statistics.formulas.expansion.derivatives import derivative
from mcengine.statistics.formulas.expansion.rules import gauss_rule, midpoint_rule
from mcengine.statistics.formulas.functions import FUNCTIONS, Numeric
from mcengine.statistics.formulas.integrals import (
    REFINEMENT,
    Integrand,
    LeafReader,
    TooCostlyError,
    UnresolvedError,
    distinct_cuts,
    rule,
)
from mcengine.statistics.formulas.tree import TIMES, ZERO, Node, combined, evaluate, make

# The time at each index. All the arrays have one dimension and the same length.
Points = dict[int, Floats]
# The factors of an integrand. Each is evaluated as soon as all its indices are known.
Product = tuple[Node, ...]

_ROWS_AT_ONCE = 2048
_PROBING_LEVEL = 2
# Roughly the number of nodes that cost as much as one search for the zeros of a switch.
_SEARCH_COST = 100
# Beyond this t, a distribution function rounds to 1, so a term such as log(1 - F) may have no value.
_TAIL = 30.0
# A value counts as 0 if it is below this proportion of the terms that cancelled in it.
CANCELLATION = 1e-6
_POLYNOMIAL = {"+", "-", "*", "guard", ">", "==", "abs", "min", "max", FROZEN, *TIMES}


class _Breakpoints(NamedTuple):
    """Where to cut one axis: at linear functions of the known times, and at the zeros of other switches."""

    planes: list[Linear]
    curved: list[Node]


class Quadrature:
    """Evaluates converted trees at the exponential law, on one level.

    `read` gives the values of the times, of n, and of any averages that were not converted. `budget` is the
    number of nodes that may still be used, after which TooCostlyError is raised. Ten million take about a
    second.
    """

    def __init__(self, read: LeafReader, level: int, budget: float = 4e8) -> None:
        self._read, self.level, self.budget = read, level, budget

    def value(self, node: Node) -> float:
        """The value of a tree that depends on no index."""
        return float(np.squeeze(self.at(node, {})))

    def at(self, node: Node, times: Points) -> Numeric:
        """The value of a tree at these times."""

        @functools.cache
        def read(leaf: Node) -> Numeric:
            if leaf.op == FROZEN:
                return abs(evaluate(leaf.args[0], read))
            return self._bracket_at(leaf, times) if isinstance(leaf, Bracket) else self._read(leaf, times)

        return evaluate(node, read)

    def _bracket_at(self, bracket: Bracket, times: Points) -> Numeric:
        if not bracket.indices:
            return self._closed_value(bracket)
        labels = sorted(bracket.indices)
        arrays = np.broadcast_arrays(*(times[label] for label in labels))
        if len(labels) > 1:
            flat = {label: each.ravel() for label, each in zip(labels, arrays, strict=True)}
            return self._integral_of(bracket, flat).reshape(arrays[0].shape)
        distinct, places = np.unique(arrays[0], return_inverse=True)
        return self._integral_of(bracket, {labels[0]: distinct})[places].reshape(arrays[0].shape)

    @remembered
    def _closed_value(self, bracket: Bracket) -> Numeric:
        return self._integral_of(bracket, {})[0]

    def _integral_of(self, bracket: Bracket, times: Points) -> Floats:
        if bracket.op == SUPREMUM:
            raise UnresolvedError
        axes = bracket.axes
        if bracket.op == INTEGRAL and axes[0].measure == "near" and self._has_long_tail(bracket):
            axes = (Axis(axes[0].label, "far"),)
        return self.integral((bracket.body,), axes, times)

    @remembered
    def _has_long_tail(self, bracket: Bracket) -> bool:
        """Whether the integrand is more than rounding error where the distribution function has reached 1."""
        times = {label: np.ones(1) for label in bracket.indices} | {bracket.axes[0].label: np.array([45.0])}
        size, terms = (abs(self.at(each, times)) for each in (bracket.body, size_of_terms(bracket.body)))
        return bool(np.all(size > 1e-12 * terms + 1e-15))

    def integral(self, product: Product, axes: Sequence[Axis], times: Points) -> Floats:
        """The integral of the product over `axes`, for each row of `times`."""
        count = len(next(iter(times.values()), [0.0]))
        ready = [each for each in product if each.indices <= times.keys()]
        values = np.ones(count)
        for factor in ready:
            values = np.where(values == 0.0, 0.0, values * self.at(factor, times))
        rest = tuple(each for each in product if each not in ready)
        live = np.flatnonzero(values) if axes else np.empty(0, int)
        for start in range(0, len(live), _ROWS_AT_ONCE):
            rows = live[start : start + _ROWS_AT_ONCE]
            part = {label: each[rows] for label, each in times.items()}
            row, nodes, weights = self._flat_rule(rest, axes[0], part, is_last=len(axes) == 1)
            wider = {label: each[row] for label, each in part.items()} | {axes[0].label: nodes}
            terms = weights * self.integral(rest, axes[1:], wider)
            terms[~np.isfinite(terms) & is_negligible(nodes, weights)] = 0.0
            values[rows] *= np.bincount(row, terms, len(rows))
        return values

    def grid(self, product: Product, axes: Sequence[Axis], *, dense: bool = False) -> tuple[Points, Floats]:
        """A product rule over `axes` that is cut at the product's breakpoints: its points and weights.

        A `dense` rule also suits the product times any smooth function.
        """
        times: Points = {}
        total = np.ones(1)
        for axis in axes:
            row, nodes, weights = self._flat_rule(product, axis, times, dense=dense)
            times = {label: each[row] for label, each in times.items()} | {axis.label: nodes}
            total = total[row] * weights
        return times, total

    def _flat_rule(
        self, product: Product, axis: Axis, times: Points, *, is_last: bool = False, dense: bool = False
    ) -> tuple[Numeric, Floats, Floats]:
        """The nodes of one axis for all rows of `times`, with the row that each belongs to and its weight."""
        cuts = self.cuts(product, axis.label, times)
        if axis.measure != "exponential":
            nodes, weights = self._rule_for_dt(cuts, axis.measure)
        elif dense or not self._is_polynomial(product):
            nodes, weights = self.exponential_rule(cuts, 1 / 10 if dense else 1 / 6)
        elif is_last and all(_is_stepwise(each, axis.label) for each in product):
            nodes, weights = midpoint_rule(cuts)
        else:
            nodes, weights = gauss_rule(cuts, 10 + 5 * self.level)
        self.budget -= nodes.size
        if self.budget < 0.0:
            raise TooCostlyError
        used = weights > 0.0
        return np.nonzero(used)[0], nodes[used], weights[used]

    def exponential_rule(self, cuts: Floats, first_step: float) -> tuple[Floats, Floats]:
        """Tanh-sinh nodes and weights for e^-x dx. Finer levels also go further towards 0 and infinity."""
        reach = 3.2 + 0.25 * self.level
        return rule(cuts, first_step * REFINEMENT**self.level, span=(-reach, reach))

    def _rule_for_dt(self, cuts: Floats, measure: str) -> tuple[Floats, Floats]:
        """Tanh-sinh nodes and weights for dt, in log(1 + t), up to a horizon that recedes with the level."""
        horizon = 50.0 * 3**self.level if measure == "near" else 1e4 * 100.0**self.level
        fixed = np.broadcast_to([0.0, _TAIL, horizon], (len(cuts), 3))
        edges = np.log1p(np.sort(np.concatenate([fixed, np.minimum(cuts, horizon)], 1)))[..., None]
        step, reach = REFINEMENT**self.level / 8, 3.0 + 0.25 * self.level
        t = np.arange(-reach, reach, step)
        swing = np.pi * np.sinh(t)
        lengths = np.diff(edges, axis=1)
        nodes = np.expm1(edges[:, :-1] + lengths / (1 + np.exp(-swing)))
        weights = (1 + nodes) * lengths * (step * np.pi * np.cosh(t) / (2 + 2 * np.cosh(swing)))
        return nodes.reshape(len(cuts), -1), weights.reshape(len(cuts), -1)

    def cuts(self, product: Product, label: int, times: Points) -> Floats:
        """For each row of `times`, the breakpoints in one index once the other indices are integrated out."""
        count = len(next(iter(times.values()), [0.0]))
        planes, curved = self._breakpoints(product, label, tuple(times))
        found = [np.zeros((count, 0))]
        for plane in planes:
            cut = sum((slope * times[key] for key, slope in plane.items() if key), np.zeros(count))
            found.append(np.maximum(cut + plane.get(0, 0.0), 0.0)[:, None])
        for switch in curved:
            self.budget -= _SEARCH_COST * count
            search = Integrand(make("abs", switch), self.at, self.level)
            cuts = search.cuts(label, {key: times[key] for key in times if key in switch.indices})
            found.append(np.broadcast_to(cuts, (count, cuts.shape[-1])))
        return distinct_cuts(np.concatenate(found, 1))

    @remembered
    def _breakpoints(self, product: Product, label: int, known: tuple[int, ...]) -> _Breakpoints:
        planes, curved = [], []
        for switch in dict.fromkeys(possible_switches(product)):
            if not brackets_in(switch):
                if (found := branches(switch, self._value_at_one)) is not None:
                    planes += found
                elif label in switch.indices:
                    curved.append(switch)
            elif label in switch.indices <= {label, *known} and not self.vanishes(switch):
                curved.append(switch)
        return _Breakpoints(cutting_planes(planes, label, known), curved)

    def _value_at_one(self, node: Node) -> float:
        return float(np.squeeze(self.at(node, {label: np.ones(1) for label in node.indices})))

    @remembered
    def _is_polynomial(self, product: Product) -> bool:
        """Whether the product is a polynomial in the times, between linear breakpoints."""
        return all(
            each.op in _POLYNOMIAL
            or not each.indices
            or (each.op == "/" and not each.args[1].indices)
            or (each.op == "^" and each.args[1].constant == 2)
            for factor in product
            for each in factor.walk(into_averages=False)
        ) and all(branches(each, self._value_at_one) for factor in product for each in switches(factor))

    @remembered
    def vanishes(self, node: Node) -> bool:
        """Whether the tree is 0 at the exponential law for all times, apart from numerical error."""
        if node == ZERO:
            return True
        weights, values, terms = self.probed(node)
        # Huge terms far out could hide a value from the first test, and tiny ones from the second.
        is_small_on_average = weights @ abs(values) <= CANCELLATION * (weights @ terms)
        is_small_mostly = weights @ (abs(values) > CANCELLATION * terms) <= 1e-3 * (weights @ (terms > 0.0))
        return bool(np.isfinite(values).all() and is_small_on_average and is_small_mostly)

    @remembered
    def probed(self, node: Node) -> tuple[Floats, Floats, Floats]:
        """The probability of some typical times, the tree's values there, and the size of its terms.

        These decide the form of an expansion, so they come from one fine level whatever this one is.
        """
        fine = self._on_level(_PROBING_LEVEL)
        plain = tuple(frozen(make("abs", s)) for s in possible_switches((node,)) if not brackets_in(s))
        times: Points = {}
        weights = np.ones(1)
        for label in sorted(node.indices):
            nodes, own = gauss_rule(fine.cuts(plain, label, times), 8 if len(node.indices) < 3 else 3)
            row, column = np.nonzero((own > 0.0) & (nodes < 100.0))
            times = {key: each[row] for key, each in times.items()} | {label: nodes[row, column]}
            weights = weights[row] * own[row, column]
        values, terms = (fine.at(each, times) + 0.0 * weights for each in (node, size_of_terms(node)))
        # Where an oscillating term defeats the quadrature, its error counts as cancellation.
        terms = terms + 3 * abs(values - self._on_level(_PROBING_LEVEL - 1).at(node, times)) / CANCELLATION
        usable = np.isfinite(values) | (weights > 1e-6)
        return weights[usable], values[usable], np.nan_to_num(terms, nan=0.0, posinf=0.0)[usable]

    @remembered
    def _on_level(self, level: int) -> "Quadrature":
        return self if level == self.level else Quadrature(self._read, level, self.budget)


def is_negligible(nodes: Floats, weights: Floats) -> Numeric:
    """Which nodes may be left out if the integrand has no finite value there."""
    return (weights < 1e-13) | (nodes > _TAIL)


def size_of_terms(node: Node) -> Node:
    """A tree for the first-order change in `node` if each term of its averages had a relative error of 1."""
    terms = []
    for each in node.walk(into_averages=False):
        if isinstance(each, Bracket):
            size: Node = Bracket(each.op, make("+", frozen(each.body), size_of_terms(each.body)), each.axes)
        elif each.binds:
            size = frozen(each)
        else:
            continue
        if (slope := derivative(node, each)) != ZERO:
            terms.append(make("*", frozen(slope), size))
    return combined("+", terms)


@functools.lru_cache(maxsize=4096)
def _is_stepwise(node: Node, label: int) -> bool:
    """Whether the node depends on this index only through comparisons."""
    if label not in node.indices or node.op in (">", "=="):
        return True
    return (node.op in FUNCTIONS or node.op == FROZEN) and all(
        _is_stepwise(each, label) for each in node.args
    )
