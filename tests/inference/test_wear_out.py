"""The verdict, and its measure of strength."""

import dataclasses

import naive
import numpy as np
import pytest
from scipy import optimize, stats

import mcengine as mc
from mcengine.inference.calibration import SampleDesign
from mcengine.inference.hazard_shape import crossing_shape
from mcengine.inference.observed import ObservedData
from mcengine.inference.trend import SCORE
from mcengine.review.papers.datasets import load_dataset
from mcengine.sums.sample import Sample

pytestmark = pytest.mark.filterwarnings("error::mcengine.McengineWarning")

# Aarset (1987): the hours to failure of 50 devices, the standard example of a bathtub hazard.
AARSET = [0.1, 0.2, 1, 1, 1, 1, 1, 2, 3, 6, 7, 11, 12, 18, 18, 18, 18, 18, 21, 32, 36, 40, 45, 46, 47, 50, 55]
AARSET += [60, 63, 63, 67, 67, 67, 67, 72, 75, 79, 82, 82, 83, 84, 84, 84, 85, 85, 85, 85, 85, 86, 86]


def censored(lives, ends):
    return np.minimum(lives, ends), lives <= ends


@pytest.mark.parametrize(
    ("name", "verdict", "score", "pvalue", "error", "shape", "interval"),
    [
        ("liver", "wear-out", 1.7565, 0.03948, 5e-6, 1.3942, (1.079, 1.753)),
        ("lung", "no evidence", 1.4533, 0.064, 0.0035, 1.2991, (1.044, 1.588)),
    ],
)
def test_values_from_an_independent_program(name, verdict, score, pvalue, error, shape, interval):
    data = load_dataset(name)
    found = mc.wear_out(data.times, data.event)
    assert (found.verdict, found.n, found.events) == (verdict, len(data.times), data.event.sum())
    assert (found.statistic, found.shape) == pytest.approx((score, shape), abs=5e-5)
    assert found.pvalue == pytest.approx(pvalue, abs=error)
    assert found.shape_interval == pytest.approx(interval, abs=5e-4)
    assert ("assumes a Weibull law" in str(found)) == (name == "lung")
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.verdict = "early failures"


def test_the_score_and_its_kernel_against_the_definition(rng):
    for _ in range(200):
        times, event = rng.integers(0, 9, 8) * 1.0, rng.random(8) < 0.6
        if event.sum() >= 2 and times[event].any():
            sample, expected = Sample.of(times, event), naive.wear_out_score(times, event)
            assert sample.wear_out_score() == pytest.approx(expected, abs=1e-12)
            assert SCORE.value(sample) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("failures", [30, 12])
def test_complete_and_type_two_samples_have_the_exact_law(failures, rng):
    lives = rng.weibull(1.3, 30)
    found = mc.wear_out(*censored(lives, np.sort(lives)[failures - 1]))
    total = found.statistic * np.sqrt((failures - 1) / 12) + (failures - 1) / 2
    assert (found.method, found.replications) == ("exact", 0)
    assert found.pvalue == pytest.approx(stats.irwinhall(failures - 1).sf(total))
    assert found.opposite_pvalue == pytest.approx(1 - found.pvalue)


def test_the_bootstrap_against_its_twin_which_leaves_out_what_cannot_be_tested(rng):
    times, event = [1.13, 2.71, 3.05, 3.9, 4.4, 5.2, 5.2, 5.2], [0, 1, 0, 1, 1, 0, 0, 0]
    rows = [
        row for row in zip(*naive.km_bootstrap(times, event, 6000, rng), strict=True) if row[1].sum() >= 2
    ]
    expected = np.mean([naive.wear_out_score(*row) >= naive.wear_out_score(times, event) for row in rows])
    found = mc.wear_out(times, event)
    assert found.pvalue == pytest.approx(expected, abs=4 * np.sqrt(expected * (1 - expected) / len(rows)))
    assert found.undefined / found.replications == pytest.approx(1 - len(rows) / 6000, abs=0.02)
    assert found.undefined > 5000


@pytest.mark.parametrize(("shape", "verdict"), [(0.5, "early failures"), (3, "wear-out")])
@pytest.mark.parametrize("censored_fraction", [0, 0.5, 0.95])
def test_the_direction_is_right_however_heavy_the_censoring(shape, verdict, censored_fraction, rng):
    lives, end = rng.weibull(shape, 800), stats.weibull_min(shape).isf(censored_fraction)
    found = mc.wear_out(*censored(lives, end), replications=2000)
    assert (found.verdict, found.pattern) == (verdict, None)
    assert str(found).lower().startswith(verdict)


def test_the_sentence_tells_strong_wear_out_from_weak():
    weak, strong = (mc.wear_out(stats.weibull_min(k).ppf(np.arange(0.5, 200) / 200)) for k in (1.3, 3.2))
    assert "shape 1.30" in weak.conclusion
    assert f"raises the failure rate by {2 ** (weak.shape - 1) - 1:.0%}" in weak.conclusion
    assert "multiplies the failure rate by 4.6" in strong.conclusion


def test_the_unit_the_order_and_the_workers_do_not_matter(rng):
    times, event = censored(rng.weibull(1.4, 40), rng.uniform(0, 3, 40))
    expected = mc.wear_out(times, event, workers=1)
    assert mc.wear_out(times[::-1], event[::-1], workers=2) == expected
    for unit in (1e-200, 1 / 30.4, 1e200):
        found = mc.wear_out(times * unit, event)
        assert found.pvalue == expected.pvalue
        assert found.shape_interval == pytest.approx(expected.shape_interval, rel=1e-6)


@pytest.mark.parametrize("censored_fraction", [0.4, 0.9999])
def test_a_million_units_take_no_replicates(censored_fraction, rng):
    found = mc.wear_out(*censored(rng.weibull(2, 10**6), stats.weibull_min(2).isf(censored_fraction)))
    assert (found.verdict, found.method, found.replications) == ("wear-out", "large-sample", 0)
    assert abs(found.shape - 2) < found.shape_interval[1] - found.shape_interval[0]


def test_units_that_hardly_ran_do_not_make_a_sample_large(rng):
    few = censored(rng.exponential(size=50), 2.0)
    for age, is_large in ((1e-6, False), (2.0, True)):
        sample = Sample.of(np.append(few[0], [age] * 50_000), [*few[1], *[0] * 50_000])
        assert SampleDesign.of(ObservedData.plain(sample)).behaves_as_complete == is_large


def log_likelihood(shape, low, high, event):
    """The profile log likelihood at this shape, computed with SciPy."""

    def loss(log_scale):
        law, exact = stats.weibull_min(shape, scale=np.exp(log_scale)), event & (low == high)
        within = law.sf(low) - law.sf(high)
        return -(
            law.logpdf(low[exact]).sum() + law.logsf(low[~event]).sum() + np.log(within[event & ~exact]).sum()
        )

    start = np.log((high**shape).sum() / event.sum()) / shape
    return -optimize.minimize_scalar(loss, (start, start + 0.01)).fun


def assert_profile(found, *data):
    peak = log_likelihood(found.shape, *data)
    assert all(log_likelihood(found.shape * factor, *data) < peak for factor in (0.999, 1.001))
    drops = [2 * (peak - log_likelihood(end, *data)) for end in found.shape_interval]
    assert drops == pytest.approx([stats.chi2.isf(0.05, 1)] * 2, abs=1e-4)


@pytest.mark.parametrize(("shape", "censored_fraction"), [(0.2, 0.99), (1, 0.3), (40, 0)])
def test_the_shape_maximises_the_likelihood(shape, censored_fraction, rng):
    times, event = censored(rng.weibull(shape, 1000), stats.weibull_min(shape).isf(censored_fraction))
    assert_profile(mc.wear_out(times, event, replications=100), times, times, event)


def test_rounded_failures_and_those_at_zero_enter_the_likelihood_as_intervals(rng):
    times, event = censored(np.ceil(rng.weibull(1.5, 60) * 6), 8)
    assert_profile(mc.wear_out(times, event, rounded="up", replications=100), times - event, times, event)
    times = np.append(0, rng.weibull(1.5, 30))
    assert_profile(mc.wear_out(times), times, np.maximum(times, np.sort(times)[1] / 2), times >= 0)


def test_a_likelihood_with_no_maximum():
    found = mc.wear_out([1.1, 2.3, 7.123, 7.123, 7.123], [0, 0, 1, 1, 1], replications=500)
    assert found.shape == np.inf
    assert "has no estimate" in found.conclusion


def test_a_bathtub_or_a_hump_is_reported(rng):
    assert mc.wear_out(AARSET).pattern == "bathtub"
    bathtub = mc.wear_out(
        np.minimum(stats.expon.ppf(u := np.arange(0.5, 200) / 200) ** 2.5, rng.weibull(8, 200) * 1.3)
    )
    assert (bathtub.verdict, bathtub.pattern) == ("no evidence", "bathtub")
    assert "falls and then rises" in bathtub.conclusion
    assert mc.wear_out(stats.lognorm(1).ppf(np.arange(0.5, 1000) / 1000)).pattern == "hump"
    assert mc.wear_out(stats.expon.ppf(u)).pattern is None


def test_a_constant_failure_rate_seldom_gets_a_hazard_shape_even_on_a_grid(rng):
    lives = rng.exponential(5, (4000, 100))
    assert np.mean(
        [crossing_shape(Sample.of(row).scaled_times_on_test()) is not None for row in lives]
    ) == pytest.approx(0.04, abs=0.013)
    for rows in (np.ceil(lives[:500]), np.ceil(lives.reshape(-1, 2000)) - 0.5):
        assert (
            np.mean([crossing_shape(Sample.of(row).scaled_times_on_test()) is not None for row in rows])
            < 0.04
        )


def test_a_mild_bathtub_with_no_trend_is_seen():
    # Chen's law with β = ½. The plot keeps within Kolmogorov's distance on one side.
    found = mc.wear_out(np.log1p(stats.expon(scale=2.5).ppf(np.arange(0.5, 150) / 150)) ** 2)
    assert (found.verdict, found.pattern) == ("no evidence", "bathtub")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"event": [1, 0, 0, 0]}, "Too few events"),
        ({"event": [1, 0, 1, 1], "replications": 10}, "Too few replications"),
        ({"alpha": 0}, "between 0 and 1"),
        ({"seed": -1}, "seed must be"),
        ({"replications": 1e9}, "limit"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(mc.InputError, match=cause):
        mc.wear_out([1.11, 2.37, 3.05, 9.4], **arguments)
