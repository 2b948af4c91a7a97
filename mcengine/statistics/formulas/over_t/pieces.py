"""The knots, steps and other parts of a bracket on actual samples, in arrays with a row for each sample."""

import functools
import hashlib
from collections.abc import Callable, Sequence

import numpy as np

from mcengine._util.memo import remembered
from mcengine._util.types import Floats, Integers
from mcengine.kernels.piecewise import read_steps
from mcengine.kernels.sums import STRICT
from mcengine.statistics.formulas.algebra import linear
from mcengine.statistics.formulas.formula_batch import FormulaBatch, order_statistics
from mcengine.statistics.formulas.functions import Numeric, guarded_product
from mcengine.statistics.formulas.over_t.analysis import Analysis, Step
from mcengine.statistics.formulas.over_t.knots import Knot
from mcengine.statistics.formulas.plan import planned
from mcengine.statistics.formulas.tree import ONE, ORDER_STATISTICS, Node, evaluate, rebuilt, renumbered
from mcengine.sums.batch import Batch

# Evaluates a plan in each lane of a batch.
Evaluator = Callable[[Node, Batch], Floats]
# The times copied at once for a direct average. They should fit the processor's cache.
_TIMES_AT_ONCE = 2**17
# From this n, direct averages are kept for other formulas. On smaller samples they would outweigh the batch.
_SHARED_FROM = 16
# A knot below this is taken as 0. It is also the least that a knot leans.
_NEAR_ZERO = 1e-190
# A subtraction that gives exactly 0 if its two sides are tied.
_DIFFERENCE = "difference"


@functools.lru_cache(maxsize=4)
def _increasing_tuples(n: int, arity: int) -> tuple[Integers, ...]:
    """For each place in a tuple, the index that every increasing tuple has there."""
    places = [np.arange(n)]
    for _ in range(arity - 1):
        counts = n - 1 - places[-1]
        starts = np.repeat(places[-1] + 1 - (np.cumsum(counts) - counts), counts)
        places = [*(np.repeat(each, counts) for each in places), starts + np.arange(len(starts))]
    return tuple(places)


class Pieces:
    """Some samples, as one bracket sees them. `undefined` flags those on which a knot has no value."""

    def __init__(self, analysis: Analysis, batch: FormulaBatch, evaluator: Evaluator) -> None:
        self.analysis, self._batch, self._evaluator = analysis, batch, evaluator
        self.count, self.n, self.censored = batch.count, batch.n, batch.censored
        self.undefined = np.zeros(self.count, bool)
        # An integral ignores the value at a knot, and so does a supremum if that is one of the two limits.
        self._leans = analysis.op == "Avg" or (analysis.op == "Sup" and analysis.has_mixed_continuity)

    @remembered
    def constant(self, node: Node) -> Floats:
        """The value on each sample of an expression that is free of t and of indices."""
        return self._evaluator(planned(node, ipcw=self._batch.ipcw), self._batch)[: self.count]

    def direct(self, node: Node, samples: Integers, points: Floats) -> Floats:
        """An expression in t at each row of `points`, on the sample that `samples` names for that row."""
        if self.n < _SHARED_FROM or self.analysis.op == "Avg" or self.analysis.has_knots_at_times:
            return self._computed(node, samples, points)
        # The formulas of a tuning grid mostly differ in a weight, and take the same averages at the same t.
        key = (node, samples.tobytes(), hashlib.blake2b(points.tobytes()).digest())
        return self._batch.once(key, lambda: self._computed(node, samples, points))

    def _computed(self, node: Node, samples: Integers, points: Floats) -> Floats:
        plan = planned(node, ipcw=self._batch.ipcw)
        lanes, flat = np.repeat(samples, points.shape[1]), points.ravel()
        values, size = np.empty(len(flat)), max(_TIMES_AT_ONCE // self.n, 16)
        for start in range(0, len(flat), size):
            part = slice(start, start + size)
            copies = self._batch.chosen(lanes[part]).at(self.analysis.variable.op, flat[part])
            values[part] = self._evaluator(plan, copies)[: copies.count]
        return values.reshape(points.shape)

    @remembered
    def column(self, name: str) -> Floats:
        """X, Y, i, D or T at each time."""
        if name == "X":
            return self._batch.rows()
        if name == "Y":
            return self.column("X") / self._batch.mean()[: self.count, None]
        if name == "i":
            return np.arange(1.0, self.n + 1)[None]
        spacings = np.diff(self.column("X"), prepend=0.0) * np.arange(self.n, 0, -1)
        totals = spacings.cumsum(axis=1)
        return totals / totals[:, -1:] if name == "T" else spacings / self._batch.mean()[: self.count, None]

    @remembered
    def masses(self) -> Floats:
        """The Kaplan-Meier mass of each time, or one row of ones for complete samples."""
        weights = self._batch.weights()
        return np.ones((1, self.n)) if weights is None else self._batch.as_rows(weights)

    def _at_place(self, values: Floats, place: int, arity: int) -> Floats:
        return values if arity == 1 else values.take(_increasing_tuples(self.n, arity)[place - 1], axis=1)

    @remembered
    def _on_tuples(self, node: Node, arity: int) -> Floats:
        """The node at each increasing tuple of the times."""

        def read(leaf: Node) -> Numeric:
            if leaf.op == _DIFFERENCE:
                a, b = (evaluate(each, read) for each in leaf.args)
                return np.where(abs(a - b) < (1.0 - STRICT) * abs(a), 0.0, a - b)
            if not leaf.indices:
                return self.constant(leaf)[:, None]
            if leaf.op in ORDER_STATISTICS:
                return order_statistics(self.column(leaf.op[-1]), evaluate(leaf.args[0], read))
            return self._at_place(self.column(leaf.op), int(leaf.value), arity)

        width = len(_increasing_tuples(self.n, arity)[0]) if arity else 1
        return np.broadcast_to(evaluate(node, read), (self.count, width))

    def _placed(self, knot: Knot, arity: int) -> Floats:
        """A knot at each tuple, moved just past its place if its own value belongs to the other side."""
        places = self._on_tuples(_with_exact_ties(knot.place), arity)
        if not self._leans or not knot.lean:
            return places
        # A negative knot moves the wrong way, but no t is near it.
        return places * (1.0 + knot.lean * self.analysis.tie) + knot.lean * _NEAR_ZERO

    def edges(self, knots: Sequence[Knot], extra: Sequence[Floats] = ()) -> Floats:
        """The ends of the pieces in order: 0, the knots, any `extra` columns, and infinity.

        A knot that is not positive and finite gives a piece of no width at 0.
        """
        parts = [self._placed(knot, len(knot.place.indices)) for knot in knots]
        edges = np.concatenate([np.zeros((self.count, 2)), *parts, *extra], axis=1)
        np.copyto(edges, 0.0, where=~((edges > 2 * _NEAR_ZERO) & (edges < np.inf)))
        edges[:, 0] = np.inf
        edges.sort(axis=1)
        return edges

    def step_at(self, step: Step, points: Floats) -> Floats:
        """The value of a step at the `points`, which increase along each row."""
        nodes = [step.weight, *(knot.place for knot in (*step.lower, *step.upper))]
        used = sorted(frozenset().union(*(node.indices for node in nodes))) or [1]
        if len(used) == 1:
            masses = self._masses_of_one_place(step.repeats, used[0])
            lower, upper = ([Knot(renumbered(k.place), k.lean) for k in each] for each in step[2:])
            step = Step((1,), renumbered(step.weight), tuple(lower), tuple(upper))
        elif self._batch.censored:
            factors = (
                self._at_place(self.masses() ** count, place, len(step.repeats))
                for place, count in enumerate(step.repeats, 1)
            )
            masses = functools.reduce(np.multiply, factors)
        else:
            masses = np.ones((1, len(_increasing_tuples(self.n, len(step.repeats))[0])))
        arity, weights = len(step.repeats), masses
        if step.weight != ONE:
            weights = guarded_product(masses, self._on_tuples(step.weight, arity))
        if not step.lower and not step.upper:
            return np.broadcast_to(weights.sum(axis=1, keepdims=True), points.shape)
        low, high = (
            self._limit(choose, knots, arity, weights) if knots else None
            for choose, knots in ((np.maximum, step.lower), (np.minimum, step.upper))
        )
        in_order = (
            arity == 1 and len(step.lower + step.upper) == 1 and _increases((step.lower + step.upper)[0])
        )
        if high is None:
            return _running_sums(low, weights, points, in_order=in_order, from_above=False)
        if low is not None and step.weight != ONE:  # A tuple that is never active need have no value.
            weights = np.where(low < high, weights, 0.0)
        values = _running_sums(high, weights, points, in_order=in_order, from_above=True)
        if low is not None:
            values -= _running_sums(np.minimum(low, high), weights, points, in_order=False, from_above=True)
        return values

    def _limit(self, choose: np.ufunc, knots: tuple[Knot, ...], arity: int, weights: Floats) -> Floats:
        """The largest or smallest of the knots at each tuple."""
        limit = functools.reduce(choose, (self._placed(knot, arity) for knot in knots))
        missing = np.isnan(limit)
        if not missing.any():
            return limit
        self.undefined |= (missing & (weights != 0.0)).any(axis=1)
        return np.where(missing, 0.0, limit)

    def _masses_of_one_place(self, repeats: tuple[int, ...], place: int) -> Floats:
        """For each time, the total mass of the increasing tuples that have it at this place."""

        def beside(counts: tuple[int, ...], masses: Floats) -> Floats:
            ways = np.ones_like(masses)
            for count in counts:
                ways[:, 1:] = (ways * masses**count).cumsum(axis=1)[:, :-1]
                ways[:, 0] = 0.0
            return ways

        masses = self.masses()
        later = beside(repeats[place:][::-1], masses[:, ::-1])[:, ::-1]
        return beside(repeats[: place - 1], masses) * masses ** repeats[place - 1] * later


@functools.lru_cache(maxsize=1024)
def _with_exact_ties(place: Node) -> Node:
    """A knot in which Y1 + Y2 - Y3 is 0 at a tie, and not a rounding error. Y2 - Y1 is so already."""

    def marked(node: Node) -> Node:
        can_round = node.op == "-" and node.indices and any(each.args for each in node.args)
        return Node(_DIFFERENCE, *node.args) if can_round else node

    return rebuilt(place, marked)


def _increases(knot: Knot) -> bool:
    form = linear(knot.place)
    return bool(form) and all(slope > 0.0 for leaf, slope in (form or {}).items() if leaf != ONE)


def _running_sums(
    knots: Numeric, weights: Floats, points: Floats, *, in_order: bool, from_above: bool
) -> Floats:
    """At each point, the sum of the weights whose knots are below it or, `from_above`, not below it.

    Summing from above makes the value beyond the largest knot exactly 0.
    """
    if not in_order and len(weights) == 1 and (weights == 1.0).all():
        knots = np.sort(knots, axis=1)
    elif not in_order:
        order = np.argsort(knots, axis=1)
        knots = np.take_along_axis(knots, order, axis=1)
        weights = np.take_along_axis(np.broadcast_to(weights, knots.shape), order, axis=1)
    heights = np.zeros((len(weights), weights.shape[1] + 1))
    if from_above:
        np.cumsum(weights[:, ::-1], axis=1, out=heights[:, -2::-1])
    else:
        np.cumsum(weights, axis=1, out=heights[:, 1:])
    values = np.empty(points.shape)
    read_steps(
        np.require(knots, requirements=["C", "W"]),
        heights,
        np.require(points, requirements=["C", "W"]),
        values,
    )
    return values
