"""`reproduce` from end to end, and proof that it can fail."""

import re
from collections import Counter
from functools import partial
from pathlib import Path

import pytest

from mcengine.engine.driver import Engine
from mcengine.errors import InputError
from mcengine.report import plots
from mcengine.report.parquet import read_table
from mcengine.review.papers import reproduce as module
from mcengine.review.papers.report_files import FILES
from mcengine.review.papers.reproduce import reproduce
from mcengine.review.papers.slips import PARTS
from mcengine.statistics.nbu2 import Nbu2, Nbu2Paper
from mcengine.statistics.nbuc2 import Nbuc2

pytestmark = pytest.mark.filterwarnings("error::mcengine.errors.McengineWarning")

FORMS = {"nbu2", "nbul", "uba", "ubact", "nbuc2"}


@pytest.fixture(scope="module")
def full_run(tmp_path_factory):
    out = tmp_path_factory.mktemp("reproduce") / "tables"
    return out, reproduce(out, replications="5e3", seed="0", workers="1")


@pytest.fixture
def short_run(monkeypatch):
    """`reproduce` on the NBU(2) paper's first two tables, with no plots."""
    monkeypatch.setattr(module, "PARTS", PARTS[:2])
    monkeypatch.setattr(module, "REPLACEMENTS", ())
    monkeypatch.setattr(plots, "has_plot", lambda table: False)
    return partial(reproduce, replications=50_000, workers=1)


def rows(out, name):
    return read_table(out / f"{name}.parquet").to_pylist()


def missed(out, table):
    return [row for row in rows(out, "audit") if row["table"] == table and row["verdict"] == "unexplained"]


def test_all_467_cells_get_their_verdicts(full_run):
    out, result = full_run
    audit = rows(out, "audit")
    assert result.ok
    assert Counter(row["verdict"] for row in audit) == {
        "reproduced": 168,
        "explained": 206,
        "unexplained": 93,
    }
    assert Counter(row["check"] for row in audit) == {"z": 311, "fisher": 63, "form": 93}
    for row in audit:
        assert row["right_low"] <= row["right_value"] <= row["right_high"]
        assert (row["z"] is None) == (row["check"] == "form")
        assert row["z"] is None or row["ci_low"] <= row["computed"] <= row["ci_high"]


def test_powers_above_the_envelope_are_impossible(full_run):
    audit = {(row["table"], row["alternative"], row["n"]): row for row in rows(full_run[0], "audit")}
    first = audit["nbul-2", "lfr:1", 10]
    assert (first["printed"], first["impossible"]) == (1.0, True)
    assert first["envelope"] == pytest.approx(0.165, abs=0.02)
    assert not audit["nbul-2", "weibull:3", 30]["impossible"]
    assert {table for (table, *_), row in audit.items() if row["impossible"]} == {"nbu2-2.4", "nbul-2"}


def test_the_corrected_tables_cover_the_papers_grids(full_run):
    out, _ = full_run
    for name, sizes in (
        ("critical_values", {*range(5, 26), *range(30, 101, 5)}),
        ("power", {5, 10, 20, 25, 30}),
        ("censored_critical_values", {*range(5, 86, 5), 81, 86}),
        ("censored_critical_values_large_n", set(range(61, 202, 10))),
    ):
        table = rows(out, name)
        assert {(row["statistic"], row["n"]) for row in table} == {(form, n) for form in FORMS for n in sizes}
        assert all((row["censoring"] != "none") == name.startswith("censored") for row in table)
    assert len({row["alternative"] for row in rows(out, "power")}) == 14


def test_the_readme_links_to_every_file_and_covers_every_table(full_run):
    out, _ = full_run
    readme, page = ((out / name).read_text("utf-8") for name in ("README.md", "report.html"))
    assert {path.name for path in out.iterdir()} == set(FILES)
    assert set(re.findall(r"\]\(([^)]+)\)", readme)) == set(FILES) - {"README.md"}
    assert all(part.table in readme and part.table in page for part in PARTS)
    assert readme.count("Use instead") == page.count("Use instead") == 10
    assert page.count('<div class="plots">') == 14
    assert page.partition("</table>")[0].count('<td class="text"><a href="#section-') == 10


def test_the_readme_links_to_the_four_decimal_table_where_the_folder_has_it(short_run, tmp_path):
    names = {"four-decimals/critical_values.md", "four-decimals/critical_values.parquet"}
    (tmp_path / "four-decimals").mkdir()
    for name in names:
        (tmp_path / name).touch()
    short_run(tmp_path, replications=1000)
    shipped = Path(__file__).parents[3] / "tables"
    for folder in (tmp_path, shipped):
        assert names < set(re.findall(r"\]\(([^)]+)\)", (folder / "README.md").read_text("utf-8")))


def test_the_summary_fits_one_screen(full_run):
    lines = full_run[1].summary.splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 100
    assert "467 cells: 168 reproduced, 206 explained, 93 unexplained" in lines


def test_a_rerun_gives_the_same_bytes_for_any_workers_and_folder(short_run, tmp_path):
    def files(name, **options):
        assert short_run(tmp_path / name, **options).ok
        return {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()}

    first = files("one", workers=1)
    assert files("two", workers=2) == first
    assert files("one", seed=1)["README.md"] != first["README.md"]


def test_a_wrong_normalisation_is_caught(short_run, monkeypatch, tmp_path):
    monkeypatch.setattr(Nbu2Paper, "compute", lambda self, batch: Nbu2.compute(self, batch.raw()))
    result = short_run(tmp_path)
    assert not result.ok
    assert max(row["z"] for row in missed(tmp_path, "nbu2-2.3")) > 10
    assert "Not as expected" in result.summary
    assert "Not as expected" in (tmp_path / "README.md").read_text("utf-8")


def test_a_wrong_tail_is_caught(short_run, monkeypatch, tmp_path):
    monkeypatch.setattr(Nbu2Paper, "tail", "lower")
    assert not short_run(tmp_path).ok
    assert len(missed(tmp_path, "nbu2-2.3")) == 60
    assert len(missed(tmp_path, "nbu2-2.4")) == 36


def test_a_wrong_claim_is_caught(short_run, monkeypatch, tmp_path):
    monkeypatch.setattr(Nbuc2, "influence", lambda self, x: x**4)
    result = short_run(tmp_path)
    assert not result.ok
    assert "NBUC(2) claims" in result.summary


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"replications": 999}, "replications"),
        ({"replications": "many"}, "replications"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"scheduler": " "}, "scheduler"),
        ({"out": "file"}, "not a folder"),
        ({"out": "file/tables"}, "Cannot write"),
        ({"out": "taken"}, "audit.parquet"),
    ],
)
def test_a_bad_request_is_refused_before_any_simulating(monkeypatch, tmp_path, options, cause):
    monkeypatch.setattr(Engine, "__enter__", lambda self: pytest.fail("the engine was started"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    (tmp_path / "taken" / "audit.parquet").mkdir(parents=True)
    with pytest.raises(InputError, match=cause):
        reproduce(**{"out": "tables"} | options)
    assert not (tmp_path / "tables").exists()
