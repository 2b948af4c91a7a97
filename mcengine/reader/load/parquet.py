"""Read a Parquet file as a table."""

import datetime
import math
import re
from functools import partial
from typing import Any

import numpy as np

from mcengine._util.status_words import code_of
from mcengine.errors import InputError
from mcengine.reader.load.source import check_unpacked
from mcengine.reader.table import FileColumn, StoredNumber, Table, check_row_count, empty_table_error


def read_parquet(content: bytes, encoding: str | None) -> Table:
    """The table of a Parquet file, without its nested columns. Each column is read when it is first used."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content), pre_buffer=False)  # as in report/parquet.py
        metadata, schema = file.metadata, file.schema_arrow
    except (pa.ArrowException, OSError, ValueError) as error:
        raise _damaged(error) from error
    check_row_count(metadata.num_rows)
    check_unpacked(sum(metadata.row_group(index).total_byte_size for index in range(metadata.num_row_groups)))
    columns = []
    for place, field in enumerate(schema):
        if not pa.types.is_nested(field.type):
            labels: dict[str, str] = {}
            fetch = partial(
                _cells, file, field.name, schema.names[:place].count(field.name), encoding, labels
            )
            zone = getattr(field.type, "tz", None) or ""
            columns.append(FileColumn(place + 1, field.name, fetch, labels, zone=zone))
    if not metadata.num_rows or not columns:
        raise empty_table_error()
    return Table(columns, range(1, metadata.num_rows + 1))


def _cells(file: Any, name: str, occurrence: int, encoding: str | None, labels: dict[str, str]) -> list[str]:
    """The text of one column. `occurrence` chooses among columns with the same name."""
    import pyarrow as pa

    try:
        values = file.read([name], use_threads=False).column(occurrence)
        if pa.types.is_dictionary(values.type):
            values = values.cast(values.type.value_type)
        kind = values.type
        if pa.types.is_duration(kind):
            days = (values.to_numpy() / np.timedelta64(1, "D")).tolist()
            return ["" if math.isnan(span) else StoredNumber(f"{span!r} days") for span in days]
        if "binary" in str(kind):  # of any width; a cast to text would fail on bytes that are not UTF-8
            return _decoded(values.to_pylist(), encoding or "utf-8", labels)
        if offset := re.fullmatch(r"([-+])(\d\d):(\d\d)", getattr(kind, "tz", None) or ""):
            return _at_fixed_offset(values, *offset.groups())
        cells = values.cast(pa.string()).to_pylist()
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise _damaged(error) from error
    convert = StoredNumber if pa.types.is_floating(kind) or pa.types.is_decimal(kind) else str.strip
    return ["" if cell is None else convert(cell) for cell in cells]


def _at_fixed_offset(values: Any, sign: str, hours: str, minutes: str) -> list[str]:
    """Timestamps in a zone such as +09:00 as text, which older versions of Arrow cannot write."""
    import pyarrow as pa
    import pyarrow.compute as pc

    unit = values.type.unit
    offset = datetime.timedelta(hours=int(sign + hours), minutes=int(sign + minutes))
    local = pc.add(values.cast(pa.timestamp(unit)), pa.scalar(offset, pa.duration(unit)))
    return [f"{cell}{sign}{hours}{minutes}" if cell else "" for cell in local.cast(pa.string()).to_pylist()]


def _decoded(values: list[bytes | None], encoding: str, labels: dict[str, str]) -> list[str]:
    """Bytes as text. Python's spelling, b'dead', is added to `labels`, so that flags take it too."""
    try:
        texts = {
            value: (value or b"").decode(encoding, "backslashreplace").rstrip("\0").strip()
            for value in set(values)
        }
    except LookupError:
        raise InputError(f"--encoding {encoding} is unknown. Try utf-8 or cp1252.") from None
    if len(texts) < 1000:
        labels |= {name: text for value, text in texts.items() for name in (str(value), code_of(value))}
    return [texts[value] for value in values]


def _damaged(error: Exception) -> InputError:
    return InputError(f"the Parquet file is damaged ({error}). Write it again.")
