"""Turning a bracket into a plan for the interpreter, where its knots are the times themselves.

The times are already in order, so each step is a running sum and nothing is sorted. Piece i runs from time
i - 1 to time i, and one more piece follows the largest time. The plan gives NaN on a sample that needs the
general method.
"""

import functools
import math
from collections.abc import Callable

from mcengine.statistics.formulas.over_t import closed_forms
from mcengine.statistics.formulas.over_t.analysis import INSIDE, Analysis, Step
from mcengine.statistics.formulas.over_t.closed_forms import LEFT, RIGHT
from mcengine.statistics.formulas.plan import TOTAL_MASS, planned, weighted
from mcengine.statistics.formulas.tree import ONE, SIZE, TIMES, ZERO, Node, make, number, replaced

_INFINITY, _NAN = number(math.inf), number(math.nan)


@functools.lru_cache(maxsize=1024)
def plan_in_lanes(analysis: Analysis) -> Node | None:
    """The plan, or None if the bracket is not of this simple kind."""
    places = {knot.place for knot in analysis.knots}
    if len(places) != 1 or analysis.direct or INSIDE.op in analysis.body.ops or not analysis.steps:
        return None
    [time] = places
    if time.op not in TIMES or not all(_is_running_sum(step, time) for step in analysis.steps.values()):
        return None
    if analysis.op != "Int" and analysis.is_multiplied_out:
        return None
    builder = _Builder(analysis, time)
    return {"Avg": builder.average, "Int": builder.integral, "Sup": builder.supremum}[analysis.op]()


def _is_running_sum(step: Step, time: Node) -> bool:
    # A sum over the later times is the total less the earlier ones. That cancels unless the weights increase.
    knots = [knot.place for knot in (*step.lower, *step.upper)]
    return step.repeats == (1,) and knots == [time] and (not step.upper or step.weight in (ONE, time))


class _Builder:
    def __init__(self, analysis: Analysis, time: Node) -> None:
        self._analysis, self._time = analysis, time
        self._largest_time = Node(f"ordered {time.op}", SIZE)
        self._is_untied = Node(">", time, Node("previous", time, ZERO))

    def average(self) -> Node | None:
        if self._time.op != "Y":
            return None

        def passed(step: Step, term: Node) -> Node:
            [knot] = step.lower or step.upper
            return make("+", Node("before", term), term) if knot.lean < 0 else Node("before", term)

        body = replaced(self._with_steps(self._analysis.body, passed), {self._analysis.variable: self._time})
        nan_if_tied = Node("guard", make("-", ONE, self._is_untied), _NAN)
        return make("/", _over_pieces("total", make("+", weighted(body, (1,)), nan_if_tied)), TOTAL_MASS)

    def integral(self) -> Node | None:
        if not (found := closed_forms.integral_of(self._analysis)):
            return None
        value = make("+", _over_pieces("total", self._on_pieces(found.finite)), self._on_last(found.last))
        magnitude = replaced(found.magnitude, {self._analysis.variable: self._largest_time})
        size = make("max", _over_pieces("largest", self._on_pieces(magnitude)), self._on_last(magnitude))
        cancels = make(">", size, make("*", number(closed_forms.MAX_CANCELLATION), make("abs", value)))
        return make("+", value, Node("guard", cancels, _NAN))

    def supremum(self) -> Node | None:
        if self._analysis.has_mixed_continuity or not (found := closed_forms.supremum_of(self._analysis)):
            return None
        # Between tied times there is no piece. This is -infinity there, and +infinity elsewhere.
        cap = make("*", make("-", self._is_untied, number(0.5)), _INFINITY)
        largest = _over_pieces("largest", make("min", self._on_pieces(found), cap))
        return make("max", largest, self._on_last(found))

    def _with_steps(self, node: Node, passed: Callable[[Step, Node], Node]) -> Node:
        """The node with each step written out. `passed` gives the sum of a term over the knots below t."""
        sums = {}
        for leaf, step in self._analysis.steps.items():
            term = weighted(planned(step.weight), (1,))
            sums[leaf] = (
                passed(step, term) if step.lower else make("-", _total(step, term), passed(step, term))
            )
        return replaced(planned(node), sums)

    def _with_ends(self, node: Node, at_end: Callable[[str, Node], Node]) -> Node:
        ends = (each for each in node.walk(into_averages=False) if each.op in (LEFT, RIGHT))
        return replaced(node, {each: at_end(each.op, each.args[0]) for each in ends})

    def _at(self, function: Node, t: Node) -> Node:
        return replaced(function, {self._analysis.variable: t})

    def _on_pieces(self, node: Node) -> Node:
        """The node on piece i, as a function of the index i."""

        def at_end(end: str, function: Node) -> Node:
            here = self._at(function, self._time)
            return here if end == RIGHT else Node("previous", here, self._at(function, ZERO))

        return self._with_ends(self._with_steps(node, lambda _, term: Node("before", term)), at_end)

    def _on_last(self, node: Node) -> Node:
        """The node on the piece beyond the largest time."""
        steps = self._analysis.steps.items()
        sums = {
            leaf: _total(step, weighted(planned(step.weight), (1,))) if step.lower else ZERO
            for leaf, step in steps
        }
        return self._with_ends(
            replaced(planned(node), sums),
            lambda end, function: self._at(function, _INFINITY if end == RIGHT else self._largest_time),
        )


def _total(step: Step, term: Node) -> Node:
    return TOTAL_MASS if step.weight == ONE else Node("total", term, binds=True)


def _over_pieces(op: str, body: Node) -> Node:
    """The "total" or the "largest" of the body over all pieces. A body with no index is given one."""
    if not body.indices:
        body = Node("+", body, Node("*", ZERO, Node("i", value=1)))
    return Node(op, body, binds=True)
