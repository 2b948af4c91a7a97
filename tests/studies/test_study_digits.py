"""The key `digits` of a study file: its inheritance, the pilots, the forecast and resuming."""

import re

import pytest
from click.testing import CliRunner

import mcengine as mc
from mcengine._util import limits
from mcengine.cli import main
from mcengine.engine import effort
from mcengine.engine.driver import Engine
from mcengine.studies import run_study as runner
from mcengine.studies.study_file import read_study

TOP = 'statistics = "nbul"\nagainst = "weibull:2"\nn = 10\nalpha = 0.05\n'
TWO_TABLES = f"{TOP}[[critical]]\ndigits = 4\n[[power]]\ndigits = 2\n"


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text):
        (tmp_path / "study.toml").write_text(text, "utf-8")
        return tmp_path / "study.toml"

    return write


def dry_run(path):
    return CliRunner().invoke(main, ["run", str(path), "--dry-run", "--workers", "1"])


def efforts(path, **overrides):
    described = [table.request.described() for table in read_study(path, **overrides).tables]
    return [
        {key: each[key] for key in ("replications", "precision", "digits") if key in each}
        for each in described
    ]


def test_a_tables_own_effort_replaces_the_studys(study):
    own = ["", "digits = 0", "precision = 0.1", "replications = 500"]
    tables = "".join(f"[[power]]\n{line}\n" for line in own)
    expected = [{"digits": 0}, {"precision": 0.1}, {"replications": 500}]
    for key, value in (("replications", 900), ("precision", 0.2), ("digits", 3)):
        path = study(f"{TOP}{key} = {value}\n{tables}")
        assert efforts(path) == [{key: value}, *expected]
    assert efforts(path, replications=300) == [{"replications": 300}] * 4


def test_other_kinds_of_table_do_not_inherit_digits(study):
    tables = read_study(study(f"{TOP}digits = 3\n[[efficiency]]\n[[sample_size]]")).tables
    assert [table.has_pilots for table in tables] == [False, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("digits = 3\nprecision = 0.1\n[[power]]", "keys 'precision' and 'digits' are both given"),
        ("[[power]]\ndigits = 3\nprecision = 0.1\nreplications = 900", "'precision' and 'digits' are all"),
        ("[[critical]]\ndigits = 0.001", "number 1: key 'digits': digits must be a whole number from 0"),
        ("digits = 11\n[[critical]]", "key 'digits': .* limit of 10, not 11"),
        ("digits = true\n[[critical]]", "key 'digits'"),
        ("[[efficiency]]\ndigits = 3", "Unknown key 'digits'"),
    ],
)
def test_bad_digits_are_refused_with_their_place(study, text, message):
    with pytest.raises(mc.InputError, match=message):
        read_study(study(TOP + text))


def test_a_later_table_past_the_limit_is_refused_before_any_is_computed(study, tmp_path):
    path = study(f'{TOP}[[critical]]\nreplications = 1000\n[[critical]]\nname = "fine"\ndigits = 9')
    result = dry_run(path)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "table 'fine': 9 digits would take" in result.stderr
    with pytest.raises(mc.InputError, match="table 'fine': 9 digits would take"):
        mc.run_study(path, workers=1)
    assert not list(tmp_path.rglob("*.parquet"))


def test_the_limit_on_time_holds_for_the_forecasts_together(study, monkeypatch):
    path = study(f"{TOP}digits = 5\n[[critical]]\n[[critical]]\nseed = 1")
    tables = read_study(path).tables
    with Engine(1) as engine:
        for table in tables:
            table.prepare(engine)
    longest = max(table.request.cost() for table in tables)
    monkeypatch.setattr(limits, "MAX_CORE_SECONDS", 1.01 * longest / 1e9)
    assert "of processor time" in dry_run(path).stderr
    with pytest.raises(mc.InputError, match=r"^This would take .* of processor time"):
        mc.run_study(path, workers=1)


def test_a_dry_run_forecasts_from_short_pilots_and_otherwise_says_at_least(study, tmp_path, monkeypatch):
    # The pilots take milliseconds, but what follows them would take many minutes.
    path = study('statistics = "ks"\nn = "100:200:10"\ndigits = 5\n[[critical]]\nalpha = 0.1')
    forecast = dry_run(path).stdout
    assert re.search(r"5 digits, seed 0, about \d+ (minutes|hours)", forecast)
    assert "at least" not in forecast
    monkeypatch.setattr(runner, "_DRY_RUN_SECONDS", 0)
    bound = dry_run(path).stdout
    assert "5 digits, seed 0, at least 1 second" in bound
    assert "Estimated time: at least" in bound
    assert list(tmp_path.iterdir()) == [path]


def test_long_pilots_are_announced_before_they_start_and_the_forecast_after(study, monkeypatch):
    monkeypatch.setattr(effort, "LONG_SECONDS", 0)
    events, tallies = [], Engine.tallies
    monkeypatch.setattr(Engine, "tallies", lambda self, jobs: events.append("-") or tallies(self, jobs))
    mc.run_study(study(TWO_TABLES), workers=1, log=events.append)
    assert re.match(r"This will take at least [^-]*-+This will take about [^-]*-+Wrote", "".join(events))


@pytest.mark.parametrize("proportion", [0.2, 0.5, 0.9])
def test_an_interrupted_or_finished_study_resumes_to_the_same_bytes(study, tmp_path, monkeypatch, proportion):
    path, rounds, tallies = study(TWO_TABLES), [], Engine.tallies
    stop_at = None

    def counted(self, jobs):
        rounds.append(None)
        if len(rounds) == stop_at:
            raise KeyboardInterrupt
        return tallies(self, jobs)

    def run(folder):
        lines = []
        tables = mc.run_study(path, folder, workers=1, log=lines.append)
        simulated, reused = (int(count) for count in re.findall(r"\d+", lines[-1].replace(",", "")))
        return tables, simulated, reused

    monkeypatch.setattr(Engine, "tallies", counted)
    monkeypatch.setattr(runner, "write_page", lambda *_, **__: None)
    tables, whole, _ = run("whole")
    assert tables["critical-1"]["sampling"].to_pylist() == ["importance"]
    assert tables["critical-1"].equals(mc.critical_values("nbul", 10, 0.05, digits=4, workers=2))

    rounds.clear()
    run("counted")
    stop_at = len(rounds) + 1 + int(proportion * len(rounds))
    with pytest.raises(KeyboardInterrupt):
        run("resumed")
    for most in (whole - 1, 0):
        _, simulated, reused = run("resumed")
        assert simulated <= most
        assert reused > 0
        for name in tables:
            resumed, first = (tmp_path / folder / f"{name}.parquet" for folder in ("resumed", "whole"))
            assert resumed.read_bytes() == first.read_bytes()
