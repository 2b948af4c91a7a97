"""The seeded results of each release: to the bit, where the processor and libraries allow."""

import hashlib
import json
import re
import zipfile
from collections import Counter, namedtuple
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import cloudpickle
import numpy as np
import pyarrow.parquet as pq
import pytest
import seeded
import seeded_1_1
from custom_study import FUNCTIONS, PYTHON, run_custom

DATA = Path(__file__).parents[1] / "data"
_PVALUES = {"pvalue", "pvalue_interval", "opposite_pvalue"}


@dataclass(frozen=True)
class Correction:
    """The columns in which a release was wrong, in the rows that have the values in `where`."""

    columns: Collection[str] = ()
    where: dict = field(default_factory=dict)

    def kept(self, old, column):
        """The places of the rows that must not change."""
        is_wrong = [column in self.columns and self.where.items() <= row.items() for row in old.to_pylist()]
        return np.flatnonzero(np.logical_not(is_wrong))


_CENSORED_TESTS = Correction({"critical_value", *_PVALUES, *(f"overall {name}" for name in _PVALUES)})
# By the version, the case and the table.
CORRECTED = {
    ("1.0.0", "tests_on_censored_data", "km"): _CENSORED_TESTS,
    ("1.0.0", "tests_on_censored_data", "ttt"): _CENSORED_TESTS,
    ("1.1.0", "judged", "checks"): Correction({"finding"}),
    ("1.1.0", "judged", "findings"): Correction({"finding"}),
    # Rounding in the Kaplan-Meier masses split the atom at the critical value.
    ("1.1.0", "formulas", "power"): Correction(
        {"power", "se", "ci_low", "ci_high", "critical_value"},
        {"statistic": "E[(Y > 0.5)*(Y <= 2)]", "censoring": "exponential:30%"},
    ),
}


def libraries_of(version):
    return json.loads((DATA / f"release-{version}" / "libraries.json").read_text())


def figures_in(sentences):
    """A note may be reworded, but it must still be there, with the same figures."""
    return [sorted(re.findall(r"\d+(?:\.\d+)?", sentence or "")) for sentence in sentences]


def description(table):
    described = json.loads((table.schema.metadata or {}).get(b"mcengine", "{}"))
    request = {f"request {key}": value for key, value in described.pop("request", {}).items()}
    if "notes" in described:
        described["notes"] = figures_in(described["notes"])
    return request | described | {"version": None}


def flattened(column):
    return [each for cell in column.to_pylist() for each in (cell if isinstance(cell, list) else [cell])]


def but_for_rounding(values, column=""):
    # A likelihood is flat at its peak, so a change in its last bit moves the fitted shape by about 1e-8.
    # 1.1.0's own shapes differ by that much from one processor to another.
    rel = 1e-7 if column == "shape" else 1e-9
    return [pytest.approx(each, rel=rel, abs=1e-12) if isinstance(each, float) else each for each in values]


def check_table(old, new, place, corrected, to_the_bit):
    was_described, is_described = description(old), description(new)
    assert {key: is_described.get(key) for key in was_described} == was_described, place
    assert new.column_names[: old.num_columns] == old.column_names or not was_described.get("kind"), place
    assert new.num_rows == old.num_rows, place
    for name in old.column_names:
        rows = corrected.kept(old, name)
        was, found = flattened(old[name].take(rows)), flattened(new[name].take(rows))
        assert new[name].type == old[name].type, f"{place}: {name}"
        if name == "reading" and was_described.get("kind") == "claims":
            assert figures_in(found) == figures_in(was), f"{place}: {name}"
        elif name == "conclusion":  # It may say more, but it must start alike and keep every figure.
            assert [each.split(". ")[0] for each in found] == [each.split(". ")[0] for each in was], place
            pairs = zip(figures_in(was), figures_in(found), strict=True)
            assert all(Counter(before) <= Counter(after) for before, after in pairs), f"{place}: {name}"
        elif to_the_bit:
            assert list(map(repr, found)) == list(map(repr, was)), f"{place}: {name}"
        else:
            assert found == but_for_rounding(was, name), f"{place}: {name}"


@pytest.mark.parametrize(
    "case", [*seeded.BY_KERNELS, *seeded.BY_LIBRARIES, *seeded_1_1.CASES], ids=lambda case: case.__name__
)
def test_seeded_results(case, tmp_path, monkeypatch):
    if case is seeded.reproduce:  # Only its tables are compared, and its plots take half of its time.
        monkeypatch.setattr("mcengine.report.plots.has_plot", lambda table: False)
    tables, files = (
        seeded.tables_of(case, tmp_path),
        sorted(DATA.glob(f"release-*/results/{case.__name__}/*")),
    )
    assert files
    for file in files:
        version = file.parents[2].name.removeprefix("release-")
        to_the_bit = seeded.has_fused_multiply_add() and (
            case in seeded.BY_KERNELS or seeded.libraries() == libraries_of(version)
        )
        corrected = CORRECTED.get((version, case.__name__, file.stem), Correction())
        check_table(pq.read_table(file), tables[file.stem], f"{version} {file.stem}", corrected, to_the_bit)


def test_checkpoints_of_a_study_are_reused(tmp_path):
    if seeded.libraries() != libraries_of("1.1.0") or not seeded.has_fused_multiply_add():
        pytest.skip("the later stages of a run are known by windows, whose last bits differ here")
    with zipfile.ZipFile(DATA / "release-1.1.0" / "checkpoints-of-study.zip") as packed:
        packed.extractall(tmp_path / "resumed" / "out" / "checkpoints")
    (tmp_path / "fresh").mkdir()
    resumed, simulated, reused = seeded_1_1.run_study(tmp_path / "resumed")
    fresh, needed, _ = seeded_1_1.run_study(tmp_path / "fresh")
    assert (simulated, reused) == (0, needed)
    assert resumed == fresh


# A library's pickle is part of what 1.0.0 knew this function by, so it missed it too after an upgrade.
BOUND_TO_LIBRARIES = {"with_named_tuple_class": "cloudpickle", "with_array": "numpy"}
# A named tuple's class is pickled with the methods that Python generates for it, and these hold the path and
# the line numbers of `collections`. So its record serves only the installation of Python that made it.
RECORDED_INSTALLATION = "9379f6803371a64c"


def installation_digest():
    return hashlib.sha256(cloudpickle.dumps(namedtuple("Pair", "by cap")._asdict)).hexdigest()[:16]


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("version", ["1.0.0", "1.1.0"])
def test_checkpoints_of_custom_functions_are_reused(version, function, tmp_path):
    archive = DATA / f"release-{version}" / f"checkpoints-python-{PYTHON}.zip"
    if not archive.exists():
        pytest.skip("a function is known by its bytecode, and there is no record for this Python")
    library = BOUND_TO_LIBRARIES.get(function)
    if library and seeded.libraries()[library] != libraries_of(version)[library]:
        pytest.skip(f"recorded with another version of {library}")
    if function == "with_named_tuple_class" and installation_digest() != RECORDED_INSTALLATION:
        pytest.skip("recorded with another installation of Python")
    with zipfile.ZipFile(archive) as packed:
        packed.extractall(tmp_path / "resumed" / "out" / "checkpoints")
    resumed, *counts = run_custom(function, tmp_path / "resumed")
    assert counts == [0, 20]
    fresh, *counts = run_custom(function, tmp_path / "fresh")
    assert counts == [20, 0]
    assert [*resumed.to_pylist()[0].values()] == but_for_rounding(fresh.to_pylist()[0].values())
