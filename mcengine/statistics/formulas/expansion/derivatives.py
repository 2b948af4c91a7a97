"""Symbolic differentiation of a tree with respect to one of its subtrees."""

from collections.abc import Callable

from mcengine.statistics.formulas.expansion.brackets import FROZEN
from mcengine.statistics.formulas.functions import FUNCTIONS
from mcengine.statistics.formulas.integrals import UnresolvedError
from mcengine.statistics.formulas.tree import MINUS_ONE, ONE, ZERO, Node, make, number

_HALF = number(0.5)
# For each function, its partial derivatives in each argument, given the arguments.
_PARTIALS: dict[str, Callable[..., list[Node]]] = {
    "+": lambda a, b: [ONE, ONE],
    "-": lambda a, b: [ONE, MINUS_ONE],
    "*": lambda a, b: [b, a],
    "/": lambda a, b: [make("/", ONE, b), make("/", make("/", make("*", MINUS_ONE, a), b), b)],
    "^": lambda a, b: [
        make("*", b, make("^", a, make("-", b, ONE))),
        make("*", make("^", a, b), make("log", a)),
    ],
    "exp": lambda a: [make("exp", a)],
    "log": lambda a: [make("/", ONE, a)],
    "sqrt": lambda a: [make("/", _HALF, make("sqrt", a))],
    "abs": lambda a: [make("-", make(">", a, ZERO), make(">", ZERO, a))],
    "max": lambda a, b: [make(">", a, b), make("-", ONE, make(">", a, b))],
    "min": lambda a, b: [make(">", b, a), make("-", ONE, make(">", b, a))],
    "sin": lambda a: [make("cos", a)],
    "cos": lambda a: [make("*", MINUS_ONE, make("sin", a))],
    "asin": lambda a: [make("/", ONE, make("sqrt", make("-", ONE, make("*", a, a))))],
}


def derivative(node: Node, target: Node) -> Node:
    """The derivative of `node` in `target`, away from any jump. Other averages are held fixed."""
    found: dict[Node, Node] = {}
    for each in node.walk(into_averages=False):
        if each == target:
            found[each] = ONE
        elif each.binds or each.op == FROZEN:
            found[each] = ZERO
        else:
            found[each] = _by_chain_rule(each, [found[argument] for argument in each.args])
    return found[node]


def _by_chain_rule(node: Node, slopes: list[Node]) -> Node:
    """The derivative of a node, given those of its arguments."""
    if all(slope == ZERO for slope in slopes) or node.op in (">", "=="):
        return ZERO
    if node.op == "guard":
        return make("guard", node.args[0], slopes[1])
    if node.op not in _PARTIALS or FUNCTIONS[node.op].jumps:
        raise UnresolvedError
    total = ZERO
    for partial, slope in zip(_PARTIALS[node.op](*node.args), slopes, strict=True):
        if slope != ZERO:
            total = make("+", total, make("*", partial, slope))
    return total
