"""Saying why an `Avg`, `Int` or `Sup` has no value, and what to do about it."""

import math
import re

import numpy as np

from mcengine.statistics.formulas.evaluation import values_on
from mcengine.statistics.formulas.formula_batch import FormulaBatch
from mcengine.statistics.formulas.over_t.adaptive import Fault
from mcengine.statistics.formulas.over_t.analysis import analysed
from mcengine.statistics.formulas.over_t.brackets import outcome_of
from mcengine.statistics.formulas.over_t.terms import standing_alone
from mcengine.statistics.formulas.tree import Node
from mcengine.sums.batch import Batch

_LIMIT_IT = "limit its range with a factor such as (t > 0.1)*(t < 5)"


def why_unsolved(tree: Node) -> str:
    """The cause and the cure if some `Int` or `Sup` jumps at values of t that cannot be found, or else ""."""
    for node in tree.walk():
        if node.op in ("Int", "Sup") and not analysed(node).is_solved:
            return (
                f"its {node.op}[…] has a comparison, floor or ceil that jumps at values of the variable that "
                "cannot be solved for, so the result could not be exact. Write each comparison with the "
                "variable alone on one side, as in Y1/Y2 > t"
            )
    return ""


@np.errstate(all="ignore")
def why_no_result(tree: Node, batch: Batch) -> str:
    """The cause and the cure for the innermost bracket that has no value on any of these samples, or ""."""
    for node in (each for each in tree.walk() if each.op in ("Int", "Sup")):
        outcome = outcome_of(standing_alone(node), FormulaBatch.around(batch), values_on)
        if outcome.fault.all():
            return _sentence(node.op, Fault(outcome.fault[0]), float(outcome.near[0]))
    return ""


def in_terms_of(formula: str, sentence: str) -> str:
    """The sentence with the formula's own name for its variable in place of t, if it has only one."""
    names = set(re.findall(r"(?:Int|Sup)\s*\[\s*(\w+)\s*:", formula))
    return re.sub(r"\bt\b", names.pop(), sentence) if len(names) == 1 else sentence


def _sentence(op: str, fault: Fault, near: float) -> str:
    noun = "integral" if op == "Int" else "supremum"
    where = {0.0: " as t approaches 0", math.inf: " as t grows"}.get(near, f" near t = {near:.3g}")
    where = "" if math.isnan(near) else where
    if fault == Fault.UNBOUNDED:
        verb = "diverges" if op == "Int" else "is unbounded"
        weight = {0.0: "t^2", math.inf: "exp(-t)"}.get(near)
        cure = f"Multiply the body by a weight such as {weight}" if weight else "Check the formula"
        # A numerical method cannot tell these two apart.
        return f"the {noun} {verb}{where}, or converges too slowly for seven digits. {cure}, or {_LIMIT_IT}"
    if fault == Fault.NO_VALUE:
        return (
            f"the body of the {noun} has no value{where}, as when it divides 0 by 0, overflows, or takes the "
            "logarithm of 0. Limit its range with a factor such as (t < Y[n]), which makes it 0 elsewhere"
        )
    return (
        f"the {noun} cannot be computed to seven digits, because its body has a pole, oscillates or is "
        f"lost in rounding error. Multiply the body by a weight such as exp(-t), or {_LIMIT_IT}"
    )
