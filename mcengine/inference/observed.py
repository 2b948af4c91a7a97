"""The observed data, and what a result keeps of them so that it can be plotted."""

from dataclasses import dataclass
from typing import NamedTuple

from mcengine._util.memo import remembered
from mcengine.inference.pvalues import SimulatedNull
from mcengine.inference.rounded_sample import RoundedSample
from mcengine.inference.weibull import WeibullFit, fit_weibull
from mcengine.laws.exact import ExactLaw
from mcengine.sums.sample import Sample


class ObservedData:
    """A sample as it was `recorded`, and its `rounded` form if the user declared a rounding."""

    def __init__(self, recorded: Sample, rounded: RoundedSample | None) -> None:
        self.recorded, self.rounded = recorded, rounded

    @property
    def sample(self) -> Sample:
        """The times that are tested."""
        return self.rounded.sample if self.rounded else self.recorded

    @remembered
    def weibull_fit(self) -> WeibullFit:
        """The maximum-likelihood Weibull fit, in which rounded failures are interval-censored."""
        if rounded := self.rounded:
            step = rounded.rounding.step
            return fit_weibull(rounded.low * step, rounded.high * step, rounded.event)
        return fit_weibull(self.recorded.times, self.recorded.times, self.recorded.event)


class PlottedNull(NamedTuple):
    """The null distribution of sign · statistic, as a law or as some replicates, and that sign."""

    distribution: SimulatedNull | ExactLaw
    sign: float


@dataclass(frozen=True, eq=False)
class PlotData:
    """What `mc.plot` needs to draw a result: the data, and the null distribution of each class test."""

    observed: ObservedData
    nulls: tuple[PlottedNull, ...] = ()
