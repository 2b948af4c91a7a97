"""Choosing how a test is calibrated, that is, where its null distribution comes from.

The verdict, the class tests and sample-size planning all make that choice here, from a `SampleDesign`:

    the sample is                      verdict         class test
    complete                           exact           "exact" or "simulated"; "normal" on request
    type II, ordinary or progressive   exact           "ttt": as for complete data; "km": bootstrap
    otherwise censored, and large      large-sample    "ttt": as for complete data; "km": bootstrap
    otherwise censored                 bootstrap       "ttt" or "km": bootstrap
    rounded, and large                 large-sample    bootstrap
    rounded                            bootstrap       bootstrap
    late entry, and large              large-sample    "ttt": as for complete data
    late entry                         bootstrap       "ttt": bootstrap
    repairs, or type II groups         exact           none
    intervals or other groups, large   large-sample    none
    intervals or other groups          bootstrap       none

On censored data a statistic has two main forms. Its "km" form weights the times by their Kaplan-Meier
masses. Its "ttt" form is its value on the complete sample that has the same total times on test. A
formula's "ipcw" form, and a user's function that takes the event indicators, are calibrated as "km" forms.
"""

from dataclasses import dataclass
from typing import NamedTuple

from mcengine.errors import InputError
from mcengine.inference.field.inspections import infer_inspections
from mcengine.inference.field.score import score_of
from mcengine.inference.field.type_two import has_exact_null
from mcengine.inference.observed import ObservedData
from mcengine.inference.progressive import censored_at_failures
from mcengine.statistics.influence import has_influence
from mcengine.sums.derived.censored_forms import DIRECT_METHODS, METHODS, as_method, under_censoring
from mcengine.sums.statistic import Statistic

# With this many failures, the null distribution for complete data misplaces the wear-out score by at most
# 0.04 standard deviations.
_MANY_FAILURES = 2000
# With more units than this, a bootstrap of a few seconds has too few replicates to be more accurate.
_MANY_UNITS = 5000
# The large-sample test for rounded times is rough with few failures, so the bootstrap is used for as long as
# it is quick: up to this many units.
_MOST_ROUNDED_UNITS = 20_000


@dataclass(frozen=True)
class SampleDesign:
    """The facts about a sample that decide how its tests are calibrated.

    `has_exact_null` is true of unrounded data that are complete or type II censored, where the null
    distribution of a scale-invariant statistic is free of the unknown rate. `is_large` is true if a
    large-sample approximation is accurate enough to replace the bootstrap.
    """

    failures: int
    is_censored: bool
    has_exact_null: bool
    is_rounded: bool = False
    is_large: bool = False
    has_late_entry: bool = False

    @classmethod
    def of(cls, data: ObservedData) -> "SampleDesign":
        """The design of these data."""
        sample, rounded = data.recorded, data.rounded
        if sample is None:
            return cls._of_field_data(data)
        if not rounded:
            is_exact = censored_at_failures(sample)
            is_large = not is_exact and _censoring_is_negligible(data)
            return cls(sample.events, sample.censored, is_exact, is_large=is_large)
        tested = rounded.in_steps
        is_large = tested.events >= _MANY_FAILURES or tested.n > _MOST_ROUNDED_UNITS
        # Times that lie within one interval can show no trend, so no bootstrap is spent on them either.
        is_large = is_large or not rounded.testable
        return cls(tested.events, tested.censored, has_exact_null=False, is_rounded=True, is_large=is_large)

    @classmethod
    def _of_field_data(cls, data: ObservedData) -> "SampleDesign":
        is_rounded = data.rounding is not None
        is_exact = not is_rounded and (data.is_repairs or has_exact_null(data))
        # Wide intervals leave a failure less information than the one uniform that an exact time gives.
        is_informative = not data.has_intervals or score_of(data).terms >= _MANY_FAILURES
        is_large = not is_exact and (data.is_repairs or (is_informative and _censoring_is_negligible(data)))
        if is_large and data.has_intervals and not is_rounded:
            # Survivors that leave inside the failures' intervals bias the score, however large the sample.
            is_large = bool(infer_inspections(data).ends_at_inspection.all())
        return cls(data.events, True, is_exact, is_rounded, is_large, data.has_late_entry)

    @property
    def behaves_as_complete(self) -> bool:
        """Whether the times on test between failures may be treated as those of a complete sample."""
        return self.has_exact_null or (self.is_large and not self.is_rounded)


def _censoring_is_negligible(data: ObservedData) -> bool:
    """Whether the null distribution for complete data is accurate enough for these censored data.

    Its error comes from the time on test that each failure removes. That error is proportional to the
    fraction of units that fail, divided by the square root of the number of failures. So a few failures among
    very many units also count as a large sample. The errors of several groups add up.
    """
    # This is 1 if all of _MANY_FAILURES units fail. Where a bootstrap is quick, a tenth of that is required.
    error = (_MANY_FAILURES / data.events) ** 0.5 * data.depletion()
    return bool(error <= (1.0 if data.n > _MANY_UNITS or data.events >= _MANY_FAILURES else 0.1))


def verdict_method(design: SampleDesign) -> str:
    """How the trend test is calibrated: "exact", "large-sample" or "bootstrap"."""
    if design.has_exact_null:
        return "exact"
    return "large-sample" if design.is_large else "bootstrap"


class Calibration(NamedTuple):
    """How one class test is run.

    `statistic` is the form that is computed, and `method` is the code that the result reports. Unless it
    `needs_bootstrap`, the test uses its null distribution for complete samples.
    """

    statistic: Statistic
    method: str
    needs_bootstrap: bool


def class_test_calibration(statistic: Statistic, design: SampleDesign, requested: str | None) -> Calibration:
    """The calibration of a class test. `requested` is the user's method, if any."""
    requested = as_method(requested, (*METHODS, "normal"))
    if design.has_late_entry:
        if requested not in (None, "ttt"):
            raise InputError(f"The {requested} method cannot allow for late entry. Use ttt, or leave it out.")
        requested = "ttt"
    if requested == "normal":
        _check_normal_method(statistic, design)
        return Calibration(statistic, "normal", needs_bootstrap=False)
    if design.is_censored:
        form, method = under_censoring(statistic, requested)
        needs_bootstrap = method in DIRECT_METHODS or not design.behaves_as_complete
        return Calibration(form, method, needs_bootstrap)
    if design.is_rounded:
        return Calibration(statistic, "simulated", needs_bootstrap=True)
    method = "exact" if statistic.exact_law(design.failures) else "simulated"
    return Calibration(statistic, method, needs_bootstrap=False)


def _check_normal_method(statistic: Statistic, design: SampleDesign) -> None:
    if design.is_rounded:
        raise InputError("The normal method cannot allow for rounding. Leave out the method to simulate.")
    if design.is_censored:
        raise InputError("The normal method is for complete data, and these are censored. Use km or ttt.")
    if not has_influence(statistic):
        raise InputError(
            f"The null variance of {statistic.name} is not known. Leave out the method to simulate."
        )
