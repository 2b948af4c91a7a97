"""Each sampler against a distribution function that is written here or is SciPy's."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mcengine as mc
from mcengine.kernels.simd import LANES, aligned
from mcengine.laws.families import FAMILIES
from mcengine.laws.stream import Stream

CDFS = {
    "exponential": lambda x, _: -np.expm1(-x),
    "lfr": lambda x, theta: -np.expm1(-x - theta * x**2 / 2),
    "makeham": lambda x, theta: -np.expm1(-x - theta * (x + np.expm1(-x))),
    "weibull": lambda x, theta: stats.weibull_min.cdf(x, theta),
    "gamma": lambda x, theta: stats.gamma.cdf(x, theta),
}
HAZARDS = {
    "exponential": lambda x, _: x,
    "lfr": lambda x, theta: x + theta * x**2 / 2,
    "makeham": lambda x, theta: x + theta * (x + mpmath.exp(-x) - 1),
    "weibull": lambda x, theta: x**theta,
    "gamma": lambda x, theta: -mpmath.log(mpmath.gammainc(theta, x, regularized=True)),
}
THETAS = {
    "lfr": (0, 1e-9, 1, 4, 1e6),
    "makeham": (0, 1e-9, 1, 4, 1e4),
    "weibull": (0.05, 0.5, 1, 2, 1000),
    "gamma": (0.05, 0.24, 0.25, 1, 2, 3.5, 1e4),
}
LAWS = ["exponential", *(f"{family}:{theta}" for family in THETAS for theta in THETAS[family])]


def formula(formulas, spec):
    family, _, theta = spec.partition(":")
    return lambda x: formulas[family](x, float(theta or 0))


def filled(law, n, count, seed):
    tiles = aligned(-(-count // LANES), n, LANES)
    mc.law(law).fill(Stream(seed), tiles)
    return tiles.transpose(0, 2, 1).reshape(-1, n)


def assert_uniform(u):
    """Check uniformity in the body, and in each tail, which the Kolmogorov distance hardly sees."""
    assert stats.kstest(u, "uniform", method="asymp").pvalue > 1e-6
    for tail in (u < 0.001, u > 0.999):
        assert stats.binomtest(int(tail.sum()), len(u), 0.001).pvalue > 1e-6


def assert_ordered_uniform(rows):
    n = rows.shape[1]
    assert_uniform(rows.ravel())
    for k in {1, (n + 1) // 2, n}:
        assert_uniform(stats.beta.cdf(rows[:, k - 1], k, n - k + 1))
    assert_uniform(stats.beta.cdf(rows[:, -1] - rows[:, 0], n - 1, 2))


@pytest.mark.parametrize("spec", LAWS)
def test_independent_draws(spec, rng):
    x = mc.law(spec).sample(100_003, rng)
    assert x.shape == (100_003,)
    assert_uniform(formula(CDFS, spec)(x))


@pytest.mark.parametrize("spec", LAWS)
def test_ordered_draws(spec, rng):
    for n, count in ((2, 20_000), (21, 5000)):
        rows = filled(spec, n, count, rng.integers(2**32))
        assert (np.diff(rows) >= 0).all()
        assert_ordered_uniform(formula(CDFS, spec)(rows))


def test_ordered_draws_from_scipy():
    law = stats.lognorm(0.7, scale=3)
    assert_ordered_uniform(law.cdf(filled(law, 9, 10_000, 0)))


def test_the_misprinted_makeham_law_would_be_caught(rng):
    x = mc.law("makeham:1").sample(100_003, rng)
    with pytest.raises(AssertionError):
        assert_uniform(-np.expm1(-x - (x + np.exp(-x) + 1)))
    with pytest.raises(AssertionError):
        assert_uniform(CDFS["makeham"](x, 1.1))


@pytest.mark.parametrize("spec", [spec for spec in LAWS if spec not in ("gamma:0.05", "gamma:0.24")])
def test_ordered_draws_invert_the_hazard_to_twelve_digits(spec):
    """The law's draws and the exponential's come from the same words, so one must map to the other."""
    columns, hazard = [0, 1, 30, 1000, 7000, 9900, 9999], formula(HAZARDS, spec)
    times, levels = (filled(law, 10_000, 1, 1)[:2, columns].ravel() for law in (spec, "exponential"))
    with mpmath.workdps(40):
        for time, level in zip(map(mpmath.mpf, times), levels, strict=True):
            assert hazard(time * (1 - 1e-12)) < level < hazard(time * (1 + 1e-12))


@pytest.mark.parametrize("spec", ["exponential", "makeham:1", "gamma:0.1", "gamma:2"])
def test_a_short_fill_is_the_start_of_a_long_one(spec):
    assert_array_equal(filled(spec, 7, 3 * LANES, 2), filled(spec, 7, 5000, 2)[: 3 * LANES])


@pytest.mark.parametrize("spec", LAWS)
def test_survival_functions_far_into_the_tail(spec):
    x = np.array([0.6, 1.0, 2.0] if spec == "weibull:1000" else [1e-6, 0.1, 1, 7, 300, 900, 1e4, 2e4])
    with mpmath.workdps(60):
        hazards = np.array([float(formula(HAZARDS, spec)(mpmath.mpf(time))) for time in x])
    assert_allclose(mc.law(spec).log_survival(x), -hazards, rtol=1e-9, atol=1e-50)
    assert_allclose(mc.law(spec).survival(x), np.exp(-hazards), rtol=1e-9, atol=1e-300)
    assert mc.law(spec).survival([-1, 0]).tolist() == [1, 1]


@pytest.mark.parametrize(
    "spec", ["exponential", "lfr:0", "lfr:1", "makeham:0", "makeham:1", "weibull:2", "gamma:2"]
)
def test_nothing_survives_for_ever(spec):
    assert mc.law(spec).survival(np.inf) == 0


@pytest.mark.parametrize(("family", "null"), [("lfr", 0), ("makeham", 0), ("weibull", 1), ("gamma", 1)])
def test_a_score_is_the_derivative_of_the_log_density(family, null):
    def log_density(x, theta):
        hazard = HAZARDS[family]
        return mpmath.log((hazard(x + step, theta) - hazard(x - step, theta)) / (2 * step)) - hazard(x, theta)

    x = np.array([0.01, 0.5, 3.0, 20.0])
    with mpmath.workdps(50):
        step = mpmath.mpf(10) ** -12
        slopes = [float((log_density(t, null + step) - log_density(t, null - step)) / (2 * step)) for t in x]
    assert FAMILIES[family].null_theta == null
    assert_allclose(FAMILIES[family].score(x), slopes, rtol=1e-10)
