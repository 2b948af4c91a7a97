"""The public functions `render` and `plot`, and the display of result tables in notebooks."""

import contextlib
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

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
    """A string that a prompt or a notebook displays as plain text, without quotes or escapes."""

    __slots__ = ()

    def __repr__(self) -> str:
        return self.rstrip("\n")


def render(table: pa.Table, format: str = "latex") -> str:
    """Format a result table as LaTeX, plain text, Markdown, CSV or HTML.

    The table is pivoted into the wide form that a journal prints, and each estimate is rounded at its first
    uncertain digit. A table that was made with `digits` shows that many decimals in every cell. The output is
    the same as that of ``mcengine show``.

    Parameters
    ----------
    table : pyarrow.Table
        A table from a function such as `critical_values`, `power` or `efficiency`, or one read back with
        ``pyarrow.parquet.read_table``. You may select rows with ``table.filter``, but keep every column.
        A table that has been converted to pandas and back has lost the metadata that is needed here.
    format : {"latex", "text", "markdown", "csv", "html"}, default "latex"
        The output format. LaTeX needs the ``booktabs`` package. CSV has no notes, and gives the Monte Carlo
        errors in columns of their own. The default is not that of ``mcengine show``, which is "text".

    Returns
    -------
    str
        The formatted table, ending with a newline. A prompt or a notebook displays it without quotes.

    Raises
    ------
    InputError
        If `table` was not made by mcengine, or has lost a column or its metadata, or if `format` is unknown.
        The result of a test on data is not a table: use ``print(result)`` for that.

    See Also
    --------
    plot : Draw a table, or the result of a test.

    Examples
    --------
    >>> import mcengine as mc
    >>> table = mc.critical_values("hp-nbue", [10, 20], 0.05)
    >>> print(mc.render(table, "markdown"))
    ### Critical values
    ...
    | n | hp-nbue upper 5% |
    | --: | --: |
    | 10 | 0.142698 |
    | 20 | 0.103569 |
    ...
    """
    if isinstance(table, Result):
        raise InputError(
            "render takes a table, not the result of a test on data. For its conclusion, use str(result)."
        )
    _refuse_several_tables(table)
    return Rendered(formats.render(check_table(table), str(format).strip().lower()))


def plot(table_or_result: pa.Table | Result | Mapping[str, pa.Table]) -> "Figure":
    """Plot a result table, or the result of a test on data, with Matplotlib.

    Parameters
    ----------
    table_or_result : pyarrow.Table, result of a test, or result of `judge`
        A table of critical values, power, efficiency or sample sizes, or an audit, is drawn with its 95%
        Monte Carlo intervals, in at most 36 panels. The result of `wear_out`, `ageing_test` or
        `ageing_battery` gives diagnostic plots of the data, and the last two add the null distribution of
        each statistic. The result of `judge` gives the plot of its power table. From the tables that
        `run_study` returns, choose one by its name.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which a notebook displays and ``savefig`` saves. It is not registered with pyplot, so it
        can be drawn on any thread and without a screen, and ``pyplot.show`` does not show it.

    Raises
    ------
    InputError
        If the table is empty, is of a kind that has no plot, or has lost a column or its metadata.

    See Also
    --------
    render : Format a table as LaTeX, plain text, Markdown, CSV or HTML.

    Examples
    --------
    >>> import mcengine as mc
    >>> figure = mc.plot(mc.critical_values("hp-nbue", [10, 20, 30], 0.05))
    >>> figure.axes[0].get_ylabel()
    'critical value, upper tail'
    >>> figure.savefig("critical_values.png", dpi=72)
    """
    if isinstance(table_or_result, Result):
        figure = sample_plot.draw_result(table_or_result)
    else:
        # The result of `judge` holds several tables, and says which of them to plot.
        table = getattr(table_or_result, "pictured", table_or_result)
        _refuse_several_tables(table)
        figure = plots.draw(check_table(table))
    # Without this, a notebook displays a figure only after pyplot has been started.
    figure._repr_png_ = partial(figure_bytes, figure, "png", _NOTEBOOK_DPI)  # type: ignore[attr-defined]
    return without_tex(figure)


def _refuse_several_tables(value: object) -> None:
    if isinstance(value, Mapping) and value and all(isinstance(each, pa.Table) for each in value.values()):
        raise InputError(f"These are several tables. Choose one by its name: {', '.join(map(repr, value))}.")


def in_notebook(table: pa.Table) -> str | None:
    """Return the HTML with which a notebook displays a result table.

    Return None, which leaves the display to Arrow, if mcengine did not make the table or it has lost a
    column.
    """
    with contextlib.suppress(InputError):
        return formats.render(check_table(table), "html")
    return None
