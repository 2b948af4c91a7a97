"""Saying why a formula has no value on any sample, where one rank or one kind of tuple is the cause."""

import functools
from typing import Any

import numpy as np

from mcengine._types import Floats
from mcengine.formulas.plan import planned
from mcengine.formulas.running import values_on
from mcengine.formulas.tree import AVERAGES, Node, evaluate
from mcengine.sums import probes
from mcengine.sums.batch import Batch

_N = 20
_USE_A_PLOTTING_POSITION = (
    "Use a plotting position that stays between 0 and 1, such as i/(n + 1) or (i - 1/2)/n"
)


@functools.lru_cache(maxsize=256)
@np.errstate(all="ignore")
def why_no_value(tree: Node) -> str:
    """The cause and the cure, without a full stop; or nothing if they are not found."""
    [times] = probes.exponential(1, _N)
    # A term that fails only for a long or a short time does so on just one of these samples.
    on_spread_times, on_close_times = (_cause(tree, each) for each in (times, probes.weibull(times, 50.0)))
    return on_spread_times if on_spread_times == on_close_times else ""


def _cause(tree: Node, times: Floats) -> str:
    for average in (node for node in tree.walk() if node.op in AVERAGES and node.args[0].indices):
        undefined = _undefined_terms(average.args[0], times)
        places = np.indices(undefined.shape)
        repeats = np.array(np.diff(np.sort(places, axis=0), axis=0) == 0).any(axis=0)
        if average.op == "U":
            undefined &= ~repeats
        if not undefined.any():
            continue
        if undefined.ndim == 1:
            return _at_ranks(average.args[0], (np.flatnonzero(undefined) + 1).tolist())
        if average.op == "E" and not (undefined & ~repeats).any():
            return (
                "a term has no value where two indices are equal, and E[...] includes those terms. Write "
                "U[...], which takes distinct indices only"
            )
        return ""
    return ""


def _undefined_terms(body: Node, times: Floats) -> Any:
    """Whether the body has no finite value, with an axis for each index."""
    ranks, indices = np.arange(1.0, _N + 1), sorted(body.indices)
    spacings = (_N + 1 - ranks) * np.diff(times, prepend=0.0) / times.mean()
    totals = spacings.cumsum()
    columns = {"X": times, "Y": times / times.mean(), "i": ranks, "D": spacings, "T": totals / totals[-1]}

    def read(leaf: Node) -> Any:
        if leaf.op not in columns:
            return values_on(planned(leaf, shortcuts=False), Batch.of(times))[0]
        return columns[leaf.op].reshape([-1 if index == leaf.value else 1 for index in indices])

    return ~np.isfinite(evaluate(body, read))


def _at_ranks(body: Node, ranks: list[int]) -> str:
    places = {(_N,): "i = n", (1,): "i = 1", (1, _N): "i = 1 and i = n"}.get(tuple(ranks))
    if not places or not body.free & {"i", "T"}:
        return ""
    if _N in ranks and "T" in body.free:
        return f"its term at {places} has no value, as T ends at exactly 1. Write T*n/(n + 1) for T"
    return (
        f"its term at {places} has no value, as when it divides by 0 or takes the logarithm of 0. "
        f"{_USE_A_PLOTTING_POSITION}"
    )
