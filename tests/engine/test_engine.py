"""One seed gives one result, however the work is cut and whatever else is asked for."""

import tracemalloc

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcengine as mc
from mcengine.engine.sources import BootstrapSource, LawSource
from mcengine.engine.tasks import Piece
from mcengine.kernels.simd import LANES, aligned
from mcengine.laws.censoring import as_schemes
from mcengine.sums.batch import Batch
from mcengine.sums.sample import Sample

SOURCES = {
    "exponential": lambda: LawSource(23, 1),
    "tabulated": lambda: LawSource(23, 1, law=mc.law("makeham:1")),
    "sorted": lambda: LawSource(23, 1, law=mc.law("gamma:0.1")),
    "random censoring": lambda: LawSource(23, 1, *as_schemes("uniform:30%"), mc.law("gamma:0.1")),
    "type2": lambda: LawSource(23, 1, *as_schemes("type2:30%")),
    "bootstrap": lambda: BootstrapSource(Sample.of(np.arange(1, 24), np.arange(23) % 3 > 0), 1),
}


def tables(workers):
    options = {"replications": 20_011, "seed": 5, "workers": workers}
    return [
        mc.critical_values(["nbu2", "ubact", "hp-nbu"], [12, 20], censoring=[None, "uniform:20%"], **options),
        mc.power(["nbul", "uba"], ["gamma:2", "lfr:1"], 60, **options | {"replications": 5003}),
    ]


def test_any_number_of_workers_gives_the_same_bits(monkeypatch):
    expected = tables(1), mc.simulate("ubact", 30, "weibull:2", replications=40_001, workers=1)
    # Tasks this short reach the threads however fast the kernels are.
    monkeypatch.setattr("mcengine.engine.executors.THREAD_TASK", (1e5, 1e7))
    monkeypatch.setattr("mcengine.engine.placement.SHARED_WORK", 2e5)
    for workers in (2, 7):
        assert tables(workers) == expected[0]
        assert_array_equal(
            mc.simulate("ubact", 30, "weibull:2", replications=40_001, workers=workers), expected[1]
        )


@pytest.mark.parametrize("make", SOURCES.values(), ids=SOURCES)
def test_a_run_may_be_cut_anywhere(make):
    source, statistics = make(), [mc.statistic("nbu2"), mc.statistic("ubact")]
    cuts = [0, 1, LANES + 1, source.grain, source.grain + 3, source.block - 1, source.block + 77]

    def run(start, stop):
        return Piece(source, statistics, None, start, stop, 1.0).run()

    assert_array_equal(np.hstack(list(map(run, cuts, cuts[1:]))), run(0, cuts[-1]))


@pytest.mark.parametrize(("law", "censoring"), [("exponential", None), ("gamma:0.1", "exponential:20%")])
def test_a_short_run_is_the_start_of_a_long_one(law, censoring):
    long = mc.simulate("nbul", 20, law, censoring, replications=50_000)
    assert long.shape == (50_000,)
    assert len(np.unique(long)) == len(long)
    for count in (1, 17, 1000, 13_057, 49_999):
        assert_array_equal(mc.simulate("nbul", 20, law, censoring, replications=count), long[:count])


def test_a_sample_larger_than_a_block():
    values = mc.simulate("nbu2", 40_000, replications=70)
    assert len(np.unique(values)) == 70
    assert np.abs(values).max() < 5 * np.sqrt(5 / 432 / 40_000)


def test_seeds_differ():
    runs = [mc.simulate("nbu2", 10, replications=1000, seed=seed) for seed in (0, 1, 2**32, 2**63 - 1)]
    assert len(np.unique(runs)) == 4000


@pytest.mark.parametrize("name", ["nbu2", "uba"])
def test_simulated_values_are_the_statistic_of_the_drawn_samples(name):
    batch = LawSource(12, 3, *as_schemes("exponential:20%")).draw(0, aligned(2, 12, LANES))
    expected = [naive.value(name, *row) for row in zip(batch.rows(), Batch(batch.events).rows(), strict=True)]
    found = mc.simulate(name, 12, censoring="exponential:20%", replications=2 * LANES, seed=3)
    assert_allclose(found, expected, atol=1e-13)


@pytest.mark.parametrize("effort", [{"replications": 30_000}, {"precision": 0.015}], ids=str)
def test_a_cell_does_not_change_when_others_join(effort):
    others = {"n": [20, 12, 9], "alpha": [0.2, 0.05, 0.01], "censoring": ["type2:20%", None], **effort}
    statistics, laws = ["uba", "nbu2", "ubact", "nbul:s=1"], ["lfr:1", "weibull:1.5"]
    critical, power = mc.critical_values(statistics, **others), mc.power(statistics, laws, **others)
    for name, censoring in (("ubact", None), ("nbu2", "type2:20%")):
        [row] = mc.critical_values(name, 12, 0.05, censoring, **effort).to_pylist()
        assert row in critical.to_pylist()
        [row] = mc.power(name, "weibull:1.5", 12, 0.05, censoring, **effort).to_pylist()
        assert row in power.to_pylist()


def peak_bytes(function, replications):
    tracemalloc.start()
    try:
        function(replications)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "function",
    [
        lambda count: mc.critical_values("nbu2", 4, replications=count, workers=1),
        lambda count: mc.critical_values("hp-nbu", 4, 0.3, replications=count, workers=1),
        lambda count: mc.power("nbu2", "lfr:1", 4, replications=count, workers=2),
    ],
    ids=["critical values", "a discrete law", "power"],
)
def test_memory_does_not_follow_the_replications(function):
    function(200_000)
    # Keeping the longer run's values would take 80 MB more. Both runs are long enough to fill a round.
    assert peak_bytes(function, 13_000_000) < peak_bytes(function, 3_000_000) + 16e6
