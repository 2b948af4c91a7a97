"""The nonparametric estimate of survival that suits the way in which one population was observed."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mcengine._util.types import Floats
from mcengine.inference.observed import ObservedData
from mcengine.inference.risk_set import RiskSet
from mcengine.inference.turnbull import turnbull

KAPLAN_MEIER, DELAYED_ENTRY, LIFE_TABLE, TURNBULL = "Kaplan-Meier", "Product-limit", "Life-table", "Turnbull"
# An early risk set is too small if it is below this number, and below a quarter of the largest.
_ENOUGH_AT_RISK = 10


@dataclass(frozen=True, eq=False)
class SurvivalCurve:
    """Survival between the ages `start` and `end`, conditional on survival to `start`.

    The cumulative hazard rises by `hazards[k]` somewhere between `left[k]` and `right[k]`, which are equal at
    an exact failure time. Elsewhere it is constant. `failures_left_out` lie before `start` or after `end`.
    """

    method: str
    start: float
    end: float
    left: Floats
    right: Floats
    hazards: Floats
    failures_left_out: int = 0

    @property
    def levels(self) -> Floats:
        """Survival at the start, and then after each fall."""
        return np.exp(-np.append(0.0, np.cumsum(self.hazards)))

    def at(self, ages: Floats) -> Floats:
        """Survival just after these ages. Within an interval, that is its value at the interval's start."""
        return self.levels[np.searchsorted(self.right, ages, "right")]


def survival_curve(data: ObservedData) -> SurvivalCurve:
    """Estimate the survival function of these units, taken as one population."""
    if data.rounded:
        method, falls = LIFE_TABLE, _life_table(data)
    elif data.has_intervals:
        method, falls = TURNBULL, turnbull(data)
    else:
        method, falls = DELAYED_ENTRY if data.has_late_entry else KAPLAN_MEIER, _product_limit(data)
    curve = SurvivalCurve(method, float(data.entry.min()), float(data.last_known.max()), *falls)
    return _stable_part(curve, data) if data.has_late_entry else curve


def _product_limit(data: ObservedData) -> tuple[Floats, Floats, Floats]:
    """The falls of the Kaplan-Meier (1958) estimate, in which a unit is at risk only after its entry."""
    ages, failures = np.unique(data.upper[data.event], return_counts=True)
    at_risk = data.risk_set().at_risk_at(ages)
    # A unit that failed on entry was at risk at that instant, and at age 0 so were all the new units.
    on_entry = np.searchsorted(ages, data.upper[data.upper == data.entry])
    at_risk = at_risk + np.bincount(on_entry, minlength=len(ages))
    at_risk[ages == 0.0] = np.count_nonzero(data.entry == 0.0)
    return ages, ages, _hazards(failures / at_risk)


def _life_table(data: ObservedData) -> tuple[Floats, Floats, Floats]:
    """The falls of the actuarial estimate: a survivor counts for the part of an interval that it ran."""
    right, first, failures = np.unique(data.upper[data.event], return_index=True, return_counts=True)
    left = data.lower[data.event][first]
    watched = RiskSet(data.entry, data.last_known)
    at_risk = (watched.time_on_test_at(right) - watched.time_on_test_at(left)) / (right - left)
    # The quotient is inexact, which must not leave a trace of survival where every unit failed.
    return left, right, _hazards(failures / np.where(at_risk < failures + 1e-6, failures, at_risk))


def _hazards(proportions_failed: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return -np.log1p(-proportions_failed)


def _stable_part(curve: SurvivalCurve, data: ObservedData) -> SurvivalCurve:
    """The curve under late entry, without the ages at which a few units would decide all that follows.

    If all the units at risk fail, the estimate stays at 0 though others enter later. Of the stretches between
    such ages, the one with most failures is kept. If it begins with failures in a small risk set, it is made
    conditional on survival to the age at which that set has grown.
    """
    failed_at = data.upper[data.event]
    zeros = curve.right[np.isinf(curve.hazards)]
    zeros = zeros[zeros <= data.entry.max()]
    # An interval-censored failure belongs to the stretch in which its interval begins.
    begins = np.where(data.is_interval, np.nextafter(data.lower, math.inf), data.lower)[data.event]
    best = int(np.bincount(np.searchsorted(zeros, begins), minlength=1).argmax())
    start = float(data.entry[data.entry >= zeros[best - 1]].min()) if best else curve.start
    end = float(zeros[best]) if best < len(zeros) else curve.end

    risk_set = data.risk_set()
    at_risk = np.where((start <= risk_set.ages) & (risk_set.ages < end), risk_set.at_risk, 0)
    grown = float(risk_set.ages[np.argmax(at_risk >= min(_ENOUGH_AT_RISK, at_risk.max() / 4))])
    if ((start < curve.right) & (curve.right <= grown)).any():
        start = grown
    after = -math.inf if start == curve.start else start
    kept = (after < curve.right) & (curve.right <= end)
    return replace(
        curve,
        start=start,
        end=end,
        left=np.maximum(curve.left[kept], start),
        right=curve.right[kept],
        hazards=curve.hazards[kept],
        failures_left_out=int(np.count_nonzero((failed_at <= after) | (begins > end))),
    )
