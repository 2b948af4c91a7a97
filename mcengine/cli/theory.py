"""The commands `efficiency`, for asymptotic efficiencies, and `classify`, for the ageing classes of a law."""

from typing import Any

import click

from mcengine.cli import options
from mcengine.cli.output import compute_and_output
from mcengine.cli.running import with_kernels


@click.command(
    cls=options.FormulaCommand,
    epilog=options.examples(
        "efficiency nbu2 nbul hp-nbue",
        "efficiency nbul --against lfr --best s",
        "efficiency 'E[exp(-s*Y)]; s=1' --best s",
        "efficiency ks cvm hp-nbue --bahadur --against weibull,emnw:3",
        "efficiency mine.py:spread nbu2 --against weibull",
    ),
)
@options.statistics
@click.option(
    "--against",
    multiple=True,
    metavar="FAMILY",
    help="Family of alternatives: lfr (linear failure rate), makeham, weibull, gamma, or emnw:3 with any β "
    "for the 3. May be repeated.  [default: the first four]",
)
@click.option(
    "--bahadur",
    is_flag=True,
    help="Add the local Bahadur efficiency, relative to the likelihood ratio test. Omnibus tests such as ks, "
    "and formulas with Sup or a squared Int, have only this efficiency.",
)
@click.option(
    "--best",
    multiple=True,
    metavar="PARAMETER",
    help="Find the most efficient value of this parameter of the statistics, or of every parameter with "
    "'all'.",
)
@click.option(
    "--n",
    metavar="SIZE",
    help="Sample size for a statistic whose efficiency has to be simulated.  [default: 500]",
)
@options.simulation()
@options.output
@options.plot
@with_kernels
def efficiency(
    output_format: str, out: str | None, plot: str | None, best: tuple[str, ...], **arguments: Any
) -> None:
    """Compute the Pitman and local Bahadur efficiencies of tests.

    Each STAT is a name from `mcengine list`, a formula in quotes, or a Python function given as
    file.py:function. The efficiency is found by quadrature if the statistic's influence function is known.
    Otherwise, as for a Python function, it is simulated, and only then do --n, --replications and --seed
    matter.
    """
    from mcengine.studies.efficiency import efficiency

    names = [name.strip() for each in best for name in each.split(",")]
    to_optimise = True if "all" in names else names
    compute_and_output(
        lambda: efficiency(best=to_optimise, **options.supplied_options(arguments)), output_format, out, plot
    )


@click.command(
    epilog=options.examples(
        "classify gamma:2", "classify scipy.lognorm:s=0.5", "classify 'standby(gamma:2, lfr:1)'"
    )
)
@click.argument("law")
@options.output
@with_kernels
def classify(law: str, output_format: str, out: str | None) -> None:
    """Check which ageing classes a law belongs to.

    LAW is a lifetime distribution, such as gamma:2; `mcengine list` names the others. The defining inequality
    of each class is evaluated at a grid of points, so this is a numerical check, not a proof.
    """
    from mcengine.laws.ageing.classify import classify

    compute_and_output(lambda: classify(law), output_format, out)
