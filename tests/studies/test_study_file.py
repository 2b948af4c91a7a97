"""Reading, planning and running study files."""

import math
import re
from importlib.resources import files
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

import mcengine as mc
from mcengine._util.table_kinds import describe, with_request
from mcengine.cli import main
from mcengine.engine.driver import Engine
from mcengine.report import plots
from mcengine.report.parquet import read_table
from mcengine.statistics.registry import BUILT_IN
from mcengine.studies.planning.size_search import SizeSearch
from mcengine.studies.study_file import read_study

GOOD = {"statistics": '"nbu2"', "against": '"weibull:2"', "n": "10"}
EXAMPLES = files("mcengine") / "examples"


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text, name="study.toml"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return write


def lines(keys):
    return "".join(f"{key} = {value}\n" for key, value in keys.items())


def command(*arguments):
    return CliRunner().invoke(main, ["run", *map(str, arguments)])


def test_tables_inherit_from_the_top_and_equal_those_of_the_functions(study, tmp_path):
    path = study("""
        title = "Mine <b>"
        statistics = ["nbu2", "uba"]
        against = "gamma:2"
        n = "5:10:5"
        replications = 2e3
        seed = 7
        [[critical]]
        alpha = "5%"
        [[power]]
        name = "Censored power"
        n = 20
        censoring = "type2:20%"
        method = "ttt"
        seed = 8
    """)
    both, effort = ["nbu2", "uba"], {"replications": 2000}
    expected = {
        "critical-1": mc.critical_values(both, [5, 10], 0.05, seed=7, **effort),
        "Censored power": mc.power(both, "gamma:2", 20, 0.05, "type2:20%", method="ttt", seed=8, **effort),
    }
    assert mc.run_study(path) == expected
    for name, table in expected.items():
        assert pq.read_table(tmp_path / "study-results" / f"{name}.parquet").equals(table)
    page = (tmp_path / "study-results" / "report.html").read_text("utf-8")
    assert "Mine &lt;b&gt;" in page
    assert "mcengine run study.toml" in page


@pytest.mark.parametrize("value", ["true", "1979-05-27", "-1", "nan", "[[1, 2]]", "{a = 1}", "[{a = 1}]"])
@pytest.mark.parametrize(
    "key",
    [*GOOD, "alpha", "censoring", "method", "replications", "precision", "digits", "seed", "name", "title"],
)
def test_the_error_for_a_bad_value_names_its_key_and_table(study, key, value):
    path = study(f"[[power]]\n{lines(GOOD)}[[power]]\n{lines(GOOD | {key: value})}")
    with pytest.raises(mc.InputError, match=re.escape(f"study.toml: [[power]] number 2: key '{key}': ")):
        read_study(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"replicatons = 5\n[[power]]\n{lines(GOOD)}", "key 'replicatons'. Did you mean 'replications'?"),
        (f"[[power]]\n{lines(GOOD)}Alpha = 0.1", "number 1: Unknown key 'Alpha'. Did you mean 'alpha'?"),
        ("[[critcal]]\nn = 5", "Unknown key 'critcal'. Did you mean 'critical'?"),
        (f"[[critical]]\n{lines(GOOD)}", "Unknown key 'against'"),
        (f"n = 1\n[[power]]\n{lines(GOOD)}", "study.toml: key 'n'"),
        ('[[power]]\nstatistics = "nbu2"\nn = 5', "key 'against' is missing"),
        (f"[[power]]\n{lines(GOOD)}replications = 1e4\nprecision = 0.1", "'replications' and 'precision'"),
        (f"[[power]]\n{lines(GOOD)}replications = 50", "number 1: Too few replications for alpha = 0.05"),
        ('[[critical]]\nstatistics = "hp-nbu"\nn = 2', "number 1: n = 2 is too small"),
        ('[[critical]]\nstatistics = "absent.py:f"\nn = 5', "key 'statistics': Cannot read"),
        (f'[[power]]\n{lines(GOOD)}name = "../up"', "key 'name': '../up' cannot name a file"),
        (f'{lines(GOOD)}[[power]]\nname = "a"\n[[power]]\nname = "A"', "key 'name': two tables"),
        ("power = 3", "key 'power' must be a table"),
        ("", "it lists no table"),
        ("n = 5:50:5", "not valid TOML"),
        pytest.param("n = " + "[" * 5000, "not valid TOML", id="deep"),
        pytest.param("#" * 2**21, "limit of 1 MB", id="huge"),
        ("n = 5".encode("utf-16"), "Save it as UTF-8"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(study, text, message):
    with pytest.raises(mc.InputError, match=re.escape(message)):
        read_study(study(text))


def test_a_fault_in_the_last_table_stops_everything(study, tmp_path):
    result = command(study(f"{lines(GOOD)}[[power]]\n[[critical]]\nsead = 1"))
    assert (result.exit_code, result.stdout) == (2, "")
    assert "Did you mean 'seed'?" in result.stderr
    assert not (tmp_path / "study-results").exists()


def test_a_missing_study_and_an_impossible_folder_are_refused(study):
    assert "cannot read it" in command("absent.toml").stderr
    path = study(f"[[power]]\n{lines(GOOD)}")
    result = command(path, "--out", path)
    assert (result.exit_code, "it is not a folder" in result.stderr) == (2, True)


def test_a_byte_order_mark_and_single_brackets_are_accepted(study):
    [table] = read_study(study(f"\ufeff[power]\r\n{lines(GOOD)}")).tables
    assert table.name == "power-1"


def test_replications_or_precision_replaces_an_inherited_value_of_either(study):
    path = study(f"{lines(GOOD)}precision = 0.01\n[[power]]\n[[power]]\nreplications = 500\nseed = 1")
    first, second = (table.request for table in read_study(path).tables)
    assert (first.precision, second.precision, second.replications) == (0.01, None, 500)
    for table in read_study(path, replications="1e3", seed="4").tables:
        assert (table.request.precision, table.request.replications, table.request.seed) == (None, 1000, 4)


def test_each_cell_runs_until_it_has_the_precision(study):
    path = study('[[power]]\nstatistics = "nbu2"\nagainst = "weibull:1.5,5"\nn = 20\nprecision = 0.004')
    table = mc.run_study(path, workers=2)["power-1"]
    middling, certain = table.to_pylist()
    assert all(row["ci_high"] - row["ci_low"] <= 0.008 for row in (middling, certain))
    assert middling["replications"] > 4 * certain["replications"]
    assert table.equals(mc.power("nbu2", "weibull:1.5,5", 20, precision=0.004, workers=1))


def test_a_custom_statistic_is_found_in_the_folder_of_the_study_file(study):
    study("def spread(x):\n    return x.std(axis=-1) / x.mean(axis=-1)\n", "paper/mine.py")
    study("def spread(x):\n    raise SystemError\n", "mine.py")
    path = study('[[critical]]\nstatistics = "mine.py:spread:tail=lower"\nn = 10', "paper/study.toml")
    same = mc.define_statistic(lambda x: x.std(axis=-1) / x.mean(axis=-1), "spread", "lower")
    table = mc.run_study(path, replications=2000)["critical-1"]
    assert table.equals(mc.critical_values(same, 10, replications=2000))


def test_a_dry_run_lists_the_cells_and_writes_nothing(study, tmp_path):
    path = study(f'{lines(GOOD)}[[critical]]\nn = "5(5)15"\n[[power]]\nprecision = 0.01')
    result = command(path, "--dry-run", "--workers", 3)
    assert result.exit_code == 0
    for part in ("critical-1: 9 cells", "5, 10, 15", "weibull:2", "precision 0.01", "In all 10 cells"):
        assert part in result.stdout
    assert re.search(r"Estimated time: about \d+ seconds? on 3 worker", result.stdout)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.filterwarnings("ignore:.*too few failures")
def test_the_example_of_one_paper(tmp_path):
    tables = mc.run_study(EXAMPLES / "nbu2.toml", tmp_path, replications=4000)
    assert [table.num_rows for table in tables.values()] == [60, 36, 114]
    null = [row for row in tables["power"].to_pylist() if row["alternative"] in ("weibull:1", "gamma:1")]
    assert len(null) == 6
    assert all(abs(row["power"] - 0.05) < 4 * row["se"] for row in null)


def test_the_example_of_a_supremum_statistic(tmp_path):
    text = (EXAMPLES / "supremum.toml").read_text(encoding="utf-8")
    small = re.sub(r"\bn = \[.*\]", "n = 16", text).replace("[0.1, 0.05, 0.01]", "0.05")
    (tmp_path / "small.toml").write_text(small, encoding="utf-8")
    tables = mc.run_study(tmp_path / "small.toml", tmp_path / "out", replications=400)
    assert [table.num_rows for table in tables.values()] == [5, 11 * 17, 11 * 5]
    null = [row for row in tables["power"].to_pylist() if row["alternative"] == "exponential"]
    assert all(abs(row["power"] - 0.05) < 4 * math.sqrt(2 * 0.05 * 0.95 / 400) for row in null)
    rows = {
        (row["statistic"], row["family"]): row["bahadur_efficiency"] for row in tables["bahadur"].to_pylist()
    }
    # The Cox-Oakes test is the score test against the Weibull family, so no test is more efficient.
    assert rows["L:a=0.2", "weibull"] < rows["L:a=5", "weibull"] < rows["cox-oakes:tail=both", "weibull"]
    assert rows["cox-oakes:tail=both", "weibull"] == pytest.approx(1, abs=1e-4)


def test_the_league_example():
    study = read_study(EXAMPLES / "league.toml", replications=1000)
    tests = {name for name in BUILT_IN if "paper" not in name}
    for entry in study.tables:
        assert {each.name.partition(":")[0] for each in entry.request.statistics} - {"envelope"} == tests
    saved = read_table(Path(__file__).parents[2] / "tables" / "league" / "complete.parquet")
    assert describe(saved).request["statistics"] == study.tables[0].request.described()["statistics"]
    rows = {(r["statistic"], r["alternative"], r["n"]): r for r in saved.to_pylist()}
    # From an independent simulation, good to 0.002.
    for statistic, power in {"nbu2": 0.649, "nbul": 0.543, "uba": 0.501, "nbuc2": 0.470}.items():
        row = rows[statistic, "weibull:1.5", 20]
        assert abs(row["power"] - power) < 4 * math.hypot(row["se"], 0.001)


MORE_KINDS = r"""
statistics = ["mine = Max[Y]", "nbul:s=1", "envelope"]
against = ["weibull:2", "uniform"]
n = [10, 20]
replications = 2000

[labels]
mine = '\hat{\Delta}_n'
nbul = '$\delta(s)$'

[[efficiency]]
title = "$x$ is text"

[[sample_size]]
statistics = ["wear-out", "nbul:s=1"]
against = "weibull:2"
power = 0.8

[[power]]
"""


def test_efficiency_and_sample_size_tables_equal_those_of_the_functions_and_resume(study, monkeypatch):
    monkeypatch.setattr(plots, "has_plot", lambda table: False)
    tables = mc.run_study(path := study(MORE_KINDS))
    assert list(tables) == ["efficiency-1", "sample_size-1", "power-1"]
    efficiency = mc.efficiency(["mine = Max[Y]", "nbul:s=1"], "weibull", replications=2000)
    assert tables["efficiency-1"].equals(efficiency)
    sizes = mc.sample_size("weibull:2", 0.8, ["wear-out", "nbul:s=1"], replications=2000)
    assert tables["sample_size-1"].equals(sizes)
    assert "2 cells of sample size" in command(path, "--dry-run").stdout
    monkeypatch.setattr(SizeSearch, "row", lambda self: pytest.fail("searched again"))
    again = mc.run_study(path)
    assert all(again[name].equals(table, check_metadata=True) for name, table in tables.items())

    latex = mc.render(read_table("study-results/efficiency-1.parquet"))
    assert r"$\hat{\Delta}_n$ & $" in latex
    assert r"$\delta(s)$ is nbul:s=1." in latex
    assert r"\$x\$ is text" in latex
    assert "Delta" not in mc.render(tables["power-1"], "text")
    monkeypatch.undo()
    legend = [text.get_text() for text in mc.plot(tables["power-1"]).legends[0].get_texts()]
    assert legend == [r"$\hat{\Delta}_n$", r"$\delta(s)$", "envelope"]
    hostile = with_request(tables["power-1"], labels={"mine": r"x$\input{secret}$"})
    assert "input" not in mc.render(hostile)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (r"labels.nbu2 = '\input{a}'", "not supported LaTeX maths"),
        (r"labels.nbu2 = '\frac{a'", "not supported LaTeX maths"),
        ("labels.nbu2 = 'a$ and $b'", "holds '\\$'"),
        ("labels.nbu2 = '5%'", "holds '%'"),
        (r'''labels.nbu2 = "\beta"''', "single quotes"),
        ("labels.nbu2 = 3", "LaTeX maths"),
        ("labels.nbu = 'T'", "Did you mean 'nbu2'"),
        ("labels = 'T'", r"Start it with the line \[labels\]"),
        ("[[efficiency]]\nagainst = 'weibull:2'", "Name the family alone"),
        ("[[efficiency]]\nalpha = 0.1", "Unknown key 'alpha'"),
        ("[[sample_size]]", "key 'against' is missing"),
        ("[[sample_size]]\nagainst = 'lfr:1'\npower = 90", "key 'power'"),
        ("power = 0.9", r"goes in each \[\[sample_size"),
        ("[[critical]]\nstatistics = 'wear-out'", "it is hp-nbue"),
    ],
)
def test_bad_labels_and_bad_keys_of_the_other_kinds(study, text, cause):
    with pytest.raises(mc.InputError, match=cause):
        read_study(study(f"statistics = 'nbu2'\nn = 10\n{text}\n[[critical]]"))


@pytest.mark.parametrize("against", ['["weibull:1.5", "emnw:3", "lognormal:1"]', '["weibull", "emnw:3"]'])
def test_a_table_of_bahadur_efficiencies_inherits_the_families_of_the_laws(against, tmp_path):
    top = f'statistics = "cvm"\nagainst = {against}\n[[efficiency]]\n'
    (tmp_path / "study.toml").write_text(f"{top}bahadur = true")
    [entry] = read_study(tmp_path / "study.toml").tables
    with Engine(1) as engine:
        assert entry.request.compute(engine) == mc.efficiency("cvm", ["weibull", "emnw:3"], bahadur=True)
    (tmp_path / "study.toml").write_text(f'{top}bahadur = "yes"')
    with pytest.raises(mc.InputError, match="bahadur must be true or false"):
        read_study(tmp_path / "study.toml")
