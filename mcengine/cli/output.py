"""Print, save and plot the table that a command computes."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from mcengine.cli.running import output_encoding

if TYPE_CHECKING:
    import pyarrow as pa

_FORMAT_BY_SUFFIX = {".csv": "csv", ".md": "markdown", ".tex": "latex", ".txt": "text"}


def compute_and_output(
    compute: Callable[[], "pa.Table"], output_format: str, out: str | None, plot: str | None = None
) -> None:
    """Compute a table, print it, and save it and its plot if their paths are given.

    The paths are checked first, so that a bad one wastes no simulation. The files are saved even if printing
    fails.
    """
    from mcengine._util.files import check_writable
    from mcengine.report.figures import check_plot_path
    from mcengine.report.formats import render
    from mcengine.report.plots import plot_table

    if out is not None:
        check_writable(out)
    if plot is not None:
        check_plot_path(plot)
    table = compute()
    try:
        click.echo(render(table, output_format, output_encoding()), nl=False)
    finally:
        if out is not None:
            _save(table, out)
        if plot is not None:
            plot_table(table, plot)


def _save(table: "pa.Table", path: str) -> None:
    """Save `table` in the format that the suffix of `path` names, or else as Parquet."""
    from mcengine._util.files import write_atomically
    from mcengine.report.formats import render
    from mcengine.report.parquet import write_table

    if output_format := _FORMAT_BY_SUFFIX.get(os.path.splitext(path)[1].lower()):
        write_atomically(path, render(table, output_format).encode())
    else:
        write_table(table, path)
