"""Checking the times and failure indicators that a user passes from Python, in any container."""

import dataclasses
import datetime
import math
from typing import Any

import numpy as np

from mcengine._util import limits
from mcengine._util.status_words import CENSORED_WORDS, EVENT_WORDS, code_of
from mcengine._util.types import Flags, Floats
from mcengine.errors import InputError, warn

_LARGEST_TIME = 1e300
POOLED_GROUPS = (
    "The groups were pooled. To test one, pass times[group == name] and event[group == name]. For one "
    "verdict with each group at its own rate, call wear_out(data, group=data.group)."
)
_FIELD_DATA = {"entry": "late entry", "upper": "interval-censored failures", "system": "repairable systems"}
_DAY = np.timedelta64(1, "D")


def checked_times_and_events(times: Any, event: Any) -> tuple[Floats, Flags]:
    """The times as floats and the failure indicators as booleans. Bad input raises InputError."""
    if (both := _unpacked(times)) is not None:
        if event is not None and event is not both[1]:
            raise InputError(
                f"The {type(times).__name__} already says which times are censored. Leave out `event`."
            )
        times, event = both
    values = checked_times(times)
    if event is None:
        return values, np.ones(len(values), bool)
    flags = checked_events(event, len(values))
    compare_indexes(times, event, "event")
    return values, flags


def _unpacked(data: Any) -> tuple[Any, Any] | None:
    """The times and the events of an object that holds both."""
    if hasattr(data, "_uncensored") and hasattr(data, "num_censored"):  # scipy.stats.CensoredData
        # SciPy offers no public way to read the values back.
        if len(data._left) or len(data._interval):
            raise InputError(
                "A statistic needs exact or right-censored times. For left- and interval-censored data, use "
                "`wear_out`."
            )
        times = np.concatenate([data._uncensored, data._right])
        return times, np.arange(len(times)) < len(data._uncensored)
    if isinstance(data, np.ndarray) and data.dtype.names:  # as scikit-survival makes them
        flags = [name for name in data.dtype.names if data.dtype[name].kind == "b"]
        if len(data.dtype.names) != 2 or len(flags) != 1:
            raise InputError(
                f"The structured array has the fields {', '.join(data.dtype.names)}. It needs a True/False "
                "event and a time; or else pass the two fields separately."
            )
        if code_of(flags[0]) in CENSORED_WORDS - {"cens", "censor"}:
            raise InputError(
                f"The field {flags[0]!r} seems to be True for a survivor. Pass the times, and as `event` "
                "an array that is True for a failure."
            )
        (time,) = set(data.dtype.names) - set(flags)
        return data[time], data[flags[0]]
    if dataclasses.is_dataclass(data) and hasattr(data, "times") and hasattr(data, "event"):
        for name, kind in _FIELD_DATA.items():
            if getattr(data, name, None) is not None:
                raise InputError(
                    f"These data have {kind}, for which a statistic cannot allow. Use `wear_out`."
                )
        group = getattr(data, "group", None)
        if group is not None and (group != group[0]).any():
            warn(POOLED_GROUPS)
        return data.times, data.event
    return None


def compare_indexes(times: Any, other: Any, name: str) -> None:
    """Warn if two pandas Series have the same labels in different orders."""
    first: Any = getattr(times, "index", None)
    second: Any = getattr(other, "index", None)
    if not (hasattr(first, "equals") and hasattr(second, "equals")) or first.equals(second):
        return
    if first.isin(second).all() and second.isin(first).all():
        warn(
            f"times and {name} have the same index in different orders, and were paired by position. "
            f"To pair them by label, pass {name}.loc[times.index]; to keep this pairing, {name}.to_numpy()."
        )


def as_column(given: Any, what: str, of: str = "numbers") -> np.ndarray:
    """A one-dimensional array, with masked entries marked as missing."""
    if isinstance(given, np.ma.MaskedArray):
        kind = given.dtype.kind
        blank = np.array("NaT", given.dtype) if kind == "m" else np.nan if kind in "biuf" else None
        given = np.where(np.ma.getmaskarray(given), np.array(blank), given.data)
    try:
        array = np.asarray(given)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be one flat list or column of {of}.") from None
    if array.dtype.kind in "US":  # One piece of text would turn a list's numbers to text too.
        array = np.asarray(given, dtype=object)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        found = f"an array of shape {array.shape}" if array.ndim else type(given).__name__
        raise InputError(f"{what} must be one flat list or column of {of}, not {found}.")
    return array


def _as_numbers(array: np.ndarray, what: str) -> Floats:
    """The values as floats, with NaN where one is missing."""
    if array.dtype.kind in "biuf":
        return array.astype(np.float64)
    if array.dtype.kind in "mM":
        raise InputError(
            f"{what} holds dates or spans. Times are each unit's end less its start; events are 1 or 0."
        )
    return np.array([_as_number(value, f"{what}[{i}]") for i, value in enumerate(array.tolist())], np.float64)


def is_missing(value: Any) -> bool:
    return (
        value is None
        or type(value).__name__ in ("NAType", "NaTType")
        or (isinstance(value, float) and math.isnan(value))
    )


def _as_number(value: Any, place: str) -> float:
    if is_missing(value):
        return math.nan
    try:
        if not isinstance(value, str | bytes | np.timedelta64):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"{place} is {value!r}, not a number. Convert it; `read_lifetimes` reads files and codes."
    )


def _in_days(array: np.ndarray) -> np.ndarray:
    """Time spans as days, and anything else as it is."""
    if array.dtype.kind == "m":
        is_uneven = np.datetime_data(array.dtype)[0] in ("Y", "M", "generic")  # a month has no one length
        return np.where(np.isnat(array), np.nan, array.astype(np.int64)) if is_uneven else array / _DAY
    spans = datetime.timedelta | np.timedelta64
    if array.dtype.kind == "O" and all(isinstance(value, spans) or is_missing(value) for value in array):
        return np.array([np.nan if is_missing(value) else _days_in(value) for value in array], np.float64)
    return array


def _days_in(span: datetime.timedelta | np.timedelta64) -> float:
    return span / datetime.timedelta(days=1) if isinstance(span, datetime.timedelta) else float(span / _DAY)


def _as_flags(array: np.ndarray) -> np.ndarray:
    """Status words as 1 and 0, and anything else as it is."""
    values = array.tolist() if array.dtype.kind in "OT" else []
    words = {
        word: code_of(word) for word in dict.fromkeys(value for value in values if isinstance(value, str))
    }
    if not words:
        return array
    for word, code in words.items():
        if code not in EVENT_WORDS | CENSORED_WORDS:
            index = next(index for index, value in enumerate(values) if value is word)
            raise InputError(
                f"event[{index}] is {word!r}, which is not plainly a failure or a survivor. Give words such "
                "as 'failed' and 'censored', or True for a failure, as in event=(status == code)."
            )
    flags = {word: code in EVENT_WORDS for word, code in words.items()}
    return np.array([flags[value] if isinstance(value, str) else value for value in values], dtype=object)


def as_ages(given: Any, what: str) -> Floats:
    """Numbers or time spans as floats, with NaN where one is missing."""
    return _as_numbers(_in_days(as_column(given, what)), what)


def checked_times(given: Any) -> Floats:
    """The times as floats, which are all finite and not negative."""
    times = as_ages(given, "times")
    if not 0 < len(times) <= limits.MAX_N:
        raise InputError(f"There are {len(times):,} times; give from 2 to {limits.MAX_N:,}.")
    for fault, found in (
        ("missing", np.isnan(times)),
        ("infinite", np.isinf(times)),
        ("negative", times < 0),
    ):
        if found.any():
            raise InputError(f"times[{found.argmax()}] is {fault}. Correct it or remove that unit.")
    if not times.any():
        raise InputError("Every time is 0, so there is nothing to test. Check the column and its rounding.")
    if not 1 / _LARGEST_TIME < times.max() < _LARGEST_TIME:
        raise InputError(
            f"The largest time, {times.max():g}, is too large or too small to compute with. Change the unit."
        )
    return times + 0.0


def checked_events(given: Any, n: int) -> Flags:
    event = _as_numbers(_as_flags(as_column(given, "event")), "event")
    if len(event) != n:
        raise InputError(f"There are {n} times but {len(event)} event flags. Give one flag for each time.")
    wrong = (event != 0) & (event != 1)
    if wrong.any():
        index = wrong.argmax()
        found = "missing" if np.isnan(event[index]) else f"{event[index]:g}"
        raise InputError(f"event[{index}] is {found}. Give 1 or True for a failure, 0 or False if censored.")
    if not event.any():
        raise InputError("There are no events. Check whether the flag is reversed: 1 or True is a failure.")
    return event == 1
