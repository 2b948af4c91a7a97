"""A report as one HTML file that needs nothing else."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import jinja2
import pyarrow as pa

from mcengine._files import PathLike, write_atomically
from mcengine._version import __version__
from mcengine.report import plots
from mcengine.report.figures import figure_bytes
from mcengine.report.fitting import fitted
from mcengine.report.layouts import lay_out
from mcengine.report.rows import visible

_WIDTH = 130
_DPI = 130
_SCREEN_DPI = 96


@dataclass(frozen=True)
class Section:
    """Plain text, then a table if there is one, with its plot if its kind has one."""

    heading: str
    paragraphs: Sequence[str] = ()
    table: pa.Table | None = None


@dataclass(frozen=True)
class Rerun:
    """The command that makes the report again, and the text of the study file that it reads."""

    command: str
    study: str | None = None


def write_page(path: PathLike, title: str, sections: Sequence[Section], rerun: Rerun) -> None:
    """Save the report whole or not at all. The same arguments give the same bytes."""
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["visible"] = visible
    template = environment.from_string(files("mcengine.report").joinpath("page.html").read_text("utf-8"))
    page = template.render(
        title=title, sections=[_content(each) for each in sections], rerun=rerun, version=__version__
    )
    write_atomically(path, page.encode(errors="backslashreplace"))


def _content(section: Section) -> dict[str, Any]:
    content = {
        "heading": section.heading,
        "paragraphs": section.paragraphs,
        "grids": [],
        "notes": [],
        "plot": None,
    }
    if section.table is None:
        return content
    layout = lay_out(section.table)
    return content | {
        "grids": [piece for grid in layout.grids for piece in fitted(grid, _WIDTH)],
        "notes": layout.notes,
        "plot": _plot(section.table) if plots.has_plot(section.table) else None,
    }


def _plot(table: pa.Table) -> dict[str, Any]:
    """A PNG with a palette, which takes a third of the room of one in full colour."""
    from PIL import Image

    image = Image.open(io.BytesIO(figure_bytes(plots.draw(table, titled=False), "png", _DPI))).convert("RGB")
    output = io.BytesIO()
    image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(output, "png")
    return {"data": base64.b64encode(output.getvalue()).decode(), "width": image.width * _SCREEN_DPI // _DPI}
