"""Reading and checking what a user declares about rounding."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

from mcengine._util.specs import unknown
from mcengine.errors import InputError
from mcengine.inference import grids
from mcengine.inference.intervals import DIRECTIONS, FAILURES_ONLY, SPREAD, Rounded, Rounding
from mcengine.sums.sample import Sample


def as_rounding(given: Any, sample: Sample) -> Rounding:
    """From `up`, `down` or `nearest`, with `:STEP` unless the step is to be found from the times.

    A further `:failures` says that the censored times are exact, and `:spread` that they were rounded too
    and are spread evenly over their intervals.
    """
    if isinstance(given, Rounding):
        return given
    if not isinstance(given, str):
        raise InputError(f"rounded says how, as in 'up', 'down' or 'nearest:0.5', and cannot be {given!r}.")
    direction, *rest = (part.strip() for part in given.lower().split(":"))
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


def read_as_rounded(sample: Sample, given: Any) -> Rounded | None:
    if given is None or isinstance(given, Rounded):
        return given
    rounding = as_rounding(given, sample)
    check_grid(sample, rounding)
    rounded = Rounded(sample, rounding)
    if not rounded.testable:
        exact = Rounded(sample, replace(rounding, failures_only=True, spread=False))
        raise InputError(
            f"With rounding {rounding.name}, the times cover under two whole intervals, so no trend can "
            "show. "
            + (
                f"If the censored times are exact, say so: --rounded {exact.rounding.name}."
                if exact.testable
                else "Check the step, or use more finely recorded times."
            )
        )
    return rounded


def _as_step(text: str, direction: str) -> float:
    try:
        step = float(Fraction(text) if "/" in text else text)
    except (ValueError, ArithmeticError):
        step = math.nan
    if not 0.0 < step < math.inf:
        raise InputError(
            f"The step of the rounding must be a positive number in the unit of the times, as in "
            f"{direction}:0.5 or {direction}:1/12, not {text!r}."
        )
    return step


def check_grid(sample: Sample, rounding: Rounding) -> None:
    deaths, step = sample.times[sample.event], rounding.step
    if step * grids.MOST_STEPS < sample.times[-1]:
        raise InputError(f"A step of {step:g} is too fine to matter here. Leave out --rounded (rounded=).")
    off = ~grids.on_grid(sample, step)[sample.event] | ((deaths > 0.0) & (deaths < step / 2))
    if off.any():
        found = grids.step_of(sample)
        cure = f"All are multiples of {found:.10g}." if found else "Give the times as they were recorded."
        raise InputError(
            f"The failure time {deaths[off][0]:.10g} is no multiple of the step {step:.10g}. Check the "
            f"step, which is in the unit of the times. {cure}"
        )
    if rounding.direction == "up" and deaths[0] == 0.0:
        raise InputError(
            "A failure is recorded at 0, which rounding up cannot give. If 0 means within the first step, "
            "the times were rounded down: use --rounded down (rounded='down'). If it is a short time written "
            "with too few decimals, give the times in the unit in which they were recorded."
        )
