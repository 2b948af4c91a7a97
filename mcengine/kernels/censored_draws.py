"""Drawing ordered, right-censored samples, under a censoring scheme or by the conditional bootstrap.

The kernels here chain together the single steps of `censoring.py`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcengine._util.types import Floats
from mcengine.kernels.censoring import look_up_limits, mark_censored, read_marks, round_failures, stop_at
from mcengine.kernels.draws import Words, fill_exponential, fill_uniform
from mcengine.kernels.jit import kernel
from mcengine.kernels.sorting import sort_tiles

# The kinds of censoring rule.
AT_EXPONENTIAL, AT_UNIFORM, AT_END = range(3)


class CensoringRule(NamedTuple):
    """A censoring scheme, reduced to the numbers that the kernels need.

    If `kind` is AT_EXPONENTIAL or AT_UNIFORM, each unit's censoring time is `scale` times a standard
    exponential or uniform variate. If it is AT_END, the test stops at the time `scale` (type I) or at failure
    number `max_failures` (type II), whichever comes first.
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
    if rule.kind == AT_UNIFORM:
        fill_uniform(state, events)
    else:
        fill_exponential(state, events, 1.0)
    mark_censored(tiles, events, rule.scale)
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
