"""A report as one HTML file that needs nothing else."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from mcengine._files import PathLike, write_atomically
from mcengine._version import __version__
from mcengine.report import plots
from mcengine.report.figures import without_tex
from mcengine.report.grid import Grid, Layout
from mcengine.report.html import for_each_screen, template
from mcengine.report.layouts import lay_out

_DPI, _SCREEN_DPI = 144, 96
_MARGIN = 4  # pixels


@dataclass(frozen=True)
class Section:
    """Plain text, then a table if there is one, with its plot if its kind has one.

    A `grid` stands in place of a table. A cell of it that is a section's heading links to that section.
    """

    heading: str
    paragraphs: Sequence[str] = ()
    table: pa.Table | None = None
    grid: Grid | None = None
    plotted: bool = True


@dataclass(frozen=True)
class Rerun:
    """The command that makes the report again, and the text of the study file that it reads."""

    command: str
    study: str | None = None


def write_page(
    path: PathLike, title: str, sections: Sequence[Section], rerun: Rerun, lead: Sequence[str] = ()
) -> None:
    """Save the report whole or not at all. The same arguments give the same bytes."""
    page = template("page.html").render(
        title=title,
        lead=lead,
        sections=[_content(each) for each in sections],
        links={each.heading: f"section-{number}" for number, each in enumerate(sections, 1)},
        rerun=rerun,
        version=__version__,
    )
    write_atomically(path, page.encode(errors="backslashreplace"))


def _content(section: Section) -> dict[str, Any]:
    table = section.table
    layout = Layout("", [section.grid] if section.grid else [], []) if table is None else lay_out(table)
    has_plot = table is not None and section.plotted and plots.has_plot(table)
    return {
        "heading": section.heading,
        "paragraphs": [*section.paragraphs, *layout.conclusion],
        "grids": [(for_each_screen(grid), grid.notes) for grid in layout.grids],
        "is_index": section.grid is not None,
        "notes": layout.notes,
        "pictures": _pictures(table) if has_plot else [],
    }


def _pictures(table: pa.Table) -> list[dict[str, Any]]:
    """The legend and each panel on its own, so that they flow to any width without shrinking."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    figure = without_tex(plots.draw(table, in_pieces=True))
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    whole, pictures = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"), []
    for part in (*figure.legends, *figure.axes):
        left, bottom, right, top = part.get_tightbbox(canvas.get_renderer()).padded(_MARGIN).extents  # type: ignore[union-attr]
        box = np.clip([left, whole.height - top, right, whole.height - bottom], 0, whole.size * 2)
        image, output = whole.crop(tuple(box)), io.BytesIO()
        # A palette takes a third of the room of full colour.
        image.quantize(64, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(output, "png")
        is_legend = part in figure.legends
        pictures.append(
            {
                "data": base64.b64encode(output.getvalue()).decode(),
                "width": image.width * _SCREEN_DPI // _DPI,
                "is_legend": is_legend,
                "words": "Legend" if is_legend else f"Plot of the table below: {part.get_label()}",
            }
        )
    return pictures
