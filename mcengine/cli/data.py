"""The command `mcengine test`: read a file of lifetimes, print the verdict, and then run the class tests."""

from typing import TYPE_CHECKING, Any

import click

from mcengine.cli import options
from mcengine.cli.head_start import HeadStart, with_head_start
from mcengine.cli.running import output_encoding, print_message, warnings_shown, with_kernels
from mcengine.errors import InputError, warn

if TYPE_CHECKING:
    from mcengine.inference.records import Labels
    from mcengine.reader import Lifetimes

# The options that are passed on to `read_lifetimes`, each with its metavar and its help.
_READER_OPTIONS = {
    "time": ("COL", "Column of times, by name or number from 1; 'all' if every number is a time."),
    "status": ("COL", "Column that tells failures from censored times; 'none' if all failed."),
    "event": ("VALUE", "Status code of a failure. Separate several with commas."),
    "censored": ("VALUE", "Code or mark of a censored time, in place of --event; or their column or sheet."),
    "count": ("COL", "Column of the number of units in each row; 'none' for one each."),
    "start": ("COL", "Column of start dates, in place of --time; 'none' if no unit entered late."),
    "end": ("COL", "Column of end dates, empty for a unit that is still running."),
    "entry": ("COL", "Column of the ages at which the units came under observation (left truncation)."),
    "lower": (
        "COL",
        "Column of lower bounds on the lifetimes, in place of --time: the last age seen working.",
    ),
    "upper": ("COL", "Column of upper bounds: the age when found failed, and empty or inf for a survivor."),
    "left": ("VALUE", "Status code of a unit that was found already failed at its time (left-censored)."),
    "since": ("DATE", "When the records begin. Older units enter at their age on that day."),
    "until": ("DATE", "When the records end. Units that had not ended by then are censored there."),
    "dates": ("dmy|mdy|ymd", "Order of day, month and year, if the dates do not show it."),
    "where": ("COL=VALUE", "Read only the rows with this value. May be repeated."),
    "group": ("COL", "Column of groups. They get one verdict, each at its own rate, and then one each."),
    "mode": ("COL", "Column of failure modes. Each gets a verdict, with the others counted as censored."),
    "system": (
        "COL",
        "Column of repairable systems, whose times are their ages at repair; 'one' for just one.",
    ),
    "sheet": ("NAME", "Sheet of a workbook, by name or number from 1."),
    "encoding": ("NAME", "Text encoding, if it is guessed wrongly."),
    "decimal": (".|,", "Decimal mark, if it is ambiguous."),
}
_MOST_GROUPS = 1000
# Unless the user asks for them, the class tests are left out if they would take longer than this processor
# time, in nanoseconds, or if there are so many units that their triple sums would exceed the limit on work.
_A_DAY = 86_400e9
_MOST_UNITS = 715_000


@click.command(
    epilog=options.examples(
        "test failures.csv",
        "test lung.csv --time time --status status --event 2 --group sex --method ttt",
        "test fleet.xlsx --start installed --end failed --until 2025-12-31 --where site=north",
        "test returns_by_month.csv --rounded up",
        "test inspections.csv --lower last_ok --upper found_failed --entry first_seen",
        "test repairs.csv --system engine",
        "test dataset:leukaemia40 --statistic hp-nbue --plot leukaemia.png",
    )
)
@click.argument("file", metavar="FILE|dataset:NAME", callback=options.expand_path)
@click.option(
    "--statistic",
    "names",
    multiple=True,
    metavar="STAT",
    help="A class test to run, by name or formula. May be repeated.  [default: the five default forms]",
)
@options.together(
    *(
        click.option(f"--{name}", metavar=kind, help=what, multiple=name == "where")
        for name, (kind, what) in _READER_OPTIONS.items()
    )
)
@click.option(
    "--method",
    metavar="km|ttt|ipcw|normal",
    help=(
        "For censored data, km (Kaplan-Meier), ttt (total time on test) or, for a formula, ipcw (inverse "
        "probability of censoring weights). For complete data, normal gives the asymptotic normal test."
    ),
)
@click.option(
    "--rounded",
    metavar="up|down|nearest[:STEP]",
    help=(
        'How the times were rounded: up for "failed in month k". Add :failures if the censored times are '
        "exact, or :spread if they were rounded too and are spread over their intervals."
    ),
)
@click.option(
    "--alpha", metavar="SIZE", help="Significance level of the verdict, in each direction.  [default: 0.05]"
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@options.plot
@options.simulation()
@with_kernels
@with_head_start
def test(
    head_start: HeadStart,
    file: str,
    names: tuple[str, ...],
    as_json: bool,
    plot: str | None,
    rounded: str | None,
    workers: str | None,
    scheduler: str | None,
    **arguments: Any,
) -> None:
    """Test whether lifetimes wear out, and how strongly.

    FILE is CSV or other text, a workbook, or a Parquet, SAS, Stata or SPSS file; - is standard input.
    """
    from mcengine.engine.effort import LONG_SECONDS, check_work, new_engine
    from mcengine.inference.ageing_tests import DEFAULT_TESTS, run_batteries
    from mcengine.inference.file_tests import FileTests
    from mcengine.inference.records import Labels, Records
    from mcengine.inference.unused_groups import about_unused_groups
    from mcengine.report import sample_answer
    from mcengine.report.figures import check_plot_path, save_figure
    from mcengine.report.sample_json import report_json
    from mcengine.statistics.notes import notes_on
    from mcengine.statistics.registry import as_statistics

    if plot is not None:
        check_plot_path(plot)
    statistics = as_statistics(names or DEFAULT_TESTS)
    data = _read_data(file, options.supplied_options({name: arguments.pop(name) for name in _READER_OPTIONS}))
    records, modes = Records.of(data, group=data.group), Labels.of(data.mode, "mode", data.times)
    _check_count(records.group, "group", is_plotted=plot is not None)
    _check_count(modes, "mode", is_plotted=False)
    if data.upper is None and data.system is None:
        head_start.expect(statistics, len(data.times), censored=not data.event.all())
    settings, plots_nulls = options.supplied_options(arguments), plot is not None and bool(names)
    tests = FileTests(records, statistics, rounded, modes, all_nulls=plots_nulls, **settings)
    # A program that reads JSON expects the class tests, and gets them wherever they can be run at all.
    too_slow = tests.cost() > _A_DAY and not as_json and scheduler is None
    may_be_quicker = "method" in settings or (records.group is not None and data.entry is None)
    too_large = len(data.times) > _MOST_UNITS and not may_be_quicker
    skipped = (too_slow or too_large) and not names and "replications" not in settings
    if not skipped:
        check_work(max((battery.cost() for battery in tests.batteries.values()), default=0.0))

    with new_engine(workers, scheduler) as engine:
        tests.run_verdicts(engine)
        seconds = 0.0 if skipped else tests.cost() / 1e9
        # Counting the workers imports joblib, which a short run may not need.
        is_long = seconds > LONG_SECONDS and seconds > LONG_SECONDS * engine.workers
    pooled = tests.groups.results.get(None)
    if pooled and (caution := about_unused_groups(records, data.unused_groupings, pooled)):
        warn(caution)
    source = "standard input" if file == "-" else file
    notes = [*data.notes, *tests.notes(skipped=skipped)]
    report = sample_answer.VerdictReport(source, data.columns, notes, tests, data.time_label)
    if not as_json:
        click.echo(sample_answer.verdicts_text(report, output_encoding()), nl=False)
    elif is_long:  # The JSON must wait for the class tests, so show the verdict on standard error now.
        for line in sample_answer.verdicts_text(report, output_encoding()).split("\n"):
            print_message(line)

    details, caveats = sample_answer.ClassTestReport(), warnings_shown()

    def save_plot() -> None:
        from mcengine.report.sample_plot import draw_file

        assert plot is not None
        save_figure(draw_file(report, details.batteries if plots_nulls else {}, caveats), plot)

    if plot is not None and is_long:  # Save a first plot, in case the user interrupts the class tests.
        save_plot()
    if tests.batteries and not skipped:
        with new_engine(workers, scheduler) as engine:
            outcomes = run_batteries(list(tests.batteries.values()), engine, "The class tests")
        cautions = {group: battery.rounding_caution() for group, battery in tests.batteries.items()}
        details = sample_answer.ClassTestReport(
            dict(zip(tests.batteries, outcomes, strict=True)), cautions, notes_on(statistics)
        )
    if not as_json:
        click.echo(sample_answer.details_text(report, details, output_encoding()), nl=False)
    try:
        if plot is not None and (plots_nulls or not is_long):
            save_plot()
    finally:
        # The JSON comes last, so that it holds any warning about the plot too.
        if as_json:
            click.echo(report_json(report, details, warnings_shown()), nl=False)


def _read_data(file: str, reader_options: dict[str, Any]) -> "Lifetimes":
    """The lifetimes in a file, or in the built-in data set that `dataset:NAME` names."""
    from mcengine.reader import read_lifetimes
    from mcengine.review.papers.datasets import PREFIX, lifetimes_of

    if not file.lower().startswith(PREFIX):
        return read_lifetimes(file, **reader_options)
    if reader_options:
        raise InputError(f"{file} has no columns to choose from. Leave out --{next(iter(reader_options))}.")
    return lifetimes_of(file[len(PREFIX) :])


def _check_count(labels: "Labels | None", kind: str, *, is_plotted: bool) -> None:
    """Refuse more groups or modes than can be listed, or than can be told apart in a plot."""
    most = _MOST_GROUPS
    if is_plotted:
        from mcengine.report.plotted_sample import MOST_GROUPS

        most = MOST_GROUPS
    if labels and len(labels.names) > most:
        limit = f"{most:,} for --plot" if is_plotted else f"{most:,}"
        raise InputError(
            f"There are {len(labels.names):,} {kind}s, past the limit of {limit}. Check the --{kind} column."
        )
