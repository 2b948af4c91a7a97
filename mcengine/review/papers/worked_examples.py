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
    """Return a claim for each value of a statistic that the papers print for a data set."""
    return [*_nbu2(), *_nbul_complete(), *_nbul_censored(), *_uba(), *_ubact()]


def _on_raw_times(name: str, dataset: str) -> float:
    """Return the statistic `name` on a data set, in the data's own unit."""
    data = load_dataset(dataset)
    return statistic(name)(data.times, data.event)


def _divided_by_mean(dataset: str) -> Floats:
    """Return the times of a data set divided by their mean."""
    times = load_dataset(dataset).times
    return times / times.mean()


def _nbu2() -> list[Claim]:
    name, censored = "nbu2-paper", "nbu2-paper-censored"
    claim = partial(Claim, "NBU(2)")
    leukaemia, goldfish = (statistic(name)(_divided_by_mean(each)) for each in ("leukaemia40", "goldfish"))
    scaled = "Computed on the times divided by their mean."
    slipped = f"{scaled} The printed decimal point is misplaced, which reverses the paper's conclusion."
    bounded = "Computed from the printed formula and the printed data. That formula can never exceed 2."
    return [
        claim("leukaemia40", name, "0.0892", REPRODUCED, scaled, leukaemia),
        claim("goldfish", name, "0.01367", EXPLAINED, slipped, goldfish, goldfish / 10),
        claim("melanoma", censored, "0.003788", UNEXPLAINED, bounded, _on_raw_times(censored, "melanoma")),
        claim("lung", censored, "3.3764", UNEXPLAINED, bounded, _on_raw_times(censored, "lung")),
    ]


def _nbul_complete() -> list[Claim]:
    name = "nbul-paper"
    claim = partial(Claim, "NBUL")

    def in_years(dataset: str, printed: str, days: float) -> Claim:
        value = statistic(name)(load_dataset(dataset).times / days)
        note = f"Computed in years of {days:g} days. The printed value is close, but its last digits differ."
        return claim(dataset, name, printed, UNEXPLAINED, note, value)

    # Calling the statistic would refuse the negative values, so `compute` is used directly.
    darwin = float(statistic(name).compute(Batch.of(np.sort(load_dataset("darwin").times) / 10))[0])
    negative = "Computed on the differences divided by 10. Two are negative, so they are not lifetimes."
    missing = "The data, from Lawless (1982), are not printed and could not be found."
    return [
        in_years("leukaemia40", "3.596123", 365),
        claim(
            "arrivals",
            name,
            "6.61722",
            REPRODUCED,
            "Computed on the raw times.",
            _on_raw_times(name, "arrivals"),
        ),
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
    lung = _on_raw_times(name, "lung")
    dropped = (
        "The printed value omits the factor 1/s³. The paper lists 82 times for 81 patients, so one censored "
        "time of 37 was dropped."
    )
    close = "The printed value is close to the statistic without its factor 1/s³, but the last digits differ."
    return [
        claim("melanoma", name, "12.2667", EXPLAINED, dropped, melanoma, melanoma * _S**3),
        claim("lung", name, "3.368", UNEXPLAINED, close, lung, lung * _S**3),
    ]


def _uba() -> list[Claim]:
    name = "uba-paper"
    stated, on_days = statistic(name)(_divided_by_mean("leukaemia40")), _on_raw_times(name, "leukaemia40")
    note = (
        "The printed value matches γ = 1 with the times in days, which makes the second term vanish. The "
        "paper states γ = 1/mean."
    )
    return [Claim("UBA", "leukaemia40", name, "0.0891", EXPLAINED, note, stated, on_days)]


def _ubact() -> list[Claim]:
    name = "ubact-paper"
    complete = "Computed from the paper's equation (2.3), with γ = 1/mean."
    censored = f"{complete} Kaplan-Meier weights replace equation (5.1), whose kernel is not specified."
    return [
        Claim("UBACT", dataset, name, printed, UNEXPLAINED, note, _on_raw_times(name, dataset))
        for dataset, printed, note in (
            ("liver", "1.71113e7", complete),
            ("goldfish", "0.648704", complete),
            ("lung", "0.682989", censored),
        )
    ]
