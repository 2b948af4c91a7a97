"""Read .xls and .ods workbooks through calamine.

It gives values alone. So the file is searched for what else could mark a survivor, and that is reported.
"""

import io
import re
import zipfile
from functools import partial
from typing import Any

from mcengine.io.lifetimes.load.sheet import check_extent, check_values, grid_of, text_of, xml_rows
from mcengine.io.lifetimes.table import Grid, Sheet

_MARKED_FORMAT = "a number format that shows a mark such as +"
_XLS_FORMAT = re.compile(rb'(?s)\x1e\x04.\0...\0[\0\1](?:[^\x1e]{0,40}?[0#l]\0?)(?:["\\ ]\0?)*[+\x86]')
_XLS_NOTE = re.compile(rb"(?s)\x5d\0.\0\x15\0\x12\0\x19\0")
_ODS_MARKED = re.compile(
    rb'office:value="[^"]*"[^>]*><text:p>(?:&gt;[^<]*|[^<]*(?:[+*]|\xe2\x80\xa0))</text:p>'
)
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell([^>]*)>")
_ODS_NO_VALUE = re.compile(rb'<table:table-cell(?![^>]*value-type)[^>]* table:formula="[^>]*/>')


def xls_sheets(content: bytes, unreadable: list[str]) -> list[Sheet]:
    if _XLS_FORMAT.search(content):
        unreadable.append(_MARKED_FORMAT)
    if _XLS_NOTE.search(content):
        unreadable.append("comments on cells")
    return _sheets(content)


def ods_sheets(content: bytes, as_list: bool, unreadable: list[str]) -> list[Sheet]:
    found = set()
    position = rows = values = width = 0
    with zipfile.ZipFile(io.BytesIO(content)).open("content.xml") as file:
        for row in xml_rows(file, b"</table:table-row>"):
            if b"<table:table " in row:
                position = rows = values = width = 0
            # A few bytes can repeat a cell a billion times, and calamine would lay them all out.
            repeats = [int(count) for count in re.findall(rb'rows-repeated="(\d+)"', row)] or [1]
            position += sum(repeats)
            if filled := row.count(b"office:value-type"):
                last, filled = _ods_width(row) if b"columns-repeated" in row else (filled, filled)
                rows, values, width = rows + repeats[-1], values + repeats[-1] * filled, max(width, last)
                check_values(rows, values, as_list)
                check_extent(position, position * width)
            if (
                b"+<" in row or b"*<" in row or b">&gt;" in row or b"\xe2\x80\xa0" in row
            ) and _ODS_MARKED.search(row):
                found.add(_MARKED_FORMAT)
            if b"<office:annotation" in row:
                found.add("comments on cells")
            if b"table:formula" in row and _ODS_NO_VALUE.search(row):
                found.add("formulas with no saved value")
    unreadable += sorted(found)
    return _sheets(content)


def _ods_width(row: bytes) -> tuple[int, int]:
    """The place of a row's last value, and the number of its values."""
    place = last = filled = 0
    for attributes in _ODS_CELL.findall(row):
        repeated = re.search(rb'columns-repeated="(\d+)"', attributes)
        place += (count := int(repeated[1]) if repeated else 1)
        if b"office:value-type" in attributes:
            last, filled = place, filled + count
    return last, filled


def _sheets(content: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return [
        Sheet(sheet.name, sheet.visible != SheetVisibleEnum.Visible, partial(_read, book, sheet.name))
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _read(book: Any, title: str) -> Grid:
    rows = enumerate(book.get_sheet_by_name(title).to_python(skip_empty_area=False), 1)
    return grid_of({position: row for position, values in rows if any(row := tuple(map(_cell, values)))})


def _cell(value: object) -> str:
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return text_of(int(value) if is_whole else value)  # type: ignore[call-overload]
