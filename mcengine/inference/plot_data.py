"""What a result keeps so that it can be plotted."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from mcengine.inference.observed import ObservedData
from mcengine.inference.pvalues import SimulatedNull
from mcengine.laws.exact import ExactLaw


class PlottedNull(NamedTuple):
    """The null distribution of sign · statistic, as a law or as some replicates, and that sign."""

    distribution: SimulatedNull | ExactLaw
    sign: float


@dataclass(frozen=True, eq=False)
class PlotData:
    """What `mc.plot` needs to draw a result: the data, and the null distribution of each class test.

    `time_label` is the heading of the column of times, and `stratum_names` names the groups or systems.
    """

    observed: ObservedData
    nulls: tuple[PlottedNull, ...] = ()
    time_label: str = ""
    stratum_names: tuple[str, ...] = ()


def time_label_of(times: Any) -> str:
    """What a `Lifetimes` calls its times, or the name of a pandas Series, or else ""."""
    label = getattr(times, "time_label", None) or getattr(times, "name", None)
    return label if isinstance(label, str) else ""
