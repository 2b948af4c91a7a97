"""Read the files of SAS, Stata and SPSS as a table, through pyreadstat."""

import io
import math
import re
import warnings
from functools import partial
from typing import Any, NamedTuple

from mcengine import limits
from mcengine.errors import InputError
from mcengine.io.lifetimes.load.source import check_unpacked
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


def read_package_file(content: bytes, package: Package, encoding: str | None) -> Table:
    try:
        import pyreadstat
    except ImportError:
        raise InputError(
            f"reading a {package.name} file needs the extra 'formats'. In mcengine's folder, run: "
            'pip install ".[formats]". From anywhere, pip install pyreadstat does the same.'
        ) from None

    def read(**options: Any) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                reader = getattr(pyreadstat, package.reader)
                options |= {"encoding": encoding} if encoding else {}
                return reader(io.BytesIO(content), output_format="dict", **options)
        except MemoryError:
            raise
        except Exception as error:  # damage surfaces as any error of the C library or of its wrapper
            raise InputError(
                f"the {package.name} file cannot be read ({error}). Export it as CSV, or try --encoding."
            ) from error

    about = read(metadataonly=True)[1]
    names, rows = about.column_names, about.number_rows
    if names and (rows is None or rows < 0):  # not every header tells
        rows = len(read(usecols=names[:1], row_limit=limits.MAX_N + 1)[0][names[0]])
    if not names or not rows:
        raise InputError("no lifetimes were found: the table is empty. Check that this is the right file.")
    if rows > limits.MAX_N:
        raise too_many("rows")
    check_unpacked(rows * sum(max(8, width) for width in about.variable_storage_width.values()))

    values, about = read()
    columns = []
    for number, name in enumerate(names, 1):
        labels = {_text_of(code): label for code, label in about.variable_value_labels.get(name, {}).items()}
        columns.append(Column(number, name, partial(_cells, values[name], labels), labels))
    return Table(columns, range(1, len(values[names[0]]) + 1))


def _cells(values: Any, labels: dict[str, str]) -> list[str]:
    """A labelled code reads as its label: 0 may be 'dead'."""
    return [labels.get(text := _text_of(value), text) for value in values]


def _text_of(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else StoredNumber(repr(float(value)).removesuffix(".0"))
    return "" if value is None else str(value).strip()
