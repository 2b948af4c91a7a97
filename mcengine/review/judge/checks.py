"""The checks: the mistakes that published tests have made."""

import math
from typing import Any

import pyarrow as pa

from mcengine._util.table_kinds import make_table
from mcengine._util.text import join_with_and
from mcengine.engine.driver import Engine
from mcengine.errors import StatisticError
from mcengine.report.rows import Row, grouped
from mcengine.review.judge.case import ALPHA, SURE, Case, Powers, Remark, shown
from mcengine.review.judge.variance import VarianceEvidence
from mcengine.sums import probes
from mcengine.sums.batch import Batch
from mcengine.sums.derived.one_side import sides_of
from mcengine.sums.statistic import Statistic, other_tail

_MILD = ["exponential", "weibull:1.2", "gamma:1.3", "lfr:0.3", "makeham:0.5"]
_GROWING = ["weibull:1.25,1.5,2,3,5,10", "gamma:2,4,10,50"]
_FALLING = ["weibull:0.8,0.5,0.3", "gamma:0.5,0.2", "mixture(exponential, scaled(exponential, by=10))"]
# A fall in power counts from this size, and the strongest ageing must be found this often.
_FALL, _FOUND = 0.02, 0.5
# Years to days, and then other factors by which to multiply the times.
_DAYS, _OTHER_UNITS = 365.25, (1 / 24, 1e5, 1e-4, 1e9, 1e-9)
# A change of unit may move the value by this many null standard deviations, through rounding.
_UNIT_ROUNDING = 0.02
_UNIT_SAMPLES = 16


class Checks:
    """Making one simulates nothing."""

    def __init__(self, case: Case) -> None:
        self._case = case
        # After `run`: whether every kind of ageing moves it away from its tail.
        self.wrong_tail = False
        self._two_sided = case.fair.tail == "both"
        # Of a two-sided test, the half that speaks for ageing.
        self._side = next(side for side in sides_of(case.fair) if side.sign == case.fair.sign)
        mild = Powers(self._side, _MILD, case.sizes([100]), 0.5, **case.effort(0.2))
        self.requests = [mild, *self._extremes(self._side)]

    def _extremes(self, statistic: Statistic) -> list[Powers]:
        sizes, effort = self._case.sizes([20, 50]), self._case.effort(0.2)
        return [Powers(statistic, laws, sizes, ALPHA, **effort) for laws in (_GROWING, _FALLING)]

    def run(self, engine: Engine, variance: VarianceEvidence) -> tuple[list[Remark], pa.Table]:
        """The outcomes, and the powers that they rest on."""
        mild, growing, falling = (request.compute(engine).to_pylist() for request in self.requests)
        requests = self.requests[1:]
        notes: list[str] = []
        if self._two_sided and _rising(growing, notes).passed:
            notes = [f"These powers are those of its {self._side.tail} tail alone, at the {ALPHA:.0%} level."]
        elif self._two_sided:
            # What one tail misses, the other may catch.
            requests = self._extremes(self._case.fair)
            growing, falling = (request.compute(engine).to_pylist() for request in requests)
        remarks = [
            _unit(self._case.statistic),
            self._tail(mild),
            _rising(growing, notes),
            self._early(falling, notes),
            _variance(variance),
        ]
        laws = [law.name for request in requests for law in request.laws if law]
        request: dict[str, Any] = requests[0].described() | {"against": laws}
        request["title"] = "Rejections under strong ageing and under early failures"
        return remarks, make_table("power", growing + falling, request, notes)

    def _tail(self, rows: list[Row]) -> Remark:
        subject, tail = "ageing moves it into its tail", self._side.tail
        # A discrete statistic has less than half of its null law beyond its median.
        null, *rows = rows
        gaps = [(row["power"] - null["power"]) / math.hypot(row["se"], null["se"]) for row in rows]
        least, most = (extreme(rows, key=lambda row: row["power"]) for extreme in (min, max))
        measured = (
            f"At n = {null['n']}, from {shown(least)} to {shown(most)} of the samples from "
            f"{join_with_and(row['alternative'] for row in rows)} fall in the {tail} half of its null law, "
            f"beside {shown(null)} of exponential samples."
        )
        moves_away = min(gaps) < -SURE
        if moves_away and self._two_sided:
            return Remark.not_applicable(subject, "it rejects in both tails", measured)
        if moves_away:
            worst = rows[gaps.index(min(gaps))]
            self.wrong_tail = max(gaps) < 0
            cure = f" Declare tail={other_tail(tail)}." if self.wrong_tail else ""
            brief = (
                f"{worst['alternative']} moves it away: only {shown(worst)} of samples of {worst['n']} go to "
                f"the {tail} half."
            )
            return Remark(subject, brief, measured + cure, False)
        if max(gaps) < SURE:
            brief = f"None of four mildly ageing laws clearly moves it that way at n = {null['n']}."
            return Remark(subject, brief, measured, False)
        return Remark(subject, measured, passed=True)

    def _early(self, rows: list[Row], notes: list[str]) -> Remark:
        subject = "early failures are not taken for ageing"
        most = max(rows, key=lambda row: row["power"])
        measured = (
            f"Against six laws with a falling hazard, at n = {_sizes(rows)} and the {ALPHA:.0%} level, it "
            f"rejects at most {shown(most)} of samples."
        )
        if self._two_sided or self._case.is_omnibus:
            kind = "a two-sided" if self._two_sided else "an omnibus"
            reason = f"{kind} test is meant to reject under early failures too"
            caveat = "A rejection by it does not, by itself, show ageing."
            return Remark.not_applicable(subject, reason, " ".join([caveat, measured, *notes]))
        worst = max(rows, key=lambda row: row["power"] - SURE * row["se"])
        if worst["power"] - SURE * worst["se"] <= ALPHA:
            return Remark(subject, measured, passed=True)
        law = "exponential-mixture" if worst["alternative"].startswith("mixture") else worst["alternative"]
        brief = f"It rejects {shown(worst)} of {law} samples at n = {worst['n']}, whose hazard falls."
        return Remark(subject, brief, "So its rejection alone does not show ageing.", False)


def _sizes(rows: list[Row]) -> str:
    return join_with_and(str(row["n"]) for row in rows)


def _unit(statistic: Statistic) -> Remark:
    subject, n = "the value is free of the unit", max(30, statistic.smallest_n)
    samples = probes.exponential(_UNIT_SAMPLES, n)
    in_years = statistic.sign * statistic.extremity(Batch.of(samples))
    tolerance = (_UNIT_ROUNDING if statistic.unit_free else 1e-6) * in_years.std()
    more = "So its tables hold only for a true mean of 1. Divide the times by their mean"
    more += "." if statistic.unit_free else ", as the other checks and the tables of power do."
    for factor in [_DAYS] if statistic.unit_free else [_DAYS, *_OTHER_UNITS]:
        try:
            rescaled = statistic.sign * statistic.extremity(Batch.of(samples * factor))
        except StatisticError:
            brief = f"It has no value on some samples once their times are multiplied by {factor:g}."
            return Remark(subject, brief, more, False)
        place = int(abs(rescaled - in_years).argmax())
        if abs(rescaled[place] - in_years[place]) > tolerance:
            before, after = _told_apart(in_years[place], rescaled[place])
            if factor == _DAYS:
                brief = f"The same lifetimes give {before} in years and {after} in days."
            else:
                brief = f"One sample gives {before}, and {after} once its times are multiplied by {factor:g}."
            return Remark(subject, brief, more, False)
    if not statistic.unit_free:
        brief = "It reads the raw times, and it could not be shown to be scale-invariant."
        return Remark(subject, brief, "Divide the times by their mean, as the other checks do.", False)
    brief = (
        f"{_UNIT_SAMPLES} exponential samples of {n} gave the same values in days as in years, to within "
        f"{_UNIT_ROUNDING} standard deviations."
    )
    return Remark(subject, brief, passed=True)


def _told_apart(first: float, second: float) -> tuple[str, str]:
    """Two different numbers, with enough digits to show that they differ."""
    digits = next((count for count in range(3, 17) if f"{first:.{count}g}" != f"{second:.{count}g}"), 17)
    return f"{first:.{digits}g}", f"{second:.{digits}g}"


def _rising(rows: list[Row], notes: list[str]) -> Remark:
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
        more = "One possible cause is a difference of two terms that both shrink. If so, try their ratio."
        return Remark(subject, brief, more, False)
    at_end = f"{shown(weakest)} against {weakest['alternative']} at n = {weakest['n']}"
    if weakest["power"] < _FOUND:
        return Remark(subject, f"It is only {at_end}.", "Those lifetimes are nearly all equal.", False)
    brief = (
        f"Along the Weibull and gamma families, at n = {_sizes(rows)}, it has no fall of over {_FALL} beyond "
        f"Monte Carlo error. At their largest shapes its lowest power is {at_end}."
    )
    return Remark(subject, brief, " ".join(notes), True)


def _variance(evidence: VarianceEvidence) -> Remark:
    subject = "the null variance is finite"
    if evidence.looks_infinite:
        more = (
            "That is a heuristic, and no proof. No normal approximation or efficiency is computed. Its "
            "simulated critical values still hold."
        )
        return Remark(subject, f"Probably not. {evidence.observed}.", more, False)
    more = ""
    if evidence.heavy_average:
        more = (
            "An average in it has very heavy-tailed terms, but a heuristic check did not find that the "
            "statistic inherits them."
        )
    return Remark(subject, f"{evidence.observed}.", more, True)
