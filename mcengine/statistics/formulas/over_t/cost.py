"""The time that an `Avg`, `Int` or `Sup` takes. This is a model, and does not depend on the machine."""

import functools
import math
from collections.abc import Callable

import numpy as np

from mcengine.statistics.formulas.formula_batch import FormulaBatch
from mcengine.statistics.formulas.over_t.analysis import analysed
from mcengine.statistics.formulas.over_t.brackets import has_closed_form, knot_count, outcome_of
from mcengine.statistics.formulas.over_t.in_lanes import plan_in_lanes
from mcengine.statistics.formulas.over_t.pieces import Evaluator
from mcengine.statistics.formulas.over_t.terms import has, standing_alone
from mcengine.statistics.formulas.plan import planned
from mcengine.statistics.formulas.tree import Node
from mcengine.sums import probes
from mcengine.sums.batch import Batch

_TRIAL_N = 12
# Besides its knots, a numerical method has about this many panels.
_OTHER_PANELS = 20


def bracket_cost(bracket: Node, n: int, cost_of: Callable[[Node, int], float], evaluator: Evaluator) -> float:
    """Roughly the nanoseconds that a bracket takes on a sample of size n. `cost_of` gives that of a plan."""
    analysis = analysed(bracket)
    if plan := plan_in_lanes(analysis):
        return cost_of(plan, n)
    nodes = analysis.body.walk(into_averages=False)
    fixed = sum(
        cost_of(planned(node), n) for node in nodes if node.binds and not has(node, analysis.variable)
    )
    knots = knot_count(analysis, n)
    sorting = knots * (4.0 + math.log2(knots + 1)) + 8.0 * (knots + n) * len(analysis.steps)
    at_a_point = 0.5 * len(nodes) + sum(n + cost_of(planned(node), n) for node in analysis.direct)
    if bracket.op == "Avg":
        points = float(n)
    elif has_closed_form(analysis):
        points = 2.0 * knots
    else:
        points = _points_a_panel(bracket, evaluator) * (knots + _OTHER_PANELS)
        at_a_point += 60.0
    return 100.0 + fixed + sorting + points * at_a_point


@functools.lru_cache(maxsize=1024)
@np.errstate(all="ignore")
def _points_a_panel(bracket: Node, evaluator: Evaluator) -> float:
    """How often a numerical method takes the body, for each panel that it starts with, on trial samples.

    The count is rounded to a power of √2, so that a difference in the last bit will seldom change it.
    """
    batch = FormulaBatch.around(Batch.of(probes.exponential(2, _TRIAL_N)))
    points = outcome_of(standing_alone(bracket), batch, evaluator).points.mean()
    per_panel = max(points / (knot_count(analysed(bracket), _TRIAL_N) + _OTHER_PANELS), 1.0)
    return float(2.0 ** (round(2.0 * math.log2(per_panel)) / 2.0))
