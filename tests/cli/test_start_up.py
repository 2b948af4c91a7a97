"""Short commands leave slow modules unimported, and what replaces those modules gives the same results."""

import math
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

from mcengine._util.arrow_columns import arrow_column
from mcengine.engine.quantiles import _binomial_range

SLOW = {"scipy.stats", "scipy.optimize", "scipy.special", "scipy.linalg", "pandas", "pyarrow.compute"}
SLOW |= {"matplotlib", "openpyxl", "jinja2"}
RUN_AND_LIST = "import sys; from mcengine.cli import main; main(standalone_mode=False); print(*sys.modules)"


def modules_imported_by(command, folder):
    arguments = [sys.executable, "-c", RUN_AND_LIST, *command.split()]
    done = subprocess.run(arguments, cwd=folder, capture_output=True, check=True)
    return set(done.stdout.splitlines()[-1].decode().split())


@pytest.mark.parametrize(
    ("command", "also_unneeded"),
    [
        ("critical nbu2 --n 20", {"joblib", "psutil"}),
        ("test dataset:leukaemia40", {"pyarrow"}),
        ("test hours.csv", {"pyarrow"}),
    ],
)
def test_a_short_command_imports_no_slow_module(command, also_unneeded, tmp_path):
    hours = 100 * np.random.default_rng(1).weibull(1.5, 30)
    np.savetxt(tmp_path / "hours.csv", hours, fmt="%.3f", header="hours", comments="")
    imported, unneeded = modules_imported_by(command, tmp_path), SLOW | also_unneeded
    if imported & unneeded:  # Compiling imports more, so the command is judged with its kernels cached.
        imported = modules_imported_by(command, tmp_path)
    assert "numba" in imported
    assert not imported & unneeded


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        (pa.string(), ["nbu2", "", "θ ≥ 1 😀", "a\0b"]),
        (pa.int64(), [0, -1, 2**63 - 1, np.int64(7)]),
        (pa.float64(), [-0.0, math.nan, math.inf, np.float64(5e-324)]),
        (pa.float64(), [1, 2.5, np.float32(0.5)]),
        (pa.bool_(), [True, False, np.True_]),
    ],
)
def test_columns_are_those_that_arrow_builds(kind, values):
    for column in ([], [None], values, [None, *values] * 5):
        built, expected = arrow_column(column, kind), pa.array(column, kind)
        built.validate(full=True)
        assert (built.type, repr(built.to_pylist())) == (kind, repr(expected.to_pylist()))


@pytest.mark.parametrize("trials", [1, 20, 100, 2000, 99_999, 100_000, 10**7, 123_456_789, 10**9, 10**10])
def test_the_ranks_of_a_confidence_interval_are_binomial_quantiles(trials):
    for chance in (1e-7, 1e-4, 0.005, 0.01, 0.05, 0.1, 0.5, 0.9, 0.9999):
        assert _binomial_range(trials, chance) == tuple(stats.binom.ppf([0.025, 0.975], trials, chance))
