"""Power and efficiency beside the best tests."""

from functools import partial
from statistics import NormalDist

import pyarrow as pa

from mcengine._util.table_kinds import make_table
from mcengine._util.text import join_with_and
from mcengine.engine.driver import Engine
from mcengine.report.rows import Row, grouped
from mcengine.review.judge.case import ALPHA, SURE, Case, Powers, Remark, shown
from mcengine.review.judge.conclusion import conclude
from mcengine.review.judge.disguise import Twin
from mcengine.review.judge.matches import TIE, Match
from mcengine.review.judge.variance import VarianceEvidence
from mcengine.statistics import registry
from mcengine.statistics.envelope import ENVELOPE
from mcengine.studies.efficiency import EfficiencyRequest
from mcengine.sums.statistic import Statistic

# Those that lead somewhere in docs/choosing.md.
_ONE_SIDED = ["hp-nbue", "epps-pulley", "cox-oakes", "weibull-lr", "moran", "jackson", "greenwood"]
_TWO_SIDED = ["hp-nbue", "cox-oakes", "moran", "jackson", "ad", "cvm", "ks"]
_CENSORED = ["weibull-lr", "nbu2", "cox-oakes", "hp-nbue", "moran"]
_EFFICIENT = ["hp-nbue", "cox-oakes", "moran", "greenwood"]
# Rising hazards, and one that rises and then falls, where the field has most room.
_RISING = ["lfr:1,3", "makeham:2", "weibull:1.5,2", "gamma:2", "uniform", "lognormal:0.8"]
_OTHERS = ["weibull:0.7", "gamma:0.5", "chen:0.5", "lognormal:1.5"]
_CENSORED_LAWS, _SCHEMES = ["lfr:1", "makeham:2", "weibull:1.5", "gamma:2"], ["exponential:30%", "type1:30%"]


class Contest:
    """Making one simulates nothing."""

    def __init__(self, case: Case) -> None:
        self._case, fair = case, case.fair
        self._two_sided = fair.tail == "both" or not fair.directional
        rivals = self._rivals(_TWO_SIDED if self._two_sided else _ONE_SIDED)
        laws, effort = _RISING + _OTHERS if self._two_sided else _RISING, case.effort()
        self._complete = Powers([fair, *rivals, ENVELOPE], laws, case.sizes([10, 20, 50]), ALPHA, **effort)
        n = max(50, 3 * fair.smallest_n)
        self._censored = Powers(
            [fair, *self._rivals(_CENSORED)], _CENSORED_LAWS, n, ALPHA, _SCHEMES, **case.effort(0.5)
        )
        self.requests = [self._complete, self._censored]

    def _rivals(self, names: list[str], *, tails: bool = True) -> list[Statistic]:
        rivals = [registry.statistic(name) for name in names]
        if tails and self._two_sided:
            rivals = [each.with_tail("both") if each.directional else each for each in rivals]
        return self._case.beside(rivals)

    def efficiency(self, engine: Engine, variance: VarianceEvidence) -> tuple[pa.Table, Remark]:
        case, subject = self._case, "efficiency"
        why = variance.obstacle or case.why_not_normal
        if not why and (lack := case.statistic.lacks_efficiency()):
            why = f"it {lack}"
        if why:
            return make_table("efficiency", [], {}), Remark(subject, f"Not computed: {why}.")
        chosen = [case.statistic, *self._rivals(_EFFICIENT, tails=False)]
        table = EfficiencyRequest(chosen, n=case.large_n, **case.effort(0.2)).compute(engine)
        own = [row for row in table.to_pylist() if row["statistic"] == case.statistic.name]
        if any(row["ci_low"] is not None for row in own):
            values = [f"{row['family']} {shown(row, 'efficiency')}" for row in own]
            method = f"simulated at n = {case.large_n}"
            more = "These estimate Pitman efficiencies if it has a normal limit, which was not checked."
        else:
            values = [f"{row['family']} {row['efficiency']:.3f}" for row in own]
            method, more = "by quadrature", "These are Pitman efficiencies."
        if not case.statistic.unit_free:
            more += " It depends on the unit, so they count a change in the mean as well."
        return table, Remark(subject, f"{', '.join(values)}, {method}.", more)

    def run(
        self, engine: Engine, twin: Twin | None, wrong_tail: bool
    ) -> tuple[dict[str, pa.Table], list[Remark], str]:
        """The tables of power, the findings on them, and the conclusion."""
        tables = {
            "power": self._complete.compute(engine, "Power beside the best rivals and the envelope"),
            "censored_power": self._censored.compute(engine, "Power with 30% of the units censored"),
        }
        rows, censored_rows = (table.to_pylist() for table in tables.values())
        complete, censored = self._matches(rows), self._matches(censored_rows)
        furthest = min(self._matches(rows, envelope=True), key=lambda match: match.lead)
        shortfall = f"Its largest shortfall from the envelope is {furthest.gap}, against {furthest.setting}."
        known_scheme = "The critical values are simulated under the true censoring scheme."
        remarks = [
            self._summary("power", rows, f"{shortfall} {_margin(len(complete + censored))}"),
            self._summary("power, 30% censored", censored_rows, known_scheme),
        ]
        against_all = partial(self._against_all, engine)
        return tables, remarks, conclude(self._case, complete + censored, against_all, twin, wrong_tail)

    def _matches(self, rows: list[Row], *, envelope: bool = False) -> list[Match]:
        name, found = self._case.fair.name, []
        for setting in grouped(rows, "alternative", "n", "censoring").values():
            others = [
                row
                for row in setting
                if row["statistic"] != name and (row["statistic"] == ENVELOPE.name) == envelope
            ]
            own = next(row for row in setting if row["statistic"] == name)
            found.append(Match(own, max(others, key=lambda row: row["power"])))
        return found

    def _against_all(self, engine: Engine, match: Match) -> Match:
        own = match.own
        rivals = self._rivals([form.family for form in registry.RIVALS])
        request = Powers(
            rivals,
            own["alternative"],
            own["n"],
            ALPHA,
            own["censoring"],
            replications=own["replications"],
            seed=own["seed"],
        )
        return Match(own, max(request.compute(engine).to_pylist(), key=lambda row: row["power"]))

    def _summary(self, subject: str, rows: list[Row], ending: str) -> Remark:
        matches = self._matches(rows)
        leads, deficits = ([match for match in matches if match.outcome == sign] for sign in (1, -1))
        brief = (
            f"Of {len(matches)} settings: ahead of the usual rivals in {len(leads)}, behind in "
            f"{len(deficits)}, close in {len(matches) - len(leads) - len(deficits)}."
        )
        rivals = (
            row["statistic"] for row in rows if row["statistic"] not in (self._case.fair.name, ENVELOPE.name)
        )
        more = [
            f"Each setting compares it, at the {ALPHA:.0%} level, with the most powerful of "
            f"{join_with_and(rivals)}. The laws are {join_with_and(row['alternative'] for row in rows)}, at "
            f"n = {join_with_and(str(row['n']) for row in rows)}."
        ]
        if not self._case.statistic.unit_free:
            more.append("It is taken on the times over their mean.")
        if leads:
            more.append(f"Its largest lead is against {max(leads, key=lambda match: match.lead)}.")
        if others := [match for match in leads if not match.is_ageing]:
            laws = join_with_and(match.own["alternative"] for match in others)
            more.append(f"The leads against {laws}, {len(others)} in all, are not under ageing.")
        if deficits:
            more.append(f"It does worst against {min(deficits, key=lambda match: match.lead)}.")
        return Remark(subject, brief, " ".join([*more, ending]))


def _margin(comparisons: int) -> str:
    chance = comparisons * NormalDist().cdf(-SURE)
    return (
        f"A difference is clear if it is over {TIE} and over {SURE:g} standard errors, and otherwise the two "
        f"are close. By Bonferroni's inequality, the chance of any false lead in all {comparisons} settings, "
        f"the censored ones included, is at most about {chance:.1g}."
    )
