"""The Weibull fit against SciPy, lifelines and closed forms."""

import math

import numpy as np
import pytest
import weibull_designs as designs
from scipy import optimize, special, stats

from mcengine._util.interpolated import interpolated
from mcengine.inference import weibull
from mcengine.inference.observed import ObservedData
from mcengine.inference.weibull import fit_weibull

INF = math.inf
CRITICAL = stats.chi2.isf(0.05, 1)
B10_HAZARD = -math.log(0.9)


def observed(*columns):
    return ObservedData.of_bounds(*(np.array(each, float) for each in columns))


def log_likelihood(data, shape, scale):
    """The likelihood as it is defined, from SciPy's Weibull law."""
    lower, upper, entry = (
        stats.weibull_min.logsf(ages, shape, scale=scale) for ages in (data.lower, data.upper, data.entry)
    )
    exact = data.lower == data.upper
    densities = stats.weibull_min.logpdf(data.lower[exact], shape, scale=scale)
    return (
        densities.sum() + (lower + special.log1p(-np.exp(upper - lower) * ~exact))[~exact].sum() - entry.sum()
    )


def maximum(function, start):
    """The greatest value of a function of a positive number."""
    return -optimize.minimize_scalar(lambda x: -function(start * math.exp(x)), (0, 0.01), tol=1e-5).fun


def profile(data, shape, scales):
    strata = [data.subset(data.stratum == each) for each in range(data.strata)]
    return sum(
        maximum(lambda scale, rows=rows: log_likelihood(rows, shape, scale), start)
        for rows, start in zip(strata, scales, strict=True)
    )


def assert_shape_is_profiled(data, fit):
    scales = np.exp(fit.log_scales)
    peak = sum(
        log_likelihood(data.subset(data.stratum == s), fit.shape, scales[s]) for s in range(data.strata)
    )
    assert profile(data, fit.shape, scales) == pytest.approx(peak, abs=1e-7)
    assert all(profile(data, fit.shape * factor, scales) < peak for factor in (0.999, 1.001))
    drops = [2 * (peak - profile(data, end, scales)) for end in fit.interval]
    assert drops == pytest.approx([CRITICAL] * 2, abs=1e-5)


def figures(fit, unit=1.0):
    lives = np.array([fit.scale, *fit.scale_interval, fit.b10, *fit.b10_interval]) / unit
    return [fit.shape, *fit.interval, *lives]


@pytest.mark.parametrize("design", [designs.type1, designs.common_schedule, designs.current_status])
def test_the_estimates_are_those_of_scipy(design, rng):
    data = design(rng, designs.weibull(1.7), 40)
    censored = stats.CensoredData.interval_censored(data.lower, data.upper)
    shape, _, scale = stats.weibull_min.fit(censored, 1.5, floc=0, scale=1)
    fit = fit_weibull(data)
    # SciPy's simplex search stops within 1e-4.
    assert (fit.shape, fit.scale) == pytest.approx((shape, scale), abs=2e-4)
    assert fit.b10 == pytest.approx(stats.weibull_min.ppf(0.1, fit.shape, scale=fit.scale))


ENTRY = [0, 0, 0, 0, 2, 3, 5, 5, 8, 10, 12, 15, 1, 4]
TIMES = [6, 11, 14, 20, 9, 17, 13, 25, 19, 22, 30, 21, 16, 8]
FAILED = [1, 1, 0, 1, 1, 1, 0, 1, 1, 0, 0, 1, 1, 0]
LOWER = [0, 10, 14, 15, 5, 17, 13, 20, 8, 22, 30, 18, 12, 8]
UPPER = [8, 12, INF, 24, 10, 17, INF, 28, 20, INF, INF, 23, 19, INF]


@pytest.mark.parametrize(
    ("columns", "shape", "scale"),
    [
        ((TIMES, np.where(FAILED, TIMES, INF), ENTRY), 2.302848, 20.833453),
        ((LOWER, UPPER), 2.326711, 21.304381),
        ((LOWER, UPPER, ENTRY), 1.916222, 19.624530),
    ],
)
def test_the_estimates_are_those_of_lifelines(columns, shape, scale):
    """The numbers are from WeibullFitter in lifelines 0.30.3, which would hold pandas back."""
    fit = fit_weibull(observed(*columns))
    assert (fit.shape, fit.scale) == pytest.approx((shape, scale), rel=1e-4)


@pytest.mark.parametrize("design", [designs.type2, designs.late_entry, designs.current_status, designs.mixed])
def test_each_interval_ends_where_the_likelihood_ratio_test_rejects(design, rng):
    data = design(rng, designs.weibull(2), 40)
    fit = fit_weibull(data)
    assert_shape_is_profiled(data, fit)
    peak = log_likelihood(data, fit.shape, fit.scale)
    for hazard, interval in ((1.0, fit.scale_interval), (B10_HAZARD, fit.b10_interval)):
        for life in interval:
            best = maximum(lambda k, h=hazard, t=life: log_likelihood(data, k, t / h ** (1 / k)), fit.shape)
            assert 2 * (peak - best) == pytest.approx(CRITICAL, abs=1e-4)


def test_strata_share_the_shape_whatever_their_scales(rng):
    rows = designs.mixed(rng, designs.weibull(2), 60)
    stratum = np.arange(rows.n) % 3
    data = ObservedData.of_bounds(rows.lower, rows.upper, rows.entry, stratum)
    fit = fit_weibull(data)
    assert_shape_is_profiled(data, fit)
    assert (fit.scale, fit.scale_interval, fit.b10, fit.b10_interval) == (None,) * 4

    # One more stratum has only a survivor, and another only a unit that was found failed.
    units = np.array([1e-100, 1, 1e100])
    lower, upper, entry = (each * units[stratum] for each in (rows.lower, rows.upper, rows.entry))
    columns = [*lower, 5, 0], [*upper, INF, 5], [*entry, 0, 0], [*stratum, 3, 4]
    spread = fit_weibull(ObservedData.of_bounds(*map(np.array, columns)))
    assert (spread.shape, *spread.interval) == pytest.approx((fit.shape, *fit.interval))
    assert spread.log_scales == pytest.approx([*(fit.log_scales + np.log(units)), INF, -INF], abs=1e-6)


def test_repairs_give_the_closed_form_of_the_power_law_process():
    ages = np.array([3, 8, 8, 15, 20, 40, 90, 100, 7.0])
    is_repair, system = np.array([1, 1, 1, 1, 0, 1, 1, 1, 0], bool), np.array([0, 0, 0, 0, 0, 1, 1, 1, 2])
    fit = fit_weibull(ObservedData.of_repairs(ages, is_repair, system))
    ends = np.array([20, 100])
    # The third repair of the second system ends its record, and so is left out.
    shape = 6 / np.log(ends[system[is_repair]] / ages[is_repair]).sum()
    assert fit.shape == pytest.approx(shape)
    assert np.exp(fit.log_scales) == pytest.approx([*(ends / np.array([4, 2]) ** (1 / shape)), INF])
    assert fit.interval == pytest.approx(shape * stats.chi2(12).ppf([0.025, 0.975]) / 12)
    assert fit.scale is None


def test_the_unit_and_a_power_of_the_ages_carry_through(rng):
    data = designs.mixed(rng, designs.weibull(1), 40)
    fit, columns = fit_weibull(data), (data.lower, data.upper, data.entry)
    for unit in (1e-200, 1e200):
        assert figures(fit_weibull(observed(*(each * unit for each in columns))), unit) == pytest.approx(
            figures(fit), rel=1e-5
        )
    for shape in (0.05, 500):
        found = np.array(figures(fit_weibull(observed(*(each ** (1 / shape) for each in columns)))))
        assert [*found[:3] / shape, *found[3:] ** shape] == pytest.approx(figures(fit), rel=1e-5)


def test_short_spans_at_great_ages_keep_their_precision(rng):
    """Over a short span the time at risk is its length times the hazard, so the model is a Poisson one."""
    entry = np.repeat([2.0**40, 2.0**41], [20, 30])
    ends = entry + rng.integers(1, 9, 50) / 8
    rates = 20 / (ends - entry)[:20].sum(), 30 / (ends - entry)[20:].sum() * 4
    ends[20:] = entry[20:] + (ends - entry)[20:] / 4
    assert fit_weibull(observed(ends, ends, entry)).shape == pytest.approx(1 + math.log2(rates[1] / rates[0]))


def test_late_entry_may_leave_the_shape_unbounded_below():
    # As the shape falls to 0, the hazard tends to a multiple of 1/age, and the likelihood to a finite limit.
    times, entry = np.array([1.5, 2.5, 3, 5, 9]), np.ones(5)
    data = observed(times, times, entry)
    fit = fit_weibull(data)
    limit = stats.pareto.logpdf(times, 1 / np.log(times).mean()).sum()
    assert 0 < 2 * (log_likelihood(data, fit.shape, fit.scale) - limit) < CRITICAL
    assert fit.interval[0] == fit.scale_interval[0] == fit.b10_interval[0] == 0

    times = np.array([1.01, 1.02, 1.05, 1.1, 1.3, 2, 500])
    fit = fit_weibull(observed(times, times, np.ones(7)))
    assert (fit.shape, fit.interval[0], fit.scale) == (0, 0, None)
    assert 0 < fit.interval[1] < 1


def test_a_failure_at_its_entry_counts_as_one_just_after():
    at, after = (observed([2 + gap, 3, 7, 9], [2 + gap, 3, 7, INF], [2, 0, 1, 0]) for gap in (0, 1e-9))
    assert figures(fit_weibull(at)) == pytest.approx(figures(fit_weibull(after)), rel=1e-5)


def current_status(ages, failed, survived):
    ages, is_failed = (
        np.repeat([*ages, *ages], [*failed, *survived]),
        np.repeat([1, 0], [sum(failed), sum(survived)]),
    )
    return observed(np.where(is_failed, 0, ages), np.where(is_failed, ages, INF))


def test_likelihoods_with_no_maximum():
    tied = fit_weibull(observed([5, 5, 5, 4], [5, 5, 5, INF], [1, 2, 0, 0]))
    assert (tied.shape, tied.interval, tied.b10) == (INF, (INF, INF), None)
    separated = fit_weibull(current_status([1, 2, 3, 4], [0, 0, 9, 9], [9, 9, 0, 0]))
    assert separated.shape == separated.interval[1] == INF
    assert 1 < separated.interval[0] < INF
    falling = fit_weibull(current_status([1, 2, 3], [60_000, 50_000, 40_000], [40_000, 50_000, 60_000]))
    assert falling.shape == falling.interval[0] == 0
    for flat in (current_status([3], [5], [7]), current_status([1, 2], [4, 4], [0, 0])):
        assert fit_weibull(flat).interval == (0, INF)


def test_heavy_counts_at_two_inspections_are_fitted_exactly():
    fit = fit_weibull(current_status([10, 30], [10_000, 70_000], [90_000, 30_000]))
    assert (fit.shape, fit.b10) == pytest.approx((math.log(math.log(0.3) / math.log(0.9), 3), 10))


@pytest.mark.parametrize("design", [designs.mixed, designs.heavy_censoring, designs.groups_of_four])
def test_interpolating_the_likelihood_changes_little(design, rng, monkeypatch):
    data = design(rng, designs.weibull(2), 100 if design is designs.heavy_censoring else 5000)
    direct = fit_weibull(data)
    monkeypatch.setattr(weibull, "_MANY_TERMS", 0)
    fit = fit_weibull(data)
    width = direct.interval[1] - direct.interval[0]
    assert (fit.shape, *fit.interval) == pytest.approx((direct.shape, *direct.interval), abs=width / 1000)
    if direct.scale:
        assert figures(fit)[3:] == pytest.approx(figures(direct)[3:], rel=1e-4)


def test_interpolation_is_used_only_where_it_is_accurate():
    for function, is_spared in ((np.exp, True), (np.abs, False)):
        calls = []
        at = interpolated(lambda x, f=function, calls=calls: calls.append(x) or np.array([f(x)]), 1e-6)
        for x in (*np.linspace(-0.05, 0.05, 6), 0.003):
            assert at(x)[0] == pytest.approx(function(x), abs=1e-6)
        assert (0.003 not in calls) == is_spared
