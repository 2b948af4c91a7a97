"""The commands `run` and `reproduce`, each of which writes a folder of tables and a report."""

from typing import Any

import click

from mcengine.cli import options
from mcengine.cli.running import FAILED, printable, with_kernels


@click.command(epilog=options.examples("run study.toml --dry-run", "run study.toml --out results"))
@click.argument("study", metavar="STUDY.toml", callback=options.expand_path)
@click.option(
    "--out",
    metavar="DIR",
    callback=options.expand_path,
    help="Folder for the tables and the report.  [default: STUDY-results]",
)
@click.option(
    "--dry-run",
    is_flag=True,
    help="Only check the file, and print what it would compute and an estimate of the time. Nothing is "
    "written.",
)
@options.simulation()
@with_kernels
def run(study: str, out: str | None, dry_run: bool, **arguments: Any) -> None:
    """Compute the tables that a study file describes.

    STUDY.toml lists tables of critical values, power or efficiency. Each is saved as Parquet, and an HTML
    report shows them all. If the run is interrupted, repeat the command to resume it.

    --replications and --seed override the values in the file. --replications also replaces a precision or
    digits, which is handy for a trial run.
    """
    from mcengine.engine.effort import new_engine
    from mcengine.studies.run_study import plan, run_study
    from mcengine.studies.study_file import read_study

    if not dry_run:
        run_study(study, out, **arguments, log=lambda line: print(printable(line), flush=True))
        return
    checked = read_study(study, replications=arguments["replications"], seed=arguments["seed"])
    with new_engine(arguments["workers"], arguments["scheduler"]) as engine:
        click.echo("\n".join(map(printable, plan(checked, engine).split("\n"))), nl=False)


@click.command(epilog=options.examples("reproduce", "reproduce --out audit --replications 1e6"))
@click.option(
    "--out",
    default="tables",
    show_default=True,
    metavar="DIR",
    callback=options.expand_path,
    help="Folder for the results.",
)
@options.simulation()
@with_kernels
def reproduce(out: str, **arguments: Any) -> None:
    """Regenerate and audit the tables of five published papers.

    These are the papers that propose the default ageing-class tests. Their printed numbers are compared with
    computed ones, and corrected tables are saved with a report. The exit code is 1 if the verdict on any
    printed number is not the expected one.
    """
    from mcengine.review.papers.reproduce import reproduce

    outcome = reproduce(out, **options.supplied_options(arguments))
    click.echo(outcome.summary.rstrip("\n"))
    if not outcome.ok:
        raise click.exceptions.Exit(FAILED)
