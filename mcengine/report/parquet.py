"""Write result tables to Parquet files, and read them back with checks for damage."""

import json
import os
import stat

import pyarrow as pa
import pyarrow.parquet as pq

from mcengine._util.encodings import system_path
from mcengine._util.files import PathLike, write_atomically
from mcengine._util.table_kinds import ADDED_COLUMNS, FORMAT, METADATA_KEY, SCHEMAS, describe
from mcengine.errors import InputError

_MAGIC = b"PAR1"  # Every Parquet file starts and ends with these bytes.
_ADVICE_IF_DAMAGED = "Copy it again, or rerun the command that made it."
_ADVICE_IF_WRONG_FILE = "Give a .parquet file that mcengine wrote."

# For each kind of table, the columns that may not have missing values.
_NEVER_NULL = {
    "critical_values": "statistic n censoring alpha tail critical_value ci_low ci_high",
    "power": "statistic alternative n censoring alpha power ci_low ci_high",
    "sample_size": "statistic alternative censoring n power n_low n_high target_power alpha",
    "efficiency": "statistic family",
    "classes": "law class verdict",
    "audit": "table n printed verdict",
    "claims": "paper subject quantity verdict",
    "checks": "check passed finding",
    "findings": "subject finding",
    "null_law": "statistic n mean mean_se sd sd_se",
    "pvalues": "dataset n events statistic pvalue",
}


def write_table(table: pa.Table, path: PathLike) -> None:
    """Save `table` atomically, with checksums. The same table always gives the same bytes."""
    sink = pa.BufferOutputStream()
    pq.write_table(table.combine_chunks(), sink, compression="zstd", write_page_checksum=True)
    write_atomically(path, sink.getvalue().to_pybytes())


def read_table(path: PathLike) -> pa.Table:
    """Read a table that `write_table` saved. For any other file, raise InputError with the reason."""
    name = os.fspath(path)
    _check_magic_bytes(name)
    try:
        # Python opens the file, because Arrow accepts only names that are valid UTF-8.
        with open(system_path(name), "rb") as source:
            # No pre-buffering: an Arrow thread that reads from a Python file can abort the process at exit.
            file = pq.ParquetFile(source, page_checksum_verification=True, pre_buffer=False)
            _check_metadata(name, file.schema_arrow)
            # The file holds its metadata twice; keep the copy that was checked.
            table = file.read(use_threads=False).replace_schema_metadata(file.schema_arrow.metadata)
        table.validate(full=True)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(
            f"{name} is damaged ({' '.join(str(error).split())}). {_ADVICE_IF_DAMAGED}"
        ) from None
    _check_columns(name, table)
    return table


def check_table(table: object) -> pa.Table:
    """Return `table` if it is a result table that can be shown, and otherwise raise InputError.

    Its rows may have been filtered, but it must have all its columns and its metadata.
    """
    if not isinstance(table, pa.Table):
        raise InputError(f"Expected a table made by mcengine, not {type(table).__name__}.")
    advice = "Pass the table as mcengine returned it. To select rows, use its `filter` method."
    if METADATA_KEY not in (table.schema.metadata or {}):
        raise InputError(f"This table has no mcengine metadata, which conversion to pandas removes. {advice}")
    _check_metadata("The table", table.schema)
    _check_columns("The table", table, advice)
    return table


def _check_magic_bytes(name: str) -> None:
    """Raise InputError unless the file can be read, and starts and ends as a Parquet file does."""
    try:
        if not stat.S_ISREG(os.stat(system_path(name)).st_mode):
            raise OSError(0, "it is not a regular file")
        with open(system_path(name), "rb") as file:
            start = file.read(len(_MAGIC))
            file.seek(max(file.seek(0, os.SEEK_END) - len(_MAGIC), len(_MAGIC)))
            end = file.read()
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. {_ADVICE_IF_WRONG_FILE}") from None
    if start != _MAGIC:
        raise InputError(f"{name} is {'not a Parquet file' if start else 'empty'}. {_ADVICE_IF_WRONG_FILE}")
    if end != _MAGIC:
        raise InputError(f"{name} is truncated: the end of the Parquet file is missing. {_ADVICE_IF_DAMAGED}")


def _check_metadata(name: str, schema: pa.Schema) -> None:
    """Raise InputError unless the metadata describes a format and kind of table that this version reads."""
    if METADATA_KEY not in (schema.metadata or {}):
        raise InputError(
            f"{name} is a Parquet file, but not an mcengine table: it has no mcengine metadata, "
            f"which saving with another program can also remove. {_ADVICE_IF_WRONG_FILE}"
        )
    stored: object
    try:
        stored = json.loads(schema.metadata[METADATA_KEY])
    except ValueError:
        stored = None
    match stored:
        case {"format": int(number)} if number > FORMAT:
            raise InputError(
                f"{name} is in table format {number}, from a newer mcengine; "
                f"this one reads up to format {FORMAT}. Upgrade mcengine."
            )
        case {"format": int(number), "kind": str(kind), "version": str(), "request": dict()} if number > 0:
            if kind not in SCHEMAS:
                raise InputError(
                    f"{name} holds a kind of table, {kind!r}, that this version does not know. "
                    "Upgrade mcengine."
                )
        case _:
            raise InputError(f"{name} is damaged: its mcengine metadata cannot be read. {_ADVICE_IF_DAMAGED}")


def _check_columns(name: str, table: pa.Table, advice: str = _ADVICE_IF_DAMAGED) -> None:
    """Raise InputError if a column is missing or repeated, has the wrong type, or lacks a required value."""
    kind = describe(table).kind
    for field in SCHEMAS[kind]:
        if field.name in ADDED_COLUMNS.get(kind, ()) and field.name not in table.column_names:
            continue
        if problem := _column_problem(table, field, required=field.name in _NEVER_NULL[kind].split()):
            raise InputError(f"{name} is damaged: its column {field.name!r} {problem}. {advice}")


def _column_problem(table: pa.Table, field: pa.Field, *, required: bool) -> str | None:
    """Return what is wrong with a column, as a phrase such as "is missing", or None if nothing is."""
    if (count := table.column_names.count(field.name)) != 1:
        return "is repeated" if count else "is missing"
    column = table[field.name]
    if (pa.string() if column.type == pa.large_string() else column.type) != field.type:
        return f"holds {column.type}, not {field.type}"
    if required and any(value is None or value != value for value in column.to_pylist()):
        return "has missing values"
    return None
