"""The nonparametric estimates behind the plots, against SciPy and against their literal definitions."""

import numpy as np
import pytest
from scipy import optimize, stats

from mcengine.inference import turnbull
from mcengine.inference.failure_rate import constant_rate, failure_rate
from mcengine.inference.mean_cumulative import mean_cumulative
from mcengine.inference.observed import ObservedData
from mcengine.inference.rounded_sample import RoundedSample, Rounding
from mcengine.inference.survival_curve import survival_curve
from mcengine.sums.sample import Sample

INF = np.inf


def observed(lower, upper, entry=None):
    entry = None if entry is None else np.array(entry, float)
    return ObservedData.of_bounds(np.array(lower, float), np.array(upper, float), entry)


def censored(times, event, entry=None):
    return observed(times, np.where(event, times, INF), entry)


def inspected(rng, n, *, late=False, exact=0.0, once=False, shape=1.0, decimals=12):
    """Weibull lifetimes of scale 1, each inspected on a schedule of its own."""
    entry = (rng.uniform(0, 1, n) * (rng.random(n) < 0.7) * late).round(decimals)
    life = (entry**shape + rng.exponential(size=n)) ** (1 / shape)
    steps = rng.uniform(0.1, 2 if once else 0.7, (n, 1 if once else 4))
    visits = np.c_[entry, (entry[:, None] + steps.cumsum(axis=1)).round(decimals), np.full(n, INF)]
    passed = (visits < life[:, None]).sum(axis=1)
    lower, upper = visits[np.arange(n), passed - 1], visits[np.arange(n), passed]
    is_exact = (rng.random(n) < exact) & (upper < INF)
    return observed(np.where(is_exact, life, lower), np.where(is_exact, life, upper), entry)


def fleet(rng, systems, *, late=False):
    """Systems of unequal rates, with tied repairs and records of unequal lengths."""
    rows = []
    for system in range(systems):
        start, end = rng.integers(0, 5) * late, rng.integers(8, 20)
        repairs = rng.integers(start + 1, end + 1, rng.poisson(rng.gamma(2, 2)))
        rows += [(age, True, system, start) for age in repairs] + [(end, False, system, start)]
    ages, is_repair, system, entry = map(np.array, zip(*rows, strict=True))
    return ages.astype(float), is_repair, system, entry.astype(float)


def test_kaplan_meier_agrees_with_scipy_on_ties_and_zeros():
    rng = np.random.default_rng(1)
    times, event = rng.integers(0, 12, 80).astype(float), rng.random(80) < 0.7
    expected = stats.ecdf(stats.CensoredData.right_censored(times, ~event)).sf
    curve = survival_curve(censored(times, event))
    assert curve.method == "Kaplan-Meier"
    assert curve.at(expected.quantiles) == pytest.approx(expected.probabilities)


def test_a_unit_is_at_risk_only_after_its_entry():
    rng = np.random.default_rng(2)
    entry = rng.integers(3, 8, 90).astype(float)
    times, event = entry + rng.integers(1, 9, 90), rng.random(90) < 0.7
    ages = np.unique(times[event])
    factors = [1 - (event & (times == age)).sum() / ((entry < age) & (age <= times)).sum() for age in ages]
    curve = survival_curve(censored(times, event, entry))
    assert (curve.start, curve.failures_left_out) == (3, 0)
    assert curve.at(ages) == pytest.approx(np.cumprod(factors))


@pytest.mark.parametrize("early_survivors", [0, 1])
def test_a_tiny_early_risk_set_does_not_decide_the_curve(early_survivors):
    entry = [1] * (1 + early_survivors) + [5] * 40
    times = np.array([2] + [6] * early_survivors + list(range(10, 50)))
    curve = survival_curve(censored(times, times != 6, entry))
    assert (curve.start, curve.failures_left_out) == (5, 1)
    assert curve.at(np.array([10.0, 29.0])) == pytest.approx([39 / 40, 0.5])


def test_the_life_table_counts_a_survivor_for_the_part_of_the_interval_that_it_ran():
    sample = Sample.of([1, 1, 2, 3, 1.5, 1.5, 0.25], [1, 1, 1, 1, 0, 0, 0])
    curve = survival_curve(ObservedData.plain(sample, RoundedSample(sample, Rounding("up", 1.0, True))))
    assert curve.levels[1:] == pytest.approx(np.cumprod([1 - 2 / 6.25, 1 - 1 / 3, 0]))


def test_turnbull_is_isotonic_regression_on_current_status_data():
    data = inspected(np.random.default_rng(3), 600, once=True)
    order = np.argsort(data.last_known)
    expected = optimize.isotonic_regression(data.event[order].astype(float)).x
    assert 1 - survival_curve(data).at(data.last_known[order]) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_no_distribution_is_more_likely_than_turnbulls(seed):
    """The optimality conditions, at and between all the ages in the data and not only the innermost."""
    rng = np.random.default_rng(seed)
    data = inspected(rng, 70, late=seed % 2, exact=0.3 * (seed % 3), decimals=1 if seed < 6 else 12)
    left, right, hazards = turnbull.turnbull(data)
    ages = np.unique(np.r_[data.entry, data.lower, data.last_known])
    points = np.r_[(left + right) / 2, ages, (ages[1:] + ages[:-1]) / 2]
    lower, upper, entry = data.lower[:, None], data.upper[:, None], data.entry[:, None]
    inside = np.where(lower == upper, points == upper, (lower < points) & (points <= upper))[data.event]
    survived = (entry < points) & np.where(lower == upper, points < lower, points <= lower)
    totals = inside[:, : len(left)] @ np.minimum(hazards, 100.0)
    scores = (1 / np.expm1(totals)) @ inside - survived.sum(axis=0)
    assert scores.max() < 1e-4
    assert scores[: len(left)] == pytest.approx(0, abs=1e-4)


def test_turnbull_with_late_entry_matches_a_search_over_probability_masses():
    """Without Frydman's correction there would be no mass before the entry at 2, and a lower likelihood."""
    lower, upper = np.array([0, 0, 3, 4, 4, 2.5, 5]), np.array([3, 4, INF, 6, INF, 5, INF])
    entry = np.array([0, 0, 0, 2, 2, 2, 2.0])
    points = np.arange(0.25, 7, 0.5)

    def log_likelihood(survival):
        return np.log((survival(lower) - survival(upper)) / survival(entry)).sum()

    def cost(roots):
        return -log_likelihood(lambda ages: (points > ages[:, None]) @ roots**2)

    best = optimize.minimize(cost, np.ones(len(points)))
    curve = survival_curve(observed(lower, upper, entry))
    assert (curve.left[0], curve.right[0]) == (0, 2)
    found = log_likelihood(lambda ages: np.where(ages < INF, curve.at(ages), 0.0))
    assert found == pytest.approx(-best.fun, abs=1e-6)


def test_merging_innermost_intervals_keeps_the_curve_near_the_truth():
    data = inspected(np.random.default_rng(4), 20_000, late=True, exact=0.5, shape=2.0)
    curve = survival_curve(data)
    assert len(curve.right) <= turnbull.MOST_INTERVALS
    assert curve.at(curve.right) == pytest.approx(np.exp(-(curve.right**2)), abs=0.012)


def test_the_rate_is_failures_over_time_at_risk_with_exact_poisson_limits():
    rng = np.random.default_rng(5)
    entry = rng.uniform(0, 2, 150)
    times, event = entry + rng.exponential(size=150), np.arange(150) < 100
    found = failure_rate(censored(times, event, entry))
    start, end = found.edges[:-1, None], found.edges[1:, None]
    counts = (event & (start < times) & (times <= end)).sum(axis=1)
    exposure = (np.minimum(times, end) - np.maximum(entry, start)).clip(0).sum(axis=1)
    assert counts.sum() == 100 and np.ptp(counts) <= 1
    assert found.rates == pytest.approx(counts / exposure)
    assert stats.poisson.sf(counts - 1, found.low * exposure) == pytest.approx(0.025)
    assert stats.poisson.cdf(counts, found.high * exposure) == pytest.approx(0.025)


def test_the_rates_of_interval_data_maximise_the_likelihood_and_the_band_is_its_profile():
    data = inspected(np.random.default_rng(6), 50, late=True, exact=0.3)
    found = failure_rate(data)
    is_exact = data.lower == data.upper

    def cost(log_rates):
        rates = np.exp(log_rates)
        cumulative = np.r_[0, np.cumsum(rates * np.diff(found.edges))]
        entry, lower, upper = (
            np.exp(-np.interp(ages, found.edges, cumulative)) for ages in (data.entry, data.lower, data.upper)
        )
        density = lower * rates[np.searchsorted(found.edges[1:-1], data.lower)]
        return -np.log(np.where(is_exact, density, lower - upper * data.event) / entry).sum()

    best = optimize.minimize(cost, np.zeros(len(found.rates)))
    assert found.rates == pytest.approx(np.exp(best.x), rel=1e-3)
    for limit in (found.low[0], found.high[0]):
        profile = optimize.minimize(lambda rest, at=limit: cost(np.r_[np.log(at), rest]), best.x[1:])
        assert 2 * (profile.fun - best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.03)


def test_the_constant_rate_of_interval_data_agrees_with_scipy():
    data = inspected(np.random.default_rng(7), 50, exact=0.3)
    _, scale = stats.expon.fit(stats.CensoredData.interval_censored(data.lower, data.upper), floc=0)
    assert constant_rate(data) == pytest.approx(1 / scale, rel=1e-3)


def test_the_band_covers_a_constant_rate():
    rng = np.random.default_rng(8)
    bands = [failure_rate(censored(rng.exponential(size=60), np.ones(60, bool))) for _ in range(200)]
    assert 0.94 < np.concatenate([(each.low < 1) & (each.high > 1) for each in bands]).mean() < 0.98


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_rate_of_interval_data_does_not_depend_on_the_unit_of_time(unit):
    data = inspected(np.random.default_rng(9), 20, late=True, exact=0.3)
    scaled = observed(data.lower * unit, data.upper * unit, data.entry * unit)
    assert failure_rate(scaled).high * unit == pytest.approx(failure_rate(data).high, rel=1e-3)


@pytest.mark.parametrize("late", [False, True])
def test_the_mean_cumulative_function_and_its_variance_match_their_definitions(late):
    ages, is_repair, system, entry = fleet(np.random.default_rng(10), 35, late=late)
    found = mean_cumulative(ObservedData.of_repairs(ages, is_repair, system, entry))
    grid = np.unique(ages[is_repair])
    watched = (entry[~is_repair, None] < grid) & (grid <= ages[~is_repair, None])
    repairs = np.array([[(is_repair & (system == k) & (ages == t)).sum() for t in grid] for k in range(35)])
    means = repairs.sum(axis=0) / watched.sum(axis=0)
    residuals = np.cumsum(watched * (repairs - means) / watched.sum(axis=0), axis=1)
    assert found.means == pytest.approx(means.cumsum())
    assert found.variances == pytest.approx((residuals**2).sum(axis=0))


def test_one_system_has_its_count_of_repairs_and_poisson_limits():
    found = mean_cumulative(ObservedData.of_repairs(np.array([0.0, 3, 3, 7, 9]), np.arange(5) < 4))
    low, high = found.band(np.arange(3))
    assert found.means.tolist() == [1, 3, 4]
    assert stats.poisson.sf([0, 2, 3], low) == pytest.approx(0.025)
    assert stats.poisson.cdf([1, 3, 4], high) == pytest.approx(0.025)


def test_a_bin_with_hardly_any_known_time_at_risk_keeps_its_failures():
    found = failure_rate(observed([0, 1e-9], [1, 1]))
    # The score equation is 2/(exp(rate) - 1) = 1e-9.
    assert found.rates == pytest.approx([np.log(2e9)], rel=1e-3)
