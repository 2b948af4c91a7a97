"""Choosing how a statistic is applied to censored data."""

from collections.abc import Sequence
from typing import Any

from mcengine._util.specs import unknown
from mcengine.errors import InputError
from mcengine.sums.derived.through_ttt import ThroughTtt
from mcengine.sums.statistic import Statistic

# The methods that a user may ask for.
METHODS = ("km", "ttt", "ipcw")
# The methods that compute a statistic on the censored sample as it is. Their null distributions depend on the
# censoring and on the failure rate. "event" is that of a user's function which takes the event indicators.
DIRECT_METHODS = ("km", "ipcw", "event")


def as_method(given: Any, known: Sequence[str] = METHODS) -> str | None:
    """The user's `method` in lower case, checked against the `known` ones."""
    method = None if given is None else str(given).strip().lower()
    if method is not None and method not in known:
        raise unknown("method", method, known)
    return method


def under_censoring(statistic: Statistic, method: str | None) -> tuple[Statistic, str]:
    """The form of a statistic that is used on censored data, and the name of that method.

    The default is its Kaplan-Meier form ("km") if it has one, and otherwise the total-time-on-test form
    ("ttt"). `method` overrides the default. A user's function that takes the event indicators is already a
    form for censored data, so only "ttt" changes it.
    """
    if statistic.takes_event and method != "ttt":
        return statistic, "event"
    if method == "ipcw":
        return statistic.ipcw_form(), "ipcw"
    if method == "km" and not statistic.takes_censoring:
        raise InputError(f"{statistic.name} has no Kaplan-Meier form, so method km cannot apply. Use ttt.")
    if statistic.takes_censoring and method != "ttt":
        return statistic, "km"
    return ThroughTtt(statistic), "ttt"
