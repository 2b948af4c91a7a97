"""The method `ipcw` in every command that takes a method, against a literal estimator."""

import itertools
import json

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import mcengine as mc
from mcengine.cli import main
from mcengine.report.layouts import lay_out

FORMULA = "U[min(Y1,Y2)]"
TIMES = [487, 18, 100, 7, 98, 5, 85, 91, 43, 230, 3, 130]
EVENT = [time not in (18, 91, 230) for time in TIMES]


def literal(x, event):
    """Each failure is weighted by one over the Kaplan-Meier probability that it escaped censoring."""
    n = x.shape[-1]
    weights = event / np.cumprod(1 - ~event / np.maximum(np.arange(n, 0, -1), 2), axis=-1)
    y = x / (weights * x).mean(axis=-1, keepdims=True)
    pairs = itertools.combinations(range(n), 2)
    return np.mean([weights[..., i] * weights[..., j] * y[..., i] for i, j in pairs], axis=0)


@pytest.fixture(scope="module")
def twin():
    return mc.define_statistic(literal)


def test_the_command_gives_the_value_and_the_pvalue_of_the_literal_estimator(twin):
    text = "time,status\n" + "".join(
        f"{time + 0.0},{int(each)}\n" for time, each in zip(TIMES, EVENT, strict=True)
    )
    arguments = ["test", "-", "--statistic", FORMULA, "--method", "ipcw", "--replications", "1000"]
    assert "ipcw" in CliRunner().invoke(main, arguments, input=text).stdout
    [found] = json.loads(CliRunner().invoke(main, [*arguments, "--json"], input=text).stdout)["results"]
    expected = mc.ageing_test(TIMES, twin, EVENT, replications=1000)
    assert found["method"] == "ipcw"
    assert (found["value"], found["pvalue"]) == pytest.approx((expected.statistic, expected.pvalue))
    assert found["value"] == pytest.approx(0.275799966)


@pytest.mark.parametrize("censoring", ["exponential:30%", "type1:20%", "progressive(2,0,3,0,0)"])
def test_the_tables_are_those_of_the_literal_estimator(censoring, twin):
    options = {"n": 10, "censoring": censoring, "method": "ipcw", "replications": 1000}
    critical = mc.critical_values([FORMULA, twin], alpha=0.05, **options)
    assert critical["method"].to_pylist() == ["ipcw", "event"]
    assert_allclose(*critical["critical_value"].to_pylist())
    power = mc.power([FORMULA, twin], "weibull:2", **options)
    assert power["power"][0] == power["power"][1]
    assert any(note.endswith(f"censoring weights (ipcw): {FORMULA}.") for note in lay_out(power).notes)


def test_a_plan_in_a_study_file_has_the_power_of_the_test_on_data(tmp_path):
    (tmp_path / "study.toml").write_text(
        f'statistics = "{FORMULA}"\nagainst = "weibull:3"\nmethod = "ipcw"\ncensoring = "uniform:20%"\n'
        "[[sample_size]]\npower = 0.8\nreplications = 2000\n"
    )
    [plan] = mc.run_study(tmp_path / "study.toml", tmp_path / "out")["sample_size-1"].to_pylist()
    options = {"censoring": "uniform:20%", "method": "ipcw", "rule": "bootstrap", "replications": 5000}
    [row] = mc.power(FORMULA, "weibull:3", plan["n"], seed=1, **options).to_pylist()
    assert plan["method"] == "ipcw"
    assert max(plan["ci_low"], row["ci_low"]) < min(plan["ci_high"], row["ci_high"])


@pytest.mark.parametrize("name", ["nbu2", "hp-nbue", "Max[Y]"])
def test_a_statistic_without_the_form_is_refused(name):
    with pytest.raises(mc.InputError, match="has no IPCW form"):
        mc.critical_values(name, 10, censoring="type1:20%", method="ipcw")
    with pytest.raises(mc.InputError, match="has no IPCW form"):
        mc.ageing_test(TIMES, name, EVENT, "ipcw")
