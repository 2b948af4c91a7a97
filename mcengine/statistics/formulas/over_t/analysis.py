"""Rewriting the body of an `Avg`, `Int` or `Sup` in terms of steps, and listing its knots."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from mcengine.statistics.formulas.algebra import Term, is_exact_difference, simplified_by_order, summands
from mcengine.statistics.formulas.guards import is_comparison
from mcengine.statistics.formulas.over_t.knots import (
    Case,
    Knot,
    cases_of,
    crossing,
    peak_places,
    switch_crossing,
    unsolved_jumps,
    without_equalities,
)
from mcengine.statistics.formulas.over_t.terms import combination, has, sign_of, times
from mcengine.statistics.formulas.plan import orderings, tuple_count
from mcengine.statistics.formulas.tree import (
    AVERAGES,
    ONE,
    ORDER_STATISTICS,
    OVER_VARIABLE,
    ZERO,
    Node,
    combined,
    make,
    renumbered,
    replaced,
)

# Any t inside the current piece. It stands for t in a comparison, such as t < 1, that is constant there.
INSIDE = Node("inside")
# Knots closer than this, relatively, are ties. A difference of two times has lost digits, so it needs more.
_TIE, _TIE_OF_DIFFERENCES = 1e-12, 1e-10
_MAX_INDICES = 3


class Step(NamedTuple):
    """The sum of `weight` over the increasing tuples whose `lower` knots are below t and `upper` ones above.

    `repeats` has an entry for each place in a tuple: the number of the average's indices at that place.
    """

    repeats: tuple[int, ...]
    weight: Node
    lower: tuple[Knot, ...]
    upper: tuple[Knot, ...]


@dataclass(frozen=True, eq=False)
class Analysis:
    """What is known of a bracket before any sample is seen.

    Attributes
    ----------
    op : str
        "Avg", "Int" or "Sup".
    variable : Node
        The leaf for t.
    body : Node
        The body, with a leaf for each step.
    steps : dict of Node to Step
        The step that each of those leaves stands for.
    knots : tuple of Knot
        All the knots. One with k indices is taken at every increasing k-tuple of the times.
    peaks : tuple of Knot
        Further places at which a numerical method must look.
    is_multiplied_out : bool
        Whether an expression such as (Y - t)^2 was expanded into terms that may cancel.
    is_solved : bool
        False if some comparison jumps at values of t that could not be found.
    """

    op: str
    variable: Node
    body: Node
    steps: dict[Node, Step]
    knots: tuple[Knot, ...]
    peaks: tuple[Knot, ...]
    is_multiplied_out: bool
    is_solved: bool

    @property
    def direct(self) -> list[Node]:
        """The parts of the body that must be computed from the sample afresh at each t."""
        nodes = self.body.walk(into_averages=False)
        return [
            node for node in nodes if (node.binds or node.op in ORDER_STATISTICS) and has(node, self.variable)
        ]

    @property
    def tie(self) -> float:
        """The relative distance within which two knots count as equal."""
        return _TIE_OF_DIFFERENCES if any("-" in knot.place.free for knot in self.knots) else _TIE

    @property
    def has_knots_at_times(self) -> bool:
        """Whether there is a knot or a peak for each time, so that the pieces are many and short."""
        return any(knot.place.indices for knot in (*self.knots, *self.peaks))

    @property
    def has_mixed_continuity(self) -> bool:
        """Whether both t > Y and t >= Y occur, so that the value at a knot may be neither one-sided limit."""
        return {knot.lean for knot in self.knots} >= {-1, 1}

    def varies_by_piece(self, node: Node) -> bool:
        return any(leaf.op in node.ops for leaf in (INSIDE, *self.steps))


def analysed(bracket: Node, *, ipcw: bool = False, with_steps: bool = True) -> Analysis:
    """Analyse a bracket. Without steps, every average in t is left direct."""
    # A cache on this function would tell a default from the same value given, and do the work twice.
    return _analysed(bracket, ipcw, with_steps)


@functools.lru_cache(maxsize=1024)
def _analysed(bracket: Node, ipcw: bool, with_steps: bool) -> Analysis:
    body, variable = bracket.args
    rewriter = _Rewriter(variable, ipcw, linear_only=bracket.op == "Avg")
    rewritten = rewriter.rewritten(body) if with_steps else body
    search = _KnotSearch(variable)
    search.visit(body)
    steps = {leaf: step for step, leaf in rewriter.leaves.items() if leaf.op in rewritten.ops}
    knots, peaks = _positive(search.knots), _positive(search.peaks)
    places = {knot.place for knot in knots}
    peaks = tuple(peak for peak in peaks if peak.place not in places)
    return Analysis(
        bracket.op, variable, rewritten, steps, knots, peaks, rewriter.is_multiplied_out, search.is_solved
    )


def _positive(knots: Iterable[Knot]) -> tuple[Knot, ...]:
    """The distinct knots, less those that are never positive."""
    kept = (knot for knot in knots if knot.place != ZERO and sign_of(knot.place) >= 0)
    return tuple(dict.fromkeys(Knot(renumbered(knot.place), knot.lean) for knot in kept))


def _orderings_of(kind: str, body: Node, arity: int) -> Iterator[tuple[tuple[int, ...], Node]]:
    """The orderings that an average of this kind runs over: a U-statistic has no equal indices."""
    return (pair for pair in orderings(body, arity) if kind != "U" or len(pair[0]) == arity)


class _Rewriter:
    """Replaces each average that is a sum of steps times functions of t by that sum."""

    def __init__(self, variable: Node, ipcw: bool, *, linear_only: bool) -> None:
        # `Avg` meets its knots exactly, so it cannot afford the rounding error of inverting a function.
        self._variable, self._ipcw, self._linear_only = variable, ipcw, linear_only
        self.leaves: dict[Step, Node] = {}
        self.is_multiplied_out = False

    def rewritten(self, node: Node) -> Node:
        if not has(node, self._variable) or not node.args:
            return node
        if node.op in AVERAGES and not node.args[0].indices:
            return self.rewritten(node.args[0])
        if node.op in ("E", "U"):
            return self._average(node)
        if node.binds or node.op in ORDER_STATISTICS:
            return node
        if node.op == ">" and switch_crossing(node, self._variable):
            return replaced(node, {self._variable: INSIDE})
        if node.op == "==":
            return self.rewritten(without_equalities(node))
        args = [self.rewritten(each) for each in node.args]
        # With a guard, t < 1 makes the product 0 even at infinity.
        if node.op == "*" and any(map(is_comparison, args)):
            return make("guard", *sorted(args, key=is_comparison, reverse=True))
        return make(node.op, *args)

    def _average(self, average: Node) -> Node:
        kind, body = average.op, renumbered(average.args[0])
        parts = []
        for term in summands(body, is_exact_difference):
            # IPCW weights do not add up to 1, so there an index counts even in a term that lacks it.
            varying = term.varying if self._ipcw else renumbered(term.varying)
            arity = len((body if self._ipcw else varying).indices)
            found = self._as_steps(kind, varying, arity) if arity else ONE
            if found is None and self._ipcw:
                return average
            parts.append(times("*", self.rewritten(term.coefficient), found or Node(kind, varying)))
        return combined("+", parts)

    def _as_steps(self, kind: str, body: Node, arity: int) -> Node | None:
        """The average as a sum of steps times functions of t, or None if it is not one or has no knot."""
        terms: list[tuple[Step, Node]] = []
        is_multiplied_out = False
        for repeats, ordered in _orderings_of(kind, body, arity):
            for case in cases_of(ordered, self._variable, indexed=True, linear_only=self._linear_only):
                parts = combination(case.body, self._variable, lambda each: not each.indices)
                if any(basis.indices for basis in parts):
                    return None
                is_multiplied_out |= len(parts) > 1
                lower, upper = _merged("max", case.lower), _merged("min", case.upper)
                for basis, weight in parts.items():
                    if weight != ZERO:
                        term = Term(weight) if weight.constant else Term(ONE, (weight,))
                        step = Step(repeats, term.varying, lower, upper)
                        terms.append((step, make("*", term.coefficient, basis)))
        if not self._ipcw and not any(step.lower or step.upper for step, _ in terms):
            return None
        self.is_multiplied_out |= is_multiplied_out
        factors: dict[Node, Node] = {}
        for step, factor in terms:
            leaf = self.leaves.setdefault(step, Node(f"step {len(self.leaves)}"))
            factors[leaf] = make("+", factors.get(leaf, ZERO), self.rewritten(factor))
        # Where no tuple is active the term is 0, even if its function of t is infinite there.
        total = combined(
            "+", (times("*" if each.constant else "guard", leaf, each) for leaf, each in factors.items())
        )
        return make("/", total, tuple_count(kind, arity, ipcw=self._ipcw))


def _merged(op: str, knots: tuple[Knot, ...]) -> tuple[Knot, ...]:
    """The knots, less any that the order of the times shows not to be the largest or smallest, by `op`."""
    return tuple(
        knot
        for knot in dict.fromkeys(knots)
        if not any(
            other.lean == knot.lean
            and other != knot
            and simplified_by_order(Node(op, other.place, knot.place)) == other.place
            and simplified_by_order(Node(op, knot.place, other.place)) == other.place
            for other in knots
        )
    )


class _KnotSearch:
    """Collects the knots of an expression, wherever in it they arise."""

    def __init__(self, variable: Node) -> None:
        self._variable = variable
        self.knots: list[Knot] = []
        self.peaks: list[Knot] = []
        self.is_solved = True

    def visit(self, node: Node, inner: Node | None = None) -> None:
        """Search an expression that has no free index. `inner` is the variable of a bracket around it."""
        self._search(node, inner)
        for each in node.walk(into_averages=False):
            if not has(each, self._variable):
                continue
            if each.op in AVERAGES:
                self._average(each.op, renumbered(each.args[0]), inner)
            elif each.op in OVER_VARIABLE:
                self.visit(*each.args)
                self._inner_knots_crossing(each)
            elif each.op in ("floor", "ceil") and not each.indices and not (inner and has(each, inner)):
                # Y[ceil(n*t)] jumps at the first n whole numbers. Any later jump is found by bisection.
                found = crossing(each.args[0], Node("i", value=1), self._variable)
                self.knots += [Knot(found.place)] if found else []

    def _average(self, kind: str, body: Node, inner: Node | None) -> None:
        for term in summands(body, is_exact_difference):
            self.visit(term.coefficient, inner)
            varying = renumbered(term.varying)
            for _, ordered in _orderings_of(kind, varying, len(varying.indices)) if varying.indices else ():
                self.visit(ordered, inner)

    def _search(self, node: Node, inner: Node | None) -> None:
        if inner:  # A switch in both variables is a knot of the inner bracket, and not of this one.
            both = (each for each in node.walk(into_averages=False) if _is_switch_in(each, inner))
            node = replaced(node, dict.fromkeys(both, Node("unknown")))
        for case in self._cases(node):
            self.knots += [*case.lower, *case.upper]
            self.is_solved &= not unsolved_jumps(case.body, self._variable)
            places = peak_places(case.body, self._variable)
            self.peaks += [Knot(place) for place in places if not (inner and has(place, inner))]

    def _cases(self, node: Node) -> Iterator[Case]:
        """The cases of each switch by itself. Splitting the whole would skip a switch that another hides."""
        switches = [each for each in node.walk(into_averages=False) if _is_switch_in(each, self._variable)]
        for each in [*switches, node]:
            yield from cases_of(each, self._variable, indexed=False)

    def _inner_knots_crossing(self, bracket: Node) -> None:
        """Add the values of t at which an inner bracket's knots pass each other, or the times of an `Avg`."""
        inside = _KnotSearch(bracket.args[1])
        inside.visit(bracket.args[0])
        self.is_solved &= inside.is_solved
        if bracket.op == "Int":
            return  # An integral is continuous in the places of its knots.
        places = list(dict.fromkeys(renumbered(knot.place) for knot in inside.knots))
        others = [Node("Y", value=1)] if bracket.op == "Avg" else [ZERO, *places]
        for a, b in itertools.product(places, others):
            if has(a, self._variable):
                shifted = renumbered(b, {index: index + len(a.indices) for index in b.indices})
                if len(a.indices) + len(b.indices) > _MAX_INDICES:
                    self.is_solved = False
                else:
                    self.visit(Node("E", make("==", a, shifted)))


def _is_switch_in(node: Node, variable: Node) -> bool:
    return node.op in (">", "==", "min", "max", "abs") and has(node, variable)
