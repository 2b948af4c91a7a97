"""Tables and results for a reader, from Python and in notebooks."""

import contextlib
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from mcengine.errors import InputError
from mcengine.inference.results import Result
from mcengine.report import formats, plots, sample_plot
from mcengine.report.figures import figure_bytes, without_tex
from mcengine.report.parquet import check_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOTEBOOK_DPI = 96


class Rendered(str):
    """Text that a prompt or a notebook shows as it is, and not in quotes."""

    __slots__ = ()

    def __repr__(self) -> str:
        return self.rstrip("\n")


def render(table: pa.Table, format: str = "latex") -> str:
    """A table as `mcengine show` prints it: "latex", "text", "markdown", "csv" or "html"."""
    if isinstance(table, Result):
        raise InputError("render takes a table. The result of a test gives its own words, as str(result).")
    return Rendered(formats.render(check_table(_one_table(table)), str(format).strip().lower()))


def plot(table_or_result: Any) -> "Figure":
    """The Matplotlib figure of a table, or of the result of a test on data. Save it with `savefig`.

    It belongs to no window, so it can be drawn on any thread and without a screen.
    """
    if isinstance(table_or_result, Result):
        figure = sample_plot.draw_result(table_or_result)
    else:
        figure = plots.draw(check_table(_one_table(getattr(table_or_result, "pictured", table_or_result))))
    # A notebook shows figures by itself only once pyplot has been started.
    figure._repr_png_ = partial(figure_bytes, figure, "png", _NOTEBOOK_DPI)  # type: ignore[attr-defined]
    return without_tex(figure)


def _one_table(given: Any) -> Any:
    if isinstance(given, Mapping) and given and all(isinstance(each, pa.Table) for each in given.values()):
        raise InputError(f"These are several tables. Choose one by its name: {', '.join(map(repr, given))}.")
    return given


def in_notebook(table: pa.Table) -> str | None:
    """None, which leaves the display to Arrow, for a table that is not ours or has lost columns."""
    with contextlib.suppress(InputError):
        return formats.render(check_table(table), "html")
    return None
