"""Read .xls and .ods workbooks through calamine.

It gives values alone. So the file is searched for what else could mark a survivor, and that is reported.
"""

import io
import re
import zipfile
from functools import partial
from typing import Any

from mcengine.io.lifetimes.cells import MARKS, is_number
from mcengine.io.lifetimes.load.isolated import call_isolated
from mcengine.io.lifetimes.load.sheet import check_extent, check_values, grid_of, text_of, xml_rows
from mcengine.io.lifetimes.table import Grid, Row, Sheet
from mcengine.io.lifetimes.units import unit_of

# The records of .xls: the text of a number format, a comment, and a cell or formula that holds an error.
_XLS_FORMAT = re.compile(rb"(?s)\x1e\x04(.)\0...\0([\0\x01])(?=(.{1,250}))")
_XLS_COMMENT = re.compile(rb"(?s)\x5d\0.\0\x15\0\x12\0\x19\0")
_XLS_ERROR = re.compile(rb"(?s)\x05\x02\x08\0.{7}\x01|\x06\0.\0.{6}\x02\0.\0\0\0\xff\xff")
_ODS_SHOWN = re.compile(rb'office:value="[^"]*"[^>]*><text:p>(?:(&gt;)[^<]*|[^<]*\d([^<\d]+))</text:p>')
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell([^>]*)>")
_ODS_NO_VALUE = re.compile(rb'<table:table-cell(?![^>]*value-type)[^>]* table:formula="[^>]*/>')
_ODS_ERROR = re.compile(rb'value-type="error"|<text:p>#[A-Z/0]+[!?]?</text:p>')
_COMMENTS = "comments on cells"


def xls_sheets(content: bytes, unreadable: list[str]) -> list[Sheet]:
    suffixes = set()
    for size, is_wide, record in _XLS_FORMAT.findall(content):
        pattern = record[: size[0] - 5].decode("utf-16-le" if is_wide[0] else "latin-1", "ignore")
        suffix = re.search(
            r"[0#l]([^0#]*)$", re.sub(r'(\\.|"[^"]*")|[_*].', r"\1", pattern.partition(";")[0])
        )
        suffixes.add(re.sub(r'["\\]', "", suffix[1]) if suffix else "")
    unreadable += _telling_formats(suffixes) + [_COMMENTS] * bool(_XLS_COMMENT.search(content))
    return _sheets(content, has_errors=bool(_XLS_ERROR.search(content)))


def ods_sheets(content: bytes, as_list: bool, unreadable: list[str]) -> list[Sheet]:
    _check_ods_size(content, as_list)
    xml = zipfile.ZipFile(io.BytesIO(content)).read("content.xml")
    suffixes = {"+" if sign else text.decode(errors="ignore") for sign, text in set(_ODS_SHOWN.findall(xml))}
    unreadable += _telling_formats(suffixes) + [_COMMENTS] * (b"<office:annotation" in xml)
    unreadable += ["formulas with no saved value"] * bool(
        b"table:formula" in xml and _ODS_NO_VALUE.search(xml)
    )
    return _sheets(content, has_errors=bool(_ODS_ERROR.search(xml)))


def _telling_formats(suffixes: set[str]) -> list[str]:
    has_mark = any(suffix.strip().endswith(tuple(MARKS)) for suffix in suffixes)
    has_units = len({unit_of(suffix.strip()) for suffix in suffixes} - {None}) > 1
    marks, units = "a number format that shows a mark such as +", "number formats that show differing units"
    return [marks] * has_mark + [units] * has_units


def _check_ods_size(content: bytes, as_list: bool) -> None:
    """A few bytes can repeat a cell a billion times, and calamine would lay them all out."""
    position = rows = values = width = 0
    with zipfile.ZipFile(io.BytesIO(content)).open("content.xml") as file:
        for row in xml_rows(file, b"</table:table-row>"):
            if b"<table:table " in row:
                position = rows = values = width = 0
            repeats = [int(count) for count in re.findall(rb'rows-repeated="(\d+)"', row)] or [1]
            position += sum(repeats)
            if filled := row.count(b"office:value-type"):
                last, filled = _ods_width(row) if b"columns-repeated" in row else (filled, filled)
                rows, values, width = rows + repeats[-1], values + repeats[-1] * filled, max(width, last)
                check_values(rows, values, as_list)
                check_extent(position, position * width)


def _ods_width(row: bytes) -> tuple[int, int]:
    """The place of a row's last value, and the number of its values."""
    place = last = filled = 0
    for attributes in _ODS_CELL.findall(row):
        repeated = re.search(rb'columns-repeated="(\d+)"', attributes)
        place += (count := int(repeated[1]) if repeated else 1)
        if b"office:value-type" in attributes:
            last, filled = place, filled + count
    return last, filled


def _sheets(content: bytes, *, has_errors: bool) -> list[Sheet]:
    sheets = call_isolated(_values_by_sheet, content)
    return [Sheet(title, hidden, partial(_grid, values, has_errors)) for title, hidden, values in sheets]


def _values_by_sheet(content: bytes) -> list[tuple[str, bool, list[list[Any]]]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return [
        (
            sheet.name,
            sheet.visible != SheetVisibleEnum.Visible,
            book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False),
        )
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _grid(sheet: list[list[Any]], has_errors: bool) -> Grid:
    rows: dict[int, Row] = {}
    for position, values in enumerate(sheet, 1):
        row = tuple(map(_cell, values))
        # An error comes as an empty cell, so an empty row under numbers may be a unit.
        above = rows.get(position - 1, ())
        if has_errors and not any(row) and any(map(is_number, above)):
            row = tuple("#N/A" if cell else "" for cell in above)
        if any(row):
            rows[position] = row
    return grid_of(rows)


def _cell(value: Any) -> str:
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return text_of(int(value) if is_whole else value)
