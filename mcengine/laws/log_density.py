"""The log density of a law's logarithm, tabulated for integrals over the unit of time.

The integrals leave out only what the law itself hardly ever gives: times beyond two extreme quantiles, and
units that put a sample's median beyond its own. Ignoring an event costs at most its chance in power.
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
from mcengine.laws.identity import behaviour_of
from mcengine.laws.profile import Profile

# The cumulative hazards at the table's ends, and the chance of a median beyond each end of its range.
_FIRST, _LAST, _STRAY = 1e-11, 27.0, 1e-5
# Two neighbouring nodes give laws of the sample within this squared Hellinger distance. For a smooth density
# that is 0.7 standard deviations of the peak; a jump in the density asks for far more nodes.
_CLOSE = 1 / 16
_MOST_NODES, _MOST_CELLS = 2**11, 2**21
# The log density where there is none.
_NOTHING = -700.0


class LogDensity(NamedTuple):
    """Row r of `cells` holds the cells r, r + PHASES, and so on. Cell k is centred at `origin` + k·`width`.

    The median's logarithm runs over `nodes` places, PHASES cells apart, from `first`.
    """

    cells: Floats
    origin: float
    width: float
    first: float
    nodes: int


@dataclass(frozen=True)
class _Named:
    """Copies of a law that come to a worker one by one are the same law."""

    name: str
    behaviour: str
    law: Law = field(compare=False)


def log_density_of(law: Law, n: int) -> LogDensity:
    return _tabulated(_Named(law.name, behaviour_of(law), law), n)[0]


def is_resolved(law: Law, n: int) -> bool:
    """Whether the nodes came as close together as they should, before the limit on their number."""
    return _tabulated(_Named(law.name, behaviour_of(law), law), n)[1]


@functools.lru_cache(maxsize=64)
def _profile(named: _Named) -> Profile:
    return profile_of(named.law)


@functools.lru_cache(maxsize=64)
@np.errstate(all="ignore")
def _tabulated(named: _Named, n: int) -> tuple[LogDensity, bool]:
    from scipy.special import betaincinv

    profile, below = _profile(named), n // 2
    reach = -np.log1p(-betaincinv(below + 1, n - below, [_STRAY, 1 - _STRAY]))
    start, first, last, end = np.log(profile.time_at([_FIRST, *reach, _LAST], 60)).tolist()
    nodes = NODES
    while True:
        width = max((last - first) / (nodes - 1) / PHASES, (end - start) / _MOST_CELLS)
        # The mass of a cell needs no derivative, and takes jumps in the density as they come.
        edges = np.exp(start + width * np.arange(math.ceil((end - start) / width) + 1))
        hazard = np.maximum.accumulate(-profile.log_survival(edges))
        masses = np.nan_to_num(-np.expm1(-np.diff(hazard)) * np.exp(-hazard[:-1]))
        distance = masses.sum() - np.sqrt(masses[PHASES:] * masses[:-PHASES]).sum()
        if n * distance <= _CLOSE or nodes >= _MOST_NODES or 2 * len(masses) > _MOST_CELLS:
            break
        nodes *= 2
    # Room on both sides for a time that is out of the law's reach at every node.
    margin = PHASES * (nodes + 2)
    cells = np.pad(
        np.maximum(np.log(masses / width), _NOTHING),
        (margin, margin + -len(masses) % PHASES),
        constant_values=_NOTHING,
    )
    table = LogDensity(
        cells.reshape(-1, PHASES).T.copy(), start + width * (0.5 - margin), width, first, nodes
    )
    return table, bool(n * distance <= _CLOSE)
