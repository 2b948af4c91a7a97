"""Taking a formula apart into sums and products.

Only the outermost sums and products are ever regrouped. What stands inside a function keeps its order of
operations, so that `sqrt(1 - i/n)` meets an exact zero.
"""

import functools
import itertools
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from mcengine.statistics.formulas.tree import (
    MINUS_ONE,
    ONE,
    TIMES,
    ZERO,
    Node,
    as_expm1,
    combined,
    make,
    number,
    rebuilt,
)

_MOST_TERMS = 64


class Term(NamedTuple):
    """A coefficient that has one value a sample, times factors that vary with an index."""

    coefficient: Node
    factors: tuple[Node, ...] = ()

    @property
    def varying(self) -> Node:
        return combined("*", self.factors)

    def times(self, other: "Term") -> "Term":
        return Term(make("*", self.coefficient, other.coefficient), self.factors + other.factors)


def factors_of(node: Node) -> Term:
    if not node.indices:
        return Term(node)
    if node.op == "*":
        return factors_of(node.args[0]).times(factors_of(node.args[1]))
    if node.op == "/" and not node.args[1].indices:
        above = factors_of(node.args[0])
        return Term(make("/", above.coefficient, node.args[1]), above.factors)
    return Term(ONE, (node,))


def summands(node: Node, stays_whole: Callable[[Node], bool] = lambda _: False) -> list[Term]:
    """The terms of the outermost sum."""

    def is_sum(each: Node) -> bool:
        return bool(each.indices) and each.op in ("+", "-") and not stays_whole(each)

    if is_sum(node):
        return _joined(node.op, *(summands(each, stays_whole) for each in node.args))
    term = factors_of(node)
    if len(term.factors) == 1 and is_sum(term.factors[0]):
        return [Term(term.coefficient).times(each) for each in summands(term.factors[0], stays_whole)]
    return [term]


def _joined(sign: str, left: list[Term], right: list[Term]) -> list[Term]:
    return left + [Term(MINUS_ONE if sign == "-" else ONE).times(each) for each in right]


def expanded(node: Node, stays_whole: Callable[[Node], bool]) -> list[Term]:
    """As `summands`, with products multiplied out where that separates the indices or finds a tuned sum."""
    whole, op = [Term(ONE, (node,))], node.op
    if not node.indices or stays_whole(node):
        return whole if node.indices else [Term(node)]
    if op in ("+", "-"):
        return _joined(op, *(expanded(each, stays_whole) for each in node.args))
    if op == "*":
        left, right = (expanded(each, stays_whole) for each in node.args)
        return [a.times(b) for a in left for b in right] if min(len(left), len(right)) == 1 else whole
    if op == "/" and (not node.args[1].indices or stays_whole(node.args[1])):
        below = factors_of(make("/", ONE, node.args[1]))
        return [each.times(below) for each in expanded(node.args[0], stays_whole)]
    form = linear(node.args[0]) if op in ("exp", "^") and len(node.indices) > 1 else None
    # With a rising exponent, one factor could overflow where the product does not.
    if form and op == "exp" and max(form.values()) <= 0.0:
        parts = (make("exp", make("*", number(slope), leaf)) for leaf, slope in form.items())
        return [functools.reduce(Term.times, map(factors_of, parts))]
    if form and op == "^" and node.args[1].constant in (2, 3, 4):
        return _centred_power(form, int(node.args[1].value)) or whole
    return whole


def _centred_power(form: dict[Node, float], exponent: int) -> list[Term]:
    """In powers of Y - 1, which cancel least near the mean. Among very short times they can still cancel."""
    if any(leaf.op == "X" for leaf in form):
        return []
    parts = [Term(number(slope), (make("-", leaf, ONE),)) for leaf, slope in form.items() if leaf != ONE]
    parts += [Term(number(middle))] if (middle := sum(form.values())) else []
    counts = Counter(tuple(sorted(pick)) for pick in itertools.product(range(len(parts)), repeat=exponent))
    return [
        functools.reduce(Term.times, (parts[place] for place in pick), Term(number(count)))
        for pick, count in counts.items()
    ]


def separated(node: Node) -> list[Term] | None:
    """Terms whose every factor has one index, if there are such."""
    terms = expanded(node, lambda each: len(each.indices) == 1)
    apart = all(len(factor.indices) == 1 for term in terms for factor in term.factors)
    return terms if apart and len(terms) <= _MOST_TERMS else None


def linear(node: Node) -> dict[Node, float] | None:
    """The coefficient of each time, and under ONE the constant, if the node is no more than that."""
    form: dict[Node, float] = {}
    for term in summands(node):
        leaf, slope = term.varying, term.coefficient.constant
        if slope is None or not abs(slope) < 1e300 or not (leaf == ONE or leaf.op in TIMES):
            return None
        form[leaf] = form.get(leaf, 0.0) + slope
    return {leaf: slope for leaf, slope in form.items() if slope}


def compared(op: str, left: Node, right: Node) -> Node:
    """With what is subtracted moved to the other side, so that the tolerance for ties sees its size."""
    # If both sides hold times, both may be tiny, and would be lost beside a 1 that was moved across.
    sides = _moved_across(left, right, _is_exact_difference)
    if not all(side.free & {*TIMES} for side in sides):
        sides = _moved_across(left, right, lambda _: False)
    return make(op, *sides)


def _is_exact_difference(node: Node) -> bool:
    """Whether it is 1 - exp(z) or its negative, or the negation of a comparison."""
    return bool(as_expm1(node)) or (node.op == "-" and node.args[0] == ONE and node.args[1].op in (">", "=="))


def _moved_across(left: Node, right: Node, stays_whole: Callable[[Node], bool]) -> list[Node]:
    sides: tuple[list[Node], list[Node]] = ([], [])
    for side, node in enumerate((left, right)):
        for term in summands(node, stays_whole):
            moves = (term.coefficient.constant or 0.0) < 0.0
            size = make("*", MINUS_ONE, term.coefficient) if moves else term.coefficient
            sides[side ^ moves].append(make("*", size, term.varying))
    return [combined("+", each) for each in sides]


def is_total(node: Node) -> bool:
    """Whether it has a value for any times, short of an overflow."""
    return not any(
        (each.op == "/" and not each.args[1].constant)
        or (each.op == "^" and each.args[1].constant not in range(65))
        or each.op in ("log", "sqrt", "gamma", "factorial")
        for each in node.walk()
    )


def in_order(node: Node) -> Node:
    """Simplified by knowing that the times rise with the index."""

    def simplified(each: Node) -> Node:
        if each.op == "abs" and (sign := _sign(each.args[0])):
            return (
                each.args[0] if sign > 0 else make("-", ZERO, each.args[0])
            )  # Not times -1, which gives -0.
        if each.op in ("min", "max") and (sign := _sign(make("-", *each.args))):
            return each.args[(sign > 0) != (each.op == "max")]
        if each.op == ">" and _sign(make("-", *each.args)) < 0:
            return ZERO
        return ZERO if each.op == "*" and ZERO in each.args and is_total(each) else each

    return rebuilt(node, simplified)


def _sign(node: Node) -> int:
    """-1 if it is never positive, else 1 if it is never negative, else 0."""
    form = linear(node) if node.indices else None
    if form is None or {leaf.op for leaf in form} >= {*TIMES}:
        return 0
    # Written in the gaps between the times, which are never negative.
    slopes = [
        sum(slope for leaf, slope in form.items() if leaf.indices and leaf.value >= k) for k in (1, 2, 3)
    ]
    slopes.append(form.get(ONE, 0.0))
    return -1 if max(slopes) <= 0.0 else int(min(slopes) >= 0.0)


def gathered(terms: list[Term]) -> list[Term]:
    """Terms that differ only in the order of writing become one, as the halves of a symmetric kernel do."""
    groups: dict[str, list[Term]] = {}
    for term in terms:
        groups.setdefault(_shape(term.varying), []).append(term)
    joined = (
        Term(combined("+", (each.coefficient for each in group)), group[0].factors)
        for group in groups.values()
    )
    return [term for term in joined if term.coefficient != ZERO or not is_total(term.varying)]


def _shape(node: Node, *, up_to_sign: bool = False) -> str:
    if not node.indices or not node.args:
        return node.key
    if node.op in ("+", "-", "*"):
        terms = [(term.coefficient, sorted(map(_shape, term.factors))) for term in summands(node)]
        spellings = (
            sorted(f"{make('*', sign, size)}*{'*'.join(factors)}" for size, factors in terms)
            for sign in (ONE, MINUS_ONE)[: 1 + up_to_sign]
        )
        return f"({'+'.join(min(spellings))})"
    even = node.op == "abs" or (node.op == "^" and node.args[1].constant in range(2, 65, 2))
    parts = [_shape(each, up_to_sign=even) for each in node.args]
    return f"{node.op}({','.join(sorted(parts) if node.op in ('min', 'max', '==') else parts)})"
