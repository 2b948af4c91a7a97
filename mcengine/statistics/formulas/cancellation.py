"""A running error bound for the sums that an average is rewritten as.

Multiplying out a difference saves a loop, but the new terms can be far larger than their sum. The rounding
error of a sum is proportional to the sum of the absolute values of its terms, which is called its magnitude
here.
"""

from mcengine.statistics.formulas import batch_sums
from mcengine.statistics.formulas.functions import functions_where
from mcengine.statistics.formulas.tree import ORDER_STATISTICS, SIZE, TIMES, VARIABLES, ZERO, Node, make

_NEVER_NEGATIVE = {
    *TIMES,
    *ORDER_STATISTICS,
    *VARIABLES,
    *batch_sums.OF_TIMES,
    "n",
    "i",
    "D",
    "T",
    "mass",
    "whole",
    *functions_where(lambda function: function.never_negative),
}
_KEEPING_SIGNS = {
    "before",
    "total",
    "average",
    *functions_where(lambda function: function.keeps_sign),
}


def magnitude_if_it_can_cancel(plan: Node) -> Node | None:
    """The magnitude of a rewritten average, or None if its terms cannot differ in sign."""
    size = magnitude(plan)
    return None if size in (plan, make("abs", plan)) else size


def magnitude(plan: Node) -> Node:
    """The plan of an average with each term replaced by its absolute value.

    The inside of a factor is left alone, since it is computed in the order that the user wrote.
    """
    op, args = plan.op, plan.args
    if op in ("+", "-") and not _counts_tuples(plan):
        return make("+", *map(magnitude, args))
    if op == "*":
        return make("*", *map(magnitude, args))
    if op == "/":
        return make("/", magnitude(args[0]), _absolute(args[1]))
    if op == "max" and args[1] == ZERO and "round" not in plan.ops:
        # Tuples with a repeated index are subtracted here. Counts are rounded to whole numbers, and lose
        # nothing.
        return magnitude(args[0])
    if op == "by rank" and args[0].op in ("D", "T"):  # Each spacing is multiplied out into two times.
        return Node("magnitude by rank", *args, binds=True)
    if op == "total" and "before" in plan.ops:
        return Node("total", magnitude(args[0]), binds=True)
    if op == "guard":
        return _of_running_sums(plan)
    return _absolute(plan)


def _of_running_sums(node: Node) -> Node:
    """The magnitude of a running sum of products."""
    if node.op in ("guard", "before"):
        return Node(node.op, *map(_of_running_sums, node.args))
    return _absolute(node)


def _absolute(node: Node) -> Node:
    return node if is_never_negative(node) else make("abs", node)


def is_never_negative(node: Node) -> bool:
    """Whether the node can be shown to be at least 0. False means only that this was not shown."""
    op, args = node.op, node.args
    if op == "number":
        return node.value >= 0.0
    if op == "^":
        return args[1].constant in range(-64, 65, 2) or is_never_negative(args[0])
    if op == "max":
        return any(map(is_never_negative, args))
    if op in _KEEPING_SIGNS:
        return all(map(is_never_negative, args[:1] if op == "average" else args))
    return op in _NEVER_NEGATIVE or _counts_tuples(node)


def _counts_tuples(node: Node) -> bool:
    """Whether the node is n - 1 or n - 2, as in the number of pairs or triples of distinct indices."""
    return node.op == "-" and node.args[0] == SIZE and node.args[1].constant in (1.0, 2.0)
