"""Parsing the value of --rounded, and checking it against the sample."""

import math
from dataclasses import replace

from mcengine._util.specs import as_number, unknown
from mcengine.errors import InputError
from mcengine.inference import grids
from mcengine.inference.observed import ObservedData
from mcengine.inference.rounded_sample import DIRECTIONS, FAILURES_ONLY, SPREAD, RoundedSample, Rounding
from mcengine.sums.sample import Sample

NOTHING_TO_ROUND = (
    "Every failure already has an interval, so there is no time to round. Leave out --rounded (rounded=)."
)


def as_rounding(declared: str | Rounding, sample: Sample) -> Rounding:
    """Parse text of the form DIRECTION[:STEP][:failures|:spread].

    The direction is `up`, `down` or `nearest`. A step that is left out is found from the sample. `:failures`
    says that the censored times are exact, and `:spread` that they were rounded too and are spread evenly
    over their intervals.
    """
    if isinstance(declared, Rounding):
        return declared
    if not isinstance(declared, str):
        raise InputError(
            "rounded must say how the times were rounded, as in 'up', 'down' or 'nearest:0.5', "
            f"and cannot be {declared!r}."
        )
    direction, *rest = (part.strip() for part in declared.lower().split(":"))
    suffix = rest.pop() if rest and rest[-1] in (FAILURES_ONLY, SPREAD) else None
    if direction not in DIRECTIONS:
        raise unknown("rounding", direction, DIRECTIONS)
    step = _as_step(":".join(rest), direction) if rest else grids.step_of(sample)
    if step is None:
        raise InputError(
            "The failure times are not multiples of any one step, so they do not look rounded. Leave out "
            "--rounded (rounded=), or give the times as they were recorded."
        )
    return Rounding(direction, step, suffix == FAILURES_ONLY, suffix == SPREAD, step_was_found=not rest)


def with_rounding(data: ObservedData, declared: str | Rounding | None) -> ObservedData:
    """A plain sample under the `declared` rounding, if there is one. It must fit and be testable."""
    if declared is None:
        return data
    sample = data.sample
    rounding = as_rounding(declared, sample)
    check_grid(sample, rounding)
    rounded = RoundedSample(sample, rounding)
    if rounded.testable:
        return ObservedData.plain(sample, rounded)
    with_exact_survivors = RoundedSample(sample, replace(rounding, failures_only=True, spread=False))
    if with_exact_survivors.testable:
        cure = f"If the censored times are exact, say so: --rounded {with_exact_survivors.rounding.name}."
    else:
        cure = "Check the step, or use more finely recorded times."
    raise InputError(
        f"With rounding {rounding.name}, the times cover fewer than two whole intervals, so they cannot show "
        f"a trend. {cure}"
    )


def _as_step(text: str, direction: str) -> float:
    try:
        step = as_number(text)
    except (ValueError, ArithmeticError):
        step = math.nan
    if not 0.0 < step < math.inf:
        raise InputError(
            f"The step of the rounding must be a positive number in the unit of the times, as in "
            f"{direction}:0.5 or {direction}:1/12, not {text!r}."
        )
    return step


def check_grid(sample: Sample, rounding: Rounding) -> None:
    """Refuse a rounding that cannot have produced the failure times."""
    failures, step = sample.times[sample.event], rounding.step
    if step * grids.MOST_STEPS < sample.times[-1]:
        raise InputError(f"A step of {step:g} is too fine to matter here. Leave out --rounded (rounded=).")
    is_off_grid = ~grids.on_grid(sample, step)[sample.event] | ((failures > 0.0) & (failures < step / 2))
    if is_off_grid.any():
        found = grids.step_of(sample)
        cure = f"All are multiples of {found:.10g}." if found else "Give the times as they were recorded."
        raise InputError(
            f"The failure time {failures[is_off_grid][0]:.10g} is not a multiple of the step {step:.10g}. "
            f"Check the step, which is in the unit of the times. {cure}"
        )
    if rounding.direction == "up" and failures[0] == 0.0:
        raise InputError(
            "A failure is recorded at 0, which rounding up cannot give. If 0 means within the first step, "
            "the times were rounded down: use --rounded down (rounded='down'). If it is a short time written "
            "with too few decimals, give the times in the unit in which they were recorded."
        )
