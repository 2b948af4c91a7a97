"""Giving each printed cell its verdict: reproduced, explained or unexplained."""

import copy
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from mcengine._util.table_kinds import make_table
from mcengine.engine.driver import Engine
from mcengine.laws.censoring import name_of
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.exact_numbers import Claim
from mcengine.review.audit.measuring import Measurement, ModelSimulation
from mcengine.review.audit.models import (
    CellModel,
    Comparison,
    NormalFormulaModel,
    RejectionRateModel,
    TablePart,
)
from mcengine.review.audit.tolerance import EXPLAINED, NOT_AVAILABLE, REPRODUCED, UNEXPLAINED, VERDICTS
from mcengine.statistics.envelope import most_powerful_test

# The power envelope is costly to simulate, and need only be more precise than the printed power.
_ENVELOPE_REPLICATIONS = 20_000
# A rejection rate under the null of up to this much may be the size of a liberal test.
_LARGEST_SIZE = 0.25


@dataclass(frozen=True)
class Finding:
    """The verdict on one printed cell, with its evidence.

    Attributes
    ----------
    expected
        The verdict that `reproduce` should find, or None for a user's table.
    model, checked
        The model that the verdict rests on, which may include a slip, and its measurement.
    stated
        The measurement of what the paper says the cell is. Its value is the right value.
    envelope
        For a power on complete data, its comparison with the most powerful scale-invariant test.
    """

    cell: PrintedCell
    verdict: str
    expected: str | None
    model: CellModel
    checked: Measurement
    stated: Measurement
    envelope: Measurement | None = None

    @property
    def impossible(self) -> bool | None:
        """Whether a power is significantly above the power envelope, with no legitimate reason.

        This is None for a power under censoring or of an asymptotic test, which has no envelope.
        """
        if self.envelope is None:
            return None if self.cell.law else False
        if self.verdict == EXPLAINED:
            excused = not isinstance(self.model, NormalFormulaModel) and self.model.may_exceed_envelope
        else:
            # A statistic that is not scale-invariant can exceed the envelope, and so can a liberal test.
            is_a_size = self.cell.is_under_null and self.cell.value <= _LARGEST_SIZE
            excused = self.stated.matches or is_a_size
        return not excused and not self.envelope.matches and self.cell.value > self.envelope.value


class Audit:
    """The audit of some printed cells, divided into parts. Nothing is simulated until `run` is called."""

    def __init__(
        self, cells: Sequence[PrintedCell], parts: Sequence[TablePart], replications: int, seed: int
    ) -> None:
        self._cells, self._replications, self._seed = cells, replications, seed
        self._measured: dict[Comparison, Measurement] = {}
        self._plan(parts)
        self._plan_envelopes()

    def _plan_envelopes(self) -> None:
        """Plan the simulation of the power envelope for each power on complete data."""
        stated = [comparison for _, readings in self._comparisons for comparison in readings[0]]
        powers = {
            cell: model.law
            for cell, model in stated
            if isinstance(model, RejectionRateModel)
            and not (model.scheme or model.thresholds or model.by_power_table)
        }
        laws = {law.name: law for law in powers.values()}
        tests = {name: most_powerful_test(law) for name, law in laws.items()}
        self._envelopes = {
            cell: RejectionRateModel("", (tests[law.name],), round(1 - cell.alpha, 12), law)
            for cell, law in powers.items()
        }
        printed_replications = max((cell.replications or 0 for cell in powers), default=0)
        count = min(self._replications, max(_ENVELOPE_REPLICATIONS, 2 * printed_replications))
        self._simulations.append(ModelSimulation(self._envelopes.items(), count, self._seed))

    def _plan(self, parts: Sequence[TablePart]) -> None:
        """Plan the simulation of every comparison in `parts` that has not been measured yet."""
        # For each part, the comparisons under its stated reading, followed by those under its slip.
        self._comparisons: list[tuple[TablePart, list[list[Comparison]]]] = []
        for part in parts:
            if cells := [cell for cell in self._cells if part.contains(cell)]:
                readings = [part.stated, part.slip] if part.slip else [part.stated]
                comparisons = [[(cell, reading(cell)) for cell in cells] for reading in readings]
                self._comparisons.append((part, comparisons))
        needed = (each for _, readings in self._comparisons for reading in readings for each in reading)
        unknown = (comparison for comparison in needed if comparison not in self._measured)
        self._simulations = [ModelSimulation(unknown, self._replications, self._seed)]

    def with_parts(self, parts: Sequence[TablePart], cells: Sequence[PrintedCell]) -> "Audit":
        """Return an audit of other parts, and perhaps of the cells in another unit.

        Call this after `run`. The new audit reuses the measurements that this one made.
        """
        other = copy.copy(self)
        other._cells = cells
        other._plan(parts)
        if cells != self._cells:
            other._plan_envelopes()
        return other

    def cost(self) -> float:
        """Return the estimated processor time of `run`, in nanoseconds."""
        return sum(simulation.cost() for simulation in self._simulations)

    def run(self, engine: Engine) -> list[Finding]:
        """Simulate the models, and return a finding for each cell, part by part."""
        for simulation in self._simulations:
            self._measured |= simulation.measure(engine)
        envelopes = {cell: self._measured[cell, model] for cell, model in self._envelopes.items()}
        return [
            replace(finding, envelope=envelopes.get(finding.cell))
            for part, readings in self._comparisons
            for finding in _judge(readings, self._measured, part.expected)
        ]

    def table(self, findings: Sequence[Finding], request: Mapping[str, object] | None = None) -> pa.Table:
        """Return the findings as a table with one row for each cell."""
        return findings_table(
            findings, {**(request or {}), "replications": self._replications, "seed": self._seed}
        )


def findings_table(
    findings: Sequence[Finding],
    request: Mapping[str, object],
    notes: Sequence[str] = (),
    conclusion: Sequence[str] = (),
) -> pa.Table:
    """Return the findings as a table with one row for each cell. `request` includes the seed."""
    rows = (_row(each) | {"seed": request["seed"]} for each in findings)
    return make_table("audit", rows, request, notes, conclusion)


def count_verdicts(judged: Iterable[Finding | Claim]) -> str:
    """Return the number of each verdict as text, such as "78 reproduced, 26 explained"."""
    counts = Counter(each.verdict for each in judged)
    return ", ".join(f"{counts[name]} {name}" for name in (*VERDICTS, NOT_AVAILABLE) if counts[name])


def _judge(
    readings: list[list[Comparison]], measured: dict[Comparison, Measurement], expected: str | None
) -> Iterator[Finding]:
    """Yield the findings for one part.

    All its cells are read in the same way: as stated, unless the slip matches more of them.
    """
    matches = [sum(measured[comparison].matches for comparison in reading) for reading in readings]
    best = matches.index(max(matches))
    if 2 * matches[best] <= len(readings[best]):
        verdict = UNEXPLAINED  # Under a reading that mostly misses, a cell within tolerance is a coincidence.
    elif best == 0:
        verdict = REPRODUCED
    else:
        verdict = EXPLAINED
    for (cell, model), stated in zip(readings[best], readings[0], strict=True):
        checked = measured[cell, model]
        yield Finding(
            cell, verdict if checked.matches else UNEXPLAINED, expected, model, checked, measured[stated]
        )


def _row(finding: Finding) -> dict[str, object]:
    cell, checked, stated, envelope = finding.cell, finding.checked, finding.stated, finding.envelope
    return {
        "table": cell.table,
        "n": cell.n,
        "level": cell.level,
        "family": cell.family,
        "theta": cell.theta,
        "printed": cell.value,
        "printed_text": cell.text,
        "printed_replications": cell.replications,
        "computed": checked.value,
        "ci_low": checked.low,
        "ci_high": checked.high,
        "z": checked.z,
        "check": checked.check,
        "verdict": finding.verdict,
        "expected": finding.expected,
        "reading": finding.model.description,
        "right_value": stated.value,
        "right_low": stated.low,
        "right_high": stated.high,
        "replications": stated.replications,
        "alternative": cell.law.name if cell.law else None,
        "alpha": cell.tail_probability,
        "impossible": finding.impossible,
        "envelope": envelope.value if envelope else None,
        "envelope_low": envelope.low if envelope else None,
        "envelope_high": envelope.high if envelope else None,
        "statistic": cell.design.statistic.name if cell.design else None,
        "censoring": name_of(cell.design.scheme) if cell.design else None,
    }
