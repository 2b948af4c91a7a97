"""A test that spares the exact triple sums gives the answer of one that computes them all."""

import dataclasses

import numpy as np
import pytest

import mcengine as mc
from mcengine.engine.sources import ChosenSource
from mcengine.inference import replicates
from mcengine.sums import bounding

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")


@pytest.fixture
def both_ways(monkeypatch):
    """The answer with every shortcut, the one with none, and how many replicates the first made exact."""

    def both_ways(*arguments, **options):
        chosen = []
        monkeypatch.setattr(
            replicates, "ChosenSource", lambda *a: (chosen.append(len(a[1])), ChosenSource(*a))[1]
        )
        answers = []
        for soon in (0, np.inf):
            monkeypatch.setattr(replicates, "_SOON", soon)
            answers.append(mc.ageing_battery(*arguments, **options))
        return *answers, sum(chosen)

    return both_ways


def fields(answer):
    return [dataclasses.astuple(each) for each in answer.results], answer.pvalue, answer.opposite_pvalue


@pytest.mark.parametrize("shape", [0.8, 0.95, 1, 1.1, 3])
@pytest.mark.parametrize(
    "tests",
    [
        ["nbu2", "uba", "ubact"],
        ["uba:tail=both", "ubact:tail=upper", "hp-nbu", "ks"],
        ["hp-nbu:tail=both"],
        ["uba-paper", "ubact-paper"],
    ],
    ids=str,
)
def test_the_same_bits(tests, shape, both_ways, rng):
    for n, alpha in ((40, 0.05), (90, 0.001)):
        spared, full, exact = both_ways(rng.weibull(shape, n), tests, replications=3000, alpha=alpha)
        assert fields(spared) == fields(full)
        assert 0 < exact < 2400


def test_the_same_bits_through_total_time_on_test(both_ways, rng):
    times, event = rng.exponential(size=60), rng.random(60) < 0.7
    spared, full, exact = both_ways(times, ["hp-nbu", "ubact"], event, "ttt", replications=4000)
    assert fields(spared) == fields(full)
    assert exact


def test_a_margin_that_is_too_narrow_costs_only_time(both_ways, monkeypatch, rng):
    monkeypatch.setattr(bounding, "MOST_SPREADS", 0.01)
    spared, full, exact = both_ways(rng.exponential(size=90), ["uba", "ubact"], replications=3000)
    assert fields(spared) == fields(full)
    assert exact == 32


@pytest.mark.parametrize("share_of_deaths", [1, 0.7])
def test_past_2000_estimates_move_no_answer_by_a_tenth_of_its_error(share_of_deaths, both_ways, rng):
    times, event = rng.exponential(size=2001), rng.random(2001) < share_of_deaths
    spared, full, _ = both_ways(times, ["uba", "ubact"], event, replications=300)
    for near, exact in zip(spared.results, full.results, strict=True):
        assert near.statistic == exact.statistic
        assert near.pvalue == pytest.approx(exact.pvalue, abs=1e-12)
        # A 5% point's standard error is 2.1/√300 standard deviations, and the point is 1.6 of those.
        assert 0 < abs(near.critical_value / exact.critical_value - 1) < 0.1 * 2.1 / np.sqrt(300) / 1.6


def test_nothing_is_estimated_up_to_2000_or_where_sums_of_times_tie(both_ways, rng):
    times = rng.exponential(size=2001)
    for data, rounded in ((times[:2000], None), (np.rint(100 * times), "nearest")):
        spared, full, _ = both_ways(data, ["uba", "ubact"], rounded=rounded, replications=260)
        assert fields(spared) == fields(full)
