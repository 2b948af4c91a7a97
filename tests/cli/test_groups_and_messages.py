"""Groups with too little data, the warnings in JSON, and users' text on the terminal."""

import json
import re

import pytest
from click.testing import CliRunner

from mcengine.cli import main

GOOD = "".join(f"{hours},Fail,A\n" for hours in (120, 340, 410, 560, 700))
CONTROLS = "\x1b]0;x\x07\x9b\r\u202e"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments, **options: CliRunner().invoke(
        main, arguments, catch_exceptions=False, color=True, **options
    )


def grouped(run, rows, *flags):
    text = f"hours,status,site\n{rows}"
    return run("test", "-", "--group", "site", "--replications", "200", *flags, input=text)


@pytest.mark.parametrize(
    ("rows", "flags", "reason"),
    [
        ("800,Censored,B\n900,Censored,B\n", [], "There are no failures"),
        ("800,Fail,B\n900,Censored,B\n", [], "There is 1 failure"),
        ("800,Fail,B\n", [], "There is 1 failure"),
        ("0,Fail,B\n0,Fail,B\n900,Censored,B\n", [], "at time 0"),
        ("0,Fail,B\n0,Fail,B\n", [], "0"),
        ("10,Fail,B\n10,Fail,B\n", ["--rounded", "up"], "fewer than two whole intervals"),
    ],
)
def test_a_group_with_too_little_data_gets_no_verdict_and_the_others_are_tested(run, rows, flags, reason):
    alone = json.loads(grouped(run, GOOD, "--json", *flags).stdout)
    found = json.loads(grouped(run, rows + GOOD, "--json", *flags).stdout)
    lacking, tested = found["groups"]
    assert (tested, found["results"]) == (alone["groups"][0], alone["results"])
    assert (lacking["group"], lacking["wear_out"]["verdict"], lacking["overall"]) == ("B", "no verdict", None)
    assert lacking["wear_out"].keys() == tested["wear_out"].keys()
    assert reason in lacking["wear_out"]["conclusion"]
    assert found["n"] == 5 + lacking["n"] == 5 + rows.count("\n")


def test_an_untested_group_is_named_in_the_text_and_the_plot(run, tmp_path):
    done = grouped(run, GOOD + "800,Censored,B\n", "--statistic", "nbu2", "--plot", "groups.svg")
    assert "Group B: n = 1, events 0, censored 1, total time 800\nNo verdict" in done.stdout
    assert "Not drawn, for too little data: B" in (tmp_path / "groups.svg").read_text("utf-8")


def test_a_test_that_needs_more_failures_is_left_out_for_that_group_alone(run):
    found = json.loads(
        grouped(run, GOOD + "95,Fail,B\n811,Fail,B\n", "--json", "--statistic", "hp-nbu").stdout
    )
    assert [each["group"] for each in found["results"]] == ["A"]
    assert found["groups"][1]["wear_out"]["pvalue"] == pytest.approx(1 - 2 * 95 / 906)
    assert "Group 'B' has too few failures for hp-nbu." in found["notes"]


def test_it_is_an_error_if_no_group_can_be_tested(run):
    done = grouped(run, "100,Fail,A\n200,Fail,B\n300,Censored,B\n")
    assert (done.exit_code, "No group can be tested" in done.stderr) == (2, True)


def test_json_holds_every_warning_of_its_own_run(run):
    text = "in,out,tipo\n" + "".join(
        f"2020-01-01,2020-02-{day:02},{'sano' if day > 20 else 'roto'}\n" for day in range(1, 28)
    )
    flags = ["test", "-", "--json", "--replications", "200", "--start", "in", "--end", "out"]
    done = run(*flags, "--statistic", "nbu2-paper", input=text)
    found = json.loads(done.stdout)["warnings"]
    assert found == re.findall(r"^Warning: (.*)$", done.stderr, re.MULTILINE)
    assert "--status tipo" in found[0] and "depends on the unit" in found[-1]
    assert (
        json.loads(run("test", "dataset:liver", "--json", "--replications", "200").stdout)["warnings"] == []
    )


@pytest.mark.parametrize(
    "line",
    [
        "test {}.csv",
        "test dataset:{}",
        "test dataset:liver --plot {}.doc",
        "test dataset:liver --statistic {}.py:f",
        "test dataset:liver {}",
        "test dataset:liver --{}",
        "--{}",
        "show {}.parquet",
        "run {}.toml",
        "audit {}.txt --statistic nbu2",
        "critical E[Y]{} --n 10",
        "critical nbu2 --n 10 --censoring {}",
    ],
)
def test_an_error_passes_on_no_control_character(run, line):
    done = run(*(word.format(CONTROLS + "\nforged") for word in line.split()))
    assert done.exit_code == 2
    assert done.stderr.replace("\n", "").isprintable()
    assert "\nforged" not in done.stderr


def test_an_error_in_a_formula_still_points_at_its_place(run):
    *_, formula, caret = run("critical", "E[Y^2] + )", "--n", "10").stderr.splitlines()
    assert formula[caret.index("^")] == ")"


def test_a_warning_or_an_answer_passes_on_no_control_character(run, tmp_path):
    path, odd = tmp_path / "a\u202e\x9bb.csv", CONTROLS.replace("\r", "")
    rows = "".join(f"{17 * k + 3},{'sano' if k % 4 else 'roto'},{odd}g{k % 2}\n" for k in range(1, 13))
    path.write_text(f"hours,ti\u202epo,site\n{rows}".replace("\x1b]0;x\x07", ""), "utf-8")
    done = run("test", str(path), "--time", "hours", "--group", "site", "--replications", "200")
    assert (done.exit_code, "Warning" in done.stderr) == (0, True)
    assert (done.stdout + done.stderr).replace("\n", "").isprintable()


def test_the_log_of_a_study_passes_on_no_control_character(run, tmp_path):
    (tmp_path / "study.toml").write_text(
        'statistics = ["hp-nbue"]\nn = 5\n[[critical]]\nreplications = 1000\n'
    )
    done = run("run", "study.toml", "--out", "a\u202e\x9bb")
    assert (done.exit_code, done.stdout.replace("\n", "").isprintable()) == (0, True)


def test_a_test_with_no_value_in_one_group_is_left_out_there(run):
    rows = "0,Fail,B\n21.3,Fail,B\n57.9,Fail,B\n" + GOOD
    found = json.loads(grouped(run, rows, "--json", "--statistic", "moran", "--statistic", "hp-nbue").stdout)
    tested = {(each["group"], each["statistic"]) for each in found["results"]}
    assert tested == {("A", "moran"), ("A", "hp-nbue"), ("B", "hp-nbue")}
    assert any(note.startswith("Group 'B': moran has no value") for note in found["notes"])
