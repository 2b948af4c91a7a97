"""Symbolic algebra on expression trees: splitting them into sums of products, and simplifying them.

Only the outermost sums and products are ever regrouped. The argument of a function keeps its order of
operations, so that `sqrt(1 - i/n)` meets an exact zero at i = n.
"""

import functools
import itertools
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from mcengine.statistics.formulas.functions import functions_where
from mcengine.statistics.formulas.tree import (
    MINUS_ONE,
    ONE,
    ORDER_STATISTICS,
    TIMES,
    VARIABLES,
    ZERO,
    Node,
    as_expm1,
    combined,
    make,
    number,
    rebuilt,
)

_MAX_TERMS = 64
_CAN_BE_UNDEFINED = (*functions_where(lambda function: not function.defined_everywhere), *ORDER_STATISTICS)
_EVEN = functions_where(lambda function: function.even)
_SYMMETRIC = functions_where(lambda function: function.symmetric)


class Term(NamedTuple):
    """A product: a coefficient that is constant within a sample, times factors that vary with an index."""

    coefficient: Node
    factors: tuple[Node, ...] = ()

    @property
    def varying(self) -> Node:
        """The product of the factors, without the coefficient."""
        return combined("*", self.factors)

    def times(self, other: "Term") -> "Term":
        return Term(make("*", self.coefficient, other.coefficient), self.factors + other.factors)


def factors_of(node: Node) -> Term:
    """The node as a single term, with its outermost products and constant divisors taken apart."""
    if not node.indices:
        return Term(node)
    if node.op == "*":
        return factors_of(node.args[0]).times(factors_of(node.args[1]))
    if node.op == "/" and not node.args[1].indices:
        numerator = factors_of(node.args[0])
        return Term(make("/", numerator.coefficient, node.args[1]), numerator.factors)
    return Term(ONE, (node,))


def summands(node: Node, keep_intact: Callable[[Node], bool] = lambda _: False) -> list[Term]:
    """The terms of the outermost sum. A subtree for which `keep_intact` is true is not split."""

    def is_sum(each: Node) -> bool:
        return bool(each.indices) and each.op in ("+", "-") and not keep_intact(each)

    if is_sum(node):
        return _added(node.op, *(summands(each, keep_intact) for each in node.args))
    term = factors_of(node)
    if len(term.factors) == 1 and is_sum(term.factors[0]):
        return [Term(term.coefficient).times(each) for each in summands(term.factors[0], keep_intact)]
    return [term]


def _added(sign: str, left: list[Term], right: list[Term]) -> list[Term]:
    """The terms of left + right or left - right, according to `sign`."""
    return left + [Term(MINUS_ONE if sign == "-" else ONE).times(each) for each in right]


def expanded(node: Node, keep_intact: Callable[[Node], bool]) -> list[Term]:
    """The node as a sum of terms, with products multiplied out.

    A product is expanded only if one of its sides is a single term. Exponentials and small powers of a linear
    form in several indices are expanded too, since that separates the indices. A subtree for which
    `keep_intact` is true is not split.
    """
    unexpanded, op = [Term(ONE, (node,))], node.op
    if not node.indices or keep_intact(node):
        return unexpanded if node.indices else [Term(node)]
    if op in ("+", "-"):
        return _added(op, *(expanded(each, keep_intact) for each in node.args))
    if op == "*":
        left, right = (expanded(each, keep_intact) for each in node.args)
        return [a.times(b) for a in left for b in right] if min(len(left), len(right)) == 1 else unexpanded
    if op == "/" and (not node.args[1].indices or keep_intact(node.args[1])):
        reciprocal = factors_of(make("/", ONE, node.args[1]))
        return [each.times(reciprocal) for each in expanded(node.args[0], keep_intact)]
    form = linear(node.args[0]) if op in ("exp", "^") and len(node.indices) > 1 else None
    # exp(a + b) is split only if no slope is positive. Otherwise one factor could overflow where the product
    # does not.
    if form and op == "exp" and max(form.values()) <= 0.0:
        parts = (make("exp", make("*", number(slope), leaf)) for leaf, slope in form.items())
        return [functools.reduce(Term.times, map(factors_of, parts))]
    if form and op == "^" and node.args[1].constant in (2, 3, 4):
        return _centred_power(form, int(node.args[1].value)) or unexpanded
    return unexpanded


def _centred_power(form: dict[Node, float], exponent: int) -> list[Term]:
    """The multinomial expansion of a power of a linear form, in powers of Y - 1; empty for raw times.

    Powers of Y - 1 cancel least near the mean. Among very short times they can still cancel.
    """
    if any(leaf.op == "X" for leaf in form):
        return []
    parts = [Term(number(slope), (make("-", leaf, ONE),)) for leaf, slope in form.items() if leaf != ONE]
    if value_at_one := sum(form.values()):
        parts.append(Term(number(value_at_one)))
    counts = Counter(tuple(sorted(pick)) for pick in itertools.product(range(len(parts)), repeat=exponent))
    return [
        functools.reduce(Term.times, (parts[place] for place in pick), Term(number(count)))
        for pick, count in counts.items()
    ]


def separated(node: Node) -> list[Term] | None:
    """The node as a sum of terms in which every factor has one index, or None if no short sum is found."""
    terms = expanded(node, lambda each: len(each.indices) == 1)
    is_separable = all(len(factor.indices) == 1 for term in terms for factor in term.factors)
    return terms if is_separable and len(terms) <= _MAX_TERMS else None


def linear(node: Node) -> dict[Node, float] | None:
    """The coefficient of each time, with the constant under the key ONE; None if the node is not linear."""
    form: dict[Node, float] = {}
    for term in summands(node):
        leaf, slope = term.varying, term.coefficient.constant
        if slope is None or not abs(slope) < 1e300 or not (leaf == ONE or leaf.op in TIMES):
            return None
        form[leaf] = form.get(leaf, 0.0) + slope
    return {leaf: slope for leaf, slope in form.items() if slope}


def balanced_comparison(op: str, left: Node, right: Node) -> Node:
    """The comparison `left op right`, with each subtracted term moved to the other side.

    The tolerance for ties is relative, so it must see the sizes of the terms and not just their difference.
    """
    # If both sides contain times, both may be tiny, and moving a 1 across would round them away.
    sides = _moved_across(left, right, is_exact_difference)
    if not all(side.free & {*TIMES} for side in sides):
        sides = _moved_across(left, right, lambda _: False)
    return make(op, *sides)


def is_exact_difference(node: Node) -> bool:
    """Whether the node is ±(1 - exp(z)) or 1 minus a comparison, which are computed without cancellation."""
    return bool(as_expm1(node)) or (node.op == "-" and node.args[0] == ONE and node.args[1].op in (">", "=="))


def _moved_across(left: Node, right: Node, keep_intact: Callable[[Node], bool]) -> list[Node]:
    """The two sides of a comparison, after moving each term with a negative coefficient to the other."""
    sides: tuple[list[Node], list[Node]] = ([], [])
    for side, node in enumerate((left, right)):
        for term in summands(node, keep_intact):
            if term.coefficient.free & {*VARIABLES} and _is_negated(term.coefficient):
                sides[1 - side].append(make("*", term.coefficient.args[1], term.varying))
                continue
            moves = (term.coefficient.constant or 0.0) < 0.0
            size = make("*", MINUS_ONE, term.coefficient) if moves else term.coefficient
            sides[1 - side if moves else side].append(make("*", size, term.varying))
    return [combined("+", each) for each in sides]


def _is_negated(node: Node) -> bool:
    return node.op == "*" and node.args[0] == MINUS_ONE


def is_defined_everywhere(node: Node) -> bool:
    """Whether the node has a value for all times, apart from overflow."""
    return not any(map(_can_be_undefined, node.walk()))


def _can_be_undefined(node: Node) -> bool:
    """Whether the node's own operation can fail on finite arguments."""
    if node.op == "/":
        return not node.args[1].constant
    if node.op == "^":
        return node.args[1].constant not in range(65)
    return node.op in _CAN_BE_UNDEFINED


def simplified_by_order(node: Node) -> Node:
    """The node simplified by assuming that Y1 ≤ Y2 ≤ Y3, which resolves many `abs`, `min` and `max`."""

    def simplified(each: Node) -> Node:
        if each.op == "abs" and (sign := sign_by_order(each.args[0])):
            # Subtracting from 0 avoids the -0 that multiplying by -1 would give.
            return each.args[0] if sign > 0 else make("-", ZERO, each.args[0])
        if each.op in ("min", "max") and (sign := sign_by_order(make("-", *each.args))):
            larger, smaller = each.args if sign > 0 else each.args[::-1]
            return larger if each.op == "max" else smaller
        if each.op == ">" and sign_by_order(make("-", *each.args)) < 0:
            return ZERO
        return ZERO if each.op == "*" and ZERO in each.args and is_defined_everywhere(each) else each

    return rebuilt(node, simplified)


def sign_by_order(node: Node) -> int:
    """A linear node's sign when Y1 ≤ Y2 ≤ Y3: -1 if never positive, 1 if never negative, otherwise 0."""
    form = linear(node) if node.indices else None
    if form is None or {leaf.op for leaf in form} >= {*TIMES}:
        return 0
    # These are the coefficients of the gaps between successive times, and gaps are never negative.
    slopes = [
        sum(slope for leaf, slope in form.items() if leaf.indices and leaf.value >= k) for k in (1, 2, 3)
    ]
    slopes.append(form.get(ONE, 0.0))
    if max(slopes) <= 0.0:
        return -1
    return 1 if min(slopes) >= 0.0 else 0


def gathered(terms: list[Term]) -> list[Term]:
    """Collect like terms, such as the two halves of a symmetric kernel, and drop those that cancel."""
    groups: dict[str, list[Term]] = {}
    for term in terms:
        groups.setdefault(_canonical_form(term.varying), []).append(term)
    joined = (
        Term(combined("+", (each.coefficient for each in group)), group[0].factors)
        for group in groups.values()
    )
    return [term for term in joined if term.coefficient != ZERO or not is_defined_everywhere(term.varying)]


def _canonical_form(node: Node, *, up_to_sign: bool = False) -> str:
    """Text that is equal for nodes that differ only in the order of terms, factors or symmetric arguments.

    With `up_to_sign`, a sum and its negative also give the same text.
    """
    if not node.indices or not node.args:
        return node.key
    if node.op in ("+", "-", "*"):
        terms = [(term.coefficient, sorted(map(_canonical_form, term.factors))) for term in summands(node)]
        spellings = (
            sorted(f"{make('*', sign, size)}*{'*'.join(factors)}" for size, factors in terms)
            for sign in ((ONE, MINUS_ONE) if up_to_sign else (ONE,))
        )
        return f"({'+'.join(min(spellings))})"
    even = node.op in _EVEN or (node.op == "^" and node.args[1].constant in range(2, 65, 2))
    parts = [_canonical_form(each, up_to_sign=even) for each in node.args]
    return f"{node.op}({','.join(sorted(parts) if node.op in _SYMMETRIC else parts)})"
