"""The papers' worked examples, computed again from their data."""

from functools import partial

import numpy as np

from mcengine._util.types import Floats
from mcengine.review.audit.exact_numbers import Claim
from mcengine.review.audit.tolerance import EXPLAINED, NOT_AVAILABLE, REPRODUCED, UNEXPLAINED
from mcengine.review.papers.datasets import load_dataset
from mcengine.statistics.registry import statistic
from mcengine.sums.batch import Batch

# The NBUL paper's value of s.
_S = 0.5


def worked_examples() -> list[Claim]:
    return [*_nbu2(), *_nbul_complete(), *_nbul_censored(), *_uba(), *_ubact()]


def _as_printed(name: str, dataset: str) -> float:
    data = load_dataset(dataset)
    return statistic(name)(data.times, data.event)


def _over_mean(dataset: str) -> Floats:
    times = load_dataset(dataset).times
    return times / times.mean()


def _nbu2() -> list[Claim]:
    name, censored = "nbu2-paper", "nbu2-paper-censored"
    claim = partial(Claim, "NBU(2)")
    leukaemia, goldfish = (statistic(name)(_over_mean(each)) for each in ("leukaemia40", "goldfish"))
    scaled = "On the times over their mean."
    slipped = f"{scaled} The decimal point slipped, which reverses the paper's conclusion."
    bounded = "The printed formula on the printed data. It can never exceed 2."
    return [
        claim("leukaemia40", name, "0.0892", REPRODUCED, scaled, leukaemia),
        claim("goldfish", name, "0.01367", EXPLAINED, slipped, goldfish, goldfish / 10),
        claim("melanoma", censored, "0.003788", UNEXPLAINED, bounded, _as_printed(censored, "melanoma")),
        claim("lung", censored, "3.3764", UNEXPLAINED, bounded, _as_printed(censored, "lung")),
    ]


def _nbul_complete() -> list[Claim]:
    name = "nbul-paper"
    claim = partial(Claim, "NBUL")

    def in_years(dataset: str, printed: str, days: float) -> Claim:
        value = statistic(name)(load_dataset(dataset).times / days)
        return claim(dataset, name, printed, UNEXPLAINED, f"Near, in years of {days:g} days.", value)

    # Calling a statistic would refuse the negative values.
    darwin = float(statistic(name).compute(Batch.of(np.sort(load_dataset("darwin").times) / 10))[0])
    negative = "On the differences over 10. Two are negative, so they are not lifetimes."
    missing = "The data, from Lawless (1982), are not printed and could not be found."
    return [
        in_years("leukaemia40", "3.596123", 365),
        claim("arrivals", name, "6.61722", REPRODUCED, "On the raw times.", _as_printed(name, "arrivals")),
        claim("Lawless", name, "0.02114", NOT_AVAILABLE, missing),
        claim("darwin", name, "-27.5858", REPRODUCED, negative, darwin),
        in_years("leukaemia43", "1.3202", 365.25),
    ]


def _nbul_censored() -> list[Claim]:
    name = "nbul-paper-censored"
    claim = partial(Claim, "NBUL")
    data = load_dataset("melanoma")
    repeat = np.flatnonzero((data.times == 37) & ~data.event)[0]
    melanoma = statistic(name)(np.delete(data.times, repeat), np.delete(data.event, repeat))
    lung = _as_printed(name, "lung")
    dropped = "Without the factor 1/s³. One censored 37 is dropped: 82 times are printed for 81 patients."
    return [
        claim("melanoma", name, "12.2667", EXPLAINED, dropped, melanoma, melanoma * _S**3),
        claim("lung", name, "3.368", UNEXPLAINED, "Near, without the factor 1/s³.", lung, lung * _S**3),
    ]


def _uba() -> list[Claim]:
    name = "uba-paper"
    stated, on_days = statistic(name)(_over_mean("leukaemia40")), _as_printed(name, "leukaemia40")
    words = "With γ = 1 on days, not 1/mean as stated, so that the second term vanishes."
    return [Claim("UBA", "leukaemia40", name, "0.0891", EXPLAINED, words, stated, on_days)]


def _ubact() -> list[Claim]:
    name = "ubact-paper"
    complete = "Equation (2.3), with γ = 1/mean."
    censored = f"{complete} Kaplan-Meier masses stand in for (5.1), which leaves its kernel open."
    return [
        Claim("UBACT", dataset, name, printed, UNEXPLAINED, words, _as_printed(name, dataset))
        for dataset, printed, words in (
            ("liver", "1.71113e7", complete),
            ("goldfish", "0.648704", complete),
            ("lung", "0.682989", censored),
        )
    ]
