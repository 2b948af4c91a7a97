"""The score of the trend test on observed field data. `kernels/field_score.py` does the arithmetic."""

import math
from dataclasses import dataclass

import numpy as np

from mcengine._util.memo import remembered
from mcengine._util.types import Flags, Floats, Integers
from mcengine.inference.field.strata import any_within, offsets, order_within, ranks_within
from mcengine.inference.observed import ObservedData
from mcengine.kernels import field_score
from mcengine.kernels.field_score import Strata

# Sums below this proportion of the terms that cancel in them are rounding error.
_NEGLIGIBLE = 1e-9
# The observed information can be 0 or negative if the intervals are wide. It is then raised to this
# proportion of what they take from it, which makes z large and finite, and leaves the bootstrap to judge it.
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True, eq=False)
class FieldScore:
    """The score `z`, which is NaN if the data cannot show a trend, and its `variance` before standardising.

    `rates` holds each stratum's fitted constant rate, in the unit `unit_of(data)`; it is 0 if there is no
    estimate. `fractions` holds, for each failure that counts, its fraction of its stratum's time on test.
    """

    z: float
    variance: float
    rates: Floats
    fractions: Floats

    @property
    def terms(self) -> int:
        """The number of uniform variates that the score adds up, if all the times are exact."""
        return round(12 * self.variance)


def unit_of(data: ObservedData) -> float:
    """A power of two near the largest age. Dividing by it is exact, and keeps sums from overflowing."""
    return math.ldexp(1.0, math.frexp(float(data.last_known.max()))[1])


def drops_last_failure(data: ObservedData) -> Flags:
    """Which strata leave out a failure that ends their record: systems, and those that are plain samples."""
    if data.is_repairs:
        return np.ones(data.strata, bool)
    return ~any_within(data.stratum, (data.entry > 0.0) | data.is_interval, data.strata)


def as_strata(stratum: Integers, ages: Floats, changes: Floats, drops_last: Flags) -> tuple[Strata, Integers]:
    """The knots of risk sets that change by `changes` at these `ages`, and the knot of each change."""
    knots = ranks_within(stratum, ages)
    knot_ages, knot_strata = np.empty(knots.max() + 1), np.empty(knots.max() + 1, np.int64)
    knot_ages[knots], knot_strata[knots] = ages, stratum
    first_knot = offsets(knot_strata, len(drops_last))
    return Strata(first_knot, knot_ages, np.bincount(knots, changes), drops_last.astype(np.int64)), knots


def standardised(numerator: Floats, variance: Floats, margin: Floats) -> Floats:
    """The score z from its sums, or NaN where they hold no information on a trend."""
    noise = _NEGLIGIBLE * (1.0 + margin)
    is_empty = (abs(numerator) <= noise) & (variance <= noise)
    least = np.maximum(_LEAST_VARIANCE * margin, _NEGLIGIBLE)
    return np.where(is_empty, np.nan, numerator / np.sqrt(np.maximum(variance, least)))


@remembered
def score_of(data: ObservedData) -> FieldScore:
    """The score of these data, with each stratum at its own rate."""
    unit, event, stratum = unit_of(data), data.event, data.stratum
    lower, entry, drops_last = data.lower / unit, data.entry / unit, drops_last_failure(data)
    strata, _ = as_strata(
        np.concatenate([stratum, stratum[~event]]),
        np.concatenate([entry, lower[~event]]),
        np.repeat([1.0, -1.0], [data.n, data.n - data.events]),
        drops_last,
    )
    failed = np.flatnonzero(event)
    failed = failed[order_within(stratum[failed], lower[failed])]
    first_failure = offsets(stratum[failed], data.strata)
    capacity = int(np.diff(strata.first_knot + first_failure).max())
    bounds, exposures = np.array([lower[failed], data.upper[failed] / unit]), np.bincount(stratum, lower - entry)
    sums, fractions = field_score.sums_of_data(strata, first_failure, bounds, exposures, capacity)

    numerator, variance, margin = (
        sums[:, column].sum() for column in (field_score.NUMERATOR, field_score.VARIANCE, field_score.MARGIN)
    )
    counts = ~np.isnan(fractions)
    # A stratum that dropped its last failure has the variance of one uniform fewer than it has failures.
    dropped = drops_last & (12 * sums[:, field_score.VARIANCE] < np.diff(first_failure) - 0.5)
    counts[first_failure[1:][dropped] - 1] = False
    z = float(standardised(numerator, variance, margin))
    return FieldScore(z, float(variance), sums[:, field_score.RATE].copy(), np.sort(fractions[counts]))
