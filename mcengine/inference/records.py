"""A user's columns of data, checked, from which the `ObservedData` of each test are made."""

import dataclasses
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mcengine._util.types import Flags, Floats, Integers
from mcengine.errors import InputError, warn
from mcengine.inference.observed import ObservedData
from mcengine.sums.array_inputs import POOLED_GROUPS, checked_times_and_events
from mcengine.sums.field_inputs import (
    checked_bounds,
    checked_entry,
    checked_labels,
    scipy_bounds,
)

_ONE_SYSTEM = "one"


class Labels(NamedTuple):
    """A column of labels: the distinct `names` in order of appearance, and each row's place among them."""

    names: tuple[str, ...]
    codes: Integers

    @classmethod
    def of(cls, column: Any, name: str, times: Any, n: int | None = None) -> "Labels | None":
        """The labels that the user gave as the argument `name`, beside the n `times`, if there are any."""
        return None if column is None else cls(*checked_labels(column, name, n or len(times), times))

    def rows_of_each(self) -> dict[str, Integers]:
        """The rows that have each name, in their order."""
        stops = np.cumsum(np.bincount(self.codes, minlength=len(self.names)))
        rows = np.split(np.argsort(self.codes, kind="stable"), stops[:-1])
        return dict(zip(self.names, rows, strict=True))


@dataclass(frozen=True, eq=False)
class Records:
    """One row for each unit, or for each repair of a `system`. The bounds are as in `ObservedData`."""

    lower: Floats
    upper: Floats
    entry: Floats | None = None
    group: Labels | None = None
    system: Labels | None = None

    @classmethod
    def of(
        cls,
        times: Any,
        event: Any = None,
        *,
        entry: Any = None,
        upper: Any = None,
        group: Any = None,
        system: Any = None,
    ) -> "Records":
        """Check the arguments of `wear_out`. A `Lifetimes` or a SciPy `CensoredData` may supply several."""
        given = {"event": event, "entry": entry, "upper": upper, "system": system}
        if dataclasses.is_dataclass(times) and hasattr(times, "times") and hasattr(times, "event"):
            times, given = _unpacked_lifetimes(times, given, group)
        elif (bounds := scipy_bounds(times, given | {"group": group})) is not None:
            times, given["upper"] = bounds
        if given["upper"] is None:
            lower, failed = checked_times_and_events(times, given["event"])
            upper = np.where(failed, lower, np.inf)
        else:
            lower, upper = checked_bounds(times, given["upper"], given["event"])
        if given["entry"] is not None:
            entry, lower = checked_entry(given["entry"], lower, upper, times)
        system = given["system"]
        if isinstance(system, str) and system.strip().casefold() == _ONE_SYSTEM:
            system = np.full(len(lower), _ONE_SYSTEM)
        group, system = (
            Labels.of(group, "group", times, len(lower)),
            Labels.of(system, "system", times, len(lower)),
        )
        records = cls(lower, upper, entry, group, system)
        if system:
            records._check_repairs()
        return records

    @property
    def event(self) -> Flags:
        return np.isfinite(self.upper)

    @property
    def total_time(self) -> float:
        """The time for which the units, or the systems, are known to have run under observation."""
        if self.system:
            data = self.observed()
            return math.fsum(data.lower - data.entry)
        return math.fsum(self.lower if self.entry is None else self.lower - self.entry)

    def _strata(self) -> Integers | None:
        if self.system and self.group:  # Systems in different groups may have the same name.
            pairs = self.group.codes * len(self.system.names) + self.system.codes
            return np.unique(pairs, return_inverse=True)[1]
        labels = self.system or self.group
        return labels.codes if labels else None

    def observed(self) -> ObservedData:
        """The data to test, with each group or system as a stratum."""
        if self.system:
            return ObservedData.of_repairs(self.lower, self.event, self._strata(), self.entry)
        return ObservedData.of_bounds(self.lower, self.upper, self.entry, self._strata())

    def rows(self, chosen: Integers) -> "Records":
        """The records in these rows."""
        group, system = (
            each and each._replace(codes=each.codes[chosen]) for each in (self.group, self.system)
        )
        entry = None if self.entry is None else self.entry[chosen]
        return Records(self.lower[chosen], self.upper[chosen], entry, group, system)

    def of_one_mode(self, is_of_mode: Flags, *, is_rounded: bool) -> ObservedData:
        """The data in which only these failures count. Another mode's repair only divides a record."""
        is_other = self.event & ~is_of_mode
        if self.system or not (is_rounded or (self.lower < self.upper)[is_other].any()):
            return replace(self, upper=np.where(is_other, np.inf, self.upper)).observed()
        zeros = np.zeros(len(self.lower), np.int64)
        entry = zeros.astype(np.float64) if self.entry is None else self.entry
        return ObservedData(
            self.lower, self.upper, entry, self.group.codes if self.group else zeros, competing=is_other
        )

    def _check_repairs(self) -> None:
        """Refuse a repair that has no exact age, or that comes after the end of its system's record."""
        assert self.system is not None
        if (has_interval := self.event & (self.lower < self.upper)).any():
            raise InputError(
                f"Repair {has_interval.argmax()} is known only to lie between two ages. With `system`, give "
                "the age at each repair, and use `rounded` if those ages were rounded."
            )
        stratum = self._strata()
        assert stratum is not None
        order = np.lexsort((~self.event, self.lower, stratum))
        before, after = order[:-1], order[1:]
        resumes = self.entry is not None and self.entry[after] >= self.lower[before]
        is_late = (stratum[before] == stratum[after]) & ~self.event[before] & ~np.asarray(resumes)
        is_late &= self.lower[after] > self.lower[before]
        if is_late.any():
            end, late = before[is_late.argmax()], after[is_late.argmax()]
            raise InputError(
                f"times[{late}] is {self.lower[late]:g}, after the record of system "
                f"{self.system.names[self.system.codes[late]]!r} ended at times[{end}] = "
                f"{self.lower[end]:g}. Give each system's ages since it was new, not the times between "
                "repairs, and one censored row for the end of its record."
            )


def _unpacked_lifetimes(data: Any, given: dict[str, Any], group: Any) -> tuple[Any, dict[str, Any]]:
    """The times of a `Lifetimes`, and the `given` arguments filled in from it."""
    filled = dict(given)
    for name, value in given.items():
        if (own := getattr(data, name, None)) is None:
            continue
        if value is not None and value is not own:
            holds = "which times are censored" if name == "event" else f"what `{name}` is"
            raise InputError(f"The {type(data).__name__} already says {holds}. Leave out `{name}`.")
        filled[name] = own
    own_group = getattr(data, "group", None)
    if (
        group is None
        and filled["system"] is None
        and own_group is not None
        and (own_group != own_group[0]).any()
    ):
        warn(POOLED_GROUPS)
    return data.times, filled
