"""A report as one HTML file that needs nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from mcengine._util.files import PathLike, write_atomically
from mcengine._version import __version__
from mcengine.report import plots
from mcengine.report.grid import Grid, Layout
from mcengine.report.html import for_each_screen, template
from mcengine.report.layouts import lay_out
from mcengine.report.pictures import Studio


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
    path: PathLike,
    title: str,
    sections: Sequence[Section],
    rerun: Rerun,
    lead: Sequence[str] = (),
    studio: Studio | None = None,
) -> None:
    """Save the report whole or not at all. The same arguments give the same bytes."""
    page = template("page.html").render(
        title=title,
        lead=lead,
        sections=[_content(each, studio or Studio()) for each in sections],
        links={each.heading: f"section-{number}" for number, each in enumerate(sections, 1)},
        rerun=rerun,
        version=__version__,
    )
    write_atomically(path, page.encode(errors="backslashreplace"))


def _content(section: Section, studio: Studio) -> dict[str, Any]:
    table = section.table
    layout = Layout("", [section.grid] if section.grid else [], []) if table is None else lay_out(table)
    has_plot = table is not None and section.plotted and plots.has_plot(table)
    return {
        "heading": section.heading,
        "paragraphs": [*section.paragraphs, *layout.conclusion],
        "grids": [(for_each_screen(grid), grid.notes) for grid in layout.grids],
        "is_index": section.grid is not None,
        "notes": layout.notes,
        "pictures": studio.pictures(table) if has_plot else [],
    }
