"""The commands `show`, which prints a saved table, and `list`, which prints the built-in names."""

import click

from mcengine.cli import options
from mcengine.cli.output import compute_and_output
from mcengine.cli.running import guarded


@click.command(
    epilog=options.examples("show power.parquet --format latex", "show power.parquet --plot power.pdf")
)
@click.argument("file", metavar="FILE.parquet", callback=options.expand_path)
@options.output
@options.plot
@guarded
def show(file: str, output_format: str, out: str | None, plot: str | None) -> None:
    """Print a saved table as text, Markdown, LaTeX, CSV or HTML.

    FILE.parquet is a table that mcengine wrote, for example with --out. Nothing is simulated again.
    """
    from mcengine.report.parquet import read_table

    compute_and_output(lambda: read_table(file), output_format, out, plot)


@click.command("list", epilog=options.examples("list"))
@guarded
def list_names() -> None:
    """List the statistics, laws, censoring schemes and data sets."""
    from mcengine._util.specs import written
    from mcengine.laws.censoring import SCHEMES
    from mcengine.laws.parse import LAW_HELP
    from mcengine.review.papers.datasets import DATASETS, PREFIX
    from mcengine.statistics.base import BuiltIn
    from mcengine.statistics.omnibus import OMNIBUS
    from mcengine.statistics.registry import CLASSICAL, DEFAULT_FORMS, DIRECTIONAL, PAPER_FORMS

    def row(form: type[BuiltIn]) -> tuple[str, str]:
        defaults = ",".join(f"{each.name}={written(each.default or 0)}" for each in form.parameters)
        name = f"{form.family}:{defaults}" if defaults else form.family
        return name, "; ".join(filter(None, [form.summary, f"{form.tail} tail", form.citation]))

    sections = {
        "Default forms of the ageing-class tests": [row(form) for form in DEFAULT_FORMS],
        "Classical tests": [row(form) for form in CLASSICAL],
        "Other one-sided tests": [row(form) for form in DIRECTIONAL],
        "Omnibus tests, which do not tell ageing from early failures": [row(form) for form in OMNIBUS],
        "Forms as the papers print them, for checking their tables": [row(form) for form in PAPER_FORMS],
        "Your own statistic": [
            (
                "'mine = E[Y^2]'",
                "a formula: E[…] is a sample mean or V-statistic, U[…] a U-statistic and Max[…] a maximum; "
                "X is a time, Y is time/mean, Y1 to Y3 are those of a pair or triple, i is the rank, D the "
                "normalised spacing, T the scaled total time on test and n the sample size; parameters "
                "follow, as in '; s=0.5,1'",
            ),
            ("file.py:function", "a NumPy or Numba function; add :tail=lower if ageing makes it small"),
        ],
        "Variations, for any statistic": [
            (
                "hp-nbue:tail=both",
                "choose the rejection tail: upper, lower or both; the tail opposite to the default detects "
                "early failures",
            ),
            ("nbul:s=0.5,1,2", "list several values of a parameter to get a statistic for each"),
            (
                "envelope",
                "in a power table, the power envelope: the highest power of any scale-invariant test",
            ),
        ],
        "Laws (lifetime distributions)": LAW_HELP,
        "Censoring schemes, each with the expected percentage censored": [
            (f"{kind}:30%", what) for kind, what in SCHEMES.items()
        ],
        "Progressive type II censoring, which fixes n": [
            ("progressive(0,0,3,0*4,5)", "the units removed at each failure; 0*4 stands for four zeros")
        ],
        "Data sets": [(PREFIX + name, f"{what}; {credit}") for name, (_, what, credit) in DATASETS.items()],
    }
    page = click.HelpFormatter(width=100)
    for heading, rows in sections.items():
        with page.section(heading):
            page.write_dl(rows, col_max=27)
    click.echo(page.getvalue(), nl=False)
