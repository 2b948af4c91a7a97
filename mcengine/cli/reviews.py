"""The commands `judge` and `audit`, for a new test and for a printed table."""

import os
import shlex
from typing import Any

import click

from mcengine.cli import options
from mcengine.cli.output import deliver
from mcengine.cli.running import output_encoding, tell, with_kernels


@click.command(
    cls=options.TakesFormulas,
    epilog=options.examples(
        "judge 'mine = E[Y*exp(-Y)] - 1/4'", "judge mine.py:ratio --out ratio", "judge nbu2-paper"
    ),
)
@click.argument("statistic", metavar="STAT")
@click.option(
    "--out",
    metavar="DIR",
    callback=options.expanded,
    help="Folder for the report, the tables and the LaTeX.  [default: NAME-judged]",
)
@options.simulation()
@with_kernels
def judge(statistic: str, out: str | None, **arguments: Any) -> None:
    """Check a new test, and set it beside the best.

    STAT is a formula, file.py:function or a built-in. After any stop, the same command goes on.
    """
    from mcengine.review.judge.judge import Hearing

    hearing = Hearing(statistic, **options.given(arguments))
    judgement = hearing.run(hearing.default_folder if out is None else out, tell)
    click.echo(judgement.verdict(output_encoding()), nl=False)


@click.command(
    epilog=options.examples(
        "audit table.txt --statistic nbu2-paper --printed-replications 10000",
        "audit power.tex --statistic 'E[Y^2] - 2' --printed-replications 5000 --out audit.parquet",
    )
)
@click.argument("table", metavar="TABLE", callback=options.expanded)
@click.option("--statistic", required=True, metavar="STAT", help="What the table is for, by name or formula.")
@click.option("--printed-replications", required=True, metavar="COUNT", help="The paper's own count.")
@click.option("--alpha", metavar="SIZE", help="Level of the powers.  [default: the table's, or 0.05]")
@click.option(
    "--law",
    "laws",
    multiple=True,
    metavar="HEADING=LAW",
    help="The law that a heading stands for, as in 'Gamma(3,2)=gamma:3'. Repeat it for more.",
)
@click.option("--censoring", metavar="SCHEME", help="For a censored table, such as exponential:30%.")
@click.option("--method", metavar="km|ttt", help="Under censoring, the form that the table is for.")
@click.option("--sheet", metavar="NAME", help="Sheet of a workbook, by name or number from 1.")
@click.option("--encoding", metavar="NAME", help="Text encoding, if it is guessed wrongly.")
@options.simulation()
@options.output
@options.plot
@with_kernels
def audit(
    table: str, laws: tuple[str, ...], form: str, out: str | None, plot: str | None, **arguments: Any
) -> None:
    """Check a printed table, and name its slip.

    TABLE holds critical values or powers, as text, a workbook or a LaTeX tabular; - is standard input. It has
    n down the side and levels (95%) or laws (weibull:2) across, or the reverse, or the long form.

    An --out that ends in .html gets a page, with the plots.
    """
    from mcengine._util.files import check_writable
    from mcengine.report.page import Rerun, Section, write_page
    from mcengine.report.rows import title_of
    from mcengine.review.audit.any_table import audit_table
    from mcengine.review.audit.printed.given_laws import split_options

    given = options.given(arguments)
    page = out if out and out.lower().endswith(".html") else None

    def compute() -> Any:
        if page:
            check_writable(page)
        found = audit_table(table, laws=split_options(laws), **given)
        if page:
            settings = {key: value for key, value in given.items() if key not in ("workers", "scheduler")}
            flags = [f"--{key.replace('_', '-')}={value}" for key, value in settings.items()]
            flags += [f"--law={each}" for each in laws]
            rerun = Rerun(shlex.join(["mcengine", "audit", os.path.basename(table), *flags]))
            write_page(page, title_of(found), [Section("Each cell", table=found)], rerun)
        return found

    deliver(compute, form, None if page else out, plot)
