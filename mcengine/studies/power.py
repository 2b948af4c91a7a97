"""Tables of power."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from mcengine.arguments.effort import new_engine
from mcengine.engine.driver import Engine
from mcengine.engine.intervals import Z, power_interval
from mcengine.engine.tasks import Job
from mcengine.errors import warn
from mcengine.laws.parse import as_laws
from mcengine.statistics.base import BuiltIn
from mcengine.studies.critical import null_cutoffs
from mcengine.studies.request import Cell, Row, TableRequest


def power(
    statistics: Any,
    against: Any,
    n: Any,
    alpha: Any = 0.05,
    censoring: Any = None,
    *,
    method: str | None = None,
    replications: int | float | str | None = None,
    precision: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
) -> pa.Table:
    """The chance of rejecting, a row for each statistic, law in `against`, scheme, n and alpha.

    The critical values are those of `critical_values` with the same arguments. `se` and the 95% interval
    cover their Monte Carlo error as well as that of the count of rejections. Under censoring this assumes
    that the scheme is known; `sample_size` gives the power of a test that calibrates each sample on its own.
    """
    options = {"method": method, "replications": replications, "precision": precision, "seed": seed}
    request = PowerRequest(statistics, against, n, alpha, censoring, **options)
    with new_engine(workers, scheduler) as engine:
        return request.compute(engine)


class PowerRequest(TableRequest):
    kind = "power"

    def __init__(
        self, statistics: Any, against: Any, n: Any, alpha: Any = 0.05, censoring: Any = None, **options: Any
    ) -> None:
        super().__init__(statistics, as_laws(against), n, alpha, censoring, **options)

    def compute(self, engine: Engine, title: str | None = None) -> pa.Table:
        if names := [
            each.name for each in self.statistics if isinstance(each, BuiltIn) and not each.unit_free
        ]:
            warn(
                f"The value of {', '.join(names)} depends on the unit of time, so its power mixes ageing "
                "with the alternative's mean not being 1."
            )
        return super().compute(engine, title)

    def described(self) -> dict[str, Any]:
        return super().described() | {"against": [law.name for law in self.laws if law]}

    def _typical_replications(self, precision: float) -> float:
        # Near a power of one half the half-width is about 2/√R.
        return max(1e4, (2.0 / precision) ** 2)

    def _rows(self, engine: Engine, wanted: Mapping[Cell, int]) -> dict[Cell, Row]:
        null = null_cutoffs(self, engine, wanted)
        runs: dict[tuple[Any, ...], list[Cell]] = {}
        for cell, replications in wanted.items():
            runs.setdefault((cell.statistic, cell.law, cell.scheme, cell.n, replications), []).append(cell)
        jobs = {}
        for (statistic, law, scheme, n, replications), cells in runs.items():
            cutoffs = [null[replace(cell, law=None), replications][0] for cell in cells]
            cuts = [(cut, cut) for each in cutoffs for cut in (each.value, each.high, each.low)]
            tested, _ = self.tested(statistic, scheme)
            jobs[Job(self.source(law, scheme, n), tested, np.array(cuts), 0, replications)] = cells

        rows = {}
        for job, tally in engine.tallies(list(jobs)):
            counts = np.reshape(tally.reached(), (-1, 3)).tolist()
            for cell, (hits, fewest, most) in zip(jobs[job], counts, strict=True):
                cutoff, method = null[replace(cell, law=None), job.stop]
                low, high = power_interval(hits, fewest, most, job.stop)
                rows[cell] = {
                    "alternative": cell.law and cell.law.name,
                    "power": hits / job.stop,
                    "se": (high - low) / (2 * Z),
                    "ci_low": low,
                    "ci_high": high,
                    "critical_value": cell.statistic.sign * cutoff.value + 0.0,
                    "method": method,
                    "undefined": tally.undefined,
                    "replications": job.stop,
                }
        return rows
