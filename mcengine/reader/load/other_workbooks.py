"""Read .xls and .ods workbooks through the calamine library.

calamine gives only the values. So the raw file is searched for other things that could mark a censored time,
such as comments and number formats, and these are reported as unreadable.
"""

import datetime
import inspect
import io
import re
import struct
import zipfile
from collections import defaultdict
from functools import partial
from typing import Any, NamedTuple
from xml.etree import ElementTree

from mcengine.reader.calendars import LONGEST_CLOCK_DAYS, SPREADSHEET, SPREADSHEET_1904, Calendar
from mcengine.reader.cells import MARKS, is_number
from mcengine.reader.load.isolated import call_isolated
from mcengine.reader.load.sheet import (
    check_extent,
    check_values,
    duration_of,
    grid_of,
    may_be_day_60,
    text_of,
    xml_rows,
)
from mcengine.reader.table import CellGrid, MergedRange, Row, WorkbookSheet
from mcengine.reader.units import unit_of

# The records of .xls: the text of a number format, a comment, and a cell or formula that holds an error.
_XLS_FORMAT = re.compile(rb"(?s)\x1e\x04(.)\0...\0([\0\x01])(?=(.{1,250}))")
_XLS_COMMENT = re.compile(rb"(?s)\x5d\0.\0\x15\0\x12\0\x19\0")
_XLS_ERROR = re.compile(rb"(?s)\x05\x02\x08\0.{7}\x01|\x06\0.\0.{6}\x02\0.\0\0\0\xff\xff")
_ODS_SHOWN = re.compile(rb'office:value="[^"]*"[^>]*><text:p>(?:(&gt;)[^<]*|[^<]*\d([^<\d]+))</text:p>')
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell([^>]*)>")
_ODS_NO_VALUE = re.compile(rb'<table:table-cell(?![^>]*value-type)[^>]* table:formula="[^>]*/>')
_ODS_ERROR = re.compile(rb'value-type="error"|<text:p>#[A-Z/0]+[!?]?</text:p>')
_ODS_DAY_ZERO = re.compile(rb'<table:null-date[^>]*date-value="(\d{4}-\d\d-\d\d)')
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_XLS_START = re.compile(rb"\x09\x08[\x08\x10]\0\0[\x05\x06]\x05\0")
_XLS_DATE_MODE, _XLS_FONT = 0x22, 0x31
_FIRST_DAYS = 60  # no one records dates so soon after a spreadsheet's first day
_COMMENTS = "comments on cells"


class _RawSheet(NamedTuple):
    """A sheet as calamine gives it, with its values not yet converted to text."""

    title: str
    hidden: bool
    values: list[list[Any]]
    merges: list[MergedRange]


def xls_sheets(content: bytes, unreadable: list[str]) -> list[WorkbookSheet]:
    """The sheets of an .xls workbook. Features that cannot be read are appended to `unreadable`."""
    suffixes = set()
    for size, is_wide, record in _XLS_FORMAT.findall(content):
        pattern = record[: size[0] - 5].decode("utf-16-le" if is_wide[0] else "latin-1", "ignore")
        suffix = re.search(
            r"[0#l]([^0#]*)$", re.sub(r'(\\.|"[^"]*")|[_*].', r"\1", pattern.partition(";")[0])
        )
        suffixes.add(re.sub(r'["\\]', "", suffix[1]) if suffix else "")
    unreadable += _describe_meaningful_formats(suffixes)
    if _XLS_COMMENT.search(content):
        unreadable.append(_COMMENTS)
    sheets, date_mode = call_isolated(_raw_sheets, content, True), _xls_date_mode(content)
    day_numbers = SPREADSHEET_1904 if date_mode and content[date_mode] else SPREADSHEET
    if date_mode and any(may_be_day_60(value) for sheet in sheets for row in sheet.values for value in row):
        _tell_day_59_from_60(sheets, content[:date_mode] + b"\x01" + content[date_mode + 1 :])
    return _sheets(sheets, day_numbers, has_errors=bool(_XLS_ERROR.search(content)))


def _xls_date_mode(content: bytes) -> int | None:
    """The offset of the byte that is 1 if dates count from 1904, or None. Its record precedes the fonts."""
    if first := _XLS_START.search(content):
        place, kind = first.start(), 0
        while kind != _XLS_FONT and place + 6 <= min(len(content), first.start() + 2**18):
            kind, size = struct.unpack_from("<2H", content, place)
            if (kind, size) == (_XLS_DATE_MODE, 2):
                return place + 4
            place += 4 + size
    return None


def _tell_day_59_from_60(sheets: list[_RawSheet], as_1904: bytes) -> None:
    """Correct the values that `may_be_day_60` flags, by reading a copy of the file that counts from 1904."""
    for sheet, twin in zip(sheets, call_isolated(_raw_sheets, as_1904, True), strict=True):
        for values, twins in zip(sheet.values, twin.values, strict=True):
            for place, value in enumerate(values):
                if may_be_day_60(value):
                    values[place] = duration_of(twins[place], SPREADSHEET_1904)


def ods_sheets(content: bytes, as_list: bool, unreadable: list[str]) -> list[WorkbookSheet]:
    """The sheets of an .ods workbook. Features that cannot be read are appended to `unreadable`."""
    _check_ods_size(content, as_list)
    xml = zipfile.ZipFile(io.BytesIO(content)).read("content.xml")
    suffixes = {"+" if sign else text.decode(errors="ignore") for sign, text in set(_ODS_SHOWN.findall(xml))}
    unreadable += _describe_meaningful_formats(suffixes)
    if b"<office:annotation" in xml:
        unreadable.append(_COMMENTS)
    if b"table:formula" in xml and _ODS_NO_VALUE.search(xml):
        unreadable.append("formulas with no saved value")
    merges = _ods_merges(xml) if re.search(rb'-spanned="(?!1")', xml) else {}
    unmerged = call_isolated(_raw_sheets, content, False)
    sheets = [raw._replace(merges=merges.get(raw.title, [])) for raw in unmerged]
    return _sheets(sheets, _ods_day_numbers(xml), has_errors=bool(_ODS_ERROR.search(xml)))


def _ods_day_numbers(xml: bytes) -> Calendar:
    """The calendar of an .ods workbook, which may declare any day as its origin."""
    found = _ODS_DAY_ZERO.search(xml)
    origin = datetime.datetime.fromisoformat(found[1].decode()) if found else SPREADSHEET.origin
    if origin == SPREADSHEET.origin:
        return SPREADSHEET
    return Calendar("days", origin, f"a spreadsheet's day numbers, from {origin.date()}")


def _ods_merges(xml: bytes) -> dict[str, list[MergedRange]]:
    """The merged cells of each sheet, which calamine gives only for Excel's formats."""

    def count(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_ODS_TABLE}number-{what}", 1))

    by_sheet: dict[str, list[MergedRange]] = {}
    merges: list[MergedRange] = []
    position = 1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag == f"{_ODS_TABLE}table":
            by_sheet[element.get(f"{_ODS_TABLE}name", "")] = merges
            merges, position = [], 1
            element.clear()
        elif element.tag == f"{_ODS_TABLE}table-row":
            place, repeats = 0, count(element, "rows-repeated")
            for cell in element:
                height, width = count(cell, "rows-spanned"), count(cell, "columns-spanned")
                if height * width > 1 and len(cell) + sum(key.endswith("value-type") for key in cell.attrib):
                    check_extent(position + repeats, len(merges))
                    tops = range(position, position + repeats)
                    merges += [MergedRange(top, place, top + height - 1, place + width - 1) for top in tops]
                place += count(cell, "columns-repeated")
            position += repeats
            element.clear()
    return by_sheet


def _describe_meaningful_formats(suffixes: set[str]) -> list[str]:
    """Descriptions of the number formats that could change the data, given the text that each appends."""
    found = []
    if any(suffix.strip().endswith(tuple(MARKS)) for suffix in suffixes):
        found.append("a number format that shows a mark such as +")
    if len({unit_of(suffix.strip()) for suffix in suffixes} - {None}) > 1:
        found.append("number formats that show differing units")
    return found


def _check_ods_size(content: bytes, as_list: bool) -> None:
    """Refuse an oversized .ods sheet before calamine expands it, since a few bytes can repeat a cell
    endlessly.
    """
    position = rows = values = width = 0
    with zipfile.ZipFile(io.BytesIO(content)).open("content.xml") as file:
        for row in xml_rows(file, b"</table:table-row>"):
            if b"<table:table " in row:
                position = rows = values = width = 0
            repeats = [int(count) for count in re.findall(rb'rows-repeated="(\d+)"', row)] or [1]
            position += sum(repeats)
            if filled := row.count(b"office:value-type"):
                last, filled = _ods_width(row) if b"columns-repeated" in row else (filled, filled)
                rows += repeats[-1]
                values += repeats[-1] * filled
                width = max(width, last)
                check_values(rows, values, as_list)
                check_extent(position, position * width)


def _ods_width(row: bytes) -> tuple[int, int]:
    """The place of a row's last value, and the number of its values."""
    place = last = filled = 0
    for attributes in _ODS_CELL.findall(row):
        repeated = re.search(rb'columns-repeated="(\d+)"', attributes)
        count = int(repeated[1]) if repeated else 1
        place += count
        if b"office:value-type" in attributes:
            last, filled = place, filled + count
    return last, filled


def _sheets(sheets: list[_RawSheet], day_numbers: Calendar, *, has_errors: bool) -> list[WorkbookSheet]:
    return [
        WorkbookSheet(raw.title, raw.hidden, partial(_grid, raw.values, raw.merges, day_numbers, has_errors))
        for raw in sheets
    ]


def _raw_sheets(content: bytes, with_merges: bool) -> list[_RawSheet]:
    """Read every worksheet with calamine. This runs in a child process."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
    # Newer versions must be told whether to load the merged cells. Older ones always load them.
    must_be_told = "load_merged_cells" in inspect.signature(book.get_sheet_by_name).parameters
    options = {"load_merged_cells": with_merges} if must_be_told else {}
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name, **options)
            ranges = (sheet.merged_cell_ranges or []) if with_merges else []
            merges = [
                MergedRange(top + 1, left, bottom + 1, right) for (top, left), (bottom, right) in ranges
            ]
            hidden = about.visible != SheetVisibleEnum.Visible
            sheets.append(_RawSheet(about.name, hidden, sheet.to_python(skip_empty_area=False), merges))
    return sheets


def _restore_durations(sheet: list[list[Any]], day_numbers: Calendar) -> None:
    """Undo calamine's reading of durations as dates, which it does to a day or more in a format like h:mm.

    It does not give the format, so a column of dates is judged by how near they lie to the first day.
    """
    columns: dict[int, dict[int, datetime.timedelta]] = defaultdict(dict)
    with_clock_times = set()
    for row, values in enumerate(sheet):
        for place, value in enumerate(values):
            if isinstance(value, datetime.date):
                columns[place][row] = duration_of(value, day_numbers)
            elif isinstance(value, datetime.time | datetime.timedelta):
                with_clock_times.add(place)
    for place, durations in columns.items():
        shortest, longest = min(durations.values()).days, max(durations.values()).days
        has_hours = place in with_clock_times or any(each.seconds for each in durations.values())
        starts_early = shortest < _FIRST_DAYS or place in with_clock_times
        if shortest >= 0 and starts_early and longest < (LONGEST_CLOCK_DAYS if has_hours else _FIRST_DAYS):
            for row, duration in durations.items():
                sheet[row][place] = duration


def _grid(
    sheet: list[list[Any]], merges: list[MergedRange], day_numbers: Calendar, has_errors: bool
) -> CellGrid:
    """Convert a sheet's values to a grid of text. `has_errors` says that some cells are like #N/A."""
    _restore_durations(sheet, day_numbers)
    merged_rows = {row for merge in merges for row in range(merge.top + 1, min(merge.bottom, len(sheet)) + 1)}
    rows: dict[int, Row] = {}
    for position, values in enumerate(sheet, 1):
        row = tuple(map(_cell, values))
        # An error comes as an empty cell, so an empty row under numbers may be a unit.
        above = rows.get(position - 1, ())
        if has_errors and not any(row) and position not in merged_rows and any(map(is_number, above)):
            row = tuple("#N/A" if cell else "" for cell in above)
        if any(row):
            rows[position] = row
    return grid_of(rows, merges, day_numbers)


def _cell(value: object) -> str:
    """The text of a value from calamine, with whole numbers written without a decimal point."""
    # LibreOffice can save a long duration with minus one minute, as in PT1450H0-1M59.999999999S.
    if isinstance(value, str) and (found := re.fullmatch(r"PT(\d+)H0-1M(\d+(?:\.\d+)?)S", value)):
        value = datetime.timedelta(hours=int(found[1]), minutes=-1, seconds=float(found[2]))
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    return text_of(value)
