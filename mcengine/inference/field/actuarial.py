"""Units that leave the risk set within an interval in which a failure would have been recorded as a whole.

That happens to a survivor if failure times were rounded, and to a unit that failed by another mode between
two inspections. Censoring it inside the interval would look like a trend in a large sample. So, as in the
actuarial life table, some such units count as at risk for the whole interval and the rest for none of it.
The proportion is the one that leaves a constant failure rate unbiased.
"""

from dataclasses import replace

import numpy as np

from mcengine._util.types import Floats, Integers
from mcengine.inference.field.score import score_of, unit_of
from mcengine.inference.observed import ObservedData


def with_survivors_at_edges(data: ObservedData) -> ObservedData:
    """Rounded data whose survivors are all censored at the edges of the intervals."""
    assert data.rounding is not None
    step = data.rounding.step
    low, high = (edge * step for edge in data.rounding.interval_of(data.lower / step + 1e-9))
    low = np.maximum(low, data.entry)
    rows = np.flatnonzero(~data.event & (data.lower > low + 1e-9 * step))
    exposures = np.bincount(data.stratum, (data.lower + data.last_known) / 2 - data.entry)
    steps_at_risk = np.maximum(exposures / step, 1e-9)
    rates = np.clip(np.bincount(data.stratum, data.event) / steps_at_risk, 1e-9, 50.0)[data.stratum[rows]]
    part, whole = (np.expm1(rates * ((end[rows] - low[rows]) / step)) for end in (data.lower, high))
    return _censored_at_edges(data, rows, low[rows], high[rows], part / whole)


def without_other_modes(data: ObservedData, proportion: float | None = None) -> ObservedData:
    """The data with their `competing` failures censored.

    Of those that lie in intervals, this `proportion` count as at risk for the whole interval. By default it
    is the one that is right if every mode has a constant rate; 0 and 1 are the extremes for any rates.
    """
    from scipy.special import exprel

    assert data.competing is not None
    rows = np.flatnonzero(data.competing & data.event)
    low, high, stratum = data.lower[rows], data.upper[rows], data.stratum[rows]
    proportions = np.full(len(rows), 0.5 if proportion is None else proportion)
    if proportion is None:
        hazards = np.minimum(score_of(data).rates[stratum] * ((high - low) / unit_of(data)), 50.0)
        others = np.bincount(stratum)[stratum] / np.bincount(data.stratum, data.event)[stratum] * hazards
        excess = 1.0 / exprel(hazards - others) - 1.0 / exprel(hazards)
        np.divide(excess, others, out=proportions, where=others > 1e-6)
    return replace(_censored_at_edges(data, rows, low, high, proportions), competing=None)


def _censored_at_edges(
    data: ObservedData, rows: Integers, low: Floats, high: Floats, proportions: Floats
) -> ObservedData:
    """The data with each of these rows censored at `high` or at `low`, chosen by systematic sampling."""
    order = np.lexsort((data.entry[rows], proportions, low, high, data.stratum[rows]))
    is_late = np.empty(len(rows), bool)
    is_late[order] = np.diff(np.floor(np.cumsum(proportions[order]) + 0.5), prepend=0.0) > 0.0
    lower, upper = data.lower.copy(), data.upper.copy()
    lower[rows], upper[rows] = np.where(is_late, high, low), np.inf
    return replace(data, lower=lower, upper=upper)
