"""The command line."""

import json
import re
import shlex
import subprocess
import sys

import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

import mcengine as mc
from mcengine.cli import main
from mcengine.statistics.registry import BUILT_IN

PUMPS = "unit,hours,status,site\n" + "".join(
    f"P{k},{100 + 7 * k + k % 3},{'Censored' if k % 5 == 0 else 'Fail'},{'north' if k % 2 else '$outh$'}\n"
    for k in range(30)
)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pumps.csv").write_text(PUMPS)
    return lambda line, **options: CliRunner().invoke(
        main, shlex.split(line), catch_exceptions=False, **options
    )


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize("command", ["", *main.commands])
def test_help_shows_examples_and_imports_nothing_heavy(command):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mcengine", *command.split(), "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert f"Examples:\n    mcengine {command}" in done.stdout
    assert " click" in done.stderr
    assert not any(heavy in done.stderr for heavy in ("numba", "numpy", "rich"))


def test_no_arguments_show_the_help_page_with_its_line_breaks(run):
    assert "\nCommands:\n" in run("").output


def test_commands_give_the_same_tables_as_the_functions(run):
    done = run(
        "critical NBU2 nbul:s=1 --n '5(5)15' --alpha 0.1,0.05 --replications 2e3 --seed 4 --out c.parquet"
    )
    expected = mc.critical_values(["nbu2", "nbul:s=1"], [5, 10, 15], [0.1, 0.05], replications=2000, seed=4)
    assert pq.read_table("c.parquet").equals(expected, check_metadata=True)
    assert run("show c.parquet").stdout == done.stdout

    run("power uba --against weibull:2,3 --against lfr:1 --n 9 --censoring type2:20% --out new/p.parquet")
    expected = mc.power("uba", ["weibull:2", "weibull:3", "lfr:1"], 9, censoring="type2:20%")
    assert pq.read_table("new/p.parquet").equals(expected)


def test_plan_gives_the_table_of_sample_size(run):
    done = run(
        "plan --against weibull:2 gamma:3 --power 80% --censoring type2:20% --out n.pq --replications 5e3"
    )
    expected = mc.sample_size(["weibull:2", "gamma:3"], 0.8, censoring="type2:20%", replications=5000)
    assert pq.read_table("n.pq").equals(expected, check_metadata=True)
    assert "expected failures" in done.stdout
    assert run("show n.pq").stdout == done.stdout


def test_a_censored_power_table_says_that_it_knows_the_scheme(run):
    line = "power nbu2 --against weibull:2 --n 10 --replications 500"
    assert "assumes that the censoring scheme is known" in words(run(f"{line} --censoring type1:30%").stdout)
    assert "scheme" not in run(line).stdout


def test_the_suffix_of_out_picks_the_format(run, tmp_path):
    done = run("efficiency nbul --against lfr --best s --format latex --out e.tex --plot e.svg")
    assert (tmp_path / "e.tex").read_text() == done.stdout
    assert "nbul:s=1" in done.stdout
    assert b"<svg" in (tmp_path / "e.svg").read_bytes()


def test_list_and_classify(run):
    listed = run("list").stdout
    assert all(name in listed for name in [*BUILT_IN, "makeham", "type1", "dataset:lung", "Peña"])
    assert run("classify gamma:2 --format csv").stdout.count("holds") == 13


def test_json(run):
    found = json.loads(
        run("test - --statistic ubact --method ttt --replications 999 --json", input=PUMPS).stdout
    )
    data = mc.read_lifetimes("pumps.csv")
    expected = mc.ageing_test(data.times, "ubact", data.event, "ttt", replications=999)
    assert (found["n"], found["events"], found["total_time"]) == (30, 24, data.times.sum())
    assert [
        [row[key] for key in ("statistic", "value", "pvalue", "tail", "method")] for row in found["results"]
    ] == [["ubact", expected.statistic, expected.pvalue, "lower", "ttt"]]


def test_groups(run):
    found = json.loads(run("test pumps.csv --group site --replications 500 --json --plot g.pdf").stdout)
    data = mc.read_lifetimes("pumps.csv")
    north = mc.ageing_battery(data.times[1::2], event=data.event[1::2], replications=500)
    assert [(group["group"], group["n"]) for group in found["groups"]] == [("$outh$", 15), ("north", 15)]
    assert found["groups"][1]["overall"]["pvalue"] == north.pvalue
    assert len(found["results"]) == 10
    alone = mc.wear_out(data.times[1::2], data.event[1::2], replications=500)
    assert found["groups"][1]["wear_out"]["pvalue"] == alone.pvalue
    assert "Group north: n = 15, events 12" in run("test pumps.csv --group site --replications 500").stdout


def test_a_misleading_statistic_does_not_give_the_direction(run):
    text = words(run("test dataset:leukaemia40 --statistic nbu2-paper --alpha 0.1").stdout)
    assert text.startswith("Wear-out")
    assert "The verdict stands" in text
    assert "mixes ageing" in run("power uba-paper --against gamma:2 --n 5 --replications 500").stderr


def test_a_data_set_comes_with_its_credit_and_warnings_go_to_standard_error(run):
    done = run("test dataset:Goldfish --statistic nbu2-paper --replications 500")
    assert "Kochar (1985)" in words(done.stdout)
    assert "Warning: The value of nbu2-paper depends on the unit" in done.stderr
    assert "Warning" not in done.stdout


def test_a_failing_statistic_exits_with_1_and_shows_the_sample(run, tmp_path):
    (tmp_path / "mine.py").write_text("def broken(x):\n    return 1 / 0\n")
    done = run("critical mine.py:broken --n 4")
    assert done.exit_code == 1
    assert "ZeroDivisionError" in done.stderr
    assert "on this sample of 4: [" in done.stderr


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("critical nbu3 --n 10", "Did you mean 'nbu2'"),
        ("critical nbul:1,2,3 --n 10", "name the parameter"),
        ("critical hp-nbu --n 2", "too small"),
        ("critical nbu2 --n 10 --alpha 1.5", "between 0 and 1"),
        ("critical nbu2 --n 10 --alpha 1e-300", "alpha = 1e-300, even at the limit"),
        ("critical nbu2 --n 10 --alpha 0.9999999999999", "further from 1."),
        ("power nbu2 --against lfr:1 --n 10 --alpha 1e-9 --precision 0.1", "limit of 1,000,000,000."),
        ("test dataset:liver --alpha 1e-320", "alpha = 1e-320, even at the limit"),
        ("test dataset:liver --alpha 1e-8", "limit of 10,000,000."),
        ("test dataset:liver --alpha 0.003 --replications 100", "Use at least 334."),
        ("critical nbu2 --n 10 --replications 50", "Too few replications"),
        ("critical nbu2 --n 10 --censoring type1:100%", "every unit"),
        ("critical nbu2 --n 10 --workers 0", "workers must be"),
        ("critical nbu2 --n 1000 --replications 1e10 --out pumps.csv/t.parquet", "Cannot write"),
        ("critical nbu2 --n 1000 --replications 1e10 --plot t.doc", ".png"),
        ("critical ubact --n 1e6 --replications 1e6", "past the limit"),
        ("power nbu2 --against weibul:2 --n 10", "Did you mean 'weibull'"),
        ("power nbu2 --n 10", "--against"),
        ("test missing.csv", "missing.csv"),
        ("test dataset:darwin", "negative"),
        ("test dataset:lung --time 1", "Leave out --time"),
        ("test pumps.csv --group unit", "Group 'P0'"),
        ("test pumps.csv --rounded ceil", "Known: up, down, nearest"),
        ("test pumps.csv --rounded up:10", "108 is not a multiple of the step 10"),
        ("test pumps.csv --status none --rounded up --method normal", "cannot allow for rounding"),
        ("plan --against exponential", "exponential itself"),
        ("plan --against weibull:0.7", "below alpha"),
        ("plan --against weibull:2 --power 1", "between 0 and 1"),
        ("plan --power 0.9", "--against"),
        ("show pumps.csv", "not a Parquet file"),
        ("reproduce --out pumps.csv", "not a folder"),
        ("efficiency nbu2 --against weibull:2", "family alone"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(run, line, cause):
    done = run(line)
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr
    assert not re.search(r"[\d,]{20}", done.stderr)


def test_a_formula_may_start_with_a_minus_sign():
    done = CliRunner().invoke(
        main, ["efficiency", "-E[Y^2]", "--against", "lfr", "-n*E[Y^2]", "--format", "csv"]
    )
    assert done.exit_code == 0, done.output
    assert [line.split(",")[:3] for line in done.stdout.splitlines()[1:]] == [
        [f"'{text}", "quadrature", "1.0000"] for text in ("-E[Y^2]", "-n*E[Y^2]")
    ]
