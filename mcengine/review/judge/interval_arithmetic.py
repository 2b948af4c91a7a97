"""Bounds on a formula over all samples of one size, by interval arithmetic (Moore, 1966)."""

import math

import numpy as np

from mcengine.statistics.formulas.functions import FUNCTIONS
from mcengine.statistics.formulas.tree import AVERAGES, ORDER_STATISTICS, Node

Interval = tuple[float, float]
_WHOLE_LINE, _POSITIVE = (-math.inf, math.inf), (0.0, math.inf)
# The ranges of the functions that are bounded whatever their arguments.
_RANGES = {">": (0, 1), "==": (0, 1), "sin": (-1, 1), "cos": (-1, 1), "asin": (-math.pi / 2, math.pi / 2)}


def is_bounded(tree: Node, n: int) -> bool:
    """Return True if the formula is provably bounded at this n. False does not mean that it is unbounded."""
    with np.errstate(all="ignore"):
        return bool(np.isfinite(_interval(tree, _leaves(n))).all())


def _leaves(n: int) -> dict[str, Interval]:
    """Return the range of each variable on samples of size n."""
    return {"n": (n, n), "i": (1, n), "T": (0, 1), "Y": (0, n), "D": (0, n), "X": _POSITIVE}


def _interval(node: Node, leaves: dict[str, Interval]) -> Interval:
    """Return an interval that contains the value of the node, given those of the variables in force."""
    if node.op == "number":
        return node.value, node.value
    if not node.args or node.op in ORDER_STATISTICS:
        low, high = leaves.get(node.op.removeprefix("ordered "), _WHOLE_LINE)
        return float(low), float(high)
    if node.op in ("Avg", "Sup"):
        body, variable = node.args
        return _interval(body, leaves | {variable.op: leaves["Y"] if node.op == "Avg" else _POSITIVE})
    parts = [_interval(each, leaves) for each in node.args]
    low, high = _apply(node.op, parts)
    return (float(low), float(high)) if low <= high else _WHOLE_LINE


def _apply(op: str, parts: list[Interval]) -> Interval:
    """Return an interval for the result of an operation, given intervals for its arguments."""
    first, last = parts[0], parts[-1]
    if op in AVERAGES:
        return first
    if op in _RANGES:
        return _RANGES[op]
    if (
        op in FUNCTIONS and FUNCTIONS[op].increasing and FUNCTIONS[op].defined_everywhere
    ):  # These never decrease in any argument.
        lows, highs = zip(*parts, strict=True)
        return FUNCTIONS[op](*lows), FUNCTIONS[op](*highs)
    if op in ("log", "sqrt"):
        return FUNCTIONS[op](max(first[0], 0.0)), FUNCTIONS[op](first[1])
    if op == "-":
        return first[0] - last[1], first[1] - last[0]
    if op == "abs":
        return _absolute(first)
    if op in ("*", "guard"):
        return _product(first, last)
    if op == "/":
        return _product(first, _reciprocal(last))
    if op == "^" and last[0] == last[1]:
        return _power(first, last[0])
    return _WHOLE_LINE


def _absolute(interval: Interval) -> Interval:
    low, high = interval
    return max(low, -high, 0.0), max(-low, high)


def _product(first: Interval, second: Interval) -> Interval:
    # Zero times an infinite end is taken to be zero.
    corners = [a * b if a and b else 0.0 for a in first for b in second]
    return min(corners), max(corners)


def _reciprocal(interval: Interval) -> Interval:
    low, high = interval
    if low < 0.0 < high or low == high == 0.0:
        return _WHOLE_LINE
    return (1 / high if high else -math.inf), (1 / low if low else math.inf)


def _power(base: Interval, exponent: float) -> Interval:
    if exponent < 0.0:
        return _reciprocal(_power(base, -exponent))
    if exponent % 2 == 0.0:
        base = _absolute(base)
    elif exponent % 1 != 0.0:
        base = max(base[0], 0.0), base[1]
    return np.power(base[0], exponent), np.power(base[1], exponent)
