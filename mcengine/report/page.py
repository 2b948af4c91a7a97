"""Write a report of tables, plots and text as one self-contained HTML file."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from mcengine._util.files import PathLike, write_atomically
from mcengine._version import __version__
from mcengine.report import plots
from mcengine.report.background import BackgroundRenderer
from mcengine.report.grid import Grid, Layout
from mcengine.report.html import for_each_screen, template
from mcengine.report.layouts import lay_out
from mcengine.report.pictures import pictures_of

# A grid split for each kind of screen, and its notes.
_FittedGrid = tuple[list[tuple[str, list[Grid]]], list[str]]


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
    renderer: BackgroundRenderer | None = None,
) -> None:
    """Write the report to `path` atomically. The same arguments always give the same bytes.

    The paragraphs of `lead` come before the table of contents.

    Pass `renderer` if it was given some of the tables through `prepare_section`.
    """
    page = template("page.html").render(
        title=title,
        lead=lead,
        sections=[_template_values(each, renderer or BackgroundRenderer()) for each in sections],
        links={each.heading: f"section-{number}" for number, each in enumerate(sections, 1)},
        rerun=rerun,
        version=__version__,
    )
    write_atomically(path, page.encode(errors="backslashreplace"))


def prepare_section(renderer: BackgroundRenderer, table: pa.Table) -> None:
    """Start the slow parts of the section that will show `table`."""
    renderer.begin(_fitted_layout, table)
    if plots.has_plot(table):
        renderer.begin(pictures_of, table)


def _fitted_layout(table: pa.Table) -> tuple[Layout, list[_FittedGrid]]:
    layout = lay_out(table)
    return layout, list(map(_fitted, layout.grids))


def _fitted(grid: Grid) -> _FittedGrid:
    return for_each_screen(grid), grid.notes


def _template_values(section: Section, renderer: BackgroundRenderer) -> dict[str, object]:
    """Return the values that page.html needs for one section."""
    table = section.table
    if table is None:
        layout, grids = Layout("", [], []), [_fitted(section.grid)] if section.grid else []
    else:
        layout, grids = renderer.result(_fitted_layout, table)
    has_plot = table is not None and section.plotted and plots.has_plot(table)
    return {
        "heading": section.heading,
        "paragraphs": [*section.paragraphs, *layout.conclusion],
        "grids": grids,
        "is_index": section.grid is not None,
        "notes": layout.notes,
        "pictures": renderer.result(pictures_of, table) if has_plot else [],
    }
