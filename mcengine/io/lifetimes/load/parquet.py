"""Read a Parquet file as a table."""

import math
from functools import partial
from typing import Any

import numpy as np

from mcengine.errors import InputError
from mcengine.io.lifetimes.load.source import check_unpacked
from mcengine.io.lifetimes.table import Column, StoredNumber, Table, check_row_count


def read_parquet(content: bytes) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content), pre_buffer=False)  # as in io/tables.py
        metadata, schema = file.metadata, file.schema_arrow
    except (pa.ArrowException, OSError, ValueError) as error:
        raise _damaged(error) from error
    check_row_count(metadata.num_rows)
    check_unpacked(sum(metadata.row_group(index).total_byte_size for index in range(metadata.num_row_groups)))
    columns = [
        Column(
            place + 1, field.name, partial(_cells, file, field.name, schema.names[:place].count(field.name))
        )
        for place, field in enumerate(schema)
        if not pa.types.is_nested(field.type)
    ]
    if not metadata.num_rows or not columns:
        raise InputError("no lifetimes were found: the table is empty. Check that this is the right file.")
    return Table(columns, range(1, metadata.num_rows + 1))


def _cells(file: Any, name: str, occurrence: int) -> list[str]:
    import pyarrow as pa

    try:
        values = file.read([name], use_threads=False).column(occurrence)
        kind = values.type
        if pa.types.is_duration(kind):
            days = (values.to_numpy() / np.timedelta64(1, "D")).tolist()
            return ["" if math.isnan(span) else StoredNumber(f"{span!r} days") for span in days]
        if pa.types.is_binary(kind):  # a cast could fail
            return ["" if value is None else str(value) for value in values.to_pylist()]
        cells = values.cast(pa.string()).to_pylist()
    except (pa.ArrowException, OSError, ValueError) as error:
        raise _damaged(error) from error
    convert = StoredNumber if pa.types.is_floating(kind) or pa.types.is_decimal(kind) else str.strip
    return ["" if cell is None else convert(cell) for cell in cells]


def _damaged(error: Exception) -> InputError:
    return InputError(f"the Parquet file is damaged ({error}). Write it again.")
