"""Format numbers with only as many digits as their Monte Carlo error supports."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal
from typing import Any

EXACT_FIGURES = 6  # The significant figures of a value that has no Monte Carlo error.
Z_95 = 1.96  # The half-width of a 95% normal interval, in standard errors.
_MOST_DECIMALS = 9  # A number that needs more is written with an exponent.

ERROR_NOTATION_NOTE = (
    "A figure in brackets is the Monte Carlo error in the last digit, as the half-width of a 95% interval: "
    "0.123(4) is 0.123 ± 0.004."
)


@dataclass(frozen=True)
class Number:
    """A formatted number.

    `shown` is what a reader sees, such as "0.0446(3)". `value` and `error` are its two fields in CSV, here
    "0.0446" and "0.0003". Only LaTeX shows a number as `bold`.
    """

    shown: str
    value: str
    error: str = ""
    bold: bool = False


def verbatim_number(text: str) -> Number:
    """Return `text` as a `Number` with no error, so that it is aligned as a number."""
    return Number(text, text)


def to_figures(value: float | None, count: int = EXACT_FIGURES) -> Number | None:
    """Format `value` to at most `count` significant figures. A missing value gives None."""
    return None if value is None else verbatim_number(f"{value + 0.0:.{count}g}")


def fixed(value: float | None, decimals: int) -> Number | None:
    """Format `value` to a fixed number of decimals. A missing value gives None."""
    return None if value is None else verbatim_number(f"{value:z.{decimals}f}")


def percent(proportion: float) -> str:
    return f"{100 * proportion:.10g}%"


def half_width(row: Mapping[str, Any], value: str, low: str = "ci_low", high: str = "ci_high") -> float:
    """Return the Monte Carlo error of an estimate: its distance to the further end of its interval.

    `value`, `low` and `high` name columns of `row`. The result is 0 if the row has no interval.
    """
    if row[value] is None or row[low] is None or row[high] is None or not math.isfinite(row[value]):
        return 0.0
    arm = max(row[value] - row[low], row[high] - row[value], 0.0)
    return arm if arm > 1e-12 * abs(row[value]) else 0.0  # Anything less is floating-point noise.


def half_of_interval(row: Mapping[str, Any]) -> float:
    """Return half the width of the row's interval. Equal ends give 0, even if they are infinite."""
    return 0.0 if row["ci_low"] == row["ci_high"] else float(row["ci_high"] - row["ci_low"]) / 2


def error_in_last_place(error: float, decimals: int) -> int:
    """Return `error` in units of the last of `decimals` places, rounded up."""
    return int(Decimal(f"{error:.9g}").scaleb(decimals).to_integral_value(ROUND_CEILING))


def decimals_for(error: float) -> int:
    """Return the decimal place of `error` after it is rounded up to one significant figure."""
    decimals = -Decimal(error).adjusted()
    return decimals - 1 if error_in_last_place(error, decimals) == 10 else decimals


def rounded_up(bound: float, decimals: int) -> str:
    """Format an error or another upper bound to `decimals` places, rounded up so that it is still a bound."""
    return f"{Decimal(error_in_last_place(bound, decimals)).scaleb(-decimals):f}"


def to_decimals(value: float, error: float, decimals: int) -> Number:
    """Format `value` without its error in brackets, for a table whose note bounds the error of all cells."""
    text = f"{value:z.{decimals}f}"
    return Number(text, text, rounded_up(error, decimals))


def estimate(value: float | None, error: float) -> Number | None:
    """Format `value` up to its first uncertain digit, with the error in that digit in brackets: 0.0446(3).

    An error of 0 gives `EXACT_FIGURES` significant figures, and an infinite error is shown as (?).
    """
    if value is None:
        return None
    if not math.isfinite(value):
        return verbatim_number(str(value))
    if error == 0:
        text = f"{value + 0.0:#.{EXACT_FIGURES}g}".removesuffix(".")
        return Number(text, text, "0")
    if not math.isfinite(error):
        return Number(f"{value:.2g}(?)", f"{value:.2g}", "inf")
    decimals = decimals_for(error)
    units = error_in_last_place(error, decimals)
    if 0 <= decimals <= _MOST_DECIMALS:
        plain = to_decimals(value, error, decimals)
        return Number(f"{plain.value}({units})", plain.value, plain.error)
    exponent = max(Decimal(value).adjusted(), -decimals) if value else -decimals
    digits = f"{Decimal(value).scaleb(-exponent):z.{decimals + exponent}f}"
    return Number(f"{digits}({units})e{exponent}", f"{digits}e{exponent}", f"{units}e{-decimals}")


def with_error(value: float | None, error: float) -> str:
    """Return the text of `estimate(value, error)` for use in a sentence, or "" for a missing value."""
    number = estimate(value, error)
    return number.shown if number else ""
