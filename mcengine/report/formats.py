"""Format a result table by choosing the writer for text, Markdown, LaTeX, HTML or CSV."""

import pyarrow as pa

from mcengine._util.specs import unknown
from mcengine.report.html import as_html
from mcengine.report.latex import as_latex
from mcengine.report.layouts import csv_grid, lay_out
from mcengine.report.markdown import as_markdown
from mcengine.report.spreadsheet import as_csv
from mcengine.report.text import as_text

_WRITERS = {"markdown": as_markdown, "latex": as_latex, "html": as_html}
FORMATS = ("text", *_WRITERS, "csv")


def render(table: pa.Table, format: str = "text", encoding: str = "utf-8") -> str:
    """Return `table` in wide form, in the given format and ending with a newline.

    The result is ready to print, and must not be passed to rich as markup. In plain text, characters that
    `encoding` lacks are spelled out.
    """
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    if format == "text":
        return as_text(lay_out(table), encoding)
    if format == "csv":
        return as_csv(csv_grid(table))
    return _WRITERS[format](lay_out(table))
