"""The p-value for the lack of fit of a Weibull law, or of the power-law process for repairs.

This module chooses the data on which `smooth_test` holds its level, and refers it to the chi-square law.
"""

import math

import numpy as np

from mcengine._util.types import Integers
from mcengine.inference.observed import ObservedData
from mcengine.inference.rounded_sample import DIRECTIONS
from mcengine.inference.smooth_test import smooth_test
from mcengine.inference.tied_times import rounded_readings
from mcengine.inference.weibull import WeibullFit, fit_weibull

# The law is said not to fit at this level. A user did not ask for the test, and may run it on many groups.
FIT_LEVEL = 0.01
_FEWEST_FAILURES = 8
# More failures than this are thinned, since they would reveal departures that are too small to matter.
_MOST_FAILURES = 10_000
# A p-value above this is not raised further by trying other directions of rounding.
_CLEARLY_FITS = 0.2
# With d failures in G groups, the statistic is divided by 1 + (2.5 + 0.3 (G² - 1))/d, which is about the
# ratio of its mean to its degrees of freedom. A left-censored failure counts as a quarter. All three figures
# were chosen by simulation.
_SMALL_SAMPLE_BIAS, _GROUP_BIAS, _LEFT_CENSORED_WEIGHT = 2.5, 0.3, 0.25
# A rounded entry or survivor may be off by half an interval on average, which gives a non-centrality of at
# most a quarter of the ambiguity. Dividing by 1 plus a quarter of that keeps it under the critical value.
_AMBIGUITY_BIAS = 1 / 16


def lack_of_fit_pvalue(data: ObservedData, fit: WeibullFit) -> float | None:
    """Smooth test of the Weibull law that was fitted to these data.

    It is None if there are too few failures or inspection times, if the groups are too small, or if the shape
    is infinite or 0. If times are tied, it is the largest p-value under the ways they may have been rounded.
    """
    if data.events < _FEWEST_FAILURES or not 0.0 < fit.shape < math.inf:
        return None
    tested = _conditional_repairs(data) if data.is_repairs else _thinned(_largest_groups(_as_recorded(data)))
    pvalue = _pvalue(tested, fit if tested is data else None)
    if pvalue is None or pvalue > _CLEARLY_FITS:
        return pvalue
    for reading in rounded_readings(tested, fit.shape):
        other = _pvalue(reading.data, ambiguity=reading.ambiguity)
        if other is None or other > _CLEARLY_FITS:
            return other
        pvalue = max(pvalue, other)
    return pvalue


def _pvalue(data: ObservedData, fit: WeibullFit | None = None, ambiguity: float = 0.0) -> float | None:
    """The p-value for these data as they stand, with a Bartlett-type correction."""
    if data.events < _FEWEST_FAILURES:
        return None
    fit = fit or fit_weibull(data, life_figures=False)
    if not 0.0 < fit.shape < math.inf:
        return None
    if not (informative := np.isfinite(fit.log_scales)).all():
        data = data.subset(informative[data.stratum])
        fit = WeibullFit(fit.shape, fit.interval, fit.log_scales[informative])
    statistic, degrees_of_freedom = smooth_test(data, fit)
    if not degrees_of_freedom or data.events < _FEWEST_FAILURES:
        return None
    # Given their number, a system's repairs do not depend on its rate, so estimating that causes no bias.
    groups = 1 if data.is_repairs else data.strata
    left_censored = int((data.is_interval & (data.lower == data.entry)).sum())
    failures = data.events - (1.0 - _LEFT_CENSORED_WEIGHT) * left_censored
    statistic /= 1.0 + (_SMALL_SAMPLE_BIAS + _GROUP_BIAS * (groups**2 - 1)) / failures
    statistic /= 1.0 + _AMBIGUITY_BIAS * ambiguity
    # These are the chi-square tails for one degree of freedom and for two.
    return math.erfc(math.sqrt(statistic / 2)) if degrees_of_freedom == 1 else math.exp(-statistic / 2)


def _as_recorded(data: ObservedData) -> ObservedData:
    """Undo a declared rounding if there are survivors, whose place in their intervals is only a guess."""
    rounding = data.rounded.rounding if data.rounded else data.rounding
    if not rounding or rounding.failures_only or data.events == data.n:
        return data
    if data.recorded:
        return ObservedData.plain(data.recorded)
    steps = np.rint(data.upper / rounding.step - 1.0 + DIRECTIONS[rounding.direction])
    times = np.where(data.event, np.maximum(steps * rounding.step, data.entry), data.lower)
    return ObservedData(times, np.where(data.event, times, np.inf), data.entry, data.stratum)


def _largest_groups(data: ObservedData) -> ObservedData:
    """As many of the largest groups as keep their squared number within 1.5 times their failures.

    Each fitted scale biases the test, so many small groups would reject any law (the Neyman-Scott problem).
    Groups are chosen by their units, since choosing them by their failures would be another bias.
    """
    if data.strata == 1:
        return data
    sizes = np.bincount(data.stratum)
    order = np.argsort(-sizes, kind="stable")
    failures = np.minimum(np.cumsum(sizes[order]) * (data.events / data.n), _MOST_FAILURES)
    count = max(np.count_nonzero(np.arange(1, data.strata + 1) ** 2 <= 1.5 * failures), 1)
    return data if count == data.strata else data.subset(np.isin(data.stratum, order[:count]))


def _thinned(data: ObservedData) -> ObservedData:
    """A systematic sample of the rows in order, if they have too many failures."""
    if data.events <= _MOST_FAILURES:
        return data
    order = np.lexsort((data.entry, data.lower, data.upper, data.stratum))
    return data.subset(order[_evenly_spaced(data.n, _MOST_FAILURES / data.events)])


def _evenly_spaced(n: int, proportion: float) -> Integers:
    return ((np.arange(int(n * proportion)) + 0.5) / proportion).astype(np.int64)


def _conditional_repairs(data: ObservedData) -> ObservedData:
    """One row for each unbroken record, followed by a row of no length for each of its repairs.

    A repair that ends a record is left out, because the test conditions on the end. Too many are thinned.
    """
    order = np.lexsort((data.lower, data.entry, data.stratum))
    ages, entry, system, kept = data.lower[order], data.entry[order], data.stratum[order], data.event[order]
    begins = np.append(True, (system[1:] != system[:-1]) | (entry[1:] > ages[:-1]))
    record, ends = np.cumsum(begins) - 1, ages[np.append(begins[1:], True)]
    at_end = np.flatnonzero(kept & (ages == ends[record]))
    kept[at_end[np.diff(record[at_end], prepend=-1) > 0]] = False
    rows = np.flatnonzero(kept)
    if len(rows) > _MOST_FAILURES:
        rows = rows[np.argsort(ages[rows], kind="stable")]
        rows = np.sort(rows[_evenly_spaced(len(rows), _MOST_FAILURES / len(rows))])
    places = np.searchsorted(rows, np.flatnonzero(begins))
    columns = [(ages, ends), (ages, np.inf), (ages, entry[begins])]
    lower, upper, entry = (
        np.insert(of_repairs[rows], places, of_records) for of_repairs, of_records in columns
    )
    return ObservedData(lower, upper, entry, np.insert(system[rows], places, system[begins]), is_repairs=True)
