"""Any statistic in the other tail or in both, and lists of values."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mcengine as mc
from mcengine.report.formats import render
from mcengine.report.plots import draw
from mcengine.statistics.registry import as_statistics

MINE = """
import numba
import numpy as np
import mcengine as mc

def lap(x, a=1.0, axis=-1):
    return -np.exp(-a * x / x.mean(axis=axis, keepdims=True)).mean(axis=axis)

@numba.njit
def jitted(x, k=0, a=1.0):
    return x[k] / x[-1] ** a * x[-1] ** (a - 1) * a

def needy(x, a):
    return lap(x, a)

declared = mc.define_statistic(lambda x, a=1: -lap(x, a), "Lap", "lower")
"""


def names(given):
    return [each.name for each in as_statistics(given)]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("nbul:s=0.5,1,2", ["nbul", "nbul:s=1", "nbul:s=2"]),
        ("nbul:2,0", ["nbul:s=2,r=0"]),
        ("nbul:2,r=0,1", ["nbul:s=2,r=0", "nbul:s=2"]),
        ("deshpande:0.3,0.5", ["deshpande:b=0.3", "deshpande:b=0.5"]),
        ("UBA:Tail=Lower,Upper,BOTH", ["uba", "uba:tail=upper", "uba:tail=both"]),
        ("nbul:tail=both,s=1,2", ["nbul:s=1,tail=both", "nbul:s=2,tail=both"]),
    ],
)
def test_lists(given, expected):
    assert names(given) == expected == names(expected)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("nbu2:tail=left", "tail must be"),
        ("nbul:s=1,s=2", "twice"),
        ("nbu2:1", "no parameters"),
        ("nbul:s=1,x", "number"),
    ],
)
def test_bad_lists(given, cause):
    with pytest.raises(mc.InputError, match=cause):
        names(given)


def test_keywords_of_a_users_function(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    x = np.array([1.0, 2, 4, 9])
    found = as_statistics(
        ["mine.py:lap:a=0.5,2", "mine.py:jitted:a=3,k=0,1", "mine.py:declared:a=2,tail=both"]
    )
    assert [each.name for each in found] == [
        "lap:a=0.5",
        "lap:a=2",
        "jitted:a=3,k=0",
        "jitted:a=3,k=1",
        "Lap:a=2,tail=both",
    ]
    laplace = [np.exp(-a * x / 4).mean() for a in (0.5, 2)]
    assert [each(x) for each in found] == approx([-laplace[0], -laplace[1], 3 / 9, 6 / 9, laplace[1]])
    assert len({each.identity for each in found}) == 5
    assert [mc.statistic(each.spec).identity for each in found] == [each.identity for each in found]
    assert mc.statistic("mine.py:declared:tail=upper").aim == "early failures"
    for spec, cause in {"lap:b=1": "Unknown keyword of lap 'b'", "needy": "needs a value for a"}.items():
        with pytest.raises(mc.InputError, match=cause):
            mc.statistic(f"mine.py:{spec}")


@pytest.mark.parametrize(
    ("name", "censoring"), [("nbu2", None), ("uba", "type1:60%"), ("hp-nbu", "exponential:30%")]
)
def test_critical_values_and_power_from_the_simulated_values(name, censoring):
    effort = {"replications": 4000, "seed": 2}
    with pytest.warns() if censoring else np.errstate():
        null, falling = (
            mc.simulate(name, 9, law, censoring, **effort) for law in ("exponential", "weibull:0.7")
        )
        lower, upper = mc.critical_values(f"{name}:tail=both", 9, 0.1, censoring, **effort).to_pylist()
        [power] = mc.power(f"{name}:tail=both", "weibull:0.7", 9, 0.1, censoring, **effort).to_pylist()
    assert (lower["tail"], upper["tail"], power["tail"], lower["alpha"]) == ("lower", "upper", "both", 0.1)
    low, high = lower["critical_value"], upper["critical_value"]
    assert (np.mean(null <= low), np.mean(null >= high)) == (lower["size"], upper["size"])
    assert max(lower["size"], upper["size"]) <= 0.05
    assert min(np.mean(null <= null[null > low].min()), np.mean(null >= null[null < high].max())) > 0.05
    assert power["power"] == np.mean((falling <= low) | (falling >= high))


def test_exact_laws_in_each_tail():
    rows = mc.critical_values(["hp-nbue:tail=both", "gnedenko:tail=both", "gnedenko:tail=lower"], 11, 0.1)
    sums, ratio = stats.irwinhall(10), stats.f(10, 12)
    expected = [*(sums.ppf([0.05, 0.95]) - 5) / 11, *ratio.ppf([0.05, 0.95, 0.1])]
    assert rows["critical_value"].to_pylist() == approx(expected)
    text = render(rows)
    assert "lower 5%" in text and "upper 5%" in text and "lower 10%" in text and "size at" not in text
    assert (
        "Two-sided tests, with half of α in each tail" in text
        and "test for early failures, not ageing: gnedenko:tail=lower" in text
    )
    assert len(draw(rows).axes) == 5


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("nbu2", {}),
        ("uba", {}),
        ("hp-nbue", {}),
        ("nbu2", {"event": np.arange(30) % 3 > 0}),
        ("gini", {"event": np.arange(30) % 3 > 0}),
    ],
)
def test_pvalues_in_each_tail(name, options, rng):
    times = rng.weibull(0.75, 30)
    usual = mc.statistic(name).tail
    tails = (usual, "lower" if usual == "upper" else "upper", "both")
    aged, early, both = (
        mc.ageing_test(times, f"{name}:tail={t}", replications=2000, **options) for t in tails
    )
    assert [each.aim for each in (aged, early, both)] == ["ageing", "early failures", "either direction"]
    assert aged.statistic == early.statistic == both.statistic
    assert (early.pvalue, early.opposite_pvalue) == approx((aged.opposite_pvalue, aged.pvalue))
    assert both.pvalue == approx(min(2 * min(aged.pvalue, early.pvalue), 1))
    assert both.opposite_pvalue == approx(early.pvalue)


def test_the_overall_pvalue_of_two_tails_is_that_of_a_two_sided_test(rng):
    times = rng.weibull(0.7, 25)
    both = mc.ageing_test(times, "nbu2:tail=both", replications=3000)
    for statistics in (
        ["nbu2", "nbu2:tail=lower"],
        ["nbu2:tail=both", "again = E[Y*exp(-Y)] + E[exp(-Y)]^2 - E[exp(-Y)]; tail=both"],
    ):
        battery = mc.ageing_battery(times, statistics, replications=3000)
        assert (battery.pvalue, battery.opposite_pvalue) == approx((both.pvalue, both.opposite_pvalue))
    assert mc.ageing_battery(times, ["ks", "cvm"], replications=500).opposite_pvalue is None


def test_the_best_parameter_is_the_same_in_any_tail():
    table = mc.efficiency("nbul:tail=upper,lower,both", "lfr", best="s")
    assert table["statistic"].to_pylist() == ["nbul:s=1", "nbul:s=1,tail=lower", "nbul:s=1,tail=both"]
    assert table["efficiency"].to_pylist() == approx([1, -1, 1])


def test_two_tails_need_twice_the_replications():
    mc.critical_values("nbu2", 9, 0.05, replications=200)
    with pytest.raises(mc.InputError, match="at least 400"):
        mc.critical_values("nbu2:tail=both", 9, 0.05, replications=200)


def test_a_power_in_the_wrong_tail_gets_a_hint():
    with pytest.warns(
        mc.McengineWarning, match=r"nbu2, greenwood against weibull:0.7 .*falling hazard.*tail=lower"
    ):
        table = mc.power(["nbu2", "greenwood", "ks"], "weibull:0.7,1.5", 20, replications=4000)
    assert "tail=both" in render(table, "markdown")


@pytest.mark.filterwarnings("error")
def test_no_hint_at_the_null_or_for_a_printed_form_that_ageing_moves_away():
    table = mc.power(
        ["hp-nbu", "ubact-paper", "nbu2:tail=both"], ["exponential", "weibull:2"], 5, replications=4000
    )
    assert "below α" not in render(table)


@pytest.mark.parametrize("censoring", [None, "type1:20%"])
def test_planning_for_both_tails(censoring):
    effort = {"censoring": censoring, "replications": 4000}
    [row] = mc.sample_size("weibull:0.4", 0.8, "hp-nbue:tail=both", 0.1, **effort).to_pylist()
    [half] = mc.power("hp-nbue:tail=lower", "weibull:0.4", row["n"], 0.05, **effort).to_pylist()
    assert abs(row["power"] - half["power"]) < 2 * math.hypot(row["ci_high"] - row["power"], 2 * half["se"])
