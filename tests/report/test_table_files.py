"""Result tables survive a round trip through Parquet, and damaged or foreign files are refused."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from made_up_tables import critical, critical_row, named, power

from mcengine._util.table_kinds import METADATA_KEY, SCHEMAS, describe, make_table
from mcengine.errors import InputError, RunError
from mcengine.report.formats import FORMATS, render
from mcengine.report.parquet import read_table, write_table
from mcengine.report.plots import draw, has_plot

# Files that users may hold. Never make these again: they must go on opening as they are.
FORMAT_1 = Path(__file__).parents[1] / "data" / "format1"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.parquet"


def with_metadata(table, **changes):
    stored = json.loads(table.schema.metadata[METADATA_KEY]) | changes
    return table.replace_schema_metadata({METADATA_KEY: json.dumps(stored)})


@pytest.mark.parametrize("kind", SCHEMAS)
def test_round_trip(kind, path):
    table = named(kind, "寿命")
    write_table(table, path)
    assert read_table(path).equals(table, check_metadata=True)


@pytest.mark.parametrize(
    ("kind", "rows", "value", "plotted"),
    [
        ("critical_values", 12, "0.103569", True),
        ("power", 8, "0.63", True),
        ("efficiency", 4, "0.5809", True),
        ("classes", 13, "0.0975", False),
        ("audit", 46, "0.0711", True),
        ("claims", 10, "0.13665", False),
    ],
)
def test_files_in_format_1_still_open(kind, rows, value, plotted):
    table = read_table(FORMAT_1 / f"{kind}.parquet")
    assert (describe(table).kind, describe(table).format, len(table)) == (kind, 1, rows)
    for format in FORMATS:
        assert value in render(table, format)
    assert (has_plot(table) and len(draw(table).axes) > 0) == plotted


@pytest.mark.parametrize(
    ("kind", "further"),
    [
        ("critical_values", {"sampling": "importance"}),
        ("power", {"sampling": "plain", "null_sampling": "exact", "null_replications": 0}),
    ],
)
def test_the_columns_on_sampling_exist_only_if_the_rows_name_them(kind, further, path):
    usual = named(kind, "nbu2")
    assert usual.column_names[-1] == "seed"
    write_table(make_table(kind, [row | further for row in usual.to_pylist()], {"digits": 3}), path)
    assert read_table(path).column_names == [*usual.column_names, *further]
    assert read_table(path).select(list(further)).to_pylist()[0] == further


def test_infinities_and_the_request_survive(path):
    write_table(critical(critical_row(critical_value=-math.inf), title="θ", n=[4]), path)
    assert read_table(path)["critical_value"].to_pylist() == [-math.inf]
    assert describe(read_table(path)).request == {"title": "θ", "n": [4]}


def test_same_table_gives_same_bytes(path):
    table = power(sizes=range(5, 30))
    write_table(table, path)
    first = path.read_bytes()
    for same in (pa.concat_tables([table[:3], table[3:]]), read_table(path)):
        write_table(same, path)
        assert path.read_bytes() == first


def test_failed_write_leaves_the_old_file(path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    write_table(power(), path)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(RunError, match="No space"):
        write_table(power(sizes=[5, 6]), path)
    assert read_table(path).equals(power())
    assert list(path.parent.iterdir()) == [path]


def test_missing_file_and_folder(path):
    with pytest.raises(InputError, match=r"table\.parquet: No such file"):
        read_table(path)
    with pytest.raises(InputError, match="not a regular file"):
        read_table(path.parent)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: b"", "is empty"),
        (lambda content: b"n,power\n20,0.5\n", "not a Parquet file"),
        (lambda content: content[:4], "truncated"),
        (lambda content: content[:-100], "truncated"),
        (lambda content: content[:50] + content[-100:], "damaged"),
    ],
)
def test_broken_files(damage, message, path):
    write_table(power(), path)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        read_table(path)


def test_damage_to_the_spare_copy_of_the_metadata_is_harmless(path):
    write_table(power(), path)
    path.write_bytes(path.read_bytes().replace(b'{"format"', b'?"format"'))
    assert read_table(path).equals(power(), check_metadata=True)


def test_a_changed_value_is_noticed(path):
    write_table(power(["abcdefgh"]), path)
    path.write_bytes(path.read_bytes().replace(b"abcdefgh", b"abcdefgx", 1))
    with pytest.raises(InputError, match="damaged"):
        read_table(path)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda table: pa.table({"time": [1.0]}), "not an mcengine table"),
        (lambda table: with_metadata(table, format=2, kind=None), "format 2, from a newer mcengine"),
        (lambda table: with_metadata(table, kind="bands"), "'bands'.*Upgrade"),
        (lambda table: with_metadata(table, request=[]), "metadata cannot be read"),
        (lambda table: table.replace_schema_metadata({METADATA_KEY: b"{\xff"}), "metadata cannot be read"),
        (lambda table: table.drop_columns("se"), "'se' is missing"),
        (lambda table: table.set_column(2, "n", [["20"]]), "'n' holds string, not int64"),
        (lambda table: table.set_column(5, "power", [[math.nan]]), "'power' has missing values"),
        (lambda table: table.set_column(2, "n", pa.nulls(1, pa.int64())), "'n' has missing values"),
    ],
)
def test_foreign_newer_and_altered_tables(damage, message, path):
    pq.write_table(damage(power()), path)
    with pytest.raises(InputError, match=message):
        read_table(path)


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="threads are counted through /proc")
def test_reading_starts_no_thread_that_could_abort_the_exit():
    count = "len(os.listdir('/proc/self/task'))"
    file = Path(__file__).parents[2] / "tables" / "league" / "complete.parquet"
    program = (
        "import os, sys; from mcengine.report.parquet import read_table; "
        f"before = {count}; read_table(sys.argv[1]); print({count} - before)"
    )
    assert subprocess.check_output([sys.executable, "-c", program, file], text=True).strip() == "0"
