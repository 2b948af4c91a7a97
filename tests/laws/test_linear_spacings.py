"""The exact law of a linear form in the spacings, against laws that are known in closed form."""

import math
import sys

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from mcengine.kernels.simplex import upper_tails
from mcengine.laws import linear_spacings
from mcengine.laws.irwin_hall import CentredIrwinHall
from mcengine.laws.linear_spacings import LinearSpacings, chance_positive

LEVELS = (1e-30, 1e-6, 0.05, 0.45, 0.7)


def linear(coefficients):
    return LinearSpacings(np.asarray(coefficients, float), np.ones(len(coefficients)))


def partial_fractions(weights, digits=100):
    """P(Σ d_i E_i > 0) for distinct weights, in high precision."""
    with mpmath.workdps(digits):
        d = [mpmath.mpf(float(each)) for each in weights]
        return float(sum(mpmath.fprod(a / (a - b) for b in d if b != a) for a in d if a > 0))


def close(value, expected, tolerance=1e-11):
    return value == pytest.approx(expected, rel=tolerance, abs=0.0)


@pytest.mark.parametrize("n", [2, 3, 10, 40])
def test_the_recurrence_agrees_with_partial_fractions(n):
    coefficients = np.sort(np.random.default_rng(n).standard_normal(n) ** 3)
    points = np.r_[np.linspace(coefficients[0], coefficients[-1], 9)[1:-1], coefficients[-1] - 1e-6]
    expected = [partial_fractions(coefficients - point) for point in points]
    assert close(upper_tails(coefficients, points), expected)
    assert upper_tails(coefficients, coefficients[[0, -1]]).tolist() == [1.0, 0.0]


@pytest.mark.parametrize("n", [2, 5, 50, 3000])
def test_equally_spaced_coefficients_give_the_irwin_hall_law(n):
    law = linear(np.arange(n) - (n - 1) / 2)
    known = CentredIrwinHall(n - 1, 1.0)
    for alpha in LEVELS[n < 50 :]:
        assert law.isf(alpha) == pytest.approx(known.isf(alpha), rel=1e-10)
        assert law.ppf(alpha) == pytest.approx(known.ppf(alpha), rel=1e-10)
    assert close(law.cdf(-0.2 * math.sqrt(n)), stats.irwinhall(n - 1).cdf((n - 1) / 2 - 0.2 * math.sqrt(n)))


@pytest.mark.parametrize(
    ("first", "rest"), [(1, 1), (1, 30), (7, 3), (2, 20_000), (900, 2100), (20_000, 400)]
)
def test_tied_coefficients_give_the_beta_and_f_laws(first, rest):
    early = np.repeat([1.0, 0.0], [first, rest])
    share, ratio = linear(early), LinearSpacings(early / first, (1 - early) / rest)
    for alpha in LEVELS:
        assert close(special.betainc(first, rest, share.ppf(alpha)), alpha, 1e-9)
        assert close(stats.f.sf(ratio.isf(alpha), 2 * first, 2 * rest), alpha, 1e-9)
        assert close(stats.f.cdf(ratio.ppf(alpha), 2 * first, 2 * rest), alpha, 1e-9)


def test_a_million_spacings():
    early = np.repeat([1.0, 0.0], [300_000, 700_000])
    assert close(linear(early).sf(0.303), stats.beta.sf(0.303, 300_000, 700_000), 1e-9)
    assert close(linear(early).cdf(0.3001), stats.beta.cdf(0.3001, 300_000, 700_000), 1e-9)


@pytest.mark.parametrize("n", [5, 60, 30_000])
def test_the_largest_share_has_fishers_law(n):
    law = linear(1.0 / np.arange(n, 0, -1))
    for g in np.array([0.9, 1.3, 2.5]) * math.log(n) / n:
        with mpmath.workdps(60):
            terms = range(1, min(int(1 / g), 80) + 1)
            tail = sum((-1) ** (k - 1) * math.comb(n, k) * (1 - k * mpmath.mpf(g)) ** (n - 1) for k in terms)
        assert close(law.sf(g), float(tail), 1e-10)
        assert close(law.cdf(g), float(1 - tail), 1e-10)


def awkward_weights():
    rng, n = np.random.default_rng(1), 3000
    noise = rng.standard_normal(n)
    yield "normal", noise + 0.02
    yield "far tail", noise - 0.4
    yield "Cauchy", rng.standard_cauchy(n)
    yield "one dominates", np.r_[1.0, 1e-5 * noise - 3 / n]
    yield "two dominate, with no drift", np.r_[1.0, -2.0, 1e-9 * noise]
    yield "one negative dominates", np.r_[-1e12, noise]
    yield "many scales", np.sign(noise) * 10.0 ** rng.uniform(-300, 0, n)
    yield "zeros", np.r_[np.zeros(n), noise]
    yield "just over the large factors", np.r_[np.ones(257), 1e-3 * noise - 0.1]


@pytest.mark.parametrize(("name", "weights"), list(awkward_weights()), ids=lambda each: str(each)[:12])
def test_the_contour_integral_agrees_with_the_recurrence(name, weights):
    weights = weights if weights.sum() < 0 else -weights
    assert close(linear_spacings._tail_by_contour(weights), upper_tails(np.sort(weights), np.zeros(1))[0])
    assert chance_positive(weights) + chance_positive(-weights) == pytest.approx(1.0, abs=1e-12)


def test_an_integral_that_fails_its_check_gives_way_to_the_recurrence(monkeypatch):
    monkeypatch.setattr(linear_spacings, "_MOST_OCTAVES", 2)
    weights = np.repeat([1.0, -0.6], [1000, 2000])
    assert linear_spacings._tail_by_contour(weights) is None
    assert close(chance_positive(weights), stats.beta.sf(0.375, 1000, 2000))


@pytest.mark.parametrize("unit", [1e-200, 1.0, 1e200])
def test_the_ends_of_the_range(unit):
    law = linear(np.array([1.0, 2.0, 4.0]) * unit)
    assert law.sf(0.5 * unit) == law.cdf(4 * unit) == law.sf(-math.inf) == 1.0
    assert law.sf(4 * unit) == law.cdf(unit) == law.sf(math.inf) == sys.float_info.min
    assert (law.isf(0.0), law.isf(1e-300), law.isf(1.0)) == (4 * unit, 4 * unit, unit)
    assert close(law.isf(1 / 6), 3 * unit)  # The tail there is (4 - w)²/6.
    assert math.isnan(law.sf(math.nan))


def test_a_constant_form_has_that_constant_for_every_quantile():
    assert linear([2.0, 2.0, 2.0]).isf(0.4) == linear([2.0, 2.0, 2.0]).ppf(0.01) == 2.0


def test_a_ratio_whose_numerator_changes_sign_agrees_with_simulation():
    law = LinearSpacings(np.array([1.0, -2.0, 0.0, 3.0, 0.0]), np.array([0.0, 0.0, 1.0, 2.0, 0.0]))
    draws = np.random.default_rng(0).standard_exponential((200_000, 5))
    values = draws @ law.numerator / (draws @ law.denominator)
    for alpha in (0.01, 0.3, 0.5, 0.95):
        allowed = 4 * math.sqrt(alpha * (1 - alpha) / len(values))
        assert abs((values > law.isf(alpha)).mean() - alpha) < allowed
        assert abs((values < law.ppf(alpha)).mean() - alpha) < allowed
