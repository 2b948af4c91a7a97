"""The command line in other encodings, and as Windows starts it."""

import json
import os
import subprocess
import sys

import platformdirs
import pytest
from made_up_tables import power

from mcengine.report.formats import render
from mcengine.report.parquet import read_table, write_table

pytestmark = pytest.mark.skipif(os.name != "posix", reason="imitates other systems on a POSIX one")

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
AS_ON_WINDOWS = """
import os, types, click.core, mcengine.cli.options
click.core.os = mcengine.cli.options.os = types.SimpleNamespace(**vars(os) | dict(name="nt"))
"""


@pytest.fixture
def run(tmp_path):
    def run(*arguments, before="", code=0, **environment):
        """The bytes of standard output, or of standard error if the command is to fail."""
        command = [sys.executable, "-c", f"{before}\nfrom mcengine.cli import start; start()", *arguments]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | environment, capture_output=True)
        assert done.returncode == code, done.stderr
        return done.stderr if code else done.stdout

    return run


@pytest.mark.parametrize("encoding", ["cp1252", "cp1251", "latin-1"])
def test_what_a_pipe_cannot_carry_is_spelt_out_and_the_columns_still_line_up(run, tmp_path, encoding):
    write_table(power(["寿命", "θ-test", "uba"], sizes=[10, 20]), tmp_path / "t.parquet")
    spelt = power(["[U+5BFF][U+547D]", "theta-test", "uba"], sizes=[10, 20])
    expected = render(spelt).replace("α", "alpha")
    assert run("show", "t.parquet", PYTHONIOENCODING=encoding).decode(encoding) == expected


@pytest.mark.parametrize("line", ["list", "classify gamma:2", "efficiency nbu2 --format markdown"])
def test_every_symbol_that_mcengine_prints_has_an_ascii_spelling(run, line):
    printed = run(*line.split(), PYTHONIOENCODING="cp1252").decode("cp1252")
    assert "\\u" not in printed
    assert "[U+" not in printed


@pytest.mark.parametrize(("name", "locale"), [("größe".encode(), ASCII), ("größe".encode("latin-1"), {})])
def test_a_table_opens_under_any_name(run, tmp_path, name, locale):
    write_table(power(), tmp_path / os.fsdecode(name + b".parquet"))
    shown = run("show", name + b".parquet", "--out", name + b"2.parquet", "--plot", name + b".svg", **locale)
    assert shown.decode() == render(power())
    assert read_table(tmp_path / os.fsdecode(name + b"2.parquet")).equals(power())
    assert name + b"3.parquet: No such file" in run("show", name + b"3.parquet", code=2, **locale)


def test_an_ascii_locale_takes_names_of_files_columns_and_codes(run, tmp_path):
    rows = "".join(f"{k * k},{k + 7},{'défaut' if k % 4 else 'arrêt'}\n" for k in range(1, 13))
    (tmp_path / "données.csv").write_text("durée,âge,état\n" + rows, "utf-8")
    flags = ("--time", "durée", "--status", "état", "--event", "défaut", "--statistic", "hp-nbue")
    printed = run("test", "données.csv", *flags, **ASCII).decode()
    assert "Read données.csv (time: durée; status: état)" in printed
    assert "n = 12, events 9, censored 3, total time 650" in printed


def test_an_ascii_locale_runs_a_study_to_the_same_bytes(run, tmp_path):
    (tmp_path / "à-moi.py").write_text("def ratio(x):\n    return x[..., 0] / x[..., -1]\n")
    (tmp_path / "étude.toml").write_text(
        '[[critical]]\nname = "größe"\nstatistics = "à-moi.py:ratio"\nn = 5\nreplications = 1000', "utf-8"
    )
    assert "Wrote étude-results/größe.parquet" in run("run", "étude.toml", **ASCII).decode()
    run("run", "étude.toml", "--out", "usual")
    for name in ("größe.parquet", "report.html"):
        assert (tmp_path / "étude-results" / name).read_bytes() == (tmp_path / "usual" / name).read_bytes()


def test_windows_expands_patterns_in_paths_and_nowhere_else(run, tmp_path):
    rows = "".join(f"{k * k},{'F' if k % 4 else '*'}\n" for k in range(1, 13))
    for name, copies in (("fans[1].csv", 1), ("fans1.csv", 2)):
        (tmp_path / name).write_text("time,status\n" + rows * copies)
    flags = ("--censored", "*", "--statistic", "hp-nbue", "--json")
    # The compiled kernels would otherwise be looked for in the new home folder.
    cache = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("mcengine")
    home = {"HOME": str(tmp_path), "NUMBA_CACHE_DIR": cache}
    for path, n in (("fans[1].csv", 12), ("~/f*s1.csv", 24)):
        found = json.loads(run("test", path, *flags, before=AS_ON_WINDOWS, **home))
        assert (found["n"], found["censored"]) == (n, n / 4)
    assert b"matches 2 files" in run("test", "*.csv", before=AS_ON_WINDOWS, code=2)
