"""A sample as it was recorded and as it is tested, and what a result keeps for its picture."""

from dataclasses import dataclass

from mcengine._util.memo import remembered
from mcengine.inference.intervals import Rounded
from mcengine.inference.pvalues import Null
from mcengine.inference.weibull import WeibullFit, fit_weibull
from mcengine.laws.exact import ExactLaw
from mcengine.sums.sample import Sample


class Observed:
    def __init__(self, recorded: Sample, rounded: Rounded | None) -> None:
        self.recorded, self.rounded = recorded, rounded

    @property
    def sample(self) -> Sample:
        """The times that are tested."""
        return self.rounded.sample if self.rounded else self.recorded

    @remembered
    def fit(self) -> WeibullFit:
        if rounded := self.rounded:
            step = rounded.rounding.step
            return fit_weibull(rounded.low * step, rounded.high * step, rounded.event)
        return fit_weibull(self.recorded.times, self.recorded.times, self.recorded.event)


@dataclass(frozen=True, eq=False)
class Evidence:
    """For each test, `nulls` has the law of sign · statistic or some of its replicates, and the sign."""

    observed: Observed
    nulls: tuple[tuple[Null | ExactLaw, float], ...] = ()
