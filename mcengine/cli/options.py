"""The options and arguments that several commands share.

Their values are passed on as text. The library parses and checks them, so Python users get the same errors.
"""

import glob
import os
import re
from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def examples(*commands: str) -> str:
    """Return the examples that end a help page, marked so that click does not rewrap them."""
    return "\b\nExamples:\n" + "\n".join(f"  mcengine {command}" for command in commands)


def expand_path(_context: click.Context, _parameter: click.Parameter, path: str | None) -> str | None:
    """Expand ~, environment variables and wildcards in a path on Windows, whose shells do not.

    This is the click callback of every argument or option that names a file.
    """
    if path is None or os.name != "nt" or os.path.lexists(path):
        return path
    path = os.path.expandvars(os.path.expanduser(path))
    matches = glob.glob(path, recursive=True) or [path]
    if len(matches) > 1:
        raise click.BadParameter(f"{path} matches {len(matches)} files. Give a path that matches only one.")
    return matches[0]


def together(*decorators: Decorator) -> Decorator:
    """Combine decorators into one, so that options appear in the help in the order given."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def supplied_options(values: dict[str, Any]) -> dict[str, Any]:
    """Return only the options that the user supplied, so that the library's defaults apply to the rest."""
    return {key: value for key, value in values.items() if value not in (None, ())}


class FormulaCommand(click.Command):
    """A command that accepts a formula starting with a minus sign, such as -E[Y^2], as an argument."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        protected = []
        for previous, word in zip(["", *args], args, strict=False):
            is_negated_formula = re.match(r"-(?!-).*\[", word)
            follows_option = re.fullmatch(r"--[\w-]+", previous)
            # A leading space stops click from reading the formula as an option.
            protected.append(f" {word}" if is_negated_formula and not follows_option else word)
        return super().parse_args(ctx, protected)


statistics = click.argument("statistics", nargs=-1, required=True, metavar="STAT...")


def simulation(default_replications: str = "100000") -> Decorator:
    """Return the options of every command that simulates. `default_replications` is text for the help."""
    return together(
        click.option(
            "--replications",
            metavar="COUNT",
            help=f"Number of Monte Carlo samples, such as 1e6.  [default: {default_replications}]",
        ),
        click.option(
            "--seed",
            metavar="NUMBER",
            help="Random seed. The same seed gives the same result with any number of workers.  [default: 0]",
        ),
        click.option(
            "--workers",
            metavar="COUNT",
            help="Number of workers, which are threads or processes.  [default: all usable cores]",
        ),
        click.option(
            "--scheduler",
            metavar="ADDRESS",
            help="Run on the Dask cluster whose scheduler is at this address.",
        ),
    )


output = together(
    click.option(
        "--format",
        "output_format",
        type=click.Choice(["text", "markdown", "latex", "csv", "html"], case_sensitive=False),
        default="text",
        help="Format of the printed table.  [default: text]",
    ),
    click.option(
        "--out",
        metavar="FILE",
        callback=expand_path,
        help="Also save the table. The file is Parquet unless its name ends in .csv, .md, .tex or .txt.",
    ),
)

plot = click.option(
    "--plot", metavar="FILE", callback=expand_path, help="Save a plot, as .png, .svg or .pdf."
)
