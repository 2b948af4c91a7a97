"""Recognising the groups that are complete or type II censored, whose part of the score has an exact law."""

import numpy as np

from mcengine._util.types import Flags
from mcengine.inference.field.score import drops_last_failure
from mcengine.inference.field.strata import any_within, ranks_within
from mcengine.inference.observed import ObservedData


def censored_at_failures(data: ObservedData) -> Flags:
    """Which strata are complete, or have ordinary or progressive type II censoring.

    As for a plain sample, tied failures rule out the progressive kind.
    """
    stratum, event, count = data.stratum, data.event, data.strata
    is_plain = drops_last_failure(data)
    if not is_plain.any():
        return is_plain
    ranks = ranks_within(stratum, data.lower)
    failures_there = np.bincount(ranks, event)[ranks]
    last = np.zeros(count, np.int64)
    np.maximum.at(last, stratum, ranks)
    leaves_between = any_within(stratum, failures_there == 0, count)
    leaves_early = any_within(stratum, ~event & (ranks < last[stratum]), count)
    return is_plain & ~leaves_between & ~(leaves_early & any_within(stratum, failures_there > 1, count))


def has_exact_null(data: ObservedData) -> bool:
    """Whether every stratum that has a failure is complete or type II censored."""
    return bool(censored_at_failures(data)[any_within(data.stratum, data.event, data.strata)].all())
