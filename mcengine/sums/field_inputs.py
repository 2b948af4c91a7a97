"""Checking the bounds, entry ages and labels that a user passes from Python with the times."""

import datetime
from typing import Any

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.errors import InputError
from mcengine.kernels.sums import TOLERANCE
from mcengine.sums.array_inputs import (
    as_ages,
    as_column,
    checked_events,
    checked_times,
    compare_indexes,
    is_missing,
)


def scipy_bounds(data: Any, others: dict[str, Any]) -> tuple[Floats, Floats] | None:
    """The lower and upper bounds in a `scipy.stats.CensoredData`, or None if `data` is something else."""
    if not (hasattr(data, "_uncensored") and hasattr(data, "num_censored")):
        return None
    for name, value in others.items():
        if value is not None and name in ("event", "upper"):
            raise InputError(f"The CensoredData already says which times are censored. Leave out `{name}`.")
        if value is not None and np.ndim(value) and data.num_censored():
            raise InputError(
                f"A CensoredData does not keep the order of its units, so `{name}` cannot be matched to "
                "them. Pass the lower bounds as `times`, and the upper bounds as `upper`."
            )
    # SciPy offers no public way to read the values back.
    lower = [data._uncensored, data._right, np.zeros(len(data._left)), data._interval[:, 0]]
    upper = [data._uncensored, np.full(len(data._right), np.inf), data._left, data._interval[:, 1]]
    return np.concatenate(lower), np.concatenate(upper)


def _beside_times(given: Any, name: str, n: int, times: Any) -> Floats:
    """A column of ages with one for each of the n times. A single number applies to all."""
    ages = as_ages(np.full(n, given) if np.isscalar(given) else given, name)
    _check_length(len(ages), name, n)
    if np.asarray(given).dtype.kind == "b":
        raise InputError(f"`{name}` holds True and False, but it needs ages in the unit of the times.")
    if _holds_spans(given) != _holds_spans(times) and (np.isfinite(ages) & (ages != 0.0)).any():
        raise InputError(
            f"One of `times` and `{name}` holds time spans, which count in days, and the other plain "
            "numbers. Give both as spans, or both as numbers in one unit."
        )
    compare_indexes(times, given, name)
    return ages


def _holds_spans(column: Any) -> bool:
    values = np.asarray(column)
    if values.dtype.kind == "O":
        return any(isinstance(each, datetime.timedelta | np.timedelta64) for each in values.flat)
    return values.dtype.kind == "m"


def _check_length(length: int, name: str, n: int) -> None:
    if length != n:
        raise InputError(f"There are {n} times but {length} values of `{name}`. Give one for each time.")


def checked_bounds(times: Any, given_upper: Any, event: Any) -> tuple[Floats, Floats]:
    """The bounds on each lifetime. A missing lower bound becomes 0, and a missing upper bound infinite."""
    lower = as_ages(times, "times")
    upper = _beside_times(given_upper, "upper", len(lower), times)
    upper = np.where(np.isnan(upper), np.inf, upper)
    lower = np.where((np.isnan(lower) | (lower == -np.inf)) & np.isfinite(upper), 0.0, lower)
    if (is_reversed := lower > upper * (1 + TOLERANCE)).any():
        row = is_reversed.argmax()
        raise InputError(
            f"times[{row}] is {lower[row]:g}, above upper[{row}] = {upper[row]:g}. With `upper`, the times "
            "are lower bounds; a survivor's upper bound is infinite or missing."
        )
    checked_times(np.where(np.isfinite(upper) & (lower >= 0.0), upper, lower))
    is_exact = lower * (1 + TOLERANCE) >= upper
    if event is not None:
        failed = checked_events(event, len(lower))
        compare_indexes(times, event, "event")
        if (conflicts := np.where(failed, np.isinf(upper), np.isfinite(upper) & ~is_exact)).any():
            row = conflicts.argmax()
            raise InputError(
                f"event[{row}] is {failed[row]:d}, but upper[{row}] is {upper[row]:g}. A failure has a "
                "finite upper bound, and a survivor has none. The bounds alone are enough, so leave out "
                "`event`."
            )
        upper = np.where(failed, upper, np.inf)
    if np.isinf(upper).all():
        raise InputError("There are no events: every upper bound is infinite or missing. Check `upper`.")
    return lower + 0.0, np.where(is_exact & np.isfinite(upper), lower, upper)


def checked_entry(given: Any, lower: Floats, upper: Floats, times: Any) -> tuple[Floats, Floats]:
    """The entry ages, and the lower bounds, in which a unit found already failed now has its entry age."""
    entry = _beside_times(given, "entry", len(lower), times)
    if (is_bad := ~(entry >= 0.0) | np.isinf(entry)).any():
        row = is_bad.argmax()
        found = "missing" if np.isnan(entry[row]) else f"{entry[row]:g}"
        raise InputError(
            f"entry[{row}] is {found}. Give the unit's age when it came under observation, or 0."
        )
    lower = np.where((lower == 0.0) & np.isfinite(upper), np.minimum(entry, upper), lower)
    if (is_late := entry > lower * (1 + TOLERANCE)).any():
        row = is_late.argmax()
        raise InputError(
            f"entry[{row}] is {entry[row]:g}, after the unit's time of {lower[row]:g}. Both are ages, "
            "counted from when the unit was new. If the times count from the entry, pass entry + times."
        )
    return np.minimum(entry, lower) + 0.0, lower


def checked_labels(given: Any, name: str, n: int, times: Any) -> tuple[tuple[str, ...], Integers]:
    """The distinct labels in order of appearance, and the place of each row's label among them."""
    labels = given if isinstance(given, np.ndarray) and given.dtype.kind == "U" else None
    if labels is None or labels.ndim != 1:
        labels = as_column(given, name, "labels")
    _check_length(len(labels), name, n)
    compare_indexes(times, given, name)
    if labels.dtype.kind in "OT":
        seen: dict[Any, int] = {}
        try:
            codes = np.array([seen.setdefault(label, len(seen)) for label in labels.tolist()])
        except TypeError:
            raise InputError(f"{name} must be one flat list or column of labels.") from None
        distinct = list(seen)
    else:
        values, first, places = np.unique(labels, return_index=True, return_inverse=True)
        distinct, codes = list(values[np.argsort(first)]), np.argsort(np.argsort(first))[places]
    for place, label in enumerate(distinct):
        if is_missing(label) or label != label:  # NaN and NaT do not equal themselves.
            raise InputError(f"{name}[{(codes == place).argmax()}] is missing. Give every row its {name}.")
    return tuple(map(str, distinct)), codes
