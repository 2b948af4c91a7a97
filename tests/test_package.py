"""The shape of the package: its public names, the direction of its imports, and its cache."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import mcengine as mc

PACKAGE = Path(mc.__file__).parent
LAYERS = ["cli", "papers", "report", "io", "studies", "theory", "engine", "statistics", "laws", "kernels"]


def test_imports_point_down():
    upward = []
    for depth, layer in enumerate(LAYERS):
        files = list((PACKAGE / layer).rglob("*.py"))
        assert files
        for file in files:
            for node in ast.walk(ast.parse(file.read_text("utf-8"))):
                if isinstance(node, ast.ImportFrom):
                    paths = [f"{node.module}.{alias.name}".split(".") for alias in node.names]
                    above = {*LAYERS[:depth], *mc.__all__, "constructions"}
                    upward += [
                        (file.name, path) for path in paths if path[0] == "mcengine" and path[1] in above
                    ]
    assert upward == []


def test_every_public_name_is_documented():
    manual = (Path(__file__).parent.parent / "docs" / "python.md").read_text("utf-8")
    for name in mc.__all__:
        assert getattr(mc, name).__doc__
        assert f"mc.{name}" in manual


def run_critical(**environment):
    command = [sys.executable, "-m", "mcengine", "critical", "nbuc2", "--n", "5", "--replications", "1000"]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)


def test_the_first_run_compiles_only_what_it_uses_and_says_so(tmp_path):
    first, second = (run_critical(NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert "Compiling" in first.stderr
    assert (second.stdout, second.stderr) == (first.stdout, "")
    compiled = {file.name.partition("-")[0] for file in tmp_path.rglob("*.nbi")}
    assert {name for name in compiled if not name.startswith(("draws.", "streaming.", "sifting."))} == {
        "sums.mean",
        "sums.low_moments",
        "transforms.transform",
    }


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    nowhere = str(tmp_path / "file" / "cache")
    done = run_critical(NUMBA_CACHE_DIR=nowhere, XDG_CACHE_HOME=nowhere, HOME=nowhere)
    assert "Critical values" in done.stdout
