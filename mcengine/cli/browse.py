"""The commands `show` and `list`."""

import click

from mcengine.cli import options
from mcengine.cli.output import deliver
from mcengine.cli.running import guarded


@click.command(
    epilog=options.examples("show power.parquet --format latex", "show power.parquet --plot power.pdf")
)
@click.argument("file", metavar="FILE.parquet", callback=options.expanded)
@options.output
@options.plot
@guarded
def show(file: str, form: str, out: str | None, plot: str | None) -> None:
    """Print a saved table as text, Markdown, LaTeX, CSV or HTML."""
    from mcengine.report.parquet import read_table

    deliver(lambda: read_table(file), form, out, plot)


@click.command("list", epilog=options.examples("list"))
@guarded
def list_names() -> None:
    """Name the statistics, laws, censoring schemes and data sets."""
    from mcengine._util.specs import written
    from mcengine.laws.censoring import SCHEMES
    from mcengine.laws.parse import LAW_HELP
    from mcengine.review.papers.datasets import DATASETS, PREFIX
    from mcengine.statistics.base import BuiltIn
    from mcengine.statistics.omnibus import OMNIBUS
    from mcengine.statistics.registry import CLASSICAL, DEFAULT_FORMS, DIRECTIONAL, PAPER_FORMS

    def row(form: type[BuiltIn]) -> tuple[str, str]:
        defaults = ",".join(f"{each.name}={written(each.default or 0)}" for each in form.parameters)
        return f"{form.family}:{defaults}".rstrip(":"), "; ".join(
            filter(None, [form.summary, f"{form.tail} tail", form.citation])
        )

    sections = {
        "Default forms": [row(form) for form in DEFAULT_FORMS],
        "Classical tests": [row(form) for form in CLASSICAL],
        "Other tests with a direction": [row(form) for form in DIRECTIONAL],
        "Omnibus tests, whose rejection gives no direction": [row(form) for form in OMNIBUS],
        "Forms as the papers print them, for checking their tables": [row(form) for form in PAPER_FORMS],
        "Your own": [
            (
                "'mine = E[Y^2]'",
                "a formula in E[…], U[…] and Max[…] of Y (time/mean), X, Y1 to Y3, i, D, T and n; parameters "
                "follow, as in '; s=0.5,1'",
            ),
            ("file.py:function", "a NumPy or Numba function; add :tail=lower if ageing makes it small"),
        ],
        "With any of them": [
            ("hp-nbue:tail=both", "upper, lower or both: the other tail is for early failures"),
            ("nbul:s=0.5,1,2", "a statistic for each value"),
            ("envelope", "in a power table, the most that any test free of the unit can reach"),
        ],
        "Laws": LAW_HELP,
        "Censoring schemes, by the share censored": [(f"{kind}:30%", what) for kind, what in SCHEMES.items()],
        "Data sets": [(PREFIX + name, f"{what}; {credit}") for name, (_, what, credit) in DATASETS.items()],
    }
    page = click.HelpFormatter(width=100)
    for heading, rows in sections.items():
        with page.section(heading):
            page.write_dl(rows, col_max=27)
    click.echo(page.getvalue(), nl=False)
