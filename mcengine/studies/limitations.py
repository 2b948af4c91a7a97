"""Warnings about the rows of a finished table of critical values or of power."""

import math

from mcengine.errors import SmallSampleWarning, warn
from mcengine.report.numbers import half_of_interval
from mcengine.report.rows import Row

# A warning is given if more than this proportion of a cell's samples have too few failures for a value.
_MANY_UNDEFINED = 0.02
_ON_AN_EDGE = (
    " The usual cause is an alpha that equals the tail probability at an atom or a gap of the statistic, so "
    "that no simulation can choose between two critical values. Make alpha slightly larger or smaller."
)


def warn_of_limitations(rows: list[Row], precision: float | None, *, to_digits: bool) -> None:
    """Warn of tests that never reject, of many undefined values, and of a precision that was not met."""
    if infinite := [row for row in rows if math.isinf(row["critical_value"] or 0.0)]:
        example = infinite[0]
        warn(
            f"In {len(infinite)} cell(s), such as {example['statistic']} at n = {example['n']}, even the "
            f"most extreme value is more likely than alpha = {example['alpha']:g}. That test never "
            "rejects, and its critical value is infinite.",
            SmallSampleWarning,
        )
    worst = max(rows, key=_undefined_proportion)
    if _undefined_proportion(worst) > _MANY_UNDEFINED:
        warn(
            f"Up to {_undefined_proportion(worst):.0%} of the samples ({worst['censoring']}, n = "
            f"{worst['n']}) have too few failures for the statistic to be defined. They count as not "
            "rejecting, so among the samples that can be tested the size is above alpha. Raise n, or "
            "censor less.",
            SmallSampleWarning,
        )
    if everything := [row for row in rows if _rejects_all_that_can_be_tested(row)]:
        example = everything[0]
        warn(
            f"In {len(everything)} cell(s), such as {example['statistic']} at n = {example['n']} and alpha = "
            f"{example['alpha']:g}, every sample that can be tested rejects. The critical value is then "
            "only the least extreme value that was simulated, and its interval does not bound its error.",
            SmallSampleWarning,
        )
    if precision and (too_wide := [row for row in rows if half_of_interval(row) > precision]):
        cause = _ON_AN_EDGE if to_digits else ""
        warn(
            f"{len(too_wide)} cell(s) stopped short of the precision, at the limit of "
            f"{max(row['replications'] for row in too_wide):,} replications.{cause}"
        )


def _rejects_all_that_can_be_tested(row: Row) -> bool:
    if "power" in row or not row["undefined"] or math.isinf(row["critical_value"]):
        return False
    return bool(round(row["size"] * row["replications"]) + row["undefined"] == row["replications"])


def _undefined_proportion(row: Row) -> float:
    return float(row["undefined"] / max(row["replications"], 1))
