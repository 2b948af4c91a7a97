"""The commands `efficiency` and `classify`."""

from typing import Any

import click

from mcengine.cli import options
from mcengine.cli.output import deliver
from mcengine.cli.running import with_kernels


@click.command(
    cls=options.TakesFormulas,
    epilog=options.examples(
        "efficiency nbu2 nbul hp-nbue",
        "efficiency nbul --against lfr --best s",
        "efficiency 'E[exp(-s*Y)]; s=1' --best s",
        "efficiency mine.py:spread nbu2 --against weibull",
    ),
)
@options.statistics
@click.option(
    "--against", multiple=True, metavar="FAMILY", help="lfr, makeham, weibull or gamma.  [default: all]"
)
@click.option("--best", multiple=True, metavar="PARAMETER", help="Find its most efficient value; or 'all'.")
@click.option(
    "--n", metavar="SIZE", help="Sample size at which to simulate a function of your own.  [default: 500]"
)
@options.simulation()
@options.output
@options.plot
@with_kernels
def efficiency(form: str, out: str | None, plot: str | None, best: tuple[str, ...], **arguments: Any) -> None:
    """Compute Pitman efficiencies."""
    from mcengine.studies.efficiency import efficiency

    names = [name.strip() for each in best for name in each.split(",")]
    deliver(lambda: efficiency(best="all" in names or names, **options.given(arguments)), form, out, plot)


@click.command(
    epilog=options.examples(
        "classify gamma:2", "classify scipy.lognorm:s=0.5", "classify 'standby(gamma:2, lfr:1)'"
    )
)
@click.argument("law")
@options.output
@with_kernels
def classify(law: str, form: str, out: str | None) -> None:
    """Check which ageing classes a law belongs to. It is a numerical check, not a proof."""
    from mcengine.laws.ageing.classify import classify

    deliver(lambda: classify(law), form, out)
