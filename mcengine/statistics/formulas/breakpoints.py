"""Finding the times at which a formula's kernel jumps, bends or peaks, so that a quadrature can be cut there.

Each search works on many functions at once: row r of a grid belongs to one setting of the other indices.
"""

from collections.abc import Callable

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.statistics.formulas.algebra import linear
from mcengine.statistics.formulas.tree import TIMES, Node, make

# The values of the functions of these rows, each at one time.
OnRows = Callable[[Integers, Floats], Floats]

_BISECTIONS, _GOLDEN_STEPS = 52, 48
_GOLDEN = (3 - 5**0.5) / 2


def switches(body: Node) -> list[Node]:
    """The expressions that change sign where the body has a jump, a kink or a pole; inner ones first."""
    return _distinct_parts(body, _switches_in)


def features(body: Node) -> list[Node]:
    """The switches, and the expressions at whose zeros or extremes a smooth body can have a narrow peak."""
    return _distinct_parts(body, lambda node: [*_shaping_arguments(node), *_switches_in(node)])


def _distinct_parts(body: Node, parts_of: Callable[[Node], list[Node]]) -> list[Node]:
    parts = (part for node in body.walk(into_averages=False) if node.indices for part in parts_of(node))
    return [part for part in dict.fromkeys(parts) if part.indices]


def _switches_in(node: Node) -> list[Node]:
    if node.op in (">", "==", "min", "max"):
        return [make("-", *node.args)]
    return [node.args[-1]] if node.op in ("abs", "/") else []


def _shaping_arguments(node: Node) -> list[Node]:
    if node.op in ("exp", "log", "sqrt", "^"):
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
    """Whether it is linear in the times between its own switches, and so has no other turning point."""
    if not node.indices or node.op in TIMES:
        return True
    if node.op in ("*", "/"):
        keeps_lines = not node.args[1].indices or (node.op == "*" and not node.args[0].indices)
    else:
        keeps_lines = node.op in ("+", "-", "min", "max", "abs")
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
    sign = directions[rows, cells + 1]  # Times this sign, each turning point is a minimum.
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
    places = np.arange(len(rows)) - np.searchsorted(rows, rows)
    table = np.zeros((count, places.max(initial=-1) + 1))
    table[rows, places] = points
    return table
