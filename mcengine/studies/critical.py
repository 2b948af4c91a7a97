"""Tables of critical values: quantiles of the exact or simulated null distribution of a statistic."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from mcengine._util.types import CountLike, LevelsLike, SchedulerLike, SchemesLike, SizesLike
from mcengine.engine.driver import Engine
from mcengine.engine.importance.pilot import Pilots
from mcengine.engine.quantiles import Cutoff, QuantileSearch, find_cutoffs
from mcengine.engine.sequential.goals import CutoffGoal
from mcengine.engine.sequential.runs import EXACT
from mcengine.laws.censoring import Scheme
from mcengine.report.rows import Row
from mcengine.studies.request import Cell, TableRequest
from mcengine.sums.statistic import Statistic, StatisticsLike

DEFAULT_ALPHAS = (0.1, 0.05, 0.01)
# This placeholder fixes the order of the tails in a dictionary, whichever of them is computed first.
_NOT_YET_FOUND = Cutoff(math.nan, math.nan, math.nan, math.nan, 0)


def critical_values(
    statistics: StatisticsLike,
    n: SizesLike | None = None,
    alpha: LevelsLike = DEFAULT_ALPHAS,
    censoring: SchemesLike = None,
    *,
    method: str | None = None,
    replications: CountLike | None = None,
    precision: float | None = None,
    digits: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: SchedulerLike = None,
) -> pa.Table:
    """Tabulate Monte Carlo critical values of tests of exponentiality.

    A critical value is an order statistic of the values simulated under the exponential law: the least
    extreme one that is reached by at most a proportion `alpha` of them. Its 95% interval is the
    distribution-free interval for a quantile [1]_. On complete data, a statistic with a known null
    distribution gets its exact critical value, and is not simulated. So does its "ttt" form under
    progressive censoring.

    Parameters
    ----------
    statistics : str, Statistic or list of them
        Names of built-in statistics such as "nbu2" or "nbul:s=0.5,1", formulas such as "E[Y^2]", or
        "file.py:function". Wrap a Python function with `define_statistic` first.
    n : int, str or list of int, optional
        The sample sizes, counting censored units: 20, [10, 20], "5:50:5" (ends included) or "5(5)50".
        It may be left out under progressive censoring, which fixes it.
    alpha : float, str or list of float, default (0.1, 0.05, 0.01)
        The significance levels, as 0.05 or "5%". Give 0.05, not 0.95, for the upper 95% point.
    censoring : str or list of str, optional
        Right-censoring schemes, each with the proportion censored: "exponential:30%", "uniform:30%",
        "type1:30%" or "type2:30%". None or "none" means complete data, which is the default.
        Progressive type II censoring lists the units removed at each failure, as in "progressive(0,3,0,5)",
        where "0*9" would stand for nine zeros.
    method : {"km", "ttt", "ipcw"}, optional
        How a statistic is computed on censored samples: "km" uses its Kaplan-Meier form, and "ttt" applies
        its complete-data form after the total-time-on-test transformation. "ipcw" weights the terms of a
        formula by inverse probability of censoring. The default is "km" for a statistic that has such a
        form, and "ttt" for any other. It has no effect on complete data.
    replications : int, float or str, optional
        The number of simulated samples for each row, such as 1e6. The default is 100,000.
    precision : float, optional
        The largest half-width allowed for the 95% intervals, in the units of the statistic. Each row then
        gets as many replications as it needs. Give at most one of this, `replications` and `digits`.
    digits : int, optional
        The number of decimals wanted. Each interval then has a half-width of at most half a unit in the last.
        This is much faster than the same `precision`, since each cell uses the quickest of an exact law,
        importance sampling and plain sampling. The added column `sampling` says which.
    seed : int, default 0
        The seed of the simulation. One seed gives one result, whatever `workers` and `scheduler` are.
    workers : int, optional
        The number of cores to use, which does not change the result. The default is the `n_jobs` of an
        enclosing `joblib.parallel_config`, or else all usable cores.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler, or a client, to simulate on a cluster.

    Returns
    -------
    pyarrow.Table
        One row for each statistic, censoring scheme, n and alpha. The test rejects when its statistic is at
        or beyond `critical_value`, in the row's `tail`. A two-sided test has a row for each tail, at half of
        alpha. `ci_low` and `ci_high` give the 95% Monte Carlo interval, `size` is the attained significance
        level, and `undefined` counts the samples that had too few failures for a value.

    Raises
    ------
    InputError
        If an argument is invalid, or if there are too few replications for `alpha`. Nothing is simulated.
        Also if a short pilot simulation shows that `digits` would take too many replications.

    See Also
    --------
    power : The power of the tests that use these critical values.
    ageing_test : A test on your own data, which needs no table.

    References
    ----------
    .. [1] David, H. A. and Nagaraja, H. N. (2003). Order Statistics, 3rd edition. Wiley.

    Examples
    --------
    >>> import mcengine as mc
    >>> table = mc.critical_values("nbu2", n=[10, 20], alpha=0.05, replications=20_000)
    >>> for row in table.to_pylist():
    ...     print(row["n"], row["tail"], round(row["critical_value"], 3))
    10 upper 0.066
    20 upper 0.044
    """
    request = CriticalRequest(
        statistics,
        n,
        alpha,
        censoring,
        method=method,
        replications=replications,
        precision=precision,
        digits=digits,
        seed=seed,
    )
    return request.table(workers, scheduler)


class CriticalRequest(TableRequest):
    """A validated request for a table of critical values. The arguments are those of `critical_values`."""

    kind = "critical_values"

    def __init__(
        self,
        statistics: StatisticsLike,
        n: SizesLike | None = None,
        alpha: LevelsLike = DEFAULT_ALPHAS,
        censoring: SchemesLike = None,
        **options: Any,
    ) -> None:
        super().__init__(statistics, [None], n, alpha, censoring, **options)

    def _typical_replications(self, precision: float) -> float:
        # With R replications, the default statistics' intervals have a half-width of about 0.5/√R.
        return max(1e4, (0.5 / precision) ** 2)

    def _rows(self, engine: Engine, replications: Mapping[Cell, int]) -> dict[Cell, list[Row]]:
        return {
            cell: [_row(side, cutoff, method, count) for side, cutoff in cutoffs.items()]
            for (cell, count), (cutoffs, method) in null_cutoffs(self, engine, replications).items()
        }

    def _goals_of(self, cell: Cell, pilots: Pilots) -> list[CutoffGoal]:
        assert self.precision
        return [
            CutoffGoal(
                self.source(None, cell.scheme, cell.n), side, cell.alpha_per_tail, self.precision, pilots
            )
            for side in self.sides_and_method(cell.statistic, cell.scheme)[0]
            if not self.known_null(cell.statistic, side, cell.scheme, cell.n)
        ]

    def _rows_to_digits(self, cell: Cell, goals: Sequence[CutoffGoal]) -> list[Row]:
        (sides, method), simulated = self.sides_and_method(cell.statistic, cell.scheme), iter(goals)
        rows = []
        for side in sides:
            if known := self.known_cutoff(cell, side):
                rows.append(_row(side, *known, 0) | {"sampling": EXACT})
            else:
                cutoff, sampling, replications = next(simulated).result
                rows.append(_row(side, cutoff, method, replications) | {"sampling": sampling})
        return rows


def _row(side: Statistic, cutoff: Cutoff, method: str, replications: int) -> Row:
    """Return the computed columns for one tail, on the statistic's own scale."""
    # The engine works with sign * statistic, which is large in the tail. Adding 0.0 turns -0.0 into 0.0.
    low, high = sorted((side.sign * cutoff.low, side.sign * cutoff.high))
    return {
        "tail": side.tail,
        "critical_value": side.sign * cutoff.value + 0.0,
        "ci_low": low + 0.0,
        "ci_high": high + 0.0,
        "size": cutoff.size,
        "undefined": cutoff.undefined,
        "method": method,
        "replications": 0 if method == "exact" else replications,
    }


def null_cutoffs(
    request: TableRequest, engine: Engine, replications: Mapping[Cell, int]
) -> dict[tuple[Cell, int], tuple[dict[Statistic, Cutoff], str]]:
    """Find the critical values that the cells need, exactly where possible and otherwise by simulation.

    Each key of the result is a cell with its law set to None, and its number of replications. Each value
    holds the cutoff of every one-sided form of the statistic, and the name of the method. Cells that differ
    only in alpha share one simulation.
    """
    found = {}
    runs: dict[tuple[Statistic, Scheme | None, int, int], list[tuple[Cell, int]]] = {}
    for key in dict.fromkeys((replace(cell, law=None), count) for cell, count in replications.items()):
        cell, count = key
        sides, method = request.sides_and_method(cell.statistic, cell.scheme)
        cutoffs = dict.fromkeys(sides, _NOT_YET_FOUND)
        for side in sides:
            if known := request.known_cutoff(cell, side):
                cutoffs[side], method = known
            else:
                runs.setdefault((side, cell.scheme, cell.n, count), []).append(key)
        found[key] = cutoffs, method

    searches = {}
    for (side, scheme, n, count), keys in runs.items():
        alphas = [cell.alpha_per_tail for cell, _ in keys]
        searches[QuantileSearch(request.source(None, scheme, n), side, alphas, count)] = keys
    for search, simulated in find_cutoffs(engine, list(searches)).items():
        for key, cutoff in zip(searches[search], simulated, strict=True):
            cutoffs, _ = found[key]
            cutoffs[search.statistic] = cutoff
    return found
