"""The efficiency of a supremum: sup (E ψ_t s)² / (I · sup E ψ_t²), for a score s with information I."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mcengine._util.types import Floats
from mcengine.laws.local_families import LocalFamily
from mcengine.statistics.bahadur.process import NoEfficiencyError, influences
from mcengine.statistics.formulas.expansion.first_order import terms_of
from mcengine.statistics.formulas.expansion.quadrature import CANCELLATION, Quadrature
from mcengine.statistics.formulas.tree import Node

# The points of the first grid in each factor of ten, by the number of variables.
_PER_DECADE = {1: 6, 2: 3}
# A peak is refined if its height on the grid is at least this proportion of the highest.
_CONTENDER, _MAX_PEAKS = 0.7, 3
_MAX_HALVINGS, _SETTLED = 26, 1e-6
# ψ_t comes from a few extreme times if its kurtosis is above this.
_EXTREME_KURTOSIS = 3000.0
_ROWS_AT_ONCE = 256


class Branch(NamedTuple):
    """A smooth tree that is 0 at the exponential law. With `both_signs`, its absolute value is meant."""

    tree: Node
    both_signs: bool = False


def supremum_efficiencies(
    branches: Sequence[Branch], families: Sequence[LocalFamily], quadrature: Quadrature
) -> Floats:
    """The efficiency against each family of the supremum of the branches over all their variables."""
    highest = np.max([_suprema(branch, families, quadrature) for branch in branches], axis=0)
    if not highest[0] > 0.0:
        raise NoEfficiencyError("is the supremum of a process that has no first-order term under the null")
    return np.asarray((highest[1:] / highest[0]) ** 2)


def _suprema(branch: Branch, families: Sequence[LocalFamily], quadrature: Quadrature) -> Floats:
    """The largest standard deviation of ψ_t, and then its largest covariance with each standardised score."""
    terms, labels = terms_of(branch.tree, quadrature), sorted(branch.tree.indices)
    if not terms:
        return np.zeros(1 + len(families))
    if len(labels) > max(_PER_DECADE):
        raise NoEfficiencyError("is a supremum over more than two variables")

    def profile(points: Floats) -> Floats:
        """For each row of log t: the standard deviation, the covariances, and the kurtosis."""
        if len(points) > _ROWS_AT_ONCE:
            return np.concatenate([profile(part) for part in np.array_split(points, 2)])
        found = influences(terms, quadrature, dict(zip(labels, np.exp(points.T), strict=True)))
        sd = np.sqrt(found.mean(found.psi**2))
        drifts = [found.mean(found.psi * f.score(found.nodes)) / f.information**0.5 for f in families]
        kurtosis = found.mean(((found.psi / sd[:, None]) ** 2) ** 2)
        values = np.column_stack([sd, *(map(np.abs, drifts) if branch.both_signs else drifts), kurtosis])
        # Far out, the formula may have no value in floating point, or nothing but rounding error.
        is_remote = (abs(points) > 2.5).any(1) & ~np.isfinite(sd)
        values[is_remote | (sd <= CANCELLATION * found.size)] = 0.0
        return values

    grids = [_first_grid(branch.tree, label, len(labels), quadrature) for label in labels]
    points = np.array(list(itertools.product(*grids))).reshape(-1 if labels else 1, len(labels))
    values = profile(points)
    sd, kurtosis = values[:, 0], values[:, -1]
    if labels and (sd[kurtosis > _EXTREME_KURTOSIS] > 0.7 * sd.max()).any():
        raise NoEfficiencyError(
            "is a supremum whose variance does not die away at the ends of its range, so that the few most "
            "extreme times decide it"
        )
    highest = values[:, :-1].max(0)
    if labels and np.isfinite(highest).all():
        highest = np.maximum(highest, _refined(profile, grids, points, values[:, :-1]))
    return np.asarray(np.maximum(highest, 0.0))


def _first_grid(tree: Node, label: int, variables: int, quadrature: Quadrature) -> Floats:
    """Values of log t, including those on each side of a jump. The range widens with the level."""
    decades = 4 + quadrature.level
    count = 2 * decades * _PER_DECADE[variables] + 1
    cuts = np.log(quadrature.cuts((tree,), label, {})[0])
    beside_cuts = np.r_[cuts - 1e-9, cuts + 1e-9, (cuts[1:] + cuts[:-1]) / 2]
    return np.sort(np.r_[np.linspace(-decades, decades, count) * np.log(10), beside_cuts])


def _refined(
    profile: Callable[[Floats], Floats], grids: list[Floats], points: Floats, values: Floats
) -> Floats:
    """The maximum of each column of the profile, by a pattern search from its highest peaks on the grid."""
    starts = [(row, k) for k in range(values.shape[1]) for row in _peaks(values[:, k], [*map(len, grids)])]
    rows, columns = np.array(starts, int).reshape(-1, 2).T
    centres, heights = points[rows], values[rows, columns]
    moves = np.array([move for move in itertools.product((-1, 0, 1), repeat=len(grids)) if any(move)])
    low, high = points.min(0), points.max(0)
    steps = np.full(len(rows), np.log(10) / _PER_DECADE[len(grids)] / 2)
    active = np.arange(len(rows))
    for _ in range(_MAX_HALVINGS * len(grids)):
        if not len(active):
            break
        trials = np.clip(centres[active, None] + steps[active, None, None] * moves, low, high)
        found = profile(trials.reshape(-1, len(grids))).reshape(*trials.shape[:2], -1)
        found = found[np.arange(len(active)), :, columns[active]]
        best, gains = found.argmax(1), found.max(1) - heights[active]
        is_settled = abs(found - heights[active, None]).max(1) <= _SETTLED * heights[active]
        centres[active[gains > 0.0]] = trials[np.arange(len(active)), best][gains > 0.0]
        heights[active] += np.maximum(gains, 0.0)
        # With one variable the peak is always within the step. A ridge in two may have to be followed.
        steps[active[(gains <= 0.0) | (len(grids) == 1)]] /= 2
        active = active[~is_settled]
    highest = np.zeros(values.shape[1])
    np.maximum.at(highest, columns, heights)
    return highest


def _peaks(values: Floats, shape: list[int]) -> list[int]:
    """The positions of the highest local maxima of a flattened grid."""
    padded = np.pad(values.reshape(shape), 1, constant_values=-np.inf)
    windows = np.lib.stride_tricks.sliding_window_view(padded, [3] * len(shape)).reshape(len(values), -1)
    found = np.flatnonzero(
        (values >= windows.max(1)) & (values > 0.0) & (values >= _CONTENDER * values.max())
    )
    return [int(each) for each in found[np.argsort(-values[found])][:_MAX_PEAKS]]
