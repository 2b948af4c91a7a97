"""Choose a workbook's sheet, and make a table of it."""

import io
import re
import shlex
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import cast

from mcengine._util.text import join_at_most
from mcengine.errors import InputError
from mcengine.reader.cells import is_date, is_duration, is_number
from mcengine.reader.headings import mentions_censoring
from mcengine.reader.load.layout import find_table
from mcengine.reader.load.other_workbooks import ods_sheets, xls_sheets
from mcengine.reader.load.source import ZIP, check_unpacked
from mcengine.reader.load.xlsx import xlsx_sheets
from mcengine.reader.request import Request
from mcengine.reader.table import CellGrid, ReaderMessages, Table, WorkbookSheet, evenly_sampled, in_quotes

OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((*ZIP, OLD_EXCEL))


def read_workbook(content: bytes, request: Request, messages: ReaderMessages) -> Table:
    """The table on the chosen sheet, which also records the other sheets for the doubts to examine."""
    chosen, others, unreadable = choose_sheet(content, request, messages)
    table = find_table(chosen.grid(), messages, as_list=request.as_list)
    table.sheets, table.unreadable = others, unreadable
    return table


def choose_sheet(
    content: bytes, request: Request, messages: ReaderMessages
) -> tuple[WorkbookSheet, list[WorkbookSheet], list[str]]:
    """The sheet to read, the other sheets, and descriptions of any features that cannot be read."""
    unreadable: list[str] = []
    with _reporting_damage():
        if content.startswith(ZIP):
            archive = zipfile.ZipFile(io.BytesIO(content))
            check_unpacked(sum(member.file_size for member in archive.infolist()))
            is_ods = "content.xml" in archive.namelist()
            as_list = bool(request.as_list)
            sheets = ods_sheets(content, as_list, unreadable) if is_ods else xlsx_sheets(content, as_list)
        else:
            sheets = xls_sheets(content, unreadable)
    for sheet in sheets:
        sheet.grid = cache(partial(_guarded, sheet.grid))
    chosen = (
        _infer_sheet(sheets, request) if request.sheet is None else _find_named_sheet(sheets, request.sheet)
    )
    if len(sheets) > 1:
        messages.notes.append(f"Sheet {in_quotes(chosen.title)} was read (--sheet names another).")
    return chosen, [sheet for sheet in sheets if sheet is not chosen], unreadable


@contextmanager
def _quiet_openpyxl() -> Iterator[None]:
    """Hide openpyxl's warnings about the styles and extensions that it drops.

    `warnings.catch_warnings` restores a saved list of filters, so in threads it can restore another thread's
    for good. This adds one filter, for openpyxl alone, and takes that one away.
    """
    filters = cast(list[object], warnings.filters)
    entry = ("ignore", None, Warning, re.compile(r"openpyxl\b"), 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):  # the program has reset its filters meanwhile
            filters.remove(entry)


@contextmanager
def _reporting_damage() -> Iterator[None]:
    """Turn any error of the workbook libraries into an InputError, and hide openpyxl's warnings."""
    try:
        with _quiet_openpyxl():
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # damage surfaces as any error of the zip, XML or workbook layers
        raise InputError(
            f"the workbook is damaged, or has a password ({error}). Save it again, as .xlsx or CSV."
        ) from error


def _guarded(read: Callable[[], CellGrid]) -> CellGrid:
    """Read a sheet's grid, and report any damage as an InputError."""
    with _reporting_damage():
        return read()


def _find_named_sheet(sheets: list[WorkbookSheet], wanted: str | int) -> WorkbookSheet:
    """The sheet that --sheet names, by its title or else by its number."""
    name = str(wanted).strip().casefold()
    matches = [sheet for sheet in sheets if sheet.title.strip().casefold() == name]
    matches += [sheet for number, sheet in enumerate(sheets, 1) if str(number) == name]
    if not matches:
        titles = join_at_most([in_quotes(sheet.title) for sheet in sheets], 20)
        raise InputError(f"--sheet {wanted} is not in the workbook. Its sheets are {titles}.")
    return matches[0]


def _infer_sheet(sheets: list[WorkbookSheet], request: Request) -> WorkbookSheet:
    """The only visible sheet with data, apart from one that --censored names. Several are an error."""
    visible = [sheet for sheet in sheets if not sheet.hidden] or sheets
    if not visible:
        raise InputError("the workbook has no sheet of cells. Check that this is the right file.")
    with_data = [sheet for sheet in visible if _holds(is_number, sheet)]
    with_data = with_data or [
        sheet for sheet in visible if _holds(is_date, sheet) or _holds(is_duration, sheet)
    ]
    if len(with_data) > 1 and request.coding:
        with_data = [sheet for sheet in with_data if not request.coding.names_survivors(sheet.title)]
    if len(with_data) < 2:
        return with_data[0] if with_data else max(visible, key=lambda sheet: len(sheet.grid().rows))
    first, *_, last = sorted((sheet.title for sheet in with_data), key=mentions_censoring)
    cure = (
        f"Choose one, as in --sheet {shlex.quote(first)}. "
        "If another lists survivors, name it with --censored."
    )
    if mentions_censoring(last):
        cure = (
            f"To read failures and survivors, add --sheet {shlex.quote(first)} --censored "
            f"{shlex.quote(last)}."
        )
    raise InputError(
        f"several sheets hold numbers: {join_at_most([in_quotes(sheet.title) for sheet in with_data], 20)}. "
        f"{cure}"
    )


def _holds(is_kind: Callable[[str], bool], sheet: WorkbookSheet) -> bool:
    """Whether at least two of the sheet's sampled cells satisfy `is_kind`."""
    return sum(is_kind(cell) for row in evenly_sampled(sheet.grid().rows) for cell in row) > 1
