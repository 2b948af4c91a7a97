"""The commands `critical`, `power` and `plan`."""

from collections.abc import Callable
from typing import Any

import click

from mcengine.cli import options
from mcengine.cli.head_start import HeadStart
from mcengine.cli.output import deliver
from mcengine.cli.running import tell, with_kernels

# A command with less work than this, in nanoseconds, would not repay the kernels that stream and screen.
_SHORT = 4e8

_against = click.option(
    "--against", required=True, multiple=True, metavar="LAW", help="Such as weibull:1.5,2. May be repeated."
)
_censoring = options.together(
    click.option(
        "--censoring", multiple=True, metavar="SCHEME", help="Such as exponential:30%. May be repeated."
    ),
    click.option(
        "--method", metavar="km|ttt", help="Under censoring, the form to use.  [default: km if there is one]"
    ),
)


def _table_options(alphas: str) -> options.Decorator:
    return options.together(
        click.option(
            "--n", required=True, multiple=True, metavar="SIZES", help="10,20,30 or 5:100:5 or 5(1)25(5)50."
        ),
        click.option(
            "--alpha", multiple=True, metavar="SIZES", help=f"Sizes of the test.  [default: {alphas}]"
        ),
        _censoring,
        click.option(
            "--precision", metavar="WIDTH", help="Half-width of the intervals, in place of --replications."
        ),
        options.simulation(),
        options.output,
        options.plot,
    )


@click.command(
    cls=options.TakesFormulas,
    epilog=options.examples(
        "critical nbu2 ubact --n 10:50:10",
        "critical nbul:s=1 --n 50 --censoring exponential:30% --out nbul.parquet",
        "critical 'cv2 = E[Y^2] - 1' gini:tail=both --n 20",
        "critical mine.py:spread --n 20 --alpha 0.05 --replications 1e6",
    ),
)
@options.statistics
@_table_options("0.1,0.05,0.01")
@with_kernels
def critical(**arguments: Any) -> None:
    """Tabulate critical values. `mcengine list` names the statistics."""
    head_start = HeadStart(arguments["workers"])
    from mcengine.studies.critical import CriticalRequest

    _tabulate(CriticalRequest, head_start, **options.given(arguments))


@click.command(
    cls=options.TakesFormulas,
    epilog=options.examples(
        "power nbu2 hp-nbue --against weibull:1.5,2 --against lfr:1 --n 20,50",
        "power 'E[exp(-s*Y)]; s=0.5,1' ks envelope --against lfr:1 --n 20",
        "power nbul --against gamma:2 --n 50 --censoring type1:30% --method ttt",
    ),
)
@options.statistics
@_against
@_table_options("0.05")
@with_kernels
def power(**arguments: Any) -> None:
    """Tabulate power. `mcengine list` names the statistics and the laws."""
    head_start = HeadStart(arguments["workers"])
    from mcengine.studies.power import PowerRequest

    _tabulate(PowerRequest, head_start, **options.given(arguments))


@click.command(
    epilog=options.examples(
        "plan --against weibull:1.5 --power 0.9",
        "plan --against weibull:2,3 --power 0.8 --censoring type1:70%",
        "plan --against gamma:2 --statistic wear-out --statistic nbu2",
    )
)
@_against
@click.argument("more_laws", nargs=-1, metavar="")
@click.option("--power", metavar="CHANCE", help="The chance of detecting the law.  [default: 0.9]")
@click.option(
    "--statistic",
    "statistics",
    multiple=True,
    metavar="STAT",
    help="May be repeated.  [default: wear-out, the verdict's test]",
)
@click.option("--alpha", metavar="SIZE", help="Size of the test.  [default: 0.05]")
@_censoring
@options.simulation("what fits in a few seconds")
@options.output
@with_kernels
def plan(
    against: tuple[str, ...], more_laws: tuple[str, ...], form: str, out: str | None, **arguments: Any
) -> None:
    """Find how many units a test needs. The power is that of `mcengine test`."""
    from mcengine.studies.planning.sample_size import sample_size

    deliver(lambda: sample_size([*against, *more_laws], **options.given(arguments)), form, out)


def _tabulate(
    make_request: Callable[..., Any],
    head_start: HeadStart,
    form: str,
    out: str | None = None,
    plot: str | None = None,
    workers: str | None = None,
    scheduler: str | None = None,
    **arguments: Any,
) -> None:
    from mcengine.engine.effort import long_wait, new_engine

    def compute() -> Any:
        request = make_request(**arguments)
        head_start.expect(
            request.statistics, max(request.sizes), censored=any(request.schemes), laws=request.laws
        )
        with new_engine(workers, scheduler) as engine:
            engine.plain = request.cost() < _SHORT
            # A second thread would ask early for the kernels that the other process is compiling.
            engine.in_order = engine.plain and head_start.is_running
            if wait := long_wait(request.cost, engine):
                tell(f"This will take about {wait}. In a study file (mcengine run) it could be resumed.")
            return request.compute(engine)

    deliver(compute, form, out, plot)
