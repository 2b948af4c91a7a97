"""A result table as text, Markdown, LaTeX, HTML or CSV."""

import pyarrow as pa

from mcengine._util.specs import unknown
from mcengine.report.html import as_html
from mcengine.report.latex import as_latex
from mcengine.report.layouts import lay_out, sheet
from mcengine.report.markdown import as_markdown
from mcengine.report.spreadsheet import as_csv
from mcengine.report.text import as_text

_WRITERS = {"markdown": as_markdown, "latex": as_latex, "html": as_html}
FORMATS = ("text", *_WRITERS, "csv")


def render(table: pa.Table, format: str = "text", encoding: str = "utf-8") -> str:
    """`table` in the wide layout, ending with a newline. The result is final text, not markup for rich.

    Plain text is set out for a stream in `encoding`.
    """
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    if format == "text":
        return as_text(lay_out(table), encoding)
    return as_csv(sheet(table)) if format == "csv" else _WRITERS[format](lay_out(table))
