"""Recognising a formula as a supremum or a quadratic form near the exponential law, however it is spelt.

The decisions rest on which parts of the formula are 0 at the exponential, and not on how they are written.
"""

import itertools
from typing import NamedTuple

import numpy as np

from mcengine.statistics.bahadur.process import NoEfficiencyError
from mcengine.statistics.bahadur.quadratic import QuadraticTerm
from mcengine.statistics.bahadur.supremum import Branch
from mcengine.statistics.formulas.expansion.brackets import MEAN, SUPREMUM, Axis, Bracket, brackets_in, frozen
from mcengine.statistics.formulas.expansion.derivatives import derivative
from mcengine.statistics.formulas.expansion.first_order import is_smooth, slopes_of, terms_of
from mcengine.statistics.formulas.expansion.quadrature import Product, Quadrature
from mcengine.statistics.formulas.tree import MINUS_ONE, ONE, ZERO, Node, combined, make, number, rebuilt

_MAX_BRANCHES = 16
NOT_CENTRED = "takes the supremum or the absolute value of something that is not 0 under the null"
OTHER_FORM = (
    "has no influence function that could be found, and is neither the supremum of a process nor the "
    "integral of a squared one"
)


class Supremum(NamedTuple):
    """Near the exponential, the largest of the `branches` over all their variables, raised to `power`."""

    branches: list[Branch]
    power: float = 1.0


def as_supremum(node: Node, sign: float, quadrature: Quadrature) -> Supremum:
    """sign · node as a supremum. Raises NoEfficiencyError if it is not one."""
    if not brackets_in(node):
        if abs(quadrature.probed(node)[1]).max() > 1e-9:
            raise NoEfficiencyError(NOT_CENTRED)
        return Supremum([])
    if is_smooth(node, quadrature):
        if not quadrature.vanishes(node):
            raise NoEfficiencyError(NOT_CENTRED)
        if terms_of(node, quadrature):
            return Supremum([Branch(node if sign > 0 else make("*", MINUS_ONE, node))])
    op = node.op
    if op == SUPREMUM and sign > 0:
        return as_supremum(node.args[0], sign, quadrature)
    if op == "abs" and sign > 0:
        return _of_either_sign(node.args[0], quadrature)
    if op == ("max" if sign > 0 else "min"):
        return _largest([as_supremum(each, sign, quadrature) for each in node.args])
    if op in ("+", "-"):
        signs = (sign, sign if op == "+" else -sign)
        return _sum(*(as_supremum(each, s, quadrature) for each, s in zip(node.args, signs, strict=True)))
    if op in ("*", "/", "guard"):
        return _product(node, sign, quadrature)
    exponent = 0.5 if op == "sqrt" else node.args[1].constant if op == "^" else None
    if exponent is None or exponent <= 0.0 or sign < 0:
        raise NoEfficiencyError(OTHER_FORM)
    return _raised(node.args[0], exponent, quadrature)


def _of_either_sign(node: Node, quadrature: Quadrature) -> Supremum:
    """The absolute value of a node: of a smooth one, or of one that is itself a supremum or its negative."""
    try:
        found = as_supremum(node, 1.0, quadrature)
    except NoEfficiencyError:
        found = as_supremum(node, -1.0, quadrature)
    if is_smooth(node, quadrature):
        return found._replace(branches=[each._replace(both_signs=True) for each in found.branches])
    return found


def _raised(base: Node, exponent: float, quadrature: Quadrature) -> Supremum:
    found = _of_either_sign(base, quadrature) if exponent % 2 == 0 else as_supremum(base, 1.0, quadrature)
    return found._replace(power=found.power * exponent)


def _largest(parts: list[Supremum]) -> Supremum:
    parts = [each for each in parts if each.branches]
    if len({each.power for each in parts}) > 1:
        raise NoEfficiencyError(OTHER_FORM)
    return Supremum([branch for each in parts for branch in each.branches], parts[0].power if parts else 1.0)


def _sum(left: Supremum, right: Supremum) -> Supremum:
    """A sum of two suprema, as in Kuiper's statistic, is one supremum over the variables of both."""
    if not (left.branches and right.branches):
        return left if left.branches else right
    if not left.power == right.power == 1.0:
        raise NoEfficiencyError(OTHER_FORM)
    sums = [make("+", a, b) for a, b in itertools.product(_signed(left), _signed(right))]
    if len(sums) > _MAX_BRANCHES:
        raise NoEfficiencyError(OTHER_FORM)
    return Supremum([Branch(each) for each in sums])


def _signed(supremum: Supremum) -> list[Node]:
    negated = [make("*", MINUS_ONE, each.tree) for each in supremum.branches if each.both_signs]
    return [each.tree for each in supremum.branches] + negated


def _product(node: Node, sign: float, quadrature: Quadrature) -> Supremum:
    """A product of a weight that keeps one sign, and one or more copies of a factor that is 0 at the null."""
    zeros: list[Node] = []
    window = combined("*", _conditions_in(node))

    def is_zero(factor: Node) -> bool:
        at_null = rebuilt(factor, lambda each: ZERO if each.op == SUPREMUM else each)
        return bool(brackets_in(factor)) and quadrature.vanishes(make("guard", window, at_null))

    def weight_in(factor: Node) -> Node:
        if factor.op in ("*", "guard"):
            return make(factor.op, *map(weight_in, factor.args))
        if factor.op == "/" and not is_zero(factor.args[1]):
            return make("/", weight_in(factor.args[0]), factor.args[1])
        if factor.op == "/" or not is_zero(factor):
            return factor
        zeros.append(_within(window, factor))
        return ONE

    weight = weight_in(node)
    if not zeros or SUPREMUM in weight.ops:
        raise NoEfficiencyError(NOT_CENTRED)
    values = quadrature.probed(weight)[1]
    if len(set(zeros)) > 1 or not np.isfinite(values).all() or values.min() < 0.0 < values.max():
        raise NoEfficiencyError(OTHER_FORM)
    sign *= -1.0 if values.min() < 0.0 else 1.0
    if len(zeros) == 1:
        found = as_supremum(zeros[0], sign, quadrature)
    else:
        found = as_supremum(make("^", zeros[0], number(len(zeros))), sign, quadrature)
    root = make("^", frozen(weight), number(1 / found.power))
    return found._replace(branches=[b._replace(tree=make("*", root, b.tree)) for b in found.branches])


def _conditions_in(node: Node) -> list[Node]:
    """The factors of a product, such as (t < 1), that confine its variables to a range."""
    if node.op in ("*", "guard", "/"):
        return [found for each in node.args[: 1 if node.op == "/" else 2] for found in _conditions_in(each)]
    is_comparison = node.op == ">" or (node.op == "-" and node.args[0] == ONE and node.args[1].op == ">")
    return [node] if is_comparison and not brackets_in(node) else []


def _within(window: Node, node: Node) -> Node:
    """The node with its smooth parts set to 0 outside the window, where they need not be 0 at the null."""
    if node.op in ("abs", "min", "max", "sqrt", "+", "-"):
        return make(node.op, *(_within(window, each) for each in node.args))
    if node.op == "^" and (node.args[1].constant or 0.0) > 0.0:
        return make("^", _within(window, node.args[0]), node.args[1])
    return make("guard", window, node)


def quadratic_terms(
    node: Node, quadrature: Quadrature, product: Product = (), axes: tuple[Axis, ...] = ()
) -> list[QuadraticTerm]:
    """The second-order terms of the von Mises expansion of a tree, times `product` and over `axes`."""
    node = smoothed(node, quadrature)
    terms = []
    for first, second in itertools.combinations_with_replacement(brackets_in(node), 2):
        curvature = derivative(derivative(node, first), second)
        if not quadrature.vanishes(curvature):
            share = make("*", number(0.5 if first == second else 1.0), curvature)
            terms.append(QuadraticTerm((*product, share), axes, first, second))
    for bracket, slope in slopes_of(node, quadrature):
        outer, inner, body = (*product, slope), (*axes, *bracket.axes), smoothed(bracket.body, quadrature)
        if bracket.op == MEAN:
            # The perturbation also reweights the times that the mean runs over.
            for one, other in itertools.combinations(bracket.axes, 2):
                terms.append(QuadraticTerm((*outer, body), inner, one, other))
            for own, (nested, nested_slope) in itertools.product(bracket.axes, slopes_of(body, quadrature)):
                terms.append(QuadraticTerm((*outer, nested_slope), inner, own, nested))
        terms += quadratic_terms(body, quadrature, outer, inner)
    return terms


def smoothed(node: Node, quadrature: Quadrature) -> Node:
    """The tree with each square of an absolute value, such as abs(A)^2 * w, rewritten as a plain square."""
    if isinstance(node, Bracket):
        return Bracket(node.op, smoothed(node.body, quadrature), node.axes)
    if is_smooth(node, quadrature):
        inner = {each: smoothed(each, quadrature) for each in brackets_in(node)}
        return rebuilt(node, lambda each: inner.get(each, each) if isinstance(each, Bracket) else each)
    if node.op in ("+", "-"):
        return combined(node.op, [smoothed(each, quadrature) for each in node.args])
    try:
        form = as_supremum(node, 1.0, quadrature)
    except NoEfficiencyError:
        raise NoEfficiencyError(OTHER_FORM) from None
    match form:
        case Supremum([Branch(tree, both_signs=True)], power=2.0):
            return make("*", tree, tree)
        case Supremum([Branch(_, both_signs=True)], power=1.0) if node.indices:
            raise NoEfficiencyError(
                "integrates the absolute value of a process, and only a squared process is covered"
            )
    raise NoEfficiencyError(OTHER_FORM)
