"""Finding the times at which an average's body jumps, bends or peaks, so that a quadrature is cut there.

Each search works on many functions at once: each row of a grid belongs to one setting of the other indices.
"""

from collections.abc import Callable

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.statistics.formulas.algebra import linear
from mcengine.statistics.formulas.functions import FUNCTIONS, functions_where
from mcengine.statistics.formulas.tree import TIMES, Node, make, number

# Takes row numbers and a time for each, and returns the value of each row's function at its time.
OnRows = Callable[[Integers, Floats], Floats]

_BISECTIONS, _GOLDEN_STEPS = 52, 48
_GOLDEN = (3 - 5**0.5) / 2
# The jumps of floor and ceil at which a range is cut. If others matter, the quadrature does not settle.
_WHOLE_NUMBERS = range(-10, 51)
_CAN_PEAK = functions_where(lambda function: function.can_peak)
_PIECEWISE_LINEAR = functions_where(lambda function: function.piecewise_linear)


def switches(body: Node) -> list[Node]:
    """The expressions that change sign where the body has a jump, a kink or a pole; inner ones first."""
    return _distinct_parts(body, _switches_in)


def features(body: Node) -> list[Node]:
    """The switches, and the expressions at whose zeros or extremes a smooth body can have a narrow peak."""
    return _distinct_parts(body, lambda node: [*_shaping_arguments(node), *_switches_in(node)])


def _distinct_parts(body: Node, parts_of: Callable[[Node], list[Node]]) -> list[Node]:
    """The distinct non-constant expressions that `parts_of` finds anywhere in the body."""
    parts = (part for node in body.walk(into_averages=False) if node.indices for part in parts_of(node))
    return [part for part in dict.fromkeys(parts) if part.indices]


def _switches_in(node: Node) -> list[Node]:
    """The expressions that change sign at the breakpoints of the node's own operation."""
    where = FUNCTIONS[node.op].breakpoint if node.op in FUNCTIONS else None
    if node.op in ("floor", "ceil"):
        return [make("-", node.args[0], number(step)) for step in _WHOLE_NUMBERS]
    if where == "equal arguments":
        return [make("-", *node.args)]
    return [node.args[-1]] if where == "zero" else []


def _shaping_arguments(node: Node) -> list[Node]:
    """The node's arguments at whose zeros or turning points it could have a narrow peak."""
    if node.op in _CAN_PEAK:
        arguments = list(node.args)
    elif node.op in ("*", "/"):
        arguments = [each for each in node.args if each.op in ("+", "-")]
    else:
        return []
    return [each for each in arguments if not _is_linear_with_one_sign(each)]


def _is_linear_with_one_sign(node: Node) -> bool:
    form = linear(node)
    return form is not None and len({slope > 0.0 for slope in form.values()}) < 2


def is_piecewise_linear(node: Node) -> bool:
    """Whether the node is linear in the times between its breakpoints, and so has no other turning point."""
    if not node.indices or node.op in TIMES:
        return True
    if node.op in ("*", "/"):
        keeps_lines = not node.args[1].indices or (node.op == "*" and not node.args[0].indices)
    else:
        keeps_lines = node.op in _PIECEWISE_LINEAR
    return keeps_lines and all(map(is_piecewise_linear, node.args))


def zeros(function: OnRows, grid: Floats, values: Floats) -> Floats:
    """Where the functions change sign between neighbours in `grid`, by bisection. Rows are padded with 0."""
    signs = values > 0.0
    rows, cells = np.nonzero(signs[:, 1:] != signs[:, :-1])
    low, high, starts_positive = grid[rows, cells], grid[rows, cells + 1], signs[rows, cells]
    for _ in range(_BISECTIONS if len(rows) else 0):
        middle = (low + high) / 2
        before = (function(rows, middle) > 0.0) == starts_positive
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    return _by_row(rows, high, len(grid))


def turning_points(function: OnRows, grid: Floats, values: Floats) -> Floats:
    """The local maxima and minima that `grid` brackets, by golden-section search. Rows are padded with 0.

    Two zeros too close together for the grid to separate lie on either side of such a point.
    """
    changes = np.diff(values)
    directions = np.where(abs(changes) > 1e-10 * abs(values[:, 1:]), np.sign(changes), 0.0)
    # For each cell, the latest one up to it in which the function moves by more than rounding noise.
    latest = np.maximum.accumulate(np.where(directions != 0.0, np.arange(changes.shape[1]), 0), axis=1)
    rows, cells = np.nonzero(np.take_along_axis(directions, latest, 1)[:, :-1] * directions[:, 1:] < 0.0)
    sign = directions[rows, cells + 1]  # Multiplying by this makes each turning point a minimum.
    low, best, high = grid[rows, latest[rows, cells]], grid[rows, cells + 1], grid[rows, cells + 2]
    least = sign * values[rows, cells + 1]
    for _ in range(_GOLDEN_STEPS if len(rows) else 0):
        goes_up = high - best > best - low
        trial = best + _GOLDEN * (np.where(goes_up, high, low) - best)
        found = sign * function(rows, trial)
        is_better = found < least - 1e-14 * abs(least)
        worse = np.where(is_better, best, trial)
        best, least = np.where(is_better, trial, best), np.where(is_better, found, least)
        low, high = np.where(worse < best, worse, low), np.where(worse > best, worse, high)
    return _by_row(rows, best, len(grid))


def _by_row(rows: Integers, points: Floats, count: int) -> Floats:
    """A table of `count` rows that lists the points of each row, padded with 0. `rows` must be sorted."""
    places = np.arange(len(rows)) - np.searchsorted(rows, rows)
    table = np.zeros((count, places.max(initial=-1) + 1))
    table[rows, places] = points
    return table
