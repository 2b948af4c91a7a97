"""Read the files of SAS, Stata and SPSS as a table, through pyreadstat."""

import codecs
import io
import math
import re
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

from mcengine._util import limits
from mcengine._util.status_words import code_of
from mcengine.errors import InputError
from mcengine.reader.calendars import LONGEST_CLOCK_DAYS, SPREADSHEET, STATA_AND_SAS, Calendar
from mcengine.reader.load.isolated import UnreadableError, call_isolated
from mcengine.reader.load.package_formats import (
    TimeFormat,
    clock_text,
    sas_format,
    spss_format,
    stata_format,
)
from mcengine.reader.load.portable import restore_sas_tags, without_missing_declarations
from mcengine.reader.load.source import UNPACKED_FACTOR, check_unpacked
from mcengine.reader.table import (
    CodedMissing,
    FileColumn,
    StoredNumber,
    Table,
    empty_table_error,
    too_many_error,
)
from mcengine.reader.units import SECONDS_IN


class PackageFormat(NamedTuple):
    """The file format of a statistical package.

    `reader` names the pyreadstat function that reads it, and `signature` is a pattern for its first bytes.
    """

    name: str
    reader: str
    signature: bytes
    time_format: Callable[[str], TimeFormat | None]
    day_numbers: Calendar


_PACKAGES = (
    PackageFormat("SAS", "read_sas7bdat", rb"\0{12}\xc2\xea\x81\x60", sas_format, STATA_AND_SAS),
    PackageFormat("SAS transport", "read_xport", rb"HEADER RECORD\*{7}LIB", sas_format, STATA_AND_SAS),
    PackageFormat(
        "Stata", "read_dta", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", stata_format, STATA_AND_SAS
    ),
    # SPSS counts seconds, so day numbers in its files came from a spreadsheet.
    PackageFormat("SPSS", "read_sav", rb"\$FL[23]@\(#\)", spss_format, SPREADSHEET),
    PackageFormat("SPSS portable", "read_por", rb"(?s).{40}ASCII SPSS PORT FILE", spss_format, SPREADSHEET),
)
_ICONV_NAMES = {"mac-roman": "MACINTOSH", "utf-8-sig": "UTF-8", "shift_jis": "SHIFT_JIS"}


def package_of(content: bytes) -> PackageFormat | None:
    """The package whose format the content has, or None."""
    return next((package for package in _PACKAGES if re.match(package.signature, content)), None)


class _Variable(NamedTuple):
    """One variable as pyreadstat gives it.

    `missing` holds those of the `values` that are codes for a missing value. A tagged one, such as .a, is
    given as its letter.
    """

    name: str
    values: list[Any]
    display_format: str
    is_text: bool
    labels: dict[Any, str]
    missing: set[Any]


class _Contents(NamedTuple):
    """A file's number of rows, size in bytes and variables. There are no variables if it exceeds a limit."""

    rows: int
    size: int
    variables: list[_Variable]


def read_package_file(content: bytes, package: PackageFormat, encoding: str | None) -> Table:
    """Read a SAS, Stata or SPSS file as a table, in a child process in case the library crashes."""
    if find_spec("pyreadstat") is None:
        raise InputError(
            f"reading a {package.name} file needs the extra 'formats'. In mcengine's folder, run: "
            'pip install ".[formats]". From anywhere, pip install pyreadstat does the same.'
        )
    most = limits.MAX_N, UNPACKED_FACTOR * limits.MAX_FILE_BYTES
    try:
        iconv_name = _iconv_name(encoding) if encoding else None
        contents = call_isolated(_read, content, package.reader, iconv_name, *most)
    except UnreadableError as error:
        cure = "try another --encoding, such as cp1252" if encoding else "try --encoding"
        raise InputError(
            f"the {package.name} file cannot be read ({error}). Export it as CSV, or {cure}."
        ) from None
    if contents.rows > limits.MAX_N:
        raise too_many_error("rows")
    check_unpacked(contents.size)
    if not contents.rows or not contents.variables:
        raise empty_table_error()
    columns = [_column(number, variable, package) for number, variable in enumerate(contents.variables, 1)]
    return Table(columns, range(1, contents.rows + 1), day_numbers=package.day_numbers)


def _iconv_name(encoding: str) -> str:
    """The name of an encoding in iconv, which pyreadstat uses and which lacks Python's names, such as
    latin-1.
    """
    try:
        name = codecs.lookup(encoding).name
    except (LookupError, ValueError):
        return encoding
    return _ICONV_NAMES.get(name) or re.sub(r"^iso(?=\d)", "iso-", name).replace("_", "-").upper()


def _read(content: bytes, reader: str, encoding: str | None, most_rows: int, most_bytes: int) -> _Contents:
    """Read a file with pyreadstat, unless its header shows it is too large. This runs in a child process."""
    import pyreadstat

    settings: dict[str, Any] = {"output_format": "dict", "disable_datetime_conversion": True}
    if encoding and reader != "read_por":  # a portable file has its own table of characters
        settings["encoding"] = encoding
    if reader not in ("read_por", "read_xport"):
        settings["user_missing"] = True

    def read(source: bytes = content, **options: Any) -> Any:
        return getattr(pyreadstat, reader)(io.BytesIO(source), **settings, **options)

    metadata = read(metadataonly=True)[1]
    names, rows = metadata.column_names, metadata.number_rows
    if not names:
        return _Contents(0, 0, [])
    if rows is None or rows < 0:  # Some headers do not give the number of rows.
        rows = len(read(usecols=names[:1], row_limit=most_rows + 1)[0][names[0]])
    size = rows * sum(max(8, width) for width in metadata.variable_storage_width.values())
    if rows > most_rows or size > most_bytes:
        return _Contents(rows, size, [])

    values, metadata = read()
    values = {name: _as_list(column) for name, column in values.items()}
    hidden: dict[str, set[Any]] = {}
    if reader == "read_xport":
        restore_sas_tags(content, values, metadata.variable_storage_width)
    elif reader == "read_por" and (plain := without_missing_declarations(content)):
        for name, column in read(plain)[0].items():
            with_codes = _as_list(column)
            pairs = zip(values[name], with_codes, strict=True)
            hidden[name] = {code for value, code in pairs if value is None} - {None}
            values[name] = with_codes
    variables = [
        _variable(name, column, metadata, hidden.get(name, set())) for name, column in values.items()
    ]
    return _Contents(len(values[names[0]]), size, variables)


def _as_list(column: Any) -> list[Any]:
    """A column's values, with None for each system-missing one. Some versions give an array with NaN."""
    values = column if isinstance(column, list) else column.tolist()
    return [None if isinstance(value, float) and math.isnan(value) else value for value in values]


def _variable(name: str, values: list[Any], metadata: Any, missing: set[Any]) -> _Variable:
    """Collect a variable's format, value labels and missing-value codes from pyreadstat's metadata."""
    is_text = metadata.readstat_variable_types[name] == "string"
    if not is_text:
        missing = missing | {value for value in values if isinstance(value, str)}
    for span in metadata.missing_ranges.get(name, []):
        low, high = span["lo"], span["hi"]
        if not is_text:  # the open end of a range such as LO THRU 0 may come as NaN
            low = -math.inf if math.isnan(low) else low
            high = math.inf if math.isnan(high) else high
        missing = missing | {value for value in values if value not in (None, "") and low <= value <= high}
    display_format = metadata.original_variable_types.get(name) or ""
    labels = metadata.variable_value_labels.get(name, {})
    return _Variable(name, values, display_format, is_text, labels, missing)


def _column(number: int, variable: _Variable, package: PackageFormat) -> FileColumn:
    """Convert a variable to a column of text, with dates and durations written out.

    A labelled code reads as its label, since 0 may be labelled 'dead'. Flags accept either the code or the
    label.
    """
    special: dict[Any, str] = dict(variable.labels)
    labels = {_text_of(code): label for code, label in variable.labels.items()}
    for value in variable.missing:
        code = f".{value}" if isinstance(value, str) and not variable.is_text else _text_of(value)
        special[value] = cell = CodedMissing.of(code, variable.labels.get(value, ""))
        labels |= {
            spelling: cell for name in (code, cell.label) if name for spelling in (name, code_of(name))
        }

    show: Callable[[Any], str] = _text_of
    calendar = None
    if not variable.is_text and (kind := package.time_format(variable.display_format)):
        seconds = SECONDS_IN.get(kind.calendar.unit, 0)
        numbers = (value for value in variable.values if value is not None and value not in special)
        longest = LONGEST_CLOCK_DAYS * SECONDS_IN["days"]
        # A timestamp may be shown as a clock time too. Then every value is far from zero.
        if kind.is_clock and min(numbers, default=0) * seconds < longest:
            show = partial(_duration_text, seconds)
        else:
            calendar = kind.calendar
            if not calendar.counts_periods:
                show = partial(_date_text, kind)
    fetch = partial(_cells, variable.values, special, show)
    return FileColumn(number, variable.name, fetch, labels, calendar=calendar)


def _cells(values: list[Any], special: dict[Any, str], show: Callable[[Any], str]) -> list[str]:
    """The text of each value: from `special` if it is labelled or missing, and otherwise from `show`."""
    cell_of = special | {None: ""}
    return [cell_of[value] if value in cell_of else show(value) for value in values]


def _text_of(value: object) -> str:
    """The text of a stored value, with whole numbers written without a decimal point."""
    if isinstance(value, float):
        return StoredNumber(repr(float(value)).removesuffix(".0"))
    return str(value).strip()


def _duration_text(seconds_in_unit: float, value: float) -> str:
    """A stored duration as hours:minutes:seconds, or as a plain number if it is absurdly large."""
    return clock_text(value * seconds_in_unit) if abs(value) < 1e18 else _text_of(value)


def _date_text(kind: TimeFormat, value: float) -> str:
    """The text of a stored date. It includes the time of day only if the display format does."""
    moment = kind.calendar.moment_of(value)
    if moment is None:
        return f"{_text_of(value)} (out of range)"
    return str(moment if kind.shows_time else moment.date())
