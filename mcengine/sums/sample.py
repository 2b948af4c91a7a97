"""One observed sample: checked, ordered, and with rounding noise removed."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcengine._util.types import Flags, Floats
from mcengine.kernels.sums import TOLERANCE
from mcengine.sums.array_inputs import checked_times_and_events
from mcengine.sums.batch import Batch


@dataclass(frozen=True, eq=False)
class Sample:
    """Right-censored lifetimes in increasing order. At a tie, failures come before censored times.

    `event` is True for a failure.
    """

    times: Floats
    event: Flags

    @classmethod
    def of(cls, times: Any, event: Any = None) -> "Sample":
        """Check what a user gave, and put it in order."""
        return cls.ordered(*checked_times_and_events(times, event))

    @classmethod
    def ordered(cls, values: Floats, flags: Flags) -> "Sample":
        """Sort checked times, and make equal those that differ only by floating-point error."""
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
        """The number of failures."""
        return int(self.event.sum())

    @property
    def censored(self) -> bool:
        return self.events < self.n

    @property
    def ends_at_a_failure(self) -> bool:
        """Whether the largest time is a failure time, so that no unit ran on after the last failure."""
        return bool(self.times[self.event][-1] == self.times[-1])

    @property
    def is_type2_or_complete(self) -> bool:
        """Whether all censoring, if there is any, is at the last failure, as in type II censoring."""
        return bool(self.ends_at_a_failure and (self.times[~self.event] == self.times[-1]).all())

    def times_near_one(self) -> Floats:
        """The times divided by a power of two. That is exact, and keeps their powers from overflowing."""
        return np.ldexp(self.times, -math.frexp(self.times[-1])[1])

    def batch(self, *, unit_free: bool = False) -> Batch:
        return Batch.of(
            self.times_near_one() if unit_free else self.times, self.event if self.censored else None
        )

    def masses(self) -> Floats:
        """The Kaplan-Meier masses, with any leftover mass on the largest time (Efron's rule)."""
        weights = self.batch().weights()
        return np.full(self.n, 1 / self.n) if weights is None else weights[0, :, 0].copy()

    def leftover(self) -> float:
        """The Kaplan-Meier mass beyond the last failure."""
        return 0.0 if self.event[-1] else float(self.masses()[-1])

    def total_times_on_test(self) -> Floats:
        """The total time on test at each failure: the time lived by all the units up to then."""
        return np.cumsum(np.diff(self.times, prepend=0.0) * np.arange(self.n, 0, -1))[self.event]

    def ttt_score(self) -> float:
        """The cumulative total-time-on-test statistic (Epstein, 1960), standardised.

        It sums the total times on test over that at the last failure. Those are uniform under the null.
        """
        totals = self.total_times_on_test()
        return standardised_sum(totals[:-1] / totals[-1])

    def scaled_times_on_test(self) -> Floats:
        """The total time on test at each failure, as a proportion of the whole time on test.

        A last failure that ends the test is left out, since its value is always 1.
        """
        shares = self.total_times_on_test() / self.times.sum()
        return shares[:-1] if self.ends_at_a_failure else shares

    def wear_out_score(self) -> float:
        """The score z of the verdict: `ttt_score`, but counting the time on test after the last failure."""
        return standardised_sum(self.scaled_times_on_test())


def standardised_sum(uniforms: Floats) -> float:
    """The sum of these variates, standardised as if they were independent and uniform on (0, 1)."""
    return float((uniforms - 0.5).sum() * math.sqrt(12 / len(uniforms)))
