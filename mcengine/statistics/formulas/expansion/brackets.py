"""A form of the tree in which all indices differ, so that an average can depend on the ones around it."""

import itertools
from typing import Literal, NamedTuple

from mcengine._util.memo import remembered
from mcengine.statistics.formulas.breakpoints import is_piecewise_linear, switches
from mcengine.statistics.formulas.integrals import UnresolvedError
from mcengine.statistics.formulas.tree import (
    AVERAGES,
    ONE,
    ORDER_STATISTICS,
    OVER_VARIABLE,
    RANK_VARIABLES,
    SIZE,
    TIMES,
    VARIABLES,
    Node,
    at_value,
    make,
    rebuilt,
)

MEAN, INTEGRAL, SUPREMUM = "null mean", "null integral", "null supremum"
# The absolute value of its argument, held fixed when the formula is differentiated.
FROZEN = "frozen size"
# A leaf for the variable of an enclosing bracket, until the averages between the two have been converted.
_PLACEHOLDERS = {"variable Y": "Y", "variable X": "X"}
_KINDS = {"Avg": MEAN, "Int": INTEGRAL, "Sup": SUPREMUM}
_SAMPLE_MEANS = [Node(average, Node(time, value=1)) for average in ("E", "U") for time in TIMES]


class Axis(NamedTuple):
    """An index to integrate over, and its measure.

    The measure is the exponential law, or dt. An integrand in dt is "near" if it compares t with the times,
    which makes it settle exponentially fast, and otherwise "far".
    """

    label: int
    measure: Literal["exponential", "near", "far"] = "exponential"


class Bracket(Node):
    """A mean, integral or supremum of `body` over its own `axes`. It varies with the body's other indices."""

    __slots__ = ("axes", "body")

    def __init__(self, op: str, body: Node, axes: tuple[Axis, ...]) -> None:
        super().__init__(op, body, binds=True)
        self.body, self.axes = body, axes
        self.indices = body.indices - {axis.label for axis in axes}


def brackets_in(node: Node) -> list[Bracket]:
    """The outermost brackets of a tree."""
    return [each for each in node.walk(into_averages=False) if isinstance(each, Bracket)]


def free_variables(node: Node) -> set[Node]:
    """The variables that a tree uses, and that no Avg, Int or Sup within it binds."""
    if node.op in VARIABLES:
        return {node}
    if not node.ops & {*VARIABLES}:
        return set()
    used = set().union(*map(free_variables, node.args))
    return used - {node.args[1]} if node.op in OVER_VARIABLE else used


def frozen(node: Node) -> Node:
    return Node(FROZEN, node)


class Converter:
    """Rewrites the averages of a formula as brackets.

    By default an average that uses no variable from outside it is left alone, since `NullLimit` handles it.
    With `completely`, all are converted, the sample mean is taken to be 1, and an average or maximum over the
    ranks becomes one over t, with i/n as the empirical distribution function.
    """

    def __init__(self, *, completely: bool = False) -> None:
        self._completely, self._labels = completely, itertools.count(1)

    @remembered
    def converted(self, node: Node) -> Node:
        if node.op in _PLACEHOLDERS:
            return Node(_PLACEHOLDERS[node.op], value=node.value)
        if node.op in ORDER_STATISTICS or node.op in RANK_VARIABLES:
            raise UnresolvedError
        if not node.binds:
            return make(node.op, *map(self.converted, node.args)) if node.args else node
        if not (self._completely or node.ops & _PLACEHOLDERS.keys()):
            return node
        return ONE if node in _SAMPLE_MEANS else self.bracket(node)

    def bracket(self, node: Node) -> Bracket:
        """An average, or a bracket over a variable, as a `Bracket`."""
        if node.op in OVER_VARIABLE:
            variable = self._variable("Y" if node.op == "Avg" else "X")
            return self._over(node.op, variable, at_value(node, variable))
        body = node.args[0]
        own = sorted({int(leaf.value) for leaf in body.walk(into_averages=False) if _is_own(leaf)})
        if self._completely and len(own) == 1 and (node.op == "Max" or body.free & {*RANK_VARIABLES}):
            variable = self._variable("Y")
            in_variable = rebuilt(body, lambda leaf: _at_rank_of(leaf, variable))
            return self._over("Sup" if node.op == "Max" else "Avg", variable, in_variable)
        if node.op not in AVERAGES or node.op == "Max":
            raise UnresolvedError
        labels = {index: next(self._labels) for index in own}
        body = rebuilt(body, lambda x: Node(x.op, value=labels[int(x.value)]) if _is_own(x) else x)
        return Bracket(MEAN, self.converted(body), tuple(map(Axis, labels.values())))

    def _variable(self, time: str) -> Node:
        return Node(f"variable {time}", value=next(self._labels))

    def _over(self, op: str, variable: Node, body: Node) -> Bracket:
        label, body = int(variable.value), self.converted(body)
        if op != "Int":
            return Bracket(_KINDS[op], body, (Axis(label),))
        inner = (
            switch for each in body.walk() if isinstance(each, Bracket) for switch in switches(each.body)
        )
        is_near = any(label in s.indices and len(s.indices) > 1 and is_piecewise_linear(s) for s in inner)
        return Bracket(INTEGRAL, body, (Axis(label, "near" if is_near else "far"),))


def _is_own(node: Node) -> bool:
    """Whether the node is a time or a rank of the innermost average around it."""
    return node.op in TIMES or node.op in RANK_VARIABLES


def _at_rank_of(leaf: Node, variable: Node) -> Node:
    """A time, its rank or its total time on test, as a function of that time's value. D is not one."""
    time = Node("Y", value=1)
    if leaf.op == "i":
        return make("*", SIZE, Node("E", Node(">", variable, time)))
    if leaf.op == "T":
        return Node("E", Node("min", time, variable))
    return variable if leaf.op in TIMES else leaf
