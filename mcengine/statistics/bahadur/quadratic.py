"""The efficiency of a statistic that is a quadratic form Q in the empirical process: Q(s) / (I · λ₁).

For the weighted integral of a squared process, Q(s) = ∫ (E ψ_t s)² w(t) dt, and λ₁ is the largest eigenvalue
of the process's covariance. That is also the largest Q(h) over scores h with unit information, so it is found
by the Rayleigh-Ritz method, with orthonormal polynomials in a shifted log x as the basis.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcengine._util.types import Floats
from mcengine.laws.local_families import LocalFamily
from mcengine.statistics.bahadur.process import influences
from mcengine.statistics.formulas.expansion.brackets import Axis, Bracket
from mcengine.statistics.formulas.expansion.first_order import terms_of, without
from mcengine.statistics.formulas.expansion.quadrature import Points, Product, Quadrature, is_negligible
from mcengine.statistics.formulas.integrals import REFINEMENT

# There is a basis of polynomials in log(x + shift) for each shift. The first resolves very short times, and
# the second typical ones. A Ritz value is a lower bound, so the larger of the two is the better.
_SHIFTS = (0.02, 1.0)
_ROWS_AT_ONCE = 256
_LOG_TIMES = np.arange(-36.0, 6.3, 1 / 64)
_TIMES = np.exp(_LOG_TIMES)
_WEIGHTS = _TIMES * np.exp(-_TIMES) / 64

# What a perturbation h of the density changes to first order: a bracket, or the weight of the time at an
# axis.
Functional = Bracket | Axis


class QuadraticTerm(NamedTuple):
    """The integral over `axes` of `product` times the first-order changes in `left` and in `right`."""

    product: Product
    axes: tuple[Axis, ...]
    left: Functional
    right: Functional


class _Directions:
    """The bases, followed by the families' standardised scores. Each is made orthogonal to 1 and x."""

    def __init__(self, size: int, families: Sequence[LocalFamily]) -> None:
        self._size, self._families = size, families
        self.bases = [slice(k * size, (k + 1) * size) for k in range(len(_SHIFTS))]
        self.scores = slice(len(_SHIFTS) * size, None)
        raw = self.raw(_TIMES)
        self._means, self._slopes = _WEIGHTS @ raw, (_WEIGHTS * (_TIMES - 1.0)) @ raw

    def raw(self, x: Floats) -> Floats:
        """The directions before the projection, along a new last axis."""
        rows = np.empty((len(_SHIFTS) * self._size + len(self._families), *x.shape))
        for shift, basis in zip(_SHIFTS, self.bases, strict=True):
            z, previous, current = np.log(x + shift), np.zeros(x.shape), np.ones(x.shape)
            for k, (centre, before, scale) in enumerate(_recurrence(self._size, shift), basis.start):
                rows[k] = ((z - centre) * current - before * previous) / scale
                previous, current = current, rows[k]
        rows[self.scores] = [family.score(x) / family.information**0.5 for family in self._families]
        return np.moveaxis(rows, 0, -1)

    def __call__(self, x: Floats) -> Floats:
        return np.asarray(self.raw(x) - self._means - (x[..., None] - 1.0) * self._slopes)


@functools.cache
def _recurrence(size: int, shift: float) -> list[tuple[float, float, float]]:
    """The three-term recurrence of the orthonormal polynomials, by the Stieltjes procedure."""
    z, found = np.log(_TIMES + shift), []
    previous, current, before = np.zeros(len(z)), np.ones(len(z)), 0.0
    for _ in range(size):
        centre = float(_WEIGHTS @ (z * current**2))
        following = (z - centre) * current - before * previous
        scale = float(np.sqrt(_WEIGHTS @ following**2))
        found.append((centre, before, scale))
        previous, current, before = current, following / scale, scale
    return found


class Spectrum(NamedTuple):
    """The extreme eigenvalues of Q, and its value at each family's standardised score.

    `trace` is the sum of the absolute eigenvalues that the basis reveals. `size` is that of the terms of Q,
    against which an eigenvalue can be told from rounding error.
    """

    smallest: float
    largest: float
    at_scores: Floats
    trace: float
    size: float


def spectrum(
    terms: Sequence[QuadraticTerm], families: Sequence[LocalFamily], quadrature: Quadrature
) -> Spectrum:
    """The spectrum of the quadratic form that is the sum of `terms`."""
    directions = _Directions(round(12 / REFINEMENT**quadrature.level), families)
    parts = []
    for (axes, _), group in itertools.groupby(terms, lambda term: (term.axes, _grid_axes(term))):
        parts += _matrices(list(group), axes, directions, quadrature)
    total = np.sum(parts, axis=0)
    if not np.isfinite(total).all():
        return Spectrum(np.nan, np.nan, np.full(len(families), np.nan), np.nan, np.nan)
    ritz = np.array([np.linalg.eigvalsh((total + total.T)[basis, basis] / 2) for basis in directions.bases])
    at_scores, size = total.diagonal()[directions.scores], abs(np.array(parts)).max()
    return Spectrum(ritz.min(), ritz.max(), at_scores, abs(ritz).sum(1).max(), size)


def _grid_axes(term: QuadraticTerm) -> tuple[Axis, ...]:
    """The axes on which the two functionals depend. The others can be integrated out first."""
    labels = {
        label for f in (term.left, term.right) for label in ([f.label] if isinstance(f, Axis) else f.indices)
    }
    return tuple(axis for axis in term.axes if axis.label in labels)


def _matrices(
    terms: list[QuadraticTerm], axes: tuple[Axis, ...], directions: _Directions, quadrature: Quadrature
) -> list[Floats]:
    """The matrix of each term on the directions. The terms have the same axes, and so share one grid."""
    functionals = dict.fromkeys(each for term in terms for each in (term.left, term.right))
    factors = [factor for term in terms for factor in term.product]
    shaping = tuple(dict.fromkeys([*factors, *(each for each in functionals if isinstance(each, Bracket))]))
    outer = _grid_axes(terms[0])
    dense = any(isinstance(each, Axis) for each in functionals)
    times, weights = quadrature.grid(shaping, outer, dense=dense)
    factors_at = np.array([quadrature.integral(each.product, without(axes, *outer), times) for each in terms])
    is_remote = np.any([weights < 0.0, *(is_negligible(each, weights) for each in times.values())], axis=0)
    masses = np.where(is_remote & ~np.isfinite(factors_at), 0.0, weights * factors_at)
    # Many nodes have next to no weight. Finer levels drop fewer of them, and so check that they do not
    # matter.
    sizes = abs(masses).max(0)
    kept = ~(sizes <= 1e-11 * 0.01**quadrature.level * np.median(sizes[~is_remote]))
    times, masses, is_remote = {k: each[kept] for k, each in times.items()}, masses[:, kept], is_remote[kept]
    changes = {each: _changes(each, times, directions, quadrature) for each in functionals}
    for change in changes.values():
        change[is_remote & ~np.isfinite(change).all(1)] = 0.0
    return [
        (mass[:, None] * changes[term.left]).T @ changes[term.right]
        for term, mass in zip(terms, masses, strict=True)
    ]


def _changes(
    functional: Functional, times: Points, directions: _Directions, quadrature: Quadrature
) -> Floats:
    """The derivative of the functional in each direction, with a row for each row of `times`."""
    if isinstance(functional, Axis):
        return directions(times[functional.label])
    labels, count = sorted(functional.indices), len(next(iter(times.values()), [0.0]))
    if not (terms := terms_of(functional, quadrature)):
        return np.zeros_like(directions(np.ones(count)))
    # A constant column gives a bracket that depends on no index one distinct row.
    columns = np.column_stack([*(times[label] for label in labels), np.zeros(count)])
    distinct, places = np.unique(columns, axis=0, return_inverse=True)
    parts = []
    for start in range(0, len(distinct), _ROWS_AT_ONCE):
        rows = distinct[start : start + _ROWS_AT_ONCE]
        found = influences(terms, quadrature, dict(zip(labels, rows.T, strict=False)))
        # ψ is already orthogonal to 1 and x.
        parts.append(((found.weights * found.psi)[:, None] @ directions.raw(found.nodes))[:, 0])
    return np.concatenate(parts)[places.ravel()]
