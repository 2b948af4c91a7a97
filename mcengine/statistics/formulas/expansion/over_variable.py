"""The null value and the influence function of one outermost Avg or Int."""

import math

import numpy as np

from mcengine._util.memo import remembered
from mcengine._util.types import Floats
from mcengine.statistics.formulas.expansion.brackets import Converter, brackets_in
from mcengine.statistics.formulas.expansion.derivatives import derivative
from mcengine.statistics.formulas.expansion.first_order import Term, cuts_in_x, term_values, terms_of
from mcengine.statistics.formulas.expansion.quadrature import Quadrature
from mcengine.statistics.formulas.integrals import LeafReader, UnresolvedError
from mcengine.statistics.formulas.tree import Node

# At more times than this, the influence function is interpolated between some of them. Only the rough check
# on large simulated samples asks for so many.
_MAX_EXACT = 16_384
_INTERPOLATION_POINTS = 1024
# The nodes that may be spent on one level. Many commands ask for an influence function, and can do without.
_BUDGET = 1e8


class OverVariable:
    """An Avg or Int at the exponential law, on one level. `read` gives the averages without t."""

    def __init__(self, node: Node, read: LeafReader, level: int) -> None:
        self._bracket, self._quadrature = Converter().bracket(node), Quadrature(read, level, _BUDGET)

    def value(self) -> float:
        return self._quadrature.value(self._bracket)

    def size(self) -> float:
        """The size of the terms of the value, near t = 1, against which its error is measured."""
        weights, values, terms = self._quadrature.probed(self._bracket.body)
        return float(weights @ (abs(values) + terms))

    @remembered
    def _terms(self) -> list[Term]:
        """The terms of the influence function.

        A part of the body that has none, such as a square, is of order 1/n. It is refused if it is the whole
        bracket or has a factor of n, since it could then outweigh the rest of the formula.
        """
        body = self._bracket.body
        slopes = [derivative(body, each) for each in brackets_in(body)]
        terms = terms_of(self._bracket, self._quadrature)
        if (slopes and not terms) or any("n" in s.ops and self._quadrature.vanishes(s) for s in slopes):
            raise UnresolvedError
        return terms

    def cuts(self) -> Floats:
        """The times at which the influence function may not be smooth."""
        return cuts_in_x(self._terms(), self._quadrature, {})[0] if self._terms() else np.empty(0)

    def influence(self, x: Floats) -> Floats:
        """The influence function through the averages that vary with t, and through the times of an Avg."""
        if len(x) > _MAX_EXACT:
            knots = np.unique(np.r_[np.quantile(x, np.linspace(0, 1, _INTERPOLATION_POINTS)), self.cuts()])
            return np.interp(x, knots, self.influence(knots))
        values = term_values(self._terms(), self._quadrature, {}, x)
        self._quadrature.budget = math.inf  # This level is affordable, so later calls must not fail.
        return np.asarray(values.sum(0) + np.zeros(len(x)))
