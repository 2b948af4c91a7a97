"""A planned formula on a batch of samples: its values, the sums that it reads, and its cost."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np

from mcengine._util.types import Flags, Floats, Integers
from mcengine.statistics.formulas import tuned
from mcengine.statistics.formulas.plan import WHOLE, literal
from mcengine.statistics.formulas.program import MEAN, compiled
from mcengine.statistics.formulas.tree import AVERAGES, TIMES, Node, evaluate
from mcengine.sums import probes
from mcengine.sums.batch import Batch, triple_cost
from mcengine.sums.bounding import COUNTS, SQUARED, Bounding

# The most that the terms of an average may exceed it by. It then keeps about eleven digits.
_MOST_CANCELLATION = 2.0**16
# The most that they may exceed a typical value of its body by, for an average that is near 0 by chance.
_MOST_INFLATION = 2.0**10
# Up to this many tuples, the literal order is cheaper than finding out whether it is needed.
_FEW_TUPLES = 2**14
_TUPLES_TRIED = 64
# The samples on which the cost of falling back is estimated are no longer than this.
_LONGEST_PROBE = 2000


def _given(batch: Batch, node: Node) -> Any:
    """Not a closure: one that called itself would keep the batch alive until the next sweep for cycles."""
    if node.op in tuned.TUNED:
        return tuned.value_of(node, batch)
    if node.op == "average":
        return batch.once(node, lambda: _average(batch, node))
    if node.binds:
        return batch.once(node, lambda: _interpreted(batch, node))
    return batch.mean() if node == MEAN else np.float64(1 if node == WHOLE and batch.censored else batch.n)


def _average(batch: Batch, node: Node) -> Any:
    """The value of the fast sums, or of the literal order for the samples on which those cancel."""
    values = evaluate(node.args[0], partial(_given, batch))
    if not is_checked(node):
        return values
    lanes = _cancelled_lanes(batch, node, values)
    if not len(lanes):
        return values
    values = np.full(batch.lanes, values)
    if isinstance(batch, Bounding):
        values[lanes] = np.nan  # A sample with no bounds is computed exactly.
    else:
        values[lanes] = evaluate(literal(node.args[2]), partial(_given, batch.chosen(lanes)))[: len(lanes)]
    return values


def is_checked(node: Node) -> bool:
    return node.op == "average" and len(node.args) > 1


@lru_cache(maxsize=1024)
def may_fall_back(plan: Node) -> bool:
    return any(map(is_checked, plan.walk()))


def _cancelled_lanes(batch: Batch, node: Node, values: Any) -> Integers:
    """The samples on which the fast sums have lost digits that the literal order would keep."""
    _, magnitude, written = node.args
    sizes = np.broadcast_to(evaluate(magnitude, partial(_given, batch)), batch.lanes)
    is_accurate: Flags = (sizes <= _MOST_CANCELLATION * abs(values)) & (sizes < np.inf)
    lanes = np.flatnonzero(~is_accurate[: batch.count])
    body = written.args[0]
    if len(lanes) and len(body.indices) > 1 and batch.n ** len(body.indices) > _FEW_TUPLES:
        lanes = lanes[~(sizes[lanes] <= _MOST_INFLATION * _typical_size(batch.chosen(lanes), body))]
    return lanes


def _typical_size(batch: Batch, body: Node) -> Floats:
    """For each sample, the upper quartile of the body's absolute value over some fixed random tuples.

    It is an estimate of a size that about a quarter of all tuples reach. The literal order then has a
    rounding error in proportion to it too.
    """
    times = batch.rows()
    places = np.random.default_rng(0).integers(batch.n, size=(1 + max(body.indices), _TUPLES_TRIED))

    def read(leaf: Node) -> Any:
        if leaf.op in TIMES:
            raw = times[:, places[int(leaf.value)]]
            return raw if leaf.op == "X" else raw / batch.mean()[: batch.count, None]
        return np.broadcast_to(_given(batch, leaf), batch.lanes)[: batch.count, None]

    sizes = np.nan_to_num(abs(evaluate(body, read)), nan=0.0, posinf=0.0)
    return np.sort(sizes)[:, _TUPLES_TRIED * 3 // 4]


def _interpreted(batch: Batch, node: Node) -> Floats:
    program = compiled(node, censored=batch.censored)
    inputs = [evaluate(each, partial(_given, batch)) if each else 0.0 for each in program.inputs]
    return program.run(batch, [-np.inf if program.largest else 0.0, *inputs[1:]])


def values_on(plan: Node, batch: Batch) -> Floats:
    given = partial(_given, batch)
    with np.errstate(all="ignore"):
        if "triple squares" in plan.ops:  # They leave the triple share behind, at no cost.
            for node in sums_of(plan):
                if node.op == "triple squares":
                    given(node)
        values = evaluate(plan, given)
    return values if np.ndim(values) else np.full(batch.lanes, values)


@lru_cache(maxsize=1024)
def sums_of(plan: Node) -> list[Node]:
    return [node for node in plan.walk() if node.binds and node.op not in ("average", *AVERAGES)]


@lru_cache(maxsize=1024)
def bounded_by(plan: Node) -> str:
    """The triple sum that the value is linear in, if it reads only one, in one place."""
    triples = {*tuned.TRIPLE_SUMS}
    node = plan
    while node.op not in triples:
        parts = node.args[:1] if node.op == "average" else node.args
        holding = [place for place, each in enumerate(parts) if each.ops & triples]
        is_linear = node.op in ("+", "-", "*", "average") or (node.op == "/" and holding == [0])
        if len(holding) != 1 or not is_linear:
            return ""
        node = node.args[holding[0]]
    return SQUARED if node.op == "triple squares" else COUNTS


@lru_cache(maxsize=1024)
def cost_of(plan: Node, n: int) -> float:
    """Roughly the nanoseconds that a sample takes."""

    def costs() -> Iterator[float]:
        for node in sums_of(plan):
            if node.op not in tuned.TUNED:
                yield compiled(node, censored=False).cost(n)
            elif node.op not in tuned.TRIPLE_SUMS:
                yield n * (0.4 if node.op in ("laplace", "tilted") else 0.15)

    return 3.0 + sum(costs()) + triple_cost(n) * bool(plan.ops & {*tuned.TRIPLE_SUMS})


@lru_cache(maxsize=1024)
@np.errstate(all="ignore")
def cost_of_falling_back(plan: Node, n: int) -> float:
    """Roughly the nanoseconds that the literal order adds, by how often exponential samples need it."""
    cost = 0.0
    for node in filter(is_checked, plan.walk()):
        arity = len(node.args[2].args[0].indices)
        if arity > 1 and n**arity > _FEW_TUPLES:
            batch = Batch.of(probes.exponential(16, min(n, _LONGEST_PROBE)))
            lanes = _cancelled_lanes(batch, node, evaluate(node.args[0], partial(_given, batch)))
            cost += len(lanes) / batch.count * cost_of(literal(node.args[2]), n)
    return cost
