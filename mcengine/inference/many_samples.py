"""Which of many samples `mcengine test` would reject, with no more replicates than it takes to tell."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mcengine._util.types import Flags
from mcengine.engine.driver import Engine
from mcengine.inference.bootstrap import Bootstrap
from mcengine.inference.nulls import CompleteLaws
from mcengine.inference.pvalues import Null, PValue

_VALUES_AT_ONCE = 10**7

Reading = Callable[[list[Null], list[float]], list[PValue]]


def each_on_its_own(nulls: list[Null], observed: list[float]) -> list[PValue]:
    return [null.pvalue(value) for null, value in zip(nulls, observed, strict=True)]


def in_both_tails(nulls: list[Null], observed: list[float]) -> list[PValue]:
    pairs = zip(nulls, observed, strict=True)
    return [PValue.two_sided(null.pvalue(value), null.opposite(value)) for null, value in pairs]


def rejections(
    engine: Engine,
    cases: Sequence[tuple[Bootstrap, list[float]]],
    laws: CompleteLaws,
    alpha: float,
    rounds: Sequence[int],
    read: Reading = each_on_its_own,
) -> Flags:
    """A row for each bootstrap and its observed values, and a column for each p-value that `read` gives.

    `rounds` are numbers of replicates, times alpha. A sample goes on while alpha is inside one of its
    intervals.
    """
    found: dict[int, list[PValue]] = {}
    waiting = list(range(len(cases)))
    for multiple in rounds:
        count = math.ceil(multiple / min(alpha, 1 - alpha))
        together = max(_VALUES_AT_ONCE // (8 * count), 1)
        for places in (waiting[start : start + together] for start in range(0, len(waiting), together)):
            runs = [(cases[place][0].source, cases[place][0].statistics) for place in places]
            for place, rows in zip(places, engine.values_of_each(runs, count), strict=True):
                bootstrap, observed = cases[place]
                found[place] = read(bootstrap.nulls(engine, rows, observed, laws), observed)
        waiting = [place for place in waiting if any(p.low <= alpha <= p.high for p in found[place])]
    return np.array([[pvalue.value <= alpha for pvalue in row] for row in found.values()], bool)
