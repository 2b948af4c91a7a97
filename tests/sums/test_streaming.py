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
from mcengine.statistics.nbu2 import Nbu2
from mcengine.statistics.registry import BUILT_IN
from mcengine.sums.declared import Sums
from mcengine.sums.derived.through_ttt import ThroughTtt
from mcengine.sums.sample import Sample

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
        assert np.array_equal(run(source, statistics, start, stop), expected[:, start:stop]), (start, stop)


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

    def sums(self, n):
        return Sums(moments=[2])


@pytest.mark.parametrize("path", ["_stored", "_streamed"])
def test_a_sample_that_gives_nan_is_shown(path, monkeypatch):
    if path == "_stored":
        monkeypatch.delattr(FailsRarely, "sums")
    monkeypatch.delattr(tasks.Piece, "_streamed" if path == "_stored" else "_stored")
    with pytest.raises(StatisticError) as caught:
        run(LawSource(20, 1), [FailsRarely()], 0, 2_000_000)
    sample = np.array(caught.value.sample)
    assert np.mean(sample**2) / np.mean(sample) ** 2 > 6.5


TUNED = ["nbul:r=0", "nbul:s=2,r=3", "nbul:s=3,r=4", "nbuc2:s=1", "nbuc2-paper:r=1"]


@pytest.mark.parametrize("name", [*BUILT_IN, *TUNED])
def test_every_declaration_is_enough(name):
    statistic = mc.statistic(name)
    complete, censored = LawSource(9, 2), CENSORED["type2"]()
    for source, form in (
        (complete, statistic),
        (complete, ThroughTtt(statistic)),
        (censored, ThroughTtt(statistic)),
    ):
        assert_array_equal(
            run(source, [form], 0, 64)[0], form.extremity(source.draw(0, aligned(4, source.n, LANES)))
        )


def test_a_subclass_with_its_own_formula_does_not_inherit_the_declaration():
    class Steeper(Nbu2):
        def compute(self, batch):
            return batch.laplace(2.0)[0]

    samples = LawSource(9, 3).draw(0, aligned(1, 9, LANES)).rows()
    expected = np.exp(-2 * samples / samples.mean(axis=1, keepdims=True)).mean(axis=1)
    assert_allclose(mc.simulate(Steeper(), 9, replications=LANES, seed=3), expected)


@pytest.mark.parametrize(
    "read",
    [
        lambda batch: batch.moment(2),
        lambda batch: batch.moment(5),
        lambda batch: batch.laplace(2.0)[0],
        lambda batch: batch.ordered_sum(np.ones(batch.n)),
        lambda batch: batch.triple_share(),
        lambda batch: batch.raw().mean(),
    ],
)
def test_a_declaration_that_leaves_a_sum_out_is_named_as_the_fault(read):
    class Forgetful(Nbu2):
        sums = Nbu2.sums
        compute = staticmethod(read)

    with pytest.raises(mc.RunError, match="`sums` does not declare"):
        mc.simulate(Forgetful(), 9, replications=10)
