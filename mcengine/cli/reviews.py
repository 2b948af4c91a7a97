"""The command `audit`, which checks a printed table."""

import os
import shlex
from typing import TYPE_CHECKING, Any

import click

from mcengine.cli import options
from mcengine.cli.output import compute_and_output
from mcengine.cli.running import with_kernels

if TYPE_CHECKING:
    import pyarrow as pa


@click.command(
    epilog=options.examples(
        "audit table.txt --statistic nbu2-paper --printed-replications 10000",
        "audit power.tex --statistic 'E[Y^2] - 2' --printed-replications 5000 --out audit.parquet",
    )
)
@click.argument("table", metavar="TABLE", callback=options.expand_path)
@click.option(
    "--statistic",
    required=True,
    multiple=True,
    metavar="STAT",
    help="The statistic to audit, as a name or a formula, with any list of parameter values. To say which of "
    "several tests it is, put its heading first, as in 'T_n = hp-nbue'. May be repeated.",
)
@click.option(
    "--printed-replications",
    required=True,
    metavar="COUNT",
    help="Number of replications behind the printed table. It sets the tolerance.",
)
@click.option(
    "--alpha", metavar="LEVEL", help="Significance level of a power table.  [default: the table's, or 0.05]"
)
@click.option(
    "--law",
    "laws",
    multiple=True,
    metavar="HEADING=LAW",
    help="The law that a heading of the table stands for, as in 'Gamma(3,2)=gamma:3'. May be repeated.",
)
@click.option(
    "--censoring",
    multiple=True,
    metavar="SCHEME",
    help="Censoring scheme of the table, such as exponential:30%. May be repeated.  [default: the table's, "
    "or none]",
)
@click.option(
    "--method",
    metavar="km|ttt|ipcw",
    help="How the table's statistic allows for censoring: Kaplan-Meier weights (km), total time on test "
    "(ttt) or inverse probability of censoring weights (ipcw).",
)
@click.option(
    "--rule",
    metavar="simulated|normal|bootstrap",
    help="Source of the critical values behind the printed sizes or powers.  [default: the table's, or "
    "simulated]",
)
@click.option("--sheet", metavar="NAME", help="Sheet of a workbook, by name or number from 1.")
@click.option("--encoding", metavar="NAME", help="Text encoding, if it is guessed wrongly.")
@options.simulation()
@options.output
@options.plot
@with_kernels
def audit(
    table: str, laws: tuple[str, ...], output_format: str, out: str | None, plot: str | None, **arguments: Any
) -> None:
    """Check a printed table of critical values, sizes or powers.

    Each cell is simulated again and compared with its printed value. If they disagree, common mistakes are
    tried, and one that explains the printed values is named.

    TABLE is text, LaTeX, HTML or a workbook; - is standard input. Sample sizes, levels (95%), laws (W(1.4)),
    tests (KS) and parameter values (a=1) may run down the side or across the top, or stand in the caption.

    If --out ends in .html, a web page with the plots is saved.
    """
    from mcengine._util.files import check_writable
    from mcengine.report.page import Rerun, Section, write_page
    from mcengine.report.rows import title_of
    from mcengine.review.audit.any_table import audit_table
    from mcengine.review.audit.printed.user_laws import split_options

    supplied = options.supplied_options(arguments)
    page_path = out if out and out.lower().endswith(".html") else None

    def compute() -> "pa.Table":
        if page_path:
            check_writable(page_path)
        audited = audit_table(table, laws=split_options(laws), **supplied)
        if page_path:
            settings = {key: value for key, value in supplied.items() if key not in ("workers", "scheduler")}
            flags = [
                f"--{key.replace('_', '-')}={each}"
                for key, value in settings.items()
                for each in (value if isinstance(value, tuple) else [value])
            ]
            flags += [f"--law={each}" for each in laws]
            rerun = Rerun(shlex.join(["mcengine", "audit", os.path.basename(table), *flags]))
            write_page(page_path, title_of(audited), [Section("Results for each cell", table=audited)], rerun)
        return audited

    compute_and_output(compute, output_format, None if page_path else out, plot)
