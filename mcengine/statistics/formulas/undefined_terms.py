"""Explaining why a formula has no value on any sample, where one rank or a repeated index is the cause."""

import functools

import numpy as np

from mcengine._util.types import Floats
from mcengine.statistics.formulas.evaluation import values_on
from mcengine.statistics.formulas.formula_batch import order_statistics
from mcengine.statistics.formulas.functions import Numeric
from mcengine.statistics.formulas.plan import planned
from mcengine.statistics.formulas.tree import (
    AVERAGES,
    ORDER_STATISTICS,
    VARIABLES,
    Node,
    evaluate,
    is_nonrandom,
)
from mcengine.sums import probes
from mcengine.sums.batch import Batch

_USE_A_PLOTTING_POSITION = (
    "Use a plotting position that stays between 0 and 1, such as i/(n + 1) or (i - 1/2)/n"
)
_RANK_NOT_WHOLE = "the rank of an order statistic is not a whole number. Round it, as in Y[ceil(n/2)]"


@functools.lru_cache(maxsize=256)
@np.errstate(all="ignore")
def why_no_value(tree: Node) -> str:
    """The cause and the cure, without a full stop, if two trial samples agree on them; otherwise ""."""
    if why_no_rank(tree, 20) and why_no_rank(tree, 23):
        return _RANK_NOT_WHOLE
    # A term that fails only for a long or a short time, or at one n, does so on just one of these samples.
    on_spread_times = _cause(tree, probes.exponential(1, 20)[0])
    on_close_times = _cause(tree, probes.weibull(probes.exponential(1, 23)[0], 50.0))
    return on_spread_times if on_spread_times == on_close_times else ""


@np.errstate(all="ignore")
def why_no_rank(tree: Node, n: int) -> str:
    """The cause and the cure if the rank of some order statistic is not a whole number, and otherwise ""."""
    ranks = np.arange(1.0, n + 1)[None]
    for node in tree.walk():
        if node.op in ORDER_STATISTICS and is_nonrandom(node.args[0]):
            wanted = evaluate(node.args[0], lambda leaf: ranks if leaf.op == "i" else np.float64(n))
            if np.isnan(order_statistics(ranks, wanted)).any():
                return f"with n = {n:,}, {_RANK_NOT_WHOLE}"
    return ""


def _cause(tree: Node, times: Floats) -> str:
    """The cause and the cure for the first average that has an undefined term on these times, or ""."""
    for average in (node for node in tree.walk() if node.op in AVERAGES and node.args[0].indices):
        if average.ops & {*VARIABLES}:
            continue
        undefined = _undefined_terms(average.args[0], times)
        places = np.indices(undefined.shape)
        repeats = np.array(np.diff(np.sort(places, axis=0), axis=0) == 0).any(axis=0)
        if average.op == "U":
            undefined &= ~repeats
        if not undefined.any():
            continue
        if undefined.ndim == 1:
            return _at_ranks(average.args[0], times, (np.flatnonzero(undefined) + 1).tolist())
        if average.op == "E" and not (undefined & ~repeats).any():
            return (
                "a term has no value where two indices are equal, and E[...] includes those terms. Write "
                "U[...], which takes distinct indices only"
            )
        return ""
    return ""


def _undefined_terms(body: Node, times: Floats, last_t: float = 1.0) -> Numeric:
    """Flags for the terms with no finite value, with an axis for each index. T ends at `last_t`."""
    n = len(times)
    ranks, indices = np.arange(1.0, n + 1), sorted(body.indices)
    spacings = (n + 1 - ranks) * np.diff(times, prepend=0.0) / times.mean()
    totals = spacings.cumsum()
    scaled_totals = totals / totals[-1] * last_t
    columns = {"X": times, "Y": times / times.mean(), "i": ranks, "D": spacings, "T": scaled_totals}

    def read(leaf: Node) -> Numeric:
        if leaf.op in ORDER_STATISTICS and leaf.indices:
            return order_statistics(columns[leaf.op[-1]][None], evaluate(leaf.args[0], read))[0]
        if leaf.op not in columns:
            return values_on(planned(leaf, shortcuts=False), Batch.of(times))[0]
        return columns[leaf.op].reshape([-1 if index == leaf.value else 1 for index in indices])

    return ~np.isfinite(evaluate(body, read))


def _at_ranks(body: Node, times: Floats, ranks: list[int]) -> str:
    """The cause and the cure if the undefined terms are at the first or last rank, and otherwise ""."""
    n = len(times)
    places = {(n,): "i = n", (1,): "i = 1", (1, n): "i = 1 and i = n"}.get(tuple(ranks))
    if not places:
        return ""
    # T is blamed only if the cure that is offered for it works.
    if "T" in body.free and not _undefined_terms(body, times, last_t=n / (n + 1)).any():
        return f"its term at {places} has no value, as T ends at exactly 1. Write T*n/(n + 1) for T"
    if "i" not in body.free:
        return ""
    return (
        f"its term at {places} has no value, as when it divides by 0 or takes the logarithm of 0. "
        f"{_USE_A_PLOTTING_POSITION}"
    )
