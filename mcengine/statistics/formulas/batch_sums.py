"""Recognising the averages that a `Batch` computes with a dedicated kernel.

These are moments, Laplace transforms, L-statistics, and three sums over pairs or triples. They are faster
than the interpreter, are shared with the built-in statistics, and can be streamed.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from mcengine._util.types import Floats
from mcengine.statistics.formulas.algebra import linear
from mcengine.statistics.formulas.functions import Numeric
from mcengine.statistics.formulas.tree import (
    ONE,
    TIMES,
    ZERO,
    Node,
    combined,
    evaluate,
    is_nonrandom,
    make,
    number,
)
from mcengine.sums.batch import Batch, spacing_coefficients
from mcengine.sums.declared import Sums

TRIPLE_SUMS = ("triple share", "triple squares")
COUNTS = ("triple share", "unequal pairs")
_HIGHEST_MOMENT = 64

# How a batch gives each sum, from its order or rate. "tilted" is the mean of Y exp(-sY), and "triple share"
# the proportion of triples with a > b + c.
OF_TIMES: dict[str, Callable[[Batch, float], Floats]] = {
    "moment": lambda batch, order: batch.moment(int(order)),
    "laplace": lambda batch, s: batch.laplace(s)[0],
    "tilted": lambda batch, s: batch.laplace(s)[1],
    "unequal pairs": lambda batch, _: batch.unequal_pairs(),
    "triple share": lambda batch, _: batch.triple_share(),
    "triple squares": lambda batch, _: batch.triple_squares(),
}
BATCH_SUMS = {*OF_TIMES, "by rank", "magnitude by rank"}


def _sum_node(op: str, time: str, setting: float = 0.0) -> Node:
    return Node(op, Node(time, value=1), number(setting), binds=True)


def of_one_index(factors: tuple[Node, ...]) -> Node | None:
    """The node for the mean of this product, if it is a moment, a Laplace transform or an L-statistic."""
    if not factors:
        return ONE
    weights = [factor for factor in factors if is_nonrandom(factor)]
    rest = [factor for factor in factors if not is_nonrandom(factor)]
    if weights or rest[0].op in ("D", "T"):
        fits = not rest or (len(rest) == 1 and rest[0].op in ("Y", "D", "T"))
        return Node("by rank", combined("*", rest), combined("*", weights), binds=True) if fits else None
    order, rate, times = 0.0, 0.0, set()
    for factor in factors:
        base, exponent = factor.args if factor.op == "^" else (factor, ONE)
        form = linear(factor.args[0]) if factor.op == "exp" else None
        if base.op in TIMES and exponent.constant in range(1, _HIGHEST_MOMENT):
            order += exponent.value
            times.add(base.op)
        elif form and len(form) == 1 and ONE not in form and min(form.values()) < 0.0:
            rate -= min(form.values())
            times |= {leaf.op for leaf in form}
        else:
            return None
    if len(times) > 1 or order > (1 if rate else _HIGHEST_MOMENT):
        return None
    [time] = times
    if rate:
        return _sum_node("tilted" if order else "laplace", time, rate)
    return _sum_node("moment", time, order)


def of_several_indices(factors: tuple[Node, ...]) -> Node | None:
    """The node for the V-statistic of this product, if it is [a > b], [a > b + c] or (a - b - c)₊²."""
    steps = [_excess(make("-", *factor.args)) for factor in factors if factor.op == ">"]
    squared = [factor.args[0] for factor in factors if factor.op == "^" and factor.args[1].constant == 2]
    if len(steps) + len(squared) != len(factors) or len(steps) > 1 or len(squared) > 1 or None in steps:
        return None
    excess = steps[0] if steps else None
    if squared and squared[0].op == "max" and ZERO in squared[0].args:
        positive = _excess(make("+", *squared[0].args))
        excess = positive if excess in (None, positive) else None
    elif squared and excess not in (_excess(squared[0]), _excess(make("-", ZERO, squared[0]))):
        return None
    if not excess or (squared and len(excess) < 3):
        return None
    time = next(iter(excess)).op
    if len(excess) == 2:
        return _sum_node("unequal pairs", time)
    return _sum_node("triple squares" if squared else "triple share", time)


def _excess(node: Node) -> dict[Node, float] | None:
    """The node's linear form if it is one time minus one or two others, and otherwise None."""
    form = linear(node) or {}
    fits = sorted(form.values()) in ([-1, 1], [-1, -1, 1]) and len({leaf.op for leaf in form}) == 1
    return form if fits else None


def value_of(node: Node, batch: Batch) -> Numeric:
    """The value on each sample of a node whose operation is in `BATCH_SUMS`."""
    time, setting = node.args
    if node.op in OF_TIMES:
        return OF_TIMES[node.op](batch.raw() if time.op == "X" else batch, setting.value)
    weights = _rank_weights(node, batch.n)
    if time == ONE:
        return weights.mean()
    return batch.ordered_sum(weights) / batch.n


@functools.lru_cache(maxsize=32)
def _rank_weights(node: Node, n: int) -> Floats:
    """The coefficients of the order statistics in an L-statistic. Weights on D or T are converted."""
    ranks = np.arange(1.0, n + 1)
    with np.errstate(all="ignore"):
        weights = np.zeros(n) + evaluate(
            node.args[1], lambda leaf: ranks if leaf.op == "i" else np.float64(n)
        )
        if node.args[0].op == "T":
            weights = np.cumsum(weights[::-1])[::-1] / n
        if node.args[0].op in ("D", "T"):
            weights = spacing_coefficients(weights)
    return weights if node.op == "by rank" else abs(weights)


def sums_to_stream(nodes: list[Node], n: int, bounded_by: str, *, redraws: bool) -> Sums | None:
    """The declaration of the sums in `nodes`, or None if any of them needs the samples to be stored."""
    found: dict[str, list[Any]] = {"moments": [], "laplace": [], "ordered": []}
    for node in nodes:
        if node.op not in BATCH_SUMS or node.args[0].op == "X" or (node.op in TRIPLE_SUMS and not bounded_by):
            return None
        if node.op == "moment":
            found["moments"].append(int(node.args[1].value))
        elif node.op in ("laplace", "tilted"):
            found["laplace"].append(node.args[1].value)
        elif node.op not in OF_TIMES and node.args[0] != ONE:
            found["ordered"].append(_rank_weights(node, n))
    pairs = any(node.op == "unequal pairs" for node in nodes)
    return Sums(
        found["moments"],
        found["laplace"],
        found["ordered"],
        pairs=pairs,
        triples=bounded_by,
        redraws=redraws,
    )
