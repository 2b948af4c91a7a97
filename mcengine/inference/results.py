"""What a test on data returns."""

import html
from dataclasses import dataclass
from typing import Any, TypeVar

from mcengine._util.types import Tail
from mcengine.inference import class_sentences, sentences
from mcengine.inference.observed import Evidence

Kind = TypeVar("Kind", bound="Result")


class Result:
    """It prints as its conclusion. What its picture needs is kept apart from its fields."""

    __slots__ = ("_evidence",)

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
        return vars(self) | {"_evidence": evidence_of(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)


def with_evidence(result: Kind, evidence: Evidence) -> Kind:
    object.__setattr__(result, "_evidence", evidence)
    return result


def evidence_of(result: Result) -> Evidence | None:
    return getattr(result, "_evidence", None)


@dataclass(frozen=True, repr=False)
class WearOutResult(Result):
    """Whether lifetimes wear out. Printing it gives `conclusion`, the answer in words.

    `verdict` is "wear-out", "early failures" or "no evidence". `statistic` is the score z, large under
    wear-out. `pvalue` is towards wear-out and `opposite_pvalue` towards early failures; their intervals cover
    the Monte Carlo error alone. `shape` is that of the likeliest Weibull law, with its 95% profile interval.
    `method` is "exact", "bootstrap" or "large-sample", and `undefined` counts the replicates that were left
    out for too few deaths. `pattern` is "bathtub" or "hump" if the failure rate both falls and rises.

    `rounded` is the rounding that was declared; `events_tested` then lacks those of an incomplete last
    interval. `grid` is the step of a coarse rounding that was not declared, and each p-value is then the
    largest over the ways of rounding.

    If no verdict can be given, `verdict` is "no evidence" and `doubt` says what is unsettled: "direction",
    "censored times", "direction and censored times", "completed steps", "coarser censored times", "step",
    "coarser step" or "inspections", in all of which `hangs_on_rounding` is true; or "replications", if there
    were too few to reach `alpha`.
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
    doubt: str | None = None

    def _lines(self) -> list[str]:
        return sentences.conclusion(self)


@dataclass(frozen=True, repr=False)
class AgeingResult(Result):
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

    def _lines(self) -> list[str]:
        return class_sentences.of_one(self, evidence_of(self))


@dataclass(frozen=True, repr=False)
class BatteryResult(Result):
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

    def _lines(self) -> list[str]:
        return class_sentences.of_several(self)

    def __repr__(self) -> str:
        return "\n".join(self._lines())
