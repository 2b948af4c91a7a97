"""The risk set: how many units were under observation and unfailed at each age."""

import numpy as np

from mcengine._util.types import Floats, Integers


class RiskSet:
    """The risk set of units that are each at risk at the ages in (entry, exit].

    `ages` holds the distinct ages at which it changes, in increasing order. `at_risk[k]` units are at risk
    just after `ages[k]`, and `time_on_test[k]` is the total time for which they have all run up to that age.
    """

    def __init__(self, entry: Floats, exit_: Floats) -> None:
        self.ages = np.unique(np.concatenate([entry, exit_]))
        entered, left = (np.searchsorted(np.sort(each), self.ages, "right") for each in (entry, exit_))
        self.at_risk = entered - left
        self.time_on_test = np.append(0.0, np.cumsum(np.diff(self.ages) * self.at_risk[:-1]))

    @property
    def total_time(self) -> float:
        return float(self.time_on_test[-1])

    def time_on_test_at(self, ages: Floats) -> Floats:
        """The total time on test before each of these ages."""
        before = np.maximum(np.searchsorted(self.ages, ages, "right") - 1, 0)
        since = np.maximum(np.minimum(ages, self.ages[-1]) - self.ages[before], 0.0)
        return np.asarray(self.time_on_test[before] + since * self.at_risk[before])

    def at_risk_at(self, ages: Floats) -> Integers:
        """How many units could have failed at each of these ages: those that entered before it."""
        return np.asarray(np.append(0, self.at_risk)[np.searchsorted(self.ages, ages, "left")], np.int64)

    def gaps(self) -> tuple[Floats, Floats]:
        """The starts and ends of the stretches, between the first age and the last, with nobody at risk."""
        empty = np.flatnonzero(self.at_risk[:-1] == 0)
        return self.ages[empty], self.ages[empty + 1]
