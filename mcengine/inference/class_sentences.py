"""The outcome of the class tests in words. These sentences never give the verdict."""

from mcengine.inference.phrases import pvalue_text
from mcengine.inference.result_fields import AgeingFields, BatteryFields
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import AGEING, ANY_DEPARTURE, EARLY_FAILURES, EITHER_DIRECTION

_MISLEADING_REJECTION = "But the data point to early failures, so this is no sign of wear-out."
_SEE_VERDICT = "mc.wear_out gives the verdict."
# A total-time-on-test score below this, its lower 5% point, points to early failures.
EARLY_FAILURE_SCORE = -1.645


def _rejects(result: AgeingFields) -> bool:
    return result.pvalue <= result.alpha


def _direction(result: AgeingFields) -> str:
    """What a rejection by this test shows: `AGEING`, `EARLY_FAILURES` or `ANY_DEPARTURE`."""
    if result.aim != EITHER_DIRECTION:
        return result.aim
    return EARLY_FAILURES if result.opposite_pvalue < result.pvalue else AGEING


def _points_the_other_way(result: AgeingFields) -> bool:
    """Whether a one-sided test would have rejected in the tail that was not tested."""
    return result.aim in (AGEING, EARLY_FAILURES) and result.opposite_pvalue <= result.alpha


def short_outcome(result: AgeingFields) -> str:
    """The outcome of one test in a few words, for a list or a table."""
    if not _rejects(result):
        return "points the other way" if _points_the_other_way(result) else "does not reject"
    if result.aim == AGEING:
        return "rejects"
    if result.aim == ANY_DEPARTURE:
        return "rejects: no direction"
    return f"rejects: {_direction(result)}"


def _sample_size_text(result: AgeingFields | BatteryFields) -> str:
    if result.events < result.n:
        return f"n = {result.n:,} with {result.events:,} failures"
    return f"n = {result.n:,}"


def describe_test(result: AgeingFields, sample: Sample | None) -> list[str]:
    """The conclusion of one test. The `sample`, if it is known, can expose a misleading rejection."""
    direction, remark = _direction(result), None
    if not _rejects(result):
        outcome = "does not reject exponentiality"
        if _points_the_other_way(result):
            remark = f"It points the other way (p = {result.opposite_pvalue:.2g})."
    elif direction == ANY_DEPARTURE:
        outcome, remark = "rejects exponentiality", "Its rejection gives no direction."
    else:
        outcome = f"rejects exponentiality in favour of {direction}"
        if direction == AGEING and sample and sample.ttt_score() < EARLY_FAILURE_SCORE:
            remark = f"{_MISLEADING_REJECTION} {_SEE_VERDICT}"
    pvalue = pvalue_text(result.pvalue, result.pvalue_interval)
    figures = f"{pvalue}; value {result.statistic:.5g}, {_sample_size_text(result)}"
    headline = f"{result.name} {outcome} at the {100 * result.alpha:g}% level ({figures})."
    return [headline, remark] if remark else [headline]


def describe_battery(battery: BatteryFields) -> list[str]:
    """The overall conclusion, a line for each test, and a pointer to the verdict."""
    results, alpha = battery.results, battery.results[0].alpha
    outcome = "rejected" if battery.pvalue <= alpha else "not rejected"
    tests = "1 test" if len(results) == 1 else f"{len(results)} tests"
    lines = [
        f"Exponentiality is {outcome} at the {100 * alpha:g}% level: "
        f"{pvalue_text(battery.pvalue, battery.pvalue_interval)} over {tests}, {_sample_size_text(battery)}."
    ]
    for each in results:
        lines.append(
            f"  {each.name} {short_outcome(each)} ({pvalue_text(each.pvalue, each.pvalue_interval)})."
        )
    if battery.ttt_score >= EARLY_FAILURE_SCORE:
        return [*lines, _SEE_VERDICT]
    if names_rejecting_for_ageing(results):
        return [*lines, f"{_MISLEADING_REJECTION} {_SEE_VERDICT}"]
    return [*lines, f"The data point to early failures. {_SEE_VERDICT}"]


def names_rejecting_for_ageing(results: tuple[AgeingFields, ...]) -> list[str]:
    """The names of the one-sided tests against ageing that reject."""
    return [each.name for each in results if each.aim == AGEING and _rejects(each)]
