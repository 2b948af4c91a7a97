"""The log density of the logarithm of a lifetime, tabulated for the power envelope.

`kernels/likelihood.py` uses the table to integrate a sample's likelihood over the scale parameter. The
integral leaves out only events that are very rare under the law: times beyond two extreme quantiles, and
scales that put the sample median beyond its own extreme quantiles. Ignoring an event lowers the power by at
most the probability of that event.
"""

import functools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mcengine._util.types import Floats
from mcengine.kernels.likelihood import NODES, PHASES
from mcengine.laws.base import Law
from mcengine.laws.constructed import profile_of
from mcengine.laws.identity import behaviour_digest
from mcengine.laws.profile import Profile

# The cumulative hazards at the two ends of the table.
_FIRST_HAZARD, _LAST_HAZARD = 1e-11, 27.0
# The probability that the sample median falls beyond each end of the range of the nodes.
_MEDIAN_TAIL = 1e-5
# The distributions of the sample at two neighbouring nodes must be within this squared Hellinger distance.
# For a smooth density, that spaces the nodes by 0.7 standard deviations of the likelihood's peak. A jump in
# the density needs far more nodes.
_MAX_DISTANCE = 1 / 16
_MOST_NODES, _MOST_CELLS = 2**11, 2**21
# This stands for the logarithm of a density of 0.
_LOG_OF_ZERO = -700.0


class LogDensity(NamedTuple):
    """A table of the log density of ln(time), with the quadrature nodes for one sample size.

    Cell k is centred at `origin` + k·`width`, and row r of `cells` holds the cells r, r + PHASES, and so on.
    The integral moves the logarithm of the sample median over `nodes` positions, which start at `first` and
    are PHASES cells apart.
    """

    cells: Floats
    origin: float
    width: float
    first: float
    nodes: int


@dataclass(frozen=True)
class _LawKey:
    """A cache key under which the separate copies of a law that a worker receives are equal."""

    name: str
    behaviour: str
    law: Law = field(compare=False)


def log_density_of(law: Law, n: int) -> LogDensity:
    """Return the table of `law` for samples of size n."""
    return _tabulated(_LawKey(law.name, behaviour_digest(law), law), n)[0]


def is_resolved(law: Law, n: int) -> bool:
    """Return whether the nodes became close enough together before their number reached its limit."""
    return _tabulated(_LawKey(law.name, behaviour_digest(law), law), n)[1]


@functools.lru_cache(maxsize=64)
def _profile(key: _LawKey) -> Profile:
    return profile_of(key.law)


@functools.lru_cache(maxsize=64)
@np.errstate(all="ignore")
def _tabulated(key: _LawKey, n: int) -> tuple[LogDensity, bool]:
    """Double the number of nodes until they are close enough. Return the table, and whether they are."""
    from scipy.special import betaincinv

    profile, below = _profile(key), n // 2
    median_hazards = -np.log1p(-betaincinv(below + 1, n - below, [_MEDIAN_TAIL, 1 - _MEDIAN_TAIL]))
    start, first, last, end = np.log(
        profile.time_at([_FIRST_HAZARD, *median_hazards, _LAST_HAZARD], 60)
    ).tolist()
    nodes = NODES
    while True:
        width = max((last - first) / (nodes - 1) / PHASES, (end - start) / _MOST_CELLS)
        # Using each cell's probability mass needs no derivative, and copes with jumps in the density.
        edges = np.exp(start + width * np.arange(math.ceil((end - start) / width) + 1))
        hazard = np.maximum.accumulate(-profile.log_survival(edges))
        masses = np.nan_to_num(-np.expm1(-np.diff(hazard)) * np.exp(-hazard[:-1]))
        distance = masses.sum() - np.sqrt(masses[PHASES:] * masses[:-PHASES]).sum()
        if n * distance <= _MAX_DISTANCE or nodes >= _MOST_NODES or 2 * len(masses) > _MOST_CELLS:
            break
        nodes *= 2
    # Pad both sides, for a time that lies outside the table at every node.
    margin = PHASES * (nodes + 2)
    cells = np.pad(
        np.maximum(np.log(masses / width), _LOG_OF_ZERO),
        (margin, margin + -len(masses) % PHASES),
        constant_values=_LOG_OF_ZERO,
    )
    table = LogDensity(
        cells.reshape(-1, PHASES).T.copy(), start + width * (0.5 - margin), width, first, nodes
    )
    return table, bool(n * distance <= _MAX_DISTANCE)
