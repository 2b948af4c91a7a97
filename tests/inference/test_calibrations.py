"""The km and ttt p-values of censored samples. tables/calibration has their size over many designs."""

import naive
import numpy as np
import pytest
from scipy import stats

import mcengine as mc
from mcengine.engine.driver import Engine
from mcengine.engine.sources import BootstrapSource
from mcengine.inference.battery import Battery
from mcengine.inference.complete_laws import CompleteSampleLaws
from mcengine.inference.many_samples import rejections
from mcengine.inference.observed import ObservedData
from mcengine.inference.pvalues import SimulatedNull
from mcengine.inference.trend import TrendTest
from mcengine.kernels.simd import LANES, aligned
from mcengine.sums.batch import Batch
from mcengine.sums.sample import Sample

pytestmark = pytest.mark.filterwarnings("error::mcengine.McengineWarning")

TIMES = np.array([0.31, 0.52, 0.58, 0.77, 0.83, 0.91, 1.02, 1.19, 1.23, 1.41, 1.5, 1.5, 1.5, 1.5])
EVENT = np.array([1, 1, 0, 1, 1, 1, 0, 1, 1, 1, 0, 0, 0, 0]) == 1


def replicates(count):
    """The exact samples that a test with seed 0 draws, in the unit of the data."""
    source = BootstrapSource(Sample.of(TIMES, EVENT), 0)
    batch = source.draw(0, aligned(count // LANES, source.n, LANES))
    return list(zip(batch.rows() / source.scale, Batch(batch.events).rows() == 1, strict=True))


@pytest.mark.parametrize(("name", "sign"), [("nbu2", 1), ("uba", -1)])
def test_km_replicates_are_adjusted_for_their_fitted_rates(name, sign):
    pool = [(TIMES, EVENT), *(row for row in replicates(320) if row[1].sum() >= 2)]
    values = sign * np.array([float(naive.value(name, *row)) for row in pool])
    rates = np.array([event.sum() / times.sum() for times, event in pool])
    found = mc.ageing_test(TIMES, name, EVENT, replications=320)
    assert found.pvalue == pytest.approx(naive.at_equal_rates(values, rates), rel=1e-9)
    assert found.opposite_pvalue == pytest.approx(naive.at_equal_rates(-values, rates), rel=1e-9)


def test_ttt_replicates_are_rescaled_to_the_observed_number_of_failures():
    def standardised(times, event):
        r = event.sum()
        median, top = (stats.irwinhall(r - 1).ppf(level) - (r - 1) / 2 for level in (0.5, 0.95))
        return (float(naive.hp_nbue(naive.ttt_sample(times, event))) * r - median) / (top - median)

    replicate_values = np.array([standardised(*row) for row in replicates(480) if row[1].sum() >= 2])
    found = mc.ageing_test(TIMES, "hp-nbue", EVENT, replications=480)
    # The laws for 11 and 13 failures are interpolated, which may move a replicate past the data.
    assert found.pvalue == pytest.approx(
        (1 + np.sum(replicate_values >= standardised(TIMES, EVENT))) / (1 + len(replicate_values)),
        abs=1 / 400,
    )
    assert (found.method, found.replications) == ("ttt", 480)


def test_a_simulated_law_for_each_number_of_failures_agrees_with_the_exact_one():
    def gini(x):
        return (x * (2 * np.arange(x.shape[-1]) + 1 - x.shape[-1])).sum(axis=-1) / x.sum(axis=-1)

    exact, simulated = (
        mc.ageing_test(TIMES, each, EVENT) for each in ("hp-nbue", mc.define_statistic(gini, tail="lower"))
    )
    assert simulated.pvalue_interval[0] < exact.pvalue < simulated.pvalue_interval[1]
    assert np.ptp(simulated.pvalue_interval) > 2 * np.ptp(exact.pvalue_interval)


@pytest.mark.parametrize("method", ["km", "ttt"])
def test_the_critical_value_agrees_with_the_pvalue(method):
    pvalue = mc.ageing_test(TIMES, "ubact", EVENT, method).pvalue
    for alpha, rejects in ((1.05 * pvalue, True), (0.95 * pvalue, False)):
        found = mc.ageing_test(TIMES, "ubact", EVENT, method, alpha=alpha)
        assert (found.statistic <= found.critical_value) == rejects


@pytest.mark.parametrize("method", ["km", "ttt"])
def test_the_interval_covers_the_spread_between_seeds(method):
    found = [
        mc.ageing_test(TIMES, "nbu2", EVENT, method, replications=4000, seed=seed) for seed in range(100)
    ]
    centre = np.mean([each.pvalue for each in found])
    assert np.mean([each.pvalue_interval[0] <= centre <= each.pvalue_interval[1] for each in found]) > 0.87


def test_type_two_replicates_stop_at_the_same_failure(rng):
    lives = np.sort(rng.weibull(1.3, 20))
    times, event = np.minimum(lives, lives[11]), np.arange(20) < 12
    km = mc.ageing_test(times, "nbul", event)
    null = mc.simulate("nbul", 20, censoring="type2:40%", seed=1)
    assert km.pvalue == pytest.approx(np.mean(null >= km.statistic), abs=0.009)
    ttt, complete = (
        mc.ageing_test(times, "nbul", event, "ttt"),
        mc.ageing_test(naive.ttt_sample(times, event), "nbul"),
    )
    assert ttt.pvalue == complete.pvalue


def sizes(lives, ends, names, method):
    """How often each of the tests rejects."""
    samples = [Sample.of(np.minimum(row, end), row <= end) for row, end in zip(lives, ends, strict=True)]
    batteries = [
        Battery(ObservedData.plain(each), list(map(mc.statistic, names)), method=method, seed=k)
        for k, each in enumerate(samples)
    ]
    cases = [(each.bootstrap, list(each.observed().values())) for each in batteries if each.bootstrap]
    with Engine(1) as engine:
        return rejections(engine, cases, CompleteSampleLaws(0, 10_000), 0.05, (5, 20)).mean(axis=0)


def test_km_keeps_its_size_under_a_fixed_end(rng):
    # Without the adjustment for the fitted rate, these reject 0.4% of the time.
    found = sizes(rng.exponential(size=(1500, 30)), np.full(1500, -np.log(0.3)), ["nbul", "nbuc2"], "km")
    assert found == pytest.approx([0.05, 0.05], abs=0.02)


def test_the_verdict_keeps_its_size_under_staggered_entry(rng):
    lives, ends = rng.exponential(size=(2000, 25)), rng.uniform(0.5, 1, (2000, 25))
    tests = [
        TrendTest(ObservedData.plain(Sample.of(*row)), k)
        for k, row in enumerate(zip(np.minimum(lives, ends), lives <= ends, strict=True))
    ]
    with Engine(1) as engine:
        found = rejections(engine, [(each.bootstrap, [each.score]) for each in tests], None, 0.05, (5, 20))
    assert found.mean() == pytest.approx(0.05, abs=0.017)


def test_heavy_censoring_draws_no_warning_and_counts_what_is_left_out():
    times, event = np.minimum(np.arange(1.37, 60), 3.6), np.arange(59) < 3
    found = mc.ageing_test(times, "nbu2", event)
    rate = 3 / times.sum()
    assert found.undefined / 100_000 == pytest.approx(
        stats.binom.cdf(1, 59, -np.expm1(-3.6 * rate)), abs=0.005
    )


def test_no_replicate_with_a_value_gives_no_evidence():
    null = SimulatedNull(np.full(5, -np.inf), np.zeros(5))
    assert (null.pvalue(1.0).value, null.opposite_pvalue(1.0).value, null.critical_value(0.05)) == (
        1.0,
        1.0,
        np.inf,
    )


def test_a_function_for_one_size_only_is_still_tested():
    weights = np.arange(8.0)
    mine = mc.define_statistic(lambda x: x @ weights / x.sum(axis=-1), tail="lower")
    with pytest.warns(mc.McengineWarning) as caught:
        found = mc.ageing_test(TIMES, mine, EVENT, replications=2000)
        complete = mc.ageing_test(naive.ttt_sample(TIMES, EVENT), mine, replications=2000)
    assert sum("other sizes than 8" in str(each.message) for each in caught) == 1
    assert found.pvalue == complete.pvalue


def test_a_unit_dependent_form_is_simulated_at_the_mean_of_the_data():
    with pytest.warns(mc.McengineWarning, match="depends on the unit"):
        found = mc.ageing_test(TIMES, "nbu2-paper", EVENT)
        complete = mc.ageing_test(naive.ttt_sample(TIMES, EVENT), "nbu2-paper")
    assert found.critical_value == pytest.approx(complete.critical_value, rel=0.1)
