"""Result tables as Parquet files."""

import json
import os
import stat
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from mcengine._util.encodings import system_path
from mcengine._util.files import PathLike, write_atomically
from mcengine._util.table_kinds import ADDED_COLUMNS, FORMAT, METADATA_KEY, SCHEMAS, describe
from mcengine.errors import InputError

_MAGIC = b"PAR1"
_REMAKE = "Copy it afresh, or run the command that made it again."
_WANTED = "Give a .parquet file that mcengine wrote."

# The columns without which a row means nothing.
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
    """Save `table` whole or not at all. The same table gives the same bytes."""
    sink = pa.BufferOutputStream()
    pq.write_table(table.combine_chunks(), sink, compression="zstd", write_page_checksum=True)
    write_atomically(path, sink.getvalue().to_pybytes())


def read_table(path: PathLike) -> pa.Table:
    """The table that `write_table` saved. Anything else is refused, with the reason."""
    name = os.fspath(path)
    _check_envelope(name)
    try:
        # Opened here, since Arrow takes only names that are valid UTF-8.
        with open(system_path(name), "rb") as source:
            # A thread of Arrow's that reads ahead from a Python object can abort the process at exit.
            file = pq.ParquetFile(source, page_checksum_verification=True, pre_buffer=False)
            _check_description(name, file.schema_arrow)
            # The file holds its metadata twice; keep the copy that was checked.
            table = file.read(use_threads=False).replace_schema_metadata(file.schema_arrow.metadata)
        table.validate(full=True)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{name} is damaged ({' '.join(str(error).split())}). {_REMAKE}") from None
    _check_columns(name, table)
    return table


def check_table(table: Any) -> pa.Table:
    """A table in memory that is to be shown. Rows may have been picked, but no column may be lost."""
    if not isinstance(table, pa.Table):
        raise InputError(f"A table that mcengine made is needed, not {type(table).__name__}.")
    cure = "Give it as mcengine made it. Its rows may be picked with `filter`."
    if METADATA_KEY not in (table.schema.metadata or {}):
        raise InputError(f"This table has no mcengine metadata, which a trip through pandas removes. {cure}")
    _check_description("The table", table.schema)
    _check_columns("The table", table, cure)
    return table


def _check_envelope(name: str) -> None:
    try:
        if not stat.S_ISREG(os.stat(system_path(name)).st_mode):
            raise OSError(0, "it is not a regular file")
        with open(system_path(name), "rb") as file:
            start = file.read(len(_MAGIC))
            file.seek(max(file.seek(0, os.SEEK_END) - len(_MAGIC), len(_MAGIC)))
            end = file.read()
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. {_WANTED}") from None
    if start != _MAGIC:
        raise InputError(f"{name} is {'not a Parquet file' if start else 'empty'}. {_WANTED}")
    if end != _MAGIC:
        raise InputError(f"{name} is truncated: the end of the Parquet file is missing. {_REMAKE}")


def _check_description(name: str, schema: pa.Schema) -> None:
    if METADATA_KEY not in (schema.metadata or {}):
        raise InputError(
            f"{name} is a Parquet file, but not an mcengine table: it has no mcengine metadata, "
            f"which saving with another program can also remove. {_WANTED}"
        )
    stored: Any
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
            raise InputError(f"{name} is damaged: its mcengine metadata cannot be read. {_REMAKE}")


def _check_columns(name: str, table: pa.Table, cure: str = _REMAKE) -> None:
    kind = describe(table).kind
    for field in SCHEMAS[kind]:
        if field.name in ADDED_COLUMNS.get(kind, "").split() and field.name not in table.column_names:
            continue
        if problem := _column_problem(table, field, required=field.name in _NEVER_NULL[kind].split()):
            raise InputError(f"{name} is damaged: its column {field.name!r} {problem}. {cure}")


def _column_problem(table: pa.Table, field: pa.Field, *, required: bool) -> str | None:
    if (count := table.column_names.count(field.name)) != 1:
        return "is repeated" if count else "is missing"
    column = table[field.name]
    if (pa.string() if column.type == pa.large_string() else column.type) != field.type:
        return f"holds {column.type}, not {field.type}"
    if required and any(value is None or value != value for value in column.to_pylist()):
        return "has missing values"
    return None
