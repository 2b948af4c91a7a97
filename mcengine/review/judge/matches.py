"""One statistic's power beside a rival's, and what kind of departure each law is."""

import math
from dataclasses import dataclass

from mcengine.report.numbers import half_width, with_error
from mcengine.report.rows import Row
from mcengine.review.judge.case import SURE, shown

# A smaller difference in power is a tie, however sure it is.
TIE = 0.01
# The laws of the comparison that are not ageing laws. Every other one has a rising hazard.
NOT_AGEING = {
    "lognormal:0.8": "is in no ageing class: its hazard rises and then falls",
    "lognormal:1.5": "is in no ageing class: its hazard rises and then falls",
    "chen:0.5": "is in no ageing class: its hazard falls and then rises",
    "weibull:0.7": "is one of early failures, not of ageing: its hazard falls",
    "gamma:0.5": "is one of early failures, not of ageing: its hazard falls",
}


@dataclass(frozen=True)
class Match:
    """One law, n and censoring scheme: the statistic, and the most powerful of its rivals there."""

    own: Row
    rival: Row

    @property
    def lead(self) -> float:
        return float(self.own["power"] - self.rival["power"])

    @property
    def outcome(self) -> int:
        """1 for a clear lead, -1 for a clear deficit, and otherwise 0.

        The two powers come from the same samples, so treating their errors as independent is conservative
        for tests that tend to reject together.
        """
        margin = max(TIE, SURE * math.hypot(self.own["se"], self.rival["se"]))
        return (self.lead > margin) - (self.lead < -margin)

    @property
    def is_ageing(self) -> bool:
        return self.own["alternative"] not in NOT_AGEING

    @property
    def is_censored(self) -> bool:
        return bool(self.own["censoring"] != "none")

    @property
    def setting(self) -> str:
        setting = f"{self.own['alternative']} at n = {self.own['n']}"
        return f"{setting} under {self.own['censoring']}" if self.is_censored else setting

    @property
    def gap(self) -> str:
        return with_error(
            abs(self.lead), math.hypot(*(half_width(row, "power") for row in (self.own, self.rival)))
        )

    def __str__(self) -> str:
        return (
            f"{self.setting} (power {shown(self.own)} to {shown(self.rival)} for {self.rival['statistic']})"
        )
