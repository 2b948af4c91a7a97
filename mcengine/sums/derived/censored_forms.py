"""Which form of a statistic meets censored data."""

from collections.abc import Sequence
from typing import Any

from mcengine._util.specs import unknown
from mcengine.errors import InputError
from mcengine.sums.derived.through_ttt import ThroughTtt
from mcengine.sums.statistic import Statistic


def as_method(given: Any, known: Sequence[str]) -> str | None:
    method = None if given is None else str(given).strip().lower()
    if method is not None and method not in known:
        raise unknown("method", method, known)
    return method


def under_censoring(statistic: Statistic, method: str | None) -> tuple[Statistic, str]:
    """The statistic's own censored form ("km") if it has one, else its `ttt` form; `method` insists."""
    if method == "km" and not statistic.takes_censoring:
        raise InputError(f"{statistic.name} has no Kaplan-Meier form, so method km cannot apply. Use ttt.")
    if statistic.takes_censoring and method != "ttt":
        return statistic, "km"
    return ThroughTtt(statistic), "ttt"
