"""The influence functions ψ_t of a process, on quadrature rules that follow their breakpoints."""

from typing import NamedTuple

import numpy as np

from mcengine._util.types import Floats
from mcengine.statistics.formulas.expansion.first_order import Term, cuts_in_x, term_values
from mcengine.statistics.formulas.expansion.quadrature import Points, Quadrature, is_negligible

# What is left of ψ is rounding error if it is below this proportion of its terms.
_ROUNDING = 1e-11


class NoEfficiencyError(Exception):
    """The formula has no Bahadur efficiency that can be found. The message completes the sentence "It …"."""


class Influences(NamedTuple):
    """For each t, a row of nodes and weights for e^-x dx, and ψ_t there less its projection on 1 and x.

    `size` is the root mean square of the terms that were added to make ψ_t.
    """

    nodes: Floats
    weights: Floats
    psi: Floats
    size: Floats

    def mean(self, values: Floats) -> Floats:
        return np.asarray(np.einsum("tx,tx->t", self.weights, values))


def influences(terms: list[Term], quadrature: Quadrature, times: Points) -> Influences:
    """The projected influence function that is the sum of `terms`, for each row of `times`."""
    nodes, weights = quadrature.exponential_rule(cuts_in_x(terms, quadrature, times), 1 / 10)
    weights /= weights.sum(1, keepdims=True)
    used = weights > 0.0
    row = np.nonzero(used)[0]
    parts = np.zeros((len(terms), *nodes.shape))
    parts[:, used] = term_values(terms, quadrature, {k: each[row] for k, each in times.items()}, nodes[used])
    parts[~np.isfinite(parts) & is_negligible(nodes, weights)] = 0.0
    # An empty piece has its nodes at 0, where a score may be infinite.
    nodes = np.where(used, nodes, 1.0)
    found = Influences(nodes, weights, parts.sum(0), np.sqrt((weights * abs(parts).sum(0) ** 2).sum(1)))
    psi, centred = found.psi - found.mean(found.psi)[:, None], nodes - found.mean(nodes)[:, None]
    psi -= (found.mean(psi * centred) / found.mean(centred**2))[:, None] * centred
    psi[np.sqrt(found.mean(psi**2)) < _ROUNDING * found.size] = 0.0
    return found._replace(psi=psi)
