"""The six further alternatives, against SciPy and their printed survival functions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mcengine as mc
from mcengine.engine.sources import LawSource
from mcengine.kernels.simd import LANES, aligned
from mcengine.kernels.transforms import transform
from mcengine.laws.censoring import as_schemes

SURVIVAL = {
    **{f"lognormal:{t}": stats.lognorm(t).sf for t in (0.001, 0.8, 10)},
    "halfnormal": stats.halfnorm.sf,
    "uniform": stats.uniform.sf,
    **{f"chen:{t}": lambda x, t=t: np.exp(2 * (1 - np.exp(x**t))) for t in (0.1, 0.5, 1.5, 1000)},
    **{f"gompertz:{t}": stats.gompertz(1 / t).sf for t in (1e-6, 2, 1e6)},
    **{f"dhillon:{t}": lambda x, t=t: np.exp(-(np.log(1 + x) ** (t + 1))) for t in (0, 1.5, 100)},
}


def draws(law, scheme=None):
    return LawSource(25, 1, scheme, law, "alternative").draw(0, aligned(64, 25, LANES))


@pytest.mark.parametrize("name", SURVIVAL)
def test_the_vector_sampler_inverts_the_survival_function(name, rng):
    law, hazards = mc.law(name), LawSource(25, 1).draw(0, aligned(64, 25, LANES)).tiles
    times = hazards.copy()
    transform(times, *law.transform)
    assert_allclose(SURVIVAL[name](times), np.exp(-hazards), rtol=1e-7, atol=1e-13)
    assert_allclose(law.survival(times), SURVIVAL[name](times), rtol=1e-9, atol=1e-13)
    for sample in (draws(law).tiles.ravel(), law.sample(20_000, rng)):
        assert stats.kstest(SURVIVAL[name](sample), "uniform").pvalue > 1e-4


@pytest.mark.parametrize(
    "name", ["lognormal:1", "halfnormal", "uniform", "chen:0.5", "gompertz:2", "dhillon:0"]
)
def test_the_proportion_censored(name):
    for scheme in as_schemes(["exponential:30%", "uniform:30%", "type1:30%"]):
        assert draws(mc.law(name), scheme).events.mean() == pytest.approx(0.7, abs=4 * (0.21 / 25_600) ** 0.5)


@pytest.mark.parametrize(
    ("name", "verdict"),
    [("halfnormal", "holds"), ("uniform", "holds"), ("dhillon:0", "dual"), ("chen:0.5", "neither")],
)
def test_the_shape_of_the_hazard(name, verdict):
    assert {row["class"]: row["verdict"] for row in mc.classify(name).to_pylist()}["IFR"] == verdict
