"""The public results of tests on data. Each is a frozen dataclass that prints as its conclusion."""

import html
from dataclasses import dataclass
from typing import Any, TypeVar

from mcengine.inference import class_sentences, verdict_sentences
from mcengine.inference.plot_data import PlotData
from mcengine.inference.result_fields import AgeingFields, BatteryFields, WearOutFields

AnyResult = TypeVar("AnyResult", bound="Result")


class Result:
    """The base of the three results, which prints one as sentences.

    The data for a plot are kept in a slot, so that they take no part in `vars`, equality or JSON.
    """

    __slots__ = ("_plot_data",)

    def _lines(self) -> list[str]:
        raise NotImplementedError

    @property
    def conclusion(self) -> str:
        """The answer in words."""
        return " ".join(line.strip() for line in self._lines())

    def __repr__(self) -> str:
        return self.conclusion

    def _repr_html_(self) -> str:
        lines = "<br>".join(html.escape(line).replace("  ", "&emsp;") for line in self._lines())
        return f'<p class="tex2jax_ignore mathjax_ignore">{lines}</p>'

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_plot_data": plot_data_of(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)


def with_plot_data(result: AnyResult, data: PlotData) -> AnyResult:
    """Attach `data` to the frozen `result`, and return that result."""
    object.__setattr__(result, "_plot_data", data)
    return result


def plot_data_of(result: Result) -> PlotData | None:
    """The data attached to `result`. A copy made by `dataclasses.replace` has none."""
    return getattr(result, "_plot_data", None)


def headline_of(result: Result) -> str:
    """The first line of the conclusion, which states the outcome."""
    return result._lines()[0]


@dataclass(frozen=True, repr=False)
class WearOutResult(WearOutFields, Result):
    """The result of `wear_out`: whether the failure rate rises or falls with age, and how strongly.

    Attributes
    ----------
    verdict : str
        "wear-out", "early failures" or "no evidence". It is also "no evidence" if the verdict is withheld,
        so check `doubt` too.
    statistic : float
        The score z of the total-time-on-test trend test. It is about standard normal under the null, large
        under wear-out and small under early failures.
    pvalue, opposite_pvalue : float
        The one-sided p-values towards wear-out and towards early failures.
    pvalue_interval, opposite_pvalue_interval : tuple of float
        95% intervals for the Monte Carlo error of those p-values. They say nothing of sampling error.
    shape : float
        The maximum-likelihood Weibull shape, which is 1 for no ageing. It is infinite or 0 if the likelihood
        has no maximum.
    shape_interval : tuple of float
        The 95% profile-likelihood interval for the shape.
    n, events : int
        The numbers of units and of failures.
    events_tested : int
        The failures that were tested. With a declared rounding, those in an incomplete last interval are not,
        nor, under late entry, those in the interval in which their unit entered.
    alpha : float
        The significance level at which each direction was tested.
    method : str
        How the p-values were found: "exact" (Irwin-Hall), "bootstrap" or "large-sample".
    replications, undefined : int
        The number of bootstrap replicates, and how many of them were left out for too few failures.
    pattern : str or None
        "bathtub" if the failure rate falls and then rises, or "hump" if it rises and then falls.
    rounded : str or None
        The rounding that was declared, with its step, such as "up:1".
    grid : float or None
        The step of a coarse rounding that was found although none was declared. Each p-value is then the
        largest of those for rounding up, down and to the nearest.
    hangs_on_rounding : bool
        Whether the verdict is withheld because it depends on how the times were rounded.
    doubt : str or None
        Why the verdict is withheld, if it is. "replications" means that there were too few to reach `alpha`.
        The other codes say what is unknown about the rounding: "direction", "censored times", "direction and
        censored times", "completed steps", "coarser censored times", "step", "coarser step" or "inspections".
    scale, b10 : float or None
        The fitted Weibull scale (the characteristic life, by which 63.2% fail) and B10 life (by which 10%
        fail). They are None for several groups, for repairable systems, and if the shape is infinite or 0.
    scale_interval, b10_interval : tuple of float, or None
        Their 95% profile-likelihood intervals. An end that the data do not bound is 0 or infinite.
    fit_pvalue : float or None
        The p-value of a smooth test of the Weibull law, which is said not to fit at 0.01 or less. It is None
        if the data are too few to test that.
    ages : tuple of float
        The youngest and the oldest age at which a unit was watched. Outside them, the fit is an
        extrapolation.
    late_entries : int
        The number of units that came under observation after they were new.
    groups, systems : int or None
        The number of groups that each had their own rate, or of repairable systems. For systems, `n` counts
        the rows and `events` the repairs, and the shape is that of the power-law process.
    conclusion : str
        The answer in words, which is also what printing the result shows.

    Examples
    --------
    >>> import mcengine as mc
    >>> result = mc.wear_out([194, 15, 41, 29, 33, 181])
    >>> result.verdict, result.method, round(result.pvalue, 3)
    ('no evidence', 'exact', 0.65)
    >>> result.doubt is None
    True
    """

    def _lines(self) -> list[str]:
        return verdict_sentences.conclusion(self)


@dataclass(frozen=True, repr=False)
class AgeingResult(AgeingFields, Result):
    """The result of `ageing_test`: one test of exponentiality against ageing.

    Attributes
    ----------
    name : str
        The name of the statistic.
    statistic : float
        The value of the statistic. With the method "ttt", it is the value on the transformed sample.
    pvalue : float
        The p-value in the rejection tail. With both tails, it is twice the smaller one-sided p-value.
    pvalue_interval : tuple of float
        A 95% interval for the Monte Carlo error of the p-value. It says nothing of sampling error.
    opposite_pvalue : float
        The p-value in the other tail, which is usually that of early failures. With both tails, it is the
        one-sided p-value towards early failures.
    critical_value : float
        The critical value at the level `alpha`. With both tails, it is for the tail in which the data lie.
    alpha : float
        The significance level.
    tail : str
        Whether the test rejects for large values ("upper"), small values ("lower") or "both".
    method : str
        "simulated", "exact" or "normal" for complete data. For censored data, "km" (Kaplan-Meier), "ttt"
        (total time on test), "ipcw" (inverse probability of censoring weights), or "event" for a function
        that takes the event indicators.
    n, events : int
        The numbers of units and of failures.
    replications, undefined : int
        The number of null replicates, and how many of them were left out for too few failures.
    aim : str
        What a rejection shows: "ageing"; "early failures" if the test was run in its other tail; "either
        direction" with both tails; or "any departure" for an omnibus test.
    conclusion : str
        The answer in words, which is also what printing the result shows.

    Examples
    --------
    >>> import mcengine as mc
    >>> result = mc.ageing_test([194, 15, 41, 29, 33, 181], "hp-nbue")
    >>> result.method, result.tail, round(result.pvalue, 3)
    ('exact', 'upper', 0.65)
    """

    def _lines(self) -> list[str]:
        data = plot_data_of(self)
        return class_sentences.describe_test(self, data.observed.sample if data else None)


@dataclass(frozen=True, repr=False)
class BatteryResult(BatteryFields, Result):
    """The result of `ageing_battery`: several tests on one sample, and one p-value for them all.

    Attributes
    ----------
    results : tuple of AgeingResult
        The result of each test. Their p-values are not adjusted for multiple testing.
    pvalue : float
        The Westfall-Young min-P adjusted p-value: the probability, for exponential lifetimes, that the
        smallest of the tests' p-values is as small as it is here. With the method "normal" it is the
        Bonferroni bound.
    pvalue_interval : tuple of float
        A 95% interval for the Monte Carlo error of that p-value.
    opposite_pvalue : float or None
        The adjusted p-value towards early failures, or None if no test can show that direction.
    n, events : int
        The numbers of units and of failures.
    ttt_score : float
        The area between the total-time-on-test plot and its diagonal, in standard errors. It is positive if
        the data point to wear-out, and negative if they point to early failures.
    leftover : float
        The Kaplan-Meier mass beyond the last failure. If it is large, a "km" test can point the wrong way.
    conclusion : str
        The answer in words. Printing the result shows it with a line for each test.

    Examples
    --------
    >>> import mcengine as mc
    >>> battery = mc.ageing_battery([194, 15, 41, 29, 33, 181], ["nbu2", "hp-nbue"], replications=2000)
    >>> [each.name for each in battery.results]
    ['nbu2', 'hp-nbue']
    >>> battery.pvalue > 0.05, round(battery.ttt_score, 2)
    (True, -0.4)
    """

    results: tuple[AgeingResult, ...]

    def _lines(self) -> list[str]:
        return class_sentences.describe_battery(self)

    def __repr__(self) -> str:
        return "\n".join(self._lines())
