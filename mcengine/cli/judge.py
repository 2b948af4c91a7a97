"""The command `judge`, which assesses a new test."""

from typing import Any

import click

from mcengine.cli import options
from mcengine.cli.running import output_encoding, print_message, with_kernels


@click.command(
    cls=options.FormulaCommand,
    epilog=options.examples(
        "judge 'mine = E[Y*exp(-Y)] - 1/4'",
        "judge 'lap = E[exp(-s*Y)]; s=0.5,1,2' --against weibull:1.4 --n 20,50 --rival ks",
        "judge mine.py:ratio --censoring none --alpha 0.01 --out ratio",
    ),
)
@click.argument("statistic", metavar="STAT")
@click.option(
    "--against",
    multiple=True,
    metavar="LAW",
    help="Alternative lifetime distribution, such as weibull:1.5, or weibull:1.5,2 for two shapes. May be "
    "repeated.  [default: the usual laws]",
)
@click.option(
    "--n",
    multiple=True,
    metavar="SIZES",
    help="Sample sizes: a list (20,50) or a range as first:last:step (10:50:10).  [default: 10,20,50]",
)
@click.option(
    "--rival",
    "rivals",
    multiple=True,
    metavar="STAT",
    help="Test to compare with, or envelope for the power envelope. May be repeated.  [default: the best "
    "known tests and the envelope]",
)
@click.option(
    "--censoring",
    multiple=True,
    metavar="SCHEME",
    help="Censoring scheme to simulate besides complete samples, or none. May be repeated.  [default: "
    "exponential:30% and type1:30%]",
)
@click.option("--alpha", metavar="LEVEL", help="Significance level.  [default: 0.05]")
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
    checks that the statistic is sound, and gives its null distribution, efficiency and power. If STAT lists
    several values of a parameter, the report says which is best where. A simulation section for a paper is
    written in LaTeX. If the run is interrupted, repeat the command to resume it.
    """
    from mcengine.review.judge.judge import JudgeRequest

    review = JudgeRequest(statistic, **options.supplied_options(arguments))
    judgement = review.run(review.default_folder if out is None else out, print_message)
    click.echo(judgement.verdict(output_encoding()), nl=False)
