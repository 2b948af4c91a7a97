"""Numbers with as many digits as their Monte Carlo error supports."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal
from typing import Any

EXACT_FIGURES = 6
Z_95 = 1.96
_MOST_DECIMALS = 9  # past this a number is written with an exponent

BRACKETS = (
    "A figure in brackets is the Monte Carlo error in the last digit, as the half-width of a 95% interval: "
    "0.123(4) is 0.123 ± 0.004."
)


@dataclass(frozen=True)
class Number:
    """A number as a reader sees it, and its value and error as a spreadsheet takes them."""

    shown: str
    value: str
    error: str = ""


def bare(text: str) -> Number:
    return Number(text, text)


def figures(value: float | None, count: int = EXACT_FIGURES) -> Number | None:
    """`value` to at most `count` significant figures."""
    return None if value is None else bare(f"{value + 0.0:.{count}g}")


def fixed(value: float | None, decimals: int) -> Number | None:
    return None if value is None else bare(f"{value:z.{decimals}f}")


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def half_width(row: Mapping[str, Any], value: str, low: str = "ci_low", high: str = "ci_high") -> float:
    """The longer arm of the interval about a row's `value`; 0 where it has none."""
    if row[value] is None or row[low] is None or row[high] is None or not math.isfinite(row[value]):
        return 0.0
    arm = max(row[value] - row[low], row[high] - row[value], 0.0)
    return arm if arm > 1e-12 * abs(row[value]) else 0.0  # anything less is rounding noise


def _units(error: float, decimals: int) -> int:
    """`error` in units of the last decimal place, rounded up."""
    return int(Decimal(f"{error:.9g}").scaleb(decimals).to_integral_value(ROUND_CEILING))


def decimals_for(error: float) -> int:
    """The decimal place of `error`, once that is rounded up to one significant figure."""
    decimals = -Decimal(error).adjusted()
    return decimals - 1 if _units(error, decimals) == 10 else decimals


def to_decimals(value: float, error: float, decimals: int) -> Number:
    """For a table that states one error for all its cells."""
    text = f"{value:z.{decimals}f}"
    return Number(text, text, f"{Decimal(_units(error, decimals)).scaleb(-decimals):f}")


def estimate(value: float | None, error: float) -> Number | None:
    """`value` up to its first uncertain digit, and the error in that digit: 0.0446(3)."""
    if value is None:
        return None
    if not math.isfinite(value):
        return bare(str(value))
    if error == 0:
        text = f"{value + 0.0:#.{EXACT_FIGURES}g}".removesuffix(".")
        return Number(text, text, "0")
    if not math.isfinite(error):
        return Number(f"{value:.2g}(?)", f"{value:.2g}", "inf")
    decimals = decimals_for(error)
    units = _units(error, decimals)
    if 0 <= decimals <= _MOST_DECIMALS:
        plain = to_decimals(value, error, decimals)
        return Number(f"{plain.value}({units})", plain.value, plain.error)
    exponent = max(Decimal(value).adjusted(), -decimals) if value else -decimals
    digits = f"{Decimal(value).scaleb(-exponent):z.{decimals + exponent}f}"
    return Number(f"{digits}({units})e{exponent}", f"{digits}e{exponent}", f"{units}e{-decimals}")


def with_error(value: float | None, error: float) -> str:
    """`estimate` for a sentence."""
    number = estimate(value, error)
    return number.shown if number else ""
