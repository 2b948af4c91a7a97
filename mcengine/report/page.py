"""Write a report of tables, plots and text as one self-contained HTML file."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from mcengine._util.files import PathLike, write_atomically
from mcengine._version import __version__
from mcengine.report import plots
from mcengine.report.grid import Grid, Layout
from mcengine.report.html import for_each_screen, template
from mcengine.report.layouts import lay_out
from mcengine.report.pictures import PlotDrawer


@dataclass(frozen=True)
class Section:
    """One section of a report: its paragraphs, then an optional result table with its plot.

    Set `plotted` to False to leave the plot out. An index section has a `grid` in place of a `table`, and any
    cell of it that equals a section's heading links to that section.
    """

    heading: str
    paragraphs: Sequence[str] = ()
    table: pa.Table | None = None
    grid: Grid | None = None
    plotted: bool = True


@dataclass(frozen=True)
class Rerun:
    """The command that regenerates a report, and the text of the study file if the command reads one."""

    command: str
    study: str | None = None


def write_page(
    path: PathLike,
    title: str,
    sections: Sequence[Section],
    rerun: Rerun,
    lead: Sequence[str] = (),
    plot_drawer: PlotDrawer | None = None,
) -> None:
    """Write the report to `path` atomically. The same arguments always give the same bytes.

    The paragraphs of `lead` come before the table of contents.

    Pass `plot_drawer` if the plots are already being drawn in the background.
    """
    page = template("page.html").render(
        title=title,
        lead=lead,
        sections=[_template_values(each, plot_drawer or PlotDrawer()) for each in sections],
        links={each.heading: f"section-{number}" for number, each in enumerate(sections, 1)},
        rerun=rerun,
        version=__version__,
    )
    write_atomically(path, page.encode(errors="backslashreplace"))


def _template_values(section: Section, plot_drawer: PlotDrawer) -> dict[str, object]:
    """Return the values that page.html needs for one section."""
    table = section.table
    index_grids = [section.grid] if section.grid else []
    layout = Layout("", index_grids, []) if table is None else lay_out(table)
    has_plot = table is not None and section.plotted and plots.has_plot(table)
    return {
        "heading": section.heading,
        "paragraphs": [*section.paragraphs, *layout.conclusion],
        "grids": [(for_each_screen(grid), grid.notes) for grid in layout.grids],
        "is_index": section.grid is not None,
        "notes": layout.notes,
        "pictures": plot_drawer.pictures(table) if has_plot else [],
    }
