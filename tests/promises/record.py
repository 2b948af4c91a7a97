"""Record what the installed release offers and gives, in tests/data/release-VERSION.

Run it once when a version is released, and again under each other Python for the checkpoints of users'
functions. It never replaces a record.
"""

import json
import tempfile
import zipfile
from pathlib import Path

import pyarrow.parquet as pq
import seeded
import seeded_1_1
from custom_study import FUNCTIONS, PYTHON, run_custom
from offered import interface

import mcengine as mc

RELEASE = Path(__file__).parents[1] / "data" / f"release-{mc.__version__}"


def record_results(scratch):
    for name, content in (("interface", interface(scratch)), ("libraries", seeded.libraries())):
        (RELEASE / f"{name}.json").write_text(json.dumps(content, indent=1, sort_keys=True) + "\n")
    for case in (*seeded.BY_KERNELS, *seeded.BY_LIBRARIES, *seeded_1_1.CASES):
        (RELEASE / "results" / case.__name__).mkdir(parents=True)
        for name, table in seeded.tables_of(case, Path(tempfile.mkdtemp(dir=scratch))).items():
            pq.write_table(table, RELEASE / "results" / case.__name__ / f"{name}.parquet", compression="zstd")


def pack_checkpoints(scratch, archive):
    with zipfile.ZipFile(archive, "x", zipfile.ZIP_DEFLATED) as packed:
        for file in sorted((scratch / "out" / "checkpoints").glob("*.tally")):
            packed.write(file, file.name)


def record_study(scratch):
    seeded_1_1.run_study(scratch)
    pack_checkpoints(scratch, RELEASE / "checkpoints-of-study.zip")


def record_functions(scratch):
    for function in FUNCTIONS:
        run_custom(function, scratch)
    pack_checkpoints(scratch, RELEASE / f"checkpoints-python-{PYTHON}.zip")


if __name__ == "__main__":
    assert seeded.has_fused_multiply_add()
    with tempfile.TemporaryDirectory() as folder:
        if not (RELEASE / "results").exists():
            RELEASE.mkdir()
            record_results(Path(folder))
            record_study(Path(tempfile.mkdtemp(dir=folder)))
        record_functions(Path(tempfile.mkdtemp(dir=folder)))
