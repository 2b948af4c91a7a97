"""A verdict in words."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from mcengine._util import limits
from mcengine.sums.statistic import AGEING

if TYPE_CHECKING:
    from mcengine.inference.results import BatteryResult, WearOutResult

WEAR_OUT, EARLY_FAILURES, NO_EVIDENCE = "wear-out", "early failures", "no evidence"
BATHTUB, HUMP = "bathtub", "hump"
# What can be left unsettled, so that no verdict is given.
DIRECTION, SURVIVORS, DIRECTION_AND_SURVIVORS = "direction", "censored times", "direction and censored times"
COMPLETED_STEPS, STEP, COARSER_STEP = "completed steps", "step", "coarser step"
INSPECTIONS, REPLICATIONS = "inspections", "replications"
COARSER_SURVIVORS = "coarser censored times"

# The Kaplan-Meier mass beyond the last death past which it rules a statistic.
_MOST_LEFT = 0.5
_PATTERNS = {
    BATHTUB: "falls and then rises, as in a bathtub curve",
    HUMP: "rises and then falls",
}


def conclusion(result: "WearOutResult") -> list[str]:
    """The verdict, its strength, and what a reader must know beside them."""
    lines = [
        verdict(result),
        _strength(result),
        _about_pattern(result),
        _about_shape(result),
        *_about_record(result),
    ]
    return [line for line in lines if line]


def verdict(result: "WearOutResult") -> str:
    rising = pvalue_words(result.pvalue, result.pvalue_interval)
    falling = pvalue_words(result.opposite_pvalue, result.opposite_pvalue_interval)
    if result.doubt == REPLICATIONS:
        return _too_few_replications(result)
    if result.hangs_on_rounding:
        return f"No verdict: it hangs on the rounding, as {_about_doubt(result)}"
    if result.alpha != 0.05:
        rising, falling = (f"{each}, at the {100 * result.alpha:g}% level" for each in (rising, falling))
    if result.verdict == WEAR_OUT:
        return f"Wear-out: the failure rate rises with age ({rising})."
    if result.verdict == EARLY_FAILURES:
        return f"Early failures: the failure rate falls with age ({falling})."
    return f"No evidence of wear-out ({rising}), or of early failures ({falling})."


def _too_few_replications(result: "WearOutResult") -> str:
    towards, pvalue = WEAR_OUT, pvalue_words(result.pvalue, result.pvalue_interval)
    if result.opposite_pvalue < result.pvalue:
        towards, pvalue = (
            EARLY_FAILURES,
            pvalue_words(result.opposite_pvalue, result.opposite_pvalue_interval),
        )
    needed = 10 * max(1 / result.alpha, result.replications)
    cure = f"Use a larger --alpha: --replications cannot exceed {limits.MAX_TEST_REPLICATIONS:,}."
    if needed <= limits.MAX_TEST_REPLICATIONS:
        cure = f"Use --replications {round(needed)}."
    return (
        f"No verdict at the {100 * result.alpha:g}% level: the data point to {towards} ({pvalue}), but "
        f"{result.replications:,} replications cannot show a p-value as small as that level. {cure}"
    )


def _about_doubt(result: "WearOutResult") -> str:
    """What is unsettled about the rounding, and the flag that settles it."""
    if result.doubt == COARSER_SURVIVORS:
        return (
            "the censored times lie on a coarser grid than the failures, and seem to count completed steps. "
            "If they were rounded down, give the exact times, or add half a step to each. If they are "
            "exact, leave out any units that are censored at 0."
        )
    if result.doubt == INSPECTIONS or not (result.grid or result.rounded):
        return (
            "the failures are heaped on a few times. If those are regular inspections, say so with "
            "--rounded up:STEP; otherwise finer records are needed."
        )
    if result.grid:
        how = (
            f"the times are multiples of {result.grid:.6g}. Say how they were rounded with --rounded up "
            '("failed in month k"), down or nearest.'
        )
        if result.doubt != DIRECTION_AND_SURVIVORS:
            return how
        return (
            f"{how} Add :failures, as in up:failures, if the censored times are exact, or :spread if they "
            "were rounded too and are spread evenly over their intervals."
        )
    direction, step, *_ = str(result.rounded).split(":")
    if result.doubt == STEP:
        return (
            f"the step of {step} that was found may only come from the decimals that were written. "
            f"If it is the real step, say so with --rounded {result.rounded}. Otherwise give the times in "
            "the unit in which they were recorded."
        )
    if result.doubt == COARSER_STEP:
        return (
            f"most failures lie on a coarser grid than the step of {step} that was found. If a few were "
            f"recorded more finely, round them like the rest. Otherwise use --rounded {result.rounded}."
        )
    exact = f"If they are exact, say so with --rounded {direction}:{step}:failures."
    if result.doubt == COMPLETED_STEPS:
        return (
            f"the censored times may count completed steps, unlike the failures. {exact} If they were "
            "rounded down, give the exact times, or add half a step to each."
        )
    return (
        f"the censored times lie on the grid too. {exact} If they were rounded and are spread evenly over "
        f"their intervals, use {direction}:{step}:spread. Otherwise give the exact censored times."
    )


def pvalue_words(value: float, interval: tuple[float, float]) -> str:
    low, high = interval
    if low == high:
        return f"p = {value:.3g}" if value >= 1e-10 else "p < 1e-10"
    if (
        error := max(value - low, high - value)
    ) > value / 2 and high < 0.1:  # Hardly any replicate reached it.
        decimals = -math.floor(math.log10(high))
        return f"p < {math.ceil(high * 10**decimals) / 10**decimals:.{decimals}f}"
    decimals = max(-math.floor(math.log10(error)), 1)
    return f"p = {value:.{decimals}f} ± {math.ceil(error * 10**decimals) / 10**decimals:.{decimals}f}"


def _strength(result: "WearOutResult") -> str:
    shape, (low, high) = result.shape, result.shape_interval
    if not 0.0 < shape < math.inf:
        where = "the end" if shape else "the start"
        bound = (
            f"; it is at least {low:.3g}"
            if 0.0 < low < math.inf
            else f"; it is at most {high:.3g}" * (0.0 < high < math.inf)
        )
        return f"The Weibull shape has no estimate, as the failures all lie together at {where}{bound}."
    decimals = max(2 - math.floor(math.log10(shape)), 0)
    while high > low and round(high - low, decimals) < 2 * 10.0**-decimals:
        decimals += 1
    measure = f"Weibull shape {shape:.{decimals}f} (95% interval {low:.{decimals}f} to {high:.{decimals}f})"
    if result.verdict == NO_EVIDENCE or result.pattern or (shape > 1.0) != (result.verdict == WEAR_OUT):
        return f"{measure}, where 1 is no ageing."
    return f"{measure}: doubling the age {_change(shape)}."


def _change(shape: float) -> str:
    if shape > 11.0:
        return "multiplies the failure rate by over 1,000"
    factor = 2.0 ** (shape - 1.0)
    if factor >= 2.0:
        return f"multiplies the failure rate by {factor:.{int(factor < 10)}f}"
    change = abs(factor - 1.0)
    return f"{'raises' if factor > 1.0 else 'lowers'} the failure rate by {change:.{int(change < 0.02)}%}"


def _about_pattern(result: "WearOutResult") -> str:
    if not result.pattern:
        return ""
    lesson = (
        "so it is not constant"
        if result.verdict == NO_EVIDENCE
        else "so the verdict gives only the main trend"
    )
    return (
        "But the total-time-on-test plot strays from its diagonal both ways: the failure rate "
        f"{_PATTERNS[result.pattern]}, {lesson}, and no Weibull law fits."
    )


def _about_shape(result: "WearOutResult") -> str:
    low, high = result.shape_interval
    shown = WEAR_OUT if low > 1.0 else EARLY_FAILURES if high < 1.0 else NO_EVIDENCE
    if shown == result.verdict or result.pattern or not 0.0 < result.shape < math.inf:
        return ""
    if result.verdict == NO_EVIDENCE:
        why = "assumes a Weibull law, and is too bold in small samples"
        if result.hangs_on_rounding and result.rounded:
            why = "rests on one reading of the rounded times"
        elif result.grid or result.hangs_on_rounding:
            why = "takes the rounded times as exact"
        elif result.alpha < 0.025:
            why = "asks for less evidence than the test's level does, and assumes a Weibull law"
        return f"The interval leaves out 1, but it {why}."
    if shown == NO_EVIDENCE:
        return "The interval includes 1, but it is two-sided, and unlike the test it assumes a Weibull law."
    return "The shape points the other way, but it assumes a Weibull law and leans on the earliest times."


def _about_record(result: "WearOutResult") -> Iterator[str]:
    if result.doubt == REPLICATIONS:
        return
    if result.grid and not result.hangs_on_rounding:
        yield (
            f"The times are multiples of {result.grid:.6g}, and this holds whether they were rounded up, "
            "down or to the nearest."
        )
    if late := result.events - result.events_tested:
        yield (
            f"The tests stop where the last interval starts, before its {late:,} failure(s), since survivors "
            "may have run through only part of it."
        )
    for low, high in (result.pvalue_interval, result.opposite_pvalue_interval):
        if low < result.alpha < high < 1.0:
            yield "The level lies within the Monte Carlo error of p. More replications would settle the side."
            return


def about_class_tests(result: "WearOutResult", battery: "BatteryResult") -> str:
    """Why the tests that follow the verdict disagree with it, if they do."""
    rejected = battery.pvalue <= result.alpha
    if any(each.aim != AGEING for each in battery.results):
        misled = [each.name for each in battery.results if each.aim == AGEING and each.pvalue <= result.alpha]
        if misled and result.verdict == EARLY_FAILURES:
            return (
                f"The rejection by {', '.join(misled)} is no sign of wear-out: it also rejects on "
                "early failures."
            )
        unseen = rejected and result.verdict == NO_EVIDENCE
        return (
            "The verdict stands: it is on the trend alone, and these tests react to more than that." * unseen
        )
    other_way = (battery.opposite_pvalue or 1.0) <= result.alpha and result.verdict != EARLY_FAILURES
    if rejected == (result.verdict == WEAR_OUT) and (rejected or not other_way):
        return ""
    if rejected and result.verdict == EARLY_FAILURES:
        return "This rejection is no sign of wear-out: some class tests also reject on early failures."
    if rejected and result.hangs_on_rounding and result.rounded:
        return "This rejection rests on one reading of the rounded times, and a wrong one can cause it."
    if rejected and (result.grid or result.hangs_on_rounding):
        return "This rejection takes the rounded times as exact, and rounding can look like wear-out."
    if result.doubt:
        return ""
    if battery.leftover > _MOST_LEFT and any(each.method == "km" for each in battery.results):
        why = f"put {battery.leftover:.0%} of the mass at the last time, and can then point either way"
    elif result.verdict == WEAR_OUT and len(battery.results) > 1:
        why = "weigh the ages differently, and the overall p-value pays for their number"
    else:
        why = "weigh the ages differently, and react to more than the trend"
    return f"The verdict stands: the class tests {why}."
