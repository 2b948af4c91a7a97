"""A numerical check for averages whose terms have infinite variance under the exponential.

The check examines a few points near each place where the integral of the squared term could diverge, so it is
a heuristic. It concerns the averages and not the whole statistic: 1/E[1/Y] contains such an average, yet is
bounded.
"""

import functools
import itertools
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from mcengine._util.types import Floats
from mcengine.statistics.formulas.expansion.brackets import free_variables
from mcengine.statistics.formulas.expansion.order_statistics import without_order_statistics
from mcengine.statistics.formulas.functions import Numeric
from mcengine.statistics.formulas.integrals import Integrand, TimesByIndex, UnresolvedError
from mcengine.statistics.formulas.limit import ASYMPTOTIC_N, NullLimit
from mcengine.statistics.formulas.tree import Node, at_value, number, replaced

# Two coordinates besides the times: the spacing, an independent exponential variable; and the rank, which can
# approach n while the time stays fixed.
_SPACING, _RANK = 0, -1
# For three paths to a boundary: each coordinate's value while others move, and its relative rate when it
# moves.
_FIXED_VALUES = {_SPACING: [0.9, 0.2, 2.3], 1: [0.71, 2.9, 0.13], 2: [1.37, 0.47, 3.7], 3: [0.23, 1.9, 0.59]}
_APPROACH_RATES = {_SPACING: [0.93, 0.5, 1.0], 1: [1.0, 0.97, 0.4], 2: [0.91, 0.3, 1.0], 3: [0.83, 1.0, 0.99]}
# Pairs of times, the second of each nearer to the boundary at 0 or infinity.
_SHORT, _VERY_SHORT = (1e-5, 1e-9), (1e-30, 1e-60)
_VARIABLE_VALUES = [0.013, 0.37, 1.7, 11.0]
_LONG = [(250.0, 500.0), (60.0, 120.0), (12.0, 24.0), (3.0, 6.0)]


@functools.lru_cache(maxsize=1024)
@np.errstate(all="ignore")
def infinite_variance_averages(tree: Node) -> list[Node]:
    """The averages whose squared body, times the density, does not decay towards 0, infinity or a pole."""
    limit, found = NullLimit(ASYMPTOTIC_N), []

    def read(leaf: Node, times: TimesByIndex) -> Numeric:
        if leaf.op in ("i", "T") and _RANK in times:
            return limit.read(leaf, {1: times[_RANK]})
        return times.get(_SPACING, 1.0) if leaf.op == "D" else limit.read(leaf, times)

    for average in (node for node in tree.walk() if node.op in ("E", "U", "Avg")):
        # A body that holds a `Max`, for one, has no limit to examine.
        with suppress(UnresolvedError):
            if all(any(_divergence_checks(Integrand(body, read))) for body in _bodies_to_examine(average)):
                found.append(average)
    return found


def _bodies_to_examine(average: Node) -> Iterator[Node]:
    """The average's body, in its own times alone, at each of some values of the variables around it.

    A weight may confine such a variable to a range in which the variance is finite, as for exp(t*Y).
    """
    variables = sorted(free_variables(average), key=repr)
    for value in _VARIABLE_VALUES if variables else [0.0]:
        fixed = replaced(average, {each: number(value * (1 + k / 3)) for k, each in enumerate(variables)})
        if fixed.op == "Avg":
            if any(each.binds and free_variables(each) for each in fixed.args[0].walk()):
                raise UnresolvedError  # The quadrature of its influence function is left to find this.
            yield at_value(fixed, Node("Y", value=1))
        else:
            rewritten = without_order_statistics(fixed)
            if rewritten.op != fixed.op:
                raise UnresolvedError
            yield rewritten.args[0]


def _divergence_checks(integrand: Integrand) -> Iterator[bool]:
    """For each boundary and each pole, whether the integral of the squared body seems to diverge there."""
    keys = list(integrand.indices)
    if "D" in integrand.body.free:
        keys.append(_SPACING)
    fixed = {key: np.array(_FIXED_VALUES[key]) for key in keys}

    def log_mass(times: TimesByIndex, width: float) -> Floats:
        """The logarithm of the squared body times the density, over a cell of this width."""
        return np.asarray(2 * np.log(abs(integrand.at(times))) - sum(times.values()) + np.log(width))

    def towards(edge: tuple[float, float], moving: tuple[int, ...]) -> list[Floats]:
        """The log mass at two distances from a boundary, which the coordinates in `moving` approach."""
        return [
            log_mass(
                fixed | {k: r * np.array(_APPROACH_RATES[k]) for k in moving}, min(r, 1.0) ** len(moving)
            )
            for r in edge
        ]

    for count in range(1, len(keys) + 1):
        for moving in itertools.combinations(keys, count):
            # A high power of a logarithm decays only at far shorter times. A rank cannot go that far.
            near, nearer = towards(_VERY_SHORT, moving)
            falls_later = np.isfinite([near, nearer]).all() and (nearer < near - 0.1).all()
            if not falls_later or integrand.body.free & {"i", "T"}:
                yield _fails_to_decay(*towards(_SHORT, moving))
            # An overflow on the way, as in log(1 + exp(2*Y)), says nothing of the term's size.
            masses = [towards(edge, moving) for edge in _LONG]
            yield _fails_to_decay(*next((each for each in masses if not np.isposinf(each).any()), masses[0]))
    if integrand.body.free & {"i", "T"}:
        yield _fails_to_decay(*(log_mass(fixed | {_RANK: np.array(r)}, 1.0) for r in (12.0, 20.0)))
    for index in integrand.indices:
        others = {key: fixed[key] for key in integrand.indices if key != index}
        crossings = np.atleast_2d(integrand.cuts(index, others)).T
        suspects = [(pole, (1e-5, 1e-10)) for pole in crossings]
        # The divisor (Y - 1)^2 touches 0 with no change of sign. Such a point is located less precisely.
        turning_points = np.atleast_2d(integrand.refined().cuts(index, others)).T
        suspects += [(pole, (1e-6, 1e-7)) for pole in turning_points]
        for (pole, gaps), side in itertools.product(suspects, (-1, 1)):
            places = [np.where(pole > 0.0, pole * (1 + side * gap), np.nan) for gap in gaps]
            yield _fails_to_decay(
                *(log_mass(fixed | {index: x}, gap) for x, gap in zip(places, gaps, strict=True))
            )


def _fails_to_decay(near: Floats, nearer: Floats) -> bool:
    """Whether the log mass fails to fall from one point to a nearer one. Rounding noise does not count."""
    return bool(np.any((nearer >= near - 0.1) & (nearer > -60.0) & (near > -np.inf)))
