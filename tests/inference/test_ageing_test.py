"""Tests on a user's data, from Python."""

import dataclasses
import warnings

import naive
import numpy as np
import pytest
from scipy import stats

import mcengine as mc
from mcengine.inference import pvalues
from mcengine.review.papers.datasets import load_dataset

FIVE = ["nbu2", "nbul", "uba", "ubact", "nbuc2"]
AGED = [42, 43, 51, 61, 66, 69, 71, 81, 82, 82]
MIXED = [194, 15, 41, 29, 33, 181]
LUNG = load_dataset("lung")

pytestmark = pytest.mark.filterwarnings("error::mcengine.McengineWarning")


def agrees(found, expected, replications, slack=0.0):
    return abs(found - expected) <= slack + 4 * np.sqrt(expected * (1 - expected) / replications)


def test_the_result_is_frozen_and_complete():
    result = mc.ageing_test(MIXED, "uba", replications=1999)
    assert (result.n, result.events, result.tail, result.method) == (6, 6, "lower", "simulated")
    assert result.statistic == pytest.approx(naive.uba(MIXED))
    assert result.pvalue_interval[0] < result.pvalue < result.pvalue_interval[1]
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 0.01


@pytest.mark.parametrize("name", ["nbu2", "ubact", "deshpande"])
def test_the_pvalue_counts_the_replicates_at_least_as_extreme(name, rng):
    times = rng.weibull(1.3, 12)
    result = mc.ageing_test(times, name, replications=5000, seed=3)
    sign = 1 if result.tail == "upper" else -1
    null, value = sign * mc.simulate(name, 12, replications=5000, seed=3), sign * result.statistic
    assert result.pvalue == (1 + np.sum(null >= value)) / 5001
    assert result.opposite_pvalue == (1 + np.sum(null <= value)) / 5001
    table = mc.critical_values(name, 12, 0.05, replications=5000, seed=3)
    assert result.critical_value == table["critical_value"][0].as_py()


def test_a_pvalue_is_never_zero():
    times = np.linspace(100, 101, 3000)
    assert mc.ageing_test(times, replications=999).pvalue == 1 / 1000
    assert mc.ageing_test(times, "hp-nbue").pvalue > 0
    with pytest.warns(mc.McengineWarning, match="asymptotic normal test"):
        assert mc.ageing_test(times, "nbu2", method="normal").pvalue > 0


@pytest.mark.parametrize(
    ("times", "name", "exact"),
    [(MIXED, "hp-nbu", 0.218032), (MIXED, "hp-dmrl", 0.701315), (AGED, "hp-dmrl", 0.0118919)],
)
def test_simulated_pvalues_agree_with_exact_ones(times, name, exact):
    assert agrees(mc.ageing_test(times, name, replications=400_000).pvalue, exact, 400_000)


@pytest.mark.parametrize(("times", "exact"), [(AGED, 2.19417e-5), (MIXED, 0.650224)])
def test_hp_nbue_is_exact(times, exact):
    result = mc.ageing_test(times, "hp-nbue")
    assert (result.method, result.replications) == ("exact", 0)
    assert result.pvalue == pytest.approx(exact, rel=3e-6)


def test_ttt_on_lung():
    battery = mc.ageing_battery(LUNG.times, FIVE, LUNG.event, "ttt", replications=500)
    values = [0.02027531, 0.12709232, -0.00773663, -0.47405544, 0.39270610]
    assert [result.statistic for result in battery.results] == pytest.approx(values, abs=1e-8)
    assert {(result.method, result.n, result.events) for result in battery.results} == {("ttt", 86, 64)}


def test_a_test_is_the_same_alone_and_in_a_battery_of_mixed_methods():
    names = ["hp-nbue", "nbu2", "hp-dmrl"]
    battery = mc.ageing_battery(LUNG.times, names, LUNG.event, replications=4000, workers=2)
    alone = [mc.ageing_test(LUNG.times, name, LUNG.event, replications=4000, workers=1) for name in names]
    assert list(battery.results) == alone
    assert [result.method for result in alone] == ["ttt", "km", "ttt"]


@pytest.mark.parametrize("unit", [1e-200, 1 / 30.4, 1e200])
@pytest.mark.parametrize("method", ["km", "ttt"])
def test_the_pvalues_are_scale_invariant(unit, method):
    found, expected = (
        mc.ageing_battery(times, FIVE, LUNG.event, method, replications=2000)
        for times in (LUNG.times * unit, LUNG.times)
    )
    # The weights of km are real numbers, and move in their last bits.
    assert [each.pvalue for each in found.results] == pytest.approx(
        [each.pvalue for each in expected.results], rel=1e-12
    )


def test_censored_data_of_scipy():
    data = stats.CensoredData.right_censored(LUNG.times, ~LUNG.event)
    expected = mc.ageing_test(LUNG.times, event=LUNG.event, replications=500)
    assert mc.ageing_test(data, replications=500) == expected


@pytest.mark.parametrize("levels", [3, 1000])
def test_the_min_p_adjustment_matches_its_definition(levels, rng):
    for _ in range(30):
        pool = rng.integers(levels, size=(3, 60)).astype(float)
        smallest = (pool[:, None, :] >= pool[:, :, None]).sum(axis=2).min(axis=0)
        found = pvalues.min_p_adjusted(list(map(pvalues.SimulatedNull, pool[:, 1:])), pool[:, 0].tolist())
        assert found.value == np.mean(smallest <= smallest[0])

        weights = np.append(1, rng.random(59))
        smallest = np.where(pool[:, None, :] >= pool[:, :, None], weights, 0).sum(axis=2).min(axis=0)
        found = pvalues.min_p_adjusted(
            [pvalues.SimulatedNull(row, weights[1:]) for row in pool[:, 1:]], pool[:, 0].tolist()
        )
        assert found.value == pytest.approx(np.average(smallest <= smallest[0], weights=weights))


def test_the_overall_pvalue_keeps_its_size_and_the_smallest_does_not(rng):
    warnings.filterwarnings("ignore", "The rejection by")
    batteries = [mc.ageing_battery(rng.exponential(7, 15), replications=199, seed=k) for k in range(1500)]
    assert agrees(np.mean([each.pvalue <= 0.1 for each in batteries]), 0.1, 1500)
    assert np.mean([min(r.pvalue for r in each.results) <= 0.1 for each in batteries]) > 0.15


def test_negative_ageing_shows_in_the_opposite_tail(rng):
    times = rng.weibull(0.5, 60)
    battery = mc.ageing_battery(times, ["nbu2", "ubact"], replications=2000)
    assert battery.pvalue > 0.9
    assert battery.opposite_pvalue < 0.01
    assert battery.ttt_score == pytest.approx(float(naive.hp_nbue(times)) * 60 * np.sqrt(12 / 59))


@pytest.mark.parametrize(
    ("name", "z"),
    [
        ("nbu2", lambda x: naive.nbu2(x) * np.sqrt(6 * 432 / 5)),
        ("ubact", lambda x: -naive.ubact(x) * np.sqrt(6 * 108 / 989)),
        ("hp-nbu", lambda x: (1 / 4 - naive.hp_nbu(x)) * np.sqrt(6 * 432 / 5)),
        ("klefsjo-ifr", naive.klefsjo_ifr),
    ],
)
def test_the_asymptotic_normal_test(name, z):
    with pytest.warns(mc.McengineWarning, match="asymptotic normal test"):
        result = mc.ageing_test(MIXED, name, method="normal")
    assert result.pvalue == pytest.approx(stats.norm.sf(float(z(MIXED))))


def test_a_unit_dependent_form_warns_and_keeps_its_size(rng):
    warnings.filterwarnings("ignore", "The rejection by")
    with pytest.warns(mc.McengineWarning, match="depends on the unit"):
        found = [
            mc.ageing_test(rng.exponential(6, 10), "nbu2-paper", replications=99, seed=k) for k in range(600)
        ]
    assert agrees(np.mean([result.pvalue <= 0.2 for result in found]), 0.2, 600)


def test_heavy_ties_warn_and_light_ones_do_not(rng):
    times = rng.exponential(size=400)
    for coarse in (np.ceil(times * 6), np.ceil(times), np.ones(8)):
        with pytest.warns(mc.McengineWarning, match="Ties are heavy"):
            mc.ageing_battery(coarse, replications=200)
    assert len(set(np.round(times, 3))) < 400
    mc.ageing_battery(np.round(times, 3), replications=200)


def test_a_rejection_in_the_wrong_direction_warns(rng):
    with pytest.warns(mc.McengineWarning, match="uba is no sign of wear-out"):
        assert mc.ageing_test(rng.weibull(0.2, 100), "uba", replications=500).pvalue < 0.05


def test_a_coarse_grid_warns_without_ties():
    with pytest.warns(mc.McengineWarning, match="distort the p-value of uba.*multiple of 10"):
        mc.ageing_test([10, 20], "uba", replications=500)


def test_a_form_that_is_not_monotone_in_ageing_warns():
    with pytest.warns(mc.McengineWarning, match="does not reliably move nbul:r=3"):
        assert mc.ageing_test(AGED, "nbul:r=3", replications=500).pvalue > 0.5


def test_rounding_noise_is_a_tie():
    event = [1, 0, 1, 1, 1, 1]
    with warnings.catch_warnings(action="ignore"):
        noisy, clean = (
            mc.ageing_test([0.1, 0.3, third, 0.7, 0.9, 2], event=event, replications=500)
            for third in (0.1 + 0.2, 0.3)
        )
    assert noisy == clean


def test_a_large_sample_and_the_notice_before_a_long_run(rng):
    times = rng.weibull(1.05, 100_000)
    assert mc.ageing_battery(times, ["nbu2", "nbul", "nbuc2"], replications=99).pvalue <= 0.03
    # The notice is an error in this module, so nothing is simulated after it.
    with pytest.raises(
        mc.McengineWarning, match=r"will take about \d+ (minutes|hours).*leave out uba and ubact"
    ):
        mc.ageing_battery(times, replications=1e6, workers=1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"event": [0] * 6}, "reversed"),
        ({"event": [1, 0, 0, 0, 0, 0]}, "Too few events"),
        ({"event": [1, 1, 1, 0, 0, 1], "method": "normal"}, "complete data"),
        ({"event": [1, 1, 1, 0, 0, 1], "method": "km", "statistic": "hp-nbu"}, "no Kaplan-Meier form"),
        ({"method": "tt"}, "Did you mean 'ttt'"),
        ({"replications": 10}, "Too few replications"),
        ({"replications": 1e9}, "limit"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"statistic": FIVE}, "ageing_battery"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(mc.InputError, match=cause):
        mc.ageing_test(MIXED, **arguments)
