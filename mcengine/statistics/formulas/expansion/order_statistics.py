"""Rewriting order statistics, such as Y[i+1] or Y[ceil(n/2)], as averages that agree to first order."""

import itertools

import numpy as np

from mcengine.statistics.formulas.expansion.derivatives import derivative
from mcengine.statistics.formulas.integrals import UnresolvedError
from mcengine.statistics.formulas.tree import (
    AVERAGES,
    ONE,
    ORDER_STATISTICS,
    SIZE,
    TIMES,
    VARIABLES,
    ZERO,
    Node,
    combined,
    evaluate,
    is_nonrandom,
    make,
    number,
    rebuilt,
    replaced,
)

_RANK, _SPACING, _VARIABLE = Node("i", value=1), Node("D", value=1), Node(VARIABLES[0])
_ONE_MORE = make("+", SIZE, ONE)
# Two large sample sizes, and some values of i/n, at which to see how a rank behaves.
_SIZES, _FRACTIONS = (2.0**36, 2.0**30), np.array([0.1171875, 0.375, 0.6875, 0.9375])
# Two ranks, or a rank and an end of the sample, are far apart if they differ by this proportion of n.
_APART = 1e-4


def without_order_statistics(tree: Node) -> Node:
    """A tree with the same influence function and no order statistic. Raises UnresolvedError if it fails.

    An extreme order statistic has no influence function, and nor has a curved function of a spacing.
    """
    if _has_fixed_spacing(tree):
        raise UnresolvedError
    return _rewritten(tree)


def _rewritten(node: Node) -> Node:
    if not node.ops & {*ORDER_STATISTICS}:
        return node
    if node.op == "Max" or (node.op in AVERAGES and node.ops & {*VARIABLES}):
        raise UnresolvedError
    if node.op in ORDER_STATISTICS and not node.indices:
        _check_apart([node.args[0]])
        return _quantile(node)
    inner = make(node.op, *map(_rewritten, node.args))
    if not inner.binds or not (ordered := _ordered_in(inner.args[0])):
        return inner
    offsets = [_offset(each.args[0]) for each in ordered]
    if None in offsets:
        return _as_quantile_integral(inner.args[0], ordered)
    return make(inner.op, _through_spacings(inner.args[0], dict(zip(ordered, offsets, strict=True))))


def _has_fixed_spacing(tree: Node) -> bool:
    """Whether two single order statistics have ranks that differ by much less than n, unless in a median.

    Their difference is then a spacing, which a quantile's influence function does not describe.
    """
    ordered = [each for each in tree.walk() if each.op in ORDER_STATISTICS and not each.indices]
    for first, second in itertools.combinations(ordered, 2):
        gap = abs(_ranks_at(first.args[0], _SIZES[0]) - _ranks_at(second.args[0], _SIZES[0])).max()
        is_median = any(each.op == "+" and {*each.args} == {first, second} for each in tree.walk())
        if gap < _APART * _SIZES[0] and first.args != second.args and not is_median:
            return True
    return False


def _ordered_in(body: Node) -> list[Node]:
    return [each for each in body.walk(into_averages=False) if each.op in ORDER_STATISTICS]


def _ranks_at(rank: Node, n: float) -> np.ndarray:
    if not is_nonrandom(rank):
        raise UnresolvedError
    return np.asarray(evaluate(rank, lambda leaf: n * _FRACTIONS if leaf.op == "i" else n) + 0.0 * _FRACTIONS)


def _offset(rank: Node) -> float | None:
    """m if the rank is i + m for a fixed m, and otherwise None."""
    offsets = np.array([_ranks_at(rank, n) - n * _FRACTIONS for n in _SIZES])
    return float(offsets[0, 0]) if np.ptp(offsets) == 0.0 and offsets[0, 0].is_integer() else None


def _check_apart(ranks: list[Node]) -> None:
    """Refuse ranks that stay close to each other, or to an end of the sample."""
    n = _SIZES[0]
    fractions = np.sort([0.0 * _FRACTIONS, 1.0 + 0.0 * _FRACTIONS, *(_ranks_at(r, n) / n for r in ranks)], 0)
    if fractions.min() < 0.0 or fractions.max() > 1.0 or not (np.diff(fractions, axis=0) > _APART).all():
        raise UnresolvedError


def _time_of(ordered: Node) -> Node:
    return Node(ordered.op.removeprefix("ordered "), value=1)


def _quantile(ordered: Node) -> Node:
    """Bahadur's (1966) representation of the order statistic: q + (mean of [Y > q])/(1 - p) - 1."""
    unrounded = rebuilt(ordered.args[0], lambda each: each.args[0] if each.op in ("floor", "ceil") else each)
    beyond = make("-", ONE, make("/", unrounded, _ONE_MORE))
    return _at_quantile(_time_of(ordered), make("-", ZERO, make("log", beyond)), beyond)


def _at_quantile(time: Node, quantile: Node, beyond: Node) -> Node:
    return make("+", quantile, make("-", make("/", Node("E", make(">", time, quantile)), beyond), ONE))


def _through_spacings(body: Node, offsets: dict[Node, float | None]) -> Node:
    """A body that is linear in neighbours Y[i+m], with each written as Y plus m normalised spacings."""
    present = [each for each in body.walk(into_averages=False) if each.op in TIMES]
    if {each.op for each in present} - {"Y"} or any(each.op != "ordered Y" for each in offsets):
        raise UnresolvedError
    time = Node("Y", value=1)
    steps = {each: offset or 0.0 for each, offset in offsets.items()} | {time: 0.0}
    slopes = {each: derivative(body, each) for each in steps}
    has_jump = any(e.op in (">", "==") and e.free & {"Y", *ORDER_STATISTICS} for e in body.walk())
    if has_jump or any(slope.free & {"Y", "D", *ORDER_STATISTICS} for slope in slopes.values()):
        raise UnresolvedError
    rest = rebuilt(body, lambda each: ZERO if each in steps else each)
    on_time = make("*", combined("+", slopes.values()), time)
    on_spacing = combined("+", (make("*", slopes[each], _gap(m)) for each, m in steps.items() if m))
    return combined("+", [rest, on_time, make("*", on_spacing, _SPACING)])


def _gap(offset: float) -> Node:
    """The null mean of Y[i+offset] - Y[i], nearly: the offset over the mean number of units at risk."""
    at_risk = make("+", make("-", SIZE, _RANK), number((1.0 - offset) / 2))
    return make("/", number(offset), make("max", at_risk, ONE) if offset > 1.0 else at_risk)


def _as_quantile_integral(body: Node, ordered: list[Node]) -> Node:
    """An average of order statistics with distant ranks, as an integral over t = -log(1 - i/(n + 1))."""
    times = [each for each in body.walk(into_averages=False) if each.op in TIMES]
    if body.free & {"D", "T"}:
        raise UnresolvedError
    _check_apart([*dict.fromkeys(each.args[0] for each in ordered), *([_RANK] if times else [])])
    beyond = make("exp", make("-", ZERO, _VARIABLE))
    quantiles = {each: _quantile(each) for each in ordered}
    quantiles |= {each: _at_quantile(each, _VARIABLE, beyond) for each in times}
    in_ranks = replaced(body, quantiles, into_averages=False)
    in_variable = replaced(in_ranks, {_RANK: make("*", _ONE_MORE, make("-", ONE, beyond))})
    if any(each.binds and "i" in each.ops for each in body.walk(into_averages=False)):
        raise UnresolvedError
    return Node("Int", make("*", in_variable, beyond), _VARIABLE)
