"""Write a layout as HTML, with the Jinja templates in this folder."""

from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING

from mcengine.report.fitting import split_to_fit
from mcengine.report.grid import Grid, Layout
from mcengine.report.rows import visible

if TYPE_CHECKING:
    import jinja2

# The width of each kind of screen, in characters. The media queries in page.html choose among them.
SCREENS = {"wide": 128, "medium": 76, "narrow": 40}


@cache
def template(name: str) -> "jinja2.Template":
    """Return the template in the file `name`. It escapes every value, so users' text cannot become markup."""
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
    """Split `grid` to fit each kind of screen, so that the edge of the screen never cuts through a number.

    Return pairs of CSS classes and pieces. Screens that need the same split share one pair, as in "wide
    medium".
    """
    versions: list[tuple[str, list[Grid]]] = []
    for screen, width in SCREENS.items():
        pieces = [grid] if grid.has_prose else split_to_fit(grid, width)
        if versions and versions[-1][1] == pieces:
            screen = f"{versions.pop()[0]} {screen}"
        versions.append((screen, pieces))
    return versions


def as_html(layout: Layout) -> str:
    """Return `layout` as a fragment of HTML, such as a notebook displays."""
    grids = [piece for grid in layout.grids for piece in split_to_fit(grid, SCREENS["wide"])]
    return template("fragment.html").render(layout=layout, grids=grids)
