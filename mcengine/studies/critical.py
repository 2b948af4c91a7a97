"""Tables of critical values."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pyarrow as pa

from mcengine.engine.driver import Engine
from mcengine.engine.effort import new_engine
from mcengine.engine.quantiles import Cutoff, Search, find_cutoffs
from mcengine.studies.request import Cell, Row, TableRequest
from mcengine.sums.statistic import Statistic

DEFAULT_ALPHAS = (0.1, 0.05, 0.01)
# It keeps the tails in their order, whichever is found first.
_UNKNOWN = Cutoff(math.nan, math.nan, math.nan, math.nan, 0)


def critical_values(
    statistics: Any,
    n: Any,
    alpha: Any = DEFAULT_ALPHAS,
    censoring: Any = None,
    *,
    method: str | None = None,
    replications: int | float | str | None = None,
    precision: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
) -> pa.Table:
    """Critical values with their 95% Monte Carlo intervals, a row for each statistic, scheme, n and alpha.

    A test rejects when its statistic reaches the critical value, in the row's `tail`. A two-sided one has a
    row for each tail, with half of alpha in it. `censoring` is a scheme such as "exponential:30%", and
    `method="ttt"` then replaces the Kaplan-Meier forms.
    `replications` is 100,000 unless given; `precision` asks for a half-width of the intervals in its place.
    One `seed` gives one table, for any number of `workers` and on the Dask cluster at `scheduler`.
    """
    request = CriticalRequest(
        statistics,
        n,
        alpha,
        censoring,
        method=method,
        replications=replications,
        precision=precision,
        seed=seed,
    )
    with new_engine(workers, scheduler) as engine:
        return request.compute(engine)


class CriticalRequest(TableRequest):
    kind = "critical_values"

    def __init__(
        self, statistics: Any, n: Any, alpha: Any = DEFAULT_ALPHAS, censoring: Any = None, **options: Any
    ) -> None:
        super().__init__(statistics, [None], n, alpha, censoring, **options)

    def _typical_replications(self, precision: float) -> float:
        # The default forms' intervals have a half-width of about 0.5/√R.
        return max(1e4, (0.5 / precision) ** 2)

    def _rows(self, engine: Engine, wanted: Mapping[Cell, int]) -> dict[Cell, list[Row]]:
        return {
            cell: [_row(side, cutoff, method, replications) for side, cutoff in cutoffs.items()]
            for (cell, replications), (cutoffs, method) in null_cutoffs(self, engine, wanted).items()
        }


def _row(side: Statistic, cutoff: Cutoff, method: str, replications: int) -> Row:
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
    request: TableRequest, engine: Engine, wanted: Mapping[Cell, int]
) -> dict[tuple[Cell, int], tuple[dict[Statistic, Cutoff], str]]:
    """For each cell, less its law, at its number of replications: the cutoff of each tail, and the method."""
    found = {}
    runs: dict[tuple[Any, ...], list[tuple[Cell, int]]] = {}
    for key in dict.fromkeys((replace(cell, law=None), count) for cell, count in wanted.items()):
        cell, replications = key
        sides, method = request.tested(cell.statistic, cell.scheme)
        cutoffs, alpha = dict.fromkeys(sides, _UNKNOWN), cell.alpha / cell.statistic.tails
        for side in sides:
            if cell.scheme is None and (law := side.exact_law(cell.n)):
                value, method = law.isf(alpha), "exact"
                cutoffs[side] = Cutoff(value, value, value, alpha, 0)
            else:
                runs.setdefault((side, cell.scheme, cell.n, replications), []).append(key)
        found[key] = cutoffs, method
    searches = {
        Search(
            request.source(None, scheme, n),
            side,
            [cell.alpha / cell.statistic.tails for cell, _ in keys],
            count,
        ): keys
        for (side, scheme, n, count), keys in runs.items()
    }
    for search, simulated in find_cutoffs(engine, list(searches)).items():
        for key, cutoff in zip(searches[search], simulated, strict=True):
            found[key][0][search.statistic] = cutoff
    return found
