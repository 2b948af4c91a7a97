"""Tables to a number of digits: their values, their intervals, and how each cell is sampled."""

import math
import re

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import optimize, stats

import mcengine as mc
from mcengine._util.table_kinds import describe
from mcengine.cli import tables
from mcengine.engine import effort
from mcengine.engine.driver import Engine
from mcengine.engine.progress import Progress
from mcengine.engine.quantiles import Schedule
from mcengine.engine.sequential import choice, goals
from mcengine.studies.critical import CriticalRequest

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.errors.TailWarning")

# At n = 20 this is a sum of 19 uniforms on (-½, ½), divided by 20.
LINEAR = "E[(i - (n + 1)/2)*D]/n"
LINEAR_LAW = stats.irwinhall(19, loc=-19 / 40, scale=1 / 20)


def critical(*arguments, **options):
    return mc.critical_values(*arguments, **{"workers": 1} | options).to_pylist()


def power(*arguments, **options):
    return mc.power(*arguments, **{"workers": 1} | options).to_pylist()


def half_width(row):
    return (row["ci_high"] - row["ci_low"]) / 2


def agree(row, other, column):
    """Whether two independent estimates are within four standard errors."""
    return abs(row[column] - other[column]) <= 4 / 1.96 * math.hypot(half_width(row), half_width(other))


@pytest.mark.parametrize(
    ("statistic", "options", "digits"),
    [
        ("ubact", {}, 3),
        ("uba", {"alpha": 0.1}, 4),
        ("nbu2:tail=both", {"alpha": 0.05}, 4),
        ("nbu2", {"alpha": 0.9}, 4),
        ("nbul", {"n": 3}, 5),
        ("nbul", {"n": 200, "alpha": 0.05}, 4),
        ("nbu2", {"censoring": "exponential:30%", "alpha": 0.05}, 4),
        ("ubact", {"n": 40, "censoring": "exponential:20%", "alpha": 0.01}, 3),
        ("nbu2", {"censoring": "type2:25%"}, 4),
        ("nbu2", {"censoring": "progressive(0,0,3,0,3,0,0,6)"}, 4),
        ("nbuc2", {"censoring": "type1:10%", "method": "ttt", "alpha": 0.01}, 3),
        ("E[Y^4]; tail=upper", {"alpha": 0.05}, 1),
        (mc.define_statistic(lambda x: x.std(axis=-1) / x.mean(axis=-1), name="cv", tail="lower"), {}, 3),
    ],
    ids=str,
)
def test_critical_values_agree_with_plain_sampling(statistic, options, digits):
    options = {"n": 20} | options
    rows = critical(statistic, **options, digits=digits)
    assert "importance" in {row["sampling"] for row in rows}
    for row, plain in zip(rows, critical(statistic, **options, replications=400_000), strict=True):
        assert half_width(row) <= 0.5 * 10.0**-digits
        assert row["ci_low"] <= row["critical_value"] <= row["ci_high"]
        assert row["method"] == plain["method"]
        assert agree(row, plain, "critical_value")


@pytest.mark.parametrize(
    ("statistic", "law", "options"),
    [
        ("nbu2", "weibull:1.5", {}),
        ("nbu2:tail=both", "weibull:1.2", {}),
        ("nbu2", "weibull:1.5", {"censoring": "type2:25%"}),
        ("nbu2", "weibull:1.5", {"rule": "normal"}),
        ("hp-nbue", "weibull:1.7", {}),
        ("envelope", "weibull:1.5", {}),
    ],
    ids=str,
)
def test_powers_agree_with_plain_sampling(statistic, law, options):
    [row] = power(statistic, law, 20, **options, digits=3)
    [plain] = power(statistic, law, 20, **options, replications=400_000)
    assert (row["sampling"], row["method"]) == ("importance", plain["method"])
    assert (row["null_sampling"] == "exact") == (row["null_replications"] == 0)
    assert half_width(row) <= 5e-4
    assert agree(row, plain, "power")


def test_a_law_that_is_not_made_from_spacings_is_sampled_plainly():
    [row] = power("hp-nbue", stats.uniform(), 20, digits=3)
    assert (row["sampling"], row["null_sampling"]) == ("plain", "exact")


def test_a_power_of_one_is_not_left_at_the_end_of_a_long_interval():
    [row] = power("nbu2", "weibull:6", 20, digits=3)
    assert row["power"] == 1.0
    assert 0.9995 <= row["ci_low"] < 1.0


def quantile(tail, alpha):
    return optimize.brentq(lambda t: tail(t) - alpha, 0, 0.4, xtol=1e-12)


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        (f"exp({LINEAR})", math.exp(LINEAR_LAW.isf(0.05))),
        # The tilt leads away from this second lobe, which moves the quantile by about five half-widths.
        (
            f"{LINEAR} + 1*({LINEAR} < -0.205)",
            quantile(lambda t: LINEAR_LAW.sf(t) + LINEAR_LAW.cdf(-0.205), 0.05),
        ),
    ],
    ids=["one lobe", "two lobes"],
)
def test_the_intervals_hold_the_exact_value(formula, truth):
    [statistic] = CriticalRequest(f"{formula}; tail=upper", 20).statistics
    rows = [critical(statistic, 20, 0.05, digits=4, seed=seed)[0] for seed in range(60)]
    assert {row["sampling"] for row in rows} == {"importance"}
    # With a coverage of 95%, fewer than 51 has a probability of 0.0007.
    assert sum(row["ci_low"] <= truth <= row["ci_high"] for row in rows) >= 51
    scores = [1.96 * (row["critical_value"] - truth) / half_width(row) for row in rows]
    assert 0.6 < np.std(scores) < 1.4


def test_a_discrete_statistic_gets_its_atom():
    joint = [math.comb(20, j) * max(1 - 1.5 * j / 20, 0) ** 19 for j in range(21)]

    def tail(k):  # The probability that k or more spacings exceed 1.5, by inclusion and exclusion.
        return sum((-1) ** (j - k) * math.comb(j - 1, k - 1) * joint[j] for j in range(k, 21))

    for row in critical("E[D > 1.5]*n; tail=upper", 20, [0.1, 0.01, 1e-4], digits=8):
        expected = min(k for k in range(1, 20) if tail(k) <= row["alpha"])
        assert [row["ci_low"], row["critical_value"], row["ci_high"]] == pytest.approx([expected] * 3)


def test_an_alpha_on_the_edge_of_an_atom_gives_up_and_says_so(monkeypatch):
    monkeypatch.setattr(goals, "_GIVE_UP", 100_000)
    monkeypatch.setattr(goals, "_WORTH_A_WARNING", 0.0)
    monkeypatch.setattr(goals, "_TIMES_THE_FORECAST", 2)
    halves = mc.define_statistic(lambda x: 1.0 * (3 * x[..., 0] > 2 * (x[..., 1] - x[..., 0])), tail="upper")
    with pytest.warns(mc.McengineWarning) as caught:  # Either spacing is the longer with probability ½.
        rows = [critical(halves, 3, 0.5, digits=2, seed=seed)[0] for seed in range(3)]
    assert any(half_width(row) > 0.005 for row in rows)
    assert max(row["replications"] for row in rows) == 100_000
    for words in ("far longer than forecast", "stopped short of the precision", "Make alpha slightly"):
        assert any(words in str(each.message) for each in caught)


def test_linear_statistics_simulate_nothing():
    mine = mc.define_statistic(lambda x: (x * np.arange(20)).sum(axis=-1) / x.sum(axis=-1), name="mine")
    request = CriticalRequest([f"{LINEAR}; tail=upper", "klefsjo-ifr:tail=both", mine], 20, 0.05, digits=9)
    with Engine(1) as engine:
        table = request.compute(engine)
    assert engine.computed == 0
    assert set(table["sampling"].to_pylist()) == set(table["method"].to_pylist()) == {"exact"}
    assert table["critical_value"][0].as_py() == pytest.approx(LINEAR_LAW.isf(0.05), abs=1e-10)
    assert [note.split(" assumes")[0] for note in describe(table).notes if "not proved" in note] == [
        "The exact null distribution of mine"
    ]


def test_only_digits_bring_in_the_new_exact_laws():
    request = {"statistics": "hp-dmrl", "n": 20, "alpha": 0.05, "censoring": ["none", "type2:25%"]}
    plain, exact = critical(**request), critical(**request, digits=6)
    assert [row["method"] for row in plain + exact] == ["simulated", "ttt", "exact", "exact"]
    assert "sampling" not in plain[0]
    assert all(agree(*pair, "critical_value") for pair in zip(plain, exact, strict=True))


def test_an_omnibus_test_is_sampled_plainly_and_equals_a_run_of_as_many_replications():
    for row in critical("ks", 20, digits=3):
        assert row.pop("sampling") == "plain"
        assert [row] == critical("ks", 20, row["alpha"], replications=row["replications"])


def test_a_cell_depends_on_neither_the_workers_nor_the_other_cells():
    alone = critical("ubact", 20, 0.05, digits=3)
    among = critical(["nbu2", "ubact", "ks"], [10, 20], digits=3, workers=2)
    assert alone[0] in among
    assert critical("ks", 10, 0.1, digits=3)[0] in among
    alone = power("nbu2", "weibull:1.5", 20, digits=3)
    assert alone[0] in power("nbu2", "weibull:1.4,1.5", 20, [0.1, 0.05], digits=3, workers=2)


def test_a_value_that_leaves_its_window_is_found_again(monkeypatch):
    def both():
        return critical("nbu2", 20, 0.05, digits=4)[0], power("nbu2", "weibull:1.5", 20, digits=3)[0]

    expected = both()
    begun, begin = [], goals.CutoffGoal._begin
    monkeypatch.setattr(goals.CutoffGoal, "_begin", lambda goal: begun.append(begin(goal)))
    monkeypatch.setattr(goals, "SCHEDULE", Schedule(2000, 8, 0.1))
    assert all(map(agree, both(), expected, ["critical_value", "power"]))
    assert len(begun) > 1


def test_an_interrupted_table_resumes_from_its_checkpoints(tmp_path, monkeypatch):
    def compute():
        with Engine(1, checkpoints=tmp_path) as engine:
            return CriticalRequest(["ubact", "ks"], 20, 0.05, digits=3).compute(engine), engine

    def compute_until(count):
        advance, calls = Progress.advance, []

        def interrupted(progress, cost):
            calls.append(cost)
            if len(calls) > count:
                raise KeyboardInterrupt
            advance(progress, cost)

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Progress, "advance", interrupted)
            compute()

    expected = mc.critical_values(["ubact", "ks"], 20, 0.05, digits=3)
    assert expected["sampling"].to_pylist() == ["importance", "plain"]
    compute_until(9)
    table, engine = compute()
    assert table.equals(expected, True)
    assert min(engine.computed, engine.reused) > 0
    table, engine = compute()
    assert table.equals(expected, True)
    assert engine.computed == 0


def test_undefined_samples_are_counted_as_in_plain_sampling(monkeypatch):
    monkeypatch.setattr(choice, "_LEAST_GAIN", 0.0)  # With so few failures, plain sampling is quicker.
    with pytest.warns(mc.McengineWarning, match="too few failures"):
        [row] = critical("nbu2", 6, 0.01, "type1:45%", digits=4)
    assert row["sampling"] == "importance"
    assert row["undefined"] / row["replications"] == pytest.approx(stats.binom.cdf(1, 6, 0.55), abs=0.01)


@pytest.mark.filterwarnings("ignore::mcengine.errors.SmallSampleWarning")
@pytest.mark.parametrize(
    ("name", "n", "scheme", "testable"),
    [
        ("nbu2", 3, "type1:95%", stats.binom.sf(1, 3, 0.05)),
        ("uba", 10, "type1:95%", stats.binom.sf(1, 10, 0.05)),
        ("hp-nbu", 5, "exponential:80%", stats.binom.sf(2, 5, 0.2)),
        ("nbul", 4, "uniform:90%", stats.binom.sf(1, 4, 0.1)),
    ],
)
def test_a_level_that_every_testable_sample_would_meet_is_refused(name, n, scheme, testable):
    for alpha in (testable, 1.2 * testable):
        with pytest.raises(mc.InputError, match="every sample that can be tested would reject"):
            critical(name, n, alpha, scheme, digits=2)
    with pytest.raises(mc.InputError, match="Raise n, censor less, or lower alpha"):
        power(name, "weibull:0.5", n, 1.2 * testable, scheme, digits=3)
    with pytest.warns(mc.McengineWarning, match="its interval does not bound its error"):
        critical(name, n, 1.2 * testable, scheme)
    [row] = power(name, "exponential", n, 0.9 * testable, scheme, digits=3)
    if name != "hp-nbu":  # A discrete statistic's size is below alpha.
        assert row["power"] == pytest.approx(0.9 * testable, abs=1e-3)


def test_a_discrete_critical_value_is_near_both_ends_of_its_interval():
    for seed in range(10):
        [row] = critical("deshpande", 11, 0.05, digits=2, seed=seed)
        assert max(row["ci_high"] - row["critical_value"], row["critical_value"] - row["ci_low"]) <= 0.005


@pytest.mark.parametrize("scale", ["1e20", "1e80", "1e160", "1e300", "-1e300"])
def test_a_huge_scale_is_refused(scale):
    with pytest.raises(mc.InputError, match=r"over 1e30 replications .* scale the statistic down"):
        critical(f"{scale}*E[Y^2]; tail=lower", 10, digits=3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"digits": 3, "precision": 0.1}, "Both precision and digits were given"),
        ({"digits": 3, "replications": 5000}, "Both replications and digits were given"),
        ({"digits": 2.5}, "digits must be a whole number from 0 to the limit of 10"),
        ({"digits": -1}, "digits must be a whole number"),
        ({"digits": True}, "digits must be a whole number"),
        ({"digits": 3, "alpha": 1e-10}, "alpha"),
        (
            {"digits": 8},
            r"8 digits would take about \S+e1\d replications for nbu2 at n = 20 .* Ask for 6 or fewer",
        ),
    ],
)
def test_refusals(options, message):
    with pytest.raises(mc.InputError, match=message):
        critical("nbu2", 20, **options)


def test_the_bootstrap_rule_has_a_lower_limit():
    with pytest.raises(
        mc.InputError, match=r"the bootstrap rule, past the limit of 1e7\. Ask for 2 or fewer"
    ):
        power("nbu2", "weibull:2", 20, censoring="type1:30%", rule="bootstrap", digits=3)


def test_the_forecast_is_near_the_work_that_follows():
    request = CriticalRequest(["nbuc2", "ks"], [10, 20], digits=3)
    with Engine(1) as engine:
        request.prepare(engine)
        forecast, before = request.cost(), engine.progress._done
        request.compute(engine)
    assert 0.4 < (engine.progress._done - before) / forecast < 2.5


def test_a_long_wait_is_announced(monkeypatch):
    monkeypatch.setattr(effort, "LONG_SECONDS", 0)
    with pytest.warns(mc.McengineWarning) as caught:
        critical("nbu2", 20, 0.05, digits=3)
    shown = CliRunner().invoke(tables.critical, ["nbu2", "--n", "20", "--digits", "3"]).output
    for text in (" ".join(str(each.message) for each in caught), shown):
        assert re.findall(r"This will take (at least|about)", text) == ["at least", "about"]
