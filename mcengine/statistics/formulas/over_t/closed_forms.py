"""The integral or the supremum over one piece, where its two ends give it exactly.

In the results, `left(g)` and `right(g)` are the values of a function of t at the ends of the piece.
"""

import functools
import math
from typing import NamedTuple

from mcengine.statistics.formulas.functions import FUNCTIONS
from mcengine.statistics.formulas.over_t.analysis import Analysis
from mcengine.statistics.formulas.over_t.terms import combination, has, sign_of, times
from mcengine.statistics.formulas.tree import ONE, ZERO, Node, combined, make, number, replaced

LEFT, RIGHT = "left", "right"
# The largest accepted ratio of the terms of an integral to its value. About nine digits then remain.
MAX_CANCELLATION = 2.0**21
_MAX_TERMS, _HIGHEST_POWER = 32, 8

# An exponential polynomial: the coefficient of t^k exp(-at), under the key (k, a).
Polynomial = dict[tuple[int, float], Node]


class Integral(NamedTuple):
    """The integral over a finite piece, and over the last piece. The second is NaN if it may diverge.

    `magnitude` bounds the terms of the antiderivative on a piece, which may cancel. In it, t stands for the
    largest knot.
    """

    finite: Node
    last: Node
    magnitude: Node


@functools.lru_cache(maxsize=1024)
def integral_of(analysis: Analysis) -> Integral | None:
    """The integral if the body is an exponential polynomial in t on each piece, and otherwise None."""
    t = analysis.variable
    if not (terms := _polynomial(analysis.body, t)):
        return None
    slowest = min((rate for _, rate in terms if rate > 0.0), default=1.0)
    finite, last, sizes = [], [], []
    for (power, rate), coefficient in terms.items():
        primitive = _antiderivative(power, rate, slowest, t)
        finite.append(make("*", coefficient, make("-", Node(RIGHT, primitive), Node(LEFT, primitive))))
        if rate > 0.0:
            last.append(make("*", coefficient, make("-", ZERO, Node(LEFT, primitive))))
            size = make("abs", replaced(primitive, {t: ZERO}))
        else:
            last.append(make("guard", coefficient, number(math.nan)))
            size = make("+", make("abs", primitive), make("abs", replaced(primitive, {t: ZERO})))
        sizes.append(make("*", make("abs", coefficient), size))
    return Integral(combined("+", finite), combined("+", last), combined("+", sizes))


def _antiderivative(power: int, rate: float, slowest: float, t: Node) -> Node:
    """An antiderivative of t^power exp(-rate t), which vanishes at infinity if the rate is positive."""
    if rate == 0.0:
        return make("/", make("^", t, number(power + 1)), number(power + 1))
    # A power of one exponential is cheaper than another exponential.
    multiple = rate / slowest if rate / slowest in (2, 3, 4) else 1
    decay = make("^", make("exp", make("*", number(-rate / multiple), t)), number(multiple))
    series = ZERO
    for j in range(power, -1, -1):
        coefficient = make(
            "*", number(-math.perm(power, power - j)), make("^", number(rate), number(j - power - 1))
        )
        series = coefficient if series == ZERO else make("+", make("*", series, t), coefficient)
    return make("*", series, decay)


def _polynomial(node: Node, t: Node) -> Polynomial | None:
    op, args = node.op, node.args
    if not has(node, t):
        return {(0, 0.0): node}
    if node == t:
        return {(1, 0.0): ONE}
    if op not in ("+", "-", "*", "/", "guard", "exp", "^") or (op == "guard" and has(args[0], t)):
        return None
    left, right = _polynomial(args[0], t), _polynomial(args[-1], t)
    if left is None or right is None:
        return None
    if op in ("+", "-"):
        return left | {key: make(op, left.get(key, ZERO), size) for key, size in right.items()}
    if op == "exp":
        slope = left.get((1, 0.0), ZERO).constant
        is_linear = slope is not None and left.keys() <= {(0, 0.0), (1, 0.0)}
        return {(0, 0.0 - (slope or 0.0)): make("exp", left.get((0, 0.0), ZERO))} if is_linear else None
    if op == "^":
        if args[1].constant not in range(2, _HIGHEST_POWER + 1):
            return None
        lower_power = _polynomial(make("^", args[0], number(args[1].value - 1)), t)
        return lower_power and _product("*", lower_power, left)
    if op == "/" and [power for power, _ in right] != [0]:
        return None
    return _product(op, left, right)


def _product(op: str, left: Polynomial, right: Polynomial) -> Polynomial | None:
    """The product of two exponential polynomials, or their quotient if the second is one exponential."""
    result: Polynomial = {}
    for (j, a), first in left.items():
        for (k, b), second in right.items():
            key = (j + k, a - b if op == "/" else a + b)
            result[key] = make("+", result.get(key, ZERO), times(op, first, second))
    return result if len(result) <= _MAX_TERMS else None


@functools.lru_cache(maxsize=1024)
def supremum_of(analysis: Analysis) -> Node | None:
    """The larger of the body's limits at the two ends of a piece, if nothing between them can be larger."""
    if analysis.direct or not _is_quasiconvex(analysis.body, analysis.variable):
        return None

    def at_end(end: str, node: Node) -> Node:
        if not has(node, analysis.variable):
            return node
        if not analysis.varies_by_piece(node):
            return Node(end, node)
        return Node(node.op, *(at_end(end, each) for each in node.args))

    left, right = at_end(LEFT, analysis.body), at_end(RIGHT, analysis.body)
    return left if left == right else Node("max", left, right)


def _is_monotone(node: Node, t: Node) -> bool:
    """Whether the node is shown to be monotone in t on a piece, in either direction."""
    if node == t or not has(node, t):
        return True
    op, args = node.op, node.args
    varying = [each for each in args if has(each, t)]
    if len(varying) > 1:  # It may still be linear in one function of t, as a + bt - ct is.
        bases = [basis for basis in combination(node, t, lambda each: each.op == "^") if basis != ONE]
        return op in ("+", "-") and len(bases) == 1 and _is_monotone(bases[0], t)
    if op == "^" and has(args[0], t):
        keeps_order = args[1].constant in range(1, 65, 2) or bool(sign_of(args[0]))
    elif op == "abs" or (op == "/" and has(args[1], t)):
        keeps_order = bool(sign_of(varying[0]))
    else:
        keeps_order = op in ("-", "*", "/", "guard", "^") or FUNCTIONS[op].increasing
    return keeps_order and _is_monotone(varying[0], t)


def _is_quasiconvex(node: Node, t: Node) -> bool:
    """Whether the node is shown to be largest at one end of any piece."""
    if _is_monotone(node, t):
        return True
    op, args = node.op, node.args
    if op == "abs" or (op == "^" and args[1].constant in range(2, 65, 2)):
        return _is_monotone(args[0], t) or (sign_of(args[0]) > 0 and _is_quasiconvex(args[0], t))
    if op == "max":
        return all(_is_quasiconvex(each, t) for each in args)
    varying, fixed = ([each for each in args if has(each, t) == wanted] for wanted in (True, False))
    if len(varying) > 1 or (op in ("-", "/") and has(args[1], t)):
        return False
    keeps_order = (
        sign_of(fixed[0]) > 0 if op in ("*", "/", "guard") else op == "-" or FUNCTIONS[op].increasing
    )
    return keeps_order and _is_quasiconvex(varying[0], t)
