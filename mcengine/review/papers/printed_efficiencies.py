"""The papers' null variances and Pitman efficiencies, computed again by quadrature."""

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
_AS_STATED = "By quadrature of the influence function."


class UnscaledUbact(UbactPaper):
    """Q − avg(exp(−X)) on the raw times: twice the paper's statistic, with γ known to be 1."""

    unit_free = False
    bounded_by = UbactPaper.bounded_by

    def compute(self, batch: Batch) -> Floats:
        return 2 * super().compute(batch.raw())

    def influence(self, x: Floats) -> Floats:
        return 2 * super().influence(x) - 4 * x


def theory_claims() -> list[Claim]:
    return [*_nbu2(), *_nbu2_against_rivals(), *_nbul(), *_uba(), *_ubact(), *_nbuc2()]


def _variance(name: str) -> float:
    return null_variance(statistic(name))


def _efficiency(name: str, family: str) -> float:
    return pitman_efficiency(statistic(name), FAMILIES[family].score)


def _efficiency_claim(paper: str, name: str, family: str, printed: str, expected: str, words: str) -> Claim:
    # The papers give its size alone, whichever way the statistic moves.
    return Claim(paper, family, "efficiency", printed, expected, words, abs(_efficiency(name, family)))


def _nbu2() -> list[Claim]:
    name = "nbu2-paper"
    claim, weibull = partial(_efficiency_claim, "NBU(2)", name), _efficiency(name, "weibull")
    twice = "Twice the true value."
    return [
        Claim("NBU(2)", "exponential", VARIANCE, "5/432", REPRODUCED, _AS_STATED, _variance(name)),
        claim("lfr", "0.5809", REPRODUCED, _AS_STATED),
        claim("makeham", "0.2582", REPRODUCED, _AS_STATED),
        Claim("NBU(2)", "weibull", "efficiency", "2.3238", EXPLAINED, twice, weibull, 2 * weibull),
        claim("gamma", "5.1131", UNEXPLAINED, _AS_STATED),
    ]


def _nbu2_against_rivals() -> list[Claim]:
    """Its Table 2.2."""
    undefined = "The paper does not define U*."
    ratio = "The ratio to the efficiency of hp-nbue, which is K*."
    inherited = f"{ratio} It inherits the error in the efficiency."
    claims = []
    for family, over_u, over_k, words in (
        ("lfr", "0.9998", "0.6689", f"{ratio} Near."),
        ("makeham", "1.0008", "0.8937", f"{ratio} Near."),
        ("weibull", "0.4401", "1.9365", inherited),
        ("gamma", "1.5603", "7.0633", inherited),
    ):
        right = _efficiency("nbu2-paper", family) / _efficiency("hp-nbue", family)
        claims += [
            Claim("NBU(2)", family, "efficiency over that of U*", over_u, NOT_AVAILABLE, undefined),
            Claim("NBU(2)", family, "efficiency over that of K*", over_k, UNEXPLAINED, words, right),
        ]
    return claims


def _nbul() -> list[Claim]:
    s = 0.001
    name = f"nbul-paper:s={s}"
    theirs = (s**6 + 4 * s**5 - 6 * s**4 - 10 * s**3 + 10 * s**2 + 16 * s + 6) / ((1 + s) ** 2 * (1 + 2 * s))
    root = round(math.sqrt(theirs), 3)
    wrong = f"Equation (2.9) at s = {s}. It should be (s + 5)/((s + 1)³(2s + 1))."
    words = f"The right slope at s = {s}, over the root of the wrong variance (2.9), taken as {root}."
    claims = [Claim("NBUL", "exponential", VARIANCE, f"{theirs:.4f}", UNEXPLAINED, wrong, _variance(name))]
    for family, printed in (("lfr", "0.8153"), ("makeham", "0.1529")):
        right, slip = _efficiency(name, family), slope(statistic(name), FAMILIES[family].score) / root
        claims.append(Claim("NBUL", family, "efficiency", printed, EXPLAINED, words, right, slip))
    return claims


def _uba() -> list[Claim]:
    name = "uba-paper"
    claim = partial(Claim, "UBA")
    words = "With γ = 1. The statistic moves down, not up as the paper's test needs."
    return [
        claim("exponential", VARIANCE, "3/4", UNEXPLAINED, "It should be 1/54.", _variance(name)),
        *(
            claim(family, "squared efficiency", printed, UNEXPLAINED, words, _efficiency(name, family) ** 2)
            for family, printed in (("lfr", "0.0468"), ("makeham", "0.1134"))
        ),
    ]


def _ubact() -> list[Claim]:
    name = "ubact-paper"
    claim = partial(_efficiency_claim, "UBACT", name)
    unscaled = "The variance of twice the statistic, on unscaled data with γ known."
    down = "The statistic moves down, not up as the paper's test needs."
    undefined = "The paper does not define the rivals in its Tables 2 and 3."
    variances = _variance(name), null_variance(UnscaledUbact())
    return [
        Claim("UBACT", "exponential", VARIANCE, "104/27", EXPLAINED, unscaled, *variances),
        claim("lfr", "0.748", UNEXPLAINED, down),
        claim("makeham", "0.248", UNEXPLAINED, down),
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
        Claim("NBUC(2)", "exponential", VARIANCE, "19", REPRODUCED, _AS_STATED, _variance(name)),
        claim("lfr", "0.688", REPRODUCED, _AS_STATED),
        claim("makeham", "0.16", UNEXPLAINED, "The paper's own formula (5.7) gives the right value."),
    ]
