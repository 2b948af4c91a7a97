"""Printing, saving and plotting a table."""

import os
from collections.abc import Callable
from typing import Any

import click

from mcengine.cli.running import output_encoding

_FORMAT_OF = {".csv": "csv", ".md": "markdown", ".tex": "latex", ".txt": "text"}


def deliver(compute: Callable[[], Any], form: str, out: str | None, plot: str | None = None) -> None:
    """Check the paths, and only then compute the table. It is saved even if printing it fails."""
    from mcengine._util.files import check_writable
    from mcengine.report.formats import render
    from mcengine.report.plots import check_plot_path, plot_table

    if out is not None:
        check_writable(out)
    if plot is not None:
        check_plot_path(plot)
    table = compute()
    try:
        click.echo(render(table, form, output_encoding()), nl=False)
    finally:
        if out is not None:
            _save(table, out)
        if plot is not None:
            plot_table(table, plot)


def _save(table: Any, path: str) -> None:
    from mcengine._util.files import write_atomically
    from mcengine.report.formats import render
    from mcengine.report.parquet import write_table

    if form := _FORMAT_OF.get(os.path.splitext(path)[1].lower()):
        write_atomically(path, render(table, form).encode())
    else:
        write_table(table, path)
