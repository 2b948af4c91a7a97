"""The mean cumulative function of repairable systems (Nelson, 1995), with a pointwise 95% band."""

from dataclasses import dataclass

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.engine.confidence import Z
from mcengine.inference.failure_rate import poisson_limits
from mcengine.inference.observed import ObservedData

# With fewer systems than this, their spread is too poorly known to allow less than a Poisson variance.
_FEW_SYSTEMS = 30


@dataclass(frozen=True, eq=False)
class MeanCumulative:
    """The mean number of repairs of a system up to each of the `ages` at repair, and its variance."""

    ages: Floats
    means: Floats
    variances: Floats
    systems: int

    def band(self, rows: Integers) -> tuple[Floats, Floats]:
        """The limits at these rows: exact Poisson limits for one system, else normal on the log scale."""
        means = self.means[rows]
        if self.systems == 1:
            return poisson_limits(means)
        factors = np.exp(Z * np.sqrt(self.variances[rows]) / means)
        return means / factors, means * factors


def mean_cumulative(data: ObservedData) -> MeanCumulative:
    """Add up the repairs at each age over the systems that were under observation at that age."""
    ages, repairs = np.unique(data.upper[data.event], return_counts=True)
    at_risk = data.risk_set().at_risk_at(ages)
    at_risk[ages == 0.0] = len(np.unique(data.stratum[data.entry == 0.0]))
    at_risk = np.maximum(at_risk, 1)  # A record may begin with a repair.
    poisson = np.cumsum(repairs / at_risk**2.0)
    variances = _lawless_nadeau(data, ages, at_risk, poisson)
    if data.strata < _FEW_SYSTEMS:
        variances = np.maximum(variances, poisson)
    return MeanCumulative(ages, np.cumsum(repairs / at_risk), variances, data.strata)


def _lawless_nadeau(data: ObservedData, ages: Floats, at_risk: Integers, expected: Floats) -> Floats:
    """The robust variance of Lawless and Nadeau (1995), which does not assume a Poisson process.

    It is the sum of the systems' squared residuals. A residual is a system's repairs less those `expected` of
    it, each over the number at risk. While a row is at risk the residual is a constant less `expected`, and
    between rows it stays as it is. So running sums give the variance at all the ages in one pass.
    """
    order = np.lexsort((data.lower, data.entry, data.stratum))
    system, event = data.stratum[order], data.event[order]
    is_first = np.append(True, system[1:] != system[:-1])
    enters, leaves = (np.searchsorted(ages, each[order], "right") for each in (data.entry, data.lower))
    enters[is_first & (data.entry[order] == 0.0)] = 0
    expected_by = np.append(0.0, expected)
    changes = event / np.append(1, at_risk)[leaves] - (expected_by[leaves] - expected_by[enters])
    before = np.cumsum(changes) - changes
    before -= before[is_first][system]
    constants = before + expected_by[enters]

    def running(on_entry: Floats, on_exit: Floats) -> Floats:
        size = len(ages) + 1
        steps = np.bincount(enters, on_entry, size) + np.bincount(leaves, on_exit, size)
        return np.cumsum(steps, dtype=np.float64)[1:]

    # Every row that has entered by an age and not left by it is open at that age.
    ones = np.ones(data.n)
    squares = running(constants**2 - before**2, (before + changes) ** 2 - constants**2)
    variances = squares - 2 * expected * running(constants, -constants) + expected**2 * running(ones, -ones)
    return np.maximum(variances, 0.0)
