"""Comparing the power of the judged statistic with that of its rivals."""

from dataclasses import replace
from functools import partial
from statistics import NormalDist

import pyarrow as pa

from mcengine._util.table_kinds import make_table
from mcengine._util.text import join_with_and
from mcengine.engine.driver import Engine
from mcengine.laws.censoring import as_schemes
from mcengine.laws.families import EXPONENTIAL
from mcengine.laws.parse import as_laws
from mcengine.report.numbers import percent
from mcengine.report.rows import Row, distinct, grouped
from mcengine.review.judge.alternatives import why_not_ageing
from mcengine.review.judge.conclusion import conclude
from mcengine.review.judge.equivalent_tests import EquivalentTest
from mcengine.review.judge.judged_statistic import JudgedStatistic
from mcengine.review.judge.power_difference import RULE_FOR_TIES, PowerDifference, so_many_settings
from mcengine.review.judge.remark import Remark
from mcengine.review.judge.rivals import Rivals, is_one_sided
from mcengine.review.judge.settings import CLEAR_Z, QuietPowerRequest
from mcengine.review.judge.stacked_tables import stacked
from mcengine.statistics.envelope import ENVELOPE

# These hazards rise, except the last, which rises and then falls. Against that one the known tests are
# furthest from the power envelope.
_MAIN_LAWS = ["lfr:1,3", "makeham:2", "weibull:1.5,2", "gamma:2", "uniform", "lognormal:0.8"]
# A two-sided or omnibus test is also compared against these laws, which do not age.
_TWO_SIDED_LAWS = ["weibull:0.7", "gamma:0.5", "chen:0.5", "lognormal:1.5"]
_CENSORED_LAWS = ["lfr:1", "makeham:2", "weibull:1.5", "gamma:2"]
_SCHEMES = ["exponential:30%", "type1:30%"]


class PowerComparison:
    """The comparison of a statistic, at each value of its parameters, with rival tests.

    The constructor prepares the `requests`, `simulate` makes the tables, and `discuss` puts them in words.
    `laws` has every alternative by name, and `schemes` lists the censoring schemes.
    """

    def __init__(self, values: list[JudgedStatistic]) -> None:
        self.rivals = rivals = Rivals(values)
        own = [each.scale_invariant for each in values]
        self._names = [each.name for each in own]
        # The usual sample sizes must suit every statistic.
        neediest = max([*values, *rivals.chosen], key=lambda each: each.statistic.smallest_n)
        self._design = design = neediest.design
        usual_laws = _MAIN_LAWS + _TWO_SIDED_LAWS if rivals.are_two_sided else _MAIN_LAWS
        tests = [*own, *rivals.for_complete_data()]
        self.requests = [
            QuietPowerRequest(
                [*tests, ENVELOPE] if rivals.has_envelope else tests,
                [*(design.laws or as_laws(usual_laws)), EXPONENTIAL],
                neediest.chosen_sizes([10, 20, 50]),
                design.alpha,
                **neediest.simulation_options(),
            )
        ]
        self.schemes = [*filter(None, as_schemes(_SCHEMES))] if design.schemes is None else design.schemes
        self.requests += [
            QuietPowerRequest(
                [*own, *rivals.under_censoring()],
                [*(design.laws or as_laws(_CENSORED_LAWS)), EXPONENTIAL],
                None if fixes_n else design.sizes or max(50, 3 * neediest.statistic.smallest_n),
                design.alpha,
                schemes,
                **neediest.simulation_options(0.5),
            )
            for fixes_n in (False, True)
            if (schemes := [each.name for each in self.schemes if bool(each.fixed_n) == fixes_n])
        ]
        self.laws = {
            law.name: law for each in self.requests for law in each.laws if law and law is not EXPONENTIAL
        }

    def simulate(self, engine: Engine) -> dict[str, pa.Table]:
        """Return the tables "power", "censored_power" and "size"."""

        def power_in(tables: list[pa.Table], title: str) -> pa.Table:
            if not tables:
                return make_table("power", [], {})
            against = distinct((row for row in tables[0].to_pylist() if not _is_size(row)), "alternative")
            return stacked(tables, lambda row: not _is_size(row), against=against, title=title)

        complete, *censored = (request.compute(engine) for request in self.requests)
        rivals = "the chosen rivals" if self._design.rivals else "the best rivals and the envelope"
        censoring = "with 30% of the units censored" if self._design.schemes is None else "under censoring"
        return {
            "power": power_in([complete], f"Power beside {rivals}"),
            "censored_power": power_in(censored, f"Power {censoring}"),
            "size": stacked([complete, *censored], _is_size, against=[EXPONENTIAL.name], title="Size"),
        }

    def discuss(
        self,
        engine: Engine,
        tables: dict[str, pa.Table],
        judged: JudgedStatistic,
        equivalent: EquivalentTest | None,
        wrong_tail: bool,
    ) -> tuple[list[Remark], str]:
        """Return the finding on each table of power for one value of the parameters, and the conclusion."""
        complete, censored = (tables[name].to_pylist() for name in ("power", "censored_power"))
        reasons = {name: why_not_ageing(law) for name, law in self.laws.items()}
        on_complete, on_censored = (
            [
                replace(each, why_not_ageing=reasons[each.own["alternative"]])
                for each in self.differences(judged, rows)
            ]
            for rows in (complete, censored)
        )
        ending = _rule_for_clear_leads(len(on_complete + on_censored), len(self._names))
        if shortfalls := self.differences(judged, complete, from_envelope=True):
            furthest = min(shortfalls, key=lambda each: each.lead)
            ending = (
                f"Its largest shortfall from the power envelope is {furthest.formatted_gap}, against "
                f"{furthest.setting}. {ending}"
            )
        remarks = [self._finding("power", judged, complete, on_complete, ending)]
        if censored:
            subject = "power, 30% censored" if self._design.schemes is None else "power, censored"
            on_scheme = "The critical values are those under the true censoring scheme."
            remarks.append(self._finding(subject, judged, censored, on_censored, on_scheme))
        recheck = partial(self._against_every_built_in, engine)
        return remarks, conclude(judged, on_complete + on_censored, recheck, equivalent, wrong_tail)

    def is_rival(self, row: Row) -> bool:
        return row["statistic"] not in (*self._names, ENVELOPE.name)

    def differences(
        self, judged: JudgedStatistic, rows: list[Row], *, from_envelope: bool = False
    ) -> list[PowerDifference]:
        """Compare the statistic, in each setting, with its most powerful rival or with the envelope."""
        differences = []
        for setting in grouped(rows, "alternative", "n", "censoring").values():
            own = next(row for row in setting if row["statistic"] == judged.scale_invariant.name)
            if from_envelope:
                others = [row for row in setting if row["statistic"] == ENVELOPE.name]
            else:
                others = list(filter(self.is_rival, setting))
            if others:
                differences.append(PowerDifference(own, max(others, key=lambda row: row["power"])))
        return differences

    def _against_every_built_in(self, engine: Engine, difference: PowerDifference) -> PowerDifference:
        """Repeat one comparison on the same samples, with every built-in test that can be computed there."""
        own = difference.own
        [scheme] = as_schemes(own["censoring"])
        failures = scheme.max_failures(own["n"]) if scheme else own["n"]
        request = QuietPowerRequest(
            [each for each in self.rivals.every_built_in() if each.smallest_n <= failures],
            self.laws[own["alternative"]],
            own["n"],
            own["alpha"],
            own["censoring"],
            replications=own["replications"],
            seed=own["seed"],
        )
        return replace(
            difference, rival=max(request.compute(engine).to_pylist(), key=lambda row: row["power"])
        )

    def _finding(
        self,
        subject: str,
        judged: JudgedStatistic,
        rows: list[Row],
        differences: list[PowerDifference],
        ending: str,
    ) -> Remark:
        """Summarise one table of power. `ending` is added as the last sentences of the detail."""
        leads = [each for each in differences if each.outcome > 0]
        deficits = [each for each in differences if each.outcome < 0]
        summary = (
            f"Of {so_many_settings(len(differences))}, it leads the best rival in {len(leads)}, trails in "
            f"{len(deficits)} and ties in {len(differences) - len(leads) - len(deficits)}."
        )
        rivals = join_with_and(row["statistic"] for row in rows if self.is_rival(row))
        detail = [
            f"In each setting the statistic is compared, at the {percent(self._design.alpha)} level, with "
            f"the most powerful of {self._design.rivals_in_words}: {rivals}. The settings are the "
            f"alternatives {join_with_and(row['alternative'] for row in rows)}, at "
            f"n = {join_with_and(str(row['n']) for row in rows)}."
        ]
        if schemes := [row["censoring"] for row in rows if row["censoring"] != "none"]:
            detail.append(f"The censoring schemes are {join_with_and(schemes)}.")
        if not judged.statistic.unit_free:
            detail.append("The statistic is computed on the times divided by their mean.")
        one_sided = [each.statistic.name for each in self.rivals.chosen if is_one_sided(each.statistic)]
        if one_sided and self.rivals.are_two_sided:
            detail.append(
                f"Unlike the statistic, these rivals look in only one direction: {join_with_and(one_sided)}. "
                "To compare like with like, give them tail=both."
            )
        if leads:
            detail.append(f"Its largest lead is against {max(leads, key=lambda each: each.lead)}.")
        if not_ageing := [each for each in leads if not each.is_ageing]:
            laws = join_with_and(each.own["alternative"] for each in not_ageing)
            detail.append(f"The leads against {laws}, {len(not_ageing)} in all, are not against ageing laws.")
        if deficits:
            detail.append(f"Its largest deficit is against {min(deficits, key=lambda each: each.lead)}.")
        return Remark(subject, summary, " ".join([*detail, ending]))


def _is_size(row: Row) -> bool:
    return bool(row["alternative"] == EXPONENTIAL.name)


def _rule_for_clear_leads(settings: int, values: int) -> str:
    """State when a difference in power counts, with a Bonferroni bound on the familywise error rate."""
    bound = settings * values * NormalDist().cdf(-CLEAR_Z)
    for_values = f" and for all {values} values" if values > 1 else ""
    return (
        f"{RULE_FOR_TIES} By Bonferroni's inequality, the probability of any false lead in all {settings} "
        f"settings, including any censored ones{for_values}, is at most about {bound:.1g}."
    )
