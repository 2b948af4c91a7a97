"""Critical values are exact order statistics of the values that `simulate` returns."""

import itertools
import math
import warnings
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import mcengine as mc
from mcengine.engine import quantiles

ALPHAS = [0.9, 0.5, 0.29, 0.1, 0.05, 0.01]
CASES = {
    "upper tail": ("nbu2", 10, None),
    "lower tail": ("uba", 6, None),
    "five values": ("hp-nbu", 4, None),
    "many ties": ("deshpande", 12, None),
    "an atom at the extreme": ("ubact", 4, None),
    "some undefined": ("nbul", 5, "exponential:60%"),
    "most undefined": ("uba", 4, "type1:90%"),
    "ties and undefined": ("hp-nbu", 8, "uniform:40%"),
}

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")


def extremities(name, n, censoring, replications, law="exponential"):
    """Large where the test rejects; an undefined value never does."""
    sign = 1 if mc.statistic(name).tail == "upper" else -1
    values = sign * mc.simulate(name, n, law, censoring, replications=replications, seed=9)
    return sign, np.where(np.isnan(values), -np.inf, values)


def check_cutoffs(name, n, censoring, replications, alphas=ALPHAS):
    sign, values = extremities(name, n, censoring, replications)
    distinct, counts = np.unique(values, return_counts=True)
    reaching = counts[::-1].cumsum()[::-1]

    def least_reached_by(most):
        return distinct[reaching <= most].min(initial=np.inf)

    table = mc.critical_values(name, n, alphas, censoring, replications=replications, seed=9)
    for alpha, row in zip(alphas, table.to_pylist(), strict=True):
        cutoff = least_reached_by(math.floor(Fraction(str(alpha)) * replications))
        fewest, most = stats.binom.interval(0.95, replications, alpha)
        assert row["critical_value"] == sign * cutoff
        assert row["size"] == np.mean(values >= cutoff) <= alpha
        assert row["undefined"] == np.isinf(values).sum()
        ends = [sign * least_reached_by(count) for count in (fewest, most + 1)]
        assert [row["ci_low"], row["ci_high"]] == sorted(ends)


@pytest.mark.parametrize("replications", [1000, 10_001, 170_003])
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_cutoffs_are_order_statistics(case, replications):
    check_cutoffs(*case, replications)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_cutoffs_are_the_same_when_windows_miss(case, monkeypatch):
    monkeypatch.setattr(quantiles, "SCHEDULE", replace(quantiles.SCHEDULE, margin=0))
    check_cutoffs(*case, 170_003)


@pytest.mark.parametrize("margin", [0, 0.3, 1])
@pytest.mark.parametrize("name", ["nbu2", "deshpande"])
def test_a_lone_window_may_miss_on_either_side(name, margin, monkeypatch):
    """With several alphas, one miss replays the run and hides the others."""
    monkeypatch.setattr(quantiles, "SCHEDULE", replace(quantiles.SCHEDULE, margin=margin))
    for n, alpha in itertools.product(range(20, 28), (0.3, 0.01)):
        check_cutoffs(name, n, None, 30_000, [alpha])


def test_tails_that_the_first_stage_cannot_see():
    check_cutoffs("nbu2", 4, None, 1_000_000, [1e-5, 0.0001, 0.9999])


def test_a_size_that_floats_round_down():
    assert 0.29 * 100 < 29
    assert mc.critical_values("nbu2", 10, 0.29, replications=100)["size"].to_pylist() == [0.29]


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_power_counts_the_values_that_reach_the_critical_value(case):
    name, n, censoring = case
    sign, values = extremities(name, n, censoring, 30_001, "weibull:2")
    critical = mc.critical_values(name, n, ALPHAS, censoring, replications=30_001, seed=9)["critical_value"]
    power = mc.power(name, "weibull:2", n, ALPHAS, censoring, replications=30_001, seed=9)
    assert power["critical_value"] == critical
    for row in power.to_pylist():
        assert (
            row["ci_low"] <= row["power"] == np.mean(values >= sign * row["critical_value"]) <= row["ci_high"]
        )
        assert row["undefined"] == np.isinf(values).sum()


@pytest.mark.parametrize(("name", "deaths_needed"), [("nbu2", 2), ("hp-nbu", 3)])
def test_samples_with_too_few_deaths_are_counted(name, deaths_needed):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        undefined = int(np.isnan(mc.simulate(name, 6, censoring="type1:60%", replications=50_000)).sum())
    assert stats.binomtest(undefined, 50_000, stats.binom.cdf(deaths_needed - 1, 6, 0.4)).pvalue > 1e-6
    [warning] = caught
    assert f"{undefined:,} of 50,000" in str(warning.message)


def test_a_table_warns_when_many_samples_are_undefined():
    with pytest.warns(mc.McengineWarning, match="too few failures"):
        mc.critical_values("nbu2", 5, 0.05, "type1:60%", replications=1000)
