"""Weibull lifetimes as they are recorded in the field: rounded, censored, and written in some other unit.

The tests try a few of these records, and benchmarks/calibration.py tries a grid of them.
"""

import warnings
import zlib
from collections import Counter
from dataclasses import dataclass

import numpy as np

import mcengine as mc

ROUND = {"up": np.ceil, "down": np.floor, "nearest": np.rint}
# For each way of writing the times: the length of a step, and the decimals that are kept.
UNITS = {
    "steps": (1, 6),
    "months in years, 2": (1 / 12, 2),
    "months in years, 3": (1 / 12, 3),
    "months in years, 4": (1 / 12, 4),
    "months in days, 0": (30.44, 0),
    "calendar months in days, 0": (None, 0),
    "weeks in years, 2": (7 / 365.25, 2),
    "weeks in months, 2": (7 / 30.44, 2),
    "days in weeks, 1": (1 / 7, 1),
    "days in weeks, 2": (1 / 7, 2),
    "days in months, 2": (1 / 30.44, 2),
    "days in years, 2": (1 / 365.25, 2),
    "days in years, 3": (1 / 365.25, 3),
    "days in years, 4": (1 / 365.25, 4),
    "minutes in hours, 2": (1 / 60, 2),
    "hours in days, 2": (1 / 24, 2),
    "hours in days, 3": (1 / 24, 3),
}
# Each gives the ages, in steps, at which the units would leave a study that lasts so many steps.
ENDS = {
    "none": lambda rng, n, steps: np.full(n, np.inf),
    "cohorts": lambda rng, n, steps: rng.integers(1, steps + 1, n) * 1.0,
    "cohorts, read in mid-step": lambda rng, n, steps: rng.integers(0, steps, n) + rng.random(),
    "three cohorts": lambda rng, n, steps: rng.integers(1, 4, n) * (steps // 3) + rng.random(),
    "steady entry": lambda rng, n, steps: rng.uniform(0, steps, n),
    "one end": lambda rng, n, steps: np.full(n, steps + rng.random()),
}


@dataclass(frozen=True)
class Record:
    """A way of recording lifetimes whose Weibull scale is `scale` steps, in a study of `steps` steps.

    `survivors` are "exact", "rounded" like the failures, or rounded down to "completed" steps. `rounded` is
    what the user declares, with `{}` for the true direction, which is `way`. The repr of a record seeds its
    samples, so renaming the class or a field would change tables/calibration.
    """

    way: str
    unit: str = "steps"
    ends: str = "none"
    survivors: str = "exact"
    rounded: str | None = None
    scale: float = 12
    steps: int = 6
    shape: float = 1.0

    def draw(self, n, rng):
        """The recorded times and the failure indicators of n units."""
        lives, ends = self.scale * rng.weibull(self.shape, n), ENDS[self.ends](rng, n, self.steps)
        event = lives <= ends
        written = {"exact": np.positive, "rounded": ROUND[self.way], "completed": np.floor}[self.survivors]
        length, decimals = UNITS[self.unit]
        steps = np.where(event, ROUND[self.way](lives), written(ends))
        if length is None:  # The days between the first of two months, as from a pair of dates.
            start = np.datetime64("2019-01") + rng.integers(0, 24, n)
            days = (start + steps.astype(int)).astype("datetime64[D]") - start.astype("datetime64[D]")
            return days.astype(float), event
        return np.round(steps * length, decimals), event

    def outcomes(self, n, samples, replications=199):
        """How often each verdict is reached, or "no verdict", or "refused"."""
        rng, found = np.random.default_rng(zlib.crc32(f"{self}{n}".encode())), Counter()
        declared = self.rounded.format(self.way) if self.rounded else None
        options = {"rounded": declared, "replications": replications}
        for seed in range(samples):
            try:
                with warnings.catch_warnings(action="ignore", category=mc.McengineWarning):
                    result = mc.wear_out(*self.draw(n, rng), seed=seed, workers=1, **options)
            except mc.InputError:
                found["refused"] += 1
            else:
                found["no verdict" if result.hangs_on_rounding else result.verdict] += 1
        return found
