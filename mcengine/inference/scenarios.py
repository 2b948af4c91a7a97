"""The ways in which data may have been recorded, under each of which the trend test is run.

In a large sample, an error of half a step can look like a trend. Where neither the data nor the user settle
how the times were rounded, each possibility is a *scenario*. `sensitivity` lists them for a plain sample, and
`field.rounding` for field data.

The *main* scenarios give the p-values. They are the declared rounding; or rounding up, down and to the
nearest, if the times lie on a coarse grid that was not declared; or else exact times. An *alternative*
scenario withholds a verdict that it does not support, and names the doubt that the user can then settle.
"""

from dataclasses import dataclass, field

import numpy as np

from mcengine._util.types import Floats
from mcengine.inference.observed import ObservedData
from mcengine.inference.result_fields import DoubtCode
from mcengine.inference.rounded_sample import Rounding
from mcengine.sums.sample import Sample

# A grid is coarse if half a step moves the score by this much, which takes a test's size from 0.05 to 0.064.
COARSE_SHIFT = 1 / 8
# The two extreme positions of a survivor within its interval.
START, END = 0.0, 1.0


def since_previous_failure(sample: Sample) -> Floats:
    """Lower bounds on the lifetimes, if each failure happened since the failure time before."""
    inspections = np.union1d(0.0, sample.times[sample.event])
    previous = inspections[np.maximum(np.searchsorted(inspections, sample.times) - 1, 0)]
    return np.where(sample.event, previous, sample.times)


@dataclass(frozen=True, eq=False)
class Scenario:
    """The `data` as they would be under one way of recording, and the `doubt` to report if that matters.

    A scenario `at_face_value` takes the censored times as exact. That is as plausible as the main scenario,
    so it also withholds a verdict of "no evidence" if it finds a trend. One that is `at_inspections` has a
    plain sample whose failures each happened since the failure time before. One that bounds the score from
    one side can withhold only the verdict that it is `against`.
    """

    data: ObservedData
    doubt: str = ""
    at_face_value: bool = False
    at_inspections: bool = False
    against: str | None = None

    def as_intervals(self) -> ObservedData:
        """The data, with the bounds that any inspections put on the failures."""
        data = self.data
        if not self.at_inspections:
            return data
        return ObservedData(since_previous_failure(data.sample), data.upper, data.entry, data.stratum)


@dataclass
class Scenarios:
    """The `main` scenarios and the `alternatives`. `doubt` is the code to report if the main ones disagree.

    `step` is that of an undeclared grid, and `is_coarse` says whether the main scenarios allow for it.
    `declared` is the rounding that the user gave.
    """

    main: list[Scenario]
    doubt: str
    alternatives: list[Scenario] = field(default_factory=list)
    step: float | None = None
    is_coarse: bool = False
    declared: Rounding | None = None

    def of_failure_times(self) -> list[Scenario]:
        """The main scenarios, and any alternatives for other modes or for a grid that they ignore."""
        ignores_grid = not (self.declared or self.is_coarse)
        return self.main + [
            each
            for each in self.alternatives
            if each.doubt == DoubtCode.OTHER_MODES or (ignores_grid and not each.against)
        ]
