"""Read the sheets of an .xlsx workbook, with what a cell shows besides its value."""

import datetime
import io
import posixpath
import re
import sys
import zipfile
from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple
from xml.etree import ElementTree

from mcengine.reader.calendars import LONGEST_CLOCK_DAYS, SPREADSHEET, SPREADSHEET_1904, Calendar
from mcengine.reader.load.sheet import (
    check_extent,
    check_values,
    duration_of,
    grid_of,
    may_be_day_60,
    text_of,
    xml_rows,
)
from mcengine.reader.table import (
    CellGrid,
    MergedRange,
    NumberWithSuffix,
    Row,
    StoredNumber,
    Uncalculated,
    WorkbookSheet,
    check_row_count,
)

_VALUE = re.compile(rb"<v>[^<]")
_NO_VALUE = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([$A-Za-z\d]+:[$A-Za-z\d]+)""")
_CALCULATED = re.compile(rb"(?:</f>|<f [^>]*/>)<v>(?!0?</v>)")


class _Appearance(NamedTuple):
    """How a cell's style displays a number."""

    before: str  # text in front of the number
    after: str  # text behind it, such as a unit or a +
    look: str  # emphasis and colours, such as "bold fill FFFF00"


def xlsx_sheets(content: bytes, as_list: bool) -> list[WorkbookSheet]:
    """The worksheets of an .xlsx workbook. No cells are read until a sheet's grid is asked for."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    book = dict(_links(archive, "").values()).get("officeDocument", "xl/workbook.xml")
    links, root = _links(archive, book), ElementTree.fromstring(archive.read(book))
    awaits_calculation = any(
        setting.get("fullCalcOnLoad") in ("1", "true") for setting in root.iterfind("{*}calcPr")
    )
    books, sheets = cache(partial(_open, content)), []
    for entry in root.iterfind("{*}sheets/{*}sheet"):
        link_id = next((link for key, link in entry.items() if key.endswith("}id")), "")
        kind, path = links.get(link_id, ("", ""))
        if kind == "worksheet" and path in archive.namelist():
            title = entry.get("name", "")
            read = partial(_read, archive, books, title, path, awaits_calculation, as_list)
            sheets.append(WorkbookSheet(title, entry.get("state", "visible") != "visible", read))
    return sheets


def _links(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the path of each part of the archive that `part` refers to, by the link's identifier."""
    folder, name = posixpath.split(part)
    listing = posixpath.join(folder, "_rels", f"{name}.rels")
    if listing not in archive.namelist():
        return {}
    return {
        link.get("Id", ""): (
            posixpath.basename(link.get("Type", "")),
            posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/"),
        )
        for link in ElementTree.fromstring(archive.read(listing))
    }


def _open(content: bytes, values: bool) -> Any:
    """Open the workbook in openpyxl, with its formulas' saved values if `values`, else with their text."""
    from openpyxl import load_workbook

    return load_workbook(io.BytesIO(content), read_only=True, data_only=values)


def _read(
    archive: zipfile.ZipFile,
    books: Callable[[bool], Any],
    title: str,
    path: str,
    awaits_calculation: bool,
    as_list: bool,
) -> CellGrid:
    """Read one sheet, with its comments, number formats and styles as annotations.

    `books(True)` opens the workbook with its values, and `books(False)` with its formulas.
    """
    has_blanks, all_zero, merges = _survey(archive, path, as_list)
    day_numbers = SPREADSHEET_1904 if books(True).epoch.year == 1904 else SPREADSHEET
    annotations: dict[str, dict[int, str]] = defaultdict(dict)
    rows = _rows_of(books(True)[title], annotations, day_numbers)
    # A program that writes formulas without calculating them saves no value for each, or else 0.
    placeholders: tuple[str, ...] = ()
    if all_zero and awaits_calculation:
        placeholders = ("", "0")
    elif has_blanks:
        placeholders = ("",)
    if placeholders:
        for position, formulas in _rows_of(books(False)[title], defaultdict(dict), day_numbers).items():
            values = rows.get(position, ()) + ("",) * len(formulas)
            rows[position] = tuple(
                Uncalculated(text) if value in placeholders and text.startswith("=") else value
                for value, text in zip(values, formulas, strict=False)
            )
    for kind, notes in _links(archive, path).values():
        if kind == "comments":
            for note in ElementTree.fromstring(archive.read(notes)).iterfind(".//{*}comment"):
                text = " ".join("".join(part.text or "" for part in note.iterfind(".//{*}t")).split())
                annotations["comments"][int(re.sub(r"\D", "", note.get("ref", "0")))] = text
    grid = grid_of({position: row for position, row in rows.items() if any(row)}, merges, day_numbers)
    grid.annotations = annotations
    return grid


def _survey(archive: zipfile.ZipFile, path: str, as_list: bool) -> tuple[bool, bool, list[MergedRange]]:
    """Check the size of a sheet, and find what openpyxl does not give when it streams one.

    That is whether some formulas have no value, whether all that have one give 0, and the merged cells.
    """
    rows = values = 0
    merges: list[MergedRange] = []
    has_formulas = has_blanks = has_results = False
    with archive.open(path) as file:
        for row in xml_rows(file, b"</row>"):
            if _VALUE.search(row):
                rows += 1
                values += row.count(b"<v>") if as_list else 0
                if not rows % 64:
                    check_values(rows, values, as_list)
            if b"mergeCell" in row:
                merges += map(_merge_of, _MERGE.findall(row))
            if b"<f" in row and (b"<f>" in row or b"<f " in row):
                has_formulas = True
                has_blanks = has_blanks or bool(_NO_VALUE.search(row))
                has_results = has_results or bool(_CALCULATED.search(row))
    check_values(rows, values, as_list)
    return has_blanks, has_formulas and not has_results, merges


def _merge_of(cells: bytes) -> MergedRange:
    """The merged range for a reference such as A2:B5."""
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(cells.decode())
    return MergedRange(top or 1, (left or 1) - 1, bottom or sys.maxsize, (right or sys.maxsize) - 1)


def _value_of(cell: Any, day_numbers: Calendar) -> object:
    """A cell's value. openpyxl makes a date of a duration that is a day or more, in a format such as h:mm."""
    value = cell.value
    if isinstance(value, datetime.datetime):
        duration = duration_of(value, day_numbers)
        if duration.days < LONGEST_CLOCK_DAYS and _is_a_clock(cell.number_format or ""):
            return duration
    return value


def _is_a_clock(number_format: str) -> bool:
    """Whether a format shows hours or seconds, and no year or name of a month."""
    codes = re.sub(r'"[^"]*"|\[[^\]]*\]|[\\_*].', "", number_format).casefold()
    return bool(re.search("[hs]", codes)) and not re.search("y|mmm", codes)


def _rows_of(sheet: Any, annotations: dict[str, dict[int, str]], day_numbers: Calendar) -> dict[int, Row]:
    """The text of a sheet's non-empty rows, by position. Number formats and styles go in `annotations`."""
    sheet.reset_dimensions()  # some programs declare too few rows
    rows: dict[int, Row] = {}
    appearances: dict[Any, _Appearance] = {}
    size = 0
    unclear: dict[int, list[int]] = defaultdict(list)
    for position, cells in enumerate(sheet.iter_rows(), 1):
        size += len(cells)
        check_extent(position, size)
        row = [text_of(_value_of(cell, day_numbers)) for cell in cells]
        for place, cell in enumerate(cells):
            if may_be_day_60(cell.value):
                unclear[position].append(place)
            if type(row[place]) is StoredNumber and cell.has_style:
                if (appearance := appearances.get(style := cell.style_array)) is None:
                    appearance = appearances[style] = _appearance_of(cell)
                if appearance.after.endswith(("+", "⁺")) or appearance.before == ">":
                    row[place] = StoredNumber(row[place] + "+")
                elif appearance.after:
                    row[place] = number = NumberWithSuffix(row[place])
                    number.suffix = appearance.after
                for name, text in (("format", appearance.after.rstrip("+⁺ ")), ("style", appearance.look)):
                    if text and text not in (known := annotations[name].get(position, "")):
                        annotations[name][position] = f"{known} {text}".strip()
        if any(row):
            rows[position] = tuple(row)
            check_row_count(len(rows))
    if unclear:
        _tell_day_59_from_60(sheet, unclear, rows)
    return rows


def _tell_day_59_from_60(sheet: Any, places: dict[int, list[int]], rows: dict[int, Row]) -> None:
    """Correct the cells that `may_be_day_60` flags, by reading them again as if dates counted from 1904."""
    epoch, sheet.parent.epoch = sheet.parent.epoch, SPREADSHEET_1904.origin
    for position, values in enumerate(sheet.iter_rows(max_row=max(places), values_only=True), 1):
        for place in places.get(position, []):
            if not may_be_day_60(values[place]):  # a date that is stored as text stays the same
                cell = text_of(duration_of(values[place], SPREADSHEET_1904))
                rows[position] = (*rows[position][:place], cell, *rows[position][place + 1 :])
    sheet.parent.epoch = epoch


def _appearance_of(cell: Any) -> _Appearance:
    """The text that a cell's number format adds, and any emphasis or colour that is not the default."""
    try:
        pattern, font, fill = re.sub(r"\[[^\]]*\]", "", cell.number_format or ""), cell.font, cell.fill
    except IndexError:  # some programs leave out parts of the style sheet
        return _Appearance("", "", "")
    displayed = ""  # the literal text of the format, with \0 for each digit
    for piece in re.findall(r'"[^"]*"|[\\_*].|General|.', pattern):
        if piece == ";":  # the sections for negative numbers and zero follow
            break
        if piece in ("General", "0", "#", "?"):
            displayed += "\0"
        elif piece[0] in '"\\' or piece in "+>⁺†":
            displayed += piece.strip('"\\')
    before, _, after = displayed.partition("\0") if "\0" in displayed else ("", "", "")
    looks = [name for name in ("bold", "italic", "strike", "underline") if getattr(font, name)]
    if (colour := _colour(font.color)) not in ("", "000000", "theme1", "indexed8", "indexed64"):
        looks.append(f"font {colour}")
    if getattr(fill, "patternType", None) and (colour := _colour(fill.fgColor)) not in ("FFFFFF", "theme0"):
        looks.append(f"fill {colour}")
    return _Appearance(before.strip(), after.rpartition("\0")[2].strip(), " ".join(looks))


def _colour(colour: Any) -> str:
    """The name of an openpyxl colour, such as FF0000 or theme4, or "" if it is automatic."""
    if colour is None or colour.type == "auto":
        return ""
    return colour.rgb[-6:] if colour.type == "rgb" else f"{colour.type}{colour.value}"
