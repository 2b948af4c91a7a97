"""One type for observed data, under any scheme of observation."""

from dataclasses import dataclass

import numpy as np

from mcengine._util.memo import remembered
from mcengine._util.types import Flags, Floats, Integers
from mcengine.inference.risk_set import RiskSet
from mcengine.inference.rounded_sample import RoundedSample, Rounding
from mcengine.sums.sample import Sample


@dataclass(frozen=True, eq=False)
class ObservedData:
    """What is known of each unit: it was watched from the age `entry`, and failed in (`lower`, `upper`].

    The bounds are equal for an exact failure, and `upper` is infinite for a survivor. A unit that was found
    already failed has `lower` equal to `entry`. The rows are in no particular order.

    `stratum` numbers the groups from 0, and no number is skipped. Each group has a failure rate of its own.

    If `is_repairs`, each stratum is a repairable system. Its record is cut at the repairs into rows that each
    enter where the one before ended (the counting-process form), so the likelihood is that of late entry.

    A *plain* sample is one population watched from new, with one recorded time for each unit. It also has its
    `recorded` times in order, and their `rounded` form if they were rounded. Data that are not plain are
    called *field data*. If their intervals come from a `rounding`, they keep that.

    `competing` marks the failures by other modes than the one to be tested, until `field.actuarial` censors
    them.
    """

    lower: Floats
    upper: Floats
    entry: Floats
    stratum: Integers
    is_repairs: bool = False
    recorded: Sample | None = None
    rounded: RoundedSample | None = None
    rounding: Rounding | None = None
    competing: Flags | None = None

    @classmethod
    def plain(cls, sample: Sample, rounded: RoundedSample | None = None) -> "ObservedData":
        """A right-censored sample. If it is `rounded`, its failures are interval-censored."""
        lower = upper = sample.times
        if rounded:
            lower, upper = rounded.low * rounded.rounding.step, rounded.high * rounded.rounding.step
        upper = np.where(sample.event, upper, np.inf)
        return cls(lower, upper, np.zeros(sample.n), np.zeros(sample.n, np.int64), False, sample, rounded)

    @classmethod
    def of_bounds(
        cls, lower: Floats, upper: Floats, entry: Floats | None = None, stratum: Integers | None = None
    ) -> "ObservedData":
        """Lifetimes with these checked bounds. They are a plain sample if they can be."""
        entry = np.zeros(len(lower)) if entry is None else entry
        data = cls(lower, upper, entry, _renumbered(stratum, len(lower)))
        if data.has_late_entry or data.has_intervals or data.strata > 1:
            return data
        return cls.plain(Sample.ordered(lower, data.event))

    @classmethod
    def of_repairs(
        cls, ages: Floats, is_repair: Flags, system: Integers | None = None, entry: Floats | None = None
    ) -> "ObservedData":
        """Systems that were repaired at these `ages`. A row that is not a repair ends a system's record.

        A row is at risk from the system's previous row, or from its own `entry` if that is later.
        """
        system = _renumbered(system, len(ages))
        order = np.lexsort((~is_repair, ages, system))
        ages, is_repair, system = ages[order], is_repair[order], system[order]
        previous = np.append(0.0, np.where(system[1:] == system[:-1], ages[:-1], 0.0))
        start = previous if entry is None else np.maximum(previous, entry[order])
        return cls(ages, np.where(is_repair, ages, np.inf), start, system, is_repairs=True)

    @property
    def n(self) -> int:
        """The number of rows."""
        return len(self.lower)

    @property
    @remembered
    def event(self) -> Flags:
        """True for a failure or a repair, whether or not its time is exact."""
        return np.isfinite(self.upper)

    @property
    def events(self) -> int:
        return int(self.event.sum())

    @property
    @remembered
    def is_interval(self) -> Flags:
        """True for a failure that is left- or interval-censored."""
        return self.event & (self.lower < self.upper)

    @property
    def has_intervals(self) -> bool:
        return bool(self.is_interval.any())

    @property
    def has_late_entry(self) -> bool:
        return bool(self.entry.any())

    @property
    def strata(self) -> int:
        """The number of groups or systems."""
        return int(self.stratum.max()) + 1

    @property
    def last_known(self) -> Floats:
        """The age at which each unit was last seen: found failed, or still running."""
        return np.where(self.event, self.upper, self.lower)

    def subset(self, rows: Flags | Integers) -> "ObservedData":
        """Field data that hold only these rows."""
        lower = self.lower[rows]
        stratum = _renumbered(self.stratum[rows], len(lower))
        rounding = self.rounded.rounding if self.rounded else self.rounding
        competing = None if self.competing is None else self.competing[rows]
        bounds = lower, self.upper[rows], self.entry[rows]
        return ObservedData(*bounds, stratum, self.is_repairs, rounding=rounding, competing=competing)

    @remembered
    def risk_set(self) -> RiskSet:
        """The risk set of all the strata together. An interval-censored failure leaves it at its midpoint."""
        return RiskSet(self.entry, np.where(self.is_interval, (self.lower + self.upper) / 2, self.lower))

    @remembered
    def depletion(self) -> float:
        """The sum over the strata of the fraction of their units that fail.

        A failure takes time on test away from its stratum, which biases the trend score in proportion to
        this.
        """
        stratum, times = self.stratum, self.lower - self.entry
        totals = np.bincount(stratum, times)
        shares = times / np.where(totals > 0.0, totals, 1.0)[stratum]
        # Σ shares² is 1 over the effective number of units, in which those that hardly ran do not count.
        return float(
            np.minimum(np.bincount(stratum, self.event) * np.bincount(stratum, shares**2), 1.0).sum()
        )

    @property
    def has_sample(self) -> bool:
        """Whether the data have a `sample`: they are plain, or are exact lifetimes of one population."""
        return self.recorded is not None or not (self.has_intervals or self.is_repairs or self.strata > 1)

    @property
    @remembered
    def sample(self) -> Sample:
        """The right-censored sample on which statistics are computed.

        Under late entry it is one that has the same total time on test at each failure, and at the end.
        """
        if self.recorded is not None:
            return self.rounded.sample if self.rounded else self.recorded
        assert self.has_sample
        risk_set, ranks = self.risk_set(), np.arange(self.n)
        totals = np.append(risk_set.time_on_test_at(np.sort(self.lower[self.event])), risk_set.total_time)
        gaps = np.diff(totals[np.minimum(ranks, self.events)], prepend=0.0)
        return Sample(np.cumsum(np.maximum(gaps, 0.0) / (self.n - ranks)), ranks < self.events)

    @property
    def in_steps(self) -> Sample:
        """The `sample`, in steps of the grid if it was rounded."""
        return self.rounded.in_steps if self.rounded else self.sample


def _renumbered(stratum: Integers | None, n: int) -> Integers:
    if stratum is None:
        return np.zeros(n, np.int64)
    return np.asarray(np.cumsum(np.bincount(stratum) > 0)[stratum] - 1, np.int64)
