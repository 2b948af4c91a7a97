"""The value of an `Avg`, `Int` or `Sup` on each sample, by the quickest method that is accurate for it."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mcengine._util import limits
from mcengine._util.types import Flags, Floats, Integers
from mcengine.errors import InputError
from mcengine.statistics.formulas.formula_batch import FormulaBatch
from mcengine.statistics.formulas.functions import Numeric, guarded_product
from mcengine.statistics.formulas.over_t import closed_forms
from mcengine.statistics.formulas.over_t.adaptive import FULL_DEGREE, Fault, Outcome, Search
from mcengine.statistics.formulas.over_t.analysis import INSIDE, Analysis, analysed
from mcengine.statistics.formulas.over_t.closed_forms import LEFT, RIGHT
from mcengine.statistics.formulas.over_t.in_lanes import plan_in_lanes
from mcengine.statistics.formulas.over_t.pieces import Evaluator, Pieces
from mcengine.statistics.formulas.over_t.terms import has
from mcengine.statistics.formulas.rounding import ROUNDING, with_error
from mcengine.statistics.formulas.tree import ONE, Node, evaluate, uses_raw_times
from mcengine.sums.batch import Batch

# The knots handled at once: enough to hide Python's overhead, and few enough for the processor's cache.
_KNOTS_AT_ONCE = 2**16
# Numerical methods start from these cuts as well as the knots. A typical Y is 1.
_FIRST_CUTS = 4.0 ** np.arange(-2, 3)
# The relative rounding error past which terms that were multiplied out are computed as written instead.
_MAX_ROUNDING = 1e-10
_MEAN_TIME = Node("E", Node("X", value=1))


def bracket_values(bracket: Node, batch: Batch, evaluator: Evaluator) -> Floats:
    """The value in each lane, or NaN where it has none or could not be computed accurately."""
    own = FormulaBatch.around(batch)
    plan = None if own.ipcw else plan_in_lanes(analysed(bracket))
    values = np.array(evaluator(plan, batch)) if plan else np.full(batch.lanes, np.nan)
    lanes = np.flatnonzero(~np.isfinite(values[: batch.count]))
    size = max(_KNOTS_AT_ONCE // (knot_count(analysed(bracket), batch.n) + batch.n + 40), 1)
    for start in range(0, len(lanes), size):
        part = lanes[start : start + size]
        # Other formulas get the same copy, with the sums that have been computed on it.
        copies = batch.once(("copies", part.tobytes()), partial(own.chosen, part))
        values[part] = outcome_of(bracket, copies, evaluator).values
    return values


def knot_count(analysis: Analysis, n: int) -> int:
    return sum(math.comb(n, len(knot.place.indices)) for knot in (*analysis.knots, *analysis.peaks))


def outcome_of(bracket: Node, batch: FormulaBatch, evaluator: Evaluator) -> Outcome:
    """The result for each sample by the general method, with the reason for any that has none."""
    analysis = analysed(bracket, ipcw=batch.ipcw)
    if (count := knot_count(analysis, batch.n)) > limits.MAX_KNOTS:
        raise InputError(
            f"With n = {batch.n:,}, the {bracket.op}[…] of this formula would have to sort {count:,} "
            f"values of t, past the limit of {limits.MAX_KNOTS:,}. Use a smaller sample, or a kernel with "
            "fewer indices."
        )
    methods: list[tuple[Callable[[Pieces], Outcome], Analysis]] = []
    if bracket.op != "Avg" and has_closed_form(analysis):
        methods.append((_closed_form, analysis))
    general = _average if bracket.op == "Avg" else _numerical
    methods.append((general, analysis))
    if analysis.is_multiplied_out:
        methods.append((general, analysed(bracket, ipcw=batch.ipcw, with_steps=False)))
    outcome = _as_outcome(np.full(batch.count, np.nan))
    for method, form in methods:
        lanes = np.flatnonzero(np.isnan(outcome.values))
        if len(lanes):
            pieces = Pieces(form, batch if len(lanes) == batch.count else batch.chosen(lanes), evaluator)
            for whole, part in zip(outcome, method(pieces), strict=True):
                whole[lanes] = part
            undefined = lanes[pieces.undefined]
            outcome.values[undefined], outcome.fault[undefined] = np.nan, Fault.NO_VALUE
            outcome.near[undefined] = np.nan
    return outcome


def has_closed_form(analysis: Analysis) -> bool:
    find = closed_forms.integral_of if analysis.op == "Int" else closed_forms.supremum_of
    return find(analysis) is not None


def _as_outcome(values: Floats) -> Outcome:
    is_finite = np.isfinite(values)
    fault = np.where(is_finite, Fault.NONE, Fault.NO_VALUE)
    return Outcome(
        np.where(is_finite, values, np.nan), fault, np.full(len(values), np.nan), np.zeros(len(values))
    )


class _Reader:
    """Reads the leaves of a body at points that have one row for each of the `samples`.

    `by_piece` has the values of the leaves that are constant on a piece, in a shape that matches the points.
    """

    def __init__(self, pieces: Pieces, samples: Integers, t: Floats, by_piece: dict[Node, Floats]) -> None:
        self._pieces, self._samples, self._t = pieces, samples, t
        self._known: dict[Node, Numeric] = {pieces.analysis.variable: t, **by_piece}

    def __call__(self, leaf: Node) -> Numeric:
        if leaf not in self._known:
            if leaf.op in (LEFT, RIGHT):  # Here t holds the edges, and both ends share one evaluation.
                at_edges = evaluate(leaf.args[0], self)
                self._known[Node(LEFT, *leaf.args)] = at_edges[:, :-1]
                self._known[Node(RIGHT, *leaf.args)] = at_edges[:, 1:]
            elif has(leaf, self._pieces.analysis.variable):
                self._known[leaf] = self._pieces.direct(leaf, self._samples, self._t)
            else:
                self._known[leaf] = self._pieces.constant(leaf)[self._samples, None]
        return self._known[leaf]

    def with_error(self, leaf: Node) -> tuple[Numeric, Numeric]:
        value, step = self(leaf), self._pieces.analysis.steps.get(leaf)
        is_count = step is not None and step.weight == ONE and not self._pieces.censored
        is_exact = is_count or (step is None and not leaf.args)
        return value, 0.0 if is_exact else 4.0 * ROUNDING * abs(value)


def _by_piece(pieces: Pieces, points: Floats) -> dict[Node, Floats]:
    steps = pieces.analysis.steps.items()
    return {INSIDE: points} | {leaf: pieces.step_at(step, points) for leaf, step in steps}


def _on_pieces(pieces: Pieces, edges: Floats) -> tuple[dict[Node, Floats], Flags]:
    """The steps on each piece, and flags for the pieces that are more than the gap between tied knots."""
    middles = (edges[:, :-1] + edges[:, 1:]) / 2.0
    middles[:, -1] = np.where(edges[:, -2] > 0.0, 2.0 * edges[:, -2], 1.0)
    narrowest = 0.5 * pieces.analysis.tie if pieces.analysis.op == "Sup" else 0.0
    return _by_piece(pieces, middles), edges[:, 1:] > edges[:, :-1] * (1.0 + narrowest)


def _checked_values(node: Node, read: _Reader, analysis: Analysis) -> tuple[Numeric, Numeric]:
    """The values of a node, with their rounding errors if any terms were multiplied out."""
    return with_error(node, read.with_error) if analysis.is_multiplied_out else (evaluate(node, read), 0.0)


def _average(pieces: Pieces) -> Outcome:
    t, masses = pieces.column("Y"), pieces.masses()
    read = _Reader(pieces, np.arange(pieces.count), t, _by_piece(pieces, t))
    values, errors = _checked_values(pieces.analysis.body, read, pieces.analysis)

    def mean(terms: Numeric) -> Floats:
        weighted = guarded_product(masses, np.broadcast_to(terms, t.shape))
        return weighted.sum(axis=1) / (1 if pieces.censored else pieces.n)

    if pieces.analysis.is_multiplied_out:
        return _as_outcome(np.where(mean(errors) <= _MAX_ROUNDING * mean(abs(values)), mean(values), np.nan))
    return _as_outcome(mean(values))


def _closed_form(pieces: Pieces) -> Outcome:
    analysis, samples = pieces.analysis, np.arange(pieces.count)
    edges = pieces.edges(analysis.knots)
    by_piece, kept = _on_pieces(pieces, edges)
    read = _Reader(pieces, samples, edges, by_piece)
    if analysis.op == "Sup" and (supremum := closed_forms.supremum_of(analysis)):
        values, errors = _checked_values(supremum, read, analysis)
        best = np.where(kept, values, -np.inf).max(axis=1)
        if analysis.is_multiplied_out:
            highest = np.where(kept, values + errors, -np.inf).max(axis=1)
            best[~(highest <= best + _MAX_ROUNDING * abs(best))] = np.nan
        return _as_outcome(best)
    integral = closed_forms.integral_of(analysis)
    assert integral is not None
    parts = np.where(kept, evaluate(integral.finite, read), 0.0)
    on_last = _Reader(pieces, samples, edges[:, -2:], {leaf: each[:, -1:] for leaf, each in by_piece.items()})
    parts[:, -1:] = evaluate(integral.last, on_last)
    sizes = evaluate(integral.magnitude, _Reader(pieces, samples, edges[:, -2:-1], by_piece))
    total, size = parts.sum(axis=1), np.where(kept, sizes, 0.0).max(axis=1)
    return _as_outcome(np.where(size <= closed_forms.MAX_CANCELLATION * abs(total), total, np.nan))


def _numerical(pieces: Pieces) -> Outcome:
    analysis = pieces.analysis
    cuts = [np.broadcast_to(_FIRST_CUTS, (pieces.count, len(_FIRST_CUTS)))]
    if uses_raw_times(analysis.body):  # Then t may be a time, or a rate.
        mean = pieces.constant(_MEAN_TIME)[:, None]
        cuts += [_FIRST_CUTS * mean, _FIRST_CUTS / mean]
    edges = pieces.edges([*analysis.knots, *analysis.peaks], cuts)
    by_piece, kept = _on_pieces(pieces, edges)

    def curve(sample: Integers, piece: Integers, t: Floats, with_noise: bool) -> tuple[Floats, Floats]:
        values, noise = np.empty(t.shape), np.zeros(t.shape)
        size = _KNOTS_AT_ONCE // t.shape[1]
        for rows in (slice(start, start + size) for start in range(0, len(t), size)):
            steps = {leaf: each[sample[rows], piece[rows], None] for leaf, each in by_piece.items()}
            read = _Reader(pieces, sample[rows], t[rows], steps)
            if with_noise:
                values[rows], noise[rows] = with_error(analysis.body, read.with_error)
            else:
                values[rows] = evaluate(analysis.body, read)
        return values, noise

    degree = FULL_DEGREE // 2 if analysis.has_knots_at_times else FULL_DEGREE
    search = Search(curve, edges, kept, degree=degree, margin=4.0 * analysis.tie)
    return search.integral() if analysis.op == "Int" else search.supremum()
