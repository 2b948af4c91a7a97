"""The Weibull fit in words: its shape, its life figures, and how far they can be trusted."""

import math

from mcengine.inference.lack_of_fit import FIT_LEVEL
from mcengine.inference.phrases import pvalue_text
from mcengine.inference.result_fields import (
    BATHTUB,
    EARLY_FAILURES,
    HUMP,
    NO_EVIDENCE,
    WEAR_OUT,
    WearOutFields,
)

_HAZARD_SHAPES = {BATHTUB: "falls and then rises, as in a bathtub curve", HUMP: "rises and then falls"}


def describe_fit(result: WearOutFields) -> list[str]:
    """The lines that follow the verdict. Any of them may be empty."""
    return [
        _strength(result),
        _life_figures(result),
        _about_hazard_shape(result) or _about_lack_of_fit(result),
        _about_weibull_disagreement(result),
    ]


def does_not_fit(result: WearOutFields) -> bool:
    """Whether the smooth test or the shape of the hazard rules out a Weibull law."""
    return bool(result.pattern) or (result.fit_pvalue is not None and result.fit_pvalue <= FIT_LEVEL)


def _rate(result: WearOutFields) -> str:
    return "rate of repairs" if result.systems else "failure rate"


def _law(result: WearOutFields) -> str:
    return "a power law" if result.systems else "a Weibull law"


def figures_with_interval(value: float, interval: tuple[float, float]) -> tuple[str, str]:
    """An estimate and its interval, to three significant figures, or more if the ends would look alike."""
    low, high = interval
    figures = 3
    while figures < 12 and high > low and high - low < 2 * value * 10.0 ** (1 - figures):
        figures += 1

    def written(number: float) -> str:
        if number == math.inf:
            return "infinity"
        if not 1e-4 <= number < 1e9:
            return f"{number:.{figures}g}"
        decimals = figures - 1 - math.floor(math.log10(number))
        return f"{round(number, decimals) if number >= 1e5 else number:,.{max(decimals, 0)}f}"

    return written(value), f"{written(low)} to {written(high)}"


def _life_figures(result: WearOutFields) -> str:
    """The scale and the B10 life with their intervals, and whether either is an extrapolation."""
    if not (result.scale and result.scale_interval and result.b10 and result.b10_interval and result.ages):
        return ""
    scale, scale_interval = figures_with_interval(result.scale, result.scale_interval)
    b10, b10_interval = figures_with_interval(result.b10, result.b10_interval)
    sentence = (
        f"By that fit, 10% fail by the B10 life of {b10} ({b10_interval}), and 63% by the scale of {scale} "
        f"({scale_interval})."
    )
    youngest, oldest = result.ages
    if youngest > result.b10 / 2:
        return f"{sentence} Both are extrapolations, as no unit was watched before the age of {youngest:.6g}."
    if oldest < result.scale:
        which = "Both are extrapolations" if oldest < result.b10 else "The scale is an extrapolation"
        return f"{sentence} {which} beyond the oldest age watched, {oldest:.6g}."
    return sentence


def _what_is_rough(result: WearOutFields) -> str:
    return "the shape is only a rough guide" if result.scale is None else "its figures are only a rough guide"


def _about_lack_of_fit(result: WearOutFields) -> str:
    if result.fit_pvalue is None or not does_not_fit(result):
        return ""
    law = "one Weibull shape for all the groups" if result.groups else _law(result)
    pvalue = pvalue_text(float(f"{result.fit_pvalue:.1g}"), (0.0, 0.0))
    return (
        f"But {law} does not fit these data ({pvalue}), so {_what_is_rough(result)}. The verdict does not "
        "assume that law."
    )


def _strength(result: WearOutFields) -> str:
    """The Weibull shape with its interval, and what it implies for the failure rate."""
    shape, (low, high) = result.shape, result.shape_interval
    name = "power-law" if result.systems else "Weibull"
    if not 0.0 < shape < math.inf:
        where = "without limit" if shape else "all the way to a shape of 0"
        bound = ""
        if 0.0 < low < math.inf:
            bound = f"; it is at least {low:.3g}"
        elif 0.0 < high < math.inf:
            bound = f"; it is at most {high:.3g}"
        return f"The {name} shape has no estimate, as the likelihood rises {where}{bound}."
    # Show three significant figures, or more if the ends of the interval would look alike.
    decimals = max(2 - math.floor(math.log10(shape)), 0)
    while high > low and round(high - low, decimals) < 2 * 10.0**-decimals:
        decimals += 1
    estimate = (
        f"{name.capitalize()} shape {shape:.{decimals}f} (95% interval {low:.{decimals}f} to "
        f"{'infinity' if high == math.inf else f'{high:.{decimals}f}'})"
    )
    contradicts_verdict = (shape > 1.0) != (result.verdict == WEAR_OUT)
    if result.verdict == NO_EVIDENCE or does_not_fit(result) or contradicts_verdict:
        return f"{estimate}, where 1 is no ageing."
    return f"{estimate}: doubling the age {_effect_of_doubling_age(shape, _rate(result))}."


def _effect_of_doubling_age(shape: float, rate: str) -> str:
    if shape > 11.0:
        return f"multiplies the {rate} by over 1,000"
    factor = 2.0 ** (shape - 1.0)
    if factor >= 2.0:
        decimals = 1 if factor < 10 else 0
        return f"multiplies the {rate} by {factor:.{decimals}f}"
    change = abs(factor - 1.0)
    decimals = 1 if change < 0.02 else 0
    return f"{'raises' if factor > 1.0 else 'lowers'} the {rate} by {change:.{decimals}%}"


def _about_hazard_shape(result: WearOutFields) -> str:
    if not result.pattern:
        return ""
    if result.groups:
        return (
            f"But either the failure rate {_HAZARD_SHAPES[result.pattern]}, or the groups have opposite "
            "trends. One Weibull shape for them all does not fit, so look at each group on its own."
        )
    if result.verdict == NO_EVIDENCE:
        consequence = "so it is not constant"
    else:
        consequence = "so the verdict gives only the main trend"
    return (
        f"But the {_rate(result)} {_HAZARD_SHAPES[result.pattern]}, {consequence}. "
        f"{_law(result).replace('a', 'A', 1)} does not fit such data, so {_what_is_rough(result)}."
    )


def _about_weibull_disagreement(result: WearOutFields) -> str:
    """Why the interval for the Weibull shape suggests another verdict than the test, or "" if they agree."""
    low, high = result.shape_interval
    suggested = NO_EVIDENCE
    if low > 1.0:
        suggested = WEAR_OUT
    elif high < 1.0:
        suggested = EARLY_FAILURES
    if suggested == result.verdict or result.pattern or not 0.0 < result.shape < math.inf:
        return ""
    if result.verdict == NO_EVIDENCE:
        if result.hangs_on_rounding and result.rounded:
            reason = "rests on one assumption about how the times were rounded"
        elif result.grid or result.hangs_on_rounding:
            reason = "treats the rounded times as exact"
        elif result.alpha < 0.025:
            reason = f"uses a less strict level than the test, and assumes {_law(result)}"
        else:
            parts = "groups" if result.groups else "samples"
            reason = f"assumes {_law(result)}, and is too narrow in small {parts}"
        return f"The interval for the shape excludes 1, but it {reason}."
    if suggested == NO_EVIDENCE:
        return f"The interval for the shape includes 1, but it is two-sided, and assumes {_law(result)}."
    return f"The shape points the other way, but it assumes {_law(result)} and is sensitive to early times."
