"""The seeded results of 1.0.0, with their columns: to the bit, where the processor and libraries allow."""

import json
import zipfile
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import seeded
from custom_study import FUNCTIONS, PYTHON, run_custom

RELEASE = Path(__file__).parents[1] / "data" / "release-1.0.0"
LIBRARIES = json.loads((RELEASE / "libraries.json").read_text())


def description(table):
    described = json.loads((table.schema.metadata or {}).get(b"mcengine", "{}"))
    request = {f"request {key}": value for key, value in described.pop("request", {}).items()}
    return request | described | {"version": None}


def flattened(column):
    return [each for cell in column.to_pylist() for each in (cell if isinstance(cell, list) else [cell])]


def but_for_rounding(values):
    return [pytest.approx(each, rel=1e-9, abs=1e-12) if isinstance(each, float) else each for each in values]


@pytest.mark.parametrize("case", [*seeded.BY_KERNELS, *seeded.BY_LIBRARIES], ids=lambda case: case.__name__)
def test_seeded_results(case, tmp_path):
    to_the_bit = seeded.has_fused_multiply_add() and (
        case in seeded.BY_KERNELS or seeded.libraries() == LIBRARIES
    )
    tables, files = seeded.tables_of(case, tmp_path), sorted((RELEASE / "results" / case.__name__).iterdir())
    assert files
    for file in files:
        old, new = pq.read_table(file), tables[file.stem]
        assert description(old).items() <= description(new).items()
        assert new.column_names[: old.num_columns] == old.column_names or not description(old).get("kind")
        for name in old.column_names:
            place, was, found = f"{file.stem}: {name}", flattened(old[name]), flattened(new[name])
            assert new[name].type == old[name].type, place
            if name in seeded.CORRECTED.get(case, ()):
                continue
            if to_the_bit:
                assert list(map(repr, found)) == list(map(repr, was)), place
            else:
                assert found == but_for_rounding(was), place


# A library's pickle is part of what 1.0.0 knew this function by, so it missed it too after an upgrade.
BOUND_TO_LIBRARIES = {"with_named_tuple_class": "cloudpickle", "with_array": "numpy"}


@pytest.mark.parametrize("function", FUNCTIONS)
def test_checkpoints_of_custom_functions_are_reused(function, tmp_path):
    archive = RELEASE / f"checkpoints-python-{PYTHON}.zip"
    if not archive.exists():
        pytest.skip("a function is known by its bytecode, and there is no record for this Python")
    if (library := BOUND_TO_LIBRARIES.get(function)) and seeded.libraries()[library] != LIBRARIES[library]:
        pytest.skip(f"recorded with another version of {library}")
    with zipfile.ZipFile(archive) as packed:
        packed.extractall(tmp_path / "resumed" / "out" / "checkpoints")
    resumed, *counts = run_custom(RELEASE, function, tmp_path / "resumed")
    assert counts == [0, 20]
    fresh, *counts = run_custom(RELEASE, function, tmp_path / "fresh")
    assert counts == [20, 0]
    assert [*resumed.to_pylist()[0].values()] == but_for_rounding(fresh.to_pylist()[0].values())
