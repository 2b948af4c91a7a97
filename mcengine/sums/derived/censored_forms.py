"""Choosing how a statistic is applied to censored data."""

from collections.abc import Sequence
from typing import Any

from mcengine._util.specs import unknown
from mcengine.errors import InputError
from mcengine.sums.derived.through_ttt import ThroughTtt
from mcengine.sums.statistic import Statistic


def as_method(given: Any, known: Sequence[str]) -> str | None:
    """The user's `method` in lower case, checked against the `known` ones."""
    method = None if given is None else str(given).strip().lower()
    if method is not None and method not in known:
        raise unknown("method", method, known)
    return method


def under_censoring(statistic: Statistic, method: str | None) -> tuple[Statistic, str]:
    """The form of a statistic that is used on censored data, and the name of that method.

    The default is its Kaplan-Meier form ("km") if it has one, and otherwise the total-time-on-test form
    ("ttt"). `method` overrides the default.
    """
    if method == "km" and not statistic.takes_censoring:
        raise InputError(f"{statistic.name} has no Kaplan-Meier form, so method km cannot apply. Use ttt.")
    if statistic.takes_censoring and method != "ttt":
        return statistic, "km"
    return ThroughTtt(statistic), "ttt"
