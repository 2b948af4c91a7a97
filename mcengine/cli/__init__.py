"""The command line: arguments and printing. Nothing heavy is imported until a command runs."""

import atexit
import gc
import os
import sys

import click

from mcengine._util.encodings import typed_text
from mcengine._version import __version__
from mcengine.cli import browse, data, reviews, studies, tables, theory
from mcengine.cli.options import examples
from mcengine.cli.running import Commands


@click.group(
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=examples(
        "test failures.csv",
        "plan --against weibull:1.5 --power 0.9",
        "critical nbu2 ubact --n 10:50:10",
        "power nbu2 hp-nbue --against weibull:1.5,2 --n 20,50",
        "judge 'mine = E[Y*exp(-Y)] - 1/4'",
        "audit table.txt --statistic nbu2 --printed-replications 10000",
    ),
)
@click.version_option(__version__, prog_name="mcengine")
def main() -> None:
    """Monte Carlo tests of exponentiality against ageing: do these lifetimes wear out?"""


for _command in (
    data.test,
    tables.plan,
    tables.critical,
    tables.power,
    reviews.judge,
    reviews.audit,
    studies.run,
    studies.reproduce,
    theory.efficiency,
    theory.classify,
    browse.show,
    browse.list_names,
):
    main.add_command(_command)


def start() -> None:
    """The program, with the settings that suit a process of its own."""
    # The workers are the parallelism; idle BLAS threads would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Sweeping Numba's many long-lived objects, while importing and at exit, is a fifth of a short command.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Given no list, click on Windows would expand patterns in every argument, --censored "*" too.
    main([typed_text(argument) for argument in sys.argv[1:]], prog_name="mcengine")
