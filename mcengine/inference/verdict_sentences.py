"""The verdict in words: its direction, its strength, and whatever qualifies it."""

from collections.abc import Iterator
from typing import NamedTuple

from mcengine._util.text import join_with_and
from mcengine.inference.class_sentences import names_rejecting_for_ageing
from mcengine.inference.phrases import pvalue_text, replications_advice
from mcengine.inference.result_fields import (
    EARLY_FAILURES,
    NO_EVIDENCE,
    WEAR_OUT,
    BatteryFields,
    DoubtCode,
    WearOutFields,
)
from mcengine.inference.weibull_sentences import describe_fit
from mcengine.sums.statistic import AGEING

# If more of the Kaplan-Meier mass than this lies beyond the last failure, it dominates a "km" statistic.
_DOMINANT_LEFTOVER = 0.5
# The size of the test within groups can stray with this many groups, each with so few failures.
_MANY_GROUPS, _FEW_FAILURES = 10, 5


def conclusion(result: WearOutFields) -> list[str]:
    """The lines of the answer: the verdict, its strength, and any qualifications."""
    lines = [headline(result), *describe_fit(result), *_qualifications(result)]
    return [line for line in lines if line]


def headline(result: WearOutFields) -> str:
    """The verdict with its p-value, or else why it is withheld and how to obtain one."""
    rising = pvalue_text(result.pvalue, result.pvalue_interval)
    falling = pvalue_text(result.opposite_pvalue, result.opposite_pvalue_interval)
    level = f"at the {100 * result.alpha:g}% level"
    if result.doubt == DoubtCode.REPLICATIONS:
        is_falling = result.opposite_pvalue < result.pvalue
        finding = f"{EARLY_FAILURES} ({falling})" if is_falling else f"{WEAR_OUT} ({rising})"
        return (
            f"No verdict {level}: the data point to {finding}, but {result.replications:,} replications "
            f"cannot give a p-value as small as that level. "
            f"{replications_advice(result.alpha, result.replications)}"
        )
    if result.doubt == DoubtCode.OTHER_MODES:
        return (
            "No verdict: the result depends on when, between the inspections, the other modes' failures "
            "came. More frequent inspections are needed."
        )
    if result.hangs_on_rounding:
        return f"No verdict: the result depends on how the times were rounded. {_rounding_advice(result)}"
    if result.alpha != 0.05:
        rising, falling = f"{rising}, {level}", f"{falling}, {level}"
    if result.systems:
        ageing = "the system ages" if result.systems == 1 else "the systems age"
        if result.verdict == WEAR_OUT:
            return f"Wear-out: repairs come faster as {ageing} ({rising})."
        if result.verdict == EARLY_FAILURES:
            return f"Early failures: repairs come more slowly as {ageing} ({falling})."
        return f"No evidence that repairs come faster ({rising}) or more slowly ({falling}) as {ageing}."
    if result.verdict == WEAR_OUT:
        return f"Wear-out: the failure rate rises with age ({rising})."
    if result.verdict == EARLY_FAILURES:
        return f"Early failures: the failure rate falls with age ({falling})."
    return f"No evidence of wear-out ({rising}), or of early failures ({falling})."


def _rounding_advice(result: WearOutFields) -> str:
    """What is unknown about the rounding, and the form of --rounded that settles it."""
    if result.doubt == DoubtCode.COARSER_SURVIVORS:
        if result.rounded:
            flag = _flag_for_exact_survivors(result.rounded)
        else:
            flag = "--rounded nearest:failures (or up or down, if the failure times were rounded that way)"
        return (
            "The censored times lie on a coarser grid than the failures, and seem to count completed steps. "
            "If they were rounded down, give the exact times, or add half a step to each. If they are "
            f"exact, say so with {flag}, or leave out any units that are censored at 0."
        )
    if result.doubt == DoubtCode.INSPECTIONS or not (result.grid or result.rounded):
        return (
            "The failures are heaped on a few times. If those are regular inspections, say so with "
            "--rounded up:STEP. If they are irregular, give each failure's interval with --lower and --upper."
        )
    if result.grid:
        advice = (
            f"They are multiples of {result.grid:.6g}. Say how they were rounded with --rounded up "
            '("failed in month k"), down or nearest.'
        )
        if result.doubt != DoubtCode.DIRECTION_AND_SURVIVORS:
            return advice
        return (
            f"{advice} Add :failures, as in up:failures, if the censored times are exact, or :spread if they "
            "were rounded too and are spread evenly over their intervals."
        )
    declared = str(result.rounded)
    direction, step, *_ = declared.split(":")
    if result.doubt == DoubtCode.STEP:
        return (
            f"The step of {step} that was found may only reflect the number of decimals that were written. "
            f"If it is the real step, say so with --rounded {declared}. Otherwise give the times in "
            "the unit in which they were recorded."
        )
    if result.doubt == DoubtCode.COARSER_STEP:
        return (
            f"Most failures lie on a coarser grid than the step of {step} that was found. If a few were "
            f"recorded more finely, round them like the rest. Otherwise use --rounded {declared}."
        )
    if_exact = f"If they are exact, say so with {_flag_for_exact_survivors(declared)}."
    if result.doubt == DoubtCode.COMPLETED_STEPS:
        return (
            f"The censored times may count completed steps, unlike the failures. {if_exact} If they were "
            "rounded down, give the exact times, or add half a step to each."
        )
    return (
        f"The censored times lie on the same grid as the failures. {if_exact} If they were rounded and are "
        f"spread evenly over their intervals, use {direction}:{step}:spread. Otherwise give the exact "
        "censored times."
    )


def _flag_for_exact_survivors(declared: str) -> str:
    direction, step, *_ = declared.split(":")
    return f"--rounded {direction}:{step}:failures"


def _qualifications(result: WearOutFields) -> Iterator[str]:
    """Notes on an undeclared grid, on failures that were not tested, and on a borderline p-value."""
    if result.doubt == DoubtCode.REPLICATIONS:
        return
    if result.grid and not result.hangs_on_rounding:
        yield (
            f"The times are multiples of {result.grid:.6g}, and the verdict holds whether they were rounded "
            "up, down or to the nearest."
        )
    if result.grid:
        yield "The fitted figures take the times as exact, and can be far off until --rounded is given."
    if result.systems and result.verdict != NO_EVIDENCE:
        yield "The test assumes independent repairs. If they come in bursts, the p-value is too small."
    untested = result.events - result.events_tested
    if untested and result.late_entries:
        yield (
            f"The test leaves out {untested:,} failure(s) in the interval in which their units entered, "
            "since the entry ages may have been rounded too."
        )
    elif untested:
        yield (
            f"The tests stop where the last interval starts, before its {untested:,} failure(s), since "
            "survivors may have run through only part of it."
        )
    groups = result.groups or 0
    # Each group's fitted rate adds a bias (the Neyman-Scott problem). Here it reaches a standard error.
    if groups > 2 and 3 * groups**2 > result.events:
        is_rough = (
            result.method != "exact" and groups >= _MANY_GROUPS and result.events < _FEW_FAILURES * groups
        )
        yield (
            "With so few failures in each group, the shape and its interval tend to be too large"
            f"{', and the p-values are only approximate' if is_rough else ''}."
        )
    intervals = (result.pvalue_interval, result.opposite_pvalue_interval)
    if any(low < result.alpha < high < 1.0 for low, high in intervals):
        yield "The p-value is within Monte Carlo error of the level. More replications would settle it."


class Disagreement(NamedTuple):
    """A sentence on why the class tests disagree with the verdict, and whether it blames the rounding."""

    sentence: str = ""
    blames_rounding: bool = False


def explain_disagreement(result: WearOutFields, battery: BatteryFields) -> Disagreement:
    """Why the class tests disagree with the verdict. The sentence is empty if there is nothing to explain."""
    rejected = battery.pvalue <= result.alpha
    if any(each.aim != AGEING for each in battery.results):
        misleading = names_rejecting_for_ageing(battery.results)
        if misleading and result.verdict == EARLY_FAILURES:
            return Disagreement(
                f"The rejection by {join_with_and(misleading)} is no sign of wear-out: early failures can "
                "cause it too."
            )
        if rejected and result.verdict == NO_EVIDENCE:
            return Disagreement(
                "The verdict stands: it concerns the trend alone, and these tests detect other departures "
                "too."
            )
        return Disagreement()

    shows_early_failures = (battery.opposite_pvalue or 1.0) <= result.alpha
    if rejected:
        agrees = result.verdict == WEAR_OUT
    else:
        agrees = result.verdict == EARLY_FAILURES or (result.verdict != WEAR_OUT and not shows_early_failures)
    if agrees:
        return Disagreement()
    if rejected and result.verdict == EARLY_FAILURES:
        return Disagreement(
            "This rejection is no sign of wear-out: some class tests also reject on early failures."
        )
    if rejected and result.hangs_on_rounding and result.rounded:
        return Disagreement(
            "This rejection rests on one assumption about the rounding, and a wrong one can cause it.",
            blames_rounding=True,
        )
    if rejected and (result.grid or result.hangs_on_rounding):
        return Disagreement(
            "This rejection treats the rounded times as exact, and rounding can look like wear-out.",
            blames_rounding=True,
        )
    if result.doubt:
        return Disagreement()
    if battery.leftover > _DOMINANT_LEFTOVER and any(each.method == "km" for each in battery.results):
        reason = (
            f"put {battery.leftover:.0%} of the Kaplan-Meier mass at the last time, and can then point "
            "either way"
        )
    elif battery.leftover > _DOMINANT_LEFTOVER and any(each.method == "ipcw" for each in battery.results):
        reason = (
            f"leave out the {battery.leftover:.0%} of the Kaplan-Meier mass that lies beyond the last "
            "failure, and can then point either way"
        )
    elif result.verdict == WEAR_OUT and len(battery.results) > 1:
        reason = "weight the ages differently, and the overall p-value is adjusted for their number"
    else:
        reason = "weight the ages differently, and detect more than the trend"
    return Disagreement(f"The verdict stands: the class tests {reason}.")
