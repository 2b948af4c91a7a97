"""Finding which of many simulated samples a bootstrap test rejects, to measure its size or power.

Only the decision matters, so the Monte Carlo test is sequential: a sample gets more replicates only while
the interval of its p-value still contains the significance level.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mcengine._util.types import Flags
from mcengine.engine.driver import Engine
from mcengine.inference.bootstrap import Bootstrap
from mcengine.inference.complete_laws import CompleteSampleLaws
from mcengine.inference.pvalues import PValue, SimulatedNull

# About this many values are held in memory at once, at up to 8 for each replicate.
_VALUES_AT_ONCE = 10**7

# A function from the null distributions and the observed values of one sample to its p-values.
PValueRule = Callable[[list[SimulatedNull], list[float]], list[PValue]]


def one_sided_pvalues(nulls: list[SimulatedNull], observed: list[float]) -> list[PValue]:
    return [null.pvalue(value) for null, value in zip(nulls, observed, strict=True)]


def two_sided_pvalues(nulls: list[SimulatedNull], observed: list[float]) -> list[PValue]:
    pairs = zip(nulls, observed, strict=True)
    return [PValue.two_sided(null.pvalue(value), null.opposite_pvalue(value)) for null, value in pairs]


def mid_pvalues(tails: int) -> PValueRule:
    """The rule that gives mid-p values, in which the data count as half a replicate.

    The usual p-value counts them in full, which makes a short bootstrap conservative. A mid-p value rejects
    about as often as the p-value of a very long bootstrap does.
    """

    def mid(null: SimulatedNull, pvalue: PValue) -> PValue:
        weights = np.ones(len(null.values)) if null.weights is None else null.weights
        if not (total := float(weights.sum())) > 1.0:
            return pvalue
        typical = float((weights**2).sum()) / total
        return replace(pvalue, value=(pvalue.value * (total + 1) - 1 + typical / 2) / (total + typical))

    def of_test(null: SimulatedNull, value: float) -> PValue:
        upper = mid(null, null.pvalue(value))
        return upper if tails == 1 else PValue.two_sided(upper, mid(null, null.opposite_pvalue(value)))

    return lambda nulls, observed: list(map(of_test, map(SimulatedNull.defined, nulls), observed))


def rejections(
    engine: Engine,
    cases: Sequence[tuple[Bootstrap, list[float]]],
    laws: CompleteSampleLaws | None,
    alpha: float,
    rounds: Sequence[float],
    rule: PValueRule = one_sided_pvalues,
) -> Flags:
    """Whether each test rejects: a row for each case, and a column for each p-value that `rule` gives.

    A case is one sample's bootstrap and its observed values. A round k has k/alpha replicates. `laws` is
    needed only for "ttt" forms.
    """
    pvalues: dict[int, list[PValue]] = {}
    undecided = list(range(len(cases)))
    for multiple in rounds:
        replications = math.ceil(multiple / min(alpha, 1 - alpha))
        chunk_size = max(_VALUES_AT_ONCE // (8 * replications), 1)
        for start in range(0, len(undecided), chunk_size):
            chunk = undecided[start : start + chunk_size]
            runs = [(cases[index][0].source, cases[index][0].statistics) for index in chunk]
            for index, rows in zip(chunk, engine.values_of_each(runs, replications), strict=True):
                bootstrap, observed = cases[index]
                pvalues[index] = rule(bootstrap.adjusted_nulls(engine, rows, observed, laws), observed)
        undecided = [index for index in undecided if any(p.low <= alpha <= p.high for p in pvalues[index])]
    return np.array([[pvalue.value <= alpha for pvalue in row] for row in pvalues.values()], bool)
