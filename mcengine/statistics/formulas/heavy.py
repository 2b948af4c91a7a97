"""A numerical check for averages whose terms have no finite variance at the exponential.

It looks at a few points near each place where the integral of the squared term could diverge, so it is a
heuristic. It speaks of the averages alone: a formula such as 1/E[1/Y] holds one, and is bounded.
"""

import functools
import itertools
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from mcengine._util.types import Floats
from mcengine.statistics.formulas.integrals import Kernel, Times, UnresolvedError
from mcengine.statistics.formulas.limit import HUGE, Limit, averages_of
from mcengine.statistics.formulas.tree import Node

# Beside the times, the spacing is an exponential of its own, and the rank can go to its end alone.
_SPACING, _RANK = 0, -1
# Where each stands while others go to an edge, and its pace when it goes itself.
_ELSEWHERE = {_SPACING: [0.9, 0.2, 2.3], 1: [0.71, 2.9, 0.13], 2: [1.37, 0.47, 3.7], 3: [0.23, 1.9, 0.59]}
_PACE = {_SPACING: [0.93, 0.5, 1.0], 1: [1.0, 0.97, 0.4], 2: [0.91, 0.3, 1.0], 3: [0.83, 1.0, 0.99]}
# Pairs of times, the second of each nearer to the edge.
_SHORT, _VERY_SHORT = (1e-5, 1e-9), (1e-30, 1e-60)
_LONG = [(250.0, 500.0), (60.0, 120.0), (12.0, 24.0), (3.0, 6.0)]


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

    def log_mass(times: Times, width: float) -> Floats:
        return np.asarray(2 * np.log(abs(kernel.at(times))) - sum(times.values()) + np.log(width))

    def towards(edge: tuple[float, float], moving: tuple[int, ...]) -> list[Floats]:
        return [
            log_mass(fixed | {k: r * np.array(_PACE[k]) for k in moving}, min(r, 1.0) ** len(moving))
            for r in edge
        ]

    for count in range(1, len(keys) + 1):
        for moving in itertools.combinations(keys, count):
            # A high power of a logarithm dies away only at far shorter times. A rank cannot go that far.
            near, nearer = towards(_VERY_SHORT, moving)
            falls_later = np.isfinite([near, nearer]).all() and (nearer < near - 0.1).all()
            if not falls_later or kernel.body.free & {"i", "T"}:
                yield _stays(*towards(_SHORT, moving))
            # An overflow on the way, as in log(1 + exp(2*Y)), says nothing of the term's size.
            masses = [towards(edge, moving) for edge in _LONG]
            yield _stays(*next((each for each in masses if not np.isposinf(each).any()), masses[0]))
    if kernel.body.free & {"i", "T"}:
        yield _stays(*(log_mass(fixed | {_RANK: np.array(r)}, 1.0) for r in (12.0, 20.0)))
    for index in kernel.indices:
        others = {key: fixed[key] for key in kernel.indices if key != index}
        crossings = np.atleast_2d(kernel.cuts(index, others)).T
        suspects = [(pole, (1e-5, 1e-10)) for pole in crossings]
        # The divisor (Y - 1)^2 touches 0 with no change of sign. Such a point is located less precisely.
        turning_points = np.atleast_2d(kernel.refined().cuts(index, others)).T
        suspects += [(pole, (1e-6, 1e-7)) for pole in turning_points]
        for (pole, gaps), side in itertools.product(suspects, (-1, 1)):
            places = [np.where(pole > 0.0, pole * (1 + side * gap), np.nan) for gap in gaps]
            yield _stays(*(log_mass(fixed | {index: x}, gap) for x, gap in zip(places, gaps, strict=True)))


def _stays(near: Floats, nearer: Floats) -> bool:
    """Whether the logarithm of the mass fails to fall. Mere rounding noise does not count."""
    return bool(np.any((nearer >= near - 0.1) & (nearer > -60.0) & (near > -np.inf)))
