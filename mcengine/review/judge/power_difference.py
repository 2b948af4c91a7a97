"""The difference in power between the judged statistic and one rival, in one setting."""

import math
from dataclasses import dataclass

from mcengine.report.numbers import half_width, with_error
from mcengine.report.rows import Row
from mcengine.review.judge.remark import with_monte_carlo_error
from mcengine.review.judge.settings import CLEAR_Z

# A smaller difference in power is treated as a tie, however small its standard error is.
SMALLEST_CLEAR_DIFFERENCE = 0.01
RULE_FOR_TIES = (
    f"A difference in power counts as clear if it exceeds both {SMALLEST_CLEAR_DIFFERENCE} and "
    f"{CLEAR_Z:g} standard errors, and otherwise as a tie."
)


def among_the_best(rows: list[Row]) -> list[Row]:
    """Return the row of one setting with the highest power, and the rows that tie with it."""
    best = max(rows, key=lambda row: row["power"])
    return [row for row in rows if PowerDifference(row, best).outcome == 0]


def so_many_settings(count: int) -> str:
    return "1 setting" if count == 1 else f"{count} settings"


def setting_of(row: Row) -> str:
    """Return the setting of a row in words, such as "gamma:2 at n = 50 under type1:30%"."""
    setting = f"{row['alternative']} at n = {row['n']}"
    return setting if row["censoring"] == "none" else f"{setting} under {row['censoring']}"


@dataclass(frozen=True)
class PowerDifference:
    """Two rows of a power table: the judged statistic's, and that of its most powerful rival.

    Both are for one setting, which is a combination of alternative law, sample size and censoring scheme.
    `why_not_ageing` is a predicate of that law, or "" if the law ages.
    """

    own: Row
    rival: Row
    why_not_ageing: str = ""

    @property
    def lead(self) -> float:
        """The statistic's power minus the rival's."""
        return float(self.own["power"] - self.rival["power"])

    @property
    def outcome(self) -> int:
        """The result of the comparison: 1 for a clear lead, -1 for a clear deficit, and otherwise 0.

        The two powers come from the same samples, so treating their errors as independent is conservative
        for tests that tend to reject together.
        """
        margin = max(SMALLEST_CLEAR_DIFFERENCE, CLEAR_Z * math.hypot(self.own["se"], self.rival["se"]))
        if self.lead > margin:
            return 1
        return -1 if self.lead < -margin else 0

    @property
    def is_ageing(self) -> bool:
        return not self.why_not_ageing

    @property
    def is_censored(self) -> bool:
        return bool(self.own["censoring"] != "none")

    @property
    def setting(self) -> str:
        return setting_of(self.own)

    @property
    def formatted_gap(self) -> str:
        """The absolute difference in power, with its Monte Carlo error in brackets."""
        error = math.hypot(half_width(self.own, "power"), half_width(self.rival, "power"))
        return with_error(abs(self.lead), error)

    def __str__(self) -> str:
        return (
            f"{self.setting} (power {with_monte_carlo_error(self.own)}, compared with "
            f"{with_monte_carlo_error(self.rival)} for {self.rival['statistic']})"
        )
