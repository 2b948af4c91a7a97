"""Separating the variable t from the rest of an expression, and finding the sign of an expression."""

from collections.abc import Callable

from mcengine.statistics.formulas.algebra import sign_by_order
from mcengine.statistics.formulas.cancellation import is_never_negative
from mcengine.statistics.formulas.tree import (
    AVERAGES,
    ONE,
    OVER_VARIABLE,
    VARIABLES,
    ZERO,
    Node,
    as_expm1,
    make,
    replaced,
)

# A sum of products. Each key is a function of t, or ONE, and its value is a coefficient that is free of t.
Combination = dict[Node, Node]


def has(node: Node, variable: Node) -> bool:
    return variable.op in node.ops


def standing_alone(bracket: Node) -> Node:
    """The bracket with the variable of any bracket around it set to 1, so that it can be tried by itself."""
    outer = Node(VARIABLES[0])
    return bracket if bracket.args[1] == outer else replaced(bracket, {outer: ONE})


def times(op: str, a: Node, b: Node) -> Node:
    """The product or the guarded product of two nodes, without a factor of 1."""
    return a if b == ONE else make(op, a, b)


def combination(node: Node, variable: Node, keep_intact: Callable[[Node], bool]) -> Combination:
    """The node as a sum of functions of t times coefficients. Products and squares are multiplied out.

    A subtree for which `keep_intact` is true is not split.
    """
    if not has(node, variable):
        return {ONE: node}
    op, args = node.op, node.args
    if op == "^" and args[1].constant == 2:
        op, args = "*", (args[0], args[0])
    if op not in ("+", "-", "*", "/", "guard") or keep_intact(node):
        return {node: ONE}
    left, right = (combination(each, variable, keep_intact) for each in args)
    if op in ("+", "-"):
        return left | {basis: make(op, left.get(basis, ZERO), size) for basis, size in right.items()}
    if op == "/":
        [(basis, size)] = right.items() if len(right) == 1 else [(args[1], ONE)]
        return {make("/", each, basis): make("/", coefficient, size) for each, coefficient in left.items()}
    if len(left) * len(right) > 16:
        return {node: ONE}
    product: Combination = {}
    for a, size_a in left.items():
        for b, size_b in right.items():
            basis = times(op, a, b)
            product[basis] = make("+", product.get(basis, ZERO), times(op, size_a, size_b))
    return product


def sign_of(node: Node) -> int:
    """1 if the node is shown never to be negative, -1 if never positive, and 0 if neither is shown.

    Its indices are taken to be in increasing order.
    """
    op, args = node.op, node.args
    if node.constant is not None:
        return 1 if node.value >= 0.0 else -1
    if op in ("*", "/", "guard"):
        return sign_of(args[0]) * sign_of(args[1])
    if op in (*AVERAGES, *OVER_VARIABLE):
        return int(is_never_negative(args[0]))  # Inside an average, the indices are in any order.
    if near_zero := as_expm1(node):
        return int(near_zero[0]) * sign_of(near_zero[1])
    if op in ("+", "-"):
        first, second = sign_of(args[0]), sign_of(args[1]) * (1 if op == "+" else -1)
        if first == second != 0 or args[0] == ZERO:
            return second
    if op == "^" and sign_of(args[0]) > 0:
        return 1
    return 1 if is_never_negative(node) else sign_by_order(node)
