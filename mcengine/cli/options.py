"""Options that several commands share. Values stay text: the library checks them, for Python users too."""

import glob
import os
import re
from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def examples(*commands: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  mcengine {command}" for command in commands)


def expanded(_context: click.Context, _parameter: click.Parameter, path: str | None) -> str | None:
    """The callback of an argument that names a file. Windows shells leave ~, variables and patterns to us."""
    if path is None or os.name != "nt" or os.path.lexists(path):
        return path
    path = os.path.expandvars(os.path.expanduser(path))
    matches = glob.glob(path, recursive=True) or [path]
    if len(matches) > 1:
        raise click.BadParameter(f"{path} matches {len(matches)} files. Name one.")
    return matches[0]


def together(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def given(values: dict[str, Any]) -> dict[str, Any]:
    """The options that the user gave, so that the library's defaults fill in the rest."""
    return {key: value for key, value in values.items() if value not in (None, ())}


class TakesFormulas(click.Command):
    """A formula that starts with a minus sign is no option."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spaced = [
            f" {word}" if re.match(r"-(?!-).*\[", word) and not re.fullmatch(r"--[\w-]+", before) else word
            for before, word in zip(["", *args], args, strict=False)
        ]
        return super().parse_args(ctx, spaced)


statistics = click.argument("statistics", nargs=-1, required=True, metavar="STAT...")


def simulation(replications: str = "100000") -> Decorator:
    return together(
        click.option(
            "--replications",
            metavar="COUNT",
            help=f"Samples to simulate, such as 1e6.  [default: {replications}]",
        ),
        click.option(
            "--seed", metavar="NUMBER", help="One seed gives one result, on any workers.  [default: 0]"
        ),
        click.option("--workers", metavar="COUNT", help="Threads to use.  [default: all usable cores]"),
        click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
    )


output = together(
    click.option(
        "--format",
        "form",
        type=click.Choice(["text", "markdown", "latex", "csv", "html"], case_sensitive=False),
        default="text",
        help="How to print the table.  [default: text]",
    ),
    click.option(
        "--out",
        metavar="FILE",
        callback=expanded,
        help="Save the table too: Parquet, unless .csv, .md, .tex or .txt.",
    ),
)

plot = click.option("--plot", metavar="FILE", callback=expanded, help="Save a plot, as .png, .svg or .pdf.")
