"""Recognise the format of a file, and pass it to the reader for that format."""

import re

from mcengine._util.types import PathLike
from mcengine.errors import InputError
from mcengine.reader.load.layout import find_table
from mcengine.reader.load.packages import package_of, read_package_file
from mcengine.reader.load.parquet import read_parquet
from mcengine.reader.load.pasted import read_pasted
from mcengine.reader.load.script import read_script
from mcengine.reader.load.size import refuse_too_many_units
from mcengine.reader.load.source import SAVE_AS, decode, read_bytes, unpack
from mcengine.reader.load.text import normalise_whitespace, split_text
from mcengine.reader.load.workbook import is_workbook, read_workbook
from mcengine.reader.request import Request
from mcengine.reader.table import ReaderMessages, Table

_FOREIGN_FORMATS = {
    rb"%PDF-": f"a PDF document. {SAVE_AS}",
    rb"\{\\rtf": "rich text (RTF). Save it as plain text.",
    rb"RD[ABX][23]\n": (
        'an R workspace. Export the table in R: load("file.rda"), then '
        'write.csv(NAME, "file.csv", row.names = FALSE).'
    ),
    rb"[BX]\n(\0\0\0[\x02\x03]|[\x02\x03]\0\0\0)": (
        'an R object. Export it in R: write.csv(readRDS("file.rds"), "file.csv", row.names = FALSE).'
    ),
}


def load(path: PathLike, request: Request, messages: ReaderMessages) -> Table:
    """Read a file of any supported format as a table.

    The format is recognised from the content, since extensions can mislead and standard input has none.
    """
    content = unpack(read_bytes(path))
    if is_workbook(content):
        return read_workbook(content, request, messages)
    text = load_text_or_table(content, request, messages)
    del content
    if isinstance(text, Table):
        return text
    refuse_too_many_units(text, request, lambda part: _read_text(part, request, ReaderMessages()))
    return _read_text(text, request, messages)


def load_text_or_table(content: bytes, request: Request, messages: ReaderMessages) -> str | Table:
    """Read a file that is not a workbook: Parquet, SAS, Stata and SPSS as a table, and any other as text."""
    if request.sheet is not None:
        raise InputError("the file is not a workbook, so it has no sheets. Drop --sheet.")
    if content.startswith(b"PAR1") and b"\0" in content:
        return read_parquet(content, request.encoding)
    if package := package_of(content):
        return read_package_file(content, package, request.encoding)
    for signature, description in _FOREIGN_FORMATS.items():
        if re.match(signature, content):
            raise InputError(f"the file is {description}")
    return decode(content, request.encoding, messages.notes)


def _read_text(text: str, request: Request, messages: ReaderMessages) -> Table:
    """Read text as vectors from a script, as a pasted list, or failing those as a delimited table."""
    text = normalise_whitespace(text)
    return (
        read_script(text, messages)
        or read_pasted(text, request, messages)
        or find_table(split_text(text, request.decimal), messages, as_list=request.as_list)
    )
