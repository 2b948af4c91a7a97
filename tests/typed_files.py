"""Helpers that build small files for the reader's tests, and summarise what was read from them."""

import io
import shlex
import zipfile

import openpyxl


def written(data):
    """The sample as a paper would print it: 12 30+ 47."""
    units = zip(data.times, data.event, strict=True)
    return " ".join(f"{time:.10g}{'' if event else '+'}" for time, event in units)


def keywords(flags):
    """The keywords of `read_lifetimes` for a line of flags."""
    words, options = shlex.split(flags), {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        options[flag[2:]] = [*options.get("where", []), value] if flag == "--where" else value
    return options


def saved(write):
    """The bytes that `write` puts in a file."""
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def edited(content, member, change):
    """A zip archive, such as a workbook, with `change` applied to the bytes of one member."""

    def write(file):
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
            for name in old.namelist():
                new.writestr(name, change(old.read(name)) if name == member else old.read(name))

    return saved(write)


def workbook(styles=None, **sheets):
    """The bytes of an .xlsx file, with a sheet of rows for each keyword.

    `styles` maps a cell of the first sheet to the attributes that it is given, such as its font.
    """
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cell, attributes in (styles or {}).items():
        for name, value in attributes.items():
            setattr(book.worksheets[0][cell], name, value)
    return saved(book.save)


def read_in_this_process(monkeypatch):
    """Skip the child process that guards against crashes, to speed up tests of many valid files."""
    from mcengine.reader.load import other_workbooks, packages

    for module in (other_workbooks, packages):
        monkeypatch.setattr(module, "call_isolated", lambda function, *arguments: function(*arguments))
