"""Power against known values, and the coverage of its intervals."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mcengine as mc

DEFAULT = ["nbu2", "nbul", "uba", "ubact", "nbuc2"]


@pytest.mark.parametrize(
    ("law", "known"),
    [("lfr:1", [0.257, 0.281, 0.187, 0.290, 0.262]), ("weibull:1.5", [0.649, 0.543, 0.501, 0.604, 0.470])],
)
def test_the_five_default_statistics_at_n_20(law, known):
    rows = mc.power(DEFAULT, law, 20, replications=400_000).to_pylist()
    for row, power in zip(rows, known, strict=True):
        # The known values are good to 0.002.
        assert row["power"] == approx(power, abs=0.002 + 4 * row["se"])


def test_the_printed_differences_have_no_power_where_the_ratios_do():
    powers = mc.power(["nbuc2-paper", "ubact-paper", "nbuc2"], "weibull:2", 20)["power"].to_pylist()
    assert powers == [approx(0, abs=0.001), approx(0, abs=0.001), approx(0.90, abs=0.01)]
    assert mc.power("ubact", "weibull:5", 5)["power"].to_pylist() == [approx(0.98, abs=0.01)]


def test_power_against_the_exponential_is_the_size_on_fresh_samples():
    schemes = [None, "exponential:30%", "uniform:30%", "type1:30%", "type2:30%"]
    rows = mc.power(
        ["nbul", "uba", "hp-nbue"], "exponential", 15, 0.1, schemes, replications=20_000
    ).to_pylist()
    assert len({row["power"] for row in rows}) > 5
    for row in rows:
        assert row["power"] == approx(0.1, abs=4.5 * row["se"])


@pytest.mark.parametrize("name", ["nbu2", "hp-nbue"], ids=["simulated cutoff", "exact cutoff"])
def test_intervals_cover_an_exact_power_nineteen_times_in_twenty(name):
    """At n = 2 both reject for a large min(X)/sum(X), whose law follows from the beta for gamma times."""
    law, seeds, exact = mc.law("gamma:4"), 400, 1 - 2 * stats.beta.cdf(0.45, 4, 4)
    tables = (mc.power(name, law, 2, 0.1, replications=4000, seed=seed, workers=1) for seed in range(seeds))
    rows = [table.to_pylist()[0] for table in tables]
    fewest, most = stats.binom.interval(1 - 1e-4, seeds, 0.95)
    assert fewest <= sum(row["ci_low"] <= exact <= row["ci_high"] for row in rows) <= most
    spread = np.std([row["power"] for row in rows])
    assert np.mean([row["se"] for row in rows]) == approx(spread, rel=4 / np.sqrt(2 * seeds))


@pytest.mark.filterwarnings("ignore:The power of nbu2")
def test_a_power_of_zero_or_one_still_has_an_interval():
    none, full = mc.power("nbu2", ["weibull:0.2", "weibull:20"], 50, replications=1000).to_pylist()
    wilson = stats.binomtest(0, 1000).proportion_ci(method="wilson").high
    assert (none["power"], none["ci_low"], none["ci_high"]) == (0, 0, approx(wilson))
    assert (full["power"], full["ci_low"], full["ci_high"]) == (1, approx(1 - wilson), 1)


def test_a_scipy_law_has_the_power_of_the_same_built_in_law():
    laws = ["weibull:1.5", stats.weibull_min(1.5, scale=1000)]
    ours, scipys = mc.power("ubact", laws, 10, censoring="uniform:20%", replications=50_000).to_pylist()
    assert ours["power"] == approx(scipys["power"], abs=4.5 * np.sqrt(2 * 0.25 / 50_000))


def test_a_precision_is_met_and_equals_a_run_of_fixed_length():
    rows = mc.power("nbu2", "weibull:1.5,4", 20, precision=0.004).to_pylist()
    assert rows[0]["replications"] > rows[1]["replications"]
    for row in rows:
        assert (row["ci_high"] - row["ci_low"]) / 2 <= 0.004
        assert mc.power("nbu2", row["alternative"], 20, replications=row["replications"]).to_pylist() == [row]


def test_the_metadata_reproduces_the_table():
    table = mc.power(
        ["uba", "deshpande:0.5"], "Gamma:2,3", [15, 20], 0.1, "type2:20%", replications=500, seed=2
    )
    request = json.loads(table.schema.metadata[b"mcengine"])["request"]
    assert table.num_rows == 8
    assert mc.power(**request).equals(table, check_metadata=True)
