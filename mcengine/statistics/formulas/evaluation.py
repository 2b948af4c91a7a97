"""Evaluating a planned formula on a batch of samples, and estimating what that costs.

Where the rewritten sums of an average lose digits by cancellation, the sample falls back to the literal
order: every term is computed as the user wrote it.
"""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from mcengine._util.types import Flags, Floats, Integers
from mcengine.statistics.formulas import batch_sums
from mcengine.statistics.formulas.formula_batch import FormulaBatch, order_statistics
from mcengine.statistics.formulas.functions import Numeric
from mcengine.statistics.formulas.over_t.brackets import bracket_values
from mcengine.statistics.formulas.over_t.cost import bracket_cost
from mcengine.statistics.formulas.pair_sums import pair_sum_for
from mcengine.statistics.formulas.plan import TOTAL_MASS, literal
from mcengine.statistics.formulas.program import MEAN, compiled
from mcengine.statistics.formulas.tree import (
    AVERAGES,
    ORDER_STATISTICS,
    OVER_VARIABLE,
    TIMES,
    VARIABLES,
    Node,
    evaluate,
)
from mcengine.sums import probes
from mcengine.sums.batch import Batch, triple_cost
from mcengine.sums.bounding import COUNTS, SQUARED, BoundedBatch

# The largest accepted ratio of an average's magnitude to its value. About eleven digits then remain.
_MAX_CANCELLATION = 2.0**16
# For an average that is near 0 by chance: the largest accepted ratio of its magnitude to a typical term.
_MAX_INFLATION = 2.0**10
# Up to this many tuples, the literal order is cheaper than finding out whether it is needed.
_FEW_TUPLES = 2**14
_TUPLES_TRIED = 64
# The samples on which the cost of falling back is estimated are no longer than this.
_LONGEST_PROBE = 2000


def _leaf_value(batch: Batch, node: Node) -> Numeric:
    """The value on each sample of a plan's sum, average or constant.

    This is not a closure, because a recursive closure would keep the batch alive until the next garbage
    collection.
    """
    if node.op in batch_sums.BATCH_SUMS:
        return batch_sums.value_of(node, batch)
    if node.op == "average":
        return batch.once(node, lambda: _average(batch, node))
    if node.op in OVER_VARIABLE:
        return batch.once(node, lambda: bracket_values(node, batch, values_on))
    if node.binds:
        return batch.once(node, lambda: _summed(batch, node))
    if node.op in VARIABLES:
        return FormulaBatch.around(batch).variables[node.op]
    if node.op in ORDER_STATISTICS:
        return _order_statistic(batch, node)
    if node == MEAN:
        return batch.mean()
    if node == TOTAL_MASS and batch.censored:
        return np.float64(1)
    return np.float64(batch.n)  # Either n itself, or the total mass of a complete sample.


def _order_statistic(batch: Batch, node: Node) -> Floats:
    """The value of Y[…] or X[…] whose rank does not depend on an index."""
    rank = evaluate(node.args[0], partial(_leaf_value, batch))
    if np.ndim(rank) == 0 and 1 <= rank <= batch.n and rank % 1 == 0:
        times = batch.tiles[:, int(rank) - 1].ravel()
    else:
        rows = batch.tiles.transpose(0, 2, 1).reshape(-1, batch.n)
        times = order_statistics(rows, np.reshape(rank, (-1, 1)))[:, 0]
    return times / batch.mean() if node.op == "ordered Y" else times


def _average(batch: Batch, node: Node) -> Numeric:
    """The value of the fast sums, or of the literal order for the samples on which those cancel."""
    values = evaluate(node.args[0], partial(_leaf_value, batch))
    if not is_checked(node):
        return values
    lanes = _cancelled_lanes(batch, node, values)
    if not len(lanes):
        return values
    values = np.full(batch.lanes, values)
    if isinstance(batch, BoundedBatch):
        values[lanes] = np.nan  # The screen computes a sample exactly if its bounds are NaN.
    else:
        plan = literal(node.args[2], ipcw=isinstance(batch, FormulaBatch) and batch.ipcw)
        values[lanes] = evaluate(plan, partial(_leaf_value, batch.chosen(lanes)))[: len(lanes)]
    return values


def is_checked(node: Node) -> bool:
    """Whether the node is an average that is checked for cancellation."""
    return node.op == "average" and len(node.args) > 1


@lru_cache(maxsize=1024)
def may_fall_back(plan: Node) -> bool:
    """Whether any average of the plan may need the literal order on some samples."""
    return any(map(is_checked, plan.walk()))


def _cancelled_lanes(batch: Batch, node: Node, values: Numeric) -> Integers:
    """The samples on which the fast sums have lost digits that the literal order would keep."""
    _, magnitude, written = node.args
    sizes = np.broadcast_to(evaluate(magnitude, partial(_leaf_value, batch)), batch.lanes)
    is_accurate: Flags = (sizes <= _MAX_CANCELLATION * abs(values)) & (sizes < np.inf)
    lanes = np.flatnonzero(~is_accurate[: batch.count])
    body = written.args[0]
    if len(lanes) and len(body.indices) > 1 and batch.n ** len(body.indices) > _FEW_TUPLES:
        lanes = lanes[~(sizes[lanes] <= _MAX_INFLATION * _typical_size(batch.chosen(lanes), body))]
    return lanes


def _typical_size(batch: Batch, body: Node) -> Floats:
    """For each sample, the upper quartile of the body's absolute value over some fixed random tuples.

    About a quarter of all tuples reach this size, so the literal order would also have a rounding error in
    proportion to it.
    """
    times = batch.rows()
    places = np.random.default_rng(0).integers(batch.n, size=(1 + max(body.indices), _TUPLES_TRIED))

    def read(leaf: Node) -> Numeric:
        if leaf.op in TIMES:
            raw = times[:, places[int(leaf.value)]]
            return raw if leaf.op == "X" else raw / batch.mean()[: batch.count, None]
        return np.broadcast_to(_leaf_value(batch, leaf), batch.lanes)[: batch.count, None]

    sizes = np.nan_to_num(abs(evaluate(body, read)), nan=0.0, posinf=0.0)
    return np.sort(sizes)[:, _TUPLES_TRIED * 3 // 4]


def _summed(batch: Batch, node: Node) -> Floats:
    """The value of a `total` or `largest` node, from a kernel of its own or else from the interpreter."""
    if not batch.censored and (pairs := pair_sum_for(node)):
        return pairs.kernel(batch.tiles, batch.mean(), pairs.a)
    program = compiled(node, censored=batch.censored)
    inputs = [evaluate(each, partial(_leaf_value, batch)) if each else 0.0 for each in program.inputs]
    return program.run(batch, [-np.inf if program.largest else 0.0, *inputs[1:]])


def values_on(plan: Node, batch: Batch) -> Floats:
    """The value of a planned formula in each lane of the batch."""
    read_leaf = partial(_leaf_value, batch)
    with np.errstate(all="ignore"):
        # The kernel for the triple squares also gives the proportion of triples, so it runs first.
        if "triple squares" in plan.ops:
            for node in sums_of(plan):
                if node.op == "triple squares":
                    read_leaf(node)
        values = evaluate(plan, read_leaf)
    return values if np.ndim(values) else np.full(batch.lanes, values)


@lru_cache(maxsize=1024)
def sums_of(plan: Node) -> list[Node]:
    """The distinct sums that a plan reads, both the batch's and the interpreter's."""
    inner = {each for node in plan.walk() if node.op in OVER_VARIABLE for each in node.args[0].walk()}
    return [
        node
        for node in plan.walk()
        if node.binds and node.op not in ("average", *AVERAGES) and node not in inner
    ]


@lru_cache(maxsize=1024)
def bounded_by(plan: Node) -> str:
    """The triple sum that a screen may bound, or "" unless the plan reads exactly one and is linear in it."""
    triples = {*batch_sums.TRIPLE_SUMS}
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
    """Roughly the nanoseconds that the plan takes on a sample of size n."""

    def costs() -> Iterator[float]:
        for node in sums_of(plan):
            if node.op in OVER_VARIABLE:
                yield bracket_cost(node, n, cost_of, values_on)
            elif node.op not in batch_sums.BATCH_SUMS:
                yield compiled(node, censored=False).cost(n)
            elif node.op not in batch_sums.TRIPLE_SUMS:
                yield n * (0.4 if node.op in ("laplace", "tilted") else 0.15)

    triples = triple_cost(n) if plan.ops & {*batch_sums.TRIPLE_SUMS} else 0.0
    return 3.0 + sum(costs()) + triples


@lru_cache(maxsize=1024)
def saved_by_kernels(plan: Node, n: int) -> float:
    """Roughly the nanoseconds of `cost_of` that the kernels for sums over pairs save on a complete sample."""
    return sum(
        compiled(node, censored=False).cost(n) - pairs.cost(n)
        for node in sums_of(plan)
        if node.op == "total" and (pairs := pair_sum_for(node))
    )


@lru_cache(maxsize=1024)
@np.errstate(all="ignore")
def cost_of_falling_back(plan: Node, n: int) -> float:
    """Roughly the nanoseconds that the literal order adds, given how often exponential samples need it."""
    cost = 0.0
    for node in filter(is_checked, plan.walk()):
        arity = len(node.args[2].args[0].indices)
        if arity > 1 and n**arity > _FEW_TUPLES:
            batch = Batch.of(probes.exponential(16, min(n, _LONGEST_PROBE)))
            lanes = _cancelled_lanes(batch, node, evaluate(node.args[0], partial(_leaf_value, batch)))
            cost += len(lanes) / batch.count * cost_of(literal(node.args[2]), n)
    return cost
