"""`mcengine test` on field data: beside a right-censored file of the same size, and on a million units."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv
from scaling import python
from timing import Row

ENTRY, BOUNDS = ["--entry", "entry"], ["--lower", "lower", "--upper", "upper"]
# For each kind of file, its columns and its flags.
KINDS = {
    "censored": (["hours", "status"], []),
    "late entry": (["hours", "status", "entry"], ENTRY),
    "inspections and late entry": (["lower", "upper", "entry"], BOUNDS + ENTRY),
    "the same, in four groups": (["lower", "upper", "entry", "site"], [*BOUNDS, *ENTRY, "--group", "site"]),
    "three modes and late entry": (["hours", "mode", "entry"], [*ENTRY, "--mode", "mode"]),
}


def _units(n: int) -> pa.Table:
    """Exponential lifetimes of which 57% fail, each with its own entry age and inspections."""
    generator = np.random.default_rng(0)
    entry, step = generator.uniform(0, 200, n), generator.uniform(10, 40, n)
    life, end = entry + generator.exponential(100, n), entry + generator.uniform(1, 200, n)
    failed = life <= end
    upper = np.where(failed, end - np.floor((end - life) / step) * step, np.inf)
    ages = {
        "hours": np.minimum(life, end),
        "entry": entry,
        "lower": np.where(failed, np.maximum(upper - step, entry), end),
        "upper": upper,
    }
    labels = {
        "status": np.where(failed, "failed", "censored"),
        "site": generator.choice(list("ABCD"), n),
        "mode": np.where(failed, generator.choice(["seal", "motor", "belt"], n), "none"),
    }
    return pa.table({name: column.round(3) for name, column in ages.items()} | labels)


def field_data() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "units.csv"

        def run(units: pa.Table, kind: str) -> tuple[float, float]:
            columns, flags = KINDS[kind]
            csv.write_csv(units.select(columns), path, csv.WriteOptions(quoting_style="none"))
            return python("-m", "mcengine", "test", path, *flags)

        for n in (100, 500):
            units = _units(n)
            rounds = [{kind: run(units, kind)[0] for kind in KINDS} for _ in range(4)][
                1:
            ]  # The first compiles.
            for kind in list(KINDS)[1:]:
                yield Row(
                    f"{kind}, n = {n}: over censored", [each[kind] / each["censored"] for each in rounds]
                )
        units = _units(10**6)
        for kind in KINDS:
            seconds, megabytes = zip(*(run(units, kind) for _ in range(3)), strict=True)
            yield Row(f"{kind}, n = 1e6: seconds", list(seconds), at_most=10)
            yield Row(f"{kind}, n = 1e6: MB", list(megabytes), at_most=1000)


GROUPS = [field_data]
