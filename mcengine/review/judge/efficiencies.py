"""The asymptotic efficiencies of the judged statistic and of its rivals."""

from dataclasses import replace

import pyarrow as pa

from mcengine._util.table_kinds import make_table
from mcengine.engine.driver import Engine
from mcengine.review.judge.judged_statistic import JudgedStatistic, why_not_normal
from mcengine.review.judge.remark import Remark, with_monte_carlo_error
from mcengine.review.judge.rivals import Rivals
from mcengine.review.judge.variance import VarianceEvidence
from mcengine.statistics.bahadur import lacks_bahadur
from mcengine.statistics.influence import has_influence
from mcengine.studies.efficiency import EfficiencyRequest
from mcengine.sums.statistic import Statistic

_SUBJECT = "efficiency"
# Papers that report Bahadur efficiencies add a mixture with a negative weight to the usual four families.
_BAHADUR_FAMILIES = ["lfr", "makeham", "weibull", "gamma", "emnw:3"]


def compare_efficiencies(
    variances: dict[JudgedStatistic, VarianceEvidence],
    judged: JudgedStatistic,
    rivals: Rivals,
    engine: Engine,
) -> tuple[dict[str, pa.Table], Remark]:
    """Return the tables "efficiency" and "bahadur", and the finding on `judged`.

    `variances` has the evidence for each value of the parameters. A table is empty if it applies to none.
    """
    reasons = {each: _reason_against_pitman(each, variance) for each, variance in variances.items()}
    pitman = bahadur = make_table("efficiency", [], {})
    if own := [each.statistic for each, reason in reasons.items() if not reason]:
        others = [each for each in rivals.for_pitman() if _has_pitman(each)]
        request = EfficiencyRequest([*own, *others], n=judged.large_n, **judged.simulation_options(0.2))
        pitman = request.compute(engine)
    if own := [each.statistic for each in variances if not lacks_bahadur(each.statistic)]:
        others = [each for each in rivals.for_bahadur() if not lacks_bahadur(each)]
        bahadur = EfficiencyRequest([*own, *others], _BAHADUR_FAMILIES, bahadur=True).compute(engine)

    rows = [row for row in bahadur.to_pylist() if row["statistic"] == judged.statistic.name]
    values = ", ".join(f"{row['family']} {row['bahadur_efficiency']:.3f}" for row in rows)
    if not reasons[judged]:
        remark = _remark_on_pitman(judged, pitman)
        if rows:
            remark = replace(remark, detail=f"{remark.detail} Its local Bahadur efficiencies are {values}.")
    elif rows:
        detail = (
            "These are the local Bahadur efficiencies, relative to the likelihood ratio test, by quadrature. "
            f"No Pitman efficiency is computed: {reasons[judged]}."
        )
        remark = Remark(_SUBJECT, f"Bahadur: {values}.", detail)
    else:
        detail = f"No Bahadur efficiency is given either: the statistic {lacks_bahadur(judged.statistic)}."
        remark = Remark(_SUBJECT, f"Not computed: {reasons[judged]}.", detail)
    return {"efficiency": pitman, "bahadur": bahadur}, remark


def _has_pitman(rival: Statistic) -> bool:
    """Return whether a rival's Pitman efficiency can be computed or simulated."""
    return has_influence(rival) or not (rival.lacks_efficiency() or why_not_normal(rival))


def _reason_against_pitman(judged: JudgedStatistic, variance: VarianceEvidence) -> str:
    """Return why no Pitman efficiency is computed, or "" if one is."""
    reason = variance.reason_against_normal_limit or judged.reason_against_normal_limit
    if not reason and (predicate := judged.statistic.lacks_efficiency()):
        return f"the statistic {predicate}"
    return reason


def _remark_on_pitman(judged: JudgedStatistic, table: pa.Table) -> Remark:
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
    return Remark(_SUBJECT, f"{', '.join(values)}, {method}.", detail)
