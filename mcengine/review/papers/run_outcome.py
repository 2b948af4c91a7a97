"""The results of one run of `reproduce`, from which its report is written."""

from dataclasses import dataclass

import pyarrow as pa

from mcengine.review.audit.exact_numbers import Claim
from mcengine.review.audit.verdicts import Finding
from mcengine.review.papers.corrected_tables import Replacement


@dataclass(frozen=True)
class ReproductionResults:
    """The findings on the printed tables, the claims on single numbers, and the corrected tables."""

    replications: int
    seed: int
    findings: list[Finding]
    examples: list[Claim]
    theory: list[Claim]
    corrected: dict[Replacement, pa.Table]

    @property
    def by_table(self) -> dict[str, list[Finding]]:
        """The findings, grouped by the name of their printed table."""
        tables: dict[str, list[Finding]] = {}
        for finding in self.findings:
            tables.setdefault(finding.cell.table, []).append(finding)
        return tables

    @property
    def surprises(self) -> list[Finding | Claim]:
        """The cells and claims whose verdict is not the expected one."""
        judged: list[Finding | Claim] = [*self.findings, *self.examples, *self.theory]
        return [each for each in judged if each.verdict != each.expected]

    @property
    def command(self) -> str:
        """The command that repeats this run."""
        return f"mcengine reproduce --replications {self.replications} --seed {self.seed}"
