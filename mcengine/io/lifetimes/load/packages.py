"""Read the files of SAS, Stata and SPSS as a table, through pyreadstat."""

import io
import math
import re
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

from mcengine import limits
from mcengine.errors import InputError
from mcengine.io.lifetimes.load.isolated import UnreadableError, call_isolated
from mcengine.io.lifetimes.load.source import UNPACKED_FACTOR, check_unpacked
from mcengine.io.lifetimes.table import Column, StoredNumber, Table, too_many


class Package(NamedTuple):
    name: str
    reader: str
    signature: bytes


_PACKAGES = (
    Package("SAS", "read_sas7bdat", rb"\0{12}\xc2\xea\x81\x60"),
    Package("SAS transport", "read_xport", rb"HEADER RECORD\*{7}LIB"),
    Package("Stata", "read_dta", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01"),
    Package("SPSS", "read_sav", rb"\$FL[23]@\(#\)"),
    Package("SPSS portable", "read_por", rb"(?s).{40}ASCII SPSS PORT FILE"),
)


def package_of(content: bytes) -> Package | None:
    return next((package for package in _PACKAGES if re.match(package.signature, content)), None)


class _Contents(NamedTuple):
    """`values` is empty if the file is past a limit."""

    rows: int
    size: int
    values: dict[str, Any]
    labels: dict[str, dict[Any, str]]


def read_package_file(content: bytes, package: Package, encoding: str | None) -> Table:
    if find_spec("pyreadstat") is None:
        raise InputError(
            f"reading a {package.name} file needs the extra 'formats'. In mcengine's folder, run: "
            'pip install ".[formats]". From anywhere, pip install pyreadstat does the same.'
        )
    most = limits.MAX_N, UNPACKED_FACTOR * limits.MAX_FILE_BYTES
    try:
        contents = call_isolated(_read, content, package.reader, encoding, *most)
    except UnreadableError as error:
        raise InputError(
            f"the {package.name} file cannot be read ({error}). Export it as CSV, or try --encoding."
        ) from None
    if contents.rows > limits.MAX_N:
        raise too_many("rows")
    check_unpacked(contents.size)
    if not contents.rows or not contents.values:
        raise InputError("no lifetimes were found: the table is empty. Check that this is the right file.")
    columns = []
    for number, (name, values) in enumerate(contents.values.items(), 1):
        labels = {_text_of(code): label for code, label in contents.labels.get(name, {}).items()}
        columns.append(Column(number, name, partial(_cells, values, labels), labels))
    return Table(columns, range(1, contents.rows + 1))


def _read(content: bytes, reader: str, encoding: str | None, most_rows: int, most_bytes: int) -> _Contents:
    import pyreadstat

    def read(**options: Any) -> Any:
        options |= {"encoding": encoding} if encoding else {}
        return getattr(pyreadstat, reader)(io.BytesIO(content), output_format="dict", **options)

    about = read(metadataonly=True)[1]
    names, rows = about.column_names, about.number_rows
    if not names:
        return _Contents(0, 0, {}, {})
    if rows is None or rows < 0:  # not every header tells
        rows = len(read(usecols=names[:1], row_limit=most_rows + 1)[0][names[0]])
    size = rows * sum(max(8, width) for width in about.variable_storage_width.values())
    if rows > most_rows or size > most_bytes:
        return _Contents(rows, size, {}, {})
    values, about = read()
    return _Contents(len(values[names[0]]), size, values, about.variable_value_labels)


def _cells(values: Any, labels: dict[str, str]) -> list[str]:
    """A labelled code reads as its label: 0 may be 'dead'."""
    return [labels.get(text := _text_of(value), text) for value in values]


def _text_of(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else StoredNumber(repr(float(value)).removesuffix(".0"))
    return "" if value is None else str(value).strip()
