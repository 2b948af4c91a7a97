"""Samples that are summed as they are drawn give the same bits as stored ones."""

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcengine as mc
from mcengine.engine import tasks
from mcengine.engine.sources import BootstrapSource, LawSource
from mcengine.errors import StatisticError
from mcengine.kernels.simd import LANES, aligned
from mcengine.laws.censoring import as_schemes
from mcengine.statistics.base import BuiltIn
from mcengine.statistics.sample import Sample

LAWS = ["exponential", "lfr:1", "weibull:0.3", "gamma:2"]
NAMES = ["nbul:s=2", "hp-nbue", "nbu2", "nbuc2", "klefsjo-ifr", "nbul", "hp-dmrl", "klefsjo-ifra"]


def run(source, statistics, start, stop):
    return tasks.Piece(source, statistics, None, start, stop, 1.0).run()


def stored(source, statistic, blocks):
    shape = (source.block // LANES, source.n, LANES)
    return np.concatenate([statistic.extremity(source.draw(b, aligned(*shape))) for b in range(blocks)])


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("n", [2, 23, 3000])
def test_streamed_values_are_those_of_stored_samples(law, n, monkeypatch):
    source, statistics = LawSource(n, 7, law=mc.law(law)), [mc.statistic(name) for name in NAMES]
    expected = np.array([stored(source, each, 18) for each in statistics])
    monkeypatch.delattr(tasks.Piece, "_stored")
    for start, stop in ((0, 1), (source.block + 5, 17 * source.block + 19), (0, 18 * source.block)):
        assert_array_equal(run(source, statistics, start, stop), expected[:, start:stop])


CENSORED = {
    "exponential": lambda: LawSource(5, 1, *as_schemes("exponential:50%")),
    "uniform": lambda: LawSource(23, 1, *as_schemes("uniform:30%"), mc.law("weibull:2")),
    "type1": lambda: LawSource(5, 1, *as_schemes("type1:50%")),
    "type2": lambda: LawSource(23, 1, *as_schemes("type2:30%")),
    "bootstrap": lambda: BootstrapSource(Sample.of(np.arange(1, 8), np.arange(7) % 2), 1),
}


@pytest.mark.parametrize("make", CENSORED.values(), ids=CENSORED)
def test_so_are_censored_ones(make, monkeypatch):
    source, statistics = make(), [mc.statistic(name) for name in ("nbul", "nbu2", "nbuc2")]
    expected = np.array([stored(source, each, 3) for each in statistics])
    assert np.isinf(expected).any() == (source.n < 10)
    monkeypatch.delattr(tasks.Piece, "_stored")
    assert_array_equal(run(source, statistics, 5, 3 * source.block - 7), expected[:, 5:-7])


@pytest.mark.parametrize("name", ["nbu2", "nbul", "nbuc2", "hp-nbue"])
def test_a_statistic_alone_agrees_with_its_literal_twin(name, monkeypatch):
    samples = LawSource(9, 3).draw(0, aligned(2, 9, LANES)).rows()
    monkeypatch.delattr(tasks.Piece, "_stored")
    found = mc.simulate(name, 9, replications=2 * LANES, seed=3)
    assert_allclose(found, [naive.value(name, sample) for sample in samples], atol=1e-13)


@pytest.mark.parametrize("name", ["uba", "nbu2-paper", "nbul:s=0.01", "nbuc2:r=2", "deshpande"])
def test_a_statistic_that_needs_the_samples_gets_them(name):
    source, statistics = LawSource(23, 7), [mc.statistic("nbu2"), mc.statistic(name)]
    assert_array_equal(run(source, statistics, 0, source.block), [stored(source, s, 1) for s in statistics])


class FailsRarely(BuiltIn):
    family = "fails-rarely"

    def compute(self, batch):
        return np.where(batch.moment(2) > 6.5, np.nan, 0.0)


def test_a_sample_that_gives_nan_is_shown():
    with pytest.raises(StatisticError) as caught:
        run(LawSource(20, 1), [FailsRarely()], 0, 2_000_000)
    sample = np.array(caught.value.sample)
    assert np.mean(sample**2) / np.mean(sample) ** 2 > 6.5
