"""A planned formula on a batch of samples: its values, the sums that it reads, and its cost."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from mcengine._types import Floats
from mcengine.formulas import tuned
from mcengine.formulas.plan import WHOLE
from mcengine.formulas.program import MEAN, compiled
from mcengine.formulas.tree import Node, evaluate
from mcengine.sums.batch import Batch, triple_cost
from mcengine.sums.bounding import COUNTS, SQUARED


def _given(batch: Batch, node: Node) -> Any:
    """Not a closure: one that called itself would keep the batch alive until the next sweep for cycles."""
    if node.op in tuned.TUNED:
        return tuned.value_of(node, batch)
    if node.op == "average":
        return batch.once(node, lambda: evaluate(node.args[0], partial(_given, batch)))
    if node.binds:
        return batch.once(node, lambda: _interpreted(batch, node))
    return batch.mean() if node == MEAN else np.float64(1 if node == WHOLE and batch.censored else batch.n)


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


def sums_of(plan: Node) -> list[Node]:
    return [node for node in plan.walk() if node.binds and node.op != "average"]


def bounded_by(plan: Node) -> str:
    """The triple sum that the value is linear in, if it reads only one, in one place."""
    triples = {*tuned.TRIPLE_SUMS}
    node = plan
    while node.op not in triples:
        holding = [place for place, each in enumerate(node.args) if each.ops & triples]
        is_linear = node.op in ("+", "-", "*", "average") or (node.op == "/" and holding == [0])
        if len(holding) != 1 or not is_linear:
            return ""
        node = node.args[holding[0]]
    return SQUARED if node.op == "triple squares" else COUNTS


def cost_of(plan: Node, n: int) -> float:
    """Roughly the nanoseconds that a sample takes."""

    def costs() -> Iterator[float]:
        for node in sums_of(plan):
            if node.op not in tuned.TUNED:
                yield compiled(node, censored=False).cost(n)
            elif node.op not in tuned.TRIPLE_SUMS:
                yield n * (0.4 if node.op in ("laplace", "tilted") else 0.15)

    return 3.0 + sum(costs()) + triple_cost(n) * bool(plan.ops & {*tuned.TRIPLE_SUMS})
