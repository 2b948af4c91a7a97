"""Drawing ordered, right-censored samples, under a censoring scheme or by the conditional bootstrap.

The kernels here chain together the single steps of `censoring.py`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcengine._util.types import Floats, Integers
from mcengine.kernels.arrays import empty
from mcengine.kernels.censoring import (
    censor_koziol_green,
    look_up_limits,
    mark_censored,
    read_marks,
    round_failures,
    stop_at,
)
from mcengine.kernels.draws import Words, fill_exponential, fill_uniform
from mcengine.kernels.jit import kernel
from mcengine.kernels.simd import LANES
from mcengine.kernels.sorting import sort_tiles

# The kinds of censoring rule.
AT_EXPONENTIAL, AT_UNIFORM, AT_END, KOZIOL_GREEN = range(4)


class CensoringRule(NamedTuple):
    """A censoring scheme, reduced to the numbers that the kernels need.

    If `kind` is AT_EXPONENTIAL or AT_UNIFORM, each unit's censoring time is `scale` times a standard
    exponential or uniform variate. If it is AT_END, the test stops at the time `scale` (type I) or at failure
    number `max_failures` (type II), whichever comes first. KOZIOL_GREEN is for exponential lifetimes only,
    and gives the same distribution as AT_EXPONENTIAL without a sort: see `censor_koziol_green`.
    """

    kind: int
    scale: float
    max_failures: int


class BootstrapModel(NamedTuple):
    """The null model fitted to a censored sample, from which `resample` draws.

    Lifetimes are exponential with this `mean`. The five arrays describe the censoring times, and are the
    arguments of `look_up_limits`, in order. `step` and `offset` are those of `round_failures`; a step of 0
    means that times are not rounded.
    """

    mean: float
    observed: Floats
    survival_at_failure: Floats
    levels: Floats
    times: Floats
    guide: NDArray[np.uint32]
    step: float
    offset: float


@kernel
def censor(state: Words, tiles: Floats, events: Floats, rule: CensoringRule) -> None:
    """Censor the ordered samples in `tiles` in place, keep them ordered, and fill `events`."""
    if rule.kind == AT_END:
        stop_at(tiles, events, rule.scale, rule.max_failures)
        return
    if rule.kind == KOZIOL_GREEN:
        fill_uniform(state, events)
        censor_koziol_green(tiles, events, rule.scale)
        return
    if rule.kind == AT_UNIFORM:
        fill_uniform(state, events)
    else:
        fill_exponential(state, events, 1.0)
    mark_censored(tiles, events, rule.scale)
    sort_tiles(tiles)
    read_marks(tiles, events)


@kernel
def withdraw_at_random(state: Words, tiles: Floats, events: Floats, ranks: Integers) -> None:
    """Apply progressive type II censoring to ordered complete samples in place, and fill `events`.

    This serves laws that have no inverse cumulative hazard. `ranks` is as in `fill_progressive_exponential`.
    The units still on test are a simple random sample of those that have not yet reached their lifetimes, so
    the next lifetime is observed with a probability equal to their proportion.
    """
    count, n, _ = tiles.shape
    failure_times = empty(ranks.size)
    fill_uniform(state, events)
    for tile in range(count):
        for lane in range(LANES):
            seen = 0
            for i in range(n):
                failure_times[seen] = tiles[tile, i, lane]
                seen += events[tile, i, lane] * (n - i) < n - ranks[seen] or ranks[seen] == i
            for j in range(ranks.size - 1):
                for i in range(ranks[j], ranks[j + 1]):
                    # `events` now holds censoring times, and a withdrawn unit outlives its own.
                    tiles[tile, i, lane] = failure_times[j] if i == ranks[j] else np.inf
                    events[tile, i, lane] = failure_times[j]
    # Sorting puts failures first at ties, which a law with atoms can have.
    mark_censored(tiles, events, 1.0)
    sort_tiles(tiles)
    read_marks(tiles, events)


@kernel
def resample(
    state: Words, censoring_state: Words, tiles: Floats, events: Floats, model: BootstrapModel
) -> None:
    """Fill `tiles` and `events` with ordered replicates from the conditional bootstrap.

    Lifetimes are drawn from the fitted exponential law. Censoring times are drawn conditionally on the
    observed pattern of censoring (Davison and Hinkley, 1997, section 3.5).
    """
    fill_exponential(state, tiles, model.mean)
    fill_uniform(censoring_state, events)
    look_up_limits(events, model.observed, model.survival_at_failure, model.levels, model.times, model.guide)
    mark_censored(tiles, events, 1.0)
    if model.step:
        round_failures(tiles, model.step, model.offset)
    sort_tiles(tiles)
    read_marks(tiles, events)
