"""Whole steps that give ordered, censored samples in `tiles` and their `events`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcengine._util.types import Floats
from mcengine.kernels.censoring import look_up_limits, mark_censored, read_marks, round_deaths, stop_at
from mcengine.kernels.draws import Words, fill_exponential, fill_uniform
from mcengine.kernels.jit import kernel
from mcengine.kernels.sorting import sort_tiles

AT_EXPONENTIAL, AT_UNIFORM, AT_END = range(3)


class Censoring(NamedTuple):
    """At `scale` times a standard draw, or AT_END: the time `scale` or death number `most_deaths`."""

    kind: int
    scale: float
    most_deaths: int


class Bootstrap(NamedTuple):
    """The mean lifetime, and what `look_up_limits` and `round_deaths` take. A step of 0 is no rounding."""

    mean: float
    own: Floats
    reach: Floats
    levels: Floats
    times: Floats
    guide: NDArray[np.uint32]
    step: float
    offset: float


@kernel
def censor(state: Words, tiles: Floats, events: Floats, how: Censoring) -> None:
    """Censor ordered samples in place."""
    if how.kind == AT_END:
        stop_at(tiles, events, how.scale, how.most_deaths)
        return
    if how.kind == AT_UNIFORM:
        fill_uniform(state, events)
    else:
        fill_exponential(state, events, 1.0)
    mark_censored(tiles, events, how.scale)
    sort_tiles(tiles)
    read_marks(tiles, events)


@kernel
def resample(state: Words, censoring_state: Words, tiles: Floats, events: Floats, fit: Bootstrap) -> None:
    fill_exponential(state, tiles, fit.mean)
    fill_uniform(censoring_state, events)
    look_up_limits(events, fit.own, fit.reach, fit.levels, fit.times, fit.guide)
    mark_censored(tiles, events, 1.0)
    if fit.step:
        round_deaths(tiles, fit.step, fit.offset)
    sort_tiles(tiles)
    read_marks(tiles, events)
