"""Comparing the power and Pitman efficiency of the judged statistic with those of the best known tests."""

from functools import partial
from statistics import NormalDist

import pyarrow as pa

from mcengine._util.table_kinds import make_table
from mcengine._util.text import join_with_and
from mcengine.engine.driver import Engine
from mcengine.report.rows import Row, grouped
from mcengine.review.judge.conclusion import conclude
from mcengine.review.judge.equivalent_tests import EquivalentTest
from mcengine.review.judge.judged_statistic import JudgedStatistic
from mcengine.review.judge.power_difference import SMALLEST_CLEAR_DIFFERENCE, PowerDifference
from mcengine.review.judge.remark import Remark, with_monte_carlo_error
from mcengine.review.judge.settings import ALPHA, CLEAR_Z, QuietPowerRequest
from mcengine.review.judge.variance import VarianceEvidence
from mcengine.statistics import registry
from mcengine.statistics.envelope import ENVELOPE
from mcengine.studies.efficiency import EfficiencyRequest
from mcengine.sums.statistic import Statistic

# These are "the usual rivals": each is the most powerful test in some setting of docs/choosing.md.
_ONE_SIDED_RIVALS = ["hp-nbue", "epps-pulley", "cox-oakes", "weibull-lr", "moran", "jackson", "greenwood"]
_TWO_SIDED_RIVALS = ["hp-nbue", "cox-oakes", "moran", "jackson", "ad", "cvm", "ks"]
_CENSORED_RIVALS = ["weibull-lr", "nbu2", "cox-oakes", "hp-nbue", "moran"]
_EFFICIENCY_RIVALS = ["hp-nbue", "cox-oakes", "moran", "greenwood"]
# These hazards rise, except the last, which rises and then falls. Against that one the known tests are
# furthest from the power envelope.
_MAIN_LAWS = ["lfr:1,3", "makeham:2", "weibull:1.5,2", "gamma:2", "uniform", "lognormal:0.8"]
# A two-sided or omnibus test is also compared against these laws, which do not age.
_TWO_SIDED_LAWS = ["weibull:0.7", "gamma:0.5", "chen:0.5", "lognormal:1.5"]
_CENSORED_LAWS = ["lfr:1", "makeham:2", "weibull:1.5", "gamma:2"]
_SCHEMES = ["exponential:30%", "type1:30%"]


class PowerComparison:
    """The comparison with rival tests. The constructor prepares the `requests`, and `run` simulates them."""

    def __init__(self, judged: JudgedStatistic) -> None:
        self._judged = judged
        statistic = judged.scale_invariant
        self._two_sided = statistic.tail == "both" or not statistic.directional
        if self._two_sided:
            rivals, laws = self._rivals(_TWO_SIDED_RIVALS), _MAIN_LAWS + _TWO_SIDED_LAWS
        else:
            rivals, laws = self._rivals(_ONE_SIDED_RIVALS), _MAIN_LAWS
        self._complete = QuietPowerRequest(
            [statistic, *rivals, ENVELOPE],
            laws,
            judged.sizes([10, 20, 50]),
            ALPHA,
            **judged.simulation_options(),
        )
        self._censored = QuietPowerRequest(
            [statistic, *self._rivals(_CENSORED_RIVALS)],
            _CENSORED_LAWS,
            max(50, 3 * statistic.smallest_n),
            ALPHA,
            _SCHEMES,
            **judged.simulation_options(0.5),
        )
        self.requests = [self._complete, self._censored]

    def _rivals(self, names: list[str], *, match_tails: bool = True) -> list[Statistic]:
        """Return the named built-in tests. With `match_tails`, a two-sided test gets two-sided rivals."""
        rivals = [registry.statistic(name) for name in names]
        if match_tails and self._two_sided:
            rivals = [each.with_tail("both") if each.directional else each for each in rivals]
        return self._judged.distinct_rivals(rivals)

    def efficiency(self, engine: Engine, variance: VarianceEvidence) -> tuple[pa.Table, Remark]:
        """Return the table of Pitman efficiencies, which is empty if none applies, and the finding on it."""
        judged, subject = self._judged, "efficiency"
        reason = variance.reason_against_normal_limit or judged.reason_against_normal_limit
        if not reason and (predicate := judged.statistic.lacks_efficiency()):
            reason = f"the statistic {predicate}"
        if reason:
            return make_table("efficiency", [], {}), Remark(subject, f"Not computed: {reason}.")
        statistics = [judged.statistic, *self._rivals(_EFFICIENCY_RIVALS, match_tails=False)]
        request = EfficiencyRequest(statistics, n=judged.large_n, **judged.simulation_options(0.2))
        table = request.compute(engine)
        own = [row for row in table.to_pylist() if row["statistic"] == judged.statistic.name]
        if any(row["ci_low"] is not None for row in own):
            values = [f"{row['family']} {with_monte_carlo_error(row, 'efficiency')}" for row in own]
            method = f"simulated at n = {judged.large_n}"
            detail = (
                "These estimate the Pitman efficiencies against the four families if the statistic is "
                "asymptotically normal, which was not checked."
            )
        else:
            values = [f"{row['family']} {row['efficiency']:.3f}" for row in own]
            method = "by quadrature"
            detail = "These are the Pitman efficiencies against the four families of alternatives."
        if not judged.statistic.unit_free:
            detail += " The statistic is not scale-invariant, so they also reflect a change in the mean."
        return table, Remark(subject, f"{', '.join(values)}, {method}.", detail)

    def run(
        self, engine: Engine, equivalent: EquivalentTest | None, wrong_tail: bool
    ) -> tuple[dict[str, pa.Table], list[Remark], str]:
        """Return the two tables of power by name, the finding on each, and the conclusion."""
        tables = {
            "power": self._complete.compute(engine, "Power beside the best rivals and the envelope"),
            "censored_power": self._censored.compute(engine, "Power with 30% of the units censored"),
        }
        complete, censored = (table.to_pylist() for table in tables.values())
        differences = self._differences(complete) + self._differences(censored)
        furthest = min(self._differences(complete, from_envelope=True), key=lambda each: each.lead)
        on_envelope = (
            f"Its largest shortfall from the power envelope is {furthest.formatted_gap}, against "
            f"{furthest.setting}."
        )
        on_scheme = "The critical values are simulated under the true censoring scheme."
        remarks = [
            self._finding("power", complete, f"{on_envelope} {_rule_for_clear_leads(len(differences))}"),
            self._finding("power, 30% censored", censored, on_scheme),
        ]
        recheck = partial(self._against_every_built_in, engine)
        return tables, remarks, conclude(self._judged, differences, recheck, equivalent, wrong_tail)

    def _differences(self, rows: list[Row], *, from_envelope: bool = False) -> list[PowerDifference]:
        """Compare the statistic, in each setting, with its most powerful rival or with the envelope."""
        name = self._judged.scale_invariant.name
        differences = []
        for setting in grouped(rows, "alternative", "n", "censoring").values():
            own = next(row for row in setting if row["statistic"] == name)
            others = [row for row in setting if row["statistic"] != name]
            if from_envelope:
                rivals = [row for row in others if row["statistic"] == ENVELOPE.name]
            else:
                rivals = [row for row in others if row["statistic"] != ENVELOPE.name]
            differences.append(PowerDifference(own, max(rivals, key=lambda row: row["power"])))
        return differences

    def _against_every_built_in(self, engine: Engine, difference: PowerDifference) -> PowerDifference:
        """Repeat one comparison on the same samples, with every built-in test as a rival."""
        own = difference.own
        request = QuietPowerRequest(
            self._rivals([form.family for form in registry.RIVALS]),
            own["alternative"],
            own["n"],
            ALPHA,
            own["censoring"],
            replications=own["replications"],
            seed=own["seed"],
        )
        return PowerDifference(own, max(request.compute(engine).to_pylist(), key=lambda row: row["power"]))

    def _finding(self, subject: str, rows: list[Row], ending: str) -> Remark:
        """Summarise one table of power. `ending` is added as the last sentences of the detail."""
        differences = self._differences(rows)
        leads = [each for each in differences if each.outcome > 0]
        deficits = [each for each in differences if each.outcome < 0]
        summary = (
            f"Of {len(differences)} settings, it leads the best rival in {len(leads)}, trails in "
            f"{len(deficits)} and ties in {len(differences) - len(leads) - len(deficits)}."
        )
        not_rivals = (self._judged.scale_invariant.name, ENVELOPE.name)
        rivals = join_with_and(row["statistic"] for row in rows if row["statistic"] not in not_rivals)
        detail = [
            f"In each setting the statistic is compared, at the {ALPHA:.0%} level, with the most powerful of "
            f"the usual rivals: {rivals}. The settings are the alternatives "
            f"{join_with_and(row['alternative'] for row in rows)}, at "
            f"n = {join_with_and(str(row['n']) for row in rows)}."
        ]
        if schemes := [row["censoring"] for row in rows if row["censoring"] != "none"]:
            detail.append(f"The censoring schemes are {join_with_and(schemes)}.")
        if not self._judged.statistic.unit_free:
            detail.append("The statistic is computed on the times divided by their mean.")
        if leads:
            detail.append(f"Its largest lead is against {max(leads, key=lambda each: each.lead)}.")
        if not_ageing := [each for each in leads if not each.is_ageing]:
            laws = join_with_and(each.own["alternative"] for each in not_ageing)
            detail.append(f"The leads against {laws}, {len(not_ageing)} in all, are not against ageing laws.")
        if deficits:
            detail.append(f"Its largest deficit is against {min(deficits, key=lambda each: each.lead)}.")
        return Remark(subject, summary, " ".join([*detail, ending]))


def _rule_for_clear_leads(comparisons: int) -> str:
    """State when a difference in power counts, with a Bonferroni bound on the familywise error rate."""
    bound = comparisons * NormalDist().cdf(-CLEAR_Z)
    return (
        f"A difference in power counts as clear if it exceeds both {SMALLEST_CLEAR_DIFFERENCE} and "
        f"{CLEAR_Z:g} standard errors, and otherwise as a tie. By Bonferroni's inequality, the probability "
        f"of any false lead in all {comparisons} settings, including the censored ones, is at most about "
        f"{bound:.1g}."
    )
