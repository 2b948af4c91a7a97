"""Screening and binning give the same answer as computing every triple sum exactly."""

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
        for negligible_cost in (0, np.inf):
            monkeypatch.setattr(replicates, "_NEGLIGIBLE_COST", negligible_cost)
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
def test_screening_changes_no_bit(tests, shape, both_ways, rng):
    for n, alpha in ((40, 0.05), (90, 0.001)):
        with_shortcuts, full, exact = both_ways(rng.weibull(shape, n), tests, replications=3000, alpha=alpha)
        assert fields(with_shortcuts) == fields(full)
        assert 0 < exact < 2400


def test_screening_changes_no_bit_of_a_ttt_form(both_ways, rng):
    times, event = rng.exponential(size=60), rng.random(60) < 0.7
    with_shortcuts, full, exact = both_ways(times, ["hp-nbu", "ubact"], event, "ttt", replications=4000)
    assert fields(with_shortcuts) == fields(full)
    assert exact


def test_a_margin_that_is_too_narrow_costs_only_time(both_ways, monkeypatch, rng):
    monkeypatch.setattr(bounding, "MOST_SPREADS", 0.01)
    with_shortcuts, full, exact = both_ways(rng.exponential(size=90), ["uba", "ubact"], replications=3000)
    assert fields(with_shortcuts) == fields(full)
    assert exact == 32


@pytest.mark.parametrize("proportion_failed", [1, 0.7])
def test_binning_above_2000_units_moves_no_answer_by_a_tenth_of_its_error(proportion_failed, both_ways, rng):
    times, event = rng.exponential(size=2001), rng.random(2001) < proportion_failed
    with_shortcuts, full, _ = both_ways(times, ["uba", "ubact"], event, replications=300)
    for binned, exact in zip(with_shortcuts.results, full.results, strict=True):
        assert binned.statistic == exact.statistic
        assert binned.pvalue == pytest.approx(exact.pvalue, abs=1e-12)
        # A 5% point's standard error is 2.1/√300 standard deviations, and the point is 1.6 of those.
        assert 0 < abs(binned.critical_value / exact.critical_value - 1) < 0.1 * 2.1 / np.sqrt(300) / 1.6


def test_nothing_is_binned_up_to_2000_or_where_sums_of_times_tie(both_ways, rng):
    times = rng.exponential(size=2001)
    for data, rounded in ((times[:2000], None), (np.rint(100 * times), "nearest")):
        with_shortcuts, full, _ = both_ways(data, ["uba", "ubact"], rounded=rounded, replications=260)
        assert fields(with_shortcuts) == fields(full)
