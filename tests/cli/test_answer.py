"""What `mcengine test` says, and in which order."""

import json
import shlex

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import mcengine as mc
from mcengine.cli import main
from mcengine.inference import ageing_tests


def run(times, event=None, flags="--replications 2000"):
    marks = [""] * len(times) if event is None else np.where(event, "", "+")
    text = "\n".join(f"{time:.10g}{mark}" for time, mark in zip(times, marks, strict=True))
    return CliRunner().invoke(main, ["test", "-", *shlex.split(flags)], input=text, catch_exceptions=False)


def weibull(shape, n, censored_fraction=0.0):
    law = stats.weibull_min(shape, scale=12)
    lives, end = law.ppf(np.arange(0.5, n) / n), law.isf(censored_fraction)
    return np.minimum(lives, end), lives <= end


@pytest.mark.parametrize("censored_fraction", [0, 0.3, 0.9])
@pytest.mark.parametrize(("shape", "start"), [(0.3, "Early failures"), (1, "No evidence"), (3, "Wear-out")])
def test_the_verdict_comes_first_and_all_fits_a_screen_with_no_warning(shape, start, censored_fraction):
    done = run(*weibull(shape, 150, censored_fraction))
    lines = done.stdout.splitlines()
    assert lines[0].startswith(start)
    assert lines[1].startswith("Weibull shape")
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 100
    assert all(name in done.stdout for name in ("nbu2", "nbul", "uba", "ubact", "nbuc2", "Overall p-value"))
    assert "Warning" not in done.stderr
    assert "--method" not in done.stdout


def test_a_class_test_that_rejects_on_early_failures_does_not_conclude():
    found = json.loads(run(*weibull(0.2, 2000, 0.99), "--replications 500 --json").stdout)
    assert found["overall"]["pvalue"] < 0.05
    assert found["wear_out"]["verdict"] == "early failures"
    assert found["overall"]["conclusion"].startswith("Early failures")
    assert found["overall"]["conclusion"].endswith("some class tests also reject on early failures.")


def test_a_class_test_that_misses_under_heavy_censoring_is_explained():
    done = run(*weibull(3, 300, 0.9), "--statistic nbul --replications 500")
    assert done.stdout.startswith("Wear-out")
    assert (
        "The verdict stands: the class tests put 90% of the Kaplan-Meier mass at the last time" in done.stdout
    )


def test_json_has_the_result_of_the_function():
    times, event = weibull(1.4, 40, 0.3)
    found = json.loads(run(np.ceil(times), event, "--json --rounded up --alpha 0.1 --seed 3").stdout)
    expected = mc.wear_out(np.ceil(times), event, rounded="up", alpha=0.1, seed=3)
    assert found["wear_out"] == json.loads(json.dumps(vars(expected) | {"conclusion": expected.conclusion}))
    battery = mc.ageing_battery(np.ceil(times), event=event, rounded="up", alpha=0.1, seed=3)
    assert found["overall"]["pvalue"] == battery.pvalue
    assert "rounded up to a multiple of 1" in found["notes"][-1]


def test_a_shape_with_no_estimate_is_null_in_json():
    found = json.loads(run([1.1, 7.123, 7.123, 7.123], [0, 1, 1, 1], "--json --replications 200").stdout)
    assert found["wear_out"]["shape"] is None


def test_a_verdict_that_depends_on_rounding_names_the_flag_that_settles_it():
    months = np.ceil(weibull(1, 800)[0])
    flags = "--statistic nbu2 --replications 500"
    done = run(months, flags=flags)
    assert done.stdout.startswith("No verdict: the result depends on how the times were rounded")
    assert "--rounded up" in done.stdout
    assert "rounding can look like wear-out" in done.stdout
    assert "Warning" not in done.stderr
    assert run(months, flags=f"{flags} --rounded up").stdout.startswith("No evidence")


@pytest.mark.parametrize(("flags", "stream"), [("", "stdout"), ("--json", "stderr")])
def test_the_verdict_and_the_plot_appear_before_a_long_run(flags, stream, monkeypatch, tmp_path):
    def stop(*_):
        raise mc.RunError("Stopped")

    monkeypatch.setattr(ageing_tests, "run_batteries", stop)
    done = run(
        *weibull(2, 5000),
        f"{flags} --replications 3e6 --workers 1 --plot {shlex.quote(str(tmp_path / 'early.svg'))}",
    )
    assert done.exit_code == 1
    assert "Wear-out" in getattr(done, stream)
    assert b"<svg" in (tmp_path / "early.svg").read_bytes()


def test_class_tests_that_would_take_days_are_left_out(monkeypatch):
    monkeypatch.setattr("mcengine.cli.data._A_DAY", 1e9)
    done = run(*weibull(2, 60_000), "")
    assert (done.exit_code, done.stdout[:8]) == (0, "Wear-out")
    assert "class tests are left out" in done.stdout


def test_json_for_a_sample_too_large_for_the_class_tests(tmp_path):
    (tmp_path / "fleet.csv").write_text(
        "hours,failed,count\n310.7,1,1\n802.3,1,1\n955.1,1,1\n1000,0,999997\n"
    )
    found = json.loads(CliRunner().invoke(main, ["test", str(tmp_path / "fleet.csv"), "--json"]).stdout)
    assert (found["wear_out"]["n"], found["overall"], found["results"]) == (10**6, None, [])
    assert "class tests are left out" in found["notes"][-1]


def test_a_test_that_needs_no_replications_accepts_any_number():
    assert run([1, 2, 2, 3, 5], flags="--statistic hp-nbue --replications 1").exit_code == 0
    assert run([1, 2, 2, 3, 5], flags="--statistic hp-nbue --alpha 1e-9").exit_code == 0


@pytest.mark.parametrize("alpha", ["1e-9", "0.001", "0.4"])
def test_alpha_changes_no_pvalue_of_a_censored_sample(alpha):
    def pvalues(level):
        flags = f"--json --statistic hp-nbue --replications 400 --alpha {level}"
        found = json.loads(run(*weibull(1.3, 30, 0.3), flags).stdout)
        return [(each["pvalue"], each["replications"]) for each in (found["wear_out"], *found["results"])]

    assert pvalues(alpha) == pvalues(0.05)


def test_a_doubt_about_the_file_goes_to_standard_error_and_its_flag_settles_it():
    text = "arm,in,out,tipo\n" + "".join(
        f"{'abc'[day % 3]},2020-01-01,2020-02-{day:02},{'sano' if day > 20 else 'roto'}\n"
        for day in range(1, 28)
    )
    flags = (
        "test - --json --replications 500 --start in --end out --until 2020-02-18 --where arm=a --where arm=b"
    )

    def invoke(more):
        return CliRunner().invoke(main, f"{flags} {more}".split(), input=text, catch_exceptions=False)

    ambiguous, settled = invoke(""), invoke("--status tipo --event roto")
    assert "Warning: standard input:" in ambiguous.stderr and "--status tipo" in ambiguous.stderr
    assert "tipo" not in settled.stderr
    answer = json.loads(settled.stdout)
    assert (answer["n"], answer["events"]) == (18, 12)
    assert answer["columns"] == {"start": "in", "end": "out", "status": "tipo"}


def test_a_rejection_says_its_direction_or_that_it_has_none():
    tests = ["ks", "nbu2:tail=lower", "gini:tail=both", "mine = E[Y^2]"]
    flags = "--replications 2000 " + " ".join(f"--statistic '{each}'" for each in tests)
    text = run(*weibull(0.5, 60), flags).stdout
    lines = {line.split()[0]: line for line in text.splitlines() if line}
    assert lines["ks"].endswith("rejects: no direction")
    assert lines["nbu2:tail=lower"].endswith("rejects: early failures")
    assert lines["gini:tail=both"].endswith("rejects: early failures")
    assert "mine = E[Y^2]. It rejects when small" in text and "points the other way" in text
    assert "classes of ageing" not in text and "no sign of wear-out" not in text
    aims = [each["aim"] for each in json.loads(run(*weibull(0.5, 60), flags + " --json").stdout)["results"]]
    assert aims == ["any departure", "early failures", "either direction", "ageing"]


def test_a_zero_is_refused_before_any_answer():
    done = run([0, 1, 2, 5, 9], flags="--statistic moran")
    assert (done.exit_code, done.stdout, "is zero" in done.stderr) == (2, "", True)
