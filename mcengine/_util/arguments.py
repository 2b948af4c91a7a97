"""Checking the numbers in a request: counts, sizes and alphas."""

import math
import re
from decimal import Decimal, InvalidOperation
from typing import Any

from mcengine._util import limits
from mcengine._util.specs import as_list, as_number, written
from mcengine.errors import InputError


def as_count(given: Any, name: str, least: int, most: int) -> int:
    """A whole number from `least` to `most`, which may be written as 1e6."""
    try:
        value = Decimal(str(given))
        if least <= value <= most and value == value.to_integral_value():
            return int(value)
    except InvalidOperation:
        pass
    raise InputError(f"{name} must be a whole number from {least:,} to the limit of {most:,}, not {given!r}.")


def as_seed(given: Any) -> int:
    return as_count(given, "seed", 0, limits.MAX_SEED)


def as_size(given: Any) -> int:
    return as_count(given, "n", 2, limits.MAX_N)


def as_sizes(given: Any) -> list[int]:
    """Sample sizes from numbers and from text: 10,20,30 or 5:100:5 or 5(1)25(5)50."""
    if isinstance(given, range) and given[limits.MAX_CELLS :]:
        raise _too_many_sizes()
    sizes: dict[int, None] = {}
    for item in as_list(given):
        for part in item.split(",") if isinstance(item, str) else [item]:
            sizes.update(dict.fromkeys(_run_of_sizes(part) if isinstance(part, str) else [as_size(part)]))
            if len(sizes) > limits.MAX_CELLS:
                raise _too_many_sizes()
    if not sizes:
        raise InputError("No sample size was given. Give n, as in 10,20,30.")
    return list(sizes)


def _too_many_sizes() -> InputError:
    return InputError(f"n lists more sizes than the limit of {limits.MAX_CELLS:,} cells. Use a coarser step.")


def _run_of_sizes(text: str) -> list[int]:
    """The sizes in one range: 20, 5:100:5 or 5(1)25(5)50."""
    if match := re.fullmatch(r"([^:()]+):([^:()]+)(?::([^:()]+))?", text):
        numbers = [match[1], match[3] or "1", match[2]]
    elif re.fullmatch(r"[^:()]+(\([^:()]+\)[^:()]+)*", text):
        numbers = re.split(r"[()]", text)
    else:
        raise InputError(f"Cannot read n = {text!r}. Write sizes as 10,20,30 or 5:100:5 or 5(1)25(5)50.")
    start = as_size(numbers[0])
    sizes = [start]
    for step, end in zip(numbers[1::2], map(as_size, numbers[2::2]), strict=True):
        if end < start:
            raise InputError(f"n = {text!r} runs backwards. Put the smaller size first.")
        sizes += range(start, end + 1, as_count(step, "The step of n", 1, limits.MAX_N))
        start = end
    return sizes


def as_proportion(given: Any, name: str) -> float:
    """A number strictly between 0 and 1, which may be written 5% or 1/20."""
    value = math.nan
    try:
        if isinstance(given, str) and "/" not in given:
            text = given.strip()
            value = float(Decimal(text[:-1]) / 100 if text.endswith("%") else Decimal(text))
        else:
            value = as_number(given)
    except (ArithmeticError, TypeError, ValueError):
        pass
    if not 0.0 < value < 1.0:
        raise InputError(f"{name} must lie strictly between 0 and 1, as in 0.05, not {given!r}.")
    return value


def alpha_out_of_reach(alpha: float, most_replications: int) -> InputError:
    return InputError(
        f"Too few replications for alpha = {written(alpha)}, even at the limit of {most_replications:,}. "
        f"Choose an alpha further from {round(alpha)}."
    )


def replicates_reach(alpha: float, replications: int) -> bool:
    """Whether a Monte Carlo p-value, which is at least 1/(replications + 1), can be as small as alpha."""
    return alpha * (replications + 1) >= 1.0


def check_replicates_reach(alpha: float, replications: int) -> None:
    most = limits.MAX_TEST_REPLICATIONS
    if not replicates_reach(alpha, most):
        raise alpha_out_of_reach(alpha, most)
    if not replicates_reach(alpha, replications):
        raise InputError(
            f"Too few replications: with {replications:,} no p-value can reach alpha = {alpha:g}. Use at "
            f"least {min(math.ceil(1 / alpha), most):,}."
        )


def as_alphas(given: Any) -> list[float]:
    """The significance levels in a number, a list or text such as "0.1,5%", without repeats."""
    parts = [
        part for item in as_list(given) for part in (item.split(",") if isinstance(item, str) else [item])
    ]
    if not parts:
        raise InputError("No alpha was given. Give one, as in 0.05.")
    return list(dict.fromkeys(as_proportion(part, "alpha") for part in parts))
