"""The checks: the mistakes that published tests have made."""

import contextlib
import math
from typing import Any

import numpy as np
import pyarrow as pa

from mcengine._tables import make_table
from mcengine.derived.one_side import sides_of
from mcengine.engine.driver import Engine
from mcengine.errors import StatisticError
from mcengine.judging.case import ALPHA, SURE, Case, Powers, Remark, shown
from mcengine.report.rows import Row, grouped
from mcengine.sums import probes
from mcengine.sums.batch import Batch
from mcengine.sums.statistic import other_tail

_MILD = ["exponential", "weibull:1.2", "gamma:1.3", "lfr:0.3", "makeham:0.5"]
_GROWING = ["weibull:1.25,1.5,2,3,5,10", "gamma:2,4,10,50"]
_FALLING = ["weibull:0.8,0.5,0.3", "gamma:0.5,0.2", "mixture(exponential, scaled(exponential, by=10))"]
# A fall in power counts from this size, and the strongest ageing must be found this often.
_FALL, _FOUND = 0.02, 0.5


class Checks:
    """Making one simulates nothing."""

    def __init__(self, case: Case) -> None:
        self._case = case
        # After `run`: whether every kind of ageing moves it away from its tail.
        self.wrong_tail = False
        # Of a two-sided test, the half that speaks for ageing.
        self._side = next(side for side in sides_of(case.fair) if side.sign == case.fair.sign)
        effort, sizes = case.effort(0.2), case.sizes([20, 50])
        self.requests = [
            Powers(self._side, _MILD, case.sizes([100]), 0.5, **effort),
            Powers(self._side, _GROWING, sizes, ALPHA, **effort),
            Powers(self._side, _FALLING, sizes, ALPHA, **effort),
        ]

    def run(self, engine: Engine, infinite_variance: str) -> tuple[list[Remark], pa.Table]:
        """The outcomes, and the powers that they rest on."""
        mild, growing, falling = (request.compute(engine).to_pylist() for request in self.requests)
        remarks = [self._unit(), self._tail(mild), _rising(growing), self._early(falling)]
        laws = [law.name for request in self.requests[1:] for law in request.laws if law]
        request: dict[str, Any] = self.requests[1].described() | {"against": laws}
        request["title"] = "Rejections under strong ageing and under early failures"
        return [*remarks, _variance(infinite_variance)], make_table("power", growing + falling, request)

    def _unit(self) -> Remark:
        statistic, subject = self._case.statistic, "the value is free of the unit"
        samples = probes.exponential(16, max(30, statistic.smallest_n))
        in_years, in_days = statistic.sign * statistic.extremity(Batch.of(samples)), None
        with contextlib.suppress(StatisticError):
            in_days = statistic.sign * statistic.extremity(Batch.of(samples * 365.25))
        if statistic.unit_free and (
            in_days is None or np.allclose(in_days, in_years, atol=0.02 * in_years.std())
        ):
            return Remark(subject, "The same lifetimes give the same value in days as in years.", passed=True)
        brief = "Its value changes with the unit of time."
        if in_days is not None and (in_days != in_years).any():
            place = int((in_days != in_years).argmax())
            brief = (
                f"The same lifetimes give {in_years[place]:.3g} in years and {in_days[place]:.3g} in days."
            )
        more = (
            "Its tables hold only for a true mean of 1. Divide the times by their mean, as the other checks "
            "and the tables of power do."
        )
        return Remark(subject, brief, more, False)

    def _tail(self, rows: list[Row]) -> Remark:
        subject, tail = "ageing moves it into its tail", self._side.tail
        # A discrete statistic has less than half of its null law beyond its median.
        null, *rows = rows
        gaps = [(row["power"] - null["power"]) / math.hypot(row["se"], null["se"]) for row in rows]
        worst, best = (rows[gaps.index(extreme(gaps))] for extreme in (min, max))
        more = f"That is the share in the {tail} half of the null law, at n = {worst['n']}."
        if min(gaps) < -SURE:
            self.wrong_tail = max(gaps) < 0
            cure = f" Declare tail={other_tail(tail)}." * self.wrong_tail
            brief = (
                f"{worst['alternative']} moves it away: only {shown(worst)} of samples go to the {tail} half."
            )
            return Remark(subject, brief, f"That is of its null law, at n = {worst['n']}.{cure}", False)
        if max(gaps) < SURE:
            return Remark(subject, f"Mild ageing does not move it: at most {shown(best)}.", more, False)
        brief = f"Four kinds of mild ageing send {shown(worst)} to {shown(best)} of samples that way."
        return Remark(subject, brief, more, True)

    def _early(self, rows: list[Row]) -> Remark:
        subject = "early failures are not taken for ageing"
        worst = max(rows, key=lambda row: row["power"] - SURE * row["se"])
        if worst["power"] - SURE * worst["se"] <= ALPHA:
            most = shown(max(rows, key=lambda row: row["power"]))
            return Remark(
                subject, f"Against six falling hazards it rejects at most {most} of samples.", passed=True
            )
        brief = (
            f"It rejects {shown(worst)} of {_short(worst)} samples at n = {worst['n']}, whose hazard falls."
        )
        more = "So its rejection alone does not show ageing."
        return Remark(
            subject,
            brief,
            more + " That is the nature of an omnibus test." * (not self._side.directional),
            False,
        )


def _short(row: Row) -> str:
    return "mixed" if row["alternative"].startswith("mixture") else str(row["alternative"])


def _rising(rows: list[Row]) -> Remark:
    subject = "power keeps rising as ageing gets strong"
    families = [row | {"family": row["alternative"].partition(":")[0]} for row in rows]
    curves = list(grouped(families, "family", "n").values())
    pairs = [(early, late) for curve in curves for k, late in enumerate(curve) for early in curve[:k]]

    def fall(pair: tuple[Row, Row]) -> float:
        early, late = pair
        return float(early["power"] - late["power"] - SURE * math.hypot(early["se"], late["se"]))

    early, late = worst = max(pairs, key=fall)
    weakest = min((curve[-1] for curve in curves), key=lambda row: row["power"])
    if fall(worst) > _FALL:
        brief = (
            f"At n = {late['n']} it falls from {shown(early)} against {early['alternative']} to "
            f"{shown(late)} against {late['alternative']}."
        )
        more = "A difference of two terms that both shrink does this; their ratio may not."
        return Remark(subject, brief, more, False)
    brief = f"{shown(weakest)} against {weakest['alternative']} at n = {weakest['n']}."
    if weakest["power"] < _FOUND:
        return Remark(subject, f"It is only {brief}", "Those lifetimes are nearly all equal.", False)
    return Remark(subject, f"It never falls, and reaches {brief}", passed=True)


def _variance(cause: str) -> Remark:
    subject = "the null variance is finite"
    if not cause:
        return Remark(subject, "No one time can rule it.", passed=True)
    more = "It has no normal limit and no efficiency. Its simulated critical values still hold."
    return Remark(subject, f"It is not: {cause}.", more, False)
