"""Rounded times, declared and not."""

import warnings

import naive
import numpy as np
import pytest
from scipy import stats

import mcengine as mc
from mcengine.engine.driver import Engine
from mcengine.inference import grids
from mcengine.inference.many_samples import rejections
from mcengine.inference.observed import ObservedData
from mcengine.inference.rounded_sample import RoundedSample, Rounding
from mcengine.inference.trend import TrendTest
from mcengine.kernels.simd import LANES, aligned
from mcengine.statistics.registry import CLASSICAL, DEFAULT_FORMS
from mcengine.sums.sample import Sample

pytestmark = pytest.mark.filterwarnings("error::mcengine.McengineWarning")

ROUND = {"up": np.ceil, "down": np.floor, "nearest": np.rint}
MIDDLE = {"up": lambda k: k - 0.5, "down": lambda k: k + 0.5, "nearest": lambda k: np.maximum(k, 0.25)}


def rounded_to_one(sample, way):
    return ObservedData.plain(sample, RoundedSample(sample, Rounding(way, 1.0)))


def evenly(law, n):
    """A deterministic sample: evenly spaced quantiles of the law."""
    return law.ppf(np.arange(0.5, n) / n)


MONTHS = np.ceil(evenly(stats.expon(scale=12), 1000))


@pytest.mark.parametrize("way", ROUND)
def test_failures_are_tested_at_the_middles_of_their_intervals(way, rng):
    steps = ROUND[way](rng.exponential(3, 40))
    found = mc.wear_out(steps * 0.7, rounded=way, replications=100)
    assert found.rounded == f"{way}:0.7"
    assert found.statistic == pytest.approx(naive.wear_out_score(MIDDLE[way](steps)))
    test = mc.ageing_test(steps * 0.7, "ubact", rounded=f"{way}:0.7", replications=100)
    assert test.statistic == pytest.approx(float(naive.ubact(MIDDLE[way](steps))))


@pytest.mark.parametrize("way", ROUND)
def test_replicates_are_rounded_from_the_maximum_likelihood_exponential(way, rng):
    steps = ROUND[way](rng.exponential(3, 50))
    middles = MIDDLE[way](steps)
    low = np.where(middles == 0.25, 0, middles - 0.5)
    mean = stats.expon.fit(stats.CensoredData.interval_censored(low, 2 * middles - low), floc=0)[1]
    source = RoundedSample(Sample.of(steps), Rounding(way, 1.0)).source(0)
    drawn = source.draw(0, aligned(200, 50, LANES)).rows() / source.scale
    assert (np.diff(drawn) >= 0).all()
    values, counts = np.unique(drawn, return_counts=True)
    edges = np.append(0, np.where(values[:6] == 0.25, 0.5, values[:6] + 0.5))
    assert counts[:6] / drawn.size == pytest.approx(np.diff(stats.expon.cdf(edges, scale=mean)), abs=0.004)


@pytest.mark.parametrize("name", ["nbu2", "uba", "hp-nbue"])
def test_the_pvalue_is_near_the_exact_one_given_the_total(name, rng):
    """Rounded up, exponential times with one total are equally likely to be any composition of it."""
    steps = np.ceil(evenly(stats.weibull_min(1.25, scale=4), 40))
    cuts = np.sort(rng.permuted(np.tile(np.arange(1, steps.sum()), (3000, 1)), axis=1)[:, :39])
    statistic = mc.statistic(name)
    null = statistic.sign * np.array(
        [statistic(row - 0.5) for row in np.diff(cuts, prepend=0, append=steps.sum())]
    )
    expected = np.mean(null >= statistic.sign * statistic(steps - 0.5))
    assert mc.ageing_test(steps, name, rounded="up").pvalue == pytest.approx(expected, abs=0.025)


@pytest.mark.parametrize(
    ("way", "ends"),
    [("up", np.inf), ("down", 3.6), ("up", 4.0), ("nearest", "uniform")],
    ids=["complete", "an end between steps", "an end at a step", "random ends"],
)
def test_size_at_a_step_of_a_third_of_the_mean(way, ends, rng):
    lives = rng.exponential(3, (1200, 60))
    ends = rng.uniform(0, 10, lives.shape) if ends == "uniform" else ends
    samples = map(Sample.of, ROUND[way](np.minimum(lives, ends)), lives <= ends)
    tests = [TrendTest(rounded_to_one(each, way), k) for k, each in enumerate(samples)]
    with Engine(1) as engine:
        found = rejections(engine, [(each.bootstrap, [each.score]) for each in tests], None, 0.1, (10, 40))
    assert found.mean() == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize("way", ROUND)
@pytest.mark.parametrize("mean_end", [1e9, 4])
def test_the_large_sample_test_is_uniform(way, mean_end, rng):
    lives, ends = rng.exponential(3, (150, 4000)), rng.exponential(mean_end, (150, 4000))
    samples = map(Sample.of, np.where(lives <= ends, ROUND[way](lives), ends), lives <= ends)
    found = [TrendTest(rounded_to_one(each, way), 0).without_simulation().rising.value for each in samples]
    assert stats.kstest(found, "uniform").pvalue > 0.001


@pytest.mark.parametrize("method", [None, "ttt"])
@pytest.mark.parametrize("end", [np.inf, 20])
def test_failing_in_month_k_is_not_wear_out(method, end):
    times, event = np.minimum(MONTHS[::2], end), MONTHS[::2] <= end
    assert mc.wear_out(times, event, rounded="up", replications=500).verdict == "no evidence"
    every = [form.family for form in (*DEFAULT_FORMS, *CLASSICAL)]
    battery = mc.ageing_battery(times, every, event, method, rounded="up", replications=99)
    assert (battery.n, battery.events) == (500, event.sum())
    assert min(min(each.pvalue, each.opposite_pvalue) for each in battery.results) > 0.05


@pytest.mark.parametrize(
    "times",
    [
        MONTHS,
        MONTHS * 30.4375,
        np.round(MONTHS / 12, 4),
        np.round(MONTHS / 12, 2),
        np.append(MONTHS, 0.37),
        MONTHS - 1,
    ],
    ids=["months", "in days", "in years", "in years, roughly", "one finer", "completed months"],
)
def test_an_undeclared_grid_withholds_the_verdict(times):
    with pytest.warns(mc.McengineWarning, match="depends on how the times were rounded.*--rounded"):
        found = mc.wear_out(np.tile(times, 3))
    assert abs(found.statistic) > 3
    assert (found.verdict, found.hangs_on_rounding) == ("no evidence", True)
    assert min(found.pvalue, found.opposite_pvalue) > 0.05


def test_irregular_inspections_withhold_the_verdict():
    marks = np.array([100, 250, 500, 1000, 2500, 10_000])
    found_at = marks[np.searchsorted(marks, evenly(stats.expon(scale=400), 200))]
    with warnings.catch_warnings(action="ignore"):
        found = mc.wear_out(np.minimum(found_at, 500), found_at <= 500, replications=500)
    assert (found.verdict, found.hangs_on_rounding) == ("no evidence", True)


@pytest.mark.parametrize(("shape", "verdict"), [(0.5, "early failures"), (2.5, "wear-out")])
def test_a_verdict_that_holds_however_the_times_were_rounded_is_given(shape, verdict):
    times = np.ceil(evenly(stats.weibull_min(shape, scale=8), 200))
    found = mc.wear_out(times, replications=999)
    assert (found.verdict, found.grid, found.hangs_on_rounding) == (verdict, 1, False)
    assert found.pvalue == max(mc.wear_out(times, rounded=way, replications=999).pvalue for way in ROUND)


def test_a_fine_grid_is_no_rounding(rng):
    found = mc.wear_out(np.ceil(rng.exponential(3000, 100)))
    assert (found.grid, found.method) == (None, "exact")


def test_the_last_interval_is_set_aside_unless_it_surely_shows_wear_out():
    def verdict(failures, rounded="up"):
        times = np.repeat([1, 2, 3, 4, 4], [*failures, 900])
        return mc.wear_out(times, np.arange(len(times)) < sum(failures), rounded=rounded, replications=999)

    # The study may have ended just after the fourth month began.
    short = verdict([20, 20, 20, 1])
    assert (short.verdict, short.events, short.events_tested) == ("no evidence", 61, 60)
    assert "before its 1 failure(s)" in short.conclusion
    assert verdict([20, 20, 20, 1], "up:failures").verdict == "early failures"
    assert verdict([3, 3, 3, 30]).verdict == "wear-out"


@pytest.mark.parametrize(
    ("times", "step"),
    [
        ([10, 20, 50, 70], 10),
        ([0.1, 0.1 + 0.2, 0.7, 1.2], 0.1),
        ([0.25, 1.5, 2, 7.75], 0.25),
        (np.array([1, 1, 2, 2, 3, 5, 5, 8, 13, 40]) / 7, 1 / 7),
        ([0, 2e-9, 6e-9, 1e-8], 2e-9),
        (np.sqrt([2, 3, 5, 7]), None),
    ],
)
def test_finding_the_step(times, step):
    assert grids.step_of(Sample.of(times)) == (None if step is None else pytest.approx(step))


def test_two_failures_that_share_a_factor_by_chance_do_not_set_the_step():
    assert grids.step_of(Sample.of([4, 8, 9, 11], [1, 1, 0, 0])) == 1
    assert grids.step_of(Sample.of([7, 14, 21, 35, 9.3, 40.1], [1, 1, 1, 1, 0, 0])) == 7


@pytest.mark.parametrize(
    ("times", "event", "rounded", "cause"),
    [
        ([1, 2, 3], None, "upp", "Did you mean 'up'"),
        ([1, 2, 3], None, True, "rounded must say how"),
        ([1, 2, 3], None, "up:", "positive number"),
        ([1, 2, 3], None, "up:-1", "positive number"),
        ([1, 2, 3], None, "up:nan", "positive number"),
        ([1, 2, 3], None, "up:1/0", "positive number"),
        ([1, 2, 3], None, "up:1:2", "positive number"),
        ([1, 2, 3], None, "up:1e-300", "too fine"),
        ([1, 2, 3], None, "up:2", "1 is not a multiple of the step 2.*All are multiples of 1"),
        ([1, 2, 3], None, "up:1000", "not a multiple"),
        (np.sqrt([2, 3, 5]), None, "nearest", "do not look rounded"),
        ([0, 2, 3], None, "up", "rounded down"),
        ([1, 1, 1], None, "up", "fewer than two whole intervals"),
        ([1, 1, 1, 2, 2, 2, 2], [1, 1, 1, 1, 0, 0, 0], "up", "--rounded up:1:failures"),
    ],
)
def test_refusals(times, event, rounded, cause):
    for test in (mc.wear_out, mc.ageing_test):
        with pytest.raises(mc.InputError, match=cause):
            test(times, event=event, rounded=rounded)


def test_any_small_table_of_counts_gives_an_answer_or_a_clear_refusal(rng):
    answered = 0
    for _ in range(150):
        n = rng.integers(2, 12)
        times, event = rng.integers(0, rng.integers(2, 7), n) * 0.1, rng.random(n) < 0.7
        rounded = rng.choice([None, None, "up", "down", "nearest:0.1", "up:failures"])
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", mc.McengineWarning)
            try:
                found = mc.wear_out(times, event, rounded=rounded, replications=99)
                battery = mc.ageing_battery(
                    times, event=event, method=rng.choice(["km", "ttt"]), rounded=rounded, replications=99
                )
            except mc.InputError as error:
                assert not isinstance(error, mc.RunError)
                continue
        answered += 1
        assert all(0 < p <= 1 for p in (found.pvalue, found.opposite_pvalue, battery.pvalue))
        assert found.shape_interval[0] <= found.shape <= found.shape_interval[1]
        assert "nan" not in found.conclusion
    assert answered > 75
