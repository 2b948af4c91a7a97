"""Read one sheet of an .xlsx workbook as a grid."""

import io
import re
import warnings
import zipfile
from contextlib import closing
from typing import Any

from mcengine import limits
from mcengine.errors import InputError
from mcengine.io.lifetimes.cells import hashes_are_labels, is_number, starts_comment
from mcengine.io.lifetimes.table import Grid, Row, StoredNumber, check_row_count, listed, shown, spread

UNPACKED_FACTOR = 4  # a compressed file may unpack to this many times the limit on file size
_SHEET_ROWS = 2**20
_MOST_CELLS = 50_000_000
# A formula that no spreadsheet program has calculated reads as an empty cell.
_UNCALCULATED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')


def read_workbook(content: bytes, sheet: str | int | None, notes: list[str]) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it drops
            return _read(content, sheet, notes)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # damage surfaces as any error of the zip, XML or openpyxl layers
        raise InputError(f"the workbook is damaged ({error}). Save it again, as .xlsx or CSV.") from error


def _read(content: bytes, sheet: str | int | None, notes: list[str]) -> Grid:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_archive(archive)
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        uncalculated = any(b"<f" in part and _UNCALCULATED.search(part) for part in parts)
    with closing(load_workbook(io.BytesIO(content), read_only=True, data_only=True)) as book:
        title, rows = _choose_sheet(book.worksheets, sheet)
        if len(book.worksheets) > 1:
            notes.append(f"Sheet {shown(title)} was read (--sheet names another).")
    if uncalculated:
        with closing(load_workbook(io.BytesIO(content), read_only=True)) as book:
            for position, formulas in _rows_of(book[title]).items():
                values = rows.get(position, ()) + ("",) * len(formulas)
                rows[position] = tuple(value or text for value, text in zip(values, formulas, strict=False))
    keep_labels = hashes_are_labels([row[0] for row in rows.values()])
    comments = {place: row for place, row in rows.items() if starts_comment(row[0]) and not keep_labels}
    positions = [place for place in rows if place not in comments]
    positions.sort()
    return Grid([rows[place] for place in positions], positions, comments)


def _check_archive(archive: zipfile.ZipFile) -> None:
    most = UNPACKED_FACTOR * limits.MAX_FILE_BYTES
    if sum(member.file_size for member in archive.infolist()) > most:
        raise InputError(
            f"the workbook unpacks to more than the limit of {most / 2**20:g} MiB. Save the sheet as CSV."
        )
    if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
        raise InputError(
            "the file is a zip archive or an .ods file, not an .xlsx workbook. "
            "Unpack it, or save the table as CSV or .xlsx."
        )


def _choose_sheet(sheets: list[Any], wanted: str | int | None) -> tuple[str, dict[int, Row]]:
    if wanted is not None:
        name = str(wanted).strip().casefold()
        matches = [sheet for sheet in sheets if sheet.title.strip().casefold() == name]
        matches += [sheet for number, sheet in enumerate(sheets, 1) if str(number) == name]
        if not matches:
            titles = listed([shown(sheet.title) for sheet in sheets], 20)
            raise InputError(f"--sheet {wanted} is not in the workbook. Its sheets are {titles}.")
        return matches[0].title, _rows_of(matches[0])

    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    contents = {sheet.title: _rows_of(sheet) for sheet in visible}
    with_data = [title for title, rows in contents.items() if _holds_data(rows)]
    if len(with_data) > 1:
        raise InputError(
            f"several sheets hold numbers: {listed([shown(title) for title in with_data], 20)}. "
            f"Choose one, as in --sheet {with_data[0]!r}."
        )
    title = with_data[0] if with_data else max(contents, key=lambda title: len(contents[title]))
    return title, contents[title]


def _holds_data(rows: dict[int, Row]) -> bool:
    return sum(is_number(cell.strip()) for row in spread(list(rows.values())) for cell in row) > 1


def _rows_of(sheet: Any) -> dict[int, Row]:
    sheet.reset_dimensions()  # some programs declare too few rows
    rows, cells = {}, 0
    for position, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(values)
        if position > _SHEET_ROWS or cells > _MOST_CELLS:
            raise InputError(f"sheet {shown(sheet.title)} is too large. Save the columns needed as CSV.")
        row = tuple(map(_text_of, values))
        if any(row):
            rows[position] = row
            check_row_count(len(rows))
    return rows


def _text_of(value: object) -> str:
    if value is None:
        return ""
    return StoredNumber(value) if type(value) in (int, float) else str(value).strip()
