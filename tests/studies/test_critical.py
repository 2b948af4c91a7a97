"""Critical values against known ones, and the coverage of their intervals."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mcengine as mc


def test_the_five_default_statistics_at_n_20():
    known = {"nbu2": 0.0446, "nbul": 0.1861, "uba": -0.0326, "ubact": -0.7219, "nbuc2": 0.5206}
    rows = mc.critical_values(list(known), 20, 0.05, replications=500_000).to_pylist()
    assert [row["tail"] for row in rows] == ["upper", "upper", "lower", "lower", "upper"]
    for row in rows:
        # The known values come from 3 million draws, and are rounded.
        error = (row["ci_high"] - row["ci_low"]) / 3.92 * np.sqrt(1 + 0.5 / 3)
        assert row["critical_value"] == approx(known[row["statistic"]], abs=4 * error + 5e-5)


def test_intervals_cover_an_exact_quantile_nineteen_times_in_twenty():
    """Under type II censoring hp-nbue is simulated, but its law is Irwin-Hall for the number of failures."""
    alphas, seeds = [0.5, 0.05, 0.01], 400
    exact = (stats.irwinhall.isf(alphas, 6) - 3) / 7
    covered = np.zeros(3, int)
    for seed in range(seeds):
        table = mc.critical_values(
            "hp-nbue", 10, alphas, "type2:30%", replications=4000, seed=seed, workers=1
        )
        covered += (table["ci_low"].to_numpy() <= exact) & (exact <= table["ci_high"].to_numpy())
    assert table["replications"].to_pylist() == [4000] * 3
    assert covered.min() >= stats.binom.ppf(1e-4, seeds, 0.95)
    assert covered.sum() <= stats.binom.isf(1e-4, 3 * seeds, 0.96)


def test_a_precision_is_met_without_waste_and_equals_a_run_of_fixed_length():
    rows = mc.critical_values(["nbu2", "nbuc2"], 10, [0.1, 0.01], precision=0.001).to_pylist()
    assert len({row["replications"] for row in rows}) > 1
    for row in rows:
        assert 0.001 / 3 < (row["ci_high"] - row["ci_low"]) / 2 <= 0.001
        fixed = mc.critical_values(row["statistic"], 10, row["alpha"], replications=row["replications"])
        assert fixed.to_pylist() == [row]


def test_a_run_to_a_precision_ends_for_a_discrete_statistic():
    [row] = mc.critical_values("hp-nbu", 4, 0.11, precision=0.001).to_pylist()
    assert row["ci_low"] == row["critical_value"] == row["ci_high"] == approx(1 / 12)


def test_a_row_for_each_cell_in_the_order_asked():
    table = mc.critical_values(["UBA", "nbul:S=1.0", "uba"], "9,6", "10%,0.05", replications="1e3", seed=4)
    keys = list(zip(*table.select(["statistic", "n", "alpha"]).to_pydict().values(), strict=True))
    assert keys == [(name, n, alpha) for name in ("uba", "nbul:s=1") for n in (9, 6) for alpha in (0.1, 0.05)]
    assert {(row["censoring"], row["replications"], row["seed"]) for row in table.to_pylist()} == {
        ("none", 1000, 4)
    }


@pytest.mark.parametrize("effort", [{"replications": 2000}, {"precision": 0.01}], ids=str)
def test_the_metadata_reproduces_the_table(effort):
    table = mc.critical_values(
        "nbul:s=2", "10:20:10", 0.1, [None, "type1:20%"], method="ttt", seed=7, **effort
    )
    request = json.loads(table.schema.metadata[b"mcengine"])["request"]
    assert mc.critical_values(**request).equals(table, check_metadata=True)


def test_ttt_under_type2_censoring_is_the_complete_test_on_the_failures():
    ttt = mc.simulate("ubact", 20, censoring="type2:50%", method="ttt", replications=50_000)
    complete, km = (
        mc.simulate("ubact", 10, replications=50_000),
        mc.simulate("ubact", 20, censoring="type2:50%"),
    )
    assert stats.ks_2samp(ttt, complete).pvalue > 1e-6 > stats.ks_2samp(km, complete).pvalue
