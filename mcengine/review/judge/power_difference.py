"""The difference in power between the judged statistic and one rival, in one setting."""

import math
from dataclasses import dataclass

from mcengine.report.numbers import half_width, with_error
from mcengine.report.rows import Row
from mcengine.review.judge.remark import with_monte_carlo_error
from mcengine.review.judge.settings import CLEAR_Z

# A smaller difference in power is treated as a tie, however small its standard error is.
SMALLEST_CLEAR_DIFFERENCE = 0.01
# The laws of the comparison that do not age, each with a phrase that says why. The others have rising
# hazards.
NOT_AGEING = {
    "lognormal:0.8": "is in no ageing class: its hazard rises and then falls",
    "lognormal:1.5": "is in no ageing class: its hazard rises and then falls",
    "chen:0.5": "is in no ageing class: its hazard falls and then rises",
    "weibull:0.7": "describes early failures, not ageing: its hazard falls",
    "gamma:0.5": "describes early failures, not ageing: its hazard falls",
}


@dataclass(frozen=True)
class PowerDifference:
    """Two rows of a power table: the judged statistic's, and that of its most powerful rival.

    Both are for one setting, which is a combination of alternative law, sample size and censoring scheme.
    """

    own: Row
    rival: Row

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
        return self.own["alternative"] not in NOT_AGEING

    @property
    def is_censored(self) -> bool:
        return bool(self.own["censoring"] != "none")

    @property
    def setting(self) -> str:
        """The setting in words, such as "gamma:2 at n = 50 under type1:30%"."""
        setting = f"{self.own['alternative']} at n = {self.own['n']}"
        return f"{setting} under {self.own['censoring']}" if self.is_censored else setting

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
