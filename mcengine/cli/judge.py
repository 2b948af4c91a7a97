"""The command `judge`, which assesses a new test."""

from typing import Any

import click

from mcengine.cli import options
from mcengine.cli.running import output_encoding, print_message, with_kernels


@click.command(
    cls=options.FormulaCommand,
    epilog=options.examples(
        "judge 'mine = E[Y*exp(-Y)] - 1/4'", "judge mine.py:ratio --out ratio", "judge nbu2-paper"
    ),
)
@click.argument("statistic", metavar="STAT")
@click.option(
    "--out",
    metavar="DIR",
    callback=options.expand_path,
    help="Folder for the HTML report, the Parquet tables and the LaTeX.  [default: NAME-judged]",
)
@options.simulation()
@with_kernels
def judge(statistic: str, out: str | None, **arguments: Any) -> None:
    """Check a new test and compare it with established ones.

    STAT is a formula, a Python function given as file.py:function, or a name from `mcengine list`. The report
    checks that the statistic is sound, and gives its null distribution, Pitman efficiency and power. If the
    run is interrupted, repeat the command to resume it.
    """
    from mcengine.review.judge.judge import JudgeRequest

    review = JudgeRequest(statistic, **options.supplied_options(arguments))
    judgement = review.run(review.default_folder if out is None else out, print_message)
    click.echo(judgement.verdict(output_encoding()), nl=False)
