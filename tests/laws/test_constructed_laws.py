"""Constructed laws: survival functions against closed forms, and samplers against survival functions."""

import math

import cloudpickle
import numpy as np
import pytest
from scipy import special, stats

from mcengine.laws.parse import as_law

X = np.r_[0.0, np.geomspace(1e-4, 1000.0, 50)]


def uniform_excess(x):
    """The log survival of the excess life at time 1, from the renewal density e^u of uniform lifetimes."""
    return np.log(math.e * (1 - x) - math.e + np.exp(x))


def thinned_shocks(x):
    """The log survival of Poisson shocks with the survival probabilities 1, 1, 0.8, 0.4, 0.2, …"""
    return -x / 2 + np.log(3.2 - (2.2 + 0.6 * x) * np.exp(-x / 2))


def gamma_2_excess(x):
    """At time 1 the first of two phases is under way with probability (1 + e^−2)/2."""
    return np.log1p(x * (1 + math.exp(-2)) / 2) - x


# The text, its log survival, its limiting hazard, and the points at which to compare.
CLOSED_FORMS = [
    ("standby(gamma:0.05, gamma:1.95)", lambda x: np.log1p(x) - x, 1, X),
    (
        "standby(exponential, count=5)",
        lambda x: np.log(sum(x**k / math.factorial(k) for k in range(5))) - x,
        1,
        X,
    ),
    ("standby(exponential, scaled(exponential, by=0.5))", lambda x: np.log(2 - np.exp(-x)) - x, 1, X),
    ("standby(scipy.levy, count=2)", lambda x: np.log(special.erf(np.sqrt(2 / x))), 0, X[1:] ** 4),
    ("standby(scipy.uniform, count=2)", stats.triang(0.5, scale=2).logsf, math.inf, np.linspace(0, 1.99, 50)),
    ("parallel(exponential, count=2)", lambda x: np.log(2 - np.exp(-x)) - x, 1, X),
    ("parallel(exponential, gamma:2)", lambda x: np.log(2 + x - (1 + x) * np.exp(-x)) - x, 1, X),
    ("parallel(exponential, count=scipy.geom:0.25)", lambda x: -x - np.log(0.25 + 0.75 * np.exp(-x)), 1, X),
    ("series(exponential, weibull:2)", lambda x: -x - x * x, math.inf, X),
    ("series(exponential, count=4)", lambda x: -4 * x, 4, X),
    ("series(exponential, count=discrete(1, 1, then=0.5))", lambda x: -2 * x - np.log(2 - np.exp(-x)), 2, X),
    ("mixture(exponential, gamma:2, weights=[0.3, 0.7])", lambda x: np.log1p(0.7 * x) - x, 1, X),
    ("scaled(gamma:2, by=4)", lambda x: np.log1p(x / 4) - x / 4, 0.25, X),
    ("shocks([1, 0.8, 0.3], rate=2)", lambda x: np.log1p(1.6 * x + 0.6 * x * x) - 2 * x, 2, X),
    ("shocks(discrete(1, 1, 0.8, then=0.5))", thinned_shocks, 0.5, X),
    ("shocks(discrete(1, 1, 0.8, then=0.5), gaps=exponential)", thinned_shocks, None, X),
    ("shocks([1, 0.5], gaps=[exponential, gamma:2])", lambda x: np.log1p(x / 2 + x * x / 4) - x, 1, X),
    ("excess(exponential, at=7)", lambda x: -x, 1, X),
    ("excess(gamma:2, at=0)", lambda x: np.log1p(x) - x, 1, X),
    ("excess(gamma:2, at=1)", gamma_2_excess, 1, X),
    ("excess(scipy.uniform, at=1)", uniform_excess, math.inf, np.linspace(0, 0.99, 50)),
    (
        "piecewise(rates=[2, 0, 3], breaks=[1, 2])",
        lambda x: -2 * np.minimum(x, 1) - 3 * np.maximum(x - 2, 0),
        3,
        X,
    ),
]


def assert_sampler_fits(law, rng):
    assert stats.kstest(law.sample(50_000, rng), lambda x: 1 - law.survival(x)).pvalue > 1e-4


@pytest.mark.parametrize(("text", "truth", "limit", "x"), CLOSED_FORMS, ids=[row[0] for row in CLOSED_FORMS])
def test_closed_forms(text, truth, limit, x, rng):
    law = as_law(text)
    np.testing.assert_allclose(law.log_survival(x), truth(x), rtol=0, atol=1e-8)
    assert law.limiting_hazard == limit
    assert law.survival([-1.0, np.inf]).tolist() == [1.0, 0.0]
    assert_sampler_fits(law, rng)


@pytest.mark.parametrize(
    "text",
    [
        "excess(weibull:0.3, at=2)",
        "excess(weibull:20, at=3)",
        "standby(weibull:1000, weibull:0.05)",
        "standby(gamma:2, count=[1, 1, 1, 0.5, 0.5])",
        "series(standby(parallel(lfr:1, scipy.pareto:3), makeham:1), mixture(gamma:9, weibull:0.5))",
    ],
)
def test_sampler_and_survival_agree_without_a_closed_form(text, rng):
    law = as_law(text)
    law.survival(1.0)
    assert_sampler_fits(cloudpickle.loads(cloudpickle.dumps(law)), rng)


def test_the_fit_check_can_fail(rng):
    law = as_law("excess(gamma:2, at=1)")
    law.sample = as_law("excess(gamma:2, at=0.7)").sample
    with pytest.raises(AssertionError):
        assert_sampler_fits(law, rng)
