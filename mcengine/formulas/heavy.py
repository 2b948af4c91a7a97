"""Finding the averages whose terms have no finite variance at the exponential."""

import functools
import itertools
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from mcengine._types import Floats
from mcengine.formulas.integrals import Kernel, Times, UnresolvedError
from mcengine.formulas.limit import HUGE, Limit, averages_of
from mcengine.formulas.tree import Node

# Beside the times, the spacing is an exponential of its own, and the rank can go to its end alone.
_SPACING, _RANK = 0, -1
# Where each stands while others go to an edge, and its pace when it goes itself.
_ELSEWHERE = {_SPACING: [0.9, 0.2, 2.3], 1: [0.71, 2.9, 0.13], 2: [1.37, 0.47, 3.7], 3: [0.23, 1.9, 0.59]}
_PACE = {_SPACING: [0.93, 0.5, 1.0], 1: [1.0, 0.97, 0.4], 2: [0.91, 0.3, 1.0], 3: [0.83, 1.0, 0.99]}


@functools.lru_cache(maxsize=1024)
@np.errstate(all="ignore")
def heavy_averages(tree: Node) -> list[Node]:
    """Those whose square, times the density, does not die away towards 0, infinity or a pole."""
    limit, found = Limit(HUGE), []

    def read(leaf: Node, times: Times) -> Any:
        if leaf.op in ("i", "T") and _RANK in times:
            return limit.read(leaf, {1: times[_RANK]})
        return times.get(_SPACING, 1.0) if leaf.op == "D" else limit.read(leaf, times)

    for average in averages_of(tree):
        # A body that holds a `Max` has no limit to look at.
        with suppress(UnresolvedError):
            if average.op != "Max" and any(_persists(Kernel(average.args[0], read))):
                found.append(average)
    return found


def _persists(kernel: Kernel) -> Iterator[bool]:
    keys = [*kernel.indices, *[_SPACING] * ("D" in kernel.body.free)]
    fixed = {key: np.array(_ELSEWHERE[key]) for key in keys}
    edges = [(1e-5, 1e-9), (250.0, 500.0)]

    def log_mass(times: Times, width: float) -> Floats:
        return np.asarray(2 * np.log(abs(kernel.at(times))) - sum(times.values()) + np.log(width))

    for count in range(1, len(keys) + 1):
        for moving, edge in itertools.product(itertools.combinations(keys, count), edges):
            yield _stays(
                *(
                    log_mass(fixed | {k: r * np.array(_PACE[k]) for k in moving}, min(r, 1.0) ** count)
                    for r in edge
                )
            )
    if kernel.body.free & {"i", "T"}:
        yield _stays(*(log_mass(fixed | {_RANK: np.array(r)}, 1.0) for r in (12.0, 20.0)))
    for index in kernel.indices:
        poles = kernel.cuts(index, {key: fixed[key] for key in kernel.indices if key != index})
        for pole, side in itertools.product(np.atleast_2d(poles).T, (-1, 1)):
            places = (np.where(pole > 0.0, pole * (1 + side * gap), np.nan) for gap in (1e-5, 1e-10))
            yield _stays(
                *(log_mass(fixed | {index: x}, gap) for x, gap in zip(places, (1e-5, 1e-10), strict=True))
            )


def _stays(near: Floats, nearer: Floats) -> bool:
    """Whether the logarithm of the mass fails to fall. Mere rounding noise does not count."""
    return bool(np.any((nearer >= near - 0.1) & (nearer > -60.0) & (near > -np.inf)))
