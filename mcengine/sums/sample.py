"""One observed sample: checked, ordered, and with rounding noise removed."""

import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcengine import limits
from mcengine._types import Flags, Floats
from mcengine.errors import InputError
from mcengine.kernels.sums import TOLERANCE
from mcengine.sums.batch import Batch

_FARTHEST = 1e300


@dataclass(frozen=True, eq=False)
class Sample:
    """Rising times, deaths before censored times at ties."""

    times: Floats
    event: Flags

    @classmethod
    def of(cls, times: Any, event: Any = None) -> "Sample":
        """Check what a user gave, and put it in order."""
        stats = sys.modules.get("scipy.stats")
        if stats and isinstance(times, getattr(stats, "CensoredData", ())):
            times, event = _unpack_censored(times, event)
        values = _checked_times(times)
        flags = np.ones(len(values), bool) if event is None else _checked_events(event, len(values))
        return cls.ordered(values, flags)

    @classmethod
    def ordered(cls, values: Floats, flags: Flags) -> "Sample":
        order = np.argsort(values, kind="stable")
        values, flags = values[order], flags[order]
        starts = np.append(True, np.diff(values) > TOLERANCE * values[:-1])
        values = values[starts][np.cumsum(starts) - 1]
        return cls(values, flags[np.lexsort((~flags, values))])

    @property
    def n(self) -> int:
        return len(self.times)

    @property
    def events(self) -> int:
        return int(self.event.sum())

    @property
    def censored(self) -> bool:
        return self.events < self.n

    @property
    def ends_at_a_death(self) -> bool:
        """Whether no unit ran on after the last death."""
        return bool(self.times[self.event][-1] == self.times[-1])

    @property
    def stopped_by_count(self) -> bool:
        """Whether the only censoring is at the last death, as with type II. True of complete data."""
        return bool(self.ends_at_a_death and (self.times[~self.event] == self.times[-1]).all())

    def near_one(self) -> Floats:
        """The times over a power of two, which is exact and keeps their powers from overflowing."""
        return np.ldexp(self.times, -math.frexp(self.times[-1])[1])

    def batch(self, *, unit_free: bool = False) -> Batch:
        return Batch.of(self.near_one() if unit_free else self.times, self.event if self.censored else None)

    def masses(self) -> Floats:
        """The Kaplan-Meier masses, with what is left over on the last time."""
        weights = self.batch().weights()
        return np.full(self.n, 1 / self.n) if weights is None else weights[0, :, 0].copy()

    def leftover(self) -> float:
        """The Kaplan-Meier mass beyond the last death."""
        return 0.0 if self.event[-1] else float(self.masses()[-1])

    def total_times_on_test(self) -> Floats:
        """The total time on test at each death."""
        return np.cumsum(np.diff(self.times, prepend=0.0) * np.arange(self.n, 0, -1))[self.event]

    def ttt_score(self) -> float:
        """The standardised sum of the scaled total times on test, which are uniform under the null."""
        totals = self.total_times_on_test()
        return _standardised_sum(totals[:-1] / totals[-1])

    def shares_of_time_on_test(self) -> Floats:
        """The share of the whole time on test at each death, but for a last one that ends the test."""
        shares = self.total_times_on_test() / self.times.sum()
        return shares[:-1] if self.ends_at_a_death else shares

    def wear_out_score(self) -> float:
        """As `ttt_score`, counting the time on test after the last death too."""
        return _standardised_sum(self.shares_of_time_on_test())


def _standardised_sum(uniforms: Floats) -> float:
    return float((uniforms - 0.5).sum() * math.sqrt(12 / len(uniforms)))


def _unpack_censored(data: Any, event: Any) -> tuple[Floats, Flags]:
    if event is not None:
        raise InputError("CensoredData already says which times are censored. Leave out `event`.")
    # SciPy offers no public way to read the values back.
    if len(data._left) or len(data._interval):
        raise InputError("Left- and interval-censored data cannot be tested: only right-censored times can.")
    times = np.concatenate([data._uncensored, data._right])
    return times, np.arange(len(times)) < len(data._uncensored)


def _as_numbers(given: Any, what: str) -> Floats:
    """A flat array of floats, NaN where a value is missing."""
    if isinstance(given, np.ma.MaskedArray):
        given = np.where(np.ma.getmaskarray(given), np.nan, given.data)
    try:
        array = np.asarray(given)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be one flat list or column of numbers.") from None
    if array.ndim != 1:
        found = f"an array of shape {array.shape}" if array.ndim else type(given).__name__
        raise InputError(f"{what} must be one flat list or column of numbers, not {found}.")
    if array.dtype.kind in "mM":
        raise InputError(
            f"{what} holds dates or time spans. Convert them to numbers, such as days in service."
        )
    if array.dtype.kind in "biuf":
        return array.astype(np.float64)
    array = np.asarray(given, dtype=object)  # One piece of text would turn a list's numbers to text too.
    return np.array([_as_number(value, f"{what}[{i}]") for i, value in enumerate(array.tolist())], np.float64)


def _as_number(value: Any, place: str) -> float:
    if value is None or type(value).__name__ == "NAType":
        return math.nan
    try:
        if not isinstance(value, str | bytes):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"{place} is {value!r}, not a number. Convert it; `read_lifetimes` reads files and codes."
    )


def _checked_times(given: Any) -> Floats:
    times = _as_numbers(given, "times")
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
    if not 1 / _FARTHEST < times.max() < _FARTHEST:
        raise InputError(f"The largest time, {times.max():g}, is too far from 1 to add up. Change the unit.")
    return times + 0.0


def _checked_events(given: Any, n: int) -> Flags:
    event = _as_numbers(given, "event")
    if len(event) != n:
        raise InputError(f"There are {n} times but {len(event)} event flags. Give one flag a time.")
    wrong = (event != 0) & (event != 1)
    if wrong.any():
        index = wrong.argmax()
        found = "missing" if np.isnan(event[index]) else f"{event[index]:g}"
        raise InputError(f"event[{index}] is {found}. Give 1 or True for a death, 0 or False if censored.")
    if not event.any():
        raise InputError("There are no events. Check whether the flag is reversed: 1 or True is a death.")
    return event == 1
