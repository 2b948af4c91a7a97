"""The mixture with a negative weight, and the scores and informations of the families."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import mcengine as mc
from mcengine.engine.sources import LawSource
from mcengine.kernels.simd import LANES, aligned
from mcengine.kernels.transforms import transform
from mcengine.laws.local_families import as_families, family_of, is_family_name
from mcengine.laws.parse import as_laws

LAWS = {
    "emnw:3": (3, "1/2"),
    "emnw:3,theta=0.2": (3, "0.2"),
    "emnw:1.01": ("1.01", 100),
    "emnw:100": (100, "1/99"),
    "emnw:2,theta=0": (2, 0),
    "emnw:2,theta=0.999": (2, "0.999"),
}


@pytest.mark.parametrize("name", LAWS)
def test_the_sampler_inverts_the_printed_survival_function(name):
    law = mc.law(name)
    hazards = np.sort(np.geomspace(1e-18, 100, 4 * LANES).reshape(1, 4, LANES), axis=1)
    times = aligned(1, 4, LANES)
    times[:] = hazards
    transform(times, *law.transform)
    with mpmath.workdps(60):
        beta, theta = map(mpmath.mpmathify, LAWS[name])
        survival = [(1 + theta) * mpmath.exp(-x) - theta * mpmath.exp(-beta * x) for x in times.ravel()]
        expected = [-float(mpmath.log(each)) for each in survival]
    assert_allclose(hazards.ravel(), expected, rtol=1e-10)
    assert_allclose(-law.log_survival(times.ravel()), expected, rtol=1e-10)


def test_the_default_is_the_sum_of_two_exponential_times(rng):
    drawn = LawSource(25, 1, None, mc.law("emnw:3"), "alternative").draw(0, aligned(64, 25, LANES)).tiles
    summed = rng.exponential(size=20_000) + rng.exponential(1 / 3, 20_000)
    assert stats.ks_2samp(drawn.ravel(), summed).pvalue > 1e-3
    assert {row["class"]: row["verdict"] for row in mc.classify("emnw:3").to_pylist()}["IFR"] == "holds"


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("EMNW:1.5,2", ["emnw:1.5", "emnw:2"]),
        ("emnw:beta=3,theta=0.1,1/2", ["emnw:3,theta=0.1", "emnw:3"]),
        ("emnw:1.1,theta=10", ["emnw:1.1"]),
        ("emnw:3,theta=0.2, weibull:2", ["emnw:3,theta=0.2", "weibull:2"]),
        ("parallel(emnw:3,theta=0.2, count=2)", ["parallel(emnw:3,theta=0.2,count=2)"]),
    ],
)
def test_spellings(text, names):
    assert [law.name.replace(" ", "") for law in as_laws(text)] == names
    assert [mc.law(name).name.replace(" ", "") for name in names] == names


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("emnw", "needs a value for beta"),
        ("emnw:theta=0.2", "needs a value for beta"),
        ("emnw:3,0.25", "beta must be"),
        ("emnw:3,theta=0.6", "from 0 to 0.5"),
        ("emnw:3,shape=1", "Unknown parameter"),
    ],
)
def test_bad_spellings(text, cause):
    with pytest.raises(mc.InputError, match=cause):
        mc.law(text)


@pytest.mark.parametrize("name", ["lfr", "makeham", "weibull", "gamma", "emnw:1.2", "emnw:3", "emnw:40"])
def test_the_information_is_the_variance_of_the_efficient_score(name):
    [family] = as_families(name)

    def mean(function):
        return sum(
            integrate.quad(lambda x: function(x) * np.exp(-x), *ends)[0] for ends in ((0, 1), (1, np.inf))
        )

    assert mean(family.score) == pytest.approx(0, abs=1e-8)
    expected = mean(lambda x: family.score(x) ** 2) - mean(lambda x: x * family.score(x)) ** 2
    assert family.information == pytest.approx(expected, rel=1e-7)


def test_the_score_is_the_slope_of_the_log_density():
    x, law = np.array([0.1, 1.0, 3.0]), mc.law("emnw:3,theta=1e-4")
    density = (law.survival(x - 1e-5) - law.survival(x + 1e-5)) / 2e-5
    assert_allclose(as_families("emnw:3")[0].score(x), (np.log(density) + x) / 1e-4, rtol=1e-3)


def test_families_by_name_and_by_law():
    assert [each.family for each in as_families("gamma, EMNW:2,3,lfr")] == [
        "gamma",
        "emnw:2",
        "emnw:3",
        "lfr",
    ]
    assert [family_of(mc.law(n)) for n in ("emnw:3,theta=0.1", "lfr:2", "chen:1")] == ["emnw:3", "lfr", None]
    assert [*map(is_family_name, ["emnw:3", "lfr", "lfr:2", "emnw:3,theta=0.1", 3])] == [1, 1, 0, 0, 0]
