"""The commands `critical`, `power` and `plan`, which tabulate critical values, powers and sample sizes."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from mcengine.cli import options
from mcengine.cli.head_start import HeadStart, with_head_start
from mcengine.cli.output import compute_and_output
from mcengine.cli.running import print_message, with_kernels

if TYPE_CHECKING:
    import pyarrow as pa

    from mcengine.studies.request import TableRequest

# Below this cost, in nanoseconds, compiling the streaming and screening kernels takes longer than it saves.
_SHORT_COMMAND_COST = 4e8

_against = click.option(
    "--against",
    required=True,
    multiple=True,
    metavar="LAW",
    help="Alternative lifetime distribution, such as weibull:1.5, or weibull:1.5,2 for two shapes. May be "
    "repeated.",
)
_censoring = options.together(
    click.option(
        "--censoring",
        multiple=True,
        metavar="SCHEME",
        help="Censoring scheme and percentage censored, such as exponential:30%; or the units removed at "
        "each failure, such as 'progressive(0,0,3,0*4,5)'. May be repeated.  [default: complete data]",
    ),
    click.option(
        "--method",
        metavar="km|ttt|ipcw",
        help="How a statistic allows for censoring: Kaplan-Meier weights (km), total time on test (ttt) or, "
        "for a formula, inverse probability of censoring weights (ipcw).  [default: km if the statistic "
        "supports it]",
    ),
)


def _table_options(default_alphas: str) -> options.Decorator:
    return options.together(
        click.option(
            "--n",
            multiple=True,
            metavar="SIZES",
            help="Sample sizes: a list (10,20,30), a range as first:last:step (5:100:5), or 5(1)25(5)50 "
            "with the steps in brackets. Required, unless progressive censoring fixes it.",
        ),
        click.option(
            "--alpha",
            multiple=True,
            metavar="LEVELS",
            help=f"Significance levels.  [default: {default_alphas}]",
        ),
        _censoring,
        click.option(
            "--precision",
            metavar="WIDTH",
            help="Simulate until each 95% Monte Carlo interval has at most this half-width. Use it in "
            "place of --replications.",
        ),
        click.option(
            "--digits",
            metavar="D",
            help="Give D decimals: each 95% Monte Carlo interval has a half-width of at most half a unit in "
            "the last. It uses exact laws and importance sampling, so is much faster than --precision.",
        ),
        options.simulation(),
        options.output,
        options.plot,
    )


@click.command(
    cls=options.FormulaCommand,
    epilog=options.examples(
        "critical nbu2 ubact --n 10:50:10 --digits 4",
        "critical nbul:s=1 --n 50 --censoring exponential:30% --out nbul.parquet",
        "critical 'cv2 = E[Y^2] - 1' gini:tail=both --n 20",
        "critical mine.py:spread --n 20 --alpha 0.05 --replications 1e6",
    ),
)
@options.statistics
@_table_options("0.1,0.05,0.01")
@with_kernels
@with_head_start
def critical(head_start: HeadStart, **arguments: Any) -> None:
    """Tabulate critical values of tests of exponentiality.

    Each STAT is a name from `mcengine list`, a formula in quotes, or a Python function given as
    file.py:function. Critical values are exact where the null distribution is known, and otherwise simulated.
    """
    from mcengine.studies.critical import CriticalRequest

    _tabulate(CriticalRequest, head_start, **options.supplied_options(arguments))


@click.command(
    cls=options.FormulaCommand,
    epilog=options.examples(
        "power nbu2 hp-nbue --against weibull:1.5,2 --against lfr:1 --n 20,50",
        "power 'E[exp(-s*Y)]; s=0.5,1' ks envelope --against lfr:1 --n 20",
        "power nbul --against gamma:2 --n 50 --censoring type1:30% --method ttt",
        "power nbu2 --against exponential --against weibull:2 --n 20,50 --rule normal",
    ),
)
@options.statistics
@_against
@click.option(
    "--rule",
    metavar="simulated|normal|bootstrap",
    help="Where the critical value comes from: the simulated null distribution, the asymptotic normal law, "
    "or each sample's own calibration, as in `mcengine test`. Against exponential, the table gives the "
    "size.  [default: simulated]",
)
@_table_options("0.05")
@with_kernels
@with_head_start
def power(head_start: HeadStart, **arguments: Any) -> None:
    """Tabulate the power of tests against given alternatives.

    Each STAT is a name from `mcengine list`, a formula in quotes, or a Python function given as
    file.py:function. The name envelope adds the highest power of any scale-invariant test. `mcengine list`
    also names the laws for --against.
    """
    from mcengine.studies.power import PowerRequest

    _tabulate(PowerRequest, head_start, **options.supplied_options(arguments))


@click.command(
    epilog=options.examples(
        "plan --against weibull:1.5 --power 0.9",
        "plan --against weibull:2,3 --power 0.8 --censoring type1:70%",
        "plan --against gamma:2 --statistic wear-out --statistic nbu2",
    )
)
@_against
# Further laws may follow one --against, separated by spaces.
@click.argument("more_laws", nargs=-1, metavar="")
@click.option(
    "--power",
    metavar="POWER",
    help="Target power: the probability of detecting the alternative.  [default: 0.9]",
)
@click.option(
    "--statistic",
    "statistics",
    multiple=True,
    metavar="STAT",
    help="The test to plan for. May be repeated.  [default: wear-out, which gives the verdict of `mcengine "
    "test`]",
)
@click.option("--alpha", metavar="LEVEL", help="Significance level.  [default: 0.05]")
@_censoring
@options.simulation("as many as take a few seconds")
@options.output
@with_kernels
def plan(
    against: tuple[str, ...],
    more_laws: tuple[str, ...],
    output_format: str,
    out: str | None,
    **arguments: Any,
) -> None:
    """Find the sample size that a test needs for a target power.

    The power is that of `mcengine test` on a sample from the law given by --against. Under censoring it can
    differ from that of `mcengine power`, which by default assumes that the censoring scheme is known. A
    progressive scheme fixes n, so it is scaled up or down until the power is reached.
    """
    from mcengine.studies.planning.sample_size import sample_size

    compute_and_output(
        lambda: sample_size([*against, *more_laws], **options.supplied_options(arguments)), output_format, out
    )


def _tabulate(
    make_request: Callable[..., "TableRequest"],
    head_start: HeadStart,
    output_format: str,
    out: str | None = None,
    plot: str | None = None,
    workers: str | None = None,
    scheduler: str | None = None,
    **arguments: Any,
) -> None:
    """Check a request for critical values or powers, warn if it will be slow, and output its table."""
    from mcengine.engine.effort import long_wait, new_engine

    def compute() -> "pa.Table":
        request = make_request(**arguments)
        head_start.expect(
            request.statistics, max(request.sizes), censored=any(request.schemes), laws=request.laws
        )
        with new_engine(workers, scheduler) as engine:
            request.announce_pilots(engine, print_message)
            engine.plain = request.cost() < _SHORT_COMMAND_COST
            # Run the tasks in order, or a second thread would compile what the other process is compiling.
            engine.in_order = engine.plain and head_start.is_running
            if wait := long_wait(request.cost, engine):
                print_message(
                    f"This will take about {wait}. To be able to resume it if it is interrupted, put it in a "
                    f"study file and use mcengine run."
                )
            return request.compute(engine)

    compute_and_output(compute, output_format, out, plot)
