"""The outcome of class tests in words. They never give the verdict."""

from typing import TYPE_CHECKING

from mcengine.inference.observed import Evidence
from mcengine.inference.sentences import pvalue_words
from mcengine.sums.statistic import AGEING, EARLY_FAILURES, EITHER_DIRECTION

if TYPE_CHECKING:
    from mcengine.inference.results import AgeingResult, BatteryResult

_MISLED = "But the data lean towards early failures, so this is no sign of wear-out."
_VERDICT = "mc.wear_out gives the verdict."
# The one-sided 5% point of the total-time-on-test score.
_LEANS = 1.645


def reading(result: "AgeingResult") -> str:
    if result.pvalue > result.alpha:
        turned = result.opposite_pvalue <= result.alpha and result.aim in (AGEING, EARLY_FAILURES)
        return "points the other way" if turned else "does not reject"
    if result.aim == EITHER_DIRECTION:
        return f"rejects: {EARLY_FAILURES if result.opposite_pvalue < result.pvalue else AGEING}"
    return {AGEING: "rejects", EARLY_FAILURES: f"rejects: {EARLY_FAILURES}"}.get(
        result.aim, "rejects: no direction"
    )


def _counts(result: "AgeingResult | BatteryResult") -> str:
    return f"n = {result.n:,}" + f" with {result.events:,} failures" * (result.events < result.n)


def of_one(result: "AgeingResult", evidence: Evidence | None) -> list[str]:
    outcome, rejects = reading(result), result.pvalue <= result.alpha
    shown = outcome.partition(": ")[2] or result.aim
    pvalue = pvalue_words(result.pvalue, result.pvalue_interval)
    figures = f"{pvalue}; value {result.statistic:.5g}, {_counts(result)}"
    start = f"{result.name} {'rejects' if rejects else 'does not reject'} exponentiality"
    towards = f" in favour of {shown}" * (rejects and shown != "no direction")
    lines = [f"{start}{towards} at the {100 * result.alpha:g}% level ({figures})."]
    if outcome == "points the other way":
        lines.append(f"It points the other way (p = {result.opposite_pvalue:.2g}).")
    elif shown == "no direction":
        lines.append("Its rejection gives no direction.")
    elif rejects and shown == AGEING and evidence and evidence.observed.sample.ttt_score() < -_LEANS:
        lines.append(f"{_MISLED} {_VERDICT}")
    return lines


def of_several(battery: "BatteryResult") -> list[str]:
    results, alpha = battery.results, battery.results[0].alpha
    rejected = battery.pvalue <= alpha
    overall = pvalue_words(battery.pvalue, battery.pvalue_interval)
    lines = [
        f"Exponentiality is {'not ' * (not rejected)}rejected at the {100 * alpha:g}% level: {overall} over "
        f"{len(results)} test{'s' * (len(results) > 1)}, {_counts(battery)}.",
        *(
            f"  {each.name} {reading(each)} ({pvalue_words(each.pvalue, each.pvalue_interval)})."
            for each in results
        ),
    ]
    if battery.ttt_score >= -_LEANS:
        return [*lines, _VERDICT]
    misled = any(each.aim == AGEING and each.pvalue <= alpha for each in results)
    return [*lines, f"{_MISLED if misled else 'The data lean towards early failures.'} {_VERDICT}"]
