"""The command line, which parses arguments and prints results.

NumPy, Numba and the rest of the package are imported inside each command, so that --help is quick.
"""

import atexit
import gc
import os
import sys

import click

from mcengine._util.encodings import typed_text
from mcengine._version import __version__
from mcengine.cli import browse, data, judge, reviews, studies, tables, theory
from mcengine.cli.options import examples
from mcengine.cli.running import CommandGroup


@click.group(
    cls=CommandGroup,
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
    """Monte Carlo tests of exponentiality against ageing: do these lifetimes wear out?

    To analyse your own data, start with `test`. To tabulate a test's properties, use `critical` and `power`.
    `mcengine list` names the statistics and the lifetime distributions (laws), and `mcengine COMMAND --help`
    explains a command.
    """


for _command in (
    data.test,
    tables.plan,
    tables.critical,
    tables.power,
    judge.judge,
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
    """Run the `mcengine` program, after settings that are safe only when it has the process to itself."""
    # The engine's own workers use the cores, so extra BLAS threads would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Garbage collection over Numba's many long-lived objects would take a fifth of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # After Ctrl-C, joblib's resource tracker removes the workers' semaphores. This keeps it from saying so.
    sys.warnoptions.append("ignore:resource_tracker")
    # Unless it is passed a list, click on Windows expands wildcards in every argument, even --censored "*".
    main([typed_text(argument) for argument in sys.argv[1:]], prog_name="mcengine")
