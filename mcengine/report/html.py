"""A layout as HTML."""

from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING

from mcengine.report.fitting import fitted
from mcengine.report.grid import Grid, Layout
from mcengine.report.rows import visible

if TYPE_CHECKING:
    import jinja2

# The characters that fit across each kind of screen. page.html says where one gives way to the next.
SCREENS = {"wide": 128, "medium": 76, "narrow": 40}


@cache
def template(name: str) -> "jinja2.Template":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: files("mcengine.report").joinpath(name).read_text("utf-8")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["visible"] = visible
    return environment.get_template(name)


def for_each_screen(grid: Grid) -> list[tuple[str, list[Grid]]]:
    """`grid` cut to fit, so that no edge runs through a number. Screens that share a cut share its pieces."""
    cuts: list[tuple[str, list[Grid]]] = []
    for screen, width in SCREENS.items():
        pieces = [grid] if grid.has_prose else fitted(grid, width)
        if cuts and cuts[-1][1] == pieces:
            screen = f"{cuts.pop()[0]} {screen}"
        cuts.append((screen, pieces))
    return cuts


def as_html(layout: Layout) -> str:
    """A fragment, as for a notebook."""
    grids = [piece for grid in layout.grids for piece in fitted(grid, SCREENS["wide"])]
    return template("fragment.html").render(layout=layout, grids=grids)
