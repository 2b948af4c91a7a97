"""The rules `normal` and `bootstrap` of a power table, against exact laws and brute force."""

import math

import naive
import numpy as np
import pytest
from scipy import stats

import mcengine as mc
from mcengine._util.table_kinds import describe
from mcengine.engine.driver import Engine
from mcengine.report.layouts import lay_out
from mcengine.report.parquet import read_table
from mcengine.studies.bootstrap_rule import CalibratedTest
from mcengine.studies.study_file import read_study

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.errors.UnitWarning")


def normal_size_of_hp_nbue(failures, tails):
    """hp-nbue is a sum of m - 1 uniforms less its mean, over m, and its normal law has variance 1/(12m)."""
    limit = stats.norm.isf(0.05 / tails) * np.sqrt(failures / 12)
    return tails * np.array(
        [stats.irwinhall(m - 1).sf((m - 1) / 2 + x) for m, x in zip(failures, limit, strict=True)]
    )


@pytest.mark.parametrize(
    ("name", "tails"), [("hp-nbue", 1), ("hp-nbue:tail=lower", 1), ("hp-nbue:tail=both", 2)]
)
@pytest.mark.parametrize(
    ("n", "censoring"), [(5, None), (10, "type2:50%"), (None, "progressive(3,0,0,2,0)")], ids=str
)
def test_the_normal_rule_has_the_size_that_the_exact_law_gives(name, tails, n, censoring):
    [row] = mc.power(name, "exponential", n, censoring=censoring, rule="normal").to_pylist()
    [expected] = normal_size_of_hp_nbue(np.array([5]), tails)
    assert row["power"] == pytest.approx(expected, abs=4 * row["se"])
    assert abs(expected - 0.05) > 10 * row["se"]
    assert (row["rule"], row["method"]) == ("normal", "ttt" if censoring else "normal")


def test_the_normal_rule_is_that_of_a_test_on_data():
    for name in ("nbu2", "ubact", "proschan-pyke", "E[Y^2]"):
        [row] = mc.power(name, "weibull:2", 12, rule="normal", replications=200).to_pylist()
        with pytest.warns(mc.McengineWarning, match="asymptotic normal"):
            on_data = mc.ageing_test(np.arange(1, 13) ** 1.1, name, method="normal")
        assert row["critical_value"] == pytest.approx(on_data.critical_value)


@pytest.mark.parametrize("name", ["proschan-pyke", "gini:tail=both"])
def test_under_random_censoring_each_sample_has_the_normal_law_of_its_failures(name):
    """Its times on test are those of a complete sample whose size is the random number of failures."""
    samples = []
    recorder = mc.define_statistic(lambda x, event: samples.append((x, event)) or x[..., 0] / x[..., -1])
    options = {"censoring": "exponential:30%", "replications": 200}
    mc.simulate(recorder, 15, "weibull:1.5", **options)
    times, events = samples[-1]
    with pytest.warns(mc.McengineWarning):
        pvalues = [
            mc.ageing_test(naive.ttt_sample(*each), name, method="normal").pvalue
            for each in zip(times, events, strict=True)
        ]
    [row] = mc.power(name, "weibull:1.5", 15, 0.1, method="ttt", rule="normal", **options).to_pylist()
    assert row["power"] == np.count_nonzero(np.array(pvalues) <= 0.1) / 200
    assert row["critical_value"] is None


def test_the_likelihood_ratio_is_standard_normal_under_censoring():
    table = mc.power(
        "weibull-lr", "exponential", 20, censoring="uniform:30%", rule="normal", replications=500
    )
    assert table["critical_value"][0].as_py() == pytest.approx(stats.norm.isf(0.05))


@pytest.mark.parametrize(
    ("statistic", "options", "message"),
    [
        ("ks", {}, "omnibus test, with no known normal limit"),
        ("Max[Y]", {}, "no normal limit is known"),
        ("nbu2", {"censoring": "type1:20%"}, "km form of nbu2.*Use the method ttt"),
        ("U[min(Y1,Y2)]", {"censoring": "type2:20%", "method": "ipcw"}, "ipcw form"),
        ("nbu2", {"rule": "boot"}, "Did you mean 'bootstrap'"),
        ("nbu2", {"rule": "bootstrap", "censoring": "type1:20%", "replications": 1e8}, "its limit is"),
    ],
)
def test_refusals(statistic, options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.power(statistic, "weibull:2", 20, **{"rule": "normal"} | options)


def test_the_bootstrap_rule_agrees_with_testing_every_sample(rng):
    count, n, end = 1000, 20, math.log(1 / 0.3) ** (1 / 1.5)
    lives = rng.weibull(1.5, (count, n))
    pvalues = [
        mc.ageing_test(np.minimum(x, end), "nbul", x <= end, replications=1000, seed=seed, workers=1).pvalue
        for seed, x in enumerate(lives)
    ]
    brute = np.mean(np.array(pvalues) <= 0.05)
    plain, row = (
        mc.power("nbul", "weibull:1.5", n, censoring="type1:30%", rule=rule).to_pylist()[0]
        for rule in ("simulated", "bootstrap")
    )
    allowed = 3 * math.hypot(row["se"], math.sqrt(brute * (1 - brute) / count))
    assert abs(row["power"] - brute) < allowed < abs(plain["power"] - brute)
    assert row["critical_value"] is None


def test_the_interval_of_the_bootstrap_rule_is_honest():
    """Given the sample mean, which is how a test on data calibrates it, E[X^2] is the same test as E[Y^2]."""
    [truth] = mc.power("E[Y^2]; tail=both", "weibull:1.7", 10, replications=1e6)["power"].to_pylist()
    on_raw_times = mc.statistic("E[X^2]; tail=both")
    rows = [
        mc.power(
            on_raw_times,
            "weibull:1.7",
            10,
            rule="bootstrap",
            replications=10_000,
            seed=seed * 10**6,
            workers=1,
        ).to_pylist()[0]
        for seed in range(20)
    ]
    errors = np.array([(row["power"] - truth) / row["se"] for row in rows])
    assert sum(row["ci_low"] <= truth <= row["ci_high"] for row in rows) >= 16
    assert abs(errors.mean()) < 3 / math.sqrt(len(rows))
    assert 0.5 < errors.std() < 1.4


def test_with_a_fixed_number_of_failures_the_bootstrap_rule_is_the_simulated_one():
    options = {"censoring": ["none", "type2:20%", "progressive(1*6)"], "replications": 2000}
    plain, bootstrap = (
        mc.power(["nbu2", "hp-nbue"], "weibull:2", rule=rule, **options)
        for rule in ("simulated", "bootstrap")
    )
    assert bootstrap.drop_columns("rule").to_pylist() == plain.to_pylist()


def test_a_calibrated_cell_depends_on_neither_the_workers_nor_the_other_cells():
    options = {"censoring": "uniform:30%", "rule": "bootstrap", "replications": 2000}
    [alone] = mc.power("ks", "weibull:2", 10, workers=1, **options).to_pylist()
    assert mc.power("ks", ["lfr:1", "weibull:2"], 10, workers=2, **options).to_pylist()[1] == alone


@pytest.mark.filterwarnings("ignore::mcengine.errors.SmallSampleWarning")
@pytest.mark.parametrize("percent", [90, 99.99])
def test_samples_with_too_few_failures_do_not_reject(percent):
    options = {"censoring": f"type1:{percent}%", "rule": "bootstrap", "replications": 1000}
    [row] = mc.power("nbu2", "weibull:3", 4, **options).to_pylist()
    assert row["undefined"] == pytest.approx(1000 * stats.binom.cdf(1, 4, 1 - percent / 100), abs=25)
    assert row["ci_low"] <= row["power"] <= 1 - row["undefined"] / 1000


def test_the_table_records_any_rule_but_the_default(tmp_path, monkeypatch):
    (tmp_path / "study.toml").write_text(
        'statistics = "hp-nbue"\nagainst = "exponential"\nn = 10\nreplications = 1000\nrule = "Bootstrap"\n'
        'censoring = "type1:20%"\n[[critical]]\n[[power]]\n[[power]]\nrule = "normal"\n'
        '[[power]]\nrule = "simulated"\n'
    )
    first = mc.run_study(tmp_path / "study.toml", tmp_path / "out")
    with Engine(1, checkpoints=tmp_path / "out/checkpoints") as engine:
        monkeypatch.delattr(CalibratedTest, "power")
        assert read_study(tmp_path / "study.toml").tables[1].request.compute(engine) == first["power-1"]
    for name, rule in (("power-1", "bootstrap"), ("power-2", "normal")):
        table = read_table(tmp_path / f"out/{name}.parquet")
        assert describe(table).request["rule"] == table["rule"][0].as_py() == rule
        assert any(note.startswith(f"Rule {rule}:") for note in lay_out(table).notes)
        assert f"\n{rule}," in mc.render(table, "csv")
    assert "rule" not in [*first["power-3"].column_names, *describe(first["power-3"]).request]
