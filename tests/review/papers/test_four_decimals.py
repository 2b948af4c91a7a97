"""The shipped critical values to four decimals agree with their study file and with other simulations.

Each comparison allows four standard errors of the difference.
"""

import math
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

import mcengine as mc
from mcengine._util.table_kinds import describe
from mcengine.report.parquet import read_table
from mcengine.review.papers.corrected_tables import REPLACEMENTS
from mcengine.studies.study_file import read_study

FOLDER = Path(__file__).parents[3] / "tables" / "four-decimals"
MOST_Z = 4
FORMS = ["nbu2", "nbul", "uba", "ubact", "nbuc2"]
ALPHAS = [0.1, 0.05, 0.02, 0.01]
# At n = 20 and alpha = 0.1, 0.05 and 0.01, from 6e7 plain replications, to five decimals.
LONG_PLAIN_RUN = {
    "nbu2": (0.03576, 0.04458, 0.06064),
    "nbul": (0.17089, 0.18600, 0.20657),
    "uba": (-0.02399, -0.03257, -0.05152),
    "ubact": (-0.64800, -0.72133, -0.82764),
    "nbuc2": (0.48584, 0.52038, 0.57283),
}


@pytest.fixture(scope="module")
def table():
    return read_table(FOLDER / "critical_values.parquet")


def key(row):
    return row["statistic"], row["n"], row["alpha"]


@pytest.fixture(scope="module")
def shipped(table):
    return {key(row): row for row in table.to_pylist()}


def standard_error(row):
    return (row["ci_high"] - row["ci_low"]) / (2 * 1.96)


def z_score(row, value, error):
    return (row["critical_value"] - value) / math.hypot(standard_error(row), error)


def test_the_files_hold_the_study_on_the_papers_grid(table):
    [entry] = read_study(files("mcengine") / "examples" / "four-decimals.toml").tables
    request, papers = entry.request, REPLACEMENTS[0].request(10_000, 0)
    assert describe(table).request == request.described() | {"title": entry.title}
    assert request.digits == 4
    for cells in (request.cells, papers.cells):
        assert list(map(key, table.to_pylist())) == [(c.statistic.name, c.n, c.alpha) for c in cells]
    assert (FOLDER / "critical_values.md").read_text("utf-8") == mc.render(table, "markdown")


def test_every_half_width_is_at_most_half_a_unit_in_the_fourth_decimal(shipped):
    for row in shipped.values():
        assert row["ci_low"] <= row["critical_value"] <= row["ci_high"]
        assert 0 < (row["ci_high"] - row["ci_low"]) / 2 <= 5e-5


def test_cells_agree_with_plain_sampling(shipped):
    plain = mc.critical_values(FORMS, [5, 20], ALPHAS, replications=2e6, seed=1, workers=1).to_pylist()
    errors = {key(row): standard_error(row) for row in plain}
    for row in plain:
        assert abs(z_score(shipped[key(row)], row["critical_value"], errors[key(row)])) < MOST_Z, key(row)
    for name, values in LONG_PLAIN_RUN.items():
        for alpha, value in zip((0.1, 0.05, 0.01), values, strict=True):
            # The long run's error is scaled from the short one's. Its rounding error is uniform.
            error = math.hypot(errors[name, 20, alpha] * math.sqrt(2e6 / 6e7), 1e-5 / math.sqrt(12))
            assert abs(z_score(shipped[name, 20, alpha], value, error)) < MOST_Z, (name, alpha)


def test_cells_agree_with_a_fresh_run_from_another_seed(shipped):
    fresh = [
        row
        for names, n, alpha in ((["nbu2", "nbul"], [7, 100], [0.1, 0.01]), (FORMS[2:], 10, 0.02))
        for row in mc.critical_values(names, n, alpha, digits=4, seed=1, workers=1).to_pylist()
    ]
    for row in fresh:
        assert 0 < abs(z_score(shipped[key(row)], row["critical_value"], standard_error(row))) < MOST_Z, key(
            row
        )


def test_cells_have_their_size_on_numpys_samples(shipped):
    """Neither the samples nor the statistics come from mcengine."""
    n, count = 6, 100_000
    y = np.random.default_rng(1).exponential(size=(n, count))
    y /= y.mean(axis=0)
    phi, phi_half = np.exp(-y).mean(axis=0), np.exp(-y / 2).mean(axis=0)
    m2, m3, m4 = ((y**k).mean(axis=0) for k in (2, 3, 4))
    above = squares = 0
    for j, k in np.ndindex(n, n):
        excess = np.maximum(y - y[j] - y[k], 0)
        above += (excess > 0).sum(axis=0) / n**3
        squares += (excess**2).sum(axis=0) / n**3
    values = {
        "nbu2": (y * np.exp(-y)).mean(axis=0) + phi**2 - phi,
        "nbul": (m2 - 8) * (1 - phi_half) - m2 + 4,
        "uba": above - phi * (n - 1) / (2 * n),
        "ubact": squares / phi - 1,
        "nbuc2": 1 - m4 / (4 * m3),
    }
    for name, simulated in values.items():
        for alpha in ALPHAS:
            row = shipped[name, n, alpha]
            sign = 1 if row["tail"] == "upper" else -1
            size = np.mean(sign * simulated >= sign * row["critical_value"])
            assert abs(size - alpha) < MOST_Z * math.sqrt(alpha * (1 - alpha) / count), (name, alpha)
