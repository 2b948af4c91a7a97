"""The power envelope: the greatest power that a scale-invariant test can have."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import mcengine as mc
from mcengine.report.plots import draw
from mcengine.statistics.envelope import ByIntegration, most_powerful_test
from mcengine.sums.batch import Batch


def test_powers_from_an_independent_simulation():
    """The independent values are accurate to 0.003."""
    rows = mc.power("envelope", ["lfr:1,3", "makeham:1", "weibull:1.5", "gamma:2"], [10, 20]).to_pylist()
    known = [0.165, 0.295, 0.281, 0.525, 0.114, 0.174, 0.369, 0.677, 0.388, 0.709]
    for row, power in zip(rows, known, strict=True):
        assert abs(row["power"] - power) < 4 * math.hypot(row["se"], 0.0015), row


def log_likelihood_ratio(log_density, sample):
    y, t = sample / sample.mean(), np.linspace(-9, 6, 6001)
    with np.errstate(all="ignore"):
        return special.logsumexp(log_density(np.exp(t)[:, None] * y).sum(axis=1) + len(y) * t)


@pytest.mark.parametrize(
    ("name", "log_density"),
    [
        ("gamma:0.6", stats.gamma(0.6).logpdf),
        ("weibull:1.7", stats.weibull_min(1.7).logpdf),
        ("lognormal:0.9", stats.lognorm(0.9).logpdf),
        ("halfnormal", stats.halfnorm.logpdf),
        ("uniform", stats.uniform.logpdf),
        ("lfr:2", lambda x: np.log1p(2 * x) - x - x * x),
        ("scipy.fisk:3", stats.fisk(3).logpdf),
        ("piecewise(rates=[1, 3], breaks=[0.5])", lambda x: np.where(x < 0.5, -x, math.log(3) + 1 - 3 * x)),
    ],
)
def test_the_statistic_is_the_integrated_likelihood(name, log_density, rng):
    law = mc.law(name)
    samples = np.sort(law.sample(32 * 12, rng).reshape(32, 12))
    expected = np.array([log_likelihood_ratio(log_density, sample) for sample in samples])
    by_table = ByIntegration(law).compute(Batch.of(samples))
    assert (by_table - expected).std() < 0.03 * expected.std()
    assert stats.spearmanr(most_powerful_test(law).compute(Batch.of(samples)), expected)[0] > 0.998


def test_two_lifetimes_against_an_exact_power():
    """The shorter time's proportion of the total is uniform under the null, and beta under gamma:3."""
    power = integrate.quad(stats.beta(3, 3).pdf, 0.45, 0.55)[0]
    for row in mc.power(
        "envelope", ["gamma:3", "standby(exponential, count=3)"], 2, 0.1, replications=40_000
    ).to_pylist():
        assert abs(row["power"] - power) < 4 * row["se"]


@pytest.mark.parametrize(
    "law",
    [
        "chen:0.5",
        "dhillon:0",
        "scipy.beta:0.5,0.5",
        "scipy.pareto:1",
        "piecewise(rates=[1, 0, 1], breaks=[0.5, 0.7])",
        "mixture(exponential, scaled(gamma:30, by=1000), weights=[0.97, 0.03])",
        "weibull:1000",
    ],
)
def test_no_test_exceeds_the_envelope(law):
    rivals = ["ad", "entropy", "moran:tail=both", "hp-nbue:tail=both"]
    rows = mc.power(["envelope", *rivals], law, [3, 60], replications=5000).to_pylist()
    for place, row in enumerate(rows[2:]):
        limit = rows[place % 2]
        assert row["power"] <= limit["power"] + 3 * math.hypot(row["se"], limit["se"]), row


def test_a_gap_in_the_support_is_found():
    """No exponential sample of 100 has so wide a gap so near its middle."""
    table = mc.power("envelope", "piecewise(rates=[1, 0, 1], breaks=[0.5, 0.7])", 100, replications=1000)
    assert table["power"][0].as_py() > 0.99


def test_the_envelope_is_alpha_against_any_form_of_the_exponential():
    laws = ["exponential", "weibull:1", "gamma:1", "lfr:0", "scaled(exponential, by=7)"]
    for row in mc.power("envelope", laws, 8, 0.2, replications=10_000).to_pylist():
        assert abs(row["power"] - 0.2) < 4 * row["se"]


def test_the_envelope_is_only_for_power_on_complete_data():
    for call in (lambda: mc.critical_values("envelope", 9), lambda: mc.ageing_test([1, 2, 4], "envelope")):
        with pytest.raises(mc.InputError, match="in a power table"):
            call()
    with pytest.raises(mc.InputError, match="complete data"):
        mc.power("envelope", "lfr:1", 9, censoring="type1:30%")
    with pytest.warns(mc.McengineWarning, match="no rows under censoring"):
        table = mc.power(["envelope", "nbu2"], "lfr:1", 9, censoring=["none", "type1:10%"], replications=500)
    assert table["censoring"].to_pylist() == ["none", "none", "type1:10%"]


def test_the_envelope_is_drawn_as_a_dashed_line():
    for n in ([8, 12], 8):
        table = mc.power(["nbu2", "envelope"], "lfr:1", n, replications=500)
        [limit] = [line for line in draw(table).axes[0].lines if line.get_linestyle() == "--"]
        drawn = limit.get_xdata() if n == 8 else limit.get_ydata()
        assert set(drawn) == {row["power"] for row in table.to_pylist() if row["statistic"] == "envelope"}


@pytest.mark.parametrize(("law", "is_rough"), [("lfr:1", False), ("scipy.beta:a=2,b=0.5", True)])
def test_an_integral_that_ran_out_of_nodes_says_so(law, is_rough):
    table = mc.power("envelope", law, 10, replications=300)
    assert ("may be too low" in mc.render(table, "markdown")) == is_rough
