"""A verdict for every printed cell."""

import copy
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from mcengine._util.table_kinds import make_table
from mcengine.engine.driver import Engine
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.exact_numbers import Claim
from mcengine.review.audit.measuring import Measurement, Survey
from mcengine.review.audit.readings import Chance, Model, NormalRule, Part, Question
from mcengine.review.audit.tolerance import EXPLAINED, NOT_AVAILABLE, REPRODUCED, UNEXPLAINED, VERDICTS
from mcengine.statistics.envelope import best_test

# The envelope is dear, and needs only to be known better than the printed power.
_FOR_ENVELOPE = 20_000
# A rate of rejection under the null that is larger than this is not a size that went astray.
_LARGEST_SIZE = 0.25


@dataclass(frozen=True)
class Finding:
    """`checked` measures `model`, the reading that was judged; `stated`, what the paper says the cell is.

    `envelope` sets a power on complete data against the most that any test free of the unit can have.
    """

    cell: PrintedCell
    verdict: str
    expected: str | None
    model: Model
    checked: Measurement
    stated: Measurement
    envelope: Measurement | None = None

    @property
    def impossible(self) -> bool | None:
        """Whether a power is surely above the envelope, with no innocent reason. None under censoring."""
        if self.envelope is None:
            return None if self.cell.law else False
        if self.verdict == EXPLAINED:
            excused = not isinstance(self.model, NormalRule) and self.model.excuses_excess
        else:
            # A statistic that depends on the unit can truly pass the envelope, and a test can be liberal.
            is_a_size = self.cell.is_under_null and self.cell.value <= _LARGEST_SIZE
            excused = self.stated.matches or is_a_size
        return not excused and not self.envelope.matches and self.cell.value > self.envelope.value


class Audit:
    """Making one simulates nothing."""

    def __init__(
        self, cells: Sequence[PrintedCell], parts: Sequence[Part], replications: int, seed: int
    ) -> None:
        self._cells, self._replications, self._seed = cells, replications, seed
        self._measured: dict[Question, Measurement] = {}
        self._ask(parts)
        self._ask_envelopes()

    def _ask_envelopes(self) -> None:
        stated = [question for _, readings in self._questions for question in readings[0]]
        powers = {cell: model.law for cell, model in stated if isinstance(model, Chance) and not model.scheme}
        tests = {name: best_test(law) for name, law in {law.name: law for law in powers.values()}.items()}
        self._envelopes = {
            cell: Chance("", (tests[law.name],), round(1 - cell.alpha, 12), law)
            for cell, law in powers.items()
        }
        theirs = max((cell.replications or 0 for cell in powers), default=0)
        count = min(self._replications, max(_FOR_ENVELOPE, 2 * theirs))
        self._surveys.append(Survey(self._envelopes.items(), count, self._seed))

    def _ask(self, parts: Sequence[Part]) -> None:
        self._questions = [
            (
                part,
                [[(cell, reading(cell)) for cell in own] for reading in (part.stated, part.slip) if reading],
            )
            for part in parts
            if (own := [cell for cell in self._cells if part.holds(cell)])
        ]
        asked = (each for _, readings in self._questions for reading in readings for each in reading)
        unknown = (question for question in asked if question not in self._measured)
        self._surveys = [Survey(unknown, self._replications, self._seed)]

    def with_parts(self, parts: Sequence[Part], cells: Sequence[PrintedCell]) -> "Audit":
        """After `run`: the cells in other parts, and perhaps another unit. Nothing is measured twice."""
        other = copy.copy(self)
        other._cells = cells
        other._ask(parts)
        if cells != self._cells:
            other._ask_envelopes()
        return other

    def cost(self) -> float:
        return sum(survey.cost() for survey in self._surveys)

    def run(self, engine: Engine) -> list[Finding]:
        for survey in self._surveys:
            self._measured |= survey.measure(engine)
        limits = {cell: self._measured[cell, model] for cell, model in self._envelopes.items()}
        return [
            replace(finding, envelope=limits.get(finding.cell))
            for part, readings in self._questions
            for finding in _judge(readings, self._measured, part.expected)
        ]

    def table(
        self,
        findings: Sequence[Finding],
        request: Mapping[str, Any] | None = None,
        notes: Sequence[str] = (),
        conclusion: Sequence[str] = (),
    ) -> pa.Table:
        rows = (_row(each) | {"seed": self._seed} for each in findings)
        request = {**(request or {}), "replications": self._replications, "seed": self._seed}
        return make_table("audit", rows, request, notes, conclusion)


def count_verdicts(judged: Iterable[Finding | Claim]) -> str:
    """Such as "78 reproduced, 26 explained"."""
    counts = Counter(each.verdict for each in judged)
    return ", ".join(f"{counts[name]} {name}" for name in (*VERDICTS, NOT_AVAILABLE) if counts[name])


def _judge(
    readings: list[list[Question]], measured: dict[Question, Measurement], expected: str | None
) -> Iterator[Finding]:
    """A part is read in one way throughout: as stated, unless the slip matches more of its cells."""
    matches = [sum(measured[question].matches for question in reading) for reading in readings]
    best = matches.index(max(matches))
    # Under a reading that mostly misses, a cell within tolerance is a coincidence.
    verdict = (REPRODUCED, EXPLAINED)[best] if 2 * matches[best] > len(readings[best]) else UNEXPLAINED
    for (cell, model), stated in zip(readings[best], readings[0], strict=True):
        checked = measured[cell, model]
        yield Finding(
            cell, verdict if checked.matches else UNEXPLAINED, expected, model, checked, measured[stated]
        )


def _row(finding: Finding) -> dict[str, Any]:
    cell, checked, stated, limit = finding.cell, finding.checked, finding.stated, finding.envelope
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
        "reading": finding.model.words,
        "right_value": stated.value,
        "right_low": stated.low,
        "right_high": stated.high,
        "replications": stated.replications,
        "alternative": cell.law and cell.law.name,
        "alpha": cell.share,
        "impossible": finding.impossible,
        "envelope": limit and limit.value,
        "envelope_low": limit and limit.low,
        "envelope_high": limit and limit.high,
    }
