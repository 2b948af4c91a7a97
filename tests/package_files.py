"""Write columns as SPSS, Stata and SAS files, with display formats and coded missing values."""

import tempfile
from pathlib import Path

import pandas as pd
import pyreadstat

_POR_FORMATS = {"DATE": 20, "TIME": 21, "DATETIME": 22, "ADATE": 23, "DTIME": 25}
_DIGITS = "0123456789ABCDEFGHIJKLMNOPQRST"


def _written(writer, columns, **options):
    """The bytes that a pyreadstat writer gives for the columns."""

    def series(values):
        is_text = all(isinstance(value, str) for value in values)
        is_tagged = not is_text and any(isinstance(value, str) for value in values)
        return pd.Series(values, dtype=object if is_text or is_tagged else float)

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "written")
        writer(pd.DataFrame({name: series(values) for name, values in columns.items()}), str(path), **options)
        return path.read_bytes()


def sav(columns, formats=None, labels=None, missing=None, **options):
    """The bytes of an SPSS file."""
    options |= {"variable_format": formats, "variable_value_labels": labels, "missing_ranges": missing}
    return _written(pyreadstat.write_sav, columns, **options)


def dta(columns, formats=None, labels=None, **options):
    """The bytes of a Stata file. A letter among numbers is a tagged missing value: 'a' for .a."""
    tags = {
        name: sorted({value for value in values if isinstance(value, str)})
        for name, values in columns.items()
        if not all(isinstance(value, str) for value in values)
    }
    options |= {"variable_format": formats, "variable_value_labels": labels}
    return _written(pyreadstat.write_dta, columns, missing_user_values=tags, **options)


def xpt(columns, formats=None, tag=None, version=8):
    """The bytes of a SAS transport file. With a `tag` such as 'A', the missing values are .A."""
    content = _written(pyreadstat.write_xport, columns, variable_format=formats, file_format_version=version)
    return content.replace(b"." + bytes(7), tag.encode() + bytes(7)) if tag else content


def por(columns, formats=None, missing=None):
    """The bytes of an SPSS portable file.

    pyreadstat writes neither formats nor missing values, so they are put into its text. `missing` gives a
    variable's declaration as the file spells it: '839/' is the value 99, in base 30.
    """
    text = "".join(_written(pyreadstat.write_por, columns).decode().splitlines())
    for name in columns:
        code = _DIGITS[_POR_FORMATS.get((formats or {}).get(name), 5)]
        start = f"/{name.upper()}"
        declared = (missing or {}).get(name, "")
        text = text.replace(f"{start}5/8/2/5/8/2/", f"{start}{code}/K/0/{code}/K/0/{declared}")
    return "".join(text[at : at + 80].ljust(80, "Z") + "\r\n" for at in range(0, len(text), 80)).encode()
