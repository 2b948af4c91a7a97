"""A screened tally is the tally of the exact values, whatever the samples, and most values are spared."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mcengine as mc
from mcengine.engine import costs
from mcengine.engine.sources import LawSource
from mcengine.engine.tasks import Piece
from mcengine.laws.base import Law
from mcengine.laws.censoring import as_schemes
from mcengine.statistics.registry import as_statistics
from mcengine.statistics.ubact import Ubact
from mcengine.sums import bounding
from mcengine.sums.batch import Batch
from mcengine.sums.derived.censored_forms import under_censoring
from mcengine.sums.derived.one_side import sides_of

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")

TRIPLES = ["uba", "ubact", "hp-nbu"]
START, STOP = 37, 6001


class Drawn(Law):
    """A law by its sampler. It may claim to be smooth, to reach the guards behind that claim."""

    is_smooth = False

    def __init__(self, name, draw, smooth=False):
        self.name, self._draw, self.is_smooth = name, draw, smooth

    def log_survival(self, x):
        raise NotImplementedError

    def sample(self, size, generator):
        return self._draw(generator.exponential(size=size), generator.random(size))


ODD = {
    "coarse ties": lambda e, u: np.ceil(2 * e),
    "fine ties": lambda e, u: np.ceil(1000 * e),
    "zeros": lambda e, u: e * (u > 0.1),
    "an atom": lambda e, u: np.where(u < 0.02, 0.7, e),
    "outliers": lambda e, u: e * np.where(u < 0.002, 300, 1),
    "no mean": lambda e, u: np.expm1(e / 0.8),
    "tiny times": lambda e, u: 1e-120 * e,
    "a comb": lambda e, u: np.ceil(29 * u) + 1e-5 * e,
}


@pytest.fixture
def exact(monkeypatch):
    """The number of samples that each screen passed on to the exact kernels."""
    counts = []
    for kind in (Batch, *Batch.__subclasses__()):
        chosen = vars(kind)["chosen"]
        monkeypatch.setattr(
            kind, "chosen", lambda self, lanes, f=chosen: (counts.append(len(lanes)), f(self, lanes))[1]
        )
    return counts


def check(names, n, law="exponential", censoring=None, method=None):
    """Windows end on values, so that a value which is off in its last bit is counted wrongly."""
    [scheme] = as_schemes(censoring)
    source = LawSource(n, 4, scheme, mc.law(law), "alternative")
    forms = [under_censoring(each, method)[0] if scheme else each for each in as_statistics(names)]
    statistics = [side for form in forms for side in sides_of(form)]
    rows = Piece(source, statistics, None, START, STOP, 1e3).run()
    windows = [np.quantile(row, [[0.9, 0.905], [0.99, 0.99]], method="lower") for row in rows]
    piece = Piece(source, statistics, windows, START, STOP, 1e3)
    for tally, row, own in zip(piece.run(), rows, windows, strict=True):
        assert_array_equal(tally.above, (row > own[:, 1:]).sum(axis=1))
        inside = ((own[:, :1] <= row) & (row <= own[:, 1:])).any(axis=0)
        assert_array_equal(tally.kept(), np.unique(row[inside], return_counts=True))
        assert (tally.total, tally.undefined) == (len(row), np.isinf(row).sum())
    return piece


@pytest.mark.parametrize(
    ("n", "censoring"), [(30, None), (100, None), (30, "uniform:30%"), (100, "type2:20%")]
)
@pytest.mark.parametrize("law", ["exponential", "weibull:2"])
def test_most_values_are_spared(law, n, censoring, exact):
    assert not check(["uba", "ubact"], n, law, censoring).unscreened
    assert 0 < sum(exact) < 0.2 * STOP


@pytest.mark.parametrize(
    ("names", "n", "censoring", "method"),
    [
        (["hp-nbu"], 30, None, None),
        (["uba-paper:gamma=2", "ubact-paper"], 90, None, None),
        (["uba", "ubact"], 16, None, None),
        (["ubact:tail=both", "nbu2"], 30, None, None),
        (["E[max(Y1 - Y2 - Y3, 0)^2]/E[Y^2] - 1/4", "E[Y^2]*(1/4 - E[Y1 > Y2 + Y3])"], 30, None, None),
        (["hp-nbu", "ubact"], 40, "exponential:30%", "ttt"),
        (["uba", "ubact"], 12, "exponential:60%", None),
    ],
)
def test_other_forms(names, n, censoring, method, exact):
    check(names, n, "exponential", censoring, method)
    assert exact


@pytest.mark.parametrize("censoring", [None, "type2:20%"])
@pytest.mark.parametrize("claims_to_be_smooth", [False, True])
@pytest.mark.parametrize("name", ODD)
def test_ties_zeros_and_heavy_tails(name, claims_to_be_smooth, censoring):
    for n in (30, 90):
        law = Drawn(name, ODD[name], claims_to_be_smooth)
        check(TRIPLES if claims_to_be_smooth else ["ubact"], n, law, censoring)


def test_counts_are_not_screened_on_a_law_that_may_be_rough(exact):
    comb = "mixture(" + ", ".join(f"gamma:{k}000" for k in (1, 2, 3)) + ")"
    for law in (Drawn("a comb", ODD["a comb"]), comb):
        check(TRIPLES, 30, law)
    assert not exact
    check(["hp-nbu"], 30, "mixture(weibull:2, exponential)")
    assert exact


def test_loose_bounds_are_given_up(exact):
    piece = check(["uba"], 100, "weibull:0.2")
    assert len(piece.unscreened) == 1
    exact.clear()
    piece.run()
    assert not exact


@pytest.mark.parametrize("n", [30, 100])
def test_a_margin_that_is_too_narrow_is_noticed(n, monkeypatch):
    monkeypatch.setattr(bounding, "MOST_SPREADS", 0.05)
    assert check(["uba"], n).unscreened


@pytest.mark.parametrize(
    "formula",
    ["(E[Y1 > Y2 + Y3] - 1/4)^2", "1/E[Y1 > Y2 + Y3]", "E[Y1 > Y2 + Y3] - E[max(Y1 - Y2 - Y3, 0)^2]"],
)
def test_a_formula_that_is_not_linear_in_one_sum_is_computed_in_full(formula, exact):
    check([formula], 30)
    assert not exact


def test_a_subclass_with_a_value_of_its_own_is_computed_in_full(exact):
    class Folded(Ubact):
        def compute(self, batch):
            return np.abs(super().compute(batch))

    check([Folded()], 30)
    assert not exact


def test_an_estimate_of_time_allows_for_loose_bounds():
    timings, ends = costs._Timings(), costs.bounds_of(mc.statistic("uba"))
    assert timings.unsettled(LawSource(100, 0), ends) < 0.25
    assert timings.unsettled(LawSource(100, 0, None, mc.law("weibull:0.2")), ends) > 0.9
