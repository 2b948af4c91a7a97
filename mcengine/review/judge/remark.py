"""The outcome of one check or finding, in words."""

from dataclasses import dataclass

from mcengine.report.numbers import half_width, with_error
from mcengine.report.rows import Row


@dataclass(frozen=True)
class Remark:
    """What `judge` says about one subject: a check, which passes or fails, or a finding, which only informs.

    `subject` is the name of the check or finding. Programs may test it, so it must not be reworded.
    `summary` is printed in the terminal, and should fit one line. `detail` follows it in the written reports.
    `passed` is None for a finding. For a check, it is False only if the check applies and fails.
    """

    subject: str
    summary: str
    detail: str = ""
    passed: bool | None = None
    applies: bool = True

    @classmethod
    def not_applicable(cls, subject: str, reason: str, detail: str) -> "Remark":
        """Return the remark for a check that does not apply to this kind of test."""
        return cls(subject, f"This check does not apply: {reason}.", detail, passed=True, applies=False)

    @property
    def finding(self) -> str:
        """The full text, as it is stored in the column `finding`."""
        return f"{self.summary} {self.detail}".strip()


def with_monte_carlo_error(row: Row, column: str = "power") -> str:
    """Format a row's estimate with the half-width of its 95% interval in the last digit, as in 0.643(5)."""
    return with_error(row[column], half_width(row, column))
