"""Run the benchmarks: python benchmarks/run.py [--out FILE.parquet] [GROUP ...]

A missed target is reported and is no error. Two sides that disagree are, and give exit code 1.
"""

import argparse
import os
import platform
import sys
from pathlib import Path

# Before NumPy loads: a peer's matrix products must stay on one core too.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["MKL_NUM_THREADS"] = "1"

import against_peers
import against_release
import digits
import field_data
import formulas
import many_cores
import numba
import numpy
import pyarrow as pa
import pyarrow.parquet as pq
import rules
import scaling
import scipy
import screens
import vector_code
from llvmlite.binding import get_host_cpu_name

GROUPS = {
    group.__name__: group
    for module in (
        digits,
        against_peers,
        against_release,
        field_data,
        formulas,
        screens,
        rules,
        many_cores,
        scaling,
        vector_code,
    )
    for group in module.GROUPS
}


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    parser.add_argument("--out", type=Path, default=Path("benchmarks/results/speed.parquet"))
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(GROUPS):
        parser.error(f"no group {unknown.pop()!r}; there are {', '.join(GROUPS)}")

    setting = (
        f"{os.cpu_count()} cores, code for {numba.config.CPU_NAME or get_host_cpu_name()}, Python "
        f"{platform.python_version()}, NumPy {numpy.__version__}, SciPy {scipy.__version__}, Numba "
        f"{numba.__version__}"
    )
    print(f"{setting}\n\n{'case':<54}{'median':>8}  {'range':<15}{'target':<8}{'':<9}{'z':>5}  times")
    records = []
    for name in arguments.groups or [name for name in GROUPS if name != "curve"]:
        for row in GROUPS[name]():
            low, high = min(row.values), max(row.values)
            spread = f"{_figure(low)} to {_figure(high)}" if len(row.values) > 1 else ""
            z = "" if row.z is None else f"{row.z:.1f}"
            line = (
                f"{row.case:<54}{_figure(row.median):>8}  {spread:<15}{row.target:<8}{row.verdict:<9}{z:>5}"
            )
            print(f"{line}  {row.detail}", flush=True)
            found = {"median": row.median, "low": low, "high": high, "verdict": row.verdict}
            records.append({"group": name} | vars(row) | found)
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.Table.from_pylist(records, metadata={"setting": setting}), arguments.out)
    print(f"\nWrote {arguments.out}")
    return any(record["verdict"] == "DISAGREE" for record in records)


def _figure(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:#.3g}"


if __name__ == "__main__":
    sys.exit(main())
