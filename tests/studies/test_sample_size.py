"""Planning how many units a test needs."""

import numpy as np
import pytest
from scipy import stats

import mcengine as mc
from mcengine.inference.trend import SCORE
from mcengine.sums.batch import Batch
from mcengine.sums.derived.through_ttt import ThroughTtt

pytestmark = pytest.mark.filterwarnings("error::mcengine.McengineWarning")


def planned(*arguments, **options):
    [row] = mc.sample_size(*arguments, **options).to_pylist()
    return row


@pytest.mark.parametrize(("law", "power", "n"), [("weibull:1.5", 0.9, 38), ("weibull:2", 0.8, 11)])
def test_sizes_from_an_independent_program(law, power, n):
    row = planned(law, power)
    assert (row["statistic"], row["censoring"], row["n"], row["expected_failures"]) == (
        "wear-out",
        "none",
        n,
        n,
    )
    assert row["ci_low"] < row["power"] < row["ci_high"]
    assert power <= row["power"] < power + 0.02


def test_one_unit_fewer_falls_short():
    row = planned("gamma:4", 0.8, "ubact", 0.1)
    table = mc.power("ubact", "gamma:4", [row["n"] - 1, row["n"]], 0.1, seed=1)
    fewer, enough = table["power"].to_pylist()
    assert fewer < 0.8 < enough
    assert row["power"] == pytest.approx(enough, abs=0.01)


def test_under_type_two_the_answer_is_the_first_n_with_enough_failures():
    row = planned("weibull:4", 0.8, censoring="type2:80%")
    assert row["expected_failures"] == round(row["n"] / 5) > round((row["n"] - 1) / 5)


POOL = 40_000


def delivered(test, lives, ends, guide, strata, rng):
    """The proportion of samples that `test` rejects, and its standard error, by stratified sampling.

    The samples are ordered by the statistic `guide` and cut into equal strata, and two from each are tested.
    The estimate is unbiased whatever the guide, but a good one leaves few strata with mixed decisions.
    A sample with too few failures is not rejected.
    """
    times, events = np.minimum(lives, ends), lives <= ends
    order = np.lexsort((~events, times))
    batch = Batch.of(*(np.take_along_axis(each, order, axis=1) for each in (times, events)))
    by_stratum = np.argsort(guide.extremity(batch)[: len(times)], kind="stable").reshape(strata, -1)
    first, second = np.array(
        [
            [events[row].sum() >= 2 and test(times[row], events[row], int(row)) for row in rows]
            for rows in rng.permuted(by_stratum, axis=1)[:, :2].T
        ]
    )
    found = np.mean([first, second])
    return found, np.sqrt(np.sum(first != second) / (2 * strata) ** 2 + found * (1 - found) / len(times))


def assert_delivers(row, found, standard_error, largest_error):
    error = np.hypot(standard_error, (row["ci_high"] - row["ci_low"]) / 4)
    print("ERR", row["power"], found, standard_error, error)
    assert error < largest_error, "too imprecise to show anything"
    assert abs(found - row["power"]) < 3.3 * error


def test_the_verdict_delivers_the_power_planned(rng):
    row = planned("weibull:2", 0.8, censoring="type1:50%", replications=40_000)
    assert row["expected_failures"] == row["n"] / 2

    def test(times, event, seed):
        return mc.wear_out(times, event, replications=1999, seed=seed).verdict == "wear-out"

    lives, end = rng.weibull(2, (POOL, row["n"])), stats.weibull_min(2).median()
    assert_delivers(row, *delivered(test, lives, end, SCORE, 125, rng), largest_error=0.0118)


@pytest.mark.filterwarnings("ignore:The rejection by")
@pytest.mark.parametrize(
    ("method", "replications", "strata", "largest_error"),
    [("km", None, 250, 0.0236), ("ttt", 40_000, 200, 0.0213)],
    ids=["km", "ttt"],
)
def test_a_class_test_delivers_the_planned_power_although_a_known_scheme_promises_more(
    method, replications, strata, largest_error, rng
):
    row = planned(
        "weibull:2", 0.6, "nbuc2", censoring="uniform:50%", method=method, replications=replications
    )
    # Half are censored when the ends are uniform up to c, with c = 2 ∫₀ᶜ S(x) dx.
    lives, ends = rng.weibull(2, (POOL, row["n"])), rng.uniform(0, 1.7487, (POOL, row["n"]))
    assert np.mean(lives > ends) == pytest.approx(0.5, abs=0.015)

    def test(times, event, seed):
        return mc.ageing_test(times, "nbuc2", event, method, replications=999, seed=seed).pvalue <= 0.05

    guide = mc.statistic("nbuc2") if method == "km" else ThroughTtt(mc.statistic("nbuc2"))
    assert_delivers(row, *delivered(test, lives, ends, guide, strata, rng), largest_error)
    if method == "km":
        known = mc.power("nbuc2", "weibull:2", row["n"], censoring="uniform:50%")["power"][0].as_py()
        assert not row["ci_low"] - 0.05 < known < row["ci_high"] + 0.05


def test_the_same_table_on_any_workers():
    request = {"statistics": ["wear-out", "nbu2"], "censoring": "exponential:30%", "replications": 4000}
    one, two = (mc.sample_size("weibull:3", 0.7, workers=count, **request) for count in (1, 2))
    assert one.equals(two)
    assert one["method"].to_pylist() == ["bootstrap", "km"]


def test_a_large_answer_has_an_interval_that_holds_the_asymptotic_one():
    # The score has the mean √(12n)·(½ - G), where Gini's index G is 1 - 2^(-1/θ).
    theta = 1.03
    gain = np.sqrt(12) * (2 ** (-1 / theta) - 1 / 2)
    row = planned(f"weibull:{theta}", 0.5, replications=2000)
    assert row["n_low"] < row["n"] < row["n_high"]
    assert abs(row["n"] - (stats.norm.isf(0.05) / gain) ** 2) < row["n_high"] - row["n_low"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"against": "exponential"}, "exponential itself"),
        ({"against": "weibull:1"}, "cannot reach"),
        ({"against": "scaled(exponential, by=3)", "statistics": "uba"}, "cannot reach"),
        ({"against": "weibull:1.0001"}, "up to 1,000,000 units"),
        ({"against": ["weibull:2", "gamma:0.5"], "censoring": "type1:50%"}, "below alpha"),
        ({"against": "weibull:1.5", "statistics": "nbul", "censoring": "type1:90%"}, "heavy censoring"),
        ({"power": 1}, "between 0 and 1"),
        ({"power": 0.04}, "by chance alone"),
        ({"power": 0.9999999}, "further from 0 and 1"),
        ({"replications": 20}, "Too few replications"),
        ({"statistics": "nbu2-paper"}, "depends on the unit"),
        ({"statistics": "hp-nbu", "censoring": "type1:30%", "method": "km"}, "no Kaplan-Meier form"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(mc.InputError, match=cause):
        mc.sample_size(**{"against": "weibull:2"} | arguments)
