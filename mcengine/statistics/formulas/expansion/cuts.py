"""Where an iterated integral may jump or bend.

Each comparison, `abs`, `min` and `max` of linear terms switches on some hyperplanes. Integrating out an index
leaves a function that is smooth except where two hyperplanes meet, or one meets the boundary at 0. Those
places are found exactly, by Fourier-Motzkin elimination.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator

from mcengine.statistics.formulas.breakpoints import features
from mcengine.statistics.formulas.expansion.brackets import Bracket, brackets_in
from mcengine.statistics.formulas.integrals import UnresolvedError
from mcengine.statistics.formulas.tree import TIMES, Node, make

# A linear function: the coefficient of each index, with the constant under the key 0.
Linear = dict[int, float]
_MAX_BRANCHES, _MAX_PLANES = 64, 400


def possible_switches(product: Iterable[Node]) -> Iterator[Node]:
    """The expressions at whose zeros or extremes the factors, or their inner bodies, may not be smooth."""
    for factor in product:
        for node in factor.walk(into_averages=False):
            # Looking for a pole or a peak of an average would cost far more than the integral itself.
            if node.indices and node.op in ("abs", "min", "max") and brackets_in(node):
                yield node.args[0] if node.op == "abs" else make("-", *node.args)
            elif isinstance(node, Bracket) and node.indices:
                yield from possible_switches((node.body,))
        for feature in features(factor):
            yield from (each for each in _factors_with_zeros(feature) if not brackets_in(each))


def _factors_with_zeros(node: Node) -> Iterator[Node]:
    """The factors of a product or a quotient that can be 0."""
    if node.op in ("*", "/"):
        for each in node.args:
            yield from _factors_with_zeros(each)
    elif node.indices and node.op not in ("^", "sqrt", "abs", ">", "==") and not _is_positive(node):
        yield node


def _is_positive(node: Node) -> bool:
    if node.op in ("+", "*", "/"):
        return all(map(_is_positive, node.args))
    return node.op in ("exp", "n", *TIMES) or (node.constant or 0.0) > 0.0


def branches(node: Node, value_at_one: Callable[[Node], float]) -> list[Linear] | None:
    """The linear functions that a piecewise linear node can equal, or None if it is not one.

    `value_at_one` gives the value of a constant, and the coefficient of a time.
    """
    if not node.indices or node.op in TIMES:
        return [{min(node.indices, default=0): value_at_one(node)}]
    if node.op not in ("+", "-", "*", "/", "abs", "min", "max"):
        return None
    parts = [branches(each, value_at_one) for each in node.args]
    left, right = parts[0], parts[-1]
    if left is None or right is None:
        return None
    if node.op in ("+", "-"):
        found = [_added(a, b, 1.0 if node.op == "+" else -1.0) for a in left for b in right]
    elif node.op == "abs":
        found = left + [_added({}, each, -1.0) for each in left]
    elif node.op in ("min", "max"):
        found = left + right
    elif not node.args[1].indices and (factor := right[0][0]):
        found = [_added({}, each, factor if node.op == "*" else 1 / factor) for each in left]
    elif node.op == "*" and not node.args[0].indices:
        found = [_added({}, each, left[0][0]) for each in right]
    else:
        return None
    return found if len(found) <= _MAX_BRANCHES else None


def _added(left: Linear, right: Linear, factor: float) -> Linear:
    """left + factor · right, without the coefficients that cancel."""
    sums = {key: left.get(key, 0.0) + factor * right.get(key, 0.0) for key in left.keys() | right.keys()}
    return {key: value for key, value in sums.items() if abs(value) > 1e-12 * abs(left.get(key, 0.0))}


def cutting_planes(planes: Iterable[Linear], index: int, known: Iterable[int]) -> list[Linear]:
    """The values of `index`, as linear functions of the `known` indices, at which to cut its range."""
    kept, remaining = {0, index, *known}, _distinct(planes)
    for later in sorted({key for plane in remaining for key in plane} - kept, reverse=True):
        crossing = [plane for plane in remaining if later in plane]
        at_zero = ({key: value for key, value in plane.items() if key != later} for plane in remaining)
        meeting = (_added(a, b, -a[later] / b[later]) for a, b in itertools.combinations(crossing, 2))
        remaining = _distinct([*at_zero, *meeting])
    return [
        {key: -value / plane[index] for key, value in plane.items() if key != index}
        for plane in remaining
        if index in plane
    ]


def _distinct(planes: Iterable[Linear]) -> list[Linear]:
    """The planes without repeats, and without those that miss the region where all times are positive."""
    found = {}
    for plane in planes:
        if plane and min(plane.values()) < 0.0 < max(plane.values()):
            scale = plane[max(plane)]
            found[tuple((key, f"{plane[key] / scale:.11g}") for key in sorted(plane))] = plane
    if len(found) > _MAX_PLANES:
        raise UnresolvedError
    return list(found.values())
