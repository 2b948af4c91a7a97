"""What a test on data returns."""

from dataclasses import dataclass

from mcengine._types import Tail
from mcengine.inference import sentences


@dataclass(frozen=True)
class WearOutResult:
    """Whether lifetimes wear out. Printing it gives `conclusion`, the answer in words.

    `verdict` is "wear-out", "early failures" or "no evidence". `statistic` is the score z, large under
    wear-out. `pvalue` is towards wear-out and `opposite_pvalue` towards early failures; their intervals cover
    the Monte Carlo error alone. `shape` is that of the likeliest Weibull law, with its 95% profile interval.
    `method` is "exact", "bootstrap" or "large-sample", and `undefined` counts the replicates that were left
    out for too few deaths. `pattern` is "bathtub" or "hump" if the failure rate both falls and rises.

    `rounded` is the rounding that was declared; `events_tested` then lacks those of an incomplete last
    interval. `grid` is the step of a coarse rounding that was not declared, and each p-value is then the
    largest over the ways of rounding. If those give different verdicts, `hangs_on_rounding` is true and the
    verdict is "no evidence".
    """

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

    @property
    def conclusion(self) -> str:
        return " ".join(sentences.conclusion(self))

    def __str__(self) -> str:
        return self.conclusion


@dataclass(frozen=True)
class AgeingResult:
    """One test of "the lifetimes are exponential" against "they age".

    `statistic` is the value of the statistic called `name`. `pvalue_interval` is a 95% interval for the
    Monte Carlo error alone. `opposite_pvalue` is for the other tail, usually that of early failures.
    `critical_value` is for the size `alpha`, in the rejection `tail`. `method` is "simulated", "exact",
    "normal", "km" or "ttt"; with "ttt" the value is that of the transformed sample. `undefined` counts the
    replicates that were left out for too few deaths.

    `aim` is what a rejection shows: "ageing"; "early failures", if it was run in the other tail; "either
    direction" with both tails; or "any departure" for an omnibus test. With both tails, `pvalue` is twice the
    smaller one-sided one, `opposite_pvalue` is one-sided towards early failures, and `critical_value` is that
    of the tail in which the data lie.
    """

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


@dataclass(frozen=True)
class BatteryResult:
    """Several tests on one sample, and one p-value for them all.

    `pvalue` is the chance, for exponential lifetimes, that the smallest of the tests' p-values is as small
    as it is here. `opposite_pvalue` is the same for early failures; it is None if no test can show that.
    `ttt_score` says which way the data lean: it is the area between the total-time-on-test plot and its
    diagonal, in standard errors, and negative for early failures. `leftover` is the Kaplan-Meier mass
    beyond the last death.
    """

    results: tuple[AgeingResult, ...]
    pvalue: float
    pvalue_interval: tuple[float, float]
    opposite_pvalue: float | None
    n: int
    events: int
    ttt_score: float
    leftover: float
