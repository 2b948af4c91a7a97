"""Ageing classes: known truths, closed forms, implications, and laws that separate neighbours."""

import itertools
import math
from functools import cache

import numpy as np
import pytest
from scipy import integrate, stats

from mcengine import constructions
from mcengine._util.table_kinds import describe
from mcengine.errors import InputError
from mcengine.laws.ageing.classify import classify
from mcengine.laws.ageing.moments import moment_inequality

NAMES = "IFR IFRA DMRL NBU NBU(2) NBUL NBUE NBUC NBUC(2) NBUCA UBA UBAC UBACT".split()  # noqa: SIM905
CHAINS = [
    ["IFR", "IFRA", "NBU", "NBU(2)", "NBUL", "NBUE"],
    ["NBU", "NBUC", "NBUC(2)", "NBUCA"],
    ["NBUC", "NBUE"],
    ["IFR", "DMRL", "NBUE"],
    ["UBA", "UBAC", "UBACT"],
]


@cache
def rows(law):
    return {row["class"]: row for row in classify(law).to_pylist()}


def initials(law):
    return "".join(rows(law)[name]["verdict"][0] for name in NAMES)


class CdfOnly(stats.rv_continuous):
    def _cdf(self, x):
        return 1 - np.exp(-x)


class DensityOnly(stats.rv_continuous):
    def _pdf(self, x):
        return x * np.exp(-x)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("exponential", "bbbbbbbbbbbbb"),
        ("scaled(standby(gamma:0.5, count=2), by=1e-12)", "bbbbbbbbbbbbb"),
        (CdfOnly(a=0), "bbbbbbbbbbbbb"),
        ("gamma:2", "hhhhhhhhhhhhh"),
        (DensityOnly(a=0), "hhhhhhhhhhhhh"),
        ("makeham:1", "hhhhhhhhhhhhh"),
        ("weibull:2", "hhhhhhhhhhuuu"),
        ("weibull:1000", "hhhhhhhhhhuuu"),
        ("lfr:1e-6", "hhhhhhhhhhuuu"),
        ("scipy.uniform", "hhhhhhhhhhuuu"),
        ("mixture(exponential, scaled(exponential, by=5))", "ddddddddddddd"),
        ("scipy.gamma:0.001", "ddddddddddddd"),
        ("scipy.lognorm:0.5", "nnnnnnnnnnuuu"),
        ("scipy.lognorm:0.01", "nnnnnnnnnnuuu"),
        ("scipy.lomax:1", "dduddduuuuuuu"),
        ("scipy.lomax:2", "dddddddduuuuu"),
    ],
)
def test_known_truths(law, expected):
    assert initials(law) == expected


def test_the_table_says_what_was_checked_and_why_not():
    table = classify("Weibull:2")
    assert table["class"].to_pylist() == NAMES
    assert describe(table).request == {"law": "weibull:2"}
    assert rows("weibull:2")["NBU"]["checked_up_to"] == pytest.approx(math.sqrt(1000))
    assert rows("weibull:2")["UBA"]["note"] == "the hazard rate tends to infinity"
    assert rows("scipy.lomax:1")["NBUE"]["note"] == "the mean is infinite, or too large to compute"
    assert rows("scipy.lomax:2")["NBUCA"]["note"] == "the variance is infinite, or too large to compute"
    assert "not further out" in rows("scipy.lognorm:0.01")["IFR"]["note"]


def sides(survival, rate, name, x, t, s, kinks=()):
    """Return the side that should be smaller and the side that should be larger, from the definitions."""

    def integral(f, start, stop=200.0):
        inside = [kink for kink in kinks if start < kink < stop]
        return integrate.quad(f, start, stop, points=inside or None, epsabs=0, epsrel=1e-10, limit=200)[0]

    def v(y):
        return integral(survival, y, y + 200)

    def gamma(y):
        return integral(lambda u: (u - y) * survival(u), y, y + 200)

    def laplace(y):
        return integral(lambda u: math.exp(-s * (u - y)) * survival(u), y, y + 200)

    def hazard(y):
        return math.log(survival(y) / survival(y + 1e-7)) / 1e-7

    return {
        "IFR": lambda: (hazard(t), hazard(x + t)),
        "IFRA": lambda: (-math.log(survival(t)) / t, -math.log(survival(x + t)) / (x + t)),
        "DMRL": lambda: (v(x + t) / survival(x + t), v(t) / survival(t)),
        "NBU": lambda: (survival(x + t), survival(x) * survival(t)),
        "NBU(2)": lambda: (v(t) - v(x + t), survival(t) * (v(0) - v(x))),
        "NBUL": lambda: (laplace(t), survival(t) * laplace(0)),
        "NBUE": lambda: (v(t), survival(t) * v(0)),
        "NBUC": lambda: (v(x + t), survival(t) * v(x)),
        "NBUC(2)": lambda: (gamma(x + t), survival(t) * gamma(x)),
        "NBUCA": lambda: (gamma(t), survival(t) * gamma(0)),
        "UBA": lambda: (survival(t) * math.exp(-rate * x), survival(x + t)),
        "UBAC": lambda: (survival(t) * math.exp(-rate * x) / rate, v(x + t)),
        "UBACT": lambda: (survival(t) * math.exp(-rate * x) / rate**2, gamma(x + t)),
    }[name]()


@pytest.mark.parametrize("name", NAMES)
def test_the_margin_is_the_definition_at_the_point_reported(name):
    row = rows("makeham:1")[name]
    smaller, larger = sides(
        lambda x: math.exp(1 - 2 * x - math.exp(-x)), 2, name, row["x"], row["t"], row["s"]
    )
    assert row["margin"] == pytest.approx(1 - smaller / larger, rel=1e-4)


def test_the_worst_point_is_the_worst():
    # The mean residual life rises from 3 to 5, and the hazard rate falls from 0.6 to 0.2.
    found = rows("mixture(exponential, scaled(exponential, by=5))")
    assert found["NBUE"]["margin"] == pytest.approx(3 / 5 - 1, abs=1e-6)
    assert found["IFR"]["margin"] == pytest.approx(0.2 / 0.6 - 1, abs=1e-3)


@pytest.mark.parametrize(
    ("inside", "outside", "rates", "breaks"),
    [
        ("IFRA", "IFR", [0.1, 3, 2], [0.5, 1]),
        ("NBU", "IFRA", [0.25, 0.5, 0.25, 2], [0.25, 0.75, 1]),
        ("NBU(2)", "NBU", [0.1, 3, 1], [2, 3]),
        ("NBUL", "NBU(2)", [0.1, 1, 0.25, 2], [0.5, 2, 3]),
        ("NBUE", "NBUL", [1, 0.5, 8], [0.5, 1.5]),
        ("NBUC", "NBU", [0.5, 0.25, 8], [0.5, 1]),
        ("DMRL", "IFR", [0.5, 0.25, 8], [0.5, 1]),
        ("NBUC(2)", "NBUC", [1, 0.1, 4], [2, 3]),
        ("NBUC(2)", "NBUE", [1, 0.1, 4], [2, 3]),
        ("NBUE", "NBUC", [0.1, 3, 1], [2, 3]),
        ("NBUCA", "NBUC(2)", [0.1, 3, 1], [2, 3]),
        ("UBAC", "UBA", [4, 1, 3], [0.25, 3]),
        ("UBACT", "UBAC", [4, 0.1, 2], [0.75, 3]),
        ("IFRA", "IFR", [1, 2, 1.99, 3], [1, 2, 2.001]),
    ],
)
def test_neighbours_are_told_apart(inside, outside, rates, breaks):
    found = rows(constructions.piecewise(rates, breaks).name)
    assert (found[inside]["verdict"], found[outside]["verdict"]) == ("holds", "neither")
    pieces = list(zip(rates, [0, *breaks], [*breaks, math.inf], strict=True))

    def survival(x):
        return math.exp(-sum(rate * max(min(x, stop) - start, 0) for rate, start, stop in pieces))

    row = found[outside]
    smaller, larger = sides(survival, rates[-1], outside, row["x"], row["t"], row["s"], breaks)
    assert row["margin"] == pytest.approx(larger / smaller - 1, abs=1e-4)


@pytest.mark.parametrize("case", range(10))
def test_implications(case, rng):
    # Mostly rising, or mostly falling, so that the law is in some classes and not in others.
    direction = -1 if case % 3 == 0 else 1
    steps = (rng.normal(0.6, 1.0, 4) * direction).cumsum()
    law = constructions.piecewise(np.exp(steps), rng.uniform(0.1, 1.0, 3).cumsum())
    if case % 2:
        law = constructions.parallel(law, f"gamma:{rng.uniform(0.3, 3)}")
    found = rows(law)
    for stronger, weaker in (pair for chain in CHAINS for pair in itertools.combinations(chain, 2)):
        if found[stronger]["verdict"] != "neither":
            assert found[weaker]["verdict"] == found[stronger]["verdict"], (law, stronger, weaker)


@pytest.mark.parametrize(
    ("law", "moment", "verdict"),
    [
        ("exponential", math.factorial, "boundary"),
        ("weibull:2", lambda k: math.gamma(1 + k / 2), "holds"),
        ("gamma:0.3", lambda k: math.gamma(k + 0.3) / math.gamma(0.3), "dual"),
        ("scipy.uniform", lambda k: 1 / (k + 1), "holds"),
        ("scipy.pareto:7.1", lambda k: 7.1 / (7.1 - k), "holds"),
    ],
)
def test_moment_inequality(law, moment, verdict):
    result = moment_inequality(law, r=1, s=2)
    assert result.left == pytest.approx(moment(4) / 24 * moment(3) / 6, rel=1e-8)
    assert result.right == pytest.approx(moment(7) / 5040, rel=1e-8)
    assert result.verdict == verdict


def test_moment_inequality_refusals():
    with pytest.raises(InputError, match="no finite moment of order"):
        moment_inequality("scipy.lomax:4")
    with pytest.raises(InputError, match="r must be a whole number"):
        moment_inequality("gamma:2", r=0.5)
