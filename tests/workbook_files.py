"""Write one sheet as .xlsx, .xls or .ods, with number formats, merged cells and either date system.

A cell is None, text, a number, or a `Shown`: a number of days with a format. The .xls and .ods files are put
together here from the formats' specifications, since no library that writes them is still kept up.
"""

import datetime
import struct
import zipfile
from typing import NamedTuple
from xml.sax.saxutils import escape

import openpyxl
from openpyxl.utils import range_boundaries
from typed_files import saved

DAY_ZERO = {1900: datetime.datetime(1899, 12, 30), 1904: datetime.datetime(1904, 1, 1)}


class Shown(NamedTuple):
    """A number of days, with the number format that displays it as a date or a duration."""

    days: float
    format: str


def xlsx(rows, merges=(), system=1900):
    """The bytes of an .xlsx file. `merges` are ranges such as A2:A4, and `system` is 1900 or 1904."""
    book = openpyxl.Workbook()
    book.epoch, sheet = DAY_ZERO[system], book.active
    for row, cells in enumerate(rows, 1):
        for column, cell in enumerate(cells, 1):
            if isinstance(cell, Shown):
                sheet.cell(row, column, cell.days).number_format = cell.format
            elif cell is not None:
                sheet.cell(row, column, cell)
    for cells in merges:
        sheet.merged_cells.add(cells)  # unlike merge_cells, this keeps any values that are covered
    return saved(book.save)


def ods(rows, merges=(), system=1900):
    """The bytes of an .ods file, with the same arguments as `xlsx`."""
    spans, covered = {}, set()
    for left, top, right, bottom in map(range_boundaries, merges):
        spans[top, left] = (
            f' table:number-rows-spanned="{bottom - top + 1}"'
            f' table:number-columns-spanned="{right - left + 1}"'
        )
        covered |= {(row, column) for row in range(top, bottom + 1) for column in range(left, right + 1)}

    def element(place, cell):
        tag = "table:covered-table-cell" if place in covered and place not in spans else "table:table-cell"
        start = f"<{tag}{spans.get(place, '')}"
        if cell is None:
            return f"{start}/>"
        if isinstance(cell, str):
            return f'{start} office:value-type="string"><text:p>{escape(cell)}</text:p></{tag}>'
        if not isinstance(cell, Shown):
            return f'{start} office:value-type="float" office:value="{cell!r}"/>'
        seconds = round(cell.days * 86_400)
        if "y" in cell.format:
            moment = DAY_ZERO[system] + datetime.timedelta(seconds=seconds)
            return f'{start} office:value-type="date" office:date-value="{moment.isoformat()}"/>'
        clock = f"PT{seconds // 3600:02}H{seconds // 60 % 60:02}M{seconds % 60:02}S"
        return f'{start} office:value-type="time" office:time-value="{clock}"/>'

    body = "".join(
        "<table:table-row>"
        + "".join(element((row, column), cell) for column, cell in enumerate(cells or [None], 1))
        + "</table:table-row>"
        for row, cells in enumerate(rows, 1)
    )
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "manifest")
    )

    def write(file):
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {names}/>")
            archive.writestr(
                "content.xml",
                f"<office:document-content {names}><office:body><office:spreadsheet>"
                f'<table:calculation-settings><table:null-date table:date-value="{DAY_ZERO[system].date()}"/>'
                f'</table:calculation-settings><table:table table:name="Data">{body}</table:table>'
                "</office:spreadsheet></office:body></office:document-content>",
            )

    return saved(write)


def xls(rows, merges=(), system=1900):
    """The bytes of an .xls file (BIFF8 records in a compound file), with the same arguments as `xlsx`."""

    def record(kind, layout="", *values, text=None):
        data = struct.pack(f"<{layout}", *values)
        if text is not None:
            data += struct.pack("<HB", len(text), 1) + text.encode("utf-16-le")
        return struct.pack("<HH", kind, len(data)) + data

    formats = ["General", *{cell.format: 0 for cells in rows for cell in cells if isinstance(cell, Shown)}]
    book = record(0x809, "4H2I", 0x600, 5, 0, 0, 0, 0) + record(0x22, "H", system == 1904)
    for number, pattern in enumerate(formats, 164):
        book += record(0x41E, "H", number, text=pattern)
    for number in range(164, 164 + len(formats)):
        book += record(0xE0, "HH16x", 0, number)
    book += record(0x85, "IHBB4s", len(book) + 20, 0, 4, 0, b"Data") + record(0x0A)
    book += record(0x809, "4H2I", 0x600, 16, 0, 0, 0, 0)
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                book += record(0x204, "3H", row, column, 0, text=cell)
            elif cell is not None:
                number, pattern = cell if isinstance(cell, Shown) else (cell, "General")
                book += record(0x203, "3Hd", row, column, formats.index(pattern), number)
    for left, top, right, bottom in map(range_boundaries, merges):
        book += record(0xE5, "5H", 1, top - 1, bottom - 1, left - 1, right - 1)
    return _compound_file(book + record(0x0A))


def _compound_file(stream):
    """Wrap a stream in a compound file, after one sector each for the allocation table and directory."""
    free, end, table = -1, -2, -3
    sectors = max(8, -(-len(stream) // 512))
    chain = [table, end, *range(3, sectors + 2), end]

    def entry(name, kind, child, first, size):
        return struct.pack(
            "<64sHBB3i36xiQ", name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, -1, -1, child, first, size
        )

    header = struct.pack(
        "<8s16x5H6x9i109i",
        *(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", 0x3E, 3, 0xFFFE, 9, 6),
        *(0, 1, 1, 0, 4096, end, 0, end, 0),
        *(0, *[free] * 108),
    )
    directory = entry("Root Entry", 5, 1, end, 0) + entry("Workbook", 2, -1, 2, 512 * sectors)
    allocation = struct.pack("<128i", *chain, *[free] * (128 - len(chain)))
    return header + allocation + directory.ljust(512, b"\0") + stream.ljust(512 * sectors, b"\0")


WRITERS = [xlsx, xls, ods]
