"""The fields of the three results, and the codes that they hold.

The modules of sentences read these classes, and `results` joins the two into the public classes, whose
docstrings describe each field. Programs may test the codes, so they must not be reworded.
"""

from dataclasses import dataclass

from mcengine._util.types import Tail

# The verdicts.
WEAR_OUT, EARLY_FAILURES, NO_EVIDENCE = "wear-out", "early failures", "no evidence"
# The shapes of a failure rate that both falls and rises.
BATHTUB, HUMP = "bathtub", "hump"


class DoubtCode:
    """The reasons for withholding a verdict. All but the last two concern how the times were rounded."""

    # The times may have been rounded up, down or to the nearest.
    DIRECTION = "direction"
    # The censored times lie on the grid, and may be exact or rounded.
    SURVIVORS = "censored times"
    DIRECTION_AND_SURVIVORS = "direction and censored times"
    # The censored times may have been rounded down, although the failure times were not.
    COMPLETED_STEPS = "completed steps"
    # The censored times may have been rounded down to a coarser step than the failure times.
    COARSER_SURVIVORS = "coarser censored times"
    # The step that was found may only reflect the number of decimals that were written.
    STEP = "step"
    # Most failure times lie on a coarser grid than the one that was found.
    COARSER_STEP = "coarser step"
    # The failures may have been found at irregular inspections.
    INSPECTIONS = "inspections"
    # It matters how late in their intervals the failures by other modes came.
    OTHER_MODES = "other modes"
    # There were too few replications for a p-value to reach alpha.
    REPLICATIONS = "replications"


@dataclass(frozen=True, repr=False)
class WearOutFields:
    """The fields of `WearOutResult`."""

    verdict: str
    statistic: float
    pvalue: float
    opposite_pvalue: float
    pvalue_interval: tuple[float, float]
    opposite_pvalue_interval: tuple[float, float]
    shape: float
    shape_interval: tuple[float, float]
    n: int
    events: int
    events_tested: int
    alpha: float
    method: str
    replications: int
    undefined: int
    pattern: str | None
    rounded: str | None
    grid: float | None
    hangs_on_rounding: bool
    doubt: str | None = None
    scale: float | None = None
    scale_interval: tuple[float, float] | None = None
    b10: float | None = None
    b10_interval: tuple[float, float] | None = None
    fit_pvalue: float | None = None
    ages: tuple[float, float] | None = None
    late_entries: int = 0
    groups: int | None = None
    systems: int | None = None


@dataclass(frozen=True, repr=False)
class AgeingFields:
    """The fields of `AgeingResult`."""

    name: str
    statistic: float
    pvalue: float
    pvalue_interval: tuple[float, float]
    opposite_pvalue: float
    critical_value: float
    alpha: float
    tail: Tail
    method: str
    n: int
    events: int
    replications: int
    undefined: int = 0
    aim: str = "ageing"


@dataclass(frozen=True, repr=False)
class BatteryFields:
    """The fields of `BatteryResult`."""

    results: tuple[AgeingFields, ...]
    pvalue: float
    pvalue_interval: tuple[float, float]
    opposite_pvalue: float | None
    n: int
    events: int
    ttt_score: float
    leftover: float
