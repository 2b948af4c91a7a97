"""The papers' null variances and Pitman efficiencies, computed again by numerical integration."""

import math
from functools import partial

from mcengine._util.types import Floats
from mcengine.laws.families import FAMILIES
from mcengine.review.audit.exact_numbers import Claim
from mcengine.review.audit.tolerance import EXPLAINED, NOT_AVAILABLE, REPRODUCED, UNEXPLAINED
from mcengine.statistics.influence import null_variance, pitman_efficiency, slope
from mcengine.statistics.registry import statistic
from mcengine.statistics.ubact import UbactPaper
from mcengine.sums.batch import Batch

VARIANCE = "null variance"
_BY_INTEGRATION = "Computed from the influence function by numerical integration."
_WRONG_DIRECTION = "This alternative lowers the statistic, but the paper's test rejects for large values."


class UnscaledUbact(UbactPaper):
    """Twice the UBACT paper's statistic, on the raw times and with γ known to be 1: Q − avg(exp(−X)).

    This is the statistic whose null variance is the 104/27 that the paper prints.
    """

    unit_free = False
    bounded_by = UbactPaper.bounded_by

    def compute(self, batch: Batch) -> Floats:
        return 2 * super().compute(batch.raw())

    def influence(self, x: Floats) -> Floats:
        return 2 * super().influence(x) - 4 * x


def theory_claims() -> list[Claim]:
    """Return a claim for each null variance and efficiency that the papers print."""
    return [*_nbu2(), *_nbu2_relative_efficiencies(), *_nbul(), *_uba(), *_ubact(), *_nbuc2()]


def _variance(name: str) -> float:
    return null_variance(statistic(name))


def _efficiency(name: str, family: str) -> float:
    return pitman_efficiency(statistic(name), FAMILIES[family].score)


def _efficiency_claim(paper: str, name: str, family: str, printed: str, expected: str, note: str) -> Claim:
    # The papers print the absolute value of an efficiency, whichever way the statistic moves.
    return Claim(paper, family, "efficiency", printed, expected, note, abs(_efficiency(name, family)))


def _nbu2() -> list[Claim]:
    name = "nbu2-paper"
    claim, weibull = partial(_efficiency_claim, "NBU(2)", name), _efficiency(name, "weibull")
    twice = "The printed value is twice the true value."
    return [
        Claim("NBU(2)", "exponential", VARIANCE, "5/432", REPRODUCED, _BY_INTEGRATION, _variance(name)),
        claim("lfr", "0.5809", REPRODUCED, _BY_INTEGRATION),
        claim("makeham", "0.2582", REPRODUCED, _BY_INTEGRATION),
        Claim("NBU(2)", "weibull", "efficiency", "2.3238", EXPLAINED, twice, weibull, 2 * weibull),
        claim("gamma", "5.1131", UNEXPLAINED, _BY_INTEGRATION),
    ]


def _nbu2_relative_efficiencies() -> list[Claim]:
    """Return the relative efficiencies in Table 2.2 of the NBU(2) paper."""
    undefined = "The paper does not define U*."
    ratio = "This is the ratio to the efficiency of hp-nbue, which the paper calls K*."
    inherited = f"{ratio} The discrepancy in the paper's own efficiency carries over to it."
    close = f"{ratio} The printed value is close, but its last digits differ."
    claims = []
    for family, over_u, over_k, note in (
        ("lfr", "0.9998", "0.6689", close),
        ("makeham", "1.0008", "0.8937", close),
        ("weibull", "0.4401", "1.9365", inherited),
        ("gamma", "1.5603", "7.0633", inherited),
    ):
        right = _efficiency("nbu2-paper", family) / _efficiency("hp-nbue", family)
        claims += [
            Claim("NBU(2)", family, "efficiency over that of U*", over_u, NOT_AVAILABLE, undefined),
            Claim("NBU(2)", family, "efficiency over that of K*", over_k, UNEXPLAINED, note, right),
        ]
    return claims


def _nbul() -> list[Claim]:
    s = 0.001
    name = f"nbul-paper:s={s}"
    printed_variance = (s**6 + 4 * s**5 - 6 * s**4 - 10 * s**3 + 10 * s**2 + 16 * s + 6) / (
        (1 + s) ** 2 * (1 + 2 * s)
    )
    root = round(math.sqrt(printed_variance), 3)
    variance_note = (
        f"The printed value is the paper's equation (2.9) at s = {s}. The variance should be "
        "(s + 5)/((s + 1)³(2s + 1))."
    )
    note = (
        f"The printed value is the correct slope at s = {s}, divided by {root}, which is the square root of "
        "the incorrect variance in equation (2.9)."
    )
    claims = [
        Claim(
            "NBUL",
            "exponential",
            VARIANCE,
            f"{printed_variance:.4f}",
            UNEXPLAINED,
            variance_note,
            _variance(name),
        )
    ]
    for family, printed in (("lfr", "0.8153"), ("makeham", "0.1529")):
        right, slip = _efficiency(name, family), slope(statistic(name), FAMILIES[family].score) / root
        claims.append(Claim("NBUL", family, "efficiency", printed, EXPLAINED, note, right, slip))
    return claims


def _uba() -> list[Claim]:
    name = "uba-paper"
    claim = partial(Claim, "UBA")
    note = f"Computed with γ = 1. {_WRONG_DIRECTION}"
    return [
        claim("exponential", VARIANCE, "3/4", UNEXPLAINED, "The variance should be 1/54.", _variance(name)),
        *(
            claim(family, "squared efficiency", printed, UNEXPLAINED, note, _efficiency(name, family) ** 2)
            for family, printed in (("lfr", "0.0468"), ("makeham", "0.1134"))
        ),
    ]


def _ubact() -> list[Claim]:
    name = "ubact-paper"
    claim = partial(_efficiency_claim, "UBACT", name)
    unscaled = "The printed value is the variance of twice the statistic, on unscaled data with γ known."
    undefined = "The paper does not define the competing tests in its Tables 2 and 3."
    variances = _variance(name), null_variance(UnscaledUbact())
    return [
        Claim("UBACT", "exponential", VARIANCE, "104/27", EXPLAINED, unscaled, *variances),
        claim("lfr", "0.748", UNEXPLAINED, _WRONG_DIRECTION),
        claim("makeham", "0.248", UNEXPLAINED, _WRONG_DIRECTION),
        *(
            Claim("UBACT", family, f"efficiency of the {rival} test", printed, NOT_AVAILABLE, undefined)
            for family, rival, printed in (
                ("lfr", "UBAE", "0.630"),
                ("makeham", "UBAE", "0.385"),
                ("lfr", "UBAC", "0.565"),
                ("makeham", "UBAC", "0.245"),
            )
        ),
    ]


def _nbuc2() -> list[Claim]:
    name = "nbuc2-paper"
    claim = partial(_efficiency_claim, "NBUC(2)", name)
    return [
        Claim("NBUC(2)", "exponential", VARIANCE, "19", REPRODUCED, _BY_INTEGRATION, _variance(name)),
        claim("lfr", "0.688", REPRODUCED, _BY_INTEGRATION),
        claim("makeham", "0.16", UNEXPLAINED, "The paper's own formula (5.7) gives the right value."),
    ]
