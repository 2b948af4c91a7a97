"""Proving that a formula is linear in the normalised spacings, and finding its coefficients.

The tree is evaluated on symbols in place of times. Every step is an identity that holds for all samples
without ties, and a step that has no such identity ends the attempt. Throughout, S is the vector of normalised
spacings divided by their total, so that Σ S_j = 1 and a constant is a linear form too.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from mcengine._util.types import Floats
from mcengine.statistics.formulas.formula_batch import order_statistics
from mcengine.statistics.formulas.functions import FUNCTIONS, Numeric, guarded_product
from mcengine.statistics.formulas.tree import (
    AVERAGES,
    ORDER_STATISTICS,
    VARIABLES,
    Node,
    evaluate,
    is_nonrandom,
)

# A sum that is smaller than this, relative to the sizes of its terms, is a rounding error.
_ROUNDING = 2.0**-46
_VARIABLE = Node(VARIABLES[0])


class _NoProofError(Exception):
    """A part of the formula is not linear, or no rule here shows that it is."""


class _Term(NamedTuple):
    """`weight` times one random quantity. Inside brackets, `weight` and a rank may vary with the index.

    For "Y", `which` is the rank of a scaled time. "D" and "T" are those of the index. For "place", `which`
    orders one of the times in a pair or a triple, whose ranks are left open. For "S" it is the coefficients
    of a linear form in S.
    """

    kind: Literal["Y", "D", "T", "place", "S"]
    which: Numeric
    weight: Numeric = 1.0

    def is_like(self, other: "_Term") -> bool:
        return self.kind == other.kind and (
            self.which is other.which or np.array_equal(self.which, other.which)
        )


@dataclass(frozen=True, eq=False)
class _Form:
    """(constant + Σ terms) / (denominator · S), times the sample mean to the power `degree`.

    No coefficient of the denominator is negative. None stands for a denominator of 1.
    """

    constant: Numeric = 0.0
    terms: tuple[_Term, ...] = ()
    denominator: Floats | None = None
    degree: float = 0.0

    @property
    def is_fixed(self) -> bool:
        """Whether it is the same for all samples with one mean."""
        return not self.terms and self.denominator is None

    @property
    def is_zero(self) -> bool:
        return not self.terms and not np.any(self.constant)

    @property
    def has_index(self) -> bool:
        return np.ndim(self.constant) > 0 or any(
            np.ndim(term.weight)
            or term.kind in ("D", "T", "place")
            or (term.kind == "Y" and np.ndim(term.which))
            for term in self.terms
        )

    def number(self) -> Numeric:
        """The value of a form that does not depend on the times at all."""
        if not self.is_fixed or (self.degree and not self.is_zero):
            raise _NoProofError
        return self.constant

    def times(self, factor: Numeric, *, guards: bool = False) -> "_Form":
        product = guarded_product if guards else np.multiply
        terms = (term._replace(weight=product(factor, term.weight)) for term in self.terms)
        kept = tuple(term for term in terms if np.any(term.weight))
        return replace(self, constant=product(factor, self.constant), terms=kept)

    def over(self, denominator: Floats | None) -> "_Form":
        """The same value, written with this denominator."""
        if denominator is self.denominator or self.is_zero:
            return replace(self, denominator=denominator)
        if denominator is not None and self.is_fixed:
            return _Form(0.0, (_Term("S", denominator, self.constant),), denominator, self.degree)
        if denominator is None or self.denominator is None:
            raise _NoProofError
        if not np.allclose(denominator, self.denominator, rtol=_ROUNDING, atol=0.0):
            raise _NoProofError
        return replace(self, denominator=denominator)

    def __add__(self, other: "_Form") -> "_Form":
        if self.is_zero or other.is_zero:
            return other if self.is_zero else self
        if self.degree != other.degree:
            raise _NoProofError
        denominator = other.denominator if self.denominator is None else self.denominator
        left, right = self.over(denominator), other.over(denominator)
        terms = list(left.terms)
        for term in right.terms:
            like = next((place for place, each in enumerate(terms) if each.is_like(term)), None)
            if like is None:
                terms.append(term)
            else:
                terms[like] = term._replace(weight=_sum_of([terms[like].weight, term.weight]))
        kept = tuple(term for term in terms if np.any(term.weight))
        return _Form(_sum_of([left.constant, right.constant]), kept, denominator, self.degree)

    def __sub__(self, other: "_Form") -> "_Form":
        return self + other.times(-1.0)


# What each variable stands for.
_Scope = Mapping[Node, _Form]


def _sum_of(parts: list[Numeric]) -> Numeric:
    """The sum, or exactly 0 where the parts cancel to within rounding error."""
    total = sum(parts)
    return np.where(abs(total) < _ROUNDING * sum(map(abs, parts)), 0.0, total)[()]


def _sums_from_each(values: Floats) -> Floats:
    """The sum of the values from each place to the end, with compensation for rounding (Knuth's TwoSum)."""
    values = values[::-1]
    sums = np.cumsum(values)
    before = np.append(0.0, sums[:-1])
    added = sums - before
    return (sums + np.cumsum((before - (sums - added)) + (values - added)))[::-1]


def of_order_statistics(weights: Floats) -> Floats:
    """The coefficients c for which Σ c_j S_j = Σ weights_i Y_(i)."""
    return _sums_from_each(weights) * len(weights) / np.arange(len(weights), 0, -1)


def _ways(among: Numeric, count: int) -> Numeric:
    """The binomial coefficient, for a small `count`."""
    return math.prod((among - k) / (k + 1.0) for k in range(count))


def _orderings(average: Node) -> Iterator[tuple[int, ...]]:
    """Each way in which the times at the indices of an average can be ordered, as a place for each index."""
    arity = len(average.args[0].indices)
    for places in itertools.product(range(1, arity + 1), repeat=arity):
        if len({*places}) == max(places) and (average.op == "E" or max(places) == arity):
            yield places


def _at_places(places: tuple[int, ...]) -> dict[Node, _Form]:
    return {
        Node(name, value=index): _Form(terms=(_Term("place", place),), degree=degree)
        for index, place in enumerate(places, 1)
        for name, degree in (("Y", 0.0), ("X", 1.0))
    }


class _Prover:
    """Evaluates trees as forms, for samples of size n."""

    def __init__(self, n: int) -> None:
        self._n = n
        self._averages: dict[Node, _Form] = {}
        # Inside Avg or Int: for each value or range of t, how many times are below t, equal to it and above.
        self._around_t: tuple[Floats, int, Floats] | None = None

    @functools.cached_property
    def _ranks(self) -> Floats:
        return np.arange(1.0, self._n + 1)

    @functools.cached_property
    def _one_index(self) -> _Scope:
        time = _Form(terms=(_Term("Y", self._ranks),))
        forms = {"Y": time, "X": replace(time, degree=1.0), "i": _Form(self._ranks)}
        forms |= {"D": _Form(terms=(_Term("D", 0),)), "T": _Form(terms=(_Term("T", 0),))}
        return {Node(name, value=1): form for name, form in forms.items()}

    def value(self, node: Node, scope: _Scope) -> _Form:
        if is_nonrandom(node):
            return _Form(evaluate(node, lambda leaf: self._leaf(leaf, scope).constant))
        if node.op in AVERAGES and _VARIABLE.op in node.ops and self._around_t:
            return self._average_given_t(node, *self._around_t)
        if node.binds:
            if node not in self._averages:
                self._averages[node] = self._bracket(node)
            return self._averages[node]
        if node.op in ORDER_STATISTICS:
            return self._order_statistic(node, scope)
        if not node.args:
            return self._leaf(node, scope)
        first = self.value(node.args[0], scope)
        if node.op == "guard":
            if first.is_zero:
                return first
            return self.value(node.args[1], scope).times(first.number(), guards=True)
        return self._applied(node.op, first, *(self.value(each, scope) for each in node.args[1:]))

    def _leaf(self, node: Node, scope: _Scope) -> _Form:
        if node.op == "n":
            return _Form(np.float64(self._n))
        if node not in scope:
            raise _NoProofError
        return scope[node]

    def _order_statistic(self, node: Node, scope: _Scope) -> _Form:
        written = self.value(node.args[0], scope).number()
        ranks = order_statistics(self._ranks[None], np.reshape(written, (1, -1))).reshape(np.shape(written))
        term = _Term("Y", np.nan_to_num(ranks, nan=1.0)[()], np.where(np.isnan(ranks), np.nan, 1.0)[()])
        return _Form(terms=(term,), degree=float(node.op == "ordered X"))

    def _applied(self, op: str, left: _Form, right: _Form | None = None) -> _Form:
        forms = (left,) if right is None else (left, right)
        if all(form.is_fixed and not form.degree for form in forms):
            return _Form(FUNCTIONS[op](*(form.constant for form in forms)))
        if right is None:
            if op != "abs":
                raise _NoProofError
            return left.times(self._sign(left))
        if op in ("+", "-"):
            return left + right if op == "+" else left - right
        if op == "*":
            fixed, other = (left, right) if left.is_fixed else (right, left)
            if not fixed.is_fixed:
                raise _NoProofError
            return replace(other.times(fixed.constant), degree=left.degree + right.degree)
        if op == "/":
            return self._quotient(left, right)
        if op == "^" and np.ndim(right.constant) == 0 and right.number() in (1.0, -1.0):
            return left if right.constant == 1.0 else self._quotient(_Form(1.0), left)
        if op in ("min", "max"):
            is_left = (self._sign(left - right) > 0.0) == (op == "max")
            return left.times(1.0 * is_left) + right.times(1.0 - is_left)
        # Sides that agree to a relative 1e-12 count as equal, so a large constant on both would blur them.
        if op in (">", "==") and not (np.any(left.constant) and np.any(right.constant)):
            sign = self._sign(left - right)
            return _Form(1.0 * (sign > 0.0 if op == ">" else sign == 0.0))
        raise _NoProofError

    def _quotient(self, top: _Form, bottom: _Form) -> _Form:
        degree = top.degree - bottom.degree
        if not bottom.is_fixed and not bottom.has_index:
            bottom = self.mean(bottom)
        if bottom.is_fixed:
            return replace(top.times(np.divide(1.0, bottom.constant)), degree=degree)
        if bottom.has_index:
            raise _NoProofError
        coefficients = self.coefficients(bottom)[0] * (sign := self._sign(bottom))
        # Denominators are scaled to a largest coefficient of 1, so that proportional ones are equal.
        size = coefficients.max()
        top = top.over(bottom.denominator).times(sign / size)
        return replace(top, denominator=coefficients / size, degree=degree)

    def _sign(self, form: _Form) -> Numeric:
        """1, 0 or -1 for each index, provided that the form has that sign on all samples without ties."""
        parts = self._signed_parts(form) if form.has_index else self._extremes(self.coefficients(form)[0])
        lowest, highest = functools.reduce(np.minimum, parts), functools.reduce(np.maximum, parts)
        if not np.all((lowest >= 0.0) | (highest <= 0.0)):
            raise _NoProofError
        return np.sign(lowest + highest)

    @staticmethod
    def _extremes(coefficients: Floats) -> list[Numeric]:
        return [coefficients.min(), coefficients.max()]

    def _signed_parts(self, form: _Form) -> list[Numeric]:
        """Numbers such that the form cannot be negative unless one of them is, and likewise positive."""
        parts = []
        for term in form.terms:
            if term.kind in ("D", "T", "S"):
                factors = self._extremes(term.which) if term.kind == "S" else [1.0]
                parts += [term.weight * factor for factor in factors]
        # A time is the sum of the gaps below it. These are the coefficients of the gaps.
        places = [term for term in form.terms if term.kind == "place"]
        parts += [_sum_of([each.weight * (each.which >= gap.which) for each in places]) for gap in places]
        # With known ranks the constant is a sum of gaps too. The coefficients are linear between the ranks.
        times, n = [term for term in form.terms if term.kind == "Y"], self._n
        for gap in (1, n, *(np.minimum(term.which + step, n) for term in times for step in (0, 1))):
            shares = [term.weight * (term.which >= gap) for term in times]
            parts.append(_sum_of([form.constant * ((n - gap + 1) / n), *shares]))
        return parts

    def _bracket(self, node: Node) -> _Form:
        body = node.args[0]
        if node.op in ("Avg", "Int") and node.args[1] == _VARIABLE and not self._around_t:
            return self._over_t(node)
        if node.op in AVERAGES and len(body.indices) < 2:
            form = self.value(body, self._one_index)
            return self._largest(form) if node.op == "Max" else self.mean(form)
        if node.op in ("E", "U"):
            return self._average_of_tuples(node)
        raise _NoProofError

    def _largest(self, form: _Form) -> _Form:
        """The maximum over the index, if it is always at the first index or always at the last."""
        if form.is_fixed:
            return replace(form, constant=np.max(form.constant))
        if any(term.kind in ("D", "T") for term in form.terms):
            raise _NoProofError

        def at(place: int) -> _Form:
            def entry(values: Numeric) -> Numeric:
                return values[place] if np.ndim(values) else values

            terms = tuple(
                _Term(kind, entry(which) if kind == "Y" else which, entry(weight))
                for kind, which, weight in form.terms
            )
            return replace(form, constant=entry(form.constant), terms=terms)

        candidate = at(-1) if self._sign(at(-1) - at(0)) >= 0.0 else at(0)
        if np.any(self._sign(candidate - form) < 0.0):
            raise _NoProofError
        return candidate

    def _tuples(self, average: Node) -> float:
        arity = len(average.args[0].indices)
        return float(self._n**arity if average.op == "E" else math.perm(self._n, arity))

    def _average_of_tuples(self, average: Node) -> _Form:
        """A U- or V-statistic whose kernel is linear once its arguments are in order."""
        by_distinct: dict[int, _Form] = {}
        for places in _orderings(average):
            form = self.value(average.args[0], _at_places(places))
            by_distinct[max(places)] = by_distinct.get(max(places), _Form()) + form
        n, ranks, total = self._n, self._ranks, _Form()
        for distinct, form in by_distinct.items():
            others = tuple(term for term in form.terms if term.kind != "place")
            total += replace(form, terms=others).times(_ways(n, distinct))
            for kind, place, weight in form.terms:
                if kind == "place":
                    # The number of sets of distinct times in which the one of each rank has this place.
                    sets = _ways(ranks - 1, place - 1) * _ways(n - ranks, distinct - place)
                    total += replace(form, constant=0.0, terms=(_Term("Y", ranks, n * weight * sets),))
        return self.mean(total.times(np.divide(1.0, self._tuples(average))))

    def _over_t(self, bracket: Node) -> _Form:
        """An Avg or an Int whose inner averages depend on t only through its rank among the times."""
        n, is_integral = self._n, bracket.op == "Int"
        below = np.arange(n + 1.0 if is_integral else n)
        self._around_t = (below, 0, n - below) if is_integral else (below, 1, n - 1 - below)
        scope = {} if is_integral else {_VARIABLE: self._one_index[Node("Y", value=1)]}
        form = self.value(bracket.args[0], scope)
        self._around_t = None
        if not is_integral:
            return self.mean(form)
        heights = np.broadcast_to(form.number(), n + 1)
        if heights[n] != 0.0:
            raise _NoProofError
        return self.mean(_Form(terms=(_Term("D", 0, n * heights[:n] / (n - below[:n])),)))

    def _average_given_t(self, average: Node, below: Floats, equal: int, above: Floats) -> _Form:
        if average.op == "Max" or not average.args[0].indices:
            raise _NoProofError
        total = 0.0
        for places in _orderings(average):
            for at_t in range(equal + 1):
                for under in range(max(places) - at_t + 1):
                    t = _Form(terms=(_Term("place", under + (1 + at_t) / 2),))
                    body = self.value(average.args[0], {**_at_places(places), _VARIABLE: t}).number()
                    total += body * _ways(below, under) * _ways(above, max(places) - at_t - under)
        return _Form(np.divide(total, self._tuples(average)))

    def mean(self, form: _Form) -> _Form:
        """The mean of a form over its index, as a constant if it is one, or else as one term."""
        if form.is_fixed:
            return replace(form, constant=np.mean(form.constant))
        coefficients, sizes = self.coefficients(form)
        denominator = np.ones(self._n) if form.denominator is None else form.denominator
        largest = denominator.argmax()
        deviations = abs(coefficients - coefficients[largest] * denominator)
        if np.all(deviations <= _ROUNDING * (sizes + sizes[largest] * denominator)):
            return _Form(coefficients[largest], degree=form.degree)
        return replace(form, constant=0.0, terms=(_Term("S", coefficients),))

    def coefficients(self, form: _Form) -> tuple[Floats, Floats]:
        """The coefficients of S in the mean of the numerator, and the sizes of what was summed for each."""
        total = np.full(self._n, np.mean(form.constant))
        sizes = np.full(self._n, np.mean(np.abs(form.constant)))
        for kind, which, weight in form.terms:
            total += self._of_term(_Term(kind, which, weight))
            sizes += self._of_term(_Term(kind, abs(which), abs(weight)))
        if not np.isfinite(sizes).all():
            raise _NoProofError
        total[abs(total) < _ROUNDING * sizes] = 0.0
        return total, sizes

    def _of_term(self, term: _Term) -> Floats:
        n = self._n
        if term.kind == "S":
            return np.asarray(np.mean(term.weight) * term.which)
        if term.kind == "Y" and np.ndim(term.which) == 0:
            return np.asarray(np.mean(term.weight) * n * (self._ranks <= term.which) / self._ranks[::-1])
        weights = np.broadcast_to(term.weight, n)
        if term.kind == "Y":
            by_rank = np.bincount(term.which.astype(np.int64) - 1, weights, n)
            return of_order_statistics(by_rank / n)
        return weights if term.kind == "D" else _sums_from_each(weights) / n


def proved_coefficients(tree: Node, n: int) -> tuple[Floats, Floats] | None:
    """Vectors a and b ≥ 0 such that the formula is a·S / b·S on samples of size n, if that can be proved.

    A formula that is proved to be constant has a = 0, whatever its value.
    """
    prover = _Prover(n)
    try:
        with np.errstate(all="ignore"):
            form = prover.mean(prover.value(tree, {}))
    except _NoProofError:
        return None
    if form.degree:
        return None
    numerator = np.zeros(n) if form.is_fixed else form.terms[0].which
    return numerator, np.ones(n) if form.denominator is None else form.denominator
