"""Tables of power."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from mcengine._util.text import join_at_most
from mcengine.engine.confidence import Z, power_interval
from mcengine.engine.driver import Engine
from mcengine.engine.effort import new_engine
from mcengine.engine.quantiles import Cutoff
from mcengine.engine.tasks import Job
from mcengine.errors import InputError, UnitWarning, warn
from mcengine.laws.log_density import is_resolved
from mcengine.laws.parse import as_laws
from mcengine.statistics.base import BuiltIn
from mcengine.statistics.envelope import ENVELOPE, ByIntegration, Envelope, best_test
from mcengine.studies.critical import null_cutoffs
from mcengine.studies.request import Cell, Row, TableRequest
from mcengine.sums.statistic import AGEING, EARLY_FAILURES, Statistic, other_tail

# A power that is surely under this share of the size shows a law that moves the statistic the other way.
_WRONG_WAY = 0.8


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

    On complete data, the statistic "envelope" gives the most that any unit-free test can reach.
    """
    options = {"method": method, "replications": replications, "precision": precision, "seed": seed}
    request = PowerRequest(statistics, against, n, alpha, censoring, **options)
    with new_engine(workers, scheduler) as engine:
        return request.compute(engine)


class PowerRequest(TableRequest):
    kind = "power"
    # Whether to point out a test that is run in the wrong tail for a law.
    gives_hints = True

    def __init__(
        self, statistics: Any, against: Any, n: Any, alpha: Any = 0.05, censoring: Any = None, **options: Any
    ) -> None:
        super().__init__(statistics, as_laws(against), n, alpha, censoring, **options)

    def _cells(self, cells: list[Cell]) -> list[Cell]:
        if ENVELOPE not in self.statistics:
            return cells
        if all(self.schemes):
            raise InputError(
                "The envelope is for complete data. Leave it out, or add 'none' to the censoring schemes."
            )
        if any(self.schemes):
            warn("The envelope is for complete data, so it has no rows under censoring.")
        best = {law: best_test(law) for law in self.laws if law}
        return [
            replace(cell, statistic=best[cell.law]) if cell.statistic is ENVELOPE and cell.law else cell
            for cell in cells
            if not (cell.statistic is ENVELOPE and cell.scheme)
        ]

    def compute(self, engine: Engine, title: str | None = None) -> pa.Table:
        if names := [
            each.name for each in self.statistics if isinstance(each, BuiltIn) and not each.unit_free
        ]:
            warn(
                f"The value of {', '.join(names)} depends on the unit of time, so its power mixes ageing "
                "with the alternative's mean not being 1.",
                UnitWarning,
            )
        return super().compute(engine, title)

    def described(self) -> dict[str, Any]:
        return super().described() | {"against": [law.name for law in self.laws if law]}

    def _typical_replications(self, precision: float) -> float:
        # Near a power of one half the half-width is about 2/√R.
        return max(1e4, (2.0 / precision) ** 2)

    def _rows(self, engine: Engine, wanted: Mapping[Cell, int]) -> dict[Cell, list[Row]]:
        null = null_cutoffs(self, engine, wanted)
        cutoffs = {cell: null[replace(cell, law=None), count] for cell, count in wanted.items()}
        runs: dict[tuple[Any, ...], list[Cell]] = {}
        for cell, replications in wanted.items():
            for side in cutoffs[cell][0]:
                runs.setdefault((side, cell.law, cell.scheme, cell.n, replications), []).append(cell)
        jobs = {}
        for (side, law, scheme, n, replications), cells in runs.items():
            own = [cutoffs[cell][0][side] for cell in cells]
            cuts = [(cut, cut) for each in own for cut in each.thresholds()]
            jobs[Job(self.source(law, scheme, n), side, np.array(cuts), 0, replications)] = cells

        counts: dict[Cell, list[list[int]]] = {cell: [] for cell in wanted}
        undefined = {}
        for job, tally in engine.tallies(list(jobs)):
            for cell, reached in zip(jobs[job], np.reshape(tally.reached(), (-1, 3)).tolist(), strict=True):
                counts[cell].append(reached)
                undefined[cell] = tally.undefined
        return {
            cell: [_row(cell, *cutoffs[cell], sorted(counts[cell]), count) | {"undefined": undefined[cell]}]
            for cell, count in wanted.items()
        }

    def _notes(self, rows: Mapping[Cell, list[Row]]) -> list[str]:
        aims = (AGEING, EARLY_FAILURES) * self.gives_hints
        hints = [_hint(aim, cells) for aim in aims if (cells := _wrong_way(rows, aim))]
        for hint in hints:
            warn(hint)
        notes = super()._notes(rows) + hints
        coarse = [
            cell.law.name
            for cell in rows
            if cell.law and isinstance(cell.statistic, ByIntegration) and not is_resolved(cell.law, cell.n)
        ]
        if coarse:
            notes.append(
                f"The envelope against {join_at_most(list(dict.fromkeys(coarse)), 4)} may be too low: the "
                f"density is too rough for the integral over the unit of time to reach its usual accuracy."
            )
        drifting = [each.name for each in self.statistics if isinstance(each, BuiltIn) and each.drifts]
        if drifting and any(scheme and scheme.kind != "type2" for scheme in self.schemes):
            notes.append(
                f"Under censoring one critical value costs {', '.join(drifting)} much power, as the null law "
                "moves with the number of deaths. A test on data allows for that number."
            )
        return notes


def _row(
    cell: Cell, cutoffs: dict[Statistic, Cutoff], method: str, counts: list[list[int]], total: int
) -> Row:
    """`counts` has, for each tail, the hits and those at the two ends of its critical value's interval."""
    hits = sum(each[0] for each in counts)
    # The errors of two critical values are all but independent.
    fewer, more = (math.hypot(*(each[end] - each[0] for each in counts)) for end in (1, 2))
    low, high = power_interval(min(hits, total), hits - fewer, hits + more, total)
    (side, cutoff), *others = cutoffs.items()
    return {
        "alternative": cell.law and cell.law.name,
        "power": min(hits, total) / total,
        "se": (high - low) / (2 * Z),
        "ci_low": low,
        "ci_high": high,
        "critical_value": None if others or isinstance(side, Envelope) else side.sign * cutoff.value + 0.0,
        "size": sum(each.size for each in cutoffs.values()),
        "method": method,
        "replications": total,
    }


def _wrong_way(rows: Mapping[Cell, list[Row]], aim: str) -> list[Cell]:
    """Under censoring a test may also reject less often for want of deaths."""
    return [
        cell
        for cell, [row] in rows.items()
        if cell.statistic.aim == aim
        and (cell.statistic.follows_ageing or aim == EARLY_FAILURES)
        and row["ci_high"] < _WRONG_WAY * row["size"] * (1 - row["undefined"] / row["replications"])
    ]


def _hint(aim: str, cells: list[Cell]) -> str:
    names, laws = (
        list(dict.fromkeys(each.name for each in column if each))
        for column in ([cell.statistic for cell in cells], [cell.law for cell in cells])
    )
    cause, wanted = ("a falling hazard", EARLY_FAILURES) if aim == AGEING else (AGEING, AGEING)
    example = f"tail={other_tail(cells[0].statistic.tail)} for {names[0].partition(':tail=')[0]}"
    return (
        f"The power of {join_at_most(names, 4)} against {join_at_most(laws, 4)} is below α: such a law moves "
        f"a test away from its tail, as {cause} does. For {wanted} use the other tail ({example}), and for "
        f"either direction tail=both."
    )
