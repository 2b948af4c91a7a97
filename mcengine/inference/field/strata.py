"""Sorting, searching and summing within every stratum at once, since there may be very many of them."""

import numpy as np

from mcengine._util.types import Flags, Floats, Integers


def order_within(stratum: Integers, values: Floats) -> Integers:
    """The indices that sort by stratum, and within each by value."""
    order = np.argsort(values)
    if not stratum.any():
        return order
    return order[np.argsort(stratum[order].astype(np.min_scalar_type(stratum.max())), kind="stable")]


def starts_of_runs(*columns: Floats | Integers) -> Flags:
    """Which of these sorted rows differ from the row before."""
    is_new = np.ones(len(columns[0]), bool)
    is_new[1:] = np.logical_or.reduce([column[1:] != column[:-1] for column in columns])
    return is_new


def offsets(stratum: Integers, strata: int) -> Integers:
    """Where each stratum starts once the rows are sorted by stratum, followed by the number of rows."""
    return np.append(0, np.cumsum(np.bincount(stratum, minlength=strata)))


def ranks_within(stratum: Integers, values: Floats) -> Integers:
    """The rank of each (stratum, value) among the distinct pairs, which turns them into one sortable key."""
    order = order_within(stratum, values)
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.cumsum(starts_of_runs(stratum[order], values[order])) - 1
    return ranks


def any_within(stratum: Integers, flags: Flags, strata: int) -> Flags:
    """Whether each stratum has a row with its flag set."""
    return np.bincount(stratum[flags], minlength=strata) > 0
