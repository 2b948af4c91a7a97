"""SciPy's distributions, of both interfaces, as laws."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import numpy as np
import pytest
from scipy import stats

from mcengine.errors import InputError
from mcengine.laws.parse import as_law


def own(method, formula):
    return type("Mine", (stats.rv_continuous,), {method: lambda self, x: formula(x)})(a=0)


NewGamma = stats.make_distribution(stats.gamma)
CASES = {
    "frozen": (stats.lognorm(0.5, scale=3), stats.lognorm(0.5, scale=3)),
    "unfrozen": (stats.halfnorm, stats.halfnorm()),
    "text": ("SciPy.Beta:2,b=3,loc=1", stats.beta(2, 3, loc=1)),
    "density only": (own("_pdf", lambda x: x * np.exp(-x)), stats.gamma(2)),
    "cdf only": (own("_cdf", lambda x: x / (1 + x)), stats.lomax(1)),
    "new": (2 * NewGamma(a=3), stats.gamma(3, scale=2)),
    "truncated": (stats.truncate(stats.Normal(), lb=0), stats.halfnorm()),
}


@pytest.mark.parametrize(("spec", "truth"), CASES.values(), ids=CASES)
def test_a_pickled_law_draws_and_survives_as_it_should(spec, truth, rng):
    law = cloudpickle.loads(cloudpickle.dumps(as_law(spec)))
    x = np.r_[0.0, truth.ppf([0.001, 0.3, 0.9, 0.99999])]
    np.testing.assert_allclose(law.survival(x), truth.sf(x), rtol=1e-9)
    assert stats.kstest(law.sample(50_000, rng), truth.cdf).pvalue > 1e-4


@pytest.mark.parametrize("case", ["frozen", "density only", "truncated"])
def test_threads_draw_what_one_thread_draws(case):
    law = as_law(CASES[case][0])

    def draw(seed):
        return law.sample(2000, np.random.default_rng(seed))

    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(draw, range(16))), [draw(seed) for seed in range(16)])


def test_a_stock_law_has_one_name():
    same = [stats.gamma(2, 0, 3), stats.gamma(a=2.0, scale=3), "scipy.gamma:scale=3,a=2,loc=0"]
    assert {as_law(given).name for given in same} == {"scipy.gamma:a=2,scale=3"}


def test_laws_that_differ_have_different_names():
    laws = [
        own("_pdf", lambda x: np.exp(-x)),
        own("_pdf", lambda x: x * np.exp(-x)),
        stats.rv_histogram(([1, 2, 1], [0, 1, 2, 3])),
        stats.rv_histogram(([1, 2, 1.001], [0, 1, 2, 3])),
        NewGamma(a=2),
        NewGamma(a=2.000001),
        stats.gamma(2),
    ]
    assert len({as_law(law).name for law in laws}) == len(laws)


ANOTHER_PROCESS = """
import pickle, sys
import numpy as np
from scipy import stats
from mcengine.laws.parse import as_law

laws = pickle.load(sys.stdin.buffer)
draws = [law.sample(3, np.random.default_rng(0)).tolist() + [float(law.survival(0.5))] for law in laws]
pickle.dump((draws, [as_law(law.distribution).name for law in laws]), sys.stdout.buffer)
"""


def test_another_process_draws_and_names_alike():
    blend = stats.Mixture([stats.Uniform(a=0, b=1), stats.exp(stats.Normal(mu=1, sigma=2))])
    laws = [as_law(blend), *(as_law(CASES[case][0]) for case in ("density only", "new", "truncated"))]
    answer = subprocess.check_output([sys.executable, "-c", ANOTHER_PROCESS], input=cloudpickle.dumps(laws))
    draws, names = cloudpickle.loads(answer)
    assert draws == [[*law.sample(3, np.random.default_rng(0)), law.survival(0.5)] for law in laws]
    assert names == [law.name for law in laws]


def test_tails_that_scipy_loses_are_recovered():
    x = np.array([50.0, 800.0, 5000.0])
    np.testing.assert_allclose(as_law(stats.gamma(2)).log_survival(x), np.log1p(x) - x, rtol=1e-10)
    near_end = 1 - np.array([1e-3, 1e-6])
    np.testing.assert_allclose(as_law(stats.triang(0.5)).survival(near_end), 2 * (1 - near_end) ** 2, 1e-8)


@pytest.mark.parametrize(
    ("spec", "limit"),
    [
        (stats.gamma(3, scale=4), 0.25),
        (stats.invgauss(2), 1 / 8),
        (stats.lognorm(0.1), 0.0),
        (stats.weibull_min(0.99), 0.0),
        (stats.weibull_min(1.01), np.inf),
        (stats.uniform(), np.inf),
    ],
)
def test_limiting_hazard(spec, limit):
    assert as_law(spec).limiting_hazard == pytest.approx(limit, rel=1e-10)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        (stats.norm(10), "cannot be negative"),
        (stats.Normal(), "cannot be negative"),
        ("scipy.expon:loc=-1", "cannot be negative"),
        (stats.poisson(2), "is discrete"),
        ("scipy.geom:0.5", "is discrete"),
        (stats.gamma(-1), "does not allow"),
        ("scipy.expon:scale=0", "does not allow"),
        (stats.gamma(np.nan), "must be a number"),
        (stats.gamma([1, 2]), "list of laws"),
        (NewGamma(a=[1, 2]), "list of laws"),
        (stats.gamma, "needs values for a"),
        ("scipy.gamma", "needs a value for a"),
        ("scipy.gamma:b=2", "Unknown parameter"),
        ("scipy.gamma:2,3", "too many unnamed"),
        ("scipy.beta:a=2,3", "follows a named value"),
        ("scipy.gausshyper:1,b=2,3,4", "follows a named value"),
        ("scipy.lognormal:1", "Did you mean 'scipy.lognorm'"),
        ("scipy.mine#0123456789", "made in Python"),
        (NewGamma, "is a class"),
        (stats.multivariate_normal(), "not the law of one lifetime"),
        (own("_pdf", lambda x: 2 * np.exp(-x)), "does not integrate to 1"),
        (stats.rv_continuous(a=0), "cannot work with"),
    ],
)
def test_refusals_name_the_cause(spec, cause):
    with pytest.raises(InputError, match=cause):
        as_law(spec)
