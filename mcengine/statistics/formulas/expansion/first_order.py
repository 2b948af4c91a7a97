"""The influence function of a converted tree, as a sum of integrals, by the chain rule."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcengine._util.types import Floats
from mcengine.statistics.formulas.expansion.brackets import FROZEN, MEAN, SUPREMUM, Axis, Bracket, brackets_in
from mcengine.statistics.formulas.expansion.derivatives import derivative
from mcengine.statistics.formulas.expansion.quadrature import CANCELLATION, Points, Product, Quadrature
from mcengine.statistics.formulas.integrals import UnresolvedError, distinct_cuts
from mcengine.statistics.formulas.tree import ONE, ZERO, Node, make

# A kink or a jump matters if it is met at this proportion of the times.
_NOTICEABLE = 0.005


class Term(NamedTuple):
    """One term of an influence function: the integral of `product` over `axes`, with index `label` at x."""

    product: Product
    axes: tuple[Axis, ...]
    label: int


def terms_of(
    node: Node, quadrature: Quadrature, product: Product = (), axes: tuple[Axis, ...] = ()
) -> list[Term]:
    """The terms of the influence function of a tree, multiplied by `product` and integrated over `axes`.

    They leave out a constant. Raises UnresolvedError if the tree is not differentiable at the exponential.
    """
    if not is_smooth(node, quadrature):
        raise UnresolvedError
    terms = []
    for bracket, slope in slopes_of(node, quadrature):
        outer, inner = product if slope == ONE else (*product, slope), (*axes, *bracket.axes)
        if bracket.op == MEAN and not quadrature.vanishes(bracket.body):
            terms += [Term((*outer, bracket.body), without(inner, own), own.label) for own in bracket.axes]
        terms += terms_of(bracket.body, quadrature, outer, inner)
    return terms


def slopes_of(node: Node, quadrature: Quadrature) -> Iterator[tuple[Bracket, Node]]:
    """Each outermost bracket in which the tree has a slope other than 0, with that slope."""
    for bracket in brackets_in(node):
        slope = derivative(node, bracket)
        # A fixed weight is always kept, since it could have a peak between the times that are probed.
        if slope != ZERO and not (brackets_in(slope) and quadrature.vanishes(slope)):
            yield bracket, slope


def without(axes: tuple[Axis, ...], *unwanted: Axis) -> tuple[Axis, ...]:
    return tuple(axis for axis in axes if axis not in unwanted)


def is_smooth(node: Node, quadrature: Quadrature) -> bool:
    """Whether the tree is a smooth function of its outermost brackets near their null values."""
    if node.op == FROZEN or not brackets_in(node):
        return True
    if SUPREMUM in node.ops or node.op in ("floor", "ceil", "binomial", "=="):
        return False
    if isinstance(node, Bracket):
        return True
    if not all(is_smooth(each, quadrature) for each in node.args):
        return False
    if node.op in (">", "min", "max"):
        switch = make("-", *node.args)
    elif node.op in ("abs", "sqrt", "log") or (node.op == "^" and node.args[1].constant not in range(65)):
        switch = node.args[0]
    else:
        return True
    weights, values, terms = quadrature.probed(switch)
    at_zero = (abs(values) <= CANCELLATION * terms) & (terms > 0.0)
    # A comparison that changes its answer would add a term from the place at which it does.
    crosses = node.op == ">" and (values[~at_zero] > 0.0).any() and (values[~at_zero] < 0.0).any()
    return not crosses and bool(weights @ at_zero <= _NOTICEABLE * (weights @ (terms > 0.0)))


def cuts_in_x(terms: list[Term], quadrature: Quadrature, times: Points) -> Floats:
    """For each row of `times`, the places at which the influence function may not be smooth."""
    return distinct_cuts(np.concatenate([quadrature.cuts(t.product, t.label, times) for t in terms], 1))


def term_values(terms: list[Term], quadrature: Quadrature, times: Points, x: Floats) -> Floats:
    """An array with a row for each term, which holds its values at each x. `times` go with x."""
    return np.array([quadrature.integral(t.product, t.axes, times | {t.label: x}) for t in terms])
