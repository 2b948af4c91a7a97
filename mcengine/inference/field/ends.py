"""The age at which a failed unit would have been censored, by the reverse Kaplan-Meier estimate."""

from typing import NamedTuple

import numpy as np

from mcengine._util.types import Flags, Floats, Integers
from mcengine.inference.field.strata import any_within, offsets, ranks_within
from mcengine.inference.observed import ObservedData

# A failure comes before a censored time that equals it to within this proportion.
_TIE = 1e-12
# No exponential variate is drawn beyond this, so a hazard of this size makes censoring certain.
_CERTAIN = 40.0


class EndTable(NamedTuple):
    """Censoring times and their cumulative hazard, as `FieldModel.ends` holds them.

    Each unit may draw from the columns from its `first` to before its `stop`.
    """

    ends: Floats
    first: Integers
    stop: Integers
    by_age: bool


def end_table(data: ObservedData, reached: Floats) -> EndTable:
    """The estimate for data whose units failed, or were censored, at the ages `reached`.

    It is made for the length of follow-up, as suits a study of fixed length. If the survivors' ages vary less
    than their follow-up does, as when all units retire at one age, it is made for the age instead.
    """
    is_survivor = ~data.event
    ages = data.lower[is_survivor]
    by_age = len(ages) > 0 and _spread(ages) < _spread(ages - data.entry[is_survivor])
    origin = 0.0 if by_age else data.entry
    start = data.entry - origin
    exit_ = np.maximum(reached * np.where(is_survivor, 1.0, 1.0 - _TIE) - origin, start)

    times, hazards, first, stop = _reverse_kaplan_meier(data.stratum, start, exit_, is_survivor)
    has_none = ~any_within(data.stratum, is_survivor, data.strata)[data.stratum]
    if has_none.any() and is_survivor.any():
        # A small group can lack survivors by chance, so it takes the other groups' ends beyond its last age.
        pooled = _reverse_kaplan_meier(np.zeros_like(data.stratum), start, exit_, is_survivor)
        beyond_all = np.zeros(data.strata, np.int64)
        np.maximum.at(beyond_all, data.stratum, pooled[2])
        first = np.where(has_none, len(times) + beyond_all[data.stratum], first)
        stop = np.where(has_none, len(times) + pooled[3], stop)
        times, hazards = np.append(times, pooled[0]), np.append(hazards, pooled[1])
    ends = np.array([np.append(0.0, times), np.append(0.0, np.cumsum(hazards))])
    return EndTable(ends, first + 1, stop + 1, bool(by_age))


def _spread(values: Floats) -> float:
    return float(abs(values - np.median(values)).mean())


def _reverse_kaplan_meier(
    stratum: Integers, start: Floats, exit_: Floats, is_survivor: Flags
) -> tuple[Floats, Floats, Integers, Integers]:
    """Each stratum's censoring times and their hazards, and the range that each unit has not passed."""
    start_rank, exit_rank = np.split(ranks_within(np.tile(stratum, 2), np.append(start, exit_)), 2)
    ranks, one_of, counts = np.unique(exit_rank[is_survivor], return_index=True, return_counts=True)
    at_risk = np.searchsorted(np.sort(start_rank), ranks) - np.searchsorted(np.sort(exit_rank), ranks)
    with np.errstate(divide="ignore"):
        hazards = np.minimum(-np.log1p(-counts / np.maximum(at_risk, counts)), _CERTAIN)
    stops = offsets(stratum[is_survivor][one_of], int(stratum.max()) + 1)[1:]
    return exit_[is_survivor][one_of], hazards, np.searchsorted(ranks, exit_rank, "right"), stops[stratum]
