"""The asymptotic efficiencies of the judged statistic and of its rivals."""

import pyarrow as pa

from mcengine._util.table_kinds import make_table
from mcengine.engine.driver import Engine
from mcengine.review.judge.judged_statistic import JudgedStatistic
from mcengine.review.judge.remark import Remark, with_monte_carlo_error
from mcengine.review.judge.rivals import Rivals
from mcengine.review.judge.variance import VarianceEvidence
from mcengine.statistics.influence import has_influence
from mcengine.studies.efficiency import EfficiencyRequest

_SUBJECT = "efficiency"


def compare_efficiencies(
    variances: dict[JudgedStatistic, VarianceEvidence],
    judged: JudgedStatistic,
    rivals: Rivals,
    engine: Engine,
) -> tuple[dict[str, pa.Table], Remark]:
    """Return the table of Pitman efficiencies by name, and the finding on `judged`.

    `variances` has the evidence for each value of the parameters. A table is empty if it applies to none.
    """
    reasons = {each: _reason_against_pitman(each, variance) for each, variance in variances.items()}
    pitman = make_table("efficiency", [], {})
    if own := [each.statistic for each, reason in reasons.items() if not reason]:
        others = [each for each in rivals.for_pitman() if has_influence(each) or not each.lacks_efficiency()]
        request = EfficiencyRequest([*own, *others], n=judged.large_n, **judged.simulation_options(0.2))
        pitman = request.compute(engine)
    if reasons[judged]:
        return {"efficiency": pitman}, Remark(_SUBJECT, f"Not computed: {reasons[judged]}.")
    return {"efficiency": pitman}, _remark_on_pitman(judged, pitman)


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
