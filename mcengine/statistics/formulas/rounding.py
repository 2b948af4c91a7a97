"""Evaluating a tree together with a running estimate of its rounding error."""

from collections.abc import Callable

import numpy as np

from mcengine.statistics.formulas.functions import FUNCTIONS, Numeric
from mcengine.statistics.formulas.tree import Node, as_expm1

# The relative error allowed for one operation: a few units in the last place.
ROUNDING = 2.0**-51


def with_error(node: Node, read_leaf: Callable[[Node], tuple[Numeric, Numeric]]) -> tuple[Numeric, Numeric]:
    """The value of the tree and its error, found by moving each argument in turn by its own error."""
    if node.op == "number":
        return np.float64(node.value), 0.0
    if node.op not in FUNCTIONS:
        return read_leaf(node)
    function: Callable[..., Numeric] = FUNCTIONS[node.op]
    sign, args = 1.0, node.args
    if near_zero := as_expm1(node):
        function, sign, args = np.expm1, near_zero[0], near_zero[1:]
    values, errors = zip(*(with_error(each, read_leaf) for each in args), strict=True)
    value = function(*values)
    if FUNCTIONS[node.op].jumps:
        return value, 0.0
    # A quotient of equal numbers, such as n/n, is exact.
    error = np.where(value == 1.0, 0.0, ROUNDING * abs(value)) if node.op == "/" else ROUNDING * abs(value)
    for place, moved_by in enumerate(errors):
        if np.ndim(moved_by) or moved_by:
            moved = [each + moved_by if other == place else each for other, each in enumerate(values)]
            error = error + abs(function(*moved) - value)
    return sign * value + 0.0, error
